//! The step from one level to the next: aggregates, prolongator and Galerkin product.

use super::aggregates::Aggregates;
use super::coarsest::CoarseSolver;
use super::level::BlockLevel;
use super::modes::Modes;
use super::prolongator;
use super::transfer::BlockTransfer;
use crate::error::Result;
use crate::executor::Team;
use crate::iteration::multigrid::{Coarse, Coarsening};
use crate::sparse::Entry;

/// A level of this many unknowns is factorised in about the time of a cycle on a large solid.
const COARSEST: usize = 1000;
/// A coarser level must have at most this share of the unknowns.
const LEAST_SHRINKAGE: f64 = 0.7;

pub(super) type Below = Coarse<BlockTransfer, BlockLevel<f64>>;

pub(super) struct ByAggregates {
    /// The near-null space of the level that is coarsened next.
    pub modes: Modes,
}

impl ByAggregates {
    fn below<T: Entry>(&mut self, team: &Team<'_>, fine: &mut BlockLevel<T>) -> Option<Below> {
        let (aggregates, width) = (Aggregates::new(team, fine)?, self.modes.count);
        let size = aggregates.count * width;
        (size > 0 && size as f64 <= LEAST_SHRINKAGE * fine.x.len() as f64).then_some(())?;
        let coarse_modes = aggregates.tentative_prolongator(team, &mut self.modes, fine.width);
        let tentative = std::mem::replace(&mut self.modes, coarse_modes);
        let interpolation = prolongator::smoothed(team, fine, &aggregates, &tentative)?;
        drop(tentative);
        let (transfer, matrix) = BlockTransfer::with_product(team, fine, interpolation)?;
        let mut level = BlockLevel::new(team, matrix, width, vec![u8::MAX; aggregates.count]);
        level.direct = (size <= COARSEST).then(CoarseSolver::default);
        Some(Coarse { transfer, level })
    }
}

impl<T: Entry> Coarsening<BlockLevel<T>, BlockTransfer, BlockLevel<f64>> for ByAggregates {
    fn coarsen(&mut self, team: &Team<'_>, fine: &mut BlockLevel<T>) -> Result<Option<Below>> {
        Ok(if fine.direct.is_some() { None } else { self.below(team, fine) })
    }
}
