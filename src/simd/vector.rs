//! The SIMD operations on eight numbers.

use std::cell::Cell;
use std::ops::{Add, Div, Mul, Sub};

use super::singles::{Floats, Singles, WIDTH};

/// The rows in a slice, which is the unit of storage and of vector work.
pub(crate) const LANES: usize = 8;

/// One number for each row of a slice.
pub(crate) type Lanes = [f64; LANES];

/// The sweeps do not resolve smaller numbers to full precision.
pub(crate) const LEAST_EXACT: f64 = 1e-272;

/// Proof that an instruction set is available.
pub(crate) trait Isa: Copy {
    type Vector: Simd;
    type Singles: Singles;
    /// Whether so few processors need it that specialised loops are not worth compiling.
    const IS_FALLBACK: bool = false;

    fn load(self, lanes: &Lanes) -> Self::Vector;

    fn load_singles(self, floats: &Floats) -> Self::Singles;

    #[inline(always)]
    fn splat_singles(self, value: f32) -> Self::Singles {
        self.load_singles(&[value; WIDTH])
    }

    #[inline(always)]
    fn load_cells(self, cells: &[Cell<f64>; LANES]) -> Self::Vector {
        self.load(&std::array::from_fn(|lane| cells[lane].get()))
    }

    #[inline(always)]
    fn splat(self, value: f64) -> Self::Vector {
        self.load(&[value; LANES])
    }

    #[inline(always)]
    fn abs(self, values: Self::Vector) -> Self::Vector {
        values.at_least(self.splat(0.0) - values)
    }

    /// Adding this rounds subnormal numbers away, and changes none above [`LEAST_EXACT`].
    #[inline(always)]
    fn absorbent(self) -> Self::Vector {
        self.splat(LEAST_EXACT * f64::EPSILON / 4.0)
    }

    /// Rounds the tiniest numbers to zero, and leaves those above [`LEAST_EXACT`] as they are.
    ///
    /// A correction that decays along a row of the grid would end up subnormal and stay so, and on
    /// many x86 processors every operation on it then costs a hundred cycles.
    #[inline(always)]
    fn flushed(self, values: Self::Vector) -> Self::Vector {
        (values + self.absorbent()) - self.absorbent()
    }

    /// `start` + `factor` (a + b), flushed. The result waits one addition less for a and b.
    #[inline(always)]
    fn flushed_sum(
        self,
        start: Self::Vector,
        factor: Self::Vector,
        [a, b]: [Self::Vector; 2],
    ) -> Self::Vector {
        factor.mul_add(a + b, start + self.absorbent()) - self.absorbent()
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

    /// `then` where `self` is above the `threshold`, and `otherwise` where it is not or either is NaN.
    fn if_above(self, threshold: Self, then: Self, otherwise: Self) -> Self;

    /// Eight lanes out of `self` followed by `next`, after skipping 1, 2, 4, 6 or 7.
    fn slide(self, next: Self, skipped: usize) -> Self;

    /// The same at a lower latency, but the compiler cannot take it out of a loop.
    #[inline(always)]
    fn slide_in_loop(self, next: Self, skipped: usize) -> Self {
        self.slide(next, skipped)
    }

    /// The lanes of the two in turns: a₀, b₀, a₁, b₁, ….
    fn interleave(self, other: Self) -> [Self; 2];

    /// Three perfect shuffles transpose an 8 × 8 matrix.
    #[inline(always)]
    fn transpose(mut rows: [Self; LANES]) -> [Self; LANES] {
        for _ in 0..LANES.ilog2() {
            let before = rows;
            for k in 0..LANES / 2 {
                [rows[2 * k], rows[2 * k + 1]] = before[k].interleave(before[k + LANES / 2]);
            }
        }
        rows
    }

    #[inline(always)]
    fn within(self, floor: Self, ceiling: Self) -> Self {
        self.at_least(floor).at_most(ceiling)
    }

    #[inline(always)]
    fn total(self) -> f64 {
        self.lanes().iter().sum()
    }
}
