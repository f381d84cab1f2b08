//! The steps of multigrid on a grid, and when they are accelerated or given up.

use super::hierarchy::GridHierarchy;
use super::stages::Measurement;
use crate::error::Result;
use crate::iteration::Context;
use crate::iteration::anderson::Anderson;
use crate::kernel::advance;
use crate::layout::SECTION;
use crate::memory::Vector;

/// A step ends once its residual is within this factor of what rounding leaves.
const NOISE_MARGIN: f64 = 10.0;
const MOST_CYCLES: usize = 8;
/// The same for a step of Newton's method on φ, and for one that is accelerated.
const CYCLES_OF_SHORT_STEP: usize = 2;
/// A cycle that leaves more than this share of the residual is slow.
const SLOW: f64 = 0.25;
/// The active set is still moving if more than one row in this many has changed its state.
const MOVING: usize = 2000;
const ANDERSON_DEPTH: usize = 4;
/// A warm start is replaced by a nested one if the active set is still moving after so many cycles,
/// and they are slow.
const WARM_CYCLES: usize = 4;
/// The rate of accelerated steps is judged over this many.
const WINDOW: usize = 6;
/// The grid is given up if it expects to need more cycles than this, which cost about as much as a
/// solve on the algebraic hierarchy.
const PATIENCE: f64 = 80.0;

pub(super) struct Geometric {
    pub hierarchy: GridHierarchy,
    /// Made when it is first needed, with room for the iterate before a step.
    anderson: Option<(Anderson, Vector)>,
    state: State,
}

/// The state from one call of `begin` to the next.
#[derive(Default)]
struct State {
    needs_start: bool,
    has_nested_start: bool,
    is_slow: bool,
    cycles: usize,
    /// The steps in the current window, and the weighted residual before it and the least in it.
    steps: usize,
    earlier: f64,
    least: f64,
    /// The share of the residual that the latest cycle has left.
    rate: f64,
    is_moving: bool,
}

impl Geometric {
    pub fn new(hierarchy: GridHierarchy) -> Self {
        Self { hierarchy, anderson: None, state: State::default() }
    }

    pub fn begin(&mut self, context: &Context<'_, '_>) {
        self.state = State { needs_start: !context.is_warm, ..State::default() };
        self.restart_window(context);
        self.anderson.iter_mut().for_each(|(anderson, _)| anderson.begin());
    }

    pub fn restart_window(&mut self, context: &Context<'_, '_>) {
        let (state, residual) = (&mut self.state, context.weighted_residual);
        (state.steps, state.earlier, state.least) = (0, residual, residual);
    }

    pub fn step(&mut self, context: &mut Context<'_, '_>) -> Result<()> {
        let (team, system, state) = (context.team, context.system, &mut self.state);
        let is_nested = std::mem::take(&mut state.needs_start);
        let is_accelerated = state.is_slow && !is_nested;
        if is_accelerated && self.anderson.is_none() {
            let slices = system.slices();
            self.anderson = Some((Anderson::new(ANDERSON_DEPTH, slices)?, Vector::zeros(slices)));
        }
        let mut anderson = self.anderson.as_mut().filter(|_| is_accelerated);
        anderson.iter_mut().for_each(|(_, before)| context.iterate.save(team, before));

        let is_short = is_accelerated || system.has_phi();
        let most_cycles = if is_short { CYCLES_OF_SHORT_STEP } else { MOST_CYCLES };
        let (goal, mut cycles, mut before) = (context.goal / context.weighted_residual, 0, None);
        state.has_nested_start |= is_nested;
        self.hierarchy.correct(context, is_nested, |now| {
            if std::env::var_os("GV").is_some() { eprintln!("  {cycles} {:.1e} noise {:.1e} flipped {} goal {goal:.1e} acc {is_accelerated}", now.residual, now.noise, now.flipped); }
            let Some(before) = before.replace(now.residual) else { return now.residual > 0.0 };
            cycles += 1;
            state.observe(now, before, system.size());
            // The last cycle gets a step of its own, whose length tells the error.
            let is_done = now.residual * state.rate <= goal || now.residual <= NOISE_MARGIN * now.noise;
            let changes_course = state.is_slow && !is_accelerated || state.needs_start;
            cycles < most_cycles && now.residual.is_finite() && (is_accelerated || !is_done) && !changes_course
        });

        if let Some((anderson, before)) = anderson {
            if state.is_moving {
                anderson.begin();
            }
            anderson.accelerate(team, system.level, before, &mut context.iterate.z);
            team.chunks(&mut context.iterate.z, SECTION, |first, z| {
                advance::project(system, first, None, z);
            });
        }
        Ok(())
    }

    /// Whether the grid is to be given up, now that the latest step has been measured.
    pub fn has_failed(&mut self, context: &Context<'_, '_>) -> bool {
        let state = &mut self.state;
        (state.steps, state.least) = (state.steps + 1, state.least.min(context.weighted_residual));
        if !context.weighted_residual.is_finite() || !state.rate.is_finite() {
            return true;
        }
        if state.steps < WINDOW {
            return false;
        }
        let steps = context.steps_needed(state.earlier / state.least, WINDOW);
        self.restart_window(context);
        steps * CYCLES_OF_SHORT_STEP as f64 > PATIENCE
    }
}

impl State {
    fn observe(&mut self, now: Measurement, before: f64, rows: usize) {
        (self.cycles, self.rate) = (self.cycles + 1, now.residual / before);
        self.is_moving = now.flipped > rows / MOVING;
        let is_slow = self.rate > SLOW && now.residual > NOISE_MARGIN * now.noise;
        self.is_slow |= is_slow && !self.is_moving;
        self.needs_start =
            is_slow && self.is_moving && self.cycles >= WARM_CYCLES && !self.has_nested_start;
    }
}
