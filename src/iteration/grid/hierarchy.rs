//! The levels of a grid, and a step of defect correction on them.

use super::cells::{Cells, HALF};
use super::cycle::{self, Below};
use super::defect::{Defect, solve_prescribed_rows};
use super::fields::Pattern;
use super::level::GridLevel;
use super::matrix;
use super::probe;
use super::runs::Runs;
use super::stages::{Measurement, Stage};
use super::transfer::{Form, GridCoarsening, GridTransfer};
use super::units::{Units, is_conservative};
use crate::error::Result;
use crate::executor::Team;
use crate::iteration::multigrid::{self, Coarse};
use crate::iteration::{Context, Iterate};
use crate::kernel::System;
use crate::memory::{Vector, ensure};
use crate::operator::Grid;
use crate::simd::WIDTH;

/// The floats of all levels for each position of the finest, at most, in two dimensions and in three.
const FLOATS: [usize; 2] = [32, 56];

/// The probe succeeds if so many cycles leave at most this share of its solution.
const PROBE_CYCLES: usize = 3;
const RESOLVED: f64 = 0.5;

pub(super) struct GridHierarchy {
    pub grid: Grid,
    finest: GridLevel,
    below: Vec<Coarse<GridTransfer, GridLevel>>,
    runs: Runs,
    /// `None` while the stencil is not that of A.
    units: Option<Units>,
    form: Option<Form>,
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
            form: None,
            slopes: Vector::default(),
        })
    }

    pub fn is_conservative(&self) -> bool {
        self.form == Some(Form::Conservative)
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
        let is_conservative = is_conservative(team, system);
        let units =
            if is_conservative { Units::of_columns(team, system) } else { Units::of(team, system) };
        let Some(units) = matrix::convert(team, (system, grid, units), (runs, finest)) else {
            return Ok(false);
        };
        finest.run(team, None, &[Stage::CompareWithTranspose]);
        let form = match finest.tables.measurement().flipped {
            0 => Form::Symmetric,
            _ if is_conservative => Form::Conservative,
            _ => Form::Advective,
        };
        if self.form != Some(form) {
            let coarsening = &mut GridCoarsening { form, is_strong: grid.is_strong };
            self.below =
                multigrid::build(&team.watched(None), coarsening, finest)?.unwrap_or_default();
        }
        (self.units, self.form) = (Some(units), Some(form));
        Ok(true)
    }

    /// See [`Stepper::amplification`](crate::iteration::Stepper::amplification).
    pub fn amplification(&mut self, context: &mut Context<'_, '_>, doubt: f64) -> Option<f64> {
        let (team, system) = (context.team, context.system);
        let Self { finest, below, runs, units: Some(units), .. } = self else { return None };
        (!system.has_phi() && units.columns.as_uniform().is_some()).then_some(())?;
        probe::plant(team, (system, units), (context.iterate, doubt), (runs, finest));
        context.iterate.evaluate_w(team, system);
        cycle::begin(team, finest);
        let mut ratio = 1.0_f64;
        (0..PROBE_CYCLES).find_map(|_| {
            cycle::cycle(team, finest, below);
            let [error, step] = probe::error_and_step(team, runs, finest);
            ratio = ratio.max(error / step.max(f32::EPSILON.into()));
            (error <= RESOLVED).then_some(ratio)
        })
    }

    /// The problem for a correction of the context's iterate, which has been measured. `None` unless
    /// the levels have been filled.
    pub fn pose<'a, 'system: 'a>(
        &'a mut self,
        context: &mut Context<'system, '_>,
        is_nested: bool,
    ) -> Option<Correction<'a>> {
        let (team, system) = (context.team, context.system);
        let Self { finest: level, below, runs, units: Some(units), slopes, sums, .. } = self else {
            return None;
        };
        if system.has_phi() || !slopes.is_empty() {
            slopes.allocate(if system.has_phi() { system.slices() } else { 0 });
            context.iterate.find_slopes(team, system, 0.0, slopes);
            matrix::add_slopes(team, (system, units, slopes.as_flattened()), (runs, level));
        }
        if solve_prescribed_rows(team, (system, units, slopes.as_flattened()), context.iterate) {
            context.iterate.evaluate_w(team, system);
        }
        let defect = Defect::new(team, (system, units), context.iterate, is_nested);
        let first = defect.pose(team, context.iterate, (runs, level), sums);
        Some(Correction { level, below, runs, defect, first: first.max(f32::MIN_POSITIVE.into()) })
    }
}

/// A correction of z while it is computed. Measurements are relative to the residual of z.
pub(super) struct Correction<'a> {
    pub level: &'a mut GridLevel,
    below: &'a mut Below,
    runs: &'a Runs,
    defect: Defect<'a>,
    first: f64,
}

impl Correction<'_> {
    pub fn begin(&mut self, team: &Team<'_>) -> Measurement {
        cycle::begin(team, self.level).over(self.first)
    }

    pub fn nested_start(&mut self, team: &Team<'_>) -> Measurement {
        cycle::nested_start(team, self.level, self.below).over(self.first)
    }

    pub fn cycle(&mut self, team: &Team<'_>) -> Measurement {
        cycle::cycle(team, self.level, self.below).over(self.first)
    }

    pub fn add(self, team: &Team<'_>, iterate: &mut Iterate) {
        self.defect.correct(team, iterate, (self.runs, self.level));
    }
}
