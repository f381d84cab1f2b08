//! Text as blocks of whole lines, which may end in LF, CRLF or CR.

use std::io::Read;

use super::error::{Result, refuse};
use super::limits::{self, MAX_LINE_BYTES};
use super::source::Reader;

/// Small enough to stay in the L2 cache while it is parsed.
const BLOCK_BYTES: usize = 256 << 10;

pub(super) struct Blocks {
    reader: Reader,
    /// The start of a line whose end has not been read yet.
    unfinished: Vec<u8>,
}

impl Blocks {
    pub fn new(reader: Reader) -> Self {
        Self { reader, unfinished: Vec::new() }
    }

    /// Appends some whole lines to `text`, and tells whether there were any left.
    pub fn append_to(&mut self, text: &mut Vec<u8>) -> Result<bool> {
        let start = text.len();
        limits::extend(text, &self.unfinished)?;
        self.unfinished.clear();
        loop {
            let searched = text.len();
            if searched - start > MAX_LINE_BYTES {
                refuse!("a line is longer than the limit of {MAX_LINE_BYTES} bytes");
            }
            limits::reserve(text, BLOCK_BYTES)?;
            if self.reader.by_ref().take(BLOCK_BYTES as u64).read_to_end(text)? < BLOCK_BYTES {
                return Ok(text.len() > start);
            }
            // A CR at the very end may be the first half of a CRLF.
            let fresh = &text[searched..];
            let fresh = fresh.strip_suffix(b"\r").unwrap_or(fresh);
            if let Some(end) = memchr::memrchr2(b'\n', b'\r', fresh) {
                self.unfinished.extend(text.drain(searched + end + 1..));
                return Ok(true);
            }
        }
    }
}

/// The lines of a text, without their surrounding white space.
#[derive(Clone)]
pub(super) struct Lines<'a> {
    pub rest: &'a [u8],
    /// The number of the line last returned.
    pub number: usize,
}

impl<'a> Lines<'a> {
    pub fn new(text: &'a [u8]) -> Self {
        Self { rest: text, number: 0 }
    }

    pub fn next_untrimmed(&mut self) -> Option<&'a [u8]> {
        if self.rest.is_empty() {
            return None;
        }
        let end = memchr::memchr2(b'\n', b'\r', self.rest).unwrap_or(self.rest.len());
        let (line, rest) = self.rest.split_at(end);
        self.rest = match rest {
            [b'\r', b'\n', rest @ ..] | [_, rest @ ..] | rest => rest,
        };
        self.number += 1;
        Some(line)
    }
}

impl<'a> Iterator for Lines<'a> {
    type Item = (usize, &'a [u8]);

    fn next(&mut self) -> Option<Self::Item> {
        self.next_untrimmed().map(|line| (self.number, trim(line)))
    }
}

/// Also removes no-break spaces, stray byte-order marks and the end-of-file mark of DOS.
pub(super) fn trim(mut text: &[u8]) -> &[u8] {
    loop {
        text = match text.trim_ascii() {
            [0xc2, 0xa0, rest @ ..] | [rest @ .., 0xc2, 0xa0] => rest,
            [0xef, 0xbb, 0xbf, rest @ ..] | [rest @ .., 0x1a] => rest,
            trimmed => return trimmed,
        };
    }
}

pub(super) fn words(line: &[u8]) -> impl Iterator<Item = &[u8]> + Clone {
    line.split(u8::is_ascii_whitespace).filter(|word| !word.is_empty())
}

pub(super) fn is_any_of(word: &[u8], names: &[&str]) -> bool {
    names.iter().any(|name| word.eq_ignore_ascii_case(name.as_bytes()))
}
