//! One slice of the matrix, and the unchecked reads that its products are made of.
//!
//! They rely on the invariant of [`Slice`].
//! [`Layout::for_each_in_row`](super::Layout::for_each_in_row) is the bounds-checked equivalent.

use std::ops::Range;
use std::slice::from_raw_parts;

use super::precision::{Exact, InPrecision, Precision, Slot};
use super::structure::Structure;
use super::{Format, Shape, Side, View, ViewMut, bsr_product, dense_product};
use crate::simd::{Isa, LANES, Lanes, Simd, prefetch, prefetch_ahead};

/// Eight rows of the matrix, for products with vectors on one window.
///
/// Its invariant has three parts. It has all offsets and places of its shape, and eight values at
/// each of those places. No offset leads outside the `below` and `above` of that shape, which [`Structure`] ensures. And that reach lies
/// inside the window, which every vector is compared with.
#[derive(Clone, Copy)]
pub(crate) struct Slice<'a, P: Precision = Exact> {
    structure: &'a Structure,
    /// Those of the shape, and whatever follows them.
    offsets: &'a [i32],
    shape: Shape,
    /// Consecutive, unless it is a stencil in bands.
    slots: &'a [Slot<P>],
    places: &'a [u32],
    /// Unless this is zero, reading a slot prefetches the one that lies so many slots on.
    lookahead: isize,
    index: usize,
    window: (usize, usize),
}

impl<'a, P: Precision> InPrecision<'a, P> {
    #[inline(always)]
    pub fn slice(self, index: usize, window: &Range<usize>) -> Slice<'a, P> {
        let structure = &self.layout.structure;
        let shape = *structure.shape(index);
        check_reach(&shape, index..index + 1, window);
        let offsets = structure.long_offsets(&shape);
        let (slots, places) =
            (&self.slots[self.layout.slot_range(index)], self.layout.places(&shape));
        Slice {
            structure,
            offsets,
            shape,
            slots,
            places,
            lookahead: 0,
            index,
            window: (window.start, window.end),
        }
    }
}

#[inline(always)]
pub(super) fn check_reach(shape: &Shape, slices: Range<usize>, window: &Range<usize>) {
    let inside = slices.start >= window.start + shape.below as usize
        && slices.end + shape.above as usize <= window.end;
    assert!(inside, "a product reaches outside its window");
}

impl<'a, P: Precision> Slice<'a, P> {
    /// # Safety
    /// The arguments must satisfy the invariant.
    #[inline(always)]
    pub(super) unsafe fn new(
        structure: &'a Structure,
        (shape, offsets): (Shape, &'a [i32]),
        (slots, places, lookahead): (&'a [Slot<P>], &'a [u32], isize),
        index: usize,
        window: (usize, usize),
    ) -> Self {
        Self { structure, offsets, shape, slots, places, lookahead, index, window }
    }

    #[inline(always)]
    pub(super) fn shape(&self) -> &Shape {
        &self.shape
    }

    /// Whether its diagonal block may have entries with |i − j| > 1.
    #[inline(always)]
    pub fn is_coupled_within(&self) -> bool {
        self.shape.is_coupled_within
    }

    #[inline(always)]
    pub fn diagonal<I: Isa>(&self, isa: I) -> I::Vector {
        // SAFETY: every shape has a diagonal slot.
        P::load(isa, unsafe { self.slot_unchecked(self.shape.diagonal_slot()) })
    }

    #[inline(always)]
    pub(super) fn slot(&self, slot: usize) -> &'a Slot<P> {
        assert!(slot < self.shape.slots as usize);
        // SAFETY: the shape has that slot.
        unsafe { self.slot_unchecked(slot) }
    }

    /// # Safety
    /// The slot must be one of the shape's.
    #[inline(always)]
    unsafe fn slot_unchecked(&self, slot: usize) -> &'a Slot<P> {
        let values = self.slots.as_ptr().cast::<P::Stored>();
        // SAFETY: by the invariant, the slot has its place.
        let place = unsafe { *self.places.get_unchecked(slot) } as usize;
        if self.lookahead != 0 {
            prefetch(values.wrapping_offset(self.lookahead * LANES as isize).wrapping_add(place));
        }
        // SAFETY: by the invariant, there are eight values at that place.
        unsafe { &*values.add(place).cast() }
    }

    /// The sub- and superdiagonal, if they are stored apart from the far entries.
    #[inline(always)]
    pub fn chain<I: Isa>(&self, isa: I) -> Option<[I::Vector; 2]> {
        if !self.shape.chained {
            return None;
        }
        let sub = self.shape.before as usize;
        // SAFETY: a chained shape has three central slots.
        let (sub, sup) = unsafe { (self.slot_unchecked(sub), self.slot_unchecked(sub + 2)) };
        Some([P::load(isa, sub), P::load(isa, sup)])
    }

    /// These rows of `x`.
    #[inline(always)]
    pub fn own<'x>(&self, x: View<'x>) -> &'x Lanes {
        // SAFETY: the slice lies in the window.
        unsafe { &*self.origin(x) }
    }

    #[inline(always)]
    pub fn set_own(&self, x: &mut ViewMut<'_>, values: Lanes) {
        // SAFETY: the slice lies in the window, which may be written.
        unsafe { *self.origin(x.view()) = values };
    }

    /// The next slice of `x` in the given direction, or zeros beyond the window.
    #[inline(always)]
    pub fn neighbour<'x>(&self, x: View<'x>, forward: bool) -> &'x Lanes {
        let step = if forward { 1 } else { -1 };
        let inside = (self.shape.format == Format::Dia && self.shape.chained)
            || (self.window.0..self.window.1).contains(&self.index.wrapping_add_signed(step));
        // SAFETY: chained diagonals reach at least one slice each way.
        if inside { unsafe { &*self.origin(x).offset(step) } } else { &[0.0; LANES] }
    }

    /// For each row, the entry of `x` in the next row in the given direction.
    #[inline(always)]
    pub fn adjacent<I: Isa>(&self, isa: I, x: View<'_>, forward: bool) -> I::Vector {
        if self.shape.format == Format::Dia && self.shape.chained {
            let first = self.origin(x).cast::<f64>().wrapping_offset(if forward { 1 } else { -1 });
            // SAFETY: chained diagonals reach at least one slice each way.
            return P::operands(isa, unsafe { &*first.cast() });
        }
        let (own, next) =
            (P::operands(isa, self.own(x)), P::operands(isa, self.neighbour(x, forward)));
        if forward { own.slide(next, 1) } else { next.slide(own, LANES - 1) }
    }

    /// Fetches the part of `x` that a sweep in this direction will soon read for the first time.
    #[inline(always)]
    pub fn prefetch(&self, x: View<'_>, forward: bool) {
        let reach = if forward { self.shape.above as isize } else { -(self.shape.below as isize) };
        prefetch_ahead(self.origin(x).wrapping_offset(reach), forward);
    }

    /// The values in a DIA slot, and the entries of `x` that they multiply.
    ///
    /// # Safety
    /// The format must be [`Format::Dia`], and the slot one of the shape's.
    #[inline(always)]
    pub(super) unsafe fn shifted<I: Isa>(
        &self,
        isa: I,
        x: View<'_>,
        slot: usize,
    ) -> [I::Vector; 2] {
        // SAFETY: by the invariant, the slot has its values and its offset.
        let (values, &offset) =
            unsafe { (self.slot_unchecked(slot), self.offsets.get_unchecked(slot)) };
        // SAFETY: by the invariant, the offset leads to eight numbers inside the window.
        let operand = unsafe { &*self.origin(x).cast::<f64>().offset(offset as isize).cast() };
        [P::load(isa, values), P::operands(isa, operand)]
    }

    /// The same for an ELLPACK slot, whose indices are `SHORT` or long.
    ///
    /// # Safety
    /// The format must have such indices, and the slot must be one of its far ones.
    #[inline(always)]
    pub(super) unsafe fn gathered<I: Isa, const SHORT: bool>(
        &self,
        isa: I,
        x: View<'_>,
        slot: usize,
    ) -> [I::Vector; 2] {
        let (origin, short) = (self.origin(x).cast::<f64>(), &self.structure.short_offsets);
        // Eight plain loads are faster than the gather instruction on most processors.
        let mut operand = [0.0; LANES];
        for (place, value) in (slot * LANES..).zip(&mut operand) {
            // SAFETY: by the invariant, each place of a far slot has its offset.
            let offset = unsafe {
                match SHORT {
                    true => isize::from(*short.get_unchecked(self.shape.pattern + place)),
                    false => *self.offsets.get_unchecked(place) as isize,
                }
            };
            // SAFETY: by the invariant, the offset leads into the window.
            *value = unsafe { *origin.offset(offset) };
        }
        // SAFETY: by the invariant, the slot has its values.
        [P::load(isa, unsafe { self.slots.get_unchecked(slot) }), P::operands(isa, &operand)]
    }

    /// The product of a slice of [`Format::Bsr`], without its diagonal block.
    #[inline(always)]
    pub(super) fn bsr_product(&self, x: View<'_>, side: Side) -> Lanes {
        assert!(self.shape.format == Format::Bsr);
        let origin = self.origin(x).cast::<f64>();
        // SAFETY: the product asks for the columns of its blocks, which by the
        // invariant lie in the window.
        let operand = move |column: isize| unsafe { *origin.offset(column) };
        bsr_product::product::<P>(self.offsets, self.slots.as_flattened(), operand, side)
    }

    /// The product of a slice of [`Format::Dense`], without its diagonal block.
    #[inline(always)]
    pub(super) fn dense_product(&self, x: View<'_>, side: Side) -> Lanes {
        let Shape { format, below, above, before, .. } = self.shape;
        assert!(format == Format::Dense);
        let (origin, below, above) = (self.origin(x), below as usize, above as usize);
        // SAFETY: by the invariant, its reach lies in the window, and the product reads all of that.
        let operands = unsafe {
            [from_raw_parts(origin.sub(below), below), from_raw_parts(origin.add(1), above)]
        };
        dense_product::product::<P>(&self.slots[..before as usize], operands, side)
    }

    /// The product of one row of [`Format::Csr`], without its diagonal entry.
    #[inline(always)]
    pub(super) fn csr_row_product(&self, lane: usize, x: View<'_>) -> f64 {
        assert!(self.shape.format == Format::Csr);
        let (origin, mut sum) = (self.origin(x).cast::<f64>(), 0.0);
        let (first_place, offsets) = self.csr_row(lane);
        for (&value, &offset) in self.slots.as_flattened()[first_place..].iter().zip(offsets) {
            // SAFETY: by the invariant, the offset leads into the window.
            sum += P::term(value, unsafe { *origin.offset(offset as isize) });
        }
        sum
    }

    /// Its slots, if it is no stencil, and its offsets with whatever follows them.
    #[inline(always)]
    pub(super) fn contents(&self) -> (&'a [Slot<P>], &'a [i32]) {
        (self.slots, self.offsets)
    }

    /// See [`Shape::has_inner_columns`].
    #[inline(always)]
    pub(super) fn inner_slots(&self) -> &'a [Slot<P>; LANES] {
        self.slots.last_chunk().expect("the shape has inner columns")
    }

    /// For a row of [`Format::Csr`]: the place of its first value, and its offsets.
    #[inline(always)]
    pub(super) fn csr_row(&self, lane: usize) -> (usize, &'a [i32]) {
        self.structure.csr_row(&self.shape, lane)
    }

    /// A pointer to these rows of `x`, valid across the window. In a loop the check folds away.
    #[inline(always)]
    fn origin(&self, x: View<'_>) -> *mut Lanes {
        assert!(x.range() == (self.window.0..self.window.1), "a vector on another window");
        x.address(self.index as isize)
    }
}
