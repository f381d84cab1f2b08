//! Checks a text token by token, so that a message can point at the mistake, and respells it for
//! the parser.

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

/// The tokens between spaces. Names stand in braces, `@` joins a function to its arguments, `#`
/// marks each parenthesis and `;` replaces the comma.
pub(super) fn respell(text: &str) -> Result<String> {
    let (mut respelled, mut rest) = (String::new(), text.trim_start());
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
        let (spelling, next) = match (expected, token) {
            (Expected::Operand | Expected::Arguments, "(") if depth == MAX_DEPTH => {
                return Err(mistake(&format!("nests deeper than the limit of {MAX_DEPTH}")));
            }
            (Expected::Operand | Expected::Arguments, "(") => {
                depth += 1;
                ("# (".into(), Expected::Operand)
            }
            (Expected::Arguments, _) => return Err(mistake("follows a function, which needs `(`")),
            (Expected::Operator, ")") => {
                depth = depth.checked_sub(1).ok_or_else(|| mistake("closes no `(`"))?;
                (")".into(), Expected::Operator)
            }
            (_, "+" | "-") | (Expected::Operator, "*" | "/" | "^") => {
                (token.into(), Expected::Operand)
            }
            (_, "−") => ("-".into(), Expected::Operand),
            (Expected::Operator, "**") => ("^".into(), Expected::Operand),
            (Expected::Operator, ",") => (";".into(), Expected::Operand),
            (Expected::Operator, _) => {
                return Err(mistake("stands where one of the operators + - * / ^ must"));
            }
            _ if token.starts_with(char::is_alphabetic) => match Name::find(token)? {
                Name::Z | Name::Constant(_) => (format!("{{{token}}}"), Expected::Operator),
                Name::Unary(_) | Name::Binary(_) => (format!("{{{token}}} @"), Expected::Arguments),
            },
            _ if token.parse::<f64>().is_ok() => (format!("{{{token}}}"), Expected::Operator),
            _ => return Err(mistake("stands where a number, z or a function must")),
        };
        respelled.push_str(&spelling);
        respelled.push(' ');
        (expected, rest) = (next, after.trim_start());
    }
    if !rest.is_empty() {
        Err(invalid(format!(
            "it is longer than the limit of {MAX_TOKENS} numbers, names and symbols"
        )))
    } else if respelled.is_empty() {
        Err(invalid("the expression is empty"))
    } else if expected != Expected::Operator {
        Err(invalid("the expression ends too early"))
    } else if depth > 0 {
        Err(invalid("a `(` is never closed"))
    } else {
        Ok(respelled)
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
