//! The lines of a table, and the cells of a line.

use crate::files::Decimal;
use crate::files::lines::{Lines, is_any_of, trim};

/// What programs write for a value that they lack. Such a cell is neither a title nor a comment.
const MISSING: &[&str] = &["NA", "N/A", "null", "none", "missing", "true", "false", "?"];

/// The numbered lines that hold something, without separators at their ends.
pub(super) fn content_lines(text: &[u8]) -> impl Iterator<Item = (usize, &[u8])> + Clone {
    Lines::new(text).filter_map(|(number, mut line)| {
        while let [rest @ .., b',' | b';' | b'|'] = line {
            line = trim(rest);
        }
        let is_comment = matches!(line, [b'#' | b'%' | b'!', ..] | [b'/', b'/', ..]);
        (!line.is_empty() && (!is_comment || is_spreadsheet_error(line))).then_some((number, line))
    })
}

/// Whether the text starts like `#N/A`, `#DIV/0!` or `#NAME?`, in any language.
fn is_spreadsheet_error(text: &[u8]) -> bool {
    let Some(name) = text.strip_prefix(b"#") else { return false };
    let is_name = |byte: &&u8| matches!(byte, b'A'..=b'Z' | b'/' | b'0');
    match name.split_at(name.iter().take_while(is_name).count()) {
        ([], _) => false,
        (b"N/A" | b"NV" | b"N/D" | b"N/B", _) => true,
        (_, rest) => matches!(rest, [b'!' | b'?', ..]),
    }
}

/// Whether a cell is a word, and not a number, a mistyped number or a missing value.
pub(super) fn is_word(cell: &[u8]) -> bool {
    let start = String::from_utf8_lossy(&cell[..cell.len().min(64)]);
    let Some(first) = start.chars().find(|character| character.is_alphanumeric()) else {
        return false;
    };
    let name = start.trim_start_matches(['+', '-', '−']).as_bytes();
    !(first.is_numeric()
        || is_any_of(name, &["inf", "infinity", "nan"])
        || is_any_of(name, MISSING)
        || is_spreadsheet_error(cell))
}

#[derive(Clone, Copy, PartialEq)]
pub(super) enum Separator {
    Character(u8),
    /// Any run of spaces and tabs.
    Space,
}

impl Separator {
    /// The separator of `text`, one of whose lines of numbers is `sample`.
    pub fn find(text: &[u8], sample: &[u8], decimal: Decimal) -> Self {
        // Decimal commas can stand between separating commas only inside quotes.
        let may_be_comma = || {
            decimal == Decimal::Point
                || [b"\",", b",\""].iter().any(|mark| memchr::memmem::find(text, *mark).is_some())
        };
        let splits = |character| Self::Character(character).cells(sample).nth(1).is_some();
        (b";|,".iter().copied())
            .find(|&character| splits(character) && (character != b',' || may_be_comma()))
            .map_or(Self::Space, Self::Character)
    }

    /// The cells of a line, without their quotes and padding.
    pub fn cells(self, line: &[u8]) -> impl Iterator<Item = &[u8]> {
        let mut is_quoted = false;
        line.split(move |&byte| {
            is_quoted ^= byte == b'"';
            !is_quoted
                && match self {
                    Self::Character(character) => byte == character,
                    Self::Space => byte.is_ascii_whitespace(),
                }
        })
        .filter(move |cell| self != Self::Space || !cell.is_empty())
        .map(|cell| match trim(cell) {
            [b'"', inner @ .., b'"'] => trim(inner),
            cell => cell,
        })
    }
}
