//! One slice of the matrix, and the unchecked reads that its products are made of.
//!
//! They rest on the invariant of [`Slice`].
//! [`Layout::for_each_in_row`](super::Layout::for_each_in_row) is the safe twin.

use std::ops::Range;

use super::precision::{Exact, InPrecision, Precision, Slot};
use super::structure::Structure;
use super::{Kind, Shape, View, ViewMut, bundle_product};
use crate::simd::{Isa, LANES, Lanes, prefetch_ahead};

/// Eight rows of the matrix, for products with vectors on one window.
///
/// Its invariant has three parts. It has all slots and offsets of its shape. No offset leads
/// outside the `below` and `above` of that shape, which [`Structure`] sees to. And that reach lies
/// inside the window, which every vector is compared with.
#[derive(Clone, Copy)]
pub(crate) struct Slice<'a, P: Precision = Exact> {
    structure: &'a Structure,
    /// Those of the shape, and whatever follows them.
    offsets: &'a [i32],
    shape: Shape,
    slots: &'a [Slot<P>],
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
        let slots = &self.slots[self.layout.slot_range(index)];
        Slice { structure, offsets, shape, slots, index, window: (window.start, window.end) }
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
        slots: &'a [Slot<P>],
        index: usize,
        window: (usize, usize),
    ) -> Self {
        Self { structure, offsets, shape, slots, index, window }
    }

    #[inline(always)]
    pub(super) fn shape(&self) -> &Shape {
        &self.shape
    }

    /// Whether its rows are coupled other than to their neighbours.
    #[inline(always)]
    pub fn is_tangled(&self) -> bool {
        self.shape.tangled
    }

    #[inline(always)]
    pub fn diagonal<I: Isa>(&self, isa: I) -> I::Vector {
        // SAFETY: every shape has a diagonal slot.
        P::load(isa, unsafe { self.slots.get_unchecked(self.shape.diagonal_slot()) })
    }

    /// The sub- and superdiagonal, if they are stored apart from the far entries.
    #[inline(always)]
    pub fn chain<I: Isa>(&self, isa: I) -> Option<[I::Vector; 2]> {
        if !self.shape.chained {
            return None;
        }
        let sub = self.shape.before as usize;
        // SAFETY: a chained shape has three central slots.
        let [sub, _, sup] = unsafe { &*self.slots.as_ptr().add(sub).cast::<[Slot<P>; 3]>() };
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
        self.origin(x.view());
        // SAFETY: the slice lies in the window, which `origin` has compared with that of `x`.
        unsafe { *x.data_mut().get_unchecked_mut(self.index - self.window.0) = values };
    }

    /// The next slice of `x` in the given direction, or zeros beyond the window.
    #[inline(always)]
    pub fn neighbour<'x>(&self, x: View<'x>, forward: bool) -> &'x Lanes {
        let step = if forward { 1 } else { -1 };
        let inside = (self.shape.kind == Kind::Diagonals && self.shape.chained)
            || (self.window.0..self.window.1).contains(&self.index.wrapping_add_signed(step));
        // SAFETY: chained diagonals reach at least one slice each way.
        if inside { unsafe { &*self.origin(x).offset(step) } } else { &[0.0; LANES] }
    }

    /// Fetches the part of `x` that a sweep in this direction will soon read for the first time.
    #[inline(always)]
    pub fn prefetch(&self, x: View<'_>, forward: bool) {
        let reach = if forward { self.shape.above as isize } else { -(self.shape.below as isize) };
        prefetch_ahead(self.origin(x).wrapping_offset(reach), forward);
    }

    /// The values in a slot of diagonals, and the entries of `x` that they multiply.
    ///
    /// # Safety
    /// The kind must be [`Kind::Diagonals`], and the slot one of the shape's.
    #[inline(always)]
    pub(super) unsafe fn shifted<I: Isa>(
        &self,
        isa: I,
        x: View<'_>,
        slot: usize,
    ) -> [I::Vector; 2] {
        // SAFETY: by the invariant, the slot has its values and its offset.
        let (values, &offset) =
            unsafe { (self.slots.get_unchecked(slot), self.offsets.get_unchecked(slot)) };
        // SAFETY: by the invariant, the offset leads to eight numbers inside the window.
        let operand = unsafe { &*self.origin(x).cast::<f64>().offset(offset as isize).cast() };
        [P::load(isa, values), P::operands(isa, operand)]
    }

    /// The same for a slot with indices, which are `SHORT` or long.
    ///
    /// # Safety
    /// The kind must have such indices, and the slot must be one of its far ones.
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

    /// The product of a slice of [`Kind::Blocks`], without its diagonal.
    #[inline(always)]
    pub(super) fn by_blocks(&self, x: View<'_>) -> Lanes {
        let origin = (self.index - x.range().start) * LANES;
        bundle_product::product::<P>(
            self.offsets,
            self.slots.as_flattened(),
            x.data().as_flattened(),
            origin,
        )
    }

    /// The product of one row of [`Kind::Rows`], without its diagonal entry.
    #[inline(always)]
    pub(super) fn by_row(&self, lane: usize, x: View<'_>) -> f64 {
        assert!(self.shape.kind == Kind::Rows);
        let (origin, mut sum) = (self.origin(x).cast::<f64>(), 0.0);
        let (first_place, offsets) = self.structure.packed_row(&self.shape, lane);
        for (&value, &offset) in self.slots.as_flattened()[first_place..].iter().zip(offsets) {
            // SAFETY: by the invariant, the offset leads into the window.
            sum += P::term(value, unsafe { *origin.offset(offset as isize) });
        }
        sum
    }

    /// The entries that couple its rows to each other, column by column and without the diagonal.
    #[inline(always)]
    pub fn inner_columns(&self) -> [Lanes; LANES] {
        let (mut columns, shape) = ([[0.0; LANES]; LANES], &self.shape);
        let mut diagonal = |offset: isize, slot: &Slot<P>| {
            for lane in (-offset).max(0)..(LANES as isize - offset).min(LANES as isize) {
                columns[(lane + offset) as usize][lane as usize] = P::value(slot[lane as usize]);
            }
        };
        match shape.kind {
            Kind::Blocks => {
                let inner = &self.slots[self.slots.len() - LANES..];
                return std::array::from_fn(|column| inner[column].map(P::value));
            }
            Kind::Diagonals => {
                let near = shape.diagonal_slot().saturating_sub(LANES - 1)
                    ..self.slots.len().min(shape.diagonal_slot() + LANES);
                near.filter(|&slot| slot != shape.diagonal_slot())
                    .for_each(|slot| diagonal(self.offsets[slot] as isize, &self.slots[slot]));
            }
            Kind::ShortIndices | Kind::LongIndices if shape.chained => {
                [-1, 1].into_iter().for_each(|side| {
                    diagonal(side, &self.slots[shape.diagonal_slot().wrapping_add_signed(side)])
                });
            }
            Kind::ShortIndices | Kind::LongIndices => {}
            Kind::Rows => (0..LANES).for_each(|lane| {
                let (first_place, offsets) = self.structure.packed_row(shape, lane);
                let first = offsets.partition_point(|&offset| offset < 0);
                for (k, &offset) in
                    offsets.iter().enumerate().skip(first).take_while(|it| *it.1 < LANES as i32)
                {
                    columns[offset as usize][lane] =
                        P::value(self.slots.as_flattened()[first_place + k]);
                }
            }),
        }
        columns
    }

    /// A pointer to these rows of `x`, valid across the window. In a loop the check folds away.
    #[inline(always)]
    fn origin(&self, x: View<'_>) -> *const Lanes {
        assert!(x.range() == (self.window.0..self.window.1), "a vector on another window");
        x.data().as_ptr().wrapping_add(self.index - self.window.0)
    }
}
