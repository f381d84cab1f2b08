//! The block compressed sparse row (BSR) matrix.

use std::ops::Range;

use super::entry::Entry;
use super::rows::{Dimensions, SparseRows};
use crate::executor::{Pieces, Team};
use crate::memory::Buffer;
use crate::simd::LANES;

/// The values after the last block, since a product loads whole SIMD vectors.
pub(super) const PADDING: usize = LANES;

/// The blocks of a row may be in any order.
pub(crate) struct BlockCsr<T> {
    pub(super) dimensions: Dimensions,
    pub(super) longest_row: usize,
    pub(super) offsets: Buffer<u32>,
    /// These two may have room to spare.
    pub(super) columns: Buffer<u32>,
    pub(super) values: Buffer<T>,
}

/// The blocks of a row. The values go on beyond its last block.
#[derive(Clone, Copy)]
pub(crate) struct Row<'a, T> {
    pub columns: &'a [u32],
    pub values: &'a [T],
}

impl<T: Entry> BlockCsr<T> {
    pub fn rows(&self) -> usize {
        self.dimensions.rows
    }

    pub fn blocks(&self) -> usize {
        self.offsets[self.dimensions.rows] as usize
    }

    pub fn entries(&self) -> usize {
        self.blocks() * self.dimensions.area
    }

    /// The row offsets, the columns and the values.
    pub fn arrays(&self) -> (&[u32], &[u32], &[T]) {
        (&self.offsets, &self.columns[..self.blocks()], &self.values[..self.entries()])
    }

    #[inline(always)]
    fn span(&self, row: usize) -> Range<usize> {
        self.offsets[row] as usize..self.offsets[row + 1] as usize
    }

    #[inline(always)]
    pub fn columns_of(&self, row: usize) -> &[u32] {
        &self.columns[self.span(row)]
    }

    #[inline(always)]
    pub fn row(&self, row: usize) -> Row<'_, T> {
        let values = &self.values[self.span(row).start * self.dimensions.area..];
        Row { columns: self.columns_of(row), values }
    }

    /// The columns and the values in a row of a scalar matrix.
    #[inline(always)]
    pub fn scalars(&self, row: usize) -> impl Iterator<Item = (usize, T)> + Clone {
        let values = self.values[self.span(row)].iter().copied();
        self.columns_of(row).iter().map(|&column| column as usize).zip(values)
    }

    /// The product of a row of a scalar matrix with `x`.
    #[inline(always)]
    pub fn row_times(&self, row: usize, x: &[f64]) -> f64 {
        T::UNIT * self.scalars(row).fold(0.0, |sum, (column, value)| sum + value.raw() * x[column])
    }

    /// Runs `task(scratch, rows)` for every `len` rows, which it may rewrite.
    pub fn rewrite<S: Send>(
        &mut self,
        team: &Team<'_>,
        scratch: &mut [S],
        len: usize,
        task: impl Fn(&mut S, RowsMut<'_, T>) + Sync,
    ) {
        let (Dimensions { rows, area, .. }, offsets) = (self.dimensions, &*self.offsets);
        let places = |area: usize| -> Vec<_> {
            let start = |row: usize| offsets[row.min(rows)] as usize * area;
            (0..rows).step_by(len).map(|first| start(first)..start(first + len)).collect()
        };
        let (of_columns, of_values) = (places(1), places(area));
        let parts =
            (Pieces::at(&mut self.columns, &of_columns), Pieces::at(&mut self.values, &of_values));
        team.run_with(scratch, of_columns.len(), parts, |scratch, k, (columns, values)| {
            let rows = k * len..rows.min((k + 1) * len);
            task(scratch, RowsMut { rows, area, offsets, columns, values });
        });
    }

    /// Orders the blocks of each row by the key of their column.
    pub fn sort_rows<K: Ord>(&mut self, team: &Team<'_>, key: impl Fn(u32) -> K + Sync) {
        const ROWS_PER_TASK: usize = 128;
        let area = self.dimensions.area;
        self.rewrite(team, &mut team.per_worker(|| ()), ROWS_PER_TASK, |(), mut rows| {
            let (mut order, mut copy) = (Vec::new(), Vec::new());
            for row in rows.rows() {
                let (columns, values) = rows.row(row);
                if columns.is_sorted_by_key(|&column| key(column)) {
                    continue;
                }
                order.extend(columns.iter().copied().zip(0..));
                order.sort_by_key(|it: &(u32, usize)| key(it.0));
                copy.clear();
                copy.extend_from_slice(values);
                for ((column, block), (from, k)) in
                    columns.iter_mut().zip(values.chunks_exact_mut(area)).zip(order.drain(..))
                {
                    *column = from;
                    block.copy_from_slice(&copy[k * area..][..area]);
                }
            }
        });
    }
}

impl<T: Entry> SparseRows for BlockCsr<T> {
    type Entry = T;

    fn dimensions(&self) -> Dimensions {
        self.dimensions
    }

    fn longest_row(&self) -> usize {
        self.longest_row
    }

    #[inline(always)]
    fn for_each_block(&self, row: usize, area: usize, mut visit: impl FnMut(usize, &[T])) {
        let span = self.span(row);
        let blocks = self.values[span.start * area..span.end * area].chunks_exact(area);
        for (&column, block) in self.columns[span].iter().zip(blocks) {
            visit(column as usize, block);
        }
    }
}

/// The rows that one task may rewrite.
pub(crate) struct RowsMut<'a, T> {
    rows: Range<usize>,
    area: usize,
    offsets: &'a [u32],
    columns: &'a mut [u32],
    values: &'a mut [T],
}

impl<T> RowsMut<'_, T> {
    pub fn rows(&self) -> Range<usize> {
        self.rows.clone()
    }

    /// The columns and the values of one of those rows.
    pub fn row(&mut self, row: usize) -> (&mut [u32], &mut [T]) {
        let place = |row: usize| (self.offsets[row] - self.offsets[self.rows.start]) as usize;
        let (start, end) = (place(row), place(row + 1));
        (&mut self.columns[start..end], &mut self.values[start * self.area..end * self.area])
    }
}
