//! A table as a rectangle of numbers under an optional header.

use super::cells::{Separator, content_lines, is_word};
use super::remarks;
use crate::files::error::{Fault, Result, quoted, refuse};
use crate::files::lines::Lines;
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
    pub has_remarks: bool,
}

/// How a line falls into numbers.
#[derive(Clone, Copy)]
struct Layout<'a> {
    separator: Separator,
    /// The empty columns that a spreadsheet saves to the left of a table.
    margin: usize,
    decimal: Decimal,
    /// Whether each column is one of remarks.
    remarks: &'a [bool],
}

impl Layout<'_> {
    fn indent(self, line: &[u8]) -> usize {
        self.separator.cells(line).take(self.margin).take_while(|cell| cell.is_empty()).count()
    }

    fn cells(self, line: &[u8]) -> impl Iterator<Item = &[u8]> {
        let cells = self.separator.cells(line).enumerate().skip(self.indent(line));
        cells.filter(move |(column, _)| self.remarks.get(*column) != Some(&true)).map(|it| it.1)
    }
}

impl<'a> Grid<'a> {
    /// If it `may_wrap`, lines of several numbers that end in a shorter one are one column.
    pub fn parse(text: &'a [u8], decimal: Decimal, may_wrap: bool) -> Result<Self> {
        let mut grid = Self {
            text,
            width: 0,
            values: Vec::new(),
            names: Vec::new(),
            skipped: 0,
            doubt: None,
            has_remarks: false,
        };
        // Whatever stands above the numbers, the last line must be one of them.
        let Some((last_number, last)) = content_lines(text).last() else {
            return Err(grid.fault(0, "the file holds no numbers"));
        };
        let (separator, remarks) = remarks::find(text, decimal)
            .unwrap_or_else(|| (Separator::find(text, last, decimal), Vec::new()));
        let is_margin = |(column, cell): &(usize, &[u8])| {
            cell.is_empty() && remarks.get(*column) != Some(&true)
        };
        let margin = separator.cells(last).enumerate().take_while(is_margin).count();
        let layout = Layout { separator, margin, decimal, remarks: &remarks };
        grid.has_remarks = !remarks.is_empty();
        let last_width = layout.cells(last).count();
        grid.read_headings(layout, last_number, last_width);

        let mut has_clear_comma = separator == Separator::Character(b';');
        for (number, line) in content_lines(text).skip(grid.skipped) {
            let width = grid.push_row(layout, line).map_err(|fault| fault.at(number))?;
            let may_end_early = may_wrap && number == last_number && separator == Separator::Space;
            grid.settle_width((number, width), last_width, may_end_early)?;
            if decimal == Decimal::Comma && !has_clear_comma {
                for cell in layout.cells(line).filter(|cell| cell.contains(&b',')) {
                    has_clear_comma |= !number::may_group_thousands(cell);
                    grid.doubt.get_or_insert_with(|| ambiguous_comma(cell).at(number));
                }
            }
        }
        grid.doubt.take_if(|_| has_clear_comma);
        if grid.is_bare_index(last_number) {
            return Err(grid.fault(0, "the values beside the index column are missing"));
        }
        Ok(grid)
    }

    fn read_headings(&mut self, layout: Layout<'_>, last_number: usize, width: usize) {
        let lines = content_lines(self.text).take_while(|&(number, _)| number < last_number);
        for (position, (_, line)) in lines.enumerate() {
            let cells = || layout.cells(line);
            // A lone `""` is a blank line if a heading follows, and otherwise a missing value.
            if cells().all(<[u8]>::is_empty) {
                continue;
            }
            if !is_heading(cells, width, layout.decimal) {
                break;
            }
            let is_header = cells().count() == width;
            self.names = cells().take(if is_header { NAMES_KEPT } else { 0 }).collect();
            self.skipped = position + 1;
        }
    }

    fn push_row(&mut self, layout: Layout<'_>, line: &[u8]) -> Result<usize> {
        let start = self.values.len();
        for cell in layout.cells(line) {
            limits::push(&mut self.values, number::parse(cell, layout.decimal)?)?;
        }
        let width = self.values.len() - start;
        if width == 0 {
            refuse!("a value is missing");
        } else if layout.indent(line) != layout.margin {
            refuse!("this line starts in another column than the last line");
        }
        Ok(width)
    }

    /// Follows the row on the line with this number.
    fn settle_width(
        &mut self,
        (number, width): (usize, usize),
        last_width: usize,
        may_end_early: bool,
    ) -> Result<()> {
        let (known, earlier) = (self.width, self.values.len() - width);
        if earlier == 0 || width == known {
            self.width = width;
        } else if may_end_early && width < known && !(known == 2 && self.first_column_counts()) {
            self.width = 1;
        } else if earlier == known && known < width && width == last_width {
            let reason = format!(
                "a value is missing: this line has {known} numbers, but the next has {width}"
            );
            return Err(self.fault(0, reason));
        } else {
            let reason =
                format!("this line has {width} numbers, but the lines before it have {known}");
            return Err(Fault::new(reason).at(number));
        }
        Ok(())
    }

    /// Whether the only column counts the rows, and is followed by an empty one with a name.
    fn is_bare_index(&self, last_number: usize) -> bool {
        let header = content_lines(self.text).take(self.skipped).last().unwrap_or_default().1;
        let last = || Lines::new(self.text).nth(last_number - 1).and_then(|(_, line)| line.last());
        self.width == 1
            && counts(self.column(0))
            && last().is_some_and(|end| b",;".contains(end) && header.contains(end))
    }

    pub fn height(&self) -> usize {
        self.values.len() / self.width
    }

    pub fn column(&self, column: usize) -> impl Iterator<Item = f64> + '_ {
        self.values.iter().copied().skip(column).step_by(self.width)
    }

    /// Places a fault on the line of a row.
    pub fn fault(&self, row: usize, reason: impl Into<String>) -> Fault {
        let line = content_lines(self.text).nth(self.skipped + row);
        Fault::new(reason).at(line.map_or(1, |(number, _)| number))
    }

    /// Whether the header marks the first column as an index, as those of data frames do.
    pub fn has_empty_corner(&self) -> bool {
        self.names.first().is_some_and(|name| name.is_empty())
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
    width: usize,
    decimal: Decimal,
) -> bool {
    let numbers = || cells().filter_map(|cell| number::value(cell, decimal));
    let starts_with_word = cells().find(|cell| !cell.is_empty()).is_some_and(is_word);
    // Data frames leave the corner above their index empty, and may number their columns.
    let has_empty_corner = cells().next().is_some_and(<[u8]>::is_empty);
    let has_several_words = || cells().filter(|cell| is_word(cell)).nth(1).is_some();
    let is_as_wide = cells().count() == width;
    // Above a single column, `about 1.5` is a value with a remark, though `Table 1` is a title.
    let is_remark = width == 1 && cells().count() == 2 && numbers().any(|it| it.fract() != 0.0);
    if starts_with_word && !is_remark {
        !is_as_wide || numbers().next().is_none() || counts(numbers()) || has_several_words()
    } else {
        has_empty_corner && counts(numbers()) || has_several_words() && !is_as_wide
    }
}

pub(super) fn ambiguous_comma(text: &[u8]) -> Fault {
    Fault::new(format!(
        "{} is ambiguous: pass --decimal comma if its comma is a decimal mark, or --decimal point \
         if it separates two numbers; save thousands without a separator",
        quoted(text)
    ))
}
