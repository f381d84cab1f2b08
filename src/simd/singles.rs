//! The SIMD operations on 32 numbers in single precision, for the levels of a grid.

use std::ops::{Add, Div, Mul, Sub};

pub(crate) const WIDTH: usize = 32;

pub(crate) type Floats = [f32; WIDTH];

/// [`WIDTH`] numbers in registers.
pub(crate) trait Singles:
    Copy + Add<Output = Self> + Sub<Output = Self> + Mul<Output = Self> + Div<Output = Self>
{
    fn floats(self) -> Floats;

    /// `self * factor + addend`.
    fn mul_add(self, factor: Self, addend: Self) -> Self;

    /// The greater of the two, or `self` if either is NaN.
    fn at_least(self, floor: Self) -> Self;

    /// The lesser of the two, or `self` if either is NaN.
    fn at_most(self, ceiling: Self) -> Self;

    /// `then` where `self` is above the `threshold`, and `otherwise` where it is not or either is NaN.
    fn if_above(self, threshold: Self, then: Self, otherwise: Self) -> Self;

    /// A bit for each lane that is above the `threshold`.
    fn bits_above(self, threshold: Self) -> u32;

    /// The even lanes, followed by the odd ones.
    fn unzip(self) -> Self;

    /// The inverse of [`Self::unzip`].
    fn zip(self) -> Self;

    #[inline(always)]
    fn within(self, floor: Self, ceiling: Self) -> Self {
        self.at_least(floor).at_most(ceiling)
    }

    /// The greatest magnitude in a lane, or NaN if there is one.
    #[inline(always)]
    fn max_norm(self) -> f32 {
        f32::from_bits(
            self.floats().iter().fold(0, |greatest, lane| lane.abs().to_bits().max(greatest)),
        )
    }

    /// The sum of the lanes, added in pairs.
    #[inline(always)]
    fn total(self) -> f32 {
        let mut sums = self.floats();
        for half in [16, 8, 4, 2, 1] {
            (0..half).for_each(|lane| sums[lane] += sums[lane + half]);
        }
        sums[0]
    }
}
