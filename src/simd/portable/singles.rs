//! The operations in single precision.

use std::array::from_fn;
use std::ops::{Add, Div, Mul, Sub};

use crate::simd::singles::{Floats, Singles, WIDTH};

#[derive(Clone, Copy)]
pub(crate) struct LongArray(pub(super) Floats);

operators!(LongArray of f32: Add add, Sub sub, Mul mul, Div div);

impl Singles for LongArray {
    lanewise!(floats -> Floats);

    #[inline(always)]
    fn bits_above(self, threshold: Self) -> u32 {
        (0..WIDTH).map(|lane| u32::from(self.0[lane] > threshold.0[lane]) << lane).sum()
    }

    #[inline(always)]
    fn unzip(self) -> Self {
        Self(from_fn(|lane| self.0[2 * lane % WIDTH + 2 * lane / WIDTH]))
    }

    #[inline(always)]
    fn zip(self) -> Self {
        Self(from_fn(|lane| self.0[lane / 2 + lane % 2 * WIDTH / 2]))
    }
}
