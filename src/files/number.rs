//! Numbers as C, Fortran, MATLAB and spreadsheets spell them.

use super::Decimal;
use super::error::{Result, quoted, refuse};

/// No double needs more digits than this.
const LONGEST: usize = 1100;

/// A number, which may be infinite but not NaN.
pub(super) fn parse(text: &[u8], decimal: Decimal) -> Result<f64> {
    match value(text, decimal) {
        Some(value) if value.is_nan() => refuse!("the value is NaN, which cannot be used"),
        Some(value) => Ok(value),
        None if text.is_empty() => refuse!("a value is missing"),
        None if value(text, Decimal::Comma).is_some() => refuse!(
            "{} is not a number; if its comma is a decimal mark, pass --decimal comma",
            quoted(text)
        ),
        None if value(text, Decimal::Point).is_some() => {
            refuse!("{} has a point, but the decimal mark is the comma", quoted(text))
        }
        None if has_both_marks(text) => {
            refuse!("{} is not a number; save it without thousands separators", quoted(text))
        }
        None => refuse!("{} is not a number", quoted(text)),
    }
}

pub(super) fn value(text: &[u8], decimal: Decimal) -> Option<f64> {
    if decimal == Decimal::Comma && text.contains(&b'.') {
        return None;
    }
    fast_float2::parse(text).ok().or_else(|| respelled(text, decimal))
}

fn respelled(text: &[u8], decimal: Decimal) -> Option<f64> {
    let text = str::from_utf8(text).ok().filter(|text| text.len() <= LONGEST)?;
    let mut plain = String::with_capacity(text.len() + 1);
    for character in text.chars() {
        match character {
            'd' | 'D' => plain.push('e'),
            '−' => plain.push('-'),
            '∞' => plain.push_str("inf"),
            ',' if decimal == Decimal::Comma => plain.push('.'),
            _ => plain.push(character),
        }
    }
    // Fortran drops the letter from an exponent of three digits: 0.1-100.
    if let [mantissa @ .., b'0'..=b'9', b'+' | b'-', b'1'..=b'3', b'0'..=b'9', b'0'..=b'9'] =
        plain.as_bytes()
        && mantissa.contains(&b'.')
    {
        plain.insert(plain.len() - 4, 'e');
    }
    fast_float2::parse(plain).ok()
}

/// As in `1,234.5` or `1.234,5`.
fn has_both_marks(text: &[u8]) -> bool {
    let mut groups = text.split(|byte| b",.".contains(byte));
    text.contains(&b',') && text.contains(&b'.') && groups.nth(1).is_some_and(|it| it.len() == 3)
}

/// Whether the comma may just as well separate thousands, as in `1,234`.
pub(super) fn may_group_thousands(text: &[u8]) -> bool {
    let digits = text.strip_prefix(b"-").or(text.strip_prefix(b"+")).unwrap_or(text);
    matches!(digits, [b'1'..=b'9', more @ .., b',', a, b, c]
        if more.len() <= 2 && more.iter().chain([a, b, c]).all(u8::is_ascii_digit))
}

pub(super) fn not_nan(value: f64) -> Result<f64> {
    if value.is_nan() {
        refuse!("the array holds NaN, which cannot be used");
    }
    Ok(value)
}

pub(super) fn whole(value: f64) -> Result<u64> {
    if value as u64 as f64 != value {
        refuse!("{value} is neither a size nor an index");
    }
    Ok(value as u64)
}
