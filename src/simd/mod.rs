//! Vectors of eight numbers, on instructions chosen at run time.
//!
//! Kernels are written once against [`Isa`], and [`vectorised!`] compiles them for each level.
//! Everything between that macro and an intrinsic must be `#[inline(always)]`, closures included,
//! or it is compiled without the wider instructions.

mod portable;
mod singles;
mod vector;
#[cfg(target_arch = "x86_64")]
mod x86;

pub(crate) use singles::{Floats, Singles, WIDTH};
pub(crate) use vector::{Isa, LANES, LEAST_EXACT, Lanes, Simd};

use crate::error::{Error, Result};
use crate::names::named_choices;

/// The vector instructions that the kernels use. Levels differ in rounding only.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum InstructionSet {
    /// Whatever the compiler makes of plain Rust: SSE2 or NEON.
    Portable,
    /// AVX2 with FMA.
    Avx2,
    /// AVX-512.
    Avx512,
}

named_choices!(InstructionSet, "instruction set", {
    Portable => "portable",
    Avx2 => "avx2",
    Avx512 => "avx512",
});

impl InstructionSet {
    /// Whether this processor has these instructions.
    pub fn is_available(self) -> bool {
        SimdLevel::of(self).is_some()
    }
}

/// An instruction set that this processor has.
#[derive(Clone, Copy, Debug)]
pub(crate) enum SimdLevel {
    Portable(portable::Portable),
    #[cfg(target_arch = "x86_64")]
    Avx2(x86::Avx2),
    #[cfg(target_arch = "x86_64")]
    Avx512(x86::Avx512),
}

impl SimdLevel {
    pub fn best() -> Self {
        let wide = Self::of(InstructionSet::Avx512).or_else(|| Self::of(InstructionSet::Avx2));
        wide.unwrap_or(Self::Portable(portable::Portable))
    }

    pub fn choose(wanted: Option<InstructionSet>) -> Result<Self> {
        let Some(wanted) = wanted else { return Ok(Self::best()) };
        Self::of(wanted).ok_or_else(|| {
            Error::parameter("instruction set", format!("this processor lacks {wanted}"))
        })
    }

    pub fn of(set: InstructionSet) -> Option<Self> {
        match set {
            InstructionSet::Portable => Some(Self::Portable(portable::Portable)),
            #[cfg(target_arch = "x86_64")]
            InstructionSet::Avx2 => x86::Avx2::detect().map(Self::Avx2),
            #[cfg(target_arch = "x86_64")]
            InstructionSet::Avx512 => x86::Avx512::detect().map(Self::Avx512),
            #[cfg(not(target_arch = "x86_64"))]
            _ => None,
        }
    }

    pub fn instruction_set(self) -> InstructionSet {
        match self {
            Self::Portable(_) => InstructionSet::Portable,
            #[cfg(target_arch = "x86_64")]
            Self::Avx2(_) => InstructionSet::Avx2,
            #[cfg(target_arch = "x86_64")]
            Self::Avx512(_) => InstructionSet::Avx512,
        }
    }
}

/// Evaluates `$body` with `$isa` bound to the [`Isa`] of `$level`, and compiled for it.
macro_rules! vectorised {
    ($level:expr, |$isa:ident| $body:expr) => {
        match $level {
            $crate::simd::SimdLevel::Portable($isa) => $isa.enable(
                #[inline(always)]
                || $body,
            ),
            #[cfg(target_arch = "x86_64")]
            $crate::simd::SimdLevel::Avx2($isa) => $isa.enable(
                #[inline(always)]
                || $body,
            ),
            #[cfg(target_arch = "x86_64")]
            $crate::simd::SimdLevel::Avx512($isa) => $isa.enable(
                #[inline(always)]
                || $body,
            ),
        }
    };
}
pub(crate) use vectorised;

/// Lets a closure that is bound to a name be `#[inline(always)]`, which only an argument may be.
#[inline(always)]
pub(crate) fn inlined<F>(closure: F) -> F {
    closure
}

/// Keeps the compiler from unrolling a loop that is too short to gain from it.
#[inline(always)]
pub(crate) fn keep_rolled() {
    #[cfg(target_arch = "x86_64")]
    x86::opaque_nothing();
}

/// Prefetches a cache line. The address need not be valid.
#[inline(always)]
pub(crate) fn prefetch<T>(line: *const T) {
    #[cfg(target_arch = "x86_64")]
    x86::prefetch(line);
    #[cfg(not(target_arch = "x86_64"))]
    let _ = line;
}

/// Prefetches the slice of a vector that a sweep reaches after about one memory latency.
#[inline(always)]
pub(crate) fn prefetch_ahead(slice: *const Lanes, forward: bool) {
    const SLICES: isize = 64;
    prefetch(slice.wrapping_offset(if forward { SLICES } else { -SLICES }));
}

/// Runs plain loops compiled for this processor's widest vectors. Mark `code` `#[inline(always)]`.
#[inline]
pub(crate) fn widen<R>(code: impl FnOnce() -> R) -> R {
    vectorised!(SimdLevel::best(), |_isa| code())
}

#[cfg(test)]
mod tests {
    use super::*;

    #[inline(always)]
    fn every_operation<I: Isa>(isa: I) -> Vec<[u64; LANES]> {
        let a = isa.load(&[1.0, -2.0, 3.5, f64::NAN, 0.25, 6.0, -7.0, 8.0]);
        let b = isa.load(&[2.0, 4.0, -0.5, 1.0, f64::NAN, 8.0, -16.0, 0.5]);
        let mut slid = Vec::new();
        for skipped in [1, 2, 4, 6, 7] {
            slid.extend([a.slide(b, skipped), a.slide_in_loop(b, skipped)]);
        }
        let computed = [
            a + b,
            a - b,
            a * b,
            a / b,
            a.mul_add(b, a),
            a.at_least(b),
            a.at_most(b),
            a.if_above(b, a + a, b * b),
        ];
        let bits = |value: f64| if value.is_nan() { u64::MAX } else { value.to_bits() };
        slid.iter()
            .chain(&computed)
            .chain(&a.interleave(b))
            .map(|vector| vector.lanes().map(bits))
            .collect()
    }

    #[inline(always)]
    fn every_operation_on_singles<I: Isa>(isa: I) -> (Vec<[u32; WIDTH]>, u32) {
        let a = isa.load_singles(&std::array::from_fn(|k| k as f32 - 7.5));
        let b = isa.load_singles(&std::array::from_fn(|k| [2.0, -0.5, f32::NAN, 16.0, 4.0][k % 5]));
        let computed = [
            a + b,
            a - b,
            a * b,
            a / b,
            a.mul_add(b, a),
            a.at_least(b),
            b.at_most(a),
            a.if_above(b, a + a, b * b),
            a.unzip(),
            a.zip(),
            isa.splat_singles(a.total()),
        ];
        let bits = |value: f32| if value.is_nan() { u32::MAX } else { value.to_bits() };
        (computed.iter().map(|vector| vector.floats().map(bits)).collect(), a.bits_above(b))
    }

    #[test]
    fn flushing_leaves_no_subnormal_number_and_changes_only_the_tiniest() {
        let isa = portable::Portable;
        let tiny = [0.0, 5e-324, -1e-310, f64::MIN_POSITIVE, -3e-308, 1e-306, 1e-315, -0.0];
        assert_eq!(isa.flushed(isa.load(&tiny)).lanes(), [0.0; LANES]);
        let others = [LEAST_EXACT, -LEAST_EXACT, 1e-200, 0.1, -7.0, 1e300, f64::MAX, f64::INFINITY];
        assert_eq!(isa.flushed(isa.load(&others)).lanes(), others);
    }

    #[test]
    fn every_level_agrees_with_the_portable_one() {
        let expected = every_operation(portable::Portable);
        let of_singles = every_operation_on_singles(portable::Portable);
        for level in InstructionSet::ALL.iter().filter_map(|&set| SimdLevel::of(set)) {
            assert_eq!(vectorised!(level, |isa| every_operation(isa)), expected, "{level:?}");
            assert_eq!(vectorised!(level, |isa| every_operation_on_singles(isa)), of_singles);
        }
    }
}
