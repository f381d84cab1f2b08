//! Checks a text token by token, so that a message can point at the mistake.

use std::f64::consts::{E, PI};

use super::operation::{Binary, Unary};
use crate::error::{Error, Result, look_up};

const MAX_TOKENS: usize = 1000;
const MAX_TOKEN_BYTES: usize = 100;
const MAX_DEPTH: usize = 64;

#[derive(Clone, Copy, Debug)]
pub(super) enum Name {
    Z,
    Constant(f64),
    Unary(Unary),
    Binary(Binary),
}

impl Name {
    pub fn find(name: &str) -> Result<Self> {
        let values = [("z", Self::Z), ("pi", Self::Constant(PI)), ("e", Self::Constant(E))];
        let unary = Unary::NAMED.iter().map(|&(name, function)| (name, Self::Unary(function)));
        let binary = Binary::NAMED.iter().map(|&(name, function)| (name, Self::Binary(function)));
        look_up("phi", name, &values.into_iter().chain(unary).chain(binary).collect::<Vec<_>>())
    }
}

#[derive(Clone, Copy, PartialEq)]
enum Expected {
    Operand,
    Operator,
    Arguments,
}

pub(super) enum Token {
    Name(Name),
    /// One of `+ - * / ^ , ( )`.
    Symbol(u8),
}

/// The tokens of a text that is a whole expression.
pub(super) fn split(text: &str) -> Result<Vec<Token>> {
    let (mut tokens, mut rest) = (Vec::new(), text.trim_start());
    let (mut expected, mut depth) = (Expected::Operand, 0);
    for _ in 0..MAX_TOKENS {
        if rest.is_empty() {
            break;
        }
        let (token, after) = rest.split_at(token_length(rest));
        let mistake = |what: &str| {
            let position = text[..text.len() - rest.len()].chars().count() + 1;
            invalid(format!("`{token:.MAX_TOKEN_BYTES$}` at character {position} {what}"))
        };
        if token.len() > MAX_TOKEN_BYTES {
            return Err(mistake("is too long"));
        }
        let (found, next) = match (expected, token) {
            (Expected::Operand | Expected::Arguments, "(") if depth == MAX_DEPTH => {
                return Err(mistake(&format!("nests deeper than the limit of {MAX_DEPTH}")));
            }
            (Expected::Operand | Expected::Arguments, "(") => {
                depth += 1;
                (Token::Symbol(b'('), Expected::Operand)
            }
            (Expected::Arguments, _) => return Err(mistake("follows a function, which needs `(`")),
            (Expected::Operator, ")") => {
                depth = depth.checked_sub(1).ok_or_else(|| mistake("closes no `(`"))?;
                (Token::Symbol(b')'), Expected::Operator)
            }
            (_, "+" | "-") | (Expected::Operator, "*" | "/" | "^") => {
                (Token::Symbol(token.as_bytes()[0]), Expected::Operand)
            }
            (_, "−") => (Token::Symbol(b'-'), Expected::Operand),
            (Expected::Operator, "**") => (Token::Symbol(b'^'), Expected::Operand),
            (Expected::Operator, ",") => (Token::Symbol(b','), Expected::Operand),
            (Expected::Operator, _) => {
                return Err(mistake("stands where one of the operators + - * / ^ must"));
            }
            _ if token.starts_with(char::is_alphabetic) => match Name::find(token)? {
                value @ (Name::Z | Name::Constant(_)) => (Token::Name(value), Expected::Operator),
                function => (Token::Name(function), Expected::Arguments),
            },
            _ => match token.parse() {
                Ok(number) => (Token::Name(Name::Constant(number)), Expected::Operator),
                Err(_) => return Err(mistake("stands where a number, z or a function must")),
            },
        };
        tokens.push(found);
        (expected, rest) = (next, after.trim_start());
    }
    if !rest.is_empty() {
        Err(invalid(format!(
            "it is longer than the limit of {MAX_TOKENS} numbers, names and symbols"
        )))
    } else if tokens.is_empty() {
        Err(invalid("the expression is empty"))
    } else if expected != Expected::Operator {
        Err(invalid("the expression ends too early"))
    } else if depth > 0 {
        Err(invalid("a `(` is never closed"))
    } else {
        Ok(tokens)
    }
}

fn token_length(text: &str) -> usize {
    let run_from = |start: usize, belongs: fn(char) -> bool| {
        text.len() - text[start..].trim_start_matches(belongs).len()
    };
    match text.chars().next() {
        Some('0'..='9' | '.') => {
            let mantissa = run_from(0, |it| it.is_ascii_digit() || it == '.');
            match text.as_bytes()[mantissa..] {
                [b'e' | b'E', b'0'..=b'9', ..] | [b'e' | b'E', b'+' | b'-', b'0'..=b'9', ..] => {
                    run_from(mantissa + 2, |it| it.is_ascii_digit())
                }
                _ => mantissa,
            }
        }
        Some(first) if first.is_alphabetic() => run_from(0, char::is_alphanumeric),
        Some('*') if text.starts_with("**") => 2,
        first => first.map_or(0, char::len_utf8),
    }
}

pub(super) fn invalid(reason: impl Into<String>) -> Error {
    Error::parameter("phi", reason)
}
