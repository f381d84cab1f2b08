//! What the cycles ask of a smoother, of a transfer and of a coarsening.
//!
//! A level owns its matrix, its right side b, its iterate x and its residual, in any storage. The
//! finest level may have another type than the rest, so each trait names the levels that it joins.

use crate::error::Result;
use crate::executor::Team;

/// A matrix with its smoother and its vectors.
pub(crate) trait Level {
    /// Smooths Ax = b from x = 0, and leaves the residual for [`Transfer::restrict`].
    fn presmooth(&mut self, team: &Team<'_>);

    /// Smooths from the current x. As the adjoint of `presmooth`, it keeps a cycle symmetric.
    fn postsmooth(&mut self, team: &Team<'_>);

    /// Solves Ax = b, at least roughly, if there is no coarser level.
    fn solve(&mut self, team: &Team<'_>);

    /// The entries of the matrix.
    fn entries(&self) -> usize;
}

/// The restriction R and the interpolation P between a level `F` and the next coarser one, `C`.
pub(crate) trait Transfer<F, C = F> {
    /// Sets the coarse right side to R times the fine residual.
    fn restrict(&self, team: &Team<'_>, fine: &mut F, coarse: &mut C);

    /// Adds P times the coarse x to the fine x.
    fn interpolate(&self, team: &Team<'_>, coarse: &mut C, fine: &mut F);

    /// Recomputes the rows of RAP that depend on the fine level's changed rows, if there are any.
    /// They then count as changed, and the fine rows no longer do. By default no row ever changes.
    fn update(&mut self, _team: &Team<'_>, _fine: &mut F, _coarse: &mut C) {}
}

/// A transfer of whole problems with their bounds, for nested iteration.
pub(crate) trait ProblemTransfer<F, C = F> {
    /// Poses the coarse counterpart of the fine problem.
    fn restrict_problem(&self, team: &Team<'_>, fine: &mut F, coarse: &mut C);

    /// Carries the coarse solution over to the fine iterate, within the fine bounds.
    fn interpolate_solution(&self, team: &Team<'_>, coarse: &mut C, fine: &mut F);
}

/// A level below the finest.
pub(crate) struct Coarse<T, L> {
    /// From the level above.
    pub transfer: T,
    pub level: L,
}

/// A way to make the level `L` below a level `F`, and the transfer `T` between them.
pub(crate) trait Coarsening<F, T, L = F> {
    /// `None` if `fine` is to be the coarsest level, or if the team was halted.
    fn coarsen(&mut self, team: &Team<'_>, fine: &mut F) -> Result<Option<Coarse<T, L>>>;
}
