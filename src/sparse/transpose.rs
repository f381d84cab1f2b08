//! The parallel transpose of a matrix whose columns lie near a line, as they do after ordering.

use std::ops::Range;

use super::block_csr::{BlockCsr, PADDING};
use super::rows::{Dimensions, SparseRows};
use crate::executor::{Pieces, Team, consecutive};
use crate::memory::Buffer;

/// The rows whose range of columns is found together.
const CHUNK: usize = 256;
/// Each task tests the range of every chunk, so their number is limited.
const MOST_TASKS: usize = 256;

/// The transpose of the block pattern, with ascending columns. `copy(row, from, to)` copies a block
/// of that row of `matrix`. `None` if there are 2³² blocks or more.
///
/// A task gathers a range of columns from the chunks that reach it: first to count, then to fill.
pub(crate) fn transpose<M: SparseRows>(
    team: &Team<'_>,
    matrix: &M,
    copy: impl Fn(usize, &[M::Entry], &mut [M::Entry]) + Sync,
) -> Option<BlockCsr<M::Entry>> {
    let Dimensions { rows: columns, columns: rows, area } = matrix.dimensions();
    let dimensions = Dimensions { rows, columns, area };
    let rows_of = |chunk: usize| chunk * CHUNK..columns.min((chunk + 1) * CHUNK);
    let reaches = team.map(columns.div_ceil(CHUNK), |chunk| matrix.reach(rows_of(chunk)));
    // With twice the mean reach in a task, a chunk is read one and a half times on average.
    let mean_reach = reaches.iter().map(Range::len).sum::<usize>() / reaches.len().max(1);
    let len = (2 * mean_reach).max(rows / MOST_TASKS).max(1);
    let rows_that_reach = |first: usize| {
        let reaches = reaches.iter().enumerate();
        let near = reaches.filter(move |(_, reach)| reach.start < first + len && first < reach.end);
        near.flat_map(|(chunk, _)| rows_of(chunk))
    };

    let mut offsets = Buffer::<u32>::zeros(rows + 1);
    team.chunks(&mut offsets[1..], len, |first, counts| {
        rows_that_reach(first).for_each(|row| {
            matrix.for_each_block(row, matrix.dimensions().area, |column, _| {
                counts.get_mut(column.wrapping_sub(first)).into_iter().for_each(|it| *it += 1);
            });
        });
    });
    let longest_row = offsets.iter().copied().max().unwrap_or(0) as usize;
    let blocks_of = |counts: &[u32]| counts.iter().map(|&count| count as usize).sum::<usize>();
    let of_columns = consecutive(offsets[1..].chunks(len).map(blocks_of));
    let of_values = consecutive(of_columns.iter().map(|blocks| blocks.len() * area));
    let blocks = u32::try_from(of_columns.last().map_or(0, |last| last.end)).ok()? as usize;

    let (mut columns, mut values) = (Buffer::zeros(blocks), Buffer::zeros(blocks * area + PADDING));
    let parts = (
        Pieces::every(&mut offsets[1..], len),
        Pieces::at(&mut columns, &of_columns),
        Pieces::at(&mut values, &of_values),
    );
    team.run(of_columns.len(), parts, |k, (ends, columns, values)| {
        // Each count turns into the start of its row, which filling moves on to the end.
        let (start, area) = (of_columns[k].start, matrix.dimensions().area);
        ends.iter_mut().fold(start as u32, |start, end| start + std::mem::replace(end, start));
        rows_that_reach(k * len).for_each(|row| {
            matrix.for_each_block(row, area, |column, block| {
                if let Some(end) = ends.get_mut(column.wrapping_sub(k * len)) {
                    let place = std::mem::replace(end, *end + 1) as usize - start;
                    columns[place] = row as u32;
                    copy(row, block, &mut values[place * area..][..area]);
                }
            });
        });
    });
    Some(BlockCsr { dimensions, longest_row, offsets, columns, values })
}
