//! The levels of a grid, and a step of defect correction on them.

use super::cells::{Cells, HALF};
use super::cycle;
use super::defect::{Defect, solve_prescribed_rows};
use super::fields::Pattern;
use super::level::GridLevel;
use super::matrix::{self, Units};
use super::runs::Runs;
use super::stages::{Measurement, Stage};
use super::transfer::{GridCoarsening, GridTransfer};
use crate::error::Result;
use crate::executor::Team;
use crate::iteration::Context;
use crate::iteration::multigrid::{self, Coarse};
use crate::kernel::System;
use crate::memory::{Vector, ensure};
use crate::operator::Grid;
use crate::report::Phase;
use crate::simd::WIDTH;

/// The floats of all levels for each position of the finest, at most, in two dimensions and in three.
const FLOATS: [usize; 2] = [32, 56];

pub(super) struct GridHierarchy {
    pub grid: Grid,
    finest: GridLevel,
    below: Vec<Coarse<GridTransfer, GridLevel>>,
    runs: Runs,
    /// `None` while the stencil is not that of A.
    units: Option<Units>,
    is_symmetric: Option<bool>,
    /// Those of φ, which the diagonal includes.
    slopes: Vector,
    sums: Vec<f64>,
}

impl GridHierarchy {
    pub fn cells(grid: &Grid) -> Cells {
        let alignment = if grid.is_strong.contains(&true) { WIDTH } else { HALF };
        Cells::finest(grid.dimension(), grid.extents, grid.is_periodic, alignment)
    }

    pub fn new(team: &Team<'_>, system: &System<'_>, grid: Grid) -> Result<Self> {
        let cells = Self::cells(&grid);
        ensure(cells.colours() * cells.spacing() * FLOATS[cells.dimension - 2] * size_of::<f32>())?;
        let pattern = if grid.has_corners { Pattern::Box } else { Pattern::Star };
        let runs = Runs::new(&cells);
        Ok(Self {
            grid,
            finest: GridLevel::new(team, system.level, (cells, pattern), grid.is_strong),
            below: Vec::new(),
            sums: vec![0.0; runs.tasks.len()],
            runs,
            units: None,
            is_symmetric: None,
            slopes: Vector::default(),
        })
    }

    pub fn invalidate(&mut self) {
        self.units = None;
    }

    /// Takes the values of A, unless it has them. False if a row does not lie on the grid.
    pub fn fill(&mut self, team: &Team<'_>, system: &System<'_>) -> Result<bool> {
        if self.units.is_some() {
            return Ok(true);
        }
        let Self { grid, finest, runs, .. } = self;
        let Some(units) = matrix::convert(team, (system, grid), (runs, finest)) else {
            return Ok(false);
        };
        finest.run(team, None, &[Stage::CompareWithTranspose]);
        let is_symmetric = finest.tables.measurement().flipped == 0;
        if self.is_symmetric != Some(is_symmetric) {
            let coarsening = &mut GridCoarsening { is_symmetric, is_strong: grid.is_strong };
            self.below =
                multigrid::build(&team.watched(None), coarsening, finest)?.unwrap_or_default();
        }
        (self.units, self.is_symmetric) = (Some(units), Some(is_symmetric));
        Ok(true)
    }

    /// The entries on all levels, over those of A.
    pub fn complexity(&self, system: &System<'_>) -> f64 {
        multigrid::complexity(system.layout.nnz(), &self.below)
    }

    /// Linearises at the context's iterate, which has been measured, and corrects it by cycles for
    /// as long as `goes_on`. That gets each measurement, relative to the residual of the iterate.
    pub fn correct(
        &mut self,
        context: &mut Context<'_, '_>,
        is_nested: bool,
        mut goes_on: impl FnMut(Measurement) -> bool,
    ) {
        let (team, system) = (context.team, context.system);
        let Self { finest, below, runs, units: Some(units), slopes, sums, .. } = self else {
            return;
        };
        if system.has_phi() || !slopes.is_empty() {
            slopes.allocate(if system.has_phi() { system.slices() } else { 0 });
            context.iterate.find_slopes(team, system, 0.0, slopes);
            matrix::add_slopes(team, (system, units, slopes.as_flattened()), (runs, finest));
        }
        if solve_prescribed_rows(team, (system, units, slopes.as_flattened()), context.iterate) {
            context.iterate.evaluate_w(team, system);
        }
        let defect = Defect::new(team, (system, units), context.iterate, is_nested);
        let first = defect.pose(team, context.iterate, (runs, finest), sums);
        let relative = |Measurement { residual, noise, flipped }| Measurement {
            residual: residual / first,
            noise: noise / first,
            flipped,
        };
        let mut measurement = match is_nested {
            true => team.during(Phase::Hierarchy, || cycle::nested_start(team, finest, below)),
            false => cycle::begin(team, finest),
        };
        while goes_on(relative(measurement)) && !team.is_halted() {
            measurement = cycle::cycle(team, finest, below);
        }
        defect.correct(team, context.iterate, (runs, finest));
    }
}
