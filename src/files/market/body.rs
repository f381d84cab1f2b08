//! The entries in one block of lines.

use super::header::{Header, is_blank_or_comment};
use crate::files::entries::Entries;
use crate::files::error::{Result, quoted, refuse};
use crate::files::lines::{Lines, words};
use crate::files::{Decimal, limits, number};

type Entry = (u32, u32, f64);

pub(super) struct Parser<'a> {
    pub header: &'a Header,
    pub decimal: Option<Decimal>,
}

impl Parser<'_> {
    /// Replaces `entries` by the at most `limit` entries of `text`, and counts its lines.
    /// The entries of an array get values only.
    pub fn parse(&self, text: &[u8], limit: usize, entries: &mut Entries) -> Result<usize> {
        entries.clear();
        let mut lines = Lines::new(text);
        loop {
            let (row, column, value) = if let Some((entry, rest)) = self.plain_entry(lines.rest) {
                lines = Lines { rest, number: lines.number + 1 };
                entry
            } else {
                match lines.next() {
                    None => return Ok(lines.number),
                    Some((_, line)) if is_blank_or_comment(line) => continue,
                    Some((number, line)) => self.entry(line).map_err(|fault| fault.at(number))?,
                }
            };
            if entries.len() == limit {
                return self.excess().map_err(|fault| fault.at(lines.number));
            }
            if self.header.is_array {
                limits::push(&mut entries.values, value)?;
            } else {
                entries.push(row, column, value)?;
            }
        }
    }

    fn excess(&self) -> Result<usize> {
        refuse!("there are more entries than the {} that the size line gives", self.header.entries)
    }

    /// The fast path, for a valid line as programs write it. Also returns the text after it.
    #[inline(always)]
    fn plain_entry<'t>(&self, mut text: &'t [u8]) -> Option<(Entry, &'t [u8])> {
        let header = self.header;
        let (mut row, mut column, mut value) = (0, 0, 1.0_f64);
        if !header.is_array {
            row = take_index(&mut text, header.shape.0)?;
            if !header.is_vector {
                column = take_index(&mut text, header.shape.1)?;
            }
        }
        if !header.is_pattern {
            text = skip_spaces(text);
            let length;
            (value, length) = fast_float2::parse_partial(text).ok()?;
            text = &text[length..];
        }
        let ([b'\r', b'\n', rest @ ..] | [b'\n' | b'\r', rest @ ..]) = skip_spaces(text) else {
            return None;
        };
        (!value.is_nan()).then_some(((row, column, value), rest))
    }

    #[cold]
    fn entry(&self, line: &[u8]) -> Result<Entry> {
        let header = self.header;
        let mut words = words(line);
        let mut next = |what: &str| match words.next() {
            Some(word) => Ok(word),
            None => refuse!("the line is truncated: its {what} is missing"),
        };
        let (mut row, mut column, mut value) = (0, 0, 1.0);
        if !header.is_array {
            row = index(next("row")?, "row", header.shape.0)?;
            if !header.is_vector {
                column = index(next("column")?, "column", header.shape.1)?;
            }
        }
        if !header.is_pattern {
            let word = next("value")?;
            let decimal = self.decimal.filter(|_| word.contains(&b','));
            value = number::parse(word, decimal.unwrap_or(Decimal::Point))?;
        }
        if let Some(word) = words.next().filter(|word| !word.starts_with(b"%")) {
            refuse!("{} follows the entry, which the banner does not provide for", quoted(word));
        }
        Ok((row, column, value))
    }
}

#[inline(always)]
fn skip_spaces(mut text: &[u8]) -> &[u8] {
    while let [b' ' | b'\t', rest @ ..] = text {
        text = rest;
    }
    text
}

/// Takes an index from 1 to `size` that white space follows, and counts it from 0.
#[inline(always)]
fn take_index(text: &mut &[u8], size: usize) -> Option<u32> {
    const BYTES: u64 = u64::MAX / 0xff;
    let start = skip_spaces(text);
    // Eight characters at once: find the first that is no digit, then add up digits in pairs.
    let digits = u64::from_le_bytes(*start.first_chunk()?) ^ (BYTES * u64::from(b'0'));
    let others = (digits.wrapping_add(BYTES * 0x76) | digits) & (BYTES * 0x80);
    let mut length = others.trailing_zeros() as usize / 8;
    let mut index = digits.checked_shl(64 - 8 * length as u32)?;
    index = index.wrapping_mul(10).wrapping_add(index >> 8) & 0x00ff_00ff_00ff_00ff;
    index = index.wrapping_mul(100).wrapping_add(index >> 16) & 0x0000_ffff_0000_ffff;
    index = index.wrapping_mul(10_000).wrapping_add(index >> 32) & 0xffff_ffff;
    while let digit @ b'0'..=b'9' = *start.get(length)? {
        index = index.checked_mul(10)?.checked_add(u64::from(digit - b'0'))?;
        length += 1;
    }
    *text = &start[length..];
    let is_valid = text[0].is_ascii_whitespace() && (1..=size as u64).contains(&index);
    is_valid.then(|| index as u32 - 1)
}

fn index(word: &[u8], what: &str, size: usize) -> Result<u32> {
    let Some(index) = number::value(word, Decimal::Point).filter(|it| it.fract() == 0.0) else {
        refuse!("the {what} index {} is not a whole number", quoted(word));
    };
    if index == 0.0 {
        refuse!("the {what} index is 0, but Matrix Market counts from 1; is the file 0-based?");
    }
    if !(1.0..=size as f64).contains(&index) {
        refuse!("the {what} index {} is outside 1 to {size}", quoted(word));
    }
    Ok(index as u32 - 1)
}
