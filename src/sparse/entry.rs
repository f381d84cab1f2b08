//! The precisions in which a matrix may store its values.

use bytemuck::Pod;

/// A number as a matrix stores it.
pub(crate) trait Entry: Pod + Default + Send + Sync {
    /// What a stored 1 stands for.
    const UNIT: f64 = 1.0;

    fn stored(value: f64) -> Self;

    /// The stored number, which stands for itself times [`Self::UNIT`].
    fn raw(self) -> f64;
}

/// Fixed point, for a matrix with a unit diagonal. It has the size of single precision and is 64
/// times as accurate, which the lowest modes of a slender body need.
impl Entry for i32 {
    const UNIT: f64 = 1.0 / (1u32 << 30) as f64;

    #[inline(always)]
    fn stored(value: f64) -> Self {
        (value / Self::UNIT + 0.5f64.copysign(value)) as Self
    }

    #[inline(always)]
    fn raw(self) -> f64 {
        self.into()
    }
}

/// For an interpolation, whose rounding changes only the coarse space.
impl Entry for f32 {
    #[inline(always)]
    fn stored(value: f64) -> Self {
        value as Self
    }

    #[inline(always)]
    fn raw(self) -> f64 {
        self.into()
    }
}

impl Entry for f64 {
    #[inline(always)]
    fn stored(value: f64) -> Self {
        value
    }

    #[inline(always)]
    fn raw(self) -> f64 {
        self
    }
}
