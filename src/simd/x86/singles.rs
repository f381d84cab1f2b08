//! The operations in single precision. As for doubles, holding a vector proves its instructions.

use std::arch::x86_64::*;
use std::ops::{Add, Div, Mul, Sub};

use bytemuck::cast;

use crate::simd::singles::{Floats, Singles};

#[derive(Clone, Copy)]
pub(crate) struct Quad(pub(super) [__m256; 4]);

#[derive(Clone, Copy)]
pub(crate) struct Double(pub(super) [__m512; 2]);

macro_rules! on_quad {
    ($intrinsic:ident($($operand:expr),+)) => {
        // SAFETY: the operands prove AVX2 and FMA.
        unsafe {
            Quad([
                $intrinsic($($operand.0[0]),+),
                $intrinsic($($operand.0[1]),+),
                $intrinsic($($operand.0[2]),+),
                $intrinsic($($operand.0[3]),+),
            ])
        }
    };
}

macro_rules! on_double {
    ($intrinsic:ident($($operand:expr),+)) => {
        // SAFETY: the operands prove AVX-512.
        unsafe { Double([$intrinsic($($operand.0[0]),+), $intrinsic($($operand.0[1]),+)]) }
    };
}

operators!(Quad, on_quad, Add add _mm256_add_ps, Sub sub _mm256_sub_ps);
operators!(Quad, on_quad, Mul mul _mm256_mul_ps, Div div _mm256_div_ps);
operators!(Double, on_double, Add add _mm512_add_ps, Sub sub _mm512_sub_ps);
operators!(Double, on_double, Mul mul _mm512_mul_ps, Div div _mm512_div_ps);

impl Singles for Quad {
    lanewise!(floats -> Floats, on_quad, _mm256_fmadd_ps, _mm256_max_ps, _mm256_min_ps);

    #[inline(always)]
    fn if_above(self, threshold: Self, then: Self, otherwise: Self) -> Self {
        let is_above = _mm256_cmp_ps::<_CMP_GT_OQ>;
        let mask = on_quad!(is_above(self, threshold));
        on_quad!(_mm256_blendv_ps(otherwise, then, mask))
    }

    #[inline(always)]
    fn bits_above(self, threshold: Self) -> u32 {
        let mut bytes = [0; 4];
        for (k, byte) in bytes.iter_mut().enumerate() {
            // SAFETY: `self` proves AVX2.
            *byte = unsafe {
                _mm256_movemask_ps(_mm256_cmp_ps::<_CMP_GT_OQ>(self.0[k], threshold.0[k])) as u8
            };
        }
        u32::from_le_bytes(bytes)
    }

    #[inline(always)]
    fn unzip(mut self) -> Self {
        for (k, &[a, b]) in { self.0 }.as_chunks().0.iter().enumerate() {
            // SAFETY: `self` proves AVX2.
            unsafe {
                let low = _mm256_permute2f128_ps::<0x20>(a, b);
                let high = _mm256_permute2f128_ps::<0x31>(a, b);
                self.0[k] = _mm256_shuffle_ps::<0b10_00_10_00>(low, high);
                self.0[k + 2] = _mm256_shuffle_ps::<0b11_01_11_01>(low, high);
            }
        }
        self
    }

    #[inline(always)]
    fn zip(self) -> Self {
        let mut zipped = self;
        for (k, pair) in zipped.0.as_chunks_mut().0.iter_mut().enumerate() {
            let (even, odd) = (self.0[k], self.0[k + 2]);
            // SAFETY: `self` proves AVX2.
            *pair = unsafe {
                let (low, high) = (_mm256_unpacklo_ps(even, odd), _mm256_unpackhi_ps(even, odd));
                [
                    _mm256_permute2f128_ps::<0x20>(low, high),
                    _mm256_permute2f128_ps::<0x31>(low, high),
                ]
            };
        }
        zipped
    }
}

impl Double {
    /// Lane k of the result is lane `sources[k]`.
    #[inline(always)]
    fn permuted(self, sources: [u32; 32]) -> Self {
        let ([low, high], [first, second]): (_, [__m512i; 2]) = (self.0, cast(sources));
        // SAFETY: `self` proves AVX-512.
        Self(unsafe {
            [_mm512_permutex2var_ps(low, first, high), _mm512_permutex2var_ps(low, second, high)]
        })
    }
}

impl Singles for Double {
    lanewise!(floats -> Floats, on_double, _mm512_fmadd_ps, _mm512_max_ps, _mm512_min_ps);

    #[inline(always)]
    fn if_above(mut self, threshold: Self, then: Self, otherwise: Self) -> Self {
        for half in 0..2 {
            // SAFETY: `self` proves AVX-512.
            self.0[half] = unsafe {
                let mask = _mm512_cmp_ps_mask::<_CMP_GT_OQ>(self.0[half], threshold.0[half]);
                _mm512_mask_blend_ps(mask, otherwise.0[half], then.0[half])
            };
        }
        self
    }

    #[inline(always)]
    fn bits_above(self, threshold: Self) -> u32 {
        // SAFETY: `self` proves AVX-512.
        unsafe {
            u32::from(_mm512_cmp_ps_mask::<_CMP_GT_OQ>(self.0[0], threshold.0[0]))
                | u32::from(_mm512_cmp_ps_mask::<_CMP_GT_OQ>(self.0[1], threshold.0[1])) << 16
        }
    }

    #[inline(always)]
    fn unzip(self) -> Self {
        self.permuted([
            0, 2, 4, 6, 8, 10, 12, 14, 16, 18, 20, 22, 24, 26, 28, 30, 1, 3, 5, 7, 9, 11, 13, 15,
            17, 19, 21, 23, 25, 27, 29, 31,
        ])
    }

    #[inline(always)]
    fn zip(self) -> Self {
        self.permuted([
            0, 16, 1, 17, 2, 18, 3, 19, 4, 20, 5, 21, 6, 22, 7, 23, 8, 24, 9, 25, 10, 26, 11, 27,
            12, 28, 13, 29, 14, 30, 15, 31,
        ])
    }
}
