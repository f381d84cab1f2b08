//! What a kernel may do with eight numbers.

use std::ops::{Add, Div, Mul, Sub};

/// The rows in a slice, which is the unit of storage and of vector work.
pub(crate) const LANES: usize = 8;

/// One number for each row of a slice.
pub(crate) type Lanes = [f64; LANES];

/// Proof that an instruction set is available.
pub(crate) trait Isa: Copy {
    type Vector: Simd;

    fn load(self, lanes: &Lanes) -> Self::Vector;

    #[inline(always)]
    fn splat(self, value: f64) -> Self::Vector {
        self.load(&[value; LANES])
    }
}

/// Eight numbers in registers.
pub(crate) trait Simd:
    Copy + Add<Output = Self> + Sub<Output = Self> + Mul<Output = Self> + Div<Output = Self>
{
    fn lanes(self) -> Lanes;

    /// `self * factor + addend`.
    fn mul_add(self, factor: Self, addend: Self) -> Self;

    /// The greater of the two, or `self` if either is NaN.
    fn at_least(self, floor: Self) -> Self;

    /// The lesser of the two, or `self` if either is NaN.
    fn at_most(self, ceiling: Self) -> Self;

    /// Eight lanes out of `self` followed by `next`, after skipping 1, 2, 4, 6 or 7.
    fn slide(self, next: Self, skipped: usize) -> Self;

    #[inline(always)]
    fn within(self, floor: Self, ceiling: Self) -> Self {
        self.at_least(floor).at_most(ceiling)
    }

    #[inline(always)]
    fn total(self) -> f64 {
        self.lanes().iter().sum()
    }
}
