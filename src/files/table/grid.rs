//! A table as a rectangle of numbers under an optional header.

use super::cells::{Separator, content_lines, is_word};
use crate::files::error::{Fault, Result, quoted, refuse};
use crate::files::{Decimal, limits, number};

/// No more of a header than this bears on how the table is read.
const NAMES_KEPT: usize = 4;

pub(super) struct Grid<'a> {
    pub text: &'a [u8],
    pub width: usize,
    /// The numbers, row by row.
    pub values: Vec<f64>,
    /// The first names of the header, if it has one for each column.
    pub names: Vec<&'a [u8]>,
    /// The lines of content before the first row.
    skipped: usize,
    /// Why to doubt the decimal commas, if every one of them might separate thousands.
    pub doubt: Option<Fault>,
}

impl<'a> Grid<'a> {
    pub fn parse(text: &'a [u8], decimal: Decimal) -> Result<Self> {
        let mut grid =
            Self { text, width: 0, values: Vec::new(), names: Vec::new(), skipped: 0, doubt: None };
        // Whatever stands above the numbers, the last line must be one of them.
        let Some((last_number, last)) = content_lines(text).last() else {
            return Ok(grid);
        };
        let separator = Separator::find(text, last, decimal);
        // A spreadsheet saves the empty columns to the left of a table.
        let margin = separator.cells(last).take_while(|cell| cell.is_empty()).count();
        let last_width = separator.cells(last).count() - margin;
        let mut has_clear_comma = separator == Separator::Character(b';');

        for (number, line) in content_lines(text) {
            let indent = separator.cells(line).take(margin).take_while(|it| it.is_empty()).count();
            let cells = || separator.cells(line).skip(indent);
            if grid.values.is_empty() && number < last_number {
                let is_as_wide = cells().count() == last_width;
                if is_heading(cells, is_as_wide, decimal) {
                    grid.names = cells().take(if is_as_wide { NAMES_KEPT } else { 0 }).collect();
                    grid.skipped += 1;
                    continue;
                }
            }
            let start = grid.values.len();
            for cell in cells() {
                let value = number::parse(cell, decimal).map_err(|fault| fault.at(number))?;
                limits::push(&mut grid.values, value)?;
                if decimal == Decimal::Comma && !has_clear_comma && cell.contains(&b',') {
                    has_clear_comma = !number::may_group_thousands(cell);
                    grid.doubt.get_or_insert_with(|| thousands_doubt(cell).at(number));
                }
            }
            grid.check_width(start, indent == margin).map_err(|fault| fault.at(number))?;
        }
        grid.doubt.take_if(|_| has_clear_comma);
        Ok(grid)
    }

    fn check_width(&mut self, row_start: usize, is_aligned: bool) -> Result<()> {
        let width = self.values.len() - row_start;
        if width == 0 {
            refuse!("a value is missing");
        } else if row_start == 0 {
            self.width = width;
        } else if width != self.width {
            refuse!("this line has {width} numbers, but the lines before it have {}", self.width);
        }
        if !is_aligned {
            refuse!("this line starts in another column than the last line");
        }
        Ok(())
    }

    pub fn height(&self) -> usize {
        self.values.len().checked_div(self.width).unwrap_or(0)
    }

    pub fn column(&self, column: usize) -> impl Iterator<Item = f64> + '_ {
        self.values.iter().copied().skip(column).step_by(self.width.max(1))
    }

    /// Places a fault on the line of a row.
    pub fn fault(&self, row: usize, reason: impl Into<String>) -> Fault {
        let line = content_lines(self.text).nth(self.skipped + row);
        Fault::new(reason).at(line.map_or(1, |(number, _)| number))
    }

    pub fn first_column_counts(&self) -> bool {
        self.width > 1 && counts(self.column(0))
    }

    pub fn first_row_counts(&self) -> bool {
        self.height() > 1
            && self.names.is_empty()
            && counts(self.values[..self.width].iter().copied())
    }

    pub fn remove_first_column(&mut self) {
        let mut columns = (0..self.width).cycle();
        self.values.retain(|_| columns.next() != Some(0));
        self.names.drain(..self.names.len().min(1));
        self.width -= 1;
    }

    pub fn remove_first_row(&mut self) {
        self.values.drain(..self.width);
        self.skipped += 1;
    }
}

/// Whether the numbers count up from 0 or 1.
fn counts(mut numbers: impl Iterator<Item = f64>) -> bool {
    let first = numbers.next().filter(|&first| first == 0.0 || first == 1.0);
    first.is_some_and(|first| numbers.zip(1_u64..).all(|(it, step)| it == first + step as f64))
}

/// Tells a title or a header from a first row with a mistake in it, which must not be dropped.
fn is_heading<'a, I: Iterator<Item = &'a [u8]>>(
    cells: impl Fn() -> I,
    is_as_wide: bool,
    decimal: Decimal,
) -> bool {
    let numbers = || cells().filter_map(|cell| number::value(cell, decimal));
    let starts_with_word = cells().find(|cell| !cell.is_empty()).is_some_and(is_word);
    // Data frames leave the corner above their index empty, and may number their columns.
    let has_empty_corner = cells().next().is_some_and(<[u8]>::is_empty);
    let has_several_words = || cells().filter(|cell| is_word(cell)).nth(1).is_some();
    if starts_with_word {
        !is_as_wide || numbers().next().is_none() || counts(numbers()) || has_several_words()
    } else {
        has_empty_corner && counts(numbers()) || has_several_words() && !is_as_wide
    }
}

fn thousands_doubt(cell: &[u8]) -> Fault {
    Fault::new(format!(
        "{} is ambiguous: pass --decimal comma if its comma is a decimal mark, or --decimal point \
         if it separates two numbers; save thousands without a separator",
        quoted(cell)
    ))
}
