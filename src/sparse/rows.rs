//! Reading a matrix by rows, whatever its storage.

use std::ops::Range;

use super::entry::Entry;

/// What products and transposes read of a matrix. Rows and columns are counted in blocks.
pub(crate) trait SparseRows: Sync {
    type Entry: Entry;

    fn rows(&self) -> usize;

    fn columns(&self) -> usize;

    /// The entries of a block.
    fn area(&self) -> usize;

    /// An upper bound on the blocks in a row.
    fn longest_row(&self) -> usize;

    /// Calls `visit(column, block)` for the blocks of a row, in a fixed order. The caller passes
    /// [`Self::area`] as a constant where it can.
    fn for_each_block(&self, row: usize, area: usize, visit: impl FnMut(usize, &[Self::Entry]));

    /// The least range that holds all columns of these rows.
    fn reach(&self, rows: Range<usize>) -> Range<usize> {
        let (mut start, mut end) = (usize::MAX, 0);
        for row in rows {
            self.for_each_block(row, self.area(), |column, _| {
                (start, end) = (start.min(column), end.max(column + 1));
            });
        }
        start.min(end)..end
    }
}
