//! The nodes of a level that a penalty E couples, and their smoother for K + E.
//!
//! The sweeps of the level skip them. They are few, so they get several sweeps of their own, which
//! makes up for the stiffness of the penalty.

use super::coarsest::CoarseSolver;
use super::dense::product;
use super::level::{BlockLevel, masked};
use super::widths::with_width;
use crate::executor::Team;
use crate::iteration::multigrid::Level;
use crate::layout::View;
use crate::operator::ABSENT;
use crate::simd::widen;
use crate::sparse::{Accumulator, BlockCsr, Dimensions, Entry, RowSum, SparseRows};

/// The symmetric sweeps before and after a coarse correction. A second saves a third of the cycles.
const SWEEPS: usize = 2;
/// The smoother adds this to its diagonal. A small floating body may be one node of a coarse level,
/// whose diagonal block holds mere rounding errors.
const SHIFT: f64 = 1e-7;
/// The nodes in one task, whose rows are several times as long as those of K.
const NODES_PER_TASK: usize = 32;

pub(super) struct Interface {
    /// E, with a row for each node of the level.
    penalty: BlockCsr<f64>,
    /// Those with blocks in E, ascending. On the coarsest level it is all of them.
    nodes: Vec<u32>,
    /// The same with their neighbours in K, and the residuals of those.
    surroundings: Vec<u32>,
    residuals: Vec<f64>,
    /// K + E on the nodes.
    local: BlockLevel<f64>,
}

impl Interface {
    /// `None` if the team was halted.
    pub fn new<T: Entry>(
        team: &Team<'_>,
        level: &BlockLevel<T>,
        penalty: BlockCsr<f64>,
        is_coarsest: bool,
    ) -> Option<Self> {
        let all = 0..level.nodes() as u32;
        let is_member = |&node: &u32| is_coarsest || !penalty.columns_of(node as usize).is_empty();
        let nodes: Vec<_> = all.clone().filter(is_member).collect();
        let (mut numbers, mut is_near) = (vec![ABSENT; level.nodes()], vec![false; level.nodes()]);
        for (number, &node) in (0..).zip(&nodes) {
            numbers[node as usize] = number;
            let neighbours = level.matrix.columns_of(node as usize);
            neighbours.iter().for_each(|&other| is_near[other as usize] = true);
        }
        let surroundings: Vec<_> = all.filter(|&node| is_near[node as usize]).collect();

        let area = level.width * level.width;
        let longest = level.matrix.longest_row() + penalty.longest_row();
        let mut sums = team.per_worker(|| Accumulator::new(nodes.len(), longest, area));
        let tasks = (Dimensions { rows: nodes.len(), columns: nodes.len(), area }, NODES_PER_TASK);
        let matrix = BlockCsr::from_rows(team, &mut sums, tasks, |sums, row, piece| {
            with_width!(level.width, [1 2 3 6], |B, L| {
                let mut sum = sums.row::<B, B>();
                add_row(&level.matrix, nodes[row], &numbers, &mut sum);
                add_row(&penalty, nodes[row], &numbers, &mut sum);
                if !is_coarsest {
                    (0..B).for_each(|k| sum.block(row)[k][k] += SHIFT);
                }
                sum.drain_sorted(|column, block| {
                    piece.columns.push(column as u32);
                    piece.values.extend_from_slice(block.as_flattened());
                });
            });
        })?;
        let masks = nodes.iter().map(|&node| level.masks[node as usize]).collect();
        let mut local = BlockLevel::new(team, matrix, level.width, masks);
        local.direct = level.direct.as_ref().map(|_| CoarseSolver::without_drift());
        let residuals = vec![0.0; surroundings.len() * level.width];
        Some(Self { penalty, nodes, surroundings, residuals, local })
    }

    pub fn nodes(&self) -> &[u32] {
        &self.nodes
    }

    /// E, and the nodes outside of which it has no blocks.
    pub fn penalty(&self) -> (&BlockCsr<f64>, &[u32]) {
        (&self.penalty, &self.nodes)
    }

    /// Makes [`Self::relax`] solve exactly on the nodes.
    pub fn factorise(&mut self) {
        self.local.direct.get_or_insert_default();
    }

    /// Solves on the coarsest level, at least roughly.
    pub fn solve<T: Entry>(&mut self, team: &Team<'_>, level: &mut BlockLevel<T>) {
        self.local.right_side.copy_from_slice(&level.right_side);
        self.local.solve(team);
        level.x.copy_from_slice(&self.local.x);
    }

    /// Improves the x of the level on the nodes. It is its own adjoint.
    pub fn relax<T: Entry>(&mut self, team: &Team<'_>, level: &mut BlockLevel<T>) {
        let width = level.width;
        find_residuals(team, (level, &self.penalty), &self.nodes, &mut self.local.right_side);
        if self.local.direct.is_some() {
            self.local.solve(team);
        } else {
            self.local.smooth(team, SWEEPS);
        }
        for (&node, change) in self.nodes.iter().zip(self.local.x.chunks(width)) {
            let x = &mut level.x[node as usize * width..];
            x.iter_mut().zip(change).for_each(|(x, change)| *x += change);
        }
    }

    /// Corrects the residual that the level has left, where [`Self::relax`] has changed it.
    pub fn renew_residual<T: Entry>(&mut self, team: &Team<'_>, level: &mut BlockLevel<T>) {
        let width = level.width;
        find_residuals(team, (level, &self.penalty), &self.surroundings, &mut self.residuals);
        for (&node, residual) in self.surroundings.iter().zip(self.residuals.chunks(width)) {
            level.residual[node as usize * width..][..width].copy_from_slice(residual);
        }
    }
}

/// Adds the blocks of a row whose columns have `numbers`.
fn add_row<T: Entry, const B: usize>(
    matrix: &BlockCsr<T>,
    node: u32,
    numbers: &[u32],
    sum: &mut RowSum<'_, B, B>,
) {
    matrix.for_each_block(node as usize, B * B, |column, block| {
        if numbers[column] != ABSENT {
            let sums = sum.block(numbers[column] as usize).as_flattened_mut();
            sums.iter_mut().zip(block).for_each(|(sum, value)| *sum += T::UNIT * value.raw());
        }
    });
}

/// b − (K + E)x at these nodes.
fn find_residuals<T: Entry>(
    team: &Team<'_>,
    (level, penalty): (&BlockLevel<T>, &BlockCsr<f64>),
    nodes: &[u32],
    out: &mut [f64],
) {
    team.chunks(out, NODES_PER_TASK * level.width, |first, out| {
        with_width!(level.width, [1 2 3 6], |B, L| widen(
            #[inline(always)]
            || for (&node, out) in nodes[first / B..].iter().zip(out.as_chunks_mut::<B>().0) {
                let (node, x) = (node as usize, View::whole(level.x.as_chunks().0));
                let (own, added) = (level.matrix.row(node), penalty.row(node));
                let own = product::<T, B, L, B>(own, 0..own.columns.len(), x, true);
                let added = product::<f64, B, L, B>(added, 0..added.columns.len(), x, true);
                let right_side = &level.right_side[node * B..][..B];
                let residual = std::array::from_fn(|k| right_side[k] - own[k] - added[k]);
                *out = masked(residual, level.masks[node]);
            },
        ));
    });
}
