//! Interpolation by the prolongator P, restriction by Pᵀ, and the coarse matrix PᵀAP.

use super::dense::product;
use super::level::{BlockLevel, NODES, masked};
use super::widths::{with_width, with_widths};
use crate::executor::Team;
use crate::iteration::multigrid::{Galerkin, GalerkinWorkspace, Transfer};
use crate::layout::View;
use crate::simd::{LANES, widen};
use crate::sparse::{BlockCsr, Dimensions, Entry, SparseRows, transpose};

/// The coarse nodes in one task of a restriction. Each gathers from about a hundred fine ones.
const COARSE_NODES: usize = 16;

/// The blocks of P and of Pᵀ both have one row for each fine unknown, and are row-major.
pub(super) struct BlockTransfer {
    widths: (usize, usize),
    interpolation: BlockCsr<f32>,
    restriction: BlockCsr<f32>,
    workspaces: Vec<GalerkinWorkspace>,
}

impl BlockTransfer {
    /// The transfer and the coarse matrix. `None` if that would fill in, or if the team was halted.
    pub fn with_product<T: Entry>(
        team: &Team<'_>,
        fine: &BlockLevel<T>,
        interpolation: BlockCsr<f32>,
    ) -> Option<(Self, BlockCsr<f64>)> {
        let widths = (fine.width, interpolation.dimensions().area / fine.width);
        let restriction = transpose(team, &interpolation, |_, from, to| to.copy_from_slice(from))?;
        let (workspaces, matrix) = with_widths!(widths, |B, K, L| {
            let galerkin = galerkin(&restriction, (&fine.matrix, &fine.masks), &interpolation);
            let mut workspaces = galerkin.workspaces::<B, K, L>(team);
            if galerkin.fills_in::<B, K, L>(team, &mut workspaces, fine.matrix.blocks()) {
                return None;
            }
            let matrix = galerkin.build::<B, K, L>(team, &mut workspaces, |_, _| {})?;
            (workspaces, matrix)
        });
        Some((Self { widths, interpolation, restriction, workspaces }, matrix))
    }
}

impl<T: Entry> Transfer<BlockLevel<T>, BlockLevel<f64>> for BlockTransfer {
    fn restrict(&self, team: &Team<'_>, fine: &mut BlockLevel<T>, coarse: &mut BlockLevel<f64>) {
        self.restrict_vector(team, &fine.residual, &mut coarse.right_side);
    }

    fn interpolate(&self, team: &Team<'_>, coarse: &mut BlockLevel<f64>, fine: &mut BlockLevel<T>) {
        self.add_interpolant(team, &coarse.x, &fine.masks, &mut fine.x);
    }

    fn update(&mut self, team: &Team<'_>, fine: &mut BlockLevel<T>, coarse: &mut BlockLevel<f64>) {
        if !fine.changes.pass_down(team, &self.interpolation, &coarse.changes) {
            return;
        }
        let galerkin =
            galerkin(&self.restriction, (&fine.matrix, &fine.masks), &self.interpolation);
        coarse.matrix.rewrite(team, &mut self.workspaces, LANES, |workspace, mut rows| {
            let slice = rows.rows().start / LANES;
            coarse.changes.recompute_stale(slice..slice + 1, |node| {
                let (columns, values) = rows.row(node);
                with_widths!(self.widths, |B, K, L| {
                    let sum = galerkin.row::<B, K, L>(workspace, node);
                    let sums = columns.iter().flat_map(|&column| sum.get(column as usize));
                    for (values, sums) in values.as_chunks_mut::<K>().0.iter_mut().zip(sums) {
                        values.copy_from_slice(&sums[..K]);
                    }
                    sum.clear();
                });
            });
        });
        coarse.refresh(team);
    }
}

impl BlockTransfer {
    /// `share` · PᵀEP for a matrix E with blocks in the rows of these `nodes` only, without the unknowns that
    /// the `masks` leave out. `None` if the team was halted.
    pub fn coarsened(
        &self,
        team: &Team<'_>,
        (matrix, nodes): (&BlockCsr<f64>, &[u32]),
        masks: &[u8],
        share: f64,
    ) -> Option<BlockCsr<f64>> {
        let Self { restriction, interpolation, widths, .. } = self;
        let mut is_reached = vec![false; restriction.rows()];
        let reached = nodes.iter().flat_map(|&node| interpolation.columns_of(node as usize));
        reached.for_each(|&coarse| is_reached[coarse as usize] = true);
        let galerkin = galerkin(restriction, (matrix, masks), interpolation);
        let (rows, area) = (restriction.rows(), widths.1 * widths.1);
        let tasks = (Dimensions { rows, columns: rows, area }, COARSE_NODES);
        let mut workspaces = with_widths!(*widths, |B, K, L| galerkin.workspaces::<B, K, L>(team));
        BlockCsr::from_rows(team, &mut workspaces, tasks, |workspace, row, piece| {
            if is_reached[row] {
                with_widths!(*widths, |B, K, L| {
                    galerkin.row::<B, K, L>(workspace, row).drain_sorted(|column, block| {
                        piece.columns.push(column as u32);
                        piece
                            .values
                            .extend(block.iter().flat_map(|it| &it[..K]).map(|it| share * it));
                    })
                });
            }
        })
    }

    fn restrict_vector(&self, team: &Team<'_>, fine: &[f64], coarse: &mut [f64]) {
        team.chunks(coarse, COARSE_NODES * self.widths.1, |first, out| {
            with_widths!(self.widths, |B, K, L| widen(
                #[inline(always)]
                || for (node, out) in (first / K..).zip(out.as_chunks_mut::<K>().0) {
                    let (row, fine) = (self.restriction.row(node), View::whole(fine.as_chunks().0));
                    let sum = product::<f32, K, L, B>(row, 0..row.columns.len(), fine, true);
                    out.copy_from_slice(&sum[..K]);
                }
            ));
        });
    }

    fn add_interpolant(&self, team: &Team<'_>, coarse: &[f64], masks: &[u8], fine: &mut [f64]) {
        team.chunks(fine, NODES * self.widths.0, |first, x| {
            with_widths!(self.widths, |B, K, L| widen(
                #[inline(always)]
                || for (node, x) in (first / B..).zip(x.as_chunks_mut::<B>().0) {
                    let change = masked(self.row_times::<B, K>(node, coarse), masks[node]);
                    (0..B).for_each(|k| x[k] += change[k]);
                }
            ));
        });
    }

    /// The product of a block row of P with a coarse vector.
    #[inline(always)]
    fn row_times<const B: usize, const K: usize>(&self, node: usize, x: &[f64]) -> [f64; B] {
        let mut sums = [[0.0; K]; B];
        self.interpolation.for_each_block(
            node,
            B * K,
            #[inline(always)]
            |column, block| {
                let x = &x.as_chunks::<K>().0[column];
                for k in 0..B {
                    (0..K).for_each(|mode| sums[k][mode] += block[k * K + mode].raw() * x[mode]);
                }
            },
        );
        sums.map(|sums| sums.iter().sum())
    }
}

fn galerkin<'a, T: Entry>(
    restriction: &'a BlockCsr<f32>,
    (matrix, masks): (&'a BlockCsr<T>, &'a [u8]),
    interpolation: &'a BlockCsr<f32>,
) -> Galerkin<'a, BlockCsr<T>, BlockCsr<f32>, impl Fn(usize) -> u8 + Sync> {
    Galerkin { restriction, matrix, interpolation, mask: move |node| masks[node] }
}
