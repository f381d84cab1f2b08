//! The multilevel method: an algebraic hierarchy with the block sweeps as its smoother.

mod coarsening;
mod cycle;
mod drift;
mod energy;
mod flags;
mod galerkin;
mod hierarchy;
mod interpolation;
mod lists;
mod momentum;
mod nested;
mod scaling;
mod strength;
mod transfer;

use std::ops::Range;

use cycle::Top;
use energy::Energy;
use galerkin::Multiplier;
use hierarchy::{Coarse, Level};
use momentum::Momentum;
use scaling::Scaling;

use super::{Advice, Change, Context, Cost, Iterate, Setup, Step, Stepper};
use crate::error::Result;
use crate::executor::Team;
use crate::kernel::System;
use crate::report::Phase;
use crate::scheme::Scheme;

/// The cycles over which the rate of convergence is judged.
const WINDOW: usize = 8;
/// The rate varies while the contact set moves, so only this many cycles in vain are a stall.
const PATIENCE: usize = 4 * WINDOW;
/// A warm start that has not gained this much after so many cycles is given up for a nested one.
const TRIAL_GAIN: f64 = 0.01;
const TRIAL: usize = 4;
/// A cycle that leaves more than this of the distance repays a search along it.
const SLOW: f64 = 0.15;
/// The sweeps that a cycle costs, and that a solve does on a mesh in one or two dimensions and in
/// more.
const CYCLE_COST: f64 = 10.0;
const SOLVE_COST: [f64; 2] = [500.0, 1500.0];

#[derive(Default)]
pub(crate) struct Multilevel {
    blocks: Vec<Range<usize>>,
    /// Built when it is first needed, and kept for as long as it serves.
    hierarchy: Option<Hierarchy>,
    /// The distance of a warm start, for as long as that is on trial.
    on_trial: Option<f64>,
    cycles: usize,
    /// The distance at the start of the current window.
    earlier: f64,
    /// The distance before the latest cycle, and whether a cycle of this turn has been slow.
    previous: f64,
    is_slow: bool,
}

struct Hierarchy {
    finest: Level,
    coarse: Vec<Coarse>,
    scratch: Vec<Multiplier>,
    momentum: Momentum,
    age: Age,
}

/// How a hierarchy stands to the present values of A.
#[derive(Clone, Copy, PartialEq)]
enum Age {
    Fresh,
    Stale,
    /// Stale, but with the right sums of the rows.
    Mended,
}

impl Multilevel {
    pub fn new(setup: &Setup<'_, '_>) -> Self {
        let blocks = setup.blocks.to_vec();
        Self { blocks, ..Self::default() }
    }

    fn top<'a>(
        &'a mut self,
        team: &Team<'_>,
        system: &'a System,
        iterate: &'a mut Iterate,
    ) -> (Top<'a>, &'a mut [Multiplier]) {
        let Hierarchy { finest, coarse, scratch, age, .. } =
            self.hierarchy.get_or_insert_with(|| {
                team.during(Phase::Hierarchy, || {
                    let layout = &system.layout;
                    let finest = Level::new(team, layout, &self.blocks, Scaling::of(team, system));
                    let mut scratch = team.per_worker(Multiplier::default);
                    let coarse = hierarchy::coarsen(team, &mut scratch, (system, &finest));
                    Hierarchy {
                        finest,
                        coarse,
                        scratch,
                        momentum: Momentum::new(layout.slices()),
                        age: Age::Fresh,
                    }
                })
            });
        if *age == Age::Stale {
            hierarchy::follow_changes(team, scratch, &system.layout, &mut finest.flags, coarse);
            drift::mend_row_sums(team, system, finest, coarse);
            *age = Age::Mended;
        }
        (Top { system, iterate, level: finest, below: coarse }, scratch)
    }

    fn start_from_below(&mut self, context: &mut Context<'_, '_>) {
        self.forget();
        let (mut top, scratch) = self.top(context.team, context.system, context.iterate);
        top.start_from_below(context.team, scratch);
        context.measure();
        self.count_from(context, None);
    }

    fn count_from(&mut self, context: &Context<'_, '_>, on_trial: Option<f64>) {
        (self.on_trial, self.cycles, self.earlier) = (on_trial, 0, context.distance);
        (self.previous, self.is_slow) = (f64::INFINITY, false);
        self.hierarchy.iter_mut().for_each(|it| it.momentum.forget());
    }
}

impl Stepper for Multilevel {
    fn follow(&mut self, _: &Team<'_>, system: &System, change: Change) -> Result<()> {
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

    fn cost(&self, system: &System) -> Cost {
        let solve = SOLVE_COST[usize::from(system.layout.is_wide())];
        Cost { step: CYCLE_COST, solve, patience: Some(PATIENCE) }
    }

    fn begin(&mut self, context: &mut Context<'_, '_>) -> Result<()> {
        self.count_from(context, Some(context.distance));
        if context.start.is_none() {
            self.start_from_below(context);
        }
        Ok(())
    }

    fn step(&mut self, context: &mut Context<'_, '_>) -> Option<Step> {
        self.is_slow |=
            context.distance > SLOW * std::mem::replace(&mut self.previous, context.distance);
        if let Some(Hierarchy { finest, momentum, .. }) =
            self.hierarchy.as_mut().filter(|_| self.is_slow)
        {
            let (weights, symmetriser) = (context.gauge.of_energy(), finest.scaling.symmetriser());
            let energy = Energy {
                system: context.system,
                weights,
                symmetriser,
                scale: context.iterate.scale,
            };
            momentum.extrapolate(context.team, energy, context.iterate);
        }
        let (mut top, scratch) = self.top(context.team, context.system, context.iterate);
        top.cycle(context.team, scratch, context.gauge.of_energy());
        self.cycles += 1;
        Some(Step::Checkpoint)
    }

    fn review(&mut self, context: &mut Context<'_, '_>, _: bool) -> Advice {
        let distance = context.distance;
        if self.cycles == TRIAL && self.on_trial.is_some_and(|first| distance > TRIAL_GAIN * first)
        {
            self.start_from_below(context);
        } else if self.cycles.is_multiple_of(WINDOW) {
            let gain = std::mem::replace(&mut self.earlier, distance) / distance;
            if gain * TRIAL_GAIN < 1.0
                && self.hierarchy.take_if(|it| it.age != Age::Fresh).is_some()
            {
                return Advice::Continue;
            }
            return Advice::Expect(context.steps_needed(gain, WINDOW));
        }
        Advice::Continue
    }

    fn regauge(&mut self, context: &Context<'_, '_>) {
        self.count_from(context, self.on_trial.map(|_| context.distance));
    }
}
