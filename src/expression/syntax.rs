//! The syntax tree, which exmex builds by "evaluating" the text with trees for numbers.
//!
//! exmex binds a sign tighter than any operator and groups powers from the left. Parentheses are
//! therefore kept in the tree, and [`Syntax::power`] reaches into whatever they do not close off.

use std::str::FromStr;

use exmex::{BinOp, Express, FlatEx, MakeOperators, Operator};

use super::operation::Binary;
use super::tokens::invalid;
use super::tokens::{self, Name};
use crate::error::{Error, Result};

#[derive(Clone, Debug)]
pub(super) enum Syntax {
    Leaf(Name),
    Parentheses(Box<Self>),
    Minus(Box<Self>),
    Infix(Binary, Box<Self>, Box<Self>),
    /// A function and its arguments.
    Call(Box<Self>, Box<Self>),
    Comma(Box<Self>, Box<Self>),
}

impl Syntax {
    pub fn parse(text: &str) -> Result<Self> {
        let refused = |error: exmex::ExError| invalid(error.to_string());
        let flat = FlatEx::<Self, Grammar>::parse_wo_compile(&tokens::respell(text)?);
        let flat = flat.map_err(refused)?;
        let leaves = flat.var_names().iter().map(|token| token.parse());
        flat.eval(&leaves.collect::<Result<Vec<Self>>>()?).map_err(refused)
    }

    fn infix(operation: Binary, left: Self, right: Self) -> Self {
        Self::Infix(operation, left.into(), right.into())
    }

    fn power(self, exponent: Self) -> Self {
        match self {
            Self::Minus(base) => Self::Minus(base.power(exponent).into()),
            Self::Infix(Binary::Power, base, lower) => {
                Self::infix(Binary::Power, *base, lower.power(exponent))
            }
            base => Self::infix(Binary::Power, base, exponent),
        }
    }

    fn call(self, arguments: Self) -> Self {
        match self {
            Self::Minus(function) => Self::Minus(function.call(arguments).into()),
            function => Self::Call(function.into(), arguments.into()),
        }
    }
}

impl Default for Syntax {
    fn default() -> Self {
        Self::Leaf(Name::Z)
    }
}

impl FromStr for Syntax {
    type Err = Error;

    fn from_str(token: &str) -> Result<Self> {
        token.parse().map(Name::Constant).or_else(|_| Name::find(token)).map(Self::Leaf)
    }
}

#[derive(Clone, Debug)]
struct Grammar;

impl MakeOperators<Syntax> for Grammar {
    fn make<'a>() -> Vec<Operator<'a, Syntax>> {
        // Nothing is declared commutative, or exmex would regroup sums and change their rounding.
        let at = |prio, apply: fn(Syntax, Syntax) -> Syntax| BinOp {
            apply,
            prio,
            is_commutative: false,
        };
        vec![
            Operator::make_bin(";", at(0, |a, b| Syntax::Comma(a.into(), b.into()))),
            Operator::make_bin_unary("+", at(1, |a, b| Syntax::infix(Binary::Add, a, b)), |a| a),
            Operator::make_bin_unary(
                "-",
                at(1, |a, b| Syntax::infix(Binary::Subtract, a, b)),
                |a| Syntax::Minus(a.into()),
            ),
            Operator::make_bin("*", at(2, |a, b| Syntax::infix(Binary::Multiply, a, b))),
            Operator::make_bin("/", at(2, |a, b| Syntax::infix(Binary::Divide, a, b))),
            Operator::make_bin("^", at(3, Syntax::power)),
            Operator::make_bin("@", at(4, Syntax::call)),
            Operator::make_unary("#", |a| Syntax::Parentheses(a.into())),
        ]
    }
}
