//! The vector operations on AVX2 and AVX-512.
//!
//! A vector can only be made from an [`Avx2`] or [`Avx512`], and those only by detection, so
//! holding one proves that its instructions exist.

use std::arch::asm;
use std::arch::x86_64::*;
use std::ops::{Add, Div, Mul, Sub};

use bytemuck::cast;

use super::singles::Floats;
use super::vector::{Isa, Lanes, Simd};

macro_rules! instruction_set {
    ($isa:ident, $vector:ident, $singles:ident, $($feature:tt),+) => {
        #[derive(Clone, Copy, Debug)]
        pub(crate) struct $isa(());

        impl $isa {
            pub fn detect() -> Option<Self> {
                ($(is_x86_feature_detected!($feature))&&+).then_some(Self(()))
            }

            #[inline]
            pub fn enable<R>(self, code: impl FnOnce() -> R) -> R {
                $(#[target_feature(enable = $feature)])+
                fn enabled<R>(code: impl FnOnce() -> R) -> R {
                    code()
                }
                // SAFETY: `self` exists only if these features were detected.
                unsafe { enabled(code) }
            }
        }

        impl Isa for $isa {
            type Vector = $vector;
            type Singles = singles::$singles;

            #[inline(always)]
            fn load(self, lanes: &Lanes) -> $vector {
                $vector(cast(*lanes))
            }

            #[inline(always)]
            fn load_singles(self, floats: &Floats) -> Self::Singles {
                singles::$singles(cast(*floats))
            }
        }
    };
}
instruction_set!(Avx2, Pair, Quad, "avx2", "fma", "popcnt");
instruction_set!(Avx512, Wide, Double, "avx512f", "avx512vl", "avx512dq", "popcnt");

#[derive(Clone, Copy)]
pub(crate) struct Pair([__m256d; 2]);

#[derive(Clone, Copy)]
pub(crate) struct Wide(__m512d);

macro_rules! on_pair {
    ($intrinsic:ident($($operand:expr),+)) => {
        // SAFETY: the operands prove AVX2 and FMA.
        unsafe { Pair([$intrinsic($($operand.0[0]),+), $intrinsic($($operand.0[1]),+)]) }
    };
}

macro_rules! on_wide {
    ($intrinsic:ident($($operand:expr),+)) => {
        // SAFETY: the operands prove AVX-512.
        unsafe { Wide($intrinsic($($operand.0),+)) }
    };
}

macro_rules! operators {
    ($vector:ident, $on:ident, $($operator:ident $method:ident $intrinsic:ident),+) => {$(
        impl $operator for $vector {
            type Output = Self;

            #[inline(always)]
            fn $method(self, other: Self) -> Self {
                $on!($intrinsic(self, other))
            }
        }
    )+};
}
operators!(Pair, on_pair, Add add _mm256_add_pd, Sub sub _mm256_sub_pd);
operators!(Pair, on_pair, Mul mul _mm256_mul_pd, Div div _mm256_div_pd);
operators!(Wide, on_wide, Add add _mm512_add_pd, Sub sub _mm512_sub_pd);
operators!(Wide, on_wide, Mul mul _mm512_mul_pd, Div div _mm512_div_pd);

/// The operations that differ between vectors only in their intrinsic. Where an operand is NaN,
/// `max` and `min` return the second.
macro_rules! lanewise {
    ($lanes:ident -> $array:ty, $on:ident, $fmadd:ident, $max:ident, $min:ident) => {
        #[inline(always)]
        fn $lanes(self) -> $array {
            cast(self.0)
        }

        #[inline(always)]
        fn mul_add(self, factor: Self, addend: Self) -> Self {
            $on!($fmadd(self, factor, addend))
        }

        #[inline(always)]
        fn at_least(self, floor: Self) -> Self {
            $on!($max(floor, self))
        }

        #[inline(always)]
        fn at_most(self, ceiling: Self) -> Self {
            $on!($min(ceiling, self))
        }
    };
}

// After the macros, which it uses.
mod singles;

impl Simd for Pair {
    lanewise!(lanes -> Lanes, on_pair, _mm256_fmadd_pd, _mm256_max_pd, _mm256_min_pd);

    #[inline(always)]
    fn if_above(mut self, threshold: Self, then: Self, otherwise: Self) -> Self {
        for half in 0..2 {
            // SAFETY: `self` proves AVX2.
            self.0[half] = unsafe {
                let is_above = _mm256_cmp_pd::<_CMP_GT_OQ>(self.0[half], threshold.0[half]);
                _mm256_blendv_pd(otherwise.0[half], then.0[half], is_above)
            };
        }
        self
    }

    #[inline(always)]
    fn slide(self, next: Self, skipped: usize) -> Self {
        let quarters = [self.0[0], self.0[1], next.0[0], next.0[1]];
        let mut slid = self;
        for half in 0..2 {
            let (low, high) = (quarters[skipped / 4 + half], quarters[skipped / 4 + half + 1]);
            // SAFETY: `self` proves AVX2.
            slid.0[half] = unsafe {
                let middle = _mm256_permute2f128_pd::<0x21>(low, high);
                match skipped % 4 {
                    0 => low,
                    1 => _mm256_shuffle_pd::<0b0101>(low, middle),
                    2 => middle,
                    _ => _mm256_shuffle_pd::<0b0101>(middle, high),
                }
            };
        }
        slid
    }

    #[inline(always)]
    fn interleave(self, other: Self) -> [Self; 2] {
        let mut halves = [self; 2];
        for (half, (a, b)) in
            halves.iter_mut().zip([(self.0[0], other.0[0]), (self.0[1], other.0[1])])
        {
            // SAFETY: `self` proves AVX2.
            half.0 = unsafe {
                let (even, odd) = (_mm256_unpacklo_pd(a, b), _mm256_unpackhi_pd(a, b));
                [
                    _mm256_permute2f128_pd::<0x20>(even, odd),
                    _mm256_permute2f128_pd::<0x31>(even, odd),
                ]
            };
        }
        halves
    }
}

impl Simd for Wide {
    lanewise!(lanes -> Lanes, on_wide, _mm512_fmadd_pd, _mm512_max_pd, _mm512_min_pd);

    #[inline(always)]
    fn if_above(self, threshold: Self, then: Self, otherwise: Self) -> Self {
        // SAFETY: `self` proves AVX-512.
        Self(unsafe {
            _mm512_mask_blend_pd(
                _mm512_cmp_pd_mask::<_CMP_GT_OQ>(self.0, threshold.0),
                otherwise.0,
                then.0,
            )
        })
    }

    #[inline(always)]
    fn slide(self, next: Self, skipped: usize) -> Self {
        let (low, high) = (cast(self.0), cast(next.0));
        // SAFETY: `self` proves AVX-512.
        Self(cast(unsafe {
            match skipped {
                1 => _mm512_alignr_epi64::<1>(high, low),
                2 => _mm512_alignr_epi64::<2>(high, low),
                4 => _mm512_alignr_epi64::<4>(high, low),
                6 => _mm512_alignr_epi64::<6>(high, low),
                7 => _mm512_alignr_epi64::<7>(high, low),
                _ => unreachable!("no kernel skips {skipped} lanes"),
            }
        }))
    }

    #[inline(always)]
    fn slide_in_loop(self, next: Self, skipped: usize) -> Self {
        // SAFETY: `self` proves AVX-512.
        Self(unsafe {
            match skipped {
                1 => align::<1>(self.0, next.0),
                2 => align::<2>(self.0, next.0),
                4 => align::<4>(self.0, next.0),
                6 => align::<6>(self.0, next.0),
                7 => align::<7>(self.0, next.0),
                _ => unreachable!("no kernel skips {skipped} lanes"),
            }
        })
    }

    #[inline(always)]
    fn interleave(self, other: Self) -> [Self; 2] {
        let [low, high]: [__m512i; 2] =
            cast([[0_u64, 8, 1, 9, 2, 10, 3, 11], [4, 12, 5, 13, 6, 14, 7, 15]]);
        // SAFETY: `self` proves AVX-512.
        unsafe {
            [
                Self(_mm512_permutex2var_pd(self.0, low, other.0)),
                Self(_mm512_permutex2var_pd(self.0, high, other.0)),
            ]
        }
    }
}

/// `_mm512_alignr_epi64`, which beside a constant the compiler would turn into a slower sequence.
#[inline]
#[target_feature(enable = "avx512f")]
fn align<const SKIPPED: u8>(low: __m512d, high: __m512d) -> __m512d {
    let slid;
    // SAFETY: the instruction is available, and touches only these registers.
    unsafe {
        asm!(
            "valignq {}, {}, {}, {}",
            lateout(zmm_reg) slid, in(zmm_reg) high, in(zmm_reg) low, const SKIPPED,
            options(pure, nomem, nostack, preserves_flags),
        );
    }
    slid
}

/// Into the second-level cache, which can have far more requests under way than the first.
#[inline(always)]
pub(super) fn prefetch<T>(line: *const T) {
    // SAFETY: every x86-64 has the instruction, and it does not fault on any address.
    unsafe { _mm_prefetch::<_MM_HINT_T1>(line.cast()) }
}

#[inline(always)]
pub(super) fn opaque_nothing() {
    // SAFETY: there is no instruction.
    unsafe { asm!("", options(nomem, nostack, preserves_flags)) }
}
