//! The syntax tree, by recursive descent over tokens that have been checked.

use std::iter::Peekable;
use std::vec;

use super::operation::Binary;
use super::tokens::{self, Name, Token};
use crate::error::Result;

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
        Ok(Parser(tokens::split(text)?.into_iter().peekable()).list())
    }
}

struct Parser(Peekable<vec::IntoIter<Token>>);

impl Parser {
    fn list(&mut self) -> Syntax {
        let mut list = self.sum();
        while self.skip(b',') {
            list = Syntax::Comma(list.into(), self.sum().into());
        }
        list
    }

    fn sum(&mut self) -> Syntax {
        self.chain([(b'+', Binary::Add), (b'-', Binary::Subtract)], Self::product)
    }

    fn product(&mut self) -> Syntax {
        self.chain([(b'*', Binary::Multiply), (b'/', Binary::Divide)], Self::power)
    }

    /// Operands that are grouped from the left.
    fn chain(&mut self, operators: [(u8, Binary); 2], operand: fn(&mut Self) -> Syntax) -> Syntax {
        let mut left = operand(self);
        while let Some(&(_, operation)) = operators.iter().find(|it| self.skip(it.0)) {
            left = Syntax::Infix(operation, left.into(), operand(self).into());
        }
        left
    }

    /// With any signs before it, which bind less tightly.
    fn power(&mut self) -> Syntax {
        if self.skip(b'+') {
            return self.power();
        }
        if self.skip(b'-') {
            return Syntax::Minus(self.power().into());
        }
        let base = self.atom();
        if self.skip(b'^') {
            Syntax::Infix(Binary::Power, base.into(), self.power().into())
        } else {
            base
        }
    }

    fn atom(&mut self) -> Syntax {
        match self.0.next() {
            Some(Token::Name(value @ (Name::Z | Name::Constant(_)))) => Syntax::Leaf(value),
            Some(Token::Name(function)) => {
                Syntax::Call(Syntax::Leaf(function).into(), self.atom().into())
            }
            _opening => {
                let inside = self.list();
                self.skip(b')');
                Syntax::Parentheses(inside.into())
            }
        }
    }

    fn skip(&mut self, symbol: u8) -> bool {
        self.0.next_if(|token| matches!(token, Token::Symbol(next) if *next == symbol)).is_some()
    }
}
