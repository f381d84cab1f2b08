//! Reading a matrix by rows, whatever its storage.

use std::ops::Range;

use super::entry::Entry;

/// The rows and the columns in blocks, and the entries of a block.
#[derive(Clone, Copy)]
pub(crate) struct Dimensions {
    pub rows: usize,
    pub columns: usize,
    pub area: usize,
}

impl Dimensions {
    pub fn scalar(rows: usize, columns: usize) -> Self {
        Self { rows, columns, area: 1 }
    }
}

/// What products and transposes read of a matrix.
pub(crate) trait SparseRows: Sync {
    type Entry: Entry;

    fn dimensions(&self) -> Dimensions;

    /// An upper bound on the blocks in a row.
    fn longest_row(&self) -> usize;

    /// Calls `visit(column, block)` for the blocks of a row, in a fixed order. The caller passes
    /// their area as a constant where it can.
    fn for_each_block(&self, row: usize, area: usize, visit: impl FnMut(usize, &[Self::Entry]));

    /// The least range that holds all columns of these rows.
    fn reach(&self, rows: Range<usize>) -> Range<usize> {
        let (mut start, mut end) = (usize::MAX, 0);
        for row in rows {
            self.for_each_block(row, self.dimensions().area, |column, _| {
                (start, end) = (start.min(column), end.max(column + 1));
            });
        }
        start.min(end)..end
    }
}
