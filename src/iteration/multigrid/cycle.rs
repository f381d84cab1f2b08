//! The orders in which the levels are visited.

use super::level::{Coarse, Level, ProblemTransfer, Transfer};
use crate::executor::Team;

/// One cycle for Ax = b from x = 0. `solve_coarse(level, below)` solves on the next level, and so
/// decides the kind of cycle.
pub(crate) fn cycle<F: Level, T: Transfer<F, L>, L>(
    team: &Team<'_>,
    level: &mut F,
    below: &mut [Coarse<T, L>],
    solve_coarse: impl FnOnce(&mut L, &mut [Coarse<T, L>]),
) {
    let Some((Coarse { transfer, level: coarse }, rest)) = below.split_first_mut() else {
        return level.solve(team);
    };
    level.presmooth(team);
    transfer.restrict(team, level, coarse);
    solve_coarse(coarse, rest);
    transfer.interpolate(team, coarse, level);
    level.postsmooth(team);
}

/// One V-cycle for Ax = b from x = 0.
pub(crate) fn v_cycle<F: Level, T, L: Level>(
    team: &Team<'_>,
    level: &mut F,
    below: &mut [Coarse<T, L>],
) where
    T: Transfer<F, L> + Transfer<L>,
{
    cycle(team, level, below, |coarse, rest| v_cycle::<L, T, L>(team, coarse, rest));
}

/// Restricts the residual of `level` and takes a V-cycle below it. The correction is left in the x
/// of the next level, for a caller that smooths and interpolates within bounds.
pub(crate) fn coarse_correction<F, T, L: Level>(
    team: &Team<'_>,
    level: &mut F,
    below: &mut [Coarse<T, L>],
) where
    T: Transfer<F, L> + Transfer<L>,
{
    if let Some((Coarse { transfer, level: coarse }, rest)) = below.split_first_mut() {
        transfer.restrict(team, level, coarse);
        v_cycle::<L, T, L>(team, coarse, rest);
    }
}

/// Nested iteration (full multigrid). It poses the problem of `level` on all coarser levels. Then,
/// from the coarsest up, it calls `improve(level, below)` and interpolates the result.
pub(crate) fn nested_iteration<F, T, L>(
    team: &Team<'_>,
    level: &mut F,
    below: &mut [Coarse<T, L>],
    improve: &mut impl FnMut(&mut L, &mut [Coarse<T, L>]),
) where
    T: ProblemTransfer<F, L> + ProblemTransfer<L>,
{
    if let Some((Coarse { transfer, level: coarse }, rest)) = below.split_first_mut() {
        transfer.restrict_problem(team, level, coarse);
        nested_iteration::<L, T, L>(team, coarse, rest, improve);
        improve(coarse, rest);
        transfer.interpolate_solution(team, coarse, level);
    }
}
