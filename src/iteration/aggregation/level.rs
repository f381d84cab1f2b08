//! The matrix of one level, and Gauss–Seidel sweeps that relax a node at once.
//!
//! As in the scalar sweeps, the even blocks of nodes are swept together and then the odd ones.

use std::ops::Range;

use super::block_rows::{BlockRows, Entry, Row, with_width};
use super::dense::{invert, product};
use crate::executor::{Pieces, Team};
use crate::kernel::in_order;
use crate::problem::norm;
use crate::simd::widen;

/// The nodes of one task in a simple pass.
pub(super) const NODES: usize = 256;
/// Fewer numbers than this are not worth a task of a sweep.
const LEAST_WORK: usize = 40_000;
/// Enough for many cores. More would only add seams.
const MOST_BLOCKS: usize = 128;

pub(super) struct Level<T> {
    pub width: usize,
    pub matrix: BlockRows<T>,
    /// A bit for each unknown of each node that takes part.
    pub masks: Vec<u8>,
    /// Of the diagonal blocks, on those unknowns.
    pub inverses: Vec<f64>,
    /// The position of the diagonal block in each row.
    diagonals: Vec<u32>,
    blocks: Vec<Range<usize>>,
    /// For the even blocks and the odd ones, the numbers of x that each reads.
    spans: [Vec<Range<usize>>; 2],
    pub right_side: Vec<f64>,
    pub x: Vec<f64>,
    pub residual: Vec<f64>,
}

impl<T: Entry> Level<T> {
    /// Every row has its diagonal block, and ascending columns.
    pub fn new(team: &Team<'_>, matrix: BlockRows<T>, width: usize, masks: Vec<u8>) -> Self {
        let nodes = matrix.rows;
        let mut diagonals = vec![0; nodes];
        team.chunks(&mut diagonals, NODES, |first, diagonals| {
            for (node, diagonal) in (first..).zip(diagonals) {
                *diagonal =
                    matrix.row(node).columns.partition_point(|&column| (column as usize) < node)
                        as u32;
            }
        });
        let (blocks, spans) = waves(&matrix, width);
        let [right_side, x, residual] = [nodes * width; 3].map(|len| vec![0.0; len]);
        let inverses = vec![0.0; nodes * width * width];
        let mut level = Self {
            width,
            matrix,
            masks,
            inverses,
            diagonals,
            blocks,
            spans,
            right_side,
            x,
            residual,
        };
        level.invert_diagonal(team, |_| true);
        level
    }

    pub fn nodes(&self) -> usize {
        self.matrix.rows
    }

    /// Follows the matrix and the masks in the nodes that are `stale`.
    pub fn invert_diagonal(&mut self, team: &Team<'_>, is_stale: impl Fn(usize) -> bool + Sync) {
        let area = self.width * self.width;
        team.chunks(&mut self.inverses, NODES * area, |first, inverses| {
            for (node, inverse) in
                (first / area..).zip(inverses.chunks_mut(area)).filter(|(node, _)| is_stale(*node))
            {
                let block = &self.matrix.row(node).values[self.diagonals[node] as usize * area..];
                inverse.iter_mut().zip(block).for_each(|(to, from)| *to = T::UNIT * from.raw());
                invert(inverse, self.width, self.masks[node]);
            }
        });
    }

    /// Sweeps x forward from zero, or backward from what it is.
    pub fn sweep(&mut self, team: &Team<'_>, forward: bool) {
        let mut x = std::mem::take(&mut self.x);
        for parity in if forward { [0, 1] } else { [1, 0] } {
            let spans = &self.spans[parity];
            team.run(spans.len(), Pieces::at(&mut x, spans), |k, x| {
                let (block, first) = (2 * k + parity, spans[k].start / self.width);
                with_width!(self.width, [1 2 3 6], |B, L| widen(
                    #[inline(always)]
                    || self.sweep_block::<B, L>(block, forward, x.as_chunks_mut().0, first),
                ));
            });
        }
        self.x = x;
    }

    #[inline(always)]
    fn sweep_block<const B: usize, const L: usize>(
        &self,
        block: usize,
        forward: bool,
        x: &mut [[f64; B]],
        first: usize,
    ) {
        let (right_side, inverses) =
            (self.right_side.as_chunks::<B>().0, self.inverses.as_chunks::<B>().0);
        for node in in_order(self.blocks[block].clone(), forward) {
            let (row, diagonal) = (self.matrix.row(node), self.diagonals[node] as usize);
            let ranges = if forward {
                self.neighbours(row, node, block)[0].clone()
            } else {
                [0..diagonal, diagonal + 1..row.columns.len()]
            };
            let mut rest = right_side[node];
            for blocks in ranges {
                let sum = product::<T, B, L, B>(row, blocks, (x, first), forward);
                (0..B).for_each(|k| rest[k] -= sum[k]);
            }
            let mut solved = [0.0; B];
            for (column, rest) in inverses[node * B..][..B].iter().zip(rest) {
                (0..B).for_each(|k| solved[k] += column[k] * rest);
            }
            x[node - first] = solved;
        }
    }

    /// The residual after a forward sweep, which only the nodes swept later have left.
    pub fn find_residual(&mut self, team: &Team<'_>) {
        let (mut residual, width) = (std::mem::take(&mut self.residual), self.width);
        team.chunks(&mut residual, NODES * width, |first, residual| {
            with_width!(width, [1 2 3 6], |B, L| widen(
                #[inline(always)]
                || {
                    let mut block = self.blocks.partition_point(|block| block.end <= first / B);
                    for (node, out) in (first / B..).zip(residual.as_chunks_mut::<B>().0) {
                        block += usize::from(node == self.blocks[block].end);
                        let (row, mut sums) = (self.matrix.row(node), [0.0; B]);
                        for blocks in self.neighbours(row, node, block)[1].clone() {
                            let x = (self.x.as_chunks().0, 0);
                            let sum = product::<T, B, L, B>(row, blocks, x, true);
                            (0..B).for_each(|k| sums[k] -= sum[k]);
                        }
                        *out = masked(sums, self.masks[node]);
                    }
                },
            ));
        });
        self.residual = residual;
    }

    /// The blocks of a row whose nodes a forward sweep takes before this one, and after it.
    #[inline(always)]
    fn neighbours(&self, row: Row<'_, T>, node: usize, block: usize) -> [[Range<usize>; 2]; 2] {
        let (own, columns, diagonal) =
            (&self.blocks[block], row.columns, self.diagonals[node] as usize);
        let end = columns.len();
        if block.is_multiple_of(2) {
            let below = columns.iter().take_while(|&&column| (column as usize) < own.start).count();
            [[below..diagonal, 0..0], [0..below, diagonal + 1..end]]
        } else {
            let above = end
                - columns.iter().rev().take_while(|&&column| column as usize >= own.end).count();
            [[0..diagonal, above..end], [diagonal + 1..above, 0..0]]
        }
    }

    /// The spectral radius of D⁻¹A, by the power method. It overwrites the vectors.
    pub fn jacobi_radius(&mut self, team: &Team<'_>) -> f64 {
        /// From a rough start, this many steps come within about a tenth, which the margin makes
        /// up.
        const STEPS: usize = 7;
        const MARGIN: f64 = 1.1;

        let (width, mut radius) = (self.width, 1.0);
        let rough = |k: usize| (k as u32).wrapping_mul(0x9e37_79b9).wrapping_pow(3) as i32 as f64;
        self.x.iter_mut().enumerate().for_each(|(k, x)| *x = rough(k));
        let mut next = std::mem::take(&mut self.residual);
        for step in 0..STEPS {
            team.chunks(&mut next, NODES * width, |first, next| {
                with_width!(width, [1 2 3 6], |B, L| widen(
                    #[inline(always)]
                    || for (node, next) in (first / B..).zip(next.as_chunks_mut::<B>().0) {
                        let row = self.matrix.row(node);
                        let x = (self.x.as_chunks().0, 0);
                        let sum = product::<T, B, L, B>(row, 0..row.columns.len(), x, true);
                        let inverse = &self.inverses.as_chunks::<B>().0[node * B..][..B];
                        *next = std::array::from_fn(|k| {
                            (0..B).map(|column| inverse[column][k] * sum[column]).sum()
                        });
                    },
                ));
            });
            if step + 1 == STEPS {
                radius = norm(next.iter().copied()) / norm(self.x.iter().copied());
            }
            std::mem::swap(&mut next, &mut self.x);
        }
        self.residual = next;
        if radius > 1.0 { MARGIN * radius } else { MARGIN }
    }
}

#[inline(always)]
pub(super) fn masked<const B: usize>(values: [f64; B], mask: u8) -> [f64; B] {
    std::array::from_fn(|k| if mask >> k & 1 == 1 { values[k] } else { 0.0 })
}

/// As many blocks as leave no two even ones and no two odd ones reading the same nodes.
fn waves<T: Entry>(
    matrix: &BlockRows<T>,
    width: usize,
) -> (Vec<Range<usize>>, [Vec<Range<usize>>; 2]) {
    let ends = |node: usize| {
        let columns = matrix.row(node).columns;
        (columns[0], columns[columns.len() - 1] + 1)
    };
    let (nodes, ends): (_, Vec<_>) = (matrix.rows, (0..matrix.rows).map(ends).collect());
    let span = |block: &Range<usize>| {
        let (start, end) = ends[block.clone()]
            .iter()
            .fold((u32::MAX, 0), |all, own| (all.0.min(own.0), all.1.max(own.1)));
        start as usize * width..end as usize * width
    };
    let mut count = (matrix.blocks() * width * width / LEAST_WORK).clamp(1, MOST_BLOCKS).min(nodes);
    loop {
        count = if count >= 4 { count / 4 * 4 } else { count.min(1) };
        let blocks: Vec<_> =
            (0..count).map(|k| k * nodes / count..(k + 1) * nodes / count).collect();
        let spans: Vec<_> = blocks.iter().map(span).collect();
        if spans.windows(3).all(|three| three[0].end <= three[2].start) {
            return (
                blocks,
                [0, 1].map(|parity| spans.iter().skip(parity).step_by(2).cloned().collect()),
            );
        }
        count = count * 7 / 8;
    }
}
