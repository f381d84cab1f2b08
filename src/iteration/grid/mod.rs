//! Geometric multigrid, for a matrix that comes from a grid.
//!
//! Every level is a stencil in single precision. Only z is double: a step poses the problem for its
//! correction, and takes cycles on that until rounding would show.

mod acceleration;
mod arena;
mod cells;
mod changes;
mod coarse_points;
mod cycle;
mod defect;
mod fields;
mod galerkin;
mod geometric;
mod hierarchy;
mod level;
mod lines;
mod matrix;
mod probe;
mod reduction;
mod relaxation;
mod runs;
mod stages;
#[cfg(test)]
mod tests;
mod transfer;
mod units;
mod wavefront;
mod weights;

use std::sync::OnceLock;

use cells::Cells;
use geometric::Geometric;
use hierarchy::GridHierarchy;
use matrix::Misfit;

use super::{Advice, Change, Context, Cost, Kind, Step, Stepper, policy};
use crate::error::Result;
use crate::executor::Team;
use crate::kernel::System;
use crate::operator::Grid;
use crate::report::Phase;

/// The steps without progress that count as a stall. The grid is given up sooner, and the algebraic
/// cycles that follow need as many.
const PATIENCE: usize = 32;

/// Multigrid on the grid if there is one and it converges, and otherwise an algebraic method.
pub(crate) struct GridOr<M> {
    algebraic: M,
    /// Found when it is first asked for.
    grid: OnceLock<Option<Grid>>,
    /// Whether the cycles have not converged on this matrix, or on one like it.
    has_failed: bool,
    /// False once a sample has wrongly shown that the rows repeat.
    may_repeat: bool,
    geometric: Option<Geometric>,
    is_on_grid: bool,
}

impl<M: Stepper> GridOr<M> {
    pub fn new(algebraic: M) -> Self {
        Self {
            algebraic,
            grid: OnceLock::new(),
            has_failed: false,
            may_repeat: true,
            geometric: None,
            is_on_grid: false,
        }
    }

    fn grid(&self, system: &System<'_>) -> Option<Grid> {
        let is_compact = |cells: Cells| {
            let padding = (cells.colours() * cells.count()) as f64 / cells.points() as f64;
            cells.tiles() as f64 <= policy::SMALL_GRID_TILES.get()
                || padding <= policy::GRID_PADDING.get()
        };
        let suits = |grid: &Grid| !grid.is_layered && is_compact(GridHierarchy::cells(grid));
        let find = || Grid::detect(&system.layout).filter(suits);
        let grid = (!self.has_failed).then(|| *self.grid.get_or_init(find))??;
        Some(Grid { repeats: grid.repeats && self.may_repeat && !system.has_phi(), ..grid })
    }

    /// Brings the stencils up to date. False if there is no grid.
    fn prepare(&mut self, team: &Team<'_>, system: &System<'_>) -> Result<bool> {
        while let Some(grid) = self.grid(system) {
            self.geometric.take_if(|it| it.hierarchy.grid != grid);
            let geometric = match &mut self.geometric {
                Some(geometric) => geometric,
                none => none.insert(Geometric::new(GridHierarchy::new(team, system, grid)?)),
            };
            match geometric.hierarchy.fill(team, system)? {
                None => return Ok(true),
                Some(Misfit::DoesNotRepeat) => self.may_repeat = false,
                // The sample may have missed the rows that have corners.
                Some(Misfit::OffStencil) => {
                    let with_corners = Grid { has_corners: true, ..grid };
                    self.grid = (!grid.has_corners).then_some(with_corners).into();
                }
            }
        }
        self.geometric = None;
        Ok(false)
    }

    fn on_grid(&mut self) -> Option<&mut Geometric> {
        self.geometric.as_mut().filter(|_| self.is_on_grid)
    }
}

impl<M: Stepper> Stepper for GridOr<M> {
    fn update(&mut self, team: &Team<'_>, system: &System<'_>, change: Change) -> Result<()> {
        self.algebraic.update(team, system, change)?;
        if change >= Change::Drift {
            self.geometric.iter_mut().for_each(|it| it.hierarchy.invalidate());
            self.grid.take();
        }
        self.has_failed &= change != Change::Matrix;
        Ok(())
    }

    fn forget(&mut self) {
        self.algebraic.forget();
        self.has_failed = false;
    }

    fn kind(&self) -> Kind {
        Kind::Hierarchy
    }

    fn cost(&self, system: &System<'_>) -> Cost {
        let Some(grid) = self.grid(system) else { return self.algebraic.cost(system) };
        let solve = solve_cost(system, grid.is_strong.contains(&true));
        Cost { step: solve / policy::GRID_STEPS.get(), solve, patience: Some(PATIENCE) }
    }

    fn refine_cost(&mut self, team: &Team<'_>, system: &System<'_>) -> bool {
        self.grid(system).is_none() && self.algebraic.refine_cost(team, system)
    }

    fn begin(&mut self, context: &mut Context<'_, '_>) -> Result<()> {
        let (team, system) = (context.team, context.system);
        self.is_on_grid = team.during(Phase::Hierarchy, || self.prepare(team, system))?;
        match self.on_grid() {
            Some(geometric) => geometric.begin(context),
            None => self.algebraic.begin(context)?,
        }
        Ok(())
    }

    fn step(&mut self, context: &mut Context<'_, '_>) -> Result<Option<Step>> {
        if self.is_on_grid && self.has_failed {
            self.begin(context)?;
        }
        match self.on_grid() {
            Some(geometric) => geometric.step(context).map(Some),
            None => self.algebraic.step(context),
        }
    }

    fn review(&mut self, context: &mut Context<'_, '_>, was_measured: bool) -> Advice {
        let Some(geometric) = self.on_grid() else {
            return self.algebraic.review(context, was_measured);
        };
        if !geometric.has_failed(context) {
            return Advice::Continue;
        }
        (self.geometric, self.has_failed) = (None, true);
        Advice::Retreat
    }

    fn reweight(&mut self, context: &Context<'_, '_>) {
        match self.on_grid() {
            Some(geometric) => geometric.restart_window(context),
            None => self.algebraic.reweight(context),
        }
    }

    fn amplification(&mut self, context: &mut Context<'_, '_>, doubt: f64) -> Option<f64> {
        self.on_grid()?.hierarchy.amplification(context, doubt)
    }

    fn step_length(&self) -> Option<f64> {
        self.geometric.as_ref().filter(|_| self.is_on_grid)?.step_length()
    }

    fn rejected_correction(&self) -> Option<&[f64]> {
        self.algebraic.rejected_correction().filter(|_| !self.is_on_grid)
    }
}

/// The sweeps that a solve on a grid with these entries costs.
pub(super) fn solve_cost(system: &System<'_>, has_lines: bool) -> f64 {
    let of_entries = policy::GRID_ENTRY_OPERATIONS.get() * system.layout.nnz() as f64;
    let factor = if has_lines { policy::GRID_WITH_LINES.get() } else { 1.0 };
    factor * Cost::sweeps_of(system, of_entries + policy::GRID_OPERATIONS.get())
}
