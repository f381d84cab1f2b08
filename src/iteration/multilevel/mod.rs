//! The multilevel method: a classical algebraic hierarchy with the block sweeps as its smoother. It
//! takes nonlinear cycles, and accelerates them if they are slow.

mod coarsening;
mod coarsest;
mod cost;
mod cycle;
mod drift;
mod energy;
mod hierarchy;
mod interpolation;
mod level;
mod momentum;
mod nested;
mod preconditioner;
mod slopes;
mod splitting;
mod strength;
mod transfer;
mod truncation;

use energy::Energy;
use momentum::Momentum;
use preconditioner::Classical;

use super::conjugate::{ConjugateGradients, Preconditioner};
use super::{Advice, Change, Context, Cost, Kind, Setup, Step, Stepper};
use crate::error::Result;
use crate::executor::Team;
use crate::kernel::System;
use crate::scheme::Scheme;

/// The cycles over which the rate of convergence is judged.
const WINDOW: usize = 8;
/// A warm start is replaced by a nested one if `WARM_CYCLES` cycles leave more than this share of
/// its residual, unless it is within `WINDOW` cycles of the goal.
const LEAST_REDUCTION: f64 = 0.01;
const WARM_CYCLES: usize = 4;
/// Momentum is used once a cycle leaves more than this share of the weighted residual.
const SLOW: f64 = 0.15;
/// Conjugate gradients take over once a cycle with momentum leaves more than this share.
const VERY_SLOW: f64 = 0.3;
/// The active set has settled if a cycle moves at most one row in this many.
const SETTLED: usize = 2000;

#[derive(Default)]
pub(crate) struct Multilevel {
    /// Its preconditioner holds the hierarchy, which the nonlinear cycles use too.
    krylov: ConjugateGradients<Classical>,
    momentum: Momentum,
    acceleration: Acceleration,
    /// Whether conjugate gradients apply to the problem, and have not failed on it.
    may_use_krylov: bool,
    /// The initial weighted residual, until a nested start replaces the iterate.
    warm_residual: Option<f64>,
    needs_start: bool,
    cycles: usize,
    /// The weighted residual at the start of the current window, and before the latest cycle.
    earlier: f64,
    previous: f64,
}

#[derive(Clone, Copy, Default, PartialEq)]
enum Acceleration {
    #[default]
    None,
    Momentum,
    ConjugateGradients,
}

impl Multilevel {
    pub fn new(setup: &Setup<'_, '_>) -> Self {
        let mut method = Self::default();
        method.krylov.preconditioner.blocks = setup.blocks.to_vec();
        method
    }

    fn build(&mut self, context: &mut Context<'_, '_>) -> Result<()> {
        self.krylov.preconditioner.build(context.team, *context.system, context.iterate)
    }

    fn count_from(&mut self, context: &Context<'_, '_>, warm_residual: Option<f64>) {
        (self.warm_residual, self.cycles, self.earlier) =
            (warm_residual, 0, context.weighted_residual);
        (self.previous, self.acceleration) = (f64::INFINITY, Acceleration::None);
        self.momentum.forget();
    }

    fn nested_start(&mut self, context: &mut Context<'_, '_>) {
        let Some(hierarchy) = &mut self.krylov.preconditioner.hierarchy else { return };
        let (mut finest, below) =
            hierarchy.levels(context.team, (*context.system, context.iterate));
        finest.nested_start(context.team, below);
        context.measure();
        self.count_from(context, None);
    }

    /// Moves on to a stronger acceleration if the latest cycle was slow. Conjugate gradients
    /// restart whenever the active set changes, so they wait until it has settled.
    fn accelerate(&mut self, context: &mut Context<'_, '_>) -> Result<()> {
        let residual = context.weighted_residual;
        let rate = residual / std::mem::replace(&mut self.previous, residual);
        let hierarchy = self.krylov.preconditioner.hierarchy.as_ref();
        let most_flips = context.system.size() / SETTLED;
        let has_settled = || hierarchy.is_some_and(|it| it.finest.truncation.flips() <= most_flips);
        match self.acceleration {
            Acceleration::None if rate > SLOW => self.acceleration = Acceleration::Momentum,
            Acceleration::Momentum if rate > VERY_SLOW && self.may_use_krylov && has_settled() => {
                self.acceleration = Acceleration::ConjugateGradients;
                self.krylov.begin(context)?;
            }
            _ => {}
        }
        Ok(())
    }

    fn cycle(&mut self, context: &mut Context<'_, '_>) -> Option<Step> {
        let (team, system, weights) = (context.team, context.system, context.weights.of_energy());
        let hierarchy = self.krylov.preconditioner.hierarchy.as_mut()?;
        let (mut finest, below) = hierarchy.levels(team, (*system, context.iterate));
        if self.acceleration == Acceleration::Momentum {
            let (symmetriser, scale) = (finest.state.near_null.symmetriser(), finest.iterate.scale);
            let energy = Energy { system, weights, symmetriser, scale };
            self.momentum.extrapolate(team, energy, finest.iterate);
        }
        finest.cycle(team, below, weights);
        Some(Step::Checkpoint)
    }

    fn return_to_cycles(&mut self) {
        self.acceleration = Acceleration::Momentum;
        self.momentum.forget();
    }
}

impl Stepper for Multilevel {
    fn update(&mut self, team: &Team<'_>, system: &System<'_>, change: Change) -> Result<()> {
        system.require_positive_diagonal(Scheme::Multilevel)?;
        if system.properties().seems_symmetric() {
            return self.krylov.update(team, system, change);
        }
        self.krylov.preconditioner.update(team, system, change);
        Ok(())
    }

    fn forget(&mut self) {
        self.krylov.forget();
    }

    fn kind(&self) -> Kind {
        Kind::Hierarchy
    }

    fn cost(&self, system: &System<'_>) -> Cost {
        self.krylov.cost(system)
    }

    fn begin(&mut self, context: &mut Context<'_, '_>) -> Result<()> {
        self.count_from(context, Some(context.weighted_residual));
        self.needs_start = !context.is_warm;
        self.may_use_krylov =
            !context.system.has_phi() && context.system.properties().seems_symmetric();
        self.build(context)
    }

    fn step(&mut self, context: &mut Context<'_, '_>) -> Result<Option<Step>> {
        if self.needs_start {
            self.krylov.preconditioner.discard_if_stale();
        }
        self.build(context)?;
        if std::mem::take(&mut self.needs_start) {
            self.nested_start(context);
        }
        self.accelerate(context)?;
        self.cycles += 1;
        match self.acceleration {
            Acceleration::ConjugateGradients => self.krylov.step(context),
            Acceleration::None | Acceleration::Momentum => Ok(self.cycle(context)),
        }
    }

    fn review(&mut self, context: &mut Context<'_, '_>, was_measured: bool) -> Advice {
        if self.acceleration == Acceleration::ConjugateGradients
            && let Advice::GiveUp(_) = self.krylov.review(context, was_measured)
        {
            self.may_use_krylov = false;
            self.return_to_cycles();
        }
        let weighted_residual = context.weighted_residual;
        let is_failing = |first: f64| {
            weighted_residual > LEAST_REDUCTION * first
                && context.steps_needed(first / weighted_residual, WARM_CYCLES) > WINDOW as f64
        };
        if self.cycles == WARM_CYCLES && self.warm_residual.is_some_and(is_failing) {
            self.needs_start = true;
        } else if self.cycles.is_multiple_of(WINDOW) {
            let gain = std::mem::replace(&mut self.earlier, weighted_residual) / weighted_residual;
            if gain * LEAST_REDUCTION < 1.0 && self.krylov.preconditioner.discard_if_stale() {
                self.return_to_cycles();
                return Advice::Continue;
            }
            return Advice::Expect(context.steps_needed(gain, WINDOW));
        }
        Advice::Continue
    }

    fn rejected_correction(&self) -> Option<&[f64]> {
        let finest = &self.krylov.preconditioner.hierarchy.as_ref()?.finest;
        let has_searched = self.acceleration != Acceleration::ConjugateGradients;
        (has_searched && 2.0 * finest.step_length < 1.0).then(|| finest.step.as_flattened())
    }

    fn reweight(&mut self, context: &Context<'_, '_>) {
        self.count_from(context, self.warm_residual.map(|_| context.weighted_residual));
    }
}
