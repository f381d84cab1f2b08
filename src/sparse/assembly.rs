//! Builds a matrix row by row, where the lengths of the rows are not known beforehand.
//!
//! Tasks append their rows to pieces, which are then copied into place. They do so in batches, so
//! that the pieces are reused and stay in the cache.

use std::ops::Range;

use super::block_csr::{BlockCsr, PADDING};
use super::entry::Entry;
use super::rows::Dimensions;
use crate::executor::{Each, Pieces, Team, consecutive};
use crate::memory::Buffer;

/// A batch has this many tasks, or this many for each worker if that is more.
const BATCH: usize = 128;
const BATCH_PER_WORKER: usize = 8;
/// The room for the rows to come, as a multiple of what those so far suggest. Memory that stays
/// untouched costs only address space.
const MARGIN: f64 = 1.5;
/// The numbers that one task copies when the arrays grow.
const COPIED: usize = 1 << 16;

/// The rows that one task has built.
#[derive(Default)]
pub(crate) struct Piece<T> {
    ends: Vec<usize>,
    pub columns: Vec<u32>,
    pub values: Vec<T>,
}

impl<T> Piece<T> {
    /// Appends an entry of a scalar matrix.
    #[inline(always)]
    pub fn push(&mut self, column: usize, value: T) {
        self.columns.push(column as u32);
        self.values.push(value);
    }
}

type Task<'a, S, T> = dyn Fn(&mut S, Range<usize>, &mut Piece<T>) + Sync + 'a;

impl<T: Entry> BlockCsr<T> {
    /// `append(scratch, row, piece)` appends the blocks of a row, and a task takes `len` rows.
    /// `None` if there are 2³² blocks or more, or if the team was halted.
    pub fn from_rows<S: Send>(
        team: &Team<'_>,
        scratch: &mut [S],
        (dimensions, len): (Dimensions, usize),
        append: impl Fn(&mut S, usize, &mut Piece<T>) + Sync,
    ) -> Option<Self> {
        Self::from_tasks(team, scratch, (dimensions, len), &|scratch, rows, piece| {
            for row in rows {
                append(scratch, row, piece);
                piece.ends.push(piece.columns.len());
            }
        })
    }

    fn from_tasks<S: Send>(
        team: &Team<'_>,
        scratch: &mut [S],
        (dimensions, len): (Dimensions, usize),
        task: &Task<'_, S, T>,
    ) -> Option<Self> {
        let (offsets, (columns, values)) = (Buffer::zeros(dimensions.rows + 1), Default::default());
        let mut matrix = Self { dimensions, longest_row: 0, offsets, columns, values };
        let (mut pieces, batch) = (Vec::new(), BATCH.max(BATCH_PER_WORKER * team.workers()));
        for first in (0..dimensions.rows).step_by(batch * len) {
            let end = dimensions.rows.min(first + batch * len);
            pieces.resize_with((end - first).div_ceil(len), Piece::default);
            team.try_run_with(
                scratch,
                pieces.len(),
                Each::of(&mut pieces),
                |scratch, k, piece| {
                    // On the stack, or the workers' lengths would share a cache line.
                    let mut own = std::mem::take(piece);
                    own.ends.clear();
                    own.columns.clear();
                    own.values.clear();
                    task(scratch, first + k * len..end.min(first + (k + 1) * len), &mut own);
                    *piece = own;
                },
            )?;
            matrix.append(team, (first..end, len), &pieces)?;
        }
        Some(matrix)
    }

    /// Copies these rows, which follow those so far, from pieces of `len` rows.
    fn append(
        &mut self,
        team: &Team<'_>,
        (rows, len): (Range<usize>, usize),
        pieces: &[Piece<T>],
    ) -> Option<()> {
        let of_columns = consecutive(pieces.iter().map(|piece| piece.columns.len()));
        let of_values = consecutive(pieces.iter().map(|piece| piece.values.len()));
        let (start, area) = (self.offsets[rows.start] as usize, self.dimensions.area);
        let end = u32::try_from(start + of_columns.last()?.end).ok()? as usize;
        if end > self.columns.len() || self.values.is_empty() {
            let to_come = MARGIN * end as f64 * (self.dimensions.rows - rows.end) as f64;
            let room = end + (to_come / rows.end as f64) as usize;
            self.columns = grown(team, &self.columns[..start], room);
            self.values = grown(team, &self.values[..start * area], room * area + PADDING);
        }
        let mut longest = vec![0; pieces.len()];
        let arrays = (
            Pieces::every(&mut self.offsets[rows.start + 1..=rows.end], len),
            Pieces::at(&mut self.columns[start..], &of_columns),
            Pieces::at(&mut self.values[start * area..], &of_values),
        );
        let parts = (arrays, Each::of(&mut longest));
        team.run(pieces.len(), parts, |k, ((ends, columns, values), longest)| {
            columns.copy_from_slice(&pieces[k].columns);
            values.copy_from_slice(&pieces[k].values);
            let (mut previous, mut most) = (0, 0);
            for (end, &own) in ends.iter_mut().zip(&pieces[k].ends) {
                *end = (start + of_columns[k].start + own) as u32;
                (previous, most) = (own, most.max(own - previous));
            }
            *longest = most;
        });
        self.longest_row = longest.into_iter().fold(self.longest_row, usize::max);
        Some(())
    }
}

fn grown<T: bytemuck::Pod + Send + Sync>(team: &Team<'_>, old: &[T], len: usize) -> Buffer<T> {
    let mut new = Buffer::zeros(len);
    team.copy(old, &mut new[..old.len()], COPIED);
    new
}
