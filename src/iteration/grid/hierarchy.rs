//! The levels of a grid, and a step of defect correction on them.

use std::ops::Range;

use super::arena::Term;
use super::cells::{Cells, HALF};
use super::cycle::{self, Below};
use super::defect::{Defect, solve_prescribed_rows};
use super::fields::{Fields, Pattern};
use super::level::GridLevel;
use super::matrix::{self, Misfit};
use super::probe;
use super::relaxation::Known;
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

/// A residual within this range leaves single precision room for its squares and for its decay.
const WELL_SCALED: Range<f64> = 1e-2..1e4;

pub(super) struct GridHierarchy {
    pub grid: Grid,
    finest: GridLevel,
    below: Vec<Coarse<GridTransfer, GridLevel>>,
    runs: Runs,
    mirror_images: Vec<[Term; 2]>,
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
        let fields = Fields::new(cells, pattern, grid.repeats);
        let runs = Runs::new(&fields);
        Ok(Self {
            grid,
            mirror_images: fields.mirror_images(),
            finest: GridLevel::new(team, system.level, fields, grid.is_strong),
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

    /// Whether all rows and columns have one unit, and no row prescribes its value.
    pub fn has_uniform_units(&self) -> bool {
        self.units.as_ref().is_some_and(Units::are_uniform)
    }

    pub fn invalidate(&mut self) {
        self.units = None;
    }

    /// Takes the values of A, unless it has them or they do not fit the grid.
    pub fn fill(&mut self, team: &Team<'_>, system: &System<'_>) -> Result<Option<Misfit>> {
        if self.units.is_some() {
            return Ok(None);
        }
        let Self { grid, finest, runs, mirror_images, .. } = self;
        let is_conservative = is_conservative(team, system);
        let units =
            if is_conservative { Units::of_columns(team, system) } else { Units::of(team, system) };
        let units = match matrix::convert(team, (system, grid, units), (runs, finest)) {
            Ok(units) => units,
            Err(misfit) => return Ok(Some(misfit)),
        };
        finest.run(team, None, &[Stage::CompareWithTranspose(mirror_images)]);
        let form = match finest.tables.measurement().flipped {
            0 => Form::Symmetric,
            _ if is_conservative => Form::Conservative,
            _ => Form::advective(finest.tables.greatest_skew()),
        };
        if self.form != Some(form) {
            let coarsening = &mut GridCoarsening { form, is_strong: grid.is_strong };
            self.below =
                multigrid::build(&team.watched(None), coarsening, finest)?.unwrap_or_default();
        }
        (self.units, self.form) = (Some(units), Some(form));
        Ok(None)
    }

    /// See [`Stepper::amplification`](crate::iteration::Stepper::amplification).
    pub fn amplification(&mut self, context: &mut Context<'_, '_>, doubt: f64) -> Option<f64> {
        let (team, system) = (context.team, context.system);
        let Self { finest, below, runs, units: Some(units), .. } = self else { return None };
        (!system.has_phi() && units.columns.as_uniform().is_some()).then_some(())?;
        probe::plant(team, (system, units), (context.iterate, doubt), (runs, finest));
        cycle::begin(team, finest, Known::Nothing);
        let mut ratio = 1.0_f64;
        (0..PROBE_CYCLES).find_map(|_| {
            cycle::cycle(team, finest, below);
            let [error, step] = probe::error_and_step(team, runs, finest);
            ratio = ratio.max(error / step.max(f32::EPSILON.into()));
            (error <= RESOLVED).then_some(ratio)
        })
    }

    /// The problem for a correction of the context's iterate, which has been measured. `None` unless
    /// the levels have been filled. `scale` is a guess from [`Correction::next_scale`].
    pub fn pose<'a, 'system: 'a>(
        &'a mut self,
        context: &mut Context<'system, '_>,
        (is_nested, scale): (bool, Option<f64>),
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
        let mut pose = |scale| {
            let defect = Defect::new(team, (system, units), context.iterate, (is_nested, scale));
            (defect, defect.pose(team, context.iterate, (runs, level), sums))
        };
        let guessed = scale.filter(|_| !is_nested).map(|scale| pose(Some(scale)));
        let (defect, first) =
            guessed.filter(|it| WELL_SCALED.contains(&it.1)).unwrap_or_else(|| pose(None));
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
        cycle::begin(team, self.level, Known::Zero).over(self.first)
    }

    pub fn nested_start(&mut self, team: &Team<'_>) -> Measurement {
        cycle::nested_start(team, self.level, self.below).over(self.first)
    }

    pub fn cycle(&mut self, team: &Team<'_>) -> Measurement {
        cycle::cycle(team, self.level, self.below).over(self.first)
    }

    /// The σ that suits the next correction, if this one ends with that measurement.
    pub fn next_scale(&self, last: Measurement) -> f64 {
        self.defect.next_scale(last.residual.max(last.noise) * self.first)
    }

    /// See [`Defect::correct`].
    pub fn add(self, team: &Team<'_>, iterate: &mut Iterate) -> f64 {
        self.defect.correct(team, iterate, (self.runs, self.level))
    }
}
