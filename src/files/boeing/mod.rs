//! The Harwell-Boeing and Rutherford-Boeing formats: compressed columns on Fortran's cards.

mod format;

use super::choices::Wanted;
use super::contents::{Contents, Dense};
use super::entries::Entries;
use super::error::{Fault, Result, refuse};
use super::limits;
use super::lines::{Lines, words};
use super::number::whole;
use format::Format;

/// The line that gives the type and the sizes.
const TYPE_LINE: usize = 3;

/// Whether the text has a type such as `RUA` on its third line, and a format on its fourth.
pub(super) fn is_recognised(text: &[u8]) -> bool {
    let mut lines = Lines::new(text).skip(TYPE_LINE - 1).map(|(_, line)| line);
    let kind = lines.next().and_then(|line| line.get(..4)).map(<[u8]>::to_ascii_uppercase);
    let is_type = matches!(
        kind.as_deref(),
        Some([
            b'R' | b'C' | b'P' | b'I' | b'Q',
            b'S' | b'U' | b'H' | b'Z' | b'R',
            b'A' | b'E',
            b' ' | b'\t'
        ])
    );
    is_type && lines.next().is_some_and(|line| line.starts_with(b"("))
}

struct Header {
    /// The letters for the values and for the symmetry.
    kind: [u8; 2],
    shape: (usize, usize),
    count: usize,
    /// Of the offsets, the rows, the values and the right-hand sides.
    formats: Vec<Format>,
    has_full_right_side: bool,
}

/// A vector is the file's right-hand side, if it has just one.
pub(super) fn read(text: &[u8], wanted: Wanted) -> Result<Contents> {
    let mut lines = Lines::new(text);
    let header = Header::read(&mut lines).map_err(|fault| fault.at(lines.number))?;
    let Header { kind: [field, symmetry], shape, count, .. } = header;
    let from_one = |number: f64| match whole(number)? {
        0 => refuse!("0 is not an index, since those count from 1"),
        index => Ok(index - 1),
    };
    let offsets = header.format(0)?.read(&mut lines, shape.1 + 1, from_one)?;
    let offsets_end = lines.number;
    let rows = header
        .format(1)?
        .read(&mut lines, count, |row| limits::check_index(from_one(row)?, shape.0))?;
    let columns =
        Entries::lines(&offsets, shape.1, count).map_err(|fault| fault.at(offsets_end))?;
    let values = match field {
        b'P' => limits::collect((0..count).map(|_| Ok(1.0)))?,
        _ => header.format(2)?.read(&mut lines, count, Ok)?,
    };
    if matches!(wanted, Wanted::Vector) && header.has_full_right_side {
        let values =
            header.format(header.formats.len().max(3) - 1)?.read(&mut lines, shape.0, Ok)?;
        return Ok(Contents::Dense(Dense { shape: (shape.0, 1), by_columns: true, values }));
    }
    let mut entries = Entries::checked(shape, rows, columns, values)?;
    if !b"UR".contains(&symmetry) {
        mirror(&mut entries, if symmetry == b'Z' { -1.0 } else { 1.0 })
            .map_err(|fault| fault.at(TYPE_LINE))?;
    }
    Ok(Contents::Sparse(entries))
}

impl Header {
    fn read(lines: &mut Lines<'_>) -> Result<Self> {
        let mut next = || lines.next().map_or(&[][..], |(_, line)| line);
        let (_title, cards, line) = (next(), integers(next()), next());
        let (kind, sizes) = line.split_at(line.len().min(3));
        let (kind, (rows, columns, count)) =
            match (&kind.to_ascii_uppercase()[..], &integers(sizes)[..]) {
                ([b'C', ..], _) => {
                    refuse!("the matrix is complex, and only a real one can be used")
                }
                ([b'Q', ..], _) => {
                    refuse!("the file has a pattern whose values are in another file")
                }
                ([.., b'E'], _) => refuse!("the matrix is stored by elements; save it assembled"),
                (&[field, symmetry, _], &[rows, columns, count, ..]) => {
                    ([field, symmetry], (rows, columns, count))
                }
                _ => {
                    refuse!("the type must be followed by the numbers of rows, columns and entries")
                }
            };
        let (shape, count) = (limits::check_shape(rows, columns)?, limits::check_entries(count)?);
        let formats = groups(next()).map(Format::parse).collect::<Result<_>>()?;
        let has_right_sides = cards.get(4).is_some_and(|&cards| cards > 0);
        let has_full_right_side = has_right_sides
            && matches!(next(), [b'F' | b'f', rest @ ..] if integers(rest).first() == Some(&1));
        Ok(Self { kind, shape, count, formats, has_full_right_side })
    }

    fn format(&self, position: usize) -> Result<Format> {
        self.formats
            .get(position)
            .copied()
            .ok_or_else(|| Fault::new("a format is missing").at(TYPE_LINE + 1))
    }
}

fn integers(line: &[u8]) -> Vec<u64> {
    const MOST: usize = 5;
    words(line).filter_map(|word| str::from_utf8(word).ok()?.parse().ok()).take(MOST).collect()
}

/// The outermost pairs of parentheses.
fn groups(line: &[u8]) -> impl Iterator<Item = &[u8]> {
    const MOST: usize = 4;
    let mut depth = 0_isize;
    let closes = move |&byte: &u8| {
        depth += isize::from(byte == b'(') - isize::from(byte == b')');
        byte == b')' && depth == 0
    };
    line.split_inclusive(closes)
        .map(<[u8]>::trim_ascii)
        .filter(|it| it.starts_with(b"("))
        .take(MOST)
}

fn mirror(entries: &mut Entries, sign: f64) -> Result<()> {
    if entries.shape.0 != entries.shape.1 {
        refuse!("a symmetric matrix must be square");
    }
    if entries.iter().any(|it| it.0 < it.1) && entries.iter().any(|it| it.0 > it.1) {
        refuse!("a symmetric matrix stores one triangle, but this has entries in both");
    }
    for entry in 0..entries.len() {
        let (row, column) = (entries.rows[entry], entries.columns[entry]);
        if row != column {
            entries.push(column, row, sign * entries.values[entry])?;
        }
    }
    Ok(())
}
