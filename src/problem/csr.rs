//! The compressed sparse row (CSR) matrix that everything outside the sweeps works on.

use std::ops::Range;

use crate::error::{Error, Result};
use crate::memory::large_vec;

/// A matrix in compressed rows, each sorted and free of duplicates. It is square unless it holds
/// constraints.
#[derive(Clone, Debug, PartialEq)]
pub(crate) struct Csr {
    pub offsets: Vec<usize>,
    pub columns: Vec<u32>,
    pub values: Vec<f64>,
}

impl Csr {
    /// A matrix with no rows yet.
    pub fn with_capacity(rows: usize, entries: usize) -> Self {
        let mut offsets = large_vec(rows + 1);
        offsets.push(0);
        Self { offsets, columns: large_vec(entries), values: large_vec(entries) }
    }

    /// Appends a row whose columns ascend.
    pub fn push_row(&mut self, entries: impl IntoIterator<Item = (usize, f64)>) {
        for (column, value) in entries {
            self.columns.push(column as u32);
            self.values.push(value);
        }
        self.offsets.push(self.columns.len());
    }

    /// Appends a row given in any order, adding up duplicates, and empties `entries`.
    pub fn push_unsorted_row(&mut self, entries: &mut Vec<(u32, f64)>) {
        if !entries.is_sorted_by_key(|&(column, _)| column) {
            entries.sort_by_key(|&(column, _)| column);
        }
        entries.dedup_by(|later, kept| {
            let duplicate = later.0 == kept.0;
            if duplicate {
                kept.1 += later.1;
            }
            duplicate
        });
        self.columns.extend(entries.iter().map(|entry| entry.0));
        self.values.extend(entries.drain(..).map(|entry| entry.1));
        self.offsets.push(self.columns.len());
    }

    pub fn size(&self) -> usize {
        self.offsets.len() - 1
    }

    pub fn nnz(&self) -> usize {
        self.values.len()
    }

    /// Where a row lies in `columns` and `values`.
    #[inline]
    pub fn span(&self, row: usize) -> Range<usize> {
        self.offsets[row]..self.offsets[row + 1]
    }

    #[inline]
    pub fn row(&self, row: usize) -> impl Iterator<Item = (usize, f64)> + Clone + '_ {
        let span = self.span(row);
        let columns = self.columns[span.clone()].iter().map(|&column| column as usize);
        columns.zip(self.values[span].iter().copied())
    }

    /// The entry, which is zero if it is not stored.
    pub fn get(&self, row: usize, column: usize) -> f64 {
        let span = self.span(row);
        let found = self.columns[span.clone()].binary_search(&(column as u32));
        found.map_or(0.0, |position| self.values[span.start + position])
    }

    /// Where a stored entry lies in `columns` and `values`.
    pub fn place(&self, row: usize, column: usize) -> usize {
        self.offsets[row]
            + self.columns[self.span(row)].partition_point(|&it| (it as usize) < column)
    }

    pub fn diagonal(&self) -> Vec<f64> {
        (0..self.size()).map(|row| self.get(row, row)).collect()
    }

    #[inline]
    pub fn row_times(&self, row: usize, x: &[f64]) -> f64 {
        self.row(row).map(|(column, value)| value * x[column]).sum()
    }

    /// Whether the values are symmetric, wherever zeros are stored.
    pub fn is_symmetric(&self) -> bool {
        (0..self.size()).all(|row| self.row(row).all(|(column, a)| self.get(column, row) == a))
    }

    pub fn transpose(&self) -> Self {
        self.transpose_of_width(self.size())
    }

    /// The transpose of a matrix with n columns.
    pub fn transpose_of_width(&self, n: usize) -> Self {
        // Shifted by one, so that the insertion cursors end up as the row offsets.
        let mut next = vec![0; n + 2];
        for &column in &self.columns {
            next[column as usize + 2] += 1;
        }
        for row in 0..n {
            next[row + 2] += next[row + 1];
        }
        let (mut columns, mut values) = (large_vec(self.nnz()), large_vec(self.nnz()));
        columns.resize(self.nnz(), 0);
        values.resize(self.nnz(), 0.0);
        for row in 0..self.size() {
            for (column, value) in self.row(row) {
                let position = &mut next[column + 1];
                columns[*position] = row as u32;
                values[*position] = value;
                *position += 1;
            }
        }
        next.pop();
        Self { offsets: next, columns, values }
    }

    pub fn check_finite(&self) -> Result<()> {
        let Some(entry) = self.values.iter().position(|value| !value.is_finite()) else {
            return Ok(());
        };
        let row = self.offsets.partition_point(|&offset| offset <= entry) - 1;
        Err(Error::NotFinite { name: "the matrix", row, value: self.values[entry] })
    }
}
