//! A penalty E = Bᵀ diag(ρ) B on top of the hierarchy of K.
//!
//! The interpolation and the matrices of K stay as they are. Each level gets its own Galerkin
//! product of E, which is small, in an [`Interface`].

use super::coarsening::Below;
use super::interface::Interface;
use super::level::{BlockLevel, NODES};
use super::widths::with_width;
use crate::executor::Team;
use crate::iteration::multigrid::{Coarse, Level, Transfer};
use crate::operator::{ABSENT, Nodes};
use crate::sparse::{Accumulator, BlockCsr, Dimensions, Entry, Piece, SparseRows};

#[derive(Clone, Copy)]
pub(crate) struct Penalty<'a> {
    /// B and Bᵀ, with a column and a row for each row of the system.
    pub matrix: &'a BlockCsr<f64>,
    pub transpose: &'a BlockCsr<f64>,
    /// ρ, which is zero for a row that is left out.
    pub weights: &'a [f64],
    /// `None` if sweeps can smooth the penalty. Otherwise the finest interface is factorised. That
    /// relieves the coarse functions of most of the penalty, and the coarse levels get this share.
    pub coarse_share: Option<f64>,
}

impl Penalty<'_> {
    /// diag(`scales`) E diag(`scales`), with one block row for each node.
    pub(super) fn in_blocks(
        self,
        team: &Team<'_>,
        nodes: &Nodes,
        scales: &[f64],
    ) -> Option<BlockCsr<f64>> {
        let (rows, area) = (nodes.count(), nodes.width.pow(2));
        let longest = nodes.width * self.transpose.longest_row() * self.matrix.longest_row();
        let mut sums = team.per_worker(|| Accumulator::new(rows, longest, area));
        let tasks = (Dimensions { rows, columns: rows, area }, NODES);
        BlockCsr::from_rows(team, &mut sums, tasks, |sums, node, piece| {
            with_width!(nodes.width, [1 2 3], |B, L| {
                self.append_node::<B>((nodes, scales), sums, node, piece)
            });
        })
    }

    fn append_node<const B: usize>(
        self,
        (nodes, scales): (&Nodes, &[f64]),
        sums: &mut Accumulator,
        node: usize,
        piece: &mut Piece<f64>,
    ) {
        let mut blocks = sums.row::<B, B>();
        for (k, &row) in nodes.rows[node * B..][..B].iter().enumerate().filter(|it| *it.1 != ABSENT)
        {
            for (constraint, value) in self.transpose.scalars(row as usize) {
                let factor = scales[row as usize] * value * self.weights[constraint];
                if factor == 0.0 {
                    continue;
                }
                for (column, value) in self.matrix.scalars(constraint) {
                    if scales[column] > 0.0 {
                        let place = nodes.places[column] as usize;
                        blocks.block(place / B)[place % B][k] += factor * value * scales[column];
                    }
                }
            }
        }
        blocks.drain_sorted(|column, block| {
            piece.columns.push(column as u32);
            piece.values.extend_from_slice(block.as_flattened());
        });
    }
}

/// Appends the interfaces of this level and of those below, unless the penalty is zero. If the team
/// is halted there are none.
pub(super) fn add<T: Entry>(
    team: &Team<'_>,
    (penalty, coarse_share): (BlockCsr<f64>, Option<f64>),
    level: &mut BlockLevel<T>,
    below: &mut [Below],
    interfaces: &mut Vec<Interface>,
) -> Option<()> {
    if penalty.blocks() == 0 {
        return Some(());
    }
    let mut all = vec![Interface::new(team, level, penalty, below.is_empty())?];
    if coarse_share.is_some() {
        all[0].factorise();
    }
    for (depth, Coarse { transfer, level: coarse }) in below.iter().enumerate() {
        let masks = depth.checked_sub(1).map_or(&level.masks, |above| &below[above].level.masks);
        let share = coarse_share.filter(|_| depth == 0).unwrap_or(1.0);
        let penalty = transfer.coarsened(team, all[depth].penalty(), masks, share)?;
        all.push(Interface::new(team, coarse, penalty, depth + 1 == below.len())?);
    }
    level.skip(all[0].nodes());
    below.iter_mut().zip(&all[1..]).for_each(|(coarse, it)| coarse.level.skip(it.nodes()));
    *interfaces = all;
    Some(())
}

/// Undoes [`add`].
pub(super) fn remove<T: Entry>(
    team: &Team<'_>,
    level: &mut BlockLevel<T>,
    below: &mut [Below],
    interfaces: &mut Vec<Interface>,
) {
    if let Some((first, rest)) = std::mem::take(interfaces).split_first() {
        level.resume(team, first.nodes());
        below.iter_mut().zip(rest).for_each(|(coarse, it)| coarse.level.resume(team, it.nodes()));
    }
}

/// One V-cycle for (K + E)x = b from x = 0. It is symmetric.
pub(super) fn v_cycle<T: Entry>(
    team: &Team<'_>,
    level: &mut BlockLevel<T>,
    below: &mut [Below],
    interfaces: &mut [Interface],
) {
    let Some((interface, coarser)) = interfaces.split_first_mut() else { return };
    let Some((Coarse { transfer, level: coarse }, rest)) = below.split_first_mut() else {
        return interface.solve(team, level);
    };
    level.presmooth(team);
    interface.relax(team, level);
    interface.renew_residual(team, level);
    transfer.restrict(team, level, coarse);
    v_cycle(team, coarse, rest, coarser);
    transfer.interpolate(team, coarse, level);
    interface.relax(team, level);
    level.postsmooth(team);
}
