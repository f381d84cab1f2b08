//! A breadth-first numbering of the rows of a canonical matrix.

use crossbeam::utils::CachePadded;

use crate::executor::{Each, Team};
use crate::layout::SECTION_ROWS;
use crate::memory::Buffer;
use crate::problem::{Indices, Matrix};
use crate::simd::{LANES, prefetch};

/// The entries that one task of the search reads. Each row of them is a miss of the cache.
const ENTRIES_PER_TASK: usize = 512;
/// Slices that are dealt rows in turn lie this far apart, so that a sweep need not wait for the
/// one before.
const APART: usize = 4;

/// The rows in their new order.
pub(super) fn breadth_first(team: &Team<'_>, matrix: &Matrix<'_>) -> Buffer<u32> {
    let mut rows = search(team, matrix);
    if has_twins(matrix) {
        team.chunks(&mut rows, SECTION_ROWS, |_, rows| gather_twins(matrix, rows));
    } else {
        team.chunks(&mut rows, SECTION_ROWS, |_, rows| deal_out(rows));
    }
    rows
}

/// It starts from a row with few entries, which tends to lie at an edge. The workers list the new
/// neighbours of a front, and the leader strikes out those that are listed twice.
fn search(team: &Team<'_>, matrix: &Matrix<'_>) -> Buffer<u32> {
    let n = matrix.size();
    let shortest = team.map(n.div_ceil(SECTION_ROWS), |k| {
        let rows = (k * SECTION_ROWS..n).take(SECTION_ROWS);
        rows.map(|row| (matrix.span(row).len(), row)).filter(|it| it.0 > 1).min()
    });
    let edge = shortest.into_iter().flatten().min().map(|(_, row)| row);
    let rows_per_task = (ENTRIES_PER_TASK * n / matrix.nnz().max(1)).max(LANES);
    let (mut queue, mut seen, mut lists) =
        (Buffer::<u32>::zeros(n), vec![0_u8; n.div_ceil(8)], Vec::new());
    let mut front = 0..0;
    let mut seeds = edge.into_iter().chain(0..n);
    while front.end < n {
        let tasks = front.len().div_ceil(rows_per_task).max(1);
        lists.resize(lists.len().max(tasks), CachePadded::new(Vec::new()));
        if front.is_empty() {
            lists[0].extend(seeds.find(|&row| !is_set(&seen, row)).map(|row| row as u32));
        } else {
            team.run(tasks, Each::of(&mut lists), |task, list| {
                let rows = &queue[front.clone()][task * rows_per_task..];
                list_new_neighbours(matrix, &rows[..rows.len().min(rows_per_task)], &seen, list);
            });
        }
        front.start = front.end;
        for row in lists[..tasks].iter_mut().flat_map(|list| list.drain(..)) {
            if !is_set(&seen, row as usize) {
                seen[row as usize / 8] |= 1 << (row % 8);
                queue[front.end] = row;
                front.end += 1;
            }
        }
    }
    queue
}

/// A row that touches a good part of a mesh would make neighbours of all its rows.
#[inline(always)]
pub(super) fn is_dense(matrix: &Matrix<'_>, row: usize) -> bool {
    /// Beyond the longest rows of finite elements.
    const DENSE: usize = 2000;
    matrix.span(row).len() > DENSE
}

#[inline(always)]
fn is_set(bits: &[u8], row: usize) -> bool {
    bits[row / 8] >> (row % 8) & 1 == 1
}

fn list_new_neighbours(matrix: &Matrix<'_>, rows: &[u32], seen: &[u8], list: &mut Vec<u32>) {
    let room: usize = rows.iter().map(|&row| prefetch_row(matrix, row, false)).sum();
    list.resize(room, 0);
    let mut len = 0;
    for entry in rows
        .iter()
        .filter(|&&row| !is_dense(matrix, row as usize))
        .flat_map(|&row| matrix.span(row as usize))
    {
        let column = matrix.indices.at(entry) - matrix.base;
        list[len] = column as u32;
        len += usize::from(!is_set(seen, column));
    }
    list.truncate(len);
}

/// Rows in a new order lie anywhere, so each would cost a miss of the cache. Returns its length.
#[inline(always)]
pub(super) fn prefetch_row(matrix: &Matrix<'_>, row: u32, with_values: bool) -> usize {
    let span = matrix.span(row as usize);
    for entry in [span.start, span.end.saturating_sub(1)] {
        match &matrix.indices {
            Indices::Narrow(columns) => prefetch(columns.as_ptr().wrapping_add(entry)),
            Indices::Wide(columns) => prefetch(columns.as_ptr().wrapping_add(entry)),
        }
        if with_values {
            prefetch(matrix.values.as_ptr().wrapping_add(entry));
        }
    }
    span.len()
}

/// Neighbours in the search are coupled, so they go to different slices.
fn deal_out(rows: &mut [u32]) {
    for group in rows.as_chunks_mut::<{ APART * LANES * LANES }>().0 {
        *group = std::array::from_fn(|k| {
            let (slice, lane) = (k / LANES, k % LANES);
            group[(slice % APART * LANES + lane) * LANES + slice / APART]
        });
    }
}

/// The length and the outermost columns of a row, which the rows of a node have in common.
fn outline(matrix: &Matrix<'_>, row: usize) -> Option<[usize; 3]> {
    let span = matrix.span(row);
    Some([span.len(), matrix.indices.at(span.clone().next()?), matrix.indices.at(span.end - 1)])
}

/// Whether most rows belong to nodes of several unknowns.
fn has_twins(matrix: &Matrix<'_>) -> bool {
    const SAMPLES: usize = 32;
    let has_twin = |&row: &usize| {
        let mut columns = matrix.span(row).map(|entry| matrix.indices.at(entry) - matrix.base);
        columns.any(|other| other != row && outline(matrix, other) == outline(matrix, row))
    };
    let sample = (0..matrix.size()).step_by((matrix.size() / SAMPLES) | 1);
    2 * sample.clone().filter(has_twin).count() > sample.count()
}

/// Moves the rows of each node up to its first, so that they can be stored in blocks.
fn gather_twins(matrix: &Matrix<'_>, rows: &mut [u32]) {
    let mut keyed: Vec<_> =
        rows.iter().enumerate().map(|(k, &row)| (outline(matrix, row as usize), k, row)).collect();
    keyed.sort_unstable();
    let mut nodes: Vec<_> = keyed.chunk_by(|a, b| a.0 == b.0).collect();
    nodes.sort_unstable_by_key(|node| node[0].1);
    rows.iter_mut().zip(nodes.into_iter().flatten()).for_each(|(row, twin)| *row = twin.2);
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::problem::Csr;

    #[test]
    fn unknowns_that_are_grouped_by_component_are_brought_together_by_node() {
        const NODES: usize = 700;
        let mut matrix = Csr::with_capacity(3 * NODES, 0);
        for node in (0..3 * NODES).map(|row| row % NODES) {
            let near = node.saturating_sub(2)..NODES.min(node + 3);
            matrix.push_row((0..3).flat_map(|k| near.clone().map(move |it| (k * NODES + it, 1.0))));
        }
        let rows = breadth_first(&Team::alone(), &matrix.as_matrix());
        let node_of = |row: &u32| *row as usize % NODES;
        assert!(
            rows.chunks(3).all(|three| three.iter().all(|row| node_of(row) == node_of(&three[0])))
        );
        let mut sorted = rows.to_vec();
        sorted.sort_unstable();
        assert!(sorted.into_iter().eq(0..3 * NODES as u32));
    }
}
