//! The expression with its constants folded and its simple powers spelled out.

use super::operation::{Binary, Unary};
use super::pass::{Other, Pass};
use super::syntax::Syntax;
use super::tokens::Name;
use super::tokens::invalid;
use crate::error::Result;

pub(super) enum Term {
    Z,
    Constant(f64),
    Unary(Unary, Box<Self>),
    Binary(Binary, Box<Self>, Box<Self>),
}

impl Term {
    pub fn new(syntax: Syntax) -> Result<Self> {
        let term = match syntax {
            Syntax::Leaf(Name::Z) => Self::Z,
            Syntax::Leaf(Name::Constant(value)) => Self::Constant(value),
            Syntax::Parentheses(inner) => Self::new(*inner)?,
            Syntax::Minus(inner) => Self::new(*inner)?.unary(Unary::Negate),
            Syntax::Infix(operation, left, right) => {
                Self::new(*left)?.binary(operation, Self::new(*right)?)
            }
            Syntax::Call(function, arguments) => Self::call(*function, *arguments)?,
            Syntax::Leaf(_) | Syntax::Comma(..) => {
                return Err(invalid(
                    "a comma belongs between the arguments of pow, hypot, min or max; the other \
                     functions take one argument, and the decimal mark is the point",
                ));
            }
        };
        match term {
            Self::Constant(value) if !value.is_finite() => {
                Err(invalid(format!("a constant part of it is {value}")))
            }
            term => Ok(term),
        }
    }

    fn call(function: Syntax, arguments: Syntax) -> Result<Self> {
        match (function, arguments) {
            (Syntax::Leaf(Name::Unary(function)), argument) => {
                Ok(Self::new(argument)?.unary(function))
            }
            (Syntax::Leaf(Name::Binary(function)), Syntax::Parentheses(list))
                if matches!(*list, Syntax::Comma(..)) =>
            {
                Self::reduce(function, *list)
            }
            _ => Err(invalid("pow, hypot, min and max need two arguments")),
        }
    }

    fn reduce(function: Binary, list: Syntax) -> Result<Self> {
        let Syntax::Comma(earlier, last) = list else { return Self::new(list) };
        if function == Binary::Power && matches!(*earlier, Syntax::Comma(..)) {
            return Err(invalid("pow takes only two arguments"));
        }
        Ok(Self::reduce(function, *earlier)?.binary(function, Self::new(*last)?))
    }

    fn unary(self, function: Unary) -> Self {
        let Self::Constant(value) = self else { return Self::Unary(function, self.into()) };
        let mut values = [value];
        function.apply(Pass::over(&mut values));
        Self::Constant(values[0])
    }

    fn binary(self, operation: Binary, right: Self) -> Self {
        match (self, right) {
            (Self::Constant(left), Self::Constant(right)) => {
                let mut values = [left];
                operation.apply(Pass::over(&mut values), Other::Constant(right), false);
                Self::Constant(values[0])
            }
            (base, Self::Constant(exponent)) if operation == Binary::Power => base.power(exponent),
            (left, right) => Self::Binary(operation, left.into(), right.into()),
        }
    }

    /// A few multiplications cost far less than a general power, and they vectorise.
    fn power(self, exponent: f64) -> Self {
        let factors: &[Unary] = match exponent.abs() {
            0.5 => &[Unary::Sqrt],
            1.0 => &[],
            1.5 => &[Unary::Sqrt, Unary::Cube],
            2.0 => &[Unary::Square],
            3.0 => &[Unary::Cube],
            4.0 => &[Unary::Square, Unary::Square],
            5.0 => &[Unary::Fifth],
            6.0 => &[Unary::Square, Unary::Cube],
            7.0 => &[Unary::Seventh],
            8.0 => &[Unary::Square, Unary::Square, Unary::Square],
            9.0 => &[Unary::Cube, Unary::Cube],
            _ => return Self::Binary(Binary::Power, self.into(), Self::Constant(exponent).into()),
        };
        let power = factors.iter().copied().fold(self, Self::unary);
        if exponent < 0.0 { Self::Constant(1.0).binary(Binary::Divide, power) } else { power }
    }
}
