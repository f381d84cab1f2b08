//! The multilevel method: an algebraic hierarchy with the block sweeps as its smoother.

mod coarsening;
mod cycle;
mod drift;
mod energy;
mod hierarchy;
mod interpolation;
mod level;
mod momentum;
mod nested;
mod slopes;
mod splitting;
mod strength;
mod transfer;
mod truncation;

use std::ops::Range;

use energy::Energy;
use hierarchy::{Age, Hierarchy};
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
    momentum: Momentum,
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

impl Multilevel {
    pub fn new(setup: &Setup<'_, '_>) -> Self {
        let blocks = setup.blocks.to_vec();
        Self { blocks, ..Self::default() }
    }

    /// Builds the hierarchy if there is none, unless the team is halted.
    fn build(&mut self, context: &mut Context<'_, '_>) -> Result<()> {
        let (team, problem) = (context.team, (*context.system, &mut *context.iterate));
        if self.hierarchy.is_none() && !team.is_halted() {
            self.hierarchy =
                team.during(Phase::Hierarchy, || Hierarchy::new(team, problem, &self.blocks))?;
        }
        Ok(())
    }

    fn count_from(&mut self, context: &Context<'_, '_>, warm_residual: Option<f64>) {
        (self.warm_residual, self.cycles, self.earlier) =
            (warm_residual, 0, context.weighted_residual);
        (self.previous, self.is_slow) = (f64::INFINITY, false);
        self.momentum.forget();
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
        self.build(context)
    }

    fn step(&mut self, context: &mut Context<'_, '_>) -> Result<Option<Step>> {
        if self.needs_start {
            self.forget();
        }
        self.build(context)?;
        let (team, system) = (context.team, context.system);
        if let Some(hierarchy) = self.hierarchy.as_mut().filter(|_| self.needs_start) {
            let (mut finest, below) = hierarchy.levels(team, (*system, context.iterate));
            finest.nested_start(team, below);
            context.measure();
            self.needs_start = false;
            self.count_from(context, None);
        }
        let Some(hierarchy) = &mut self.hierarchy else { return Ok(None) };
        let previous = std::mem::replace(&mut self.previous, context.weighted_residual);
        self.is_slow |= context.weighted_residual > SLOW * previous;
        let (mut finest, below) = hierarchy.levels(team, (*system, context.iterate));
        let weights = context.weights.of_energy();
        if self.is_slow {
            let (symmetriser, scale) = (finest.state.near_null.symmetriser(), finest.iterate.scale);
            let energy = Energy { system, weights, symmetriser, scale };
            self.momentum.extrapolate(team, energy, finest.iterate);
        }
        finest.cycle(team, below, weights);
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
