//! The functions and operators, each defined once for folding constants and for running.

use std::f64::consts::FRAC_PI_2;

use super::pass::{Other, Pass};

/// Declares [`Unary`] from each function's spellings and formula.
macro_rules! unary_functions {
    ($($variant:ident [$($name:literal),*] => $formula:expr,)+) => {
        #[derive(Clone, Copy, Debug, PartialEq)]
        pub(super) enum Unary {
            $($variant,)+
        }

        impl Unary {
            pub const NAMED: &[(&str, Self)] = &[$($(($name, Self::$variant),)*)+];

            /// Each function gets a loop of its own, which the compiler can vectorise.
            #[inline(always)]
            pub fn apply(self, pass: Pass<'_>) {
                match self {
                    $(Self::$variant => pass.map($formula),)+
                }
            }
        }
    };
}

unary_functions! {
    Identity [] => |x| x,
    Negate [] => |x| -x,
    Square [] => |x| x * x,
    Cube [] => |x| x * x * x,
    Fifth [] => |x| x.powi(5),
    Seventh [] => |x| x.powi(7),
    Abs ["abs"] => f64::abs,
    Sign ["sign"] => |x| if x == 0.0 { x } else { x.signum() },
    Sqrt ["sqrt"] => f64::sqrt,
    Cbrt ["cbrt"] => f64::cbrt,
    Exp ["exp"] => f64::exp,
    Expm1 ["expm1"] => f64::exp_m1,
    Ln ["ln", "log"] => f64::ln,
    Log1p ["log1p"] => f64::ln_1p,
    Log2 ["log2"] => f64::log2,
    Log10 ["log10"] => f64::log10,
    Sin ["sin"] => f64::sin,
    Cos ["cos"] => f64::cos,
    Tan ["tan"] => f64::tan,
    Cot ["cot"] => |x| x.tan().recip(),
    Asin ["asin", "arcsin"] => f64::asin,
    Acos ["acos", "arccos"] => f64::acos,
    Atan ["atan", "arctan"] => f64::atan,
    Acot ["acot", "arccot"] => |x| if x > 1.0 { x.recip().atan() } else { FRAC_PI_2 - x.atan() },
    Sinh ["sinh"] => f64::sinh,
    Cosh ["cosh"] => f64::cosh,
    Tanh ["tanh"] => f64::tanh,
    Asinh ["asinh", "arcsinh"] => f64::asinh,
    Acosh ["acosh", "arccosh"] => f64::acosh,
    Atanh ["atanh", "arctanh"] => f64::atanh,
}

#[derive(Clone, Copy, Debug, PartialEq)]
pub(super) enum Binary {
    Add,
    Subtract,
    Multiply,
    Divide,
    Power,
    Hypot,
    Min,
    Max,
}

impl Binary {
    pub const NAMED: &[(&str, Self)] =
        &[("pow", Self::Power), ("hypot", Self::Hypot), ("min", Self::Min), ("max", Self::Max)];

    /// `other` is the right operand, unless `swapped`.
    #[inline(always)]
    pub fn apply(self, pass: Pass<'_>, other: Other<'_>, swapped: bool) {
        match self {
            Self::Add => pass.zip(other, |x, y| x + y),
            Self::Subtract if swapped => pass.zip(other, |x, y| y - x),
            Self::Subtract => pass.zip(other, |x, y| x - y),
            Self::Multiply => pass.zip(other, |x, y| x * y),
            Self::Divide if swapped => pass.zip(other, |x, y| y / x),
            Self::Divide => pass.zip(other, |x, y| x / y),
            Self::Power if swapped => pass.zip(other, |x, y| y.powf(x)),
            Self::Power => pass.zip(other, f64::powf),
            Self::Hypot => pass.zip(other, f64::hypot),
            // Unlike `f64::min`, these pass a NaN on, so that the solver sees it.
            Self::Min => pass.zip(other, |x, y| if x < y || x.is_nan() { x } else { y }),
            Self::Max => pass.zip(other, |x, y| if x > y || x.is_nan() { x } else { y }),
        }
    }
}
