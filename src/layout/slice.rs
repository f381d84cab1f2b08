//! Products with one slice of the matrix: the only unchecked indexing in the sweeps.
//!
//! It rests on three facts that [`Structure`] and [`Values`](super::Values) establish. Every slice
//! has a shape and that shape's slots. Every shape has its offsets. And no offset leads outside the
//! `below` and `above` of its shape. A [`Slice`] is made only after that reach has been checked
//! against a window, and takes only vectors that cover this window.
//! [`Layout::for_each_in_row`] is the safe twin.

use std::ops::Range;

use super::precision::{Exact, InPrecision, Precision, Slot};
use super::structure::Structure;
use super::{Kind, Layout, Shape, View, ViewMut};
use crate::simd::{Isa, LANES, Lanes, Simd, inlined, prefetch, prefetch_ahead};

/// How many cache lines ahead of a sweep the matrix is fetched. The processor does this badly by
/// itself, as the slots of a slice are not read in order.
const LOOKAHEAD: isize = 224;

/// Which far entries a product needs. It may include the others too.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(crate) enum Side {
    Lower,
    Upper,
    Both,
}

/// Eight rows of the matrix, for products with vectors on one window.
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
        let Layout { structure, values } = self.layout;
        let shape = *structure.shape(index);
        check_reach(&shape, index..index + 1, window);
        let offsets = structure.long_offsets(&shape);
        let slots = &self.slots[values.starts[index] as usize..][..shape.slots as usize];
        Slice { structure, offsets, shape, slots, index, window: (window.start, window.end) }
    }

    /// Calls `visit(k, slice)` for the k-th slice of the tile, for each k in the given direction.
    ///
    /// `visit` is compiled for any slice, and again for runs of one stencil, of a five-point stencil
    /// and of a constant one. In each, the compiler takes what is known out of the loop.
    #[inline(always)]
    pub fn visit(
        self,
        tile: &Range<usize>,
        forward: bool,
        window: &Range<usize>,
        visit: impl FnMut(usize, Slice<'_, P>),
    ) {
        self.traverse::<true>(tile, forward, window, visit);
    }

    /// Like [`Self::visit`], for a tile that has just been visited and is still in the cache.
    #[inline(always)]
    pub fn revisit(
        self,
        tile: &Range<usize>,
        forward: bool,
        window: &Range<usize>,
        visit: impl FnMut(usize, Slice<'_, P>),
    ) {
        self.traverse::<false>(tile, forward, window, visit);
    }

    #[inline(always)]
    fn traverse<const FETCH: bool>(
        self,
        tile: &Range<usize>,
        forward: bool,
        window: &Range<usize>,
        mut visit: impl FnMut(usize, Slice<'_, P>),
    ) {
        let Layout { structure, values } = self.layout;
        let len = tile.end - tile.start;
        let (shape_of, starts) =
            (&structure.shape_of[tile.start..][..len], &values.starts[tile.start..][..len]);
        let (all_slots, ends) = (self.slots, (window.start, window.end));
        // Slots that many slices share stay in the cache.
        let streams = !P::MAY_SHARE || all_slots.len() > self.layout.slices();
        let nth = |step: usize| if forward { step } else { len - 1 - step };
        let lookahead = if forward { LOOKAHEAD } else { -LOOKAHEAD };
        let slots_of = |k: usize, count: u32| {
            let start = starts[k] as usize;
            // SAFETY: a slice has the slots of its shape from its start on.
            let slots = unsafe { all_slots.get_unchecked(start..start + count as usize) };
            if FETCH && streams {
                let ahead = slots.as_ptr().cast::<Lanes>().wrapping_offset(lookahead);
                let lines = size_of_val(slots).div_ceil(size_of::<Lanes>());
                (0..lines).for_each(|line| prefetch(ahead.wrapping_add(line)));
            }
            slots
        };
        macro_rules! visit {
            ($k:expr, $shape:expr, $offsets:expr, $slots:expr) => {{
                let (k, shape, offsets) = ($k, $shape, $offsets);
                // SAFETY: steps are below `len`. This spares `visit` its checks of k.
                unsafe { std::hint::assert_unchecked(k < len) };
                visit(
                    k,
                    Slice {
                        structure,
                        offsets,
                        shape,
                        slots: $slots,
                        index: tile.start + k,
                        window: ends,
                    },
                );
            }};
        }

        let mut step = 0;
        while step < len {
            let k = nth(step);
            let shape = structure.shapes[shape_of[k] as usize];
            let offsets = structure.long_offsets(&shape);
            let stencil = Shape { kind: Kind::Diagonals, chained: true, tangled: false, ..shape };
            if shape != stencil {
                check_reach(&shape, tile.start + k..tile.start + k + 1, window);
                if FETCH {
                    structure.prefetch_offsets(&shape, lookahead * LANES as isize);
                }
                visit!(k, shape, offsets, slots_of(k, shape.slots));
                step += 1;
                continue;
            }

            let five_point = Shape { before: 1, slots: 5, ..stencil };
            let keys = if shape == five_point && !streams { starts } else { shape_of };
            let run = step..step
                + if forward {
                    run_length::<true>(&keys[k..])
                } else {
                    run_length::<false>(&keys[..=k])
                };
            let last = nth(run.end - 1);
            check_reach(&shape, tile.start + k.min(last)..tile.start + k.max(last) + 1, window);
            step = run.end;
            if shape != five_point {
                for k in run.map(nth) {
                    visit!(k, stencil, offsets, slots_of(k, shape.slots));
                }
            } else if streams {
                let offsets = [offsets[0], -1, 0, 1, offsets[4]];
                for k in run.map(nth) {
                    visit!(k, five_point, &offsets, slots_of(k, 5));
                }
            } else {
                let (offsets, slots) = ([offsets[0], -1, 0, 1, offsets[4]], slots_of(k, 5));
                let slots = [slots[0], slots[1], slots[2], slots[3], slots[4]];
                for k in run.map(nth) {
                    visit!(k, five_point, &offsets, &slots);
                }
            }
        }
    }
}

/// How many keys at the front, or at the back, are equal.
#[inline(always)]
fn run_length<const FORWARD: bool>(keys: &[u32]) -> usize {
    let key = keys[if FORWARD { 0 } else { keys.len() - 1 }];
    // Eight at a time, which takes one vector comparison.
    let equal = |group: &&[u32; 8]| **group == [key; 8];
    if FORWARD {
        let whole = 8 * keys.as_chunks().0.iter().take_while(equal).count();
        whole + keys[whole..].iter().take_while(|&&other| other == key).count()
    } else {
        let whole = 8 * keys.as_rchunks().1.iter().rev().take_while(equal).count();
        whole + keys[..keys.len() - whole].iter().rev().take_while(|&&other| other == key).count()
    }
}

#[inline(always)]
fn check_reach(shape: &Shape, slices: Range<usize>, window: &Range<usize>) {
    let inside = slices.start >= window.start + shape.below as usize
        && slices.end + shape.above as usize <= window.end;
    assert!(inside, "a product reaches outside its window");
}

impl<P: Precision> Slice<'_, P> {
    /// Whether its rows must be swept one by one.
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

    /// `sum` plus the product of these rows with `x`.
    #[inline(always)]
    pub fn product<I: Isa>(&self, isa: I, x: View<'_>, sum: I::Vector) -> I::Vector {
        let own = isa.load(self.own(x));
        let mut near = self.diagonal(isa) * own;
        if let Some([sub, sup]) = self.chain(isa) {
            let previous = isa.load(self.neighbour(x, false)).slide(own, LANES - 1);
            let next = own.slide(isa.load(self.neighbour(x, true)), 1);
            near = sub.mul_add(previous, sup.mul_add(next, near));
        }
        near + self.far(isa, x, Side::Both, sum)
    }

    /// `sum` plus the product with `x` of the entries that are neither the diagonal nor the chain.
    #[inline(always)]
    pub fn far<I: Isa>(&self, isa: I, x: View<'_>, side: Side, mut sum: I::Vector) -> I::Vector {
        let (shape, origin, offsets) =
            (&self.shape, self.origin(x).cast::<f64>(), self.offsets.as_ptr());
        let before = shape.before as usize;
        let indexed = match side {
            Side::Lower => 0..before - usize::from(shape.one_sided[1]),
            Side::Upper => usize::from(shape.one_sided[0])..before,
            Side::Both => 0..before,
        };
        // SAFETY: the slots and offsets exist, and the window covers all that the offsets reach.
        unsafe {
            macro_rules! add {
                ($slots:expr, |$slot:ident| $operand:expr) => {
                    for $slot in $slots {
                        let values = P::load(isa, self.slots.get_unchecked($slot));
                        sum = values.mul_add(isa.load($operand), sum);
                        // These loops are too short to gain from being unrolled.
                        std::arch::asm!("", options(nomem, nostack, preserves_flags));
                    }
                };
            }
            // Three terms at a time keep the sum of a wide stencil off the critical path.
            macro_rules! add_diagonals {
                ($slots:expr) => {{
                    let (mut first, end) = ($slots.start, $slots.end);
                    let term = inlined(
                        #[inline(always)]
                        |slot: usize| {
                            let operand = &*origin.offset(*offsets.add(slot) as isize).cast();
                            (P::load(isa, self.slots.get_unchecked(slot)), isa.load(operand))
                        },
                    );
                    while first + 3 <= end {
                        let (a, b, c) = (term(first), term(first + 1), term(first + 2));
                        sum = sum + a.0.mul_add(a.1, b.0.mul_add(b.1, c.0 * c.1));
                        first += 3;
                        std::arch::asm!("", options(nomem, nostack, preserves_flags));
                    }
                    add!(first..end, |slot| &*origin.offset(*offsets.add(slot) as isize).cast());
                }};
            }
            if shape.kind == Kind::Diagonals {
                let after =
                    shape.diagonal_slot() + 1 + usize::from(shape.chained)..self.slots.len();
                if side != Side::Upper {
                    add_diagonals!(0..before);
                }
                if side != Side::Lower {
                    add_diagonals!(after);
                }
            } else if shape.kind == Kind::ShortIndices {
                let offsets = self.structure.short_offsets.as_ptr().add(shape.pattern);
                add!(indexed, |slot| &gather(origin, offsets.add(slot * LANES)));
            } else if shape.kind == Kind::LongIndices {
                add!(indexed, |slot| &gather(origin, offsets.add(slot * LANES)));
            } else {
                let mut sums = [0.0; LANES];
                for (lane, sum) in sums.iter_mut().enumerate() {
                    *sum = self.off_diagonal(lane, x);
                }
                sum = sum + isa.load(&sums);
            }
        }
        sum
    }

    /// The product of one row, without its diagonal entry, with `x`.
    #[inline(always)]
    pub fn off_diagonal(&self, lane: usize, x: View<'_>) -> f64 {
        let (values, mut sum) = (self.slots.as_flattened(), 0.0);
        if self.shape.kind == Kind::Rows {
            let origin = self.origin(x).cast::<f64>();
            let (first_place, offsets) = self.structure.packed_row(&self.shape, lane);
            for (&value, &offset) in values[first_place..].iter().zip(offsets) {
                // SAFETY: the window covers all that the offsets reach.
                sum += P::value(value) * unsafe { *origin.offset(offset as isize) };
            }
            return sum;
        }
        if self.shape.kind == Kind::Diagonals {
            let (origin, diagonal) = (self.origin(x).cast::<f64>(), self.shape.diagonal_slot());
            let term = |(slot, &offset): (&Slot<P>, &i32)| {
                // SAFETY: the window covers all that the offsets reach, from any lane.
                P::value(slot[lane]) * unsafe { *origin.add(lane).offset(offset as isize) }
            };
            let upper = self.slots[diagonal + 1..].iter().zip(&self.offsets[diagonal + 1..]);
            let lower = self.slots[..diagonal].iter().zip(self.offsets);
            return upper.map(term).sum::<f64>() + lower.map(term).sum::<f64>();
        }
        let row = self.index * LANES + lane;
        self.structure.for_each_place(row, |column, place| {
            let value = P::value(values[place]);
            if column != row && value != 0.0 {
                sum += value * x.row(column);
            }
        });
        sum
    }

    /// A pointer to these rows of `x`, valid across the window. In a loop the check folds away.
    #[inline(always)]
    fn origin(&self, x: View<'_>) -> *const Lanes {
        assert!(x.range() == (self.window.0..self.window.1), "a vector on another window");
        x.data().as_ptr().wrapping_add(self.index - self.window.0)
    }
}

/// Eight plain loads, which are faster than the gather instruction on most processors.
///
/// # Safety
/// There must be eight offsets, each of which leads from `origin` to a number.
#[inline(always)]
unsafe fn gather<O: Copy + Into<i32>>(origin: *const f64, offsets: *const O) -> Lanes {
    let mut gathered = [0.0; LANES];
    for (lane, value) in gathered.iter_mut().enumerate() {
        // SAFETY: the caller's promise.
        *value = unsafe { *origin.offset((*offsets.add(lane)).into() as isize) };
    }
    gathered
}
