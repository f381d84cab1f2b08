//! The steps of multigrid on a grid: how many cycles each takes, and when the grid is given up.

use super::acceleration::{Acceleration, Least};
use super::hierarchy::GridHierarchy;
use super::stages::Measurement;
use crate::error::Result;
use crate::iteration::{Context, Step, policy};

/// A step ends once its residual is within this factor of what rounding leaves.
const NOISE_MARGIN: f64 = 10.0;
/// The most cycles of a step.
const MOST_CYCLES: usize = 8;
/// With φ, a step is one of Newton's method, and its slopes soon go out of date.
const MOST_CYCLES_WITH_PHI: usize = 2;
/// Cycles are accelerated once one has left more than this share of the residual.
const SLOW: f64 = 0.25;
/// The active set is still moving if more than one row in this many has changed its state.
const MOVING: usize = 2000;
/// If more than one in this many has, the earlier steps say nothing of the next.
const MOVING_FAST: usize = 200;
/// A warm start is replaced by a nested one if the active set is still moving after so many cycles,
/// and they are slow.
const WARM_CYCLES: usize = 4;

pub(super) struct Geometric {
    pub hierarchy: GridHierarchy,
    acceleration: Acceleration,
    state: State,
}

/// The state from one call of `begin` to the next.
#[derive(Default)]
struct State {
    needs_start: bool,
    has_nested_start: bool,
    is_slow: bool,
    has_overflowed: bool,
    /// Whether any row has changed its state in the latest step.
    has_flipped: bool,
    cycles: usize,
    step_length: f64,
    next_scale: Option<f64>,
    /// The cycles so far and the weighted residual, when that was first measured in its weights. A
    /// shorter window would take the pause before Anderson's method resolves a mode for a stall.
    window: (usize, f64),
}

impl Geometric {
    pub fn new(hierarchy: GridHierarchy) -> Self {
        Self { hierarchy, acceleration: Acceleration::default(), state: State::default() }
    }

    pub fn begin(&mut self, context: &Context<'_, '_>) {
        self.state = State { needs_start: !context.is_warm, ..State::default() };
        self.restart_window(context);
        self.acceleration.forget();
    }

    pub fn restart_window(&mut self, context: &Context<'_, '_>) {
        self.state.window = (self.state.cycles, context.weighted_residual);
    }

    /// Poses the problem for a correction of z, takes cycles on it, and adds their result.
    pub fn step(&mut self, context: &mut Context<'_, '_>) -> Result<Step> {
        let (Self { hierarchy, acceleration, state }, team) = (self, context.team);
        let (goal, system) = (context.goal / context.weighted_residual, context.system);
        let least = if hierarchy.is_conservative() { Least::Residual } else { Least::Energy };
        let is_nested = std::mem::take(&mut state.needs_start);
        let Some(mut correction) = hierarchy.pose(context, (is_nested, state.next_scale)) else {
            return Ok(Step::Checkpoint);
        };
        let mut now =
            if is_nested { correction.nested_start(team) } else { correction.begin(team) };
        state.has_nested_start |= is_nested;
        state.has_flipped = false;
        if is_nested || system.has_phi() {
            acceleration.forget()
        } else {
            acceleration.interrupt()
        }

        let most_cycles = if system.has_phi() { MOST_CYCLES_WITH_PHI } else { MOST_CYCLES };
        for cycle in 0..most_cycles {
            if state.is_slow {
                acceleration.extrapolate(team, correction.level, least)?;
            }
            let before = std::mem::replace(&mut now, correction.cycle(team));
            let rate = now.residual / before.residual;
            state.observe(now, rate, system.size());
            // Extrapolating back from a new contact would only repeat the step that found it.
            if now.flipped > system.size() / MOVING_FAST || now.flipped > 0 && rate > 1.0 {
                acceleration.forget();
            }
            // The last cycle or two get a step of their own, whose length tells the error.
            let next = now.residual * if cycle == 0 { 1.0 } else { rate.min(1.0) };
            let is_done = next <= goal || is_at_rounding(now);
            if is_done || state.needs_start || state.has_overflowed || team.is_halted() {
                break;
            }
        }
        state.next_scale = Some(correction.next_scale(now)).filter(|scale| scale.is_normal());
        state.step_length = correction.add(team, context.iterate);
        let expected = now.residual * context.weighted_residual;
        Ok(match () {
            () if state.cycles as f64 >= policy::GRID_WINDOW.get() => Step::Checkpoint,
            // It is measured all the same, but in one pass with the backward error.
            () if context.is_within_goal(expected) => Step::Estimated(expected),
            () => Step::Unknown,
        })
    }

    /// See [`Stepper::step_length`](crate::iteration::Stepper::step_length).
    pub fn step_length(&self) -> Option<f64> {
        self.hierarchy.has_uniform_units().then_some(self.state.step_length)
    }

    /// Whether the grid is to be given up, now that the latest step has been measured.
    pub fn has_failed(&mut self, context: &Context<'_, '_>) -> bool {
        let State { cycles, window: (earlier, residual), has_overflowed, .. } = self.state;
        if has_overflowed || !context.weighted_residual.is_finite() {
            return true;
        }
        let (most_cycles, window) = match self.hierarchy.is_conservative() {
            true => (policy::CONSERVATIVE_GRID_CYCLES, policy::CONSERVATIVE_GRID_WINDOW),
            false => (policy::GRID_CYCLES, policy::GRID_WINDOW),
        };
        // A stiff part that meets its bound raises the residual a hundredfold for some cycles.
        let window = if self.state.has_flipped {
            policy::GRID_CYCLES.get().max(window.get())
        } else {
            window.get()
        };
        if ((cycles - earlier) as f64) < window {
            return false;
        }
        context.steps_needed(residual / context.weighted_residual, cycles - earlier)
            > most_cycles.get()
    }
}

impl State {
    fn observe(&mut self, now: Measurement, rate: f64, rows: usize) {
        let is_moving = now.flipped > rows / MOVING;
        let is_slow = rate > SLOW && !is_at_rounding(now);
        self.cycles += 1;
        self.is_slow |= is_slow;
        self.has_flipped |= now.flipped > 0;
        self.has_overflowed |= now.residual.is_infinite();
        self.needs_start =
            is_slow && is_moving && self.cycles >= WARM_CYCLES && !self.has_nested_start;
    }
}

fn is_at_rounding(measurement: Measurement) -> bool {
    measurement.residual <= NOISE_MARGIN * measurement.noise
}
