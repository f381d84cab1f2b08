//! The order of the rows inside the solver.

use std::sync::Arc;
use std::sync::atomic::{AtomicU32, Ordering::Relaxed};

use super::search::{breadth_first, is_dense, prefetch_row};
use crate::executor::{Pieces, Team, consecutive};
use crate::layout::SECTION;
use crate::memory::Buffer;
use crate::problem::{Matrix, PerRow};
use crate::simd::{LANES, Lanes, widen};

/// Below this size the vectors fit in the cache whatever the order.
const SMALL: usize = 10_000;
const SAMPLES: usize = 255;
const ROWS: usize = SECTION * LANES;

/// A permutation of the rows, or none.
#[derive(Clone, Default)]
pub(crate) struct Order(Option<Arc<Permutation>>);

struct Permutation {
    caller_row: Buffer<u32>,
    own_row: Vec<u32>,
}

impl Order {
    /// Whether over a quarter of the sampled rows have two entries with |i − j| > n / 8. The
    /// indices need not be valid.
    pub fn lacks_locality(matrix: &Matrix<'_>) -> bool {
        let n = matrix.size();
        let reaches_far = |sample: &usize| {
            let row = (2 * sample + 1) * (n / 2 / SAMPLES);
            let entry = |row| matrix.offsets.at(row).wrapping_sub(matrix.base).min(matrix.nnz());
            let column = |entry| matrix.indices.at(entry).wrapping_sub(matrix.base);
            let is_far = |&column: &usize| {
                column.abs_diff(row) > n / 8 && column < n && !is_dense(matrix, column)
            };
            // One such entry may close a periodic boundary, or be a dense column alone.
            (entry(row)..entry(row + 1)).map(column).filter(is_far).nth(1).is_some()
        };
        n >= SMALL && (0..SAMPLES).filter(reaches_far).count() > SAMPLES / 4
    }

    /// Numbers the rows of a canonical matrix breadth first.
    pub fn breadth_first(team: &Team<'_>, matrix: &Matrix<'_>) -> Self {
        let caller_row = breadth_first(team, matrix);
        let own_row: Vec<_> = caller_row.iter().map(|_| AtomicU32::new(0)).collect();
        team.run(caller_row.len().div_ceil(ROWS), (), |task, ()| {
            for (own, &caller) in (task * ROWS..).zip(&caller_row[task * ROWS..]).take(ROWS) {
                own_row[caller as usize].store(own as u32, Relaxed);
            }
        });
        let own_row = own_row.into_iter().map(AtomicU32::into_inner).collect();
        Self(Some(Arc::new(Permutation { caller_row, own_row })))
    }

    /// The same order of the first `kept` rows, which must be a permutation of themselves, followed
    /// by others in their own places up to `size`.
    pub fn resized(&self, kept: usize, size: usize) -> Self {
        let resized =
            |rows: &[u32]| rows[..kept].iter().copied().chain(kept as u32..size as u32).collect();
        Self(self.0.as_ref().map(|order| {
            let (rows, own_row): (Vec<u32>, _) =
                (resized(&order.caller_row), resized(&order.own_row));
            let mut caller_row = Buffer::zeros(size);
            caller_row.copy_from_slice(&rows);
            Arc::new(Permutation { caller_row, own_row })
        }))
    }

    pub fn is_natural(&self) -> bool {
        self.0.is_none()
    }

    /// The caller's number of a row of ours.
    #[inline]
    pub fn caller_row(&self, row: usize) -> usize {
        self.0.as_ref().map_or(row, |order| order.caller_row[row] as usize)
    }

    /// Our number of a row of the caller's.
    #[inline]
    pub fn own_row(&self, row: usize) -> usize {
        self.0.as_ref().map_or(row, |order| order.own_row[row] as usize)
    }

    /// The caller's numbers of our rows from `first` on.
    pub fn caller_rows(&self, first: usize, rows: &mut [usize]) {
        widen(
            #[inline(always)]
            || match &self.0 {
                None => rows.iter_mut().enumerate().for_each(|(k, row)| *row = first + k),
                Some(order) => {
                    rows.iter_mut()
                        .zip(&order.caller_row[first..])
                        .for_each(|(row, &from)| *row = from as usize);
                }
            },
        );
    }

    /// Copies the caller's values of our rows from `first` on.
    pub fn import_rows(&self, from: &[f64], first: usize, to: &mut [f64]) {
        let len = to.len().min(from.len() - first);
        copy(self.0.as_ref().map(|order| &*order.caller_row), from, first, &mut to[..len]);
    }

    /// Copies a vector of the caller's into our order. Padding is left alone.
    pub fn import(&self, team: &Team<'_>, from: &[f64], to: &mut [Lanes]) {
        team.chunks(to.as_flattened_mut(), ROWS, |first, to| self.import_rows(from, first, to));
    }

    /// Copies a vector of ours into the caller's order.
    pub fn export(&self, team: &Team<'_>, from: &[Lanes], to: &mut [f64]) {
        let sources = self.0.as_ref().map(|order| &*order.own_row);
        team.chunks(to, ROWS, |first, to| copy(sources, from.as_flattened(), first, to));
    }

    /// The caller's value for a row of ours.
    #[inline]
    pub fn value(&self, values: &PerRow<'_>, row: usize) -> f64 {
        values.at(self.caller_row(row))
    }

    /// Runs `work` on a canonical matrix with its rows and columns in our order.
    pub fn with_permuted<R>(
        &self,
        team: &Team<'_>,
        matrix: &Matrix<'_>,
        work: impl FnOnce(&Matrix<'_>) -> R,
    ) -> R {
        /// So many rows are fetched at once.
        const BATCH: usize = 32;
        let Some(Permutation { caller_row, own_row }) = self.0.as_deref() else {
            return work(matrix);
        };
        let (n, nnz) = (matrix.size(), matrix.nnz());
        let rows_of = |task: usize| &caller_row[task * ROWS..n.min((task + 1) * ROWS)];
        let length = |&row: &u32| matrix.span(row as usize).len();
        let pieces =
            consecutive(team.map(n.div_ceil(ROWS), |task| rows_of(task).iter().map(length).sum()));
        let (mut offsets, mut columns, mut values) =
            (Buffer::<usize>::zeros(n + 1), Buffer::<u32>::zeros(nnz), Buffer::zeros(nnz));
        let parts = (
            Pieces::every(&mut offsets[1..], ROWS),
            Pieces::at(&mut columns, &pieces),
            Pieces::at(&mut values, &pieces),
        );
        team.run(pieces.len(), parts, |task, (ends, columns, values)| {
            let (mut start, mut renumbered) = (0, Vec::new());
            for (rows, ends) in rows_of(task).chunks(BATCH).zip(ends.chunks_mut(BATCH)) {
                rows.iter().for_each(|&row| _ = prefetch_row(matrix, row, true));
                for (&row, end) in rows.iter().zip(ends) {
                    let span = matrix.span(row as usize);
                    renumbered.clear();
                    renumbered.extend(
                        span.clone().map(|entry| own_row[matrix.indices.at(entry) - matrix.base]),
                    );
                    place_in_order(
                        &renumbered,
                        &matrix.values[span],
                        &mut columns[start..],
                        &mut values[start..],
                    );
                    start += renumbered.len();
                    *end = pieces[task].start + start;
                }
            }
        });
        work(&Matrix::csr(n, &offsets, &columns, &values))
    }
}

/// Writes a row with distinct columns in their order.
#[inline(always)]
fn place_in_order(
    from_columns: &[u32],
    from_values: &[f64],
    columns: &mut [u32],
    values: &mut [f64],
) {
    /// Up to this length, a branch-free rank sort is faster than a comparison sort.
    const SHORT: usize = 96;
    let entries = from_columns.iter().copied().zip(from_values.iter().copied());
    if from_columns.len() <= SHORT {
        for (column, value) in entries {
            let rank =
                from_columns.iter().map(|&other| u32::from(other < column)).sum::<u32>() as usize;
            (columns[rank], values[rank]) = (column, value);
        }
    } else {
        let mut entries: Vec<_> = entries.collect();
        entries.sort_unstable_by_key(|entry| entry.0);
        (0..)
            .zip(entries)
            .for_each(|(rank, entry): (usize, _)| (columns[rank], values[rank]) = entry);
    }
}

fn copy(sources: Option<&[u32]>, from: &[f64], first: usize, to: &mut [f64]) {
    match sources {
        None => to.copy_from_slice(&from[first..][..to.len()]),
        Some(sources) => {
            to.iter_mut()
                .zip(&sources[first..])
                .for_each(|(to, &source)| *to = from[source as usize]);
        }
    }
}
