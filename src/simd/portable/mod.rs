//! The vector operations in plain Rust: the fallback for other processors, and the reference for
//! the intrinsics.

use std::array::from_fn;
use std::ops::{Add, Div, Mul, Sub};

use super::singles::Floats;
use super::vector::{Isa, LANES, Lanes, Simd};

#[derive(Clone, Copy, Debug)]
pub(crate) struct Portable;

impl Portable {
    #[inline]
    pub fn enable<R>(self, code: impl FnOnce() -> R) -> R {
        code()
    }
}

impl Isa for Portable {
    type Vector = Array;
    type Singles = singles::LongArray;
    const IS_FALLBACK: bool = cfg!(target_arch = "x86_64");

    #[inline(always)]
    fn load(self, lanes: &Lanes) -> Array {
        Array(*lanes)
    }

    #[inline(always)]
    fn load_singles(self, floats: &Floats) -> Self::Singles {
        singles::LongArray(*floats)
    }
}

#[derive(Clone, Copy)]
pub(crate) struct Array(Lanes);

macro_rules! operators {
    ($array:ident of $number:ty: $($operator:ident $method:ident),+) => {
        impl $array {
            #[inline(always)]
            fn with(mut self, other: Self, operation: impl Fn($number, $number) -> $number) -> Self {
                for lane in 0..self.0.len() {
                    self.0[lane] = operation(self.0[lane], other.0[lane]);
                }
                self
            }
        }

        $(impl $operator for $array {
            type Output = Self;

            #[inline(always)]
            fn $method(self, other: Self) -> Self {
                self.with(other, <$number>::$method)
            }
        })+
    };
}
operators!(Array of f64: Add add, Sub sub, Mul mul, Div div);

/// The operations that are the same in both precisions.
macro_rules! lanewise {
    ($lanes:ident -> $array:ty) => {
        #[inline(always)]
        fn $lanes(self) -> $array {
            self.0
        }

        /// Not fused: without the instruction, that would be a slow library call.
        #[inline(always)]
        fn mul_add(self, factor: Self, addend: Self) -> Self {
            self * factor + addend
        }

        #[inline(always)]
        fn at_least(self, floor: Self) -> Self {
            self.with(floor, |value, floor| if floor > value { floor } else { value })
        }

        #[inline(always)]
        fn at_most(self, ceiling: Self) -> Self {
            self.with(ceiling, |value, ceiling| if ceiling < value { ceiling } else { value })
        }

        #[inline(always)]
        fn if_above(self, threshold: Self, then: Self, otherwise: Self) -> Self {
            Self(from_fn(|lane| {
                if self.0[lane] > threshold.0[lane] { then.0[lane] } else { otherwise.0[lane] }
            }))
        }
    };
}

// After the macros, which it uses.
mod singles;

impl Simd for Array {
    lanewise!(lanes -> Lanes);

    #[inline(always)]
    fn slide(self, next: Self, skipped: usize) -> Self {
        let both = [self.0, next.0];
        Self(from_fn(|lane| both.as_flattened()[skipped + lane]))
    }

    #[inline(always)]
    fn interleave(self, other: Self) -> [Self; 2] {
        let both = [self.0, other.0];
        from_fn(|half| Self(from_fn(|lane| both[lane % 2][(half * LANES + lane) / 2])))
    }
}
