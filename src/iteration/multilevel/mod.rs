//! The multilevel method: an algebraic hierarchy with the block sweeps as its smoother.

mod coarsening;
mod cycle;
mod flags;
mod galerkin;
mod hierarchy;
mod lists;
mod nested;
mod scaling;

use std::ops::Range;

use cycle::Top;
use galerkin::Multiplier;
use hierarchy::{Coarse, Level};
use scaling::Scaling;

use super::{Advice, Change, Context, Cost, Iterate, Setup, Step, Stepper};
use crate::error::Result;
use crate::executor::Team;
use crate::kernel::System;
use crate::scheme::Scheme;

/// The cycles over which the rate of convergence is judged.
const WINDOW: usize = 8;
/// The rate varies while the contact set moves, so only this many cycles in vain are a stall.
const PATIENCE: usize = 4 * WINDOW;
/// A warm start that has not gained this much after so many cycles is given up for a nested one.
const TRIAL_GAIN: f64 = 0.01;
const TRIAL: usize = 4;
/// The sweeps that a cycle costs, and that a solve does on a mesh in one or two dimensions and in
/// more.
const CYCLE_COST: f64 = 10.0;
const SOLVE_COST: [f64; 2] = [500.0, 1500.0];

pub(crate) struct Multilevel {
    blocks: Vec<Range<usize>>,
    /// Built when it is first needed, and kept until A changes.
    hierarchy: Option<Hierarchy>,
    /// The distance of a warm start, for as long as that is on trial.
    on_trial: Option<f64>,
    cycles: usize,
    /// The distance at the start of the current window.
    earlier: f64,
}

struct Hierarchy {
    finest: Level,
    coarse: Vec<Coarse>,
    scratch: Vec<Multiplier>,
}

impl Multilevel {
    pub fn new(setup: &Setup<'_, '_>) -> Self {
        let blocks = setup.blocks.to_vec();
        Self { blocks, hierarchy: None, on_trial: None, cycles: 0, earlier: 0.0 }
    }

    fn top<'a>(
        &'a mut self,
        team: &Team<'_>,
        system: &'a System,
        iterate: &'a mut Iterate,
    ) -> (Top<'a>, &'a mut [Multiplier]) {
        let Hierarchy { finest, coarse, scratch } = self.hierarchy.get_or_insert_with(|| {
            let layout = &system.layout;
            let finest = Level::new(team, layout, self.blocks.clone(), Scaling::of(team, system));
            let mut scratch = team.per_worker(Multiplier::default);
            let coarse = hierarchy::coarsen(team, &mut scratch, (system, &finest));
            Hierarchy { finest, coarse, scratch }
        });
        (Top { system, iterate, level: finest, below: coarse }, scratch)
    }

    fn start_from_below(&mut self, context: &mut Context<'_, '_>) {
        let (mut top, scratch) = self.top(context.team, context.system, context.iterate);
        top.start_from_below(context.team, scratch);
        context.measure();
        (self.on_trial, self.cycles, self.earlier) = (None, 0, context.distance);
    }
}

impl Stepper for Multilevel {
    fn follow(&mut self, _: &Team<'_>, system: &System, change: Change) -> Result<()> {
        system.require_positive_diagonal(Scheme::Multilevel)?;
        self.hierarchy.take_if(|_| change == Change::Matrix);
        Ok(())
    }

    fn cost(&self, system: &System) -> Cost {
        let solve = SOLVE_COST[usize::from(system.layout.is_wide())];
        Cost { step: CYCLE_COST, solve, patience: Some(PATIENCE) }
    }

    fn begin(&mut self, context: &mut Context<'_, '_>) -> Result<()> {
        (self.on_trial, self.cycles, self.earlier) = (Some(context.distance), 0, context.distance);
        if context.start.is_none() {
            self.start_from_below(context);
        }
        Ok(())
    }

    fn step(&mut self, context: &mut Context<'_, '_>) -> Option<Step> {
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
            return Advice::Expect(context.steps_needed(gain, WINDOW));
        }
        Advice::Continue
    }

    fn regauge(&mut self, context: &Context<'_, '_>) {
        self.on_trial = self.on_trial.map(|_| context.distance);
        (self.cycles, self.earlier) = (0, context.distance);
    }
}
