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
mod relaxation;
mod runs;
mod stages;
mod transfer;
mod units;
mod wavefront;
mod weights;

use std::sync::OnceLock;

use geometric::Geometric;
use hierarchy::GridHierarchy;

use super::{Advice, Change, Context, Cost, Kind, Step, Stepper};
use crate::error::Result;
use crate::executor::Team;
use crate::kernel::System;
use crate::operator::Grid;
use crate::report::Phase;

/// A grid so narrow that padding its lines takes more than this many times its points is left to the
/// algebraic hierarchy, unless all of it is as small as `SMALL` tiles.
const MOST_PADDING: usize = 4;
const SMALL: usize = 256;
/// The sweeps that a typical step costs, and a solve with its set-up.
const STEP_COST: f64 = 15.0;
const SOLVE_COST: f64 = 80.0;

/// Multigrid on the grid if there is one and it converges, and otherwise an algebraic method.
pub(crate) struct GridOr<M> {
    algebraic: M,
    /// Found when it is first asked for, and `None` once the grid has failed for this matrix.
    grid: OnceLock<Option<Grid>>,
    geometric: Option<Geometric>,
    is_on_grid: bool,
    /// Whether the grid has just been given up, so that the algebraic method has yet to begin.
    has_given_up: bool,
}

impl<M: Stepper> GridOr<M> {
    pub fn new(algebraic: M) -> Self {
        Self {
            algebraic,
            grid: OnceLock::new(),
            geometric: None,
            is_on_grid: false,
            has_given_up: false,
        }
    }

    fn grid(&self, system: &System<'_>) -> Option<Grid> {
        let is_compact = |grid: &Grid| {
            let cells = GridHierarchy::cells(grid);
            cells.tiles() <= SMALL
                || cells.colours() * cells.count() <= MOST_PADDING * cells.points()
        };
        *self.grid.get_or_init(|| {
            Grid::detect(&system.layout).filter(|it| !it.is_layered && is_compact(it))
        })
    }

    /// Brings the stencils up to date. False if there is no grid.
    fn prepare(&mut self, team: &Team<'_>, system: &System<'_>) -> Result<bool> {
        while let Some(grid) = self.grid(system) {
            self.geometric.take_if(|it| it.hierarchy.grid != grid);
            let geometric = match &mut self.geometric {
                Some(geometric) => geometric,
                none => none.insert(Geometric::new(GridHierarchy::new(team, system, grid)?)),
            };
            if geometric.hierarchy.fill(team, system)? {
                return Ok(true);
            }
            // The sample may have missed the rows that have corners.
            self.grid = (!grid.has_corners).then_some(Grid { has_corners: true, ..grid }).into();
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
        }
        if change == Change::Matrix {
            self.grid.take();
        }
        Ok(())
    }

    fn forget(&mut self) {
        self.algebraic.forget();
        self.grid.take();
    }

    fn kind(&self) -> Kind {
        Kind::Hierarchy
    }

    fn cost(&self, system: &System<'_>) -> Cost {
        let algebraic = self.algebraic.cost(system);
        match self.grid(system) {
            Some(_) => Cost { step: STEP_COST, solve: SOLVE_COST, ..algebraic },
            None => algebraic,
        }
    }

    fn begin(&mut self, context: &mut Context<'_, '_>) -> Result<()> {
        let (team, system) = (context.team, context.system);
        self.has_given_up = false;
        self.is_on_grid = team.during(Phase::Hierarchy, || self.prepare(team, system))?;
        match self.on_grid() {
            Some(geometric) => geometric.begin(context),
            None => self.algebraic.begin(context)?,
        }
        Ok(())
    }

    fn step(&mut self, context: &mut Context<'_, '_>) -> Result<Option<Step>> {
        if self.has_given_up {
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
        (self.grid, self.geometric, self.has_given_up) = (None.into(), None, true);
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

    fn rejected_correction(&self) -> Option<&[f64]> {
        self.algebraic.rejected_correction().filter(|_| !self.is_on_grid)
    }
}
