//! The set-up of a hierarchy, and its update. A hierarchy is a level and the slice of those below.

use super::level::{Coarse, Coarsening, Level, Transfer};
use crate::error::Result;
use crate::executor::Team;

/// All levels below the finest. `None` if the team was halted.
pub(crate) fn build<F, T, L>(
    team: &Team<'_>,
    coarsening: &mut (impl Coarsening<F, T, L> + Coarsening<L, T, L>),
    finest: &mut F,
) -> Result<Option<Vec<Coarse<T, L>>>> {
    let mut levels = Vec::new();
    let mut next = coarsening.coarsen(team, finest)?;
    while let Some(mut coarse) = next {
        next = coarsening.coarsen(team, &mut coarse.level)?;
        levels.push(coarse);
    }
    Ok((!team.is_halted()).then_some(levels))
}

/// Recomputes the rows of all coarser matrices that depend on a changed row.
pub(crate) fn update<F, T, L>(team: &Team<'_>, level: &mut F, below: &mut [Coarse<T, L>])
where
    T: Transfer<F, L> + Transfer<L>,
{
    if let Some((Coarse { transfer, level: coarse }, rest)) = below.split_first_mut() {
        transfer.update(team, level, coarse);
        update::<L, T, L>(team, coarse, rest);
    }
}

/// The operator complexity: the entries on all levels, over the `entries` of the finest.
pub(crate) fn complexity<T, L: Level>(entries: usize, below: &[Coarse<T, L>]) -> f64 {
    let coarse: usize = below.iter().map(|coarse| coarse.level.entries()).sum();
    1.0 + coarse as f64 / entries.max(1) as f64
}
