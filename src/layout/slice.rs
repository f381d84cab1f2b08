//! Products with one slice of the matrix: the only unchecked indexing in the sweeps.
//!
//! It rests on three facts that [`Structure`] and [`Values`](super::Values) establish. Every slice
//! has a shape and that shape's slots. Every shape has its offsets. And no offset leads outside the
//! `below` and `above` of its shape, which are checked against the vector once for each slice.
//! [`Layout::for_each_in_row`] is the safe twin.

use super::structure::Structure;
use super::{Kind, Layout, Shape, View};
use crate::simd::{Isa, LANES, Lanes, Simd};

/// Which far entries a product needs. It may include the others too.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(crate) enum Side {
    Lower,
    Upper,
    Both,
}

/// Eight rows of the matrix.
#[derive(Clone, Copy)]
pub(crate) struct Slice<'a> {
    structure: &'a Structure,
    shape: &'a Shape,
    slots: &'a [Lanes],
    index: usize,
}

/// The arrays of a layout, held where a loop over slices can keep them in registers.
#[derive(Clone, Copy)]
pub(crate) struct Slices<'a> {
    structure: &'a Structure,
    shape_of: &'a [u32],
    shapes: &'a [Shape],
    starts: &'a [u32],
    slots: &'a [Lanes],
}

impl Layout {
    #[inline(always)]
    pub fn reader(&self) -> Slices<'_> {
        let Self { structure, values } = self;
        let (shape_of, shapes) = (&*structure.shape_of, &*structure.shapes);
        Slices { structure, shape_of, shapes, starts: &values.starts, slots: &values.slots }
    }

    #[inline(always)]
    pub fn slice(&self, index: usize) -> Slice<'_> {
        self.reader().get(index)
    }
}

impl<'a> Slices<'a> {
    #[inline(always)]
    pub fn get(&self, index: usize) -> Slice<'a> {
        let shape = self.shape_of[index] as usize;
        // SAFETY: the slice exists, so it has a shape, a start, and its shape's slots from there.
        let (shape, slots) = unsafe {
            let shape = self.shapes.get_unchecked(shape);
            let start = *self.starts.get_unchecked(index) as usize;
            (shape, self.slots.get_unchecked(start..start + shape.slots as usize))
        };
        Slice { structure: self.structure, shape, slots, index }
    }
}

impl<'a> Slice<'a> {
    pub(super) fn values(&self) -> &'a [Lanes] {
        self.slots
    }

    /// Whether its rows must be swept one by one.
    #[inline(always)]
    pub fn is_tangled(&self) -> bool {
        self.shape.tangled
    }

    /// Whether [`Self::far`] reads only the side that it is asked for.
    #[inline(always)]
    pub fn keeps_sides_apart(&self) -> bool {
        self.shape.kind == Kind::Diagonals && !self.shape.tangled
    }

    #[inline(always)]
    pub fn diagonal(&self) -> &'a Lanes {
        // SAFETY: every shape has a diagonal slot.
        unsafe { self.slots.get_unchecked(self.shape.diagonal_slot()) }
    }

    /// The sub- and superdiagonal, if they are stored apart from the far entries.
    #[inline(always)]
    pub fn chain(&self) -> Option<[&'a Lanes; 2]> {
        if !self.shape.chained {
            return None;
        }
        let sub = self.shape.before as usize;
        // SAFETY: a chained shape has three central slots.
        Some(unsafe { [self.slots.get_unchecked(sub), self.slots.get_unchecked(sub + 2)] })
    }

    /// `sum` plus the product of these rows with `x`.
    #[inline(always)]
    pub fn product<I: Isa>(&self, isa: I, x: View<'_>, sum: I::Vector) -> I::Vector {
        let own = isa.load(&x[self.index]);
        let mut near = isa.load(self.diagonal()) * own;
        if let Some([sub, sup]) = self.chain() {
            let previous = isa.load(x.neighbour(self.index, false)).slide(own, LANES - 1);
            let next = own.slide(isa.load(x.neighbour(self.index, true)), 1);
            near = isa.load(sub).mul_add(previous, isa.load(sup).mul_add(next, near));
        }
        near + self.far(isa, x, Side::Both, sum)
    }

    /// `sum` plus the product with `x` of the entries that are neither the diagonal nor the chain.
    #[inline(always)]
    pub fn far<I: Isa>(&self, isa: I, x: View<'_>, side: Side, mut sum: I::Vector) -> I::Vector {
        let (shape, origin) = (self.shape, self.origin(x));
        let before = shape.before as usize;
        let (offsets, short_offsets) = (&self.structure.offsets, &self.structure.short_offsets);
        // SAFETY: the slots and offsets exist, and `origin` covers all that the offsets reach.
        unsafe {
            macro_rules! add {
                ($slots:expr, |$slot:ident| $operand:expr) => {
                    for $slot in $slots {
                        let values = isa.load(self.slots.get_unchecked($slot));
                        sum = values.mul_add(isa.load($operand), sum);
                        // These loops are too short to gain from being unrolled.
                        std::arch::asm!("", options(nomem, nostack, preserves_flags));
                    }
                };
            }
            if shape.kind == Kind::Diagonals {
                let offsets = offsets.as_ptr().add(shape.pattern);
                let after = shape.diagonal_slot() + 1 + usize::from(shape.chained);
                if side != Side::Upper {
                    add!(0..before, |slot| &*origin.offset(*offsets.add(slot) as isize).cast());
                }
                if side != Side::Lower {
                    let slots = after..self.slots.len();
                    add!(slots, |slot| &*origin.offset(*offsets.add(slot) as isize).cast());
                }
            } else if shape.kind == Kind::ShortIndices {
                let offsets = short_offsets.as_ptr().add(shape.pattern);
                add!(0..before, |slot| &gather(origin, offsets.add(slot * LANES)));
            } else if shape.kind == Kind::LongIndices {
                let offsets = offsets.as_ptr().add(shape.pattern);
                add!(0..before, |slot| &gather(origin, offsets.add(slot * LANES)));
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
            let origin = self.origin(x);
            let (first_place, offsets) = self.structure.packed_row(self.shape, lane);
            for (value, &offset) in values[first_place..].iter().zip(offsets) {
                // SAFETY: `origin` covers all that the offsets reach.
                sum += value * unsafe { *origin.offset(offset as isize) };
            }
            return sum;
        }
        let row = self.index * LANES + lane;
        self.structure.for_each_place(row, |column, place| {
            if column != row && values[place] != 0.0 {
                sum += values[place] * x.row(column);
            }
        });
        sum
    }

    /// A pointer to the first of these rows in `x`, valid as far as the shape reaches.
    #[inline(always)]
    fn origin(&self, x: View<'_>) -> *const f64 {
        let (below, above) = (self.shape.below as usize, self.shape.above as usize);
        let reached = x.around(self.index, below, above);
        reached.as_ptr().wrapping_add(below).cast()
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
