//! Tables of text, as MATLAB, NumPy, data frames and spreadsheets write them.
//!
//! A comma may separate numbers or be their decimal mark. Both readings are tried, and the file
//! is refused if both make sense.

mod cells;
mod grid;
mod matrix;
mod remarks;

use std::io::{self, Write};

use super::choices::{Decimal, Wanted};
use super::contents::{Contents, Dense};
use super::error::Result;
use cells::{Separator, content_lines};
use grid::{Grid, ambiguous_comma};

pub(super) fn read(text: &[u8], wanted: Wanted, decimal: Option<Decimal>) -> Result<Contents> {
    let interpret = |grid| match wanted {
        Wanted::Matrix(format) => matrix::interpret(grid, format),
        Wanted::Rows(format, columns) => match matrix::as_rows(&grid, format, columns)? {
            Some(entries) => Ok(Contents::Sparse(entries)),
            None => Ok(table(grid)),
        },
        Wanted::Vector => vector(grid),
        Wanted::Table => Ok(table(grid)),
    };
    let parse = |decimal| Grid::parse(text, decimal, matches!(wanted, Wanted::Vector));
    let last_comma = content_lines(text).filter(|(_, line)| line.contains(&b',')).last();
    let (None, Some((number, line))) = (decimal, last_comma) else {
        return interpret(parse(decimal.unwrap_or(Decimal::Point))?);
    };

    let by_point = parse(Decimal::Point);
    let mut by_comma = match parse(Decimal::Comma) {
        Ok(grid) => grid,
        // Between semicolons a comma can only be a decimal mark, so that is the fault to report.
        Err(fault) if by_point.is_err() && has_decimal_comma(line) => return Err(fault),
        Err(_) => return interpret(by_point?),
    };
    let doubt = by_comma.doubt.take();
    let Ok(by_point) = by_point else {
        return doubt.map_or_else(|| interpret(by_comma), Err);
    };
    let header_decides = by_point.names.len() > 1 && by_comma.names.len() < 2;
    let remarks_decide = by_point.has_remarks && !by_comma.has_remarks;
    if header_decides || remarks_decide || by_point.values == by_comma.values {
        return interpret(by_point);
    }
    match (interpret(by_point), interpret(by_comma)) {
        (by_point, Err(_)) => by_point,
        (Err(_), by_comma) => doubt.map_or(by_comma, Err),
        (Ok(_), Ok(_)) => Err(doubt.unwrap_or_else(|| ambiguous_comma(line).at(number))),
    }
}

fn has_decimal_comma(line: &[u8]) -> bool {
    Separator::find(line, line, Decimal::Point) == Separator::Character(b';')
}

fn vector(mut grid: Grid<'_>) -> Result<Contents> {
    if grid.first_column_counts()
        && (grid.has_empty_corner() || grid.width == 2 && grid.height() > 1)
    {
        grid.remove_first_column();
    } else if grid.height() == 2 && grid.width > 1 && grid.first_row_counts() {
        grid.remove_first_row();
    }
    let (height, width) = (grid.height(), grid.width);
    if height > 1 && width > 1 {
        let reason = format!(
            "a vector is one row or one column, perhaps beside its indices, but this table is \
             {height} × {width}"
        );
        return Err(grid.fault(0, reason));
    }
    Ok(dense(grid))
}

/// Without the index column of a data frame.
fn table(mut grid: Grid<'_>) -> Contents {
    if grid.has_empty_corner() && grid.first_column_counts() && grid.width > 1 {
        grid.remove_first_column();
    }
    dense(grid)
}

fn dense(grid: Grid<'_>) -> Contents {
    Contents::Dense(Dense {
        shape: (grid.height(), grid.width),
        by_columns: false,
        values: grid.values,
    })
}

/// One number a line, with the fewest digits that read back to the same bits.
pub(super) fn write_column(out: &mut dyn Write, vector: &[f64]) -> io::Result<()> {
    vector.iter().try_for_each(|value| writeln!(out, "{value:?}"))
}
