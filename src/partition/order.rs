//! The order of the rows inside the solver.

use crate::executor::{Pieces, Team};
use crate::layout::SECTION;
use crate::memory::{large_vec, zeroed_vec};
use crate::problem::{Csr, Matrix, PerRow};
use crate::simd::{LANES, Lanes, prefetch, widen};

/// Below this size the vectors fit in the cache whatever the order.
const SMALL: usize = 10_000;
const APART: usize = 4;
const SAMPLES: usize = 255;
const ROWS: usize = SECTION * LANES;

/// A permutation of the rows, or none.
#[derive(Default)]
pub(crate) struct Order(Option<Permutation>);

struct Permutation {
    caller_row: Vec<u32>,
    own_row: Vec<u32>,
}

impl Order {
    /// Whether most rows reach across a good part of the matrix. Its entries need not be valid.
    pub fn lacks_locality(matrix: &Matrix<'_>) -> bool {
        let n = matrix.size();
        let reaches_far = |sample: &usize| {
            let row = (2 * sample + 1) * (n / 2 / SAMPLES);
            let entry = |row| matrix.offsets.at(row).wrapping_sub(matrix.base).min(matrix.nnz());
            let far = |&entry: &usize| matrix.indices.at(entry).abs_diff(row) > n / 8;
            // One such entry may be a dense column, which no order cures.
            (entry(row)..entry(row + 1)).filter(far).nth(1).is_some()
        };
        n >= SMALL && (0..SAMPLES).filter(reaches_far).count() > SAMPLES / 4
    }

    /// Numbers the rows breadth first, from a row with few entries, which tends to lie at an edge.
    pub fn breadth_first(matrix: &Csr) -> Self {
        let n = matrix.size();
        let mut seen = vec![false; n];
        // One spare place lets the search store a row before it knows whether the row is new.
        let (mut queue, mut end): (Vec<u32>, usize) = (zeroed_vec(n + 1), 0);
        let edge = (0..n)
            .filter(|&row| matrix.span(row).len() > 1)
            .min_by_key(|&row| matrix.span(row).len());
        for seed in edge.into_iter().chain(0..n) {
            let mut next = end;
            queue[end] = seed as u32;
            end += usize::from(!std::mem::replace(&mut seen[seed], true));
            while next < end {
                prefetch_rows(matrix, &queue[next..end], false);
                for &column in &matrix.columns[matrix.span(queue[next] as usize)] {
                    queue[end] = column;
                    end += usize::from(!std::mem::replace(&mut seen[column as usize], true));
                }
                next += 1;
            }
        }
        queue.truncate(n);

        // Neighbours in the search are coupled, so they are dealt out to different slices, and
        // those are kept a few slices apart so that a sweep need not wait for the one before.
        for group in queue.as_chunks_mut::<{ APART * LANES * LANES }>().0 {
            *group = std::array::from_fn(|k| {
                let (slice, lane) = (k / LANES, k % LANES);
                group[(slice % APART * LANES + lane) * LANES + slice / APART]
            });
        }
        let mut own_row = zeroed_vec(n);
        for (own, &caller) in queue.iter().enumerate() {
            own_row[caller as usize] = own as u32;
        }
        Self(Some(Permutation { caller_row: queue, own_row }))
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

    /// The matrix with rows and columns in our order.
    pub fn permute(&self, team: &Team<'_>, matrix: Csr) -> Csr {
        let Some(Permutation { caller_row, own_row }) = &self.0 else { return matrix };
        let n = matrix.size();
        let mut offsets = large_vec(n + 1);
        offsets.push(0);
        offsets.extend(caller_row.iter().scan(0, |end, &row| {
            *end += matrix.span(row as usize).len();
            Some(*end)
        }));
        let starts = (0..n).step_by(ROWS);
        let pieces: Vec<_> = starts.map(|row| offsets[row]..offsets[n.min(row + ROWS)]).collect();
        let (mut columns, mut values) = (zeroed_vec(matrix.nnz()), zeroed_vec(matrix.nnz()));
        let parts = (Pieces::at(&mut columns, &pieces), Pieces::at(&mut values, &pieces));
        team.run(pieces.len(), parts, |piece, (columns, values)| {
            let (mut places, mut entries) = (columns.iter_mut().zip(values), Vec::new());
            let rows = &caller_row[piece * ROWS..n.min((piece + 1) * ROWS)];
            for (k, &row) in rows.iter().enumerate() {
                prefetch_rows(&matrix, &rows[k..], true);
                entries.extend(
                    matrix.row(row as usize).map(|(column, value)| (own_row[column], value)),
                );
                entries.sort_unstable_by_key(|&(column, _)| column);
                for (entry, (column, value)) in entries.drain(..).zip(&mut places) {
                    (*column, *value) = entry;
                }
            }
        });
        Csr { offsets, columns, values }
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

/// Rows in a new order lie anywhere, so each would cost two cache misses, one after the other.
#[inline(always)]
fn prefetch_rows(matrix: &Csr, upcoming: &[u32], with_values: bool) {
    if let (Some(&soon), Some(&later)) = (upcoming.get(8), upcoming.get(16)) {
        prefetch(&raw const matrix.offsets[later as usize]);
        let first = matrix.offsets[soon as usize];
        prefetch(matrix.columns.as_ptr().wrapping_add(first));
        if with_values {
            prefetch(matrix.values.as_ptr().wrapping_add(first));
            prefetch(matrix.values.as_ptr().wrapping_add(first + LANES - 1));
        }
    }
}
