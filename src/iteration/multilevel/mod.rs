//! The multilevel method: an algebraic hierarchy with the block sweeps as its smoother.

mod coarsening;
mod cycle;
mod drift;
mod energy;
mod galerkin;
mod hierarchy;
mod interpolation;
mod momentum;
mod nested;
mod sparse_rows;
mod strength;
mod transfer;
mod truncation;

use std::ops::Range;

use super::multigrid::NearNullVector;
use cycle::ConstrainedLevel;
use energy::Energy;
use galerkin::GalerkinWorkspace;
use hierarchy::{Coarse, Level};
use momentum::Momentum;

use super::{Advice, Change, Context, Cost, Kind, Setup, Step, Stepper};
use crate::error::Result;
use crate::executor::Team;
use crate::kernel::System;
use crate::report::Phase;
use crate::scheme::Scheme;

/// The cycles over which the rate of convergence is judged.
const WINDOW: usize = 8;
/// The rate varies while the active set moves, so a stall takes this many cycles without progress.
const PATIENCE: usize = 4 * WINDOW;
/// A warm start is replaced by a nested one if `WARM_CYCLES` cycles leave more than this share of
/// its residual, unless it is within `WINDOW` cycles of the goal.
const LEAST_REDUCTION: f64 = 0.01;
const WARM_CYCLES: usize = 4;
/// Momentum is used once a cycle leaves more than this share of the weighted residual.
const SLOW: f64 = 0.15;
/// The sweeps that a cycle costs, and that a solve does on a mesh in one or two dimensions and in
/// more.
const CYCLE_COST: f64 = 10.0;
const SOLVE_COST: [f64; 2] = [500.0, 1500.0];

#[derive(Default)]
pub(crate) struct Multilevel {
    blocks: Vec<Range<usize>>,
    /// Built when it is first needed, and kept until A changes too much.
    hierarchy: Option<Hierarchy>,
    /// The initial weighted residual, until a nested start replaces the iterate.
    warm_residual: Option<f64>,
    needs_start: bool,
    cycles: usize,
    /// The weighted residual at the start of the current window.
    earlier: f64,
    /// The weighted residual before the latest cycle, and whether any cycle has been slow.
    previous: f64,
    is_slow: bool,
}

struct Hierarchy {
    finest: Level,
    coarse: Vec<Coarse>,
    scratch: Vec<GalerkinWorkspace>,
    momentum: Momentum,
    age: Age,
}

/// Whether a hierarchy was built for the current values of A.
#[derive(Clone, Copy, PartialEq)]
enum Age {
    Fresh,
    Stale,
    /// Stale, but with the row sums of the current A.
    RowSumsCorrected,
}

impl Hierarchy {
    fn new(team: &Team<'_>, system: &System<'_>, blocks: &[Range<usize>]) -> Result<Option<Self>> {
        hierarchy::NEXT_LEVEL.ensure(system.layout.extent(), team.workers())?;
        let finest = Level::new(team, &system.layout, blocks, NearNullVector::of(team, system));
        let (mut scratch, momentum) =
            (team.per_worker(GalerkinWorkspace::default), Momentum::new(system.slices()));
        let coarse = hierarchy::coarsen(team, &mut scratch, (system.operator, &finest))?;
        Ok(coarse.map(|coarse| Self { finest, coarse, scratch, momentum, age: Age::Fresh }))
    }

    fn nested_start(&mut self, context: &mut Context<'_, '_>) {
        let Self { finest: level, coarse: below, scratch, .. } = self;
        ConstrainedLevel { system: context.system, iterate: context.iterate, level, below }
            .nested_start(context.team, scratch);
        context.measure();
    }

    fn cycle(&mut self, context: &mut Context<'_, '_>, is_slow: bool) {
        let Self { finest: level, coarse: below, scratch, momentum, age } = self;
        let (team, system, weights) = (context.team, context.system, context.weights.of_energy());
        if *age == Age::Stale {
            hierarchy::update_coarse_matrices(
                team,
                scratch,
                &system.layout,
                &mut level.truncation,
                below,
            );
            drift::correct_row_sums(team, system, level, below);
            *age = Age::RowSumsCorrected;
        }
        if is_slow {
            let energy = Energy {
                system,
                weights,
                symmetriser: level.near_null.symmetriser(),
                scale: context.iterate.scale,
            };
            momentum.extrapolate(team, energy, context.iterate);
        }
        ConstrainedLevel { system, iterate: context.iterate, level, below }
            .cycle(team, scratch, weights);
    }
}

impl Multilevel {
    pub fn new(setup: &Setup<'_, '_>) -> Self {
        let blocks = setup.blocks.to_vec();
        Self { blocks, ..Self::default() }
    }

    /// Builds the hierarchy if there is none. `None` if the team was halted.
    fn hierarchy(
        &mut self,
        team: &Team<'_>,
        system: &System<'_>,
    ) -> Result<Option<&mut Hierarchy>> {
        if self.hierarchy.is_none() && !team.is_halted() {
            self.hierarchy =
                team.during(Phase::Hierarchy, || Hierarchy::new(team, system, &self.blocks))?;
        }
        Ok(self.hierarchy.as_mut())
    }

    fn count_from(&mut self, context: &Context<'_, '_>, warm_residual: Option<f64>) {
        (self.warm_residual, self.cycles, self.earlier) =
            (warm_residual, 0, context.weighted_residual);
        (self.previous, self.is_slow) = (f64::INFINITY, false);
        self.hierarchy.iter_mut().for_each(|it| it.momentum.forget());
    }
}

impl Stepper for Multilevel {
    fn update(&mut self, _: &Team<'_>, system: &System<'_>, change: Change) -> Result<()> {
        system.require_positive_diagonal(Scheme::Multilevel)?;
        match change {
            Change::Phi => {}
            Change::Drift => self.hierarchy.iter_mut().for_each(|it| it.age = Age::Stale),
            Change::Matrix => self.hierarchy = None,
        }
        Ok(())
    }

    fn forget(&mut self) {
        self.hierarchy.take_if(|hierarchy| hierarchy.age != Age::Fresh);
    }

    fn kind(&self) -> Kind {
        Kind::Hierarchy
    }

    fn cost(&self, system: &System<'_>) -> Cost {
        let solve = SOLVE_COST[usize::from(system.properties().is_three_dimensional())];
        Cost { step: CYCLE_COST, solve, patience: Some(PATIENCE) }
    }

    fn begin(&mut self, context: &mut Context<'_, '_>) -> Result<()> {
        self.count_from(context, Some(context.weighted_residual));
        self.needs_start = !context.is_warm;
        self.hierarchy(context.team, context.system).map(drop)
    }

    fn step(&mut self, context: &mut Context<'_, '_>) -> Result<Option<Step>> {
        if std::mem::take(&mut self.needs_start) {
            self.forget();
            let Some(hierarchy) = self.hierarchy(context.team, context.system)? else {
                return Ok(None);
            };
            hierarchy.nested_start(context);
            self.count_from(context, None);
        }
        self.is_slow |= context.weighted_residual
            > SLOW * std::mem::replace(&mut self.previous, context.weighted_residual);
        let is_slow = self.is_slow;
        let Some(hierarchy) = self.hierarchy(context.team, context.system)? else {
            return Ok(None);
        };
        hierarchy.cycle(context, is_slow);
        self.cycles += 1;
        Ok(Some(Step::Checkpoint))
    }

    fn review(&mut self, context: &mut Context<'_, '_>, _: bool) -> Advice {
        let weighted_residual = context.weighted_residual;
        let is_failing = |first: f64| {
            weighted_residual > LEAST_REDUCTION * first
                && context.steps_needed(first / weighted_residual, WARM_CYCLES) > WINDOW as f64
        };
        if self.cycles == WARM_CYCLES && self.warm_residual.is_some_and(is_failing) {
            self.needs_start = true;
        } else if self.cycles.is_multiple_of(WINDOW) {
            let gain = std::mem::replace(&mut self.earlier, weighted_residual) / weighted_residual;
            if gain * LEAST_REDUCTION < 1.0
                && self.hierarchy.take_if(|it| it.age != Age::Fresh).is_some()
            {
                return Advice::Continue;
            }
            return Advice::Expect(context.steps_needed(gain, WINDOW));
        }
        Advice::Continue
    }

    fn rejected_correction(&self) -> Option<&[f64]> {
        let finest = &self.hierarchy.as_ref()?.finest;
        (2.0 * finest.step_length < 1.0).then(|| finest.step.as_flattened())
    }

    fn reweight(&mut self, context: &Context<'_, '_>) {
        self.count_from(context, self.warm_residual.map(|_| context.weighted_residual));
    }
}
