//! A grid as a matrix: dense, or one entry a line.

use super::grid::Grid;
use crate::files::contents::{Contents, Dense};
use crate::files::entries::Entries;
use crate::files::error::{Fault, Result};
use crate::files::lines::is_any_of;
use crate::files::{MatrixFormat, limits};

const ROW_NAMES: &[&str] = &["row", "rows", "i"];
const COLUMN_NAMES: &[&str] = &["column", "columns", "col", "cols", "j"];
const AMBIGUOUS: &str = "the table is ambiguous: it can be a dense matrix or triplets of row, \
    column and value; pass --matrix-format dense or --matrix-format triplet";

/// As a square one.
pub(super) fn interpret(mut grid: Grid<'_>, format: Option<MatrixFormat>) -> Result<Contents> {
    let (height, width) = (grid.height(), grid.width);
    let layout = TripletLayout::of(&grid);
    match format {
        Some(MatrixFormat::Dense) => {}
        Some(MatrixFormat::Triplet) => return layout?.entries(&grid).map(Contents::Sparse),
        None => {
            let may_be_dense = dense_margins(&grid).is_some();
            match layout.and_then(|layout| Ok((layout.entries(&grid)?, layout))) {
                Ok((entries, layout)) if layout.is_named || !may_be_dense => {
                    check_no_size_line(&grid, &entries)?;
                    return Ok(Contents::Sparse(entries));
                }
                Ok((entries, layout)) if layout.rivals_dense(&entries) => {
                    return Err(grid.fault(0, AMBIGUOUS));
                }
                Err(fault) if width == 3 && !may_be_dense => return Err(fault),
                _ => {}
            }
        }
    }
    let Some((has_header, has_index)) = dense_margins(&grid) else {
        let reason = format!("a matrix must be square, but this table is {height} × {width}");
        return Err(grid.fault(0, reason));
    };
    if has_header {
        grid.remove_first_row();
    }
    if has_index {
        grid.remove_first_column();
    }
    let shape = (grid.width, grid.width);
    Ok(Contents::Dense(Dense { shape, by_columns: false, values: grid.values }))
}

/// The triplets of a matrix with so many `columns`, or `None` if the grid is a dense one.
pub(super) fn as_rows(
    grid: &Grid<'_>,
    format: Option<MatrixFormat>,
    columns: usize,
) -> Result<Option<Entries>> {
    let triplets = || {
        let mut layout = TripletLayout::of(grid)?;
        // Unlike a square matrix, it need not have an entry in its first column.
        let has_zero = grid.column(layout.row).any(|index| index == 0.0);
        layout.base = if has_zero { 0.0 } else { 1.0 };
        let mut entries = layout.entries(grid)?;
        let extent = |indices: &[u32]| indices.iter().max().map_or(0, |&last| last as usize + 1);
        entries.shape = (extent(&entries.rows), extent(&entries.columns).max(columns));
        Ok((entries, layout.is_named))
    };
    let may_be_dense = grid.width - usize::from(grid.has_empty_corner()) == columns;
    match (format, triplets()) {
        (Some(MatrixFormat::Dense), _) => Ok(None),
        (None, Ok((entries, false))) if may_be_dense && entries.shape.1 == columns => {
            Err(grid.fault(0, AMBIGUOUS))
        }
        (None, Ok((_, false)) | Err(_)) if may_be_dense || !(3..=4).contains(&grid.width) => {
            Ok(None)
        }
        (_, triplets) => triplets.map(|(entries, _)| Some(entries)),
    }
}

/// Whether a row of column numbers and an index column must go for the grid to be square.
fn dense_margins(grid: &Grid<'_>) -> Option<(bool, bool)> {
    match grid.width as isize - grid.height() as isize {
        0 if !grid.has_empty_corner() => Some((false, false)),
        1 if grid.first_column_counts() => Some((false, true)),
        -1 if grid.first_row_counts() => Some((true, false)),
        _ => None,
    }
}

/// Which columns of a grid hold the parts of an entry.
struct TripletLayout {
    row: usize,
    column: usize,
    value: usize,
    /// The number of the first row and column.
    base: f64,
    /// Whether the header names the row and the column.
    is_named: bool,
}

impl TripletLayout {
    fn of(grid: &Grid<'_>) -> Result<Self> {
        let first = match grid.width {
            3 => 0,
            4 if grid.first_column_counts() => 1,
            width => return Err(grid.fault(0, format!("a triplet has 3 numbers, not {width}"))),
        };
        let named = |names| (first..grid.names.len()).find(|&at| is_any_of(grid.names[at], names));
        let positions = named(ROW_NAMES).zip(named(COLUMN_NAMES));
        let (row, column) = positions.unwrap_or((first, first + 1));
        let value = 3 * first + 3 - row - column;
        let has_zero = |at| grid.column(at).any(|index| index == 0.0);
        let base = if has_zero(row) && has_zero(column) { 0.0 } else { 1.0 };
        Ok(Self { row, column, value, base, is_named: positions.is_some() })
    }

    fn entries(&self, grid: &Grid<'_>) -> Result<Entries> {
        let mut entries = Entries::with_capacity((0, 0), grid.height())?;
        for (line, numbers) in grid.values.chunks_exact(grid.width).enumerate() {
            let index =
                |at: usize| self.index(numbers[at]).map_err(|it| grid.fault(line, it.reason));
            let (row, column) = (index(self.row)?, index(self.column)?);
            let size = entries.shape.0.max(row.max(column) as usize + 1);
            entries.shape = (size, size);
            entries.push(row, column, numbers[self.value])?;
        }
        Ok(entries)
    }

    fn index(&self, number: f64) -> Result<u32> {
        if number.fract() != 0.0 || number < self.base {
            return Err(Fault::new(format!(
                "{number:?} is not an index from {}, so this is no triplet of row, column and value",
                self.base
            )));
        }
        let size = (number - self.base + 1.0) as u64;
        Ok(limits::check_shape(size, size)?.0 as u32 - 1)
    }

    /// Most small dense matrices have zeros, and many start with a 1, so these are taken for a
    /// sign of triplets only where the triplets could fill every row.
    fn rivals_dense(&self, entries: &Entries) -> bool {
        let is_usual = self.base == 1.0 && self.row == 0;
        is_usual || entries.shape.0 <= entries.len()
    }
}

/// Matrix Market that has lost its banner would pass for triplets, with one entry too many.
fn check_no_size_line(grid: &Grid<'_>, entries: &Entries) -> Result<()> {
    let (size, others) = (grid.values[0], (entries.len() - 1) as f64);
    let is_largest = grid.column(0).chain(grid.column(1)).all(|index| index <= size);
    if grid.values[..grid.width] == [size, size, others] && is_largest {
        let reason = "this looks like the size line of a Matrix Market file without its banner; \
            add the banner, or pass --matrix-format triplet if the line is an entry";
        return Err(grid.fault(0, reason));
    }
    Ok(())
}
