//! The first method of `auto`: projected SOR with an adaptive factor and sweep direction.

mod a_posteriori;
mod a_priori;
mod factor_search;
mod mixed_precision;
mod slope;
#[cfg(test)]
mod tests;

use std::ops::Range;

use a_posteriori::SweepForecast;
use factor_search::FactorSearch;
use mixed_precision::MixedPrecision;

use super::sweeper::Sweeper;
use super::{Advice, Change, Context, Cost, Setup, Step, Stepper, policy};
use crate::error::Result;
use crate::executor::Team;
use crate::kernel::System;
use crate::kernel::relax::{Coefficients, Relaxation};
use crate::layout::Layout;
use crate::report::Reason;
use crate::scheme::Scheme;

/// The sweeps between evaluations of the residual, each of which costs about one sweep.
const CHECKPOINT: usize = 32;
/// The greatest reduction of the residual by one sweep from a warm start, as seen on time steps of
/// the gallery's problems.
const GAIN_OF_ONE_SWEEP: f64 = 30.0;

pub(crate) struct AdaptiveSor {
    blocks: Vec<Range<usize>>,
    /// Made when it is first needed.
    sweeper: Option<Sweeper>,
    forward: bool,
    mixed: MixedPrecision,
    /// The factor that the first solve with this matrix found, for warm starts to begin with.
    known_factor: Option<f64>,
    /// Whether a sweep with one slope for all rows has been slow.
    needs_each_slope: bool,
    state: SorState,
}

/// The state from one call of `begin` to the next.
#[derive(Default)]
struct SorState {
    search: FactorSearch,
    forecast: SweepForecast,
    is_first: bool,
    sweeps: usize,
    /// The norm of the first step and of the latest, and that norm divided by ω.
    first_step: f64,
    step: f64,
    plain_step: f64,
    /// The estimate of the weighted residual after the latest step.
    residual: f64,
    diverges: bool,
    /// Whether the latest sweep took one slope of φ for all rows.
    has_common_slope: bool,
    calibration: Option<Calibration>,
}

/// The ratio of the weighted residual to ‖step‖ / ω, so that most sweeps need no residual.
#[derive(Clone, Copy)]
struct Calibration {
    ratio: f64,
    /// Whether the residual was that before the step, and so is one sweep behind.
    lags: bool,
}

impl AdaptiveSor {
    pub fn new(setup: &Setup<'_, '_>) -> Self {
        Self {
            blocks: setup.blocks.to_vec(),
            sweeper: None,
            forward: true,
            mixed: MixedPrecision::default(),
            known_factor: None,
            needs_each_slope: false,
            state: SorState::default(),
        }
    }

    /// Returns the size of the step.
    fn sweep(&mut self, context: &mut Context<'_, '_>, factor: f64) -> f64 {
        let slope = (!self.needs_each_slope).then(|| slope::common(context)).flatten();
        self.state.has_common_slope = slope.is_some();
        let coefficients = Coefficients { slope, ..self.mixed.coefficients(context) };
        let Context { team, system, iterate, weights, .. } = context;
        let how = Relaxation { factor, forward: self.forward, projected: true };
        let (weights, scale) = weights.of_steps(iterate.scale);
        let sweeper =
            self.sweeper.get_or_insert_with(|| Sweeper::new(team, &system.layout, &self.blocks));
        sweeper.sweep(team, system, coefficients, (how, weights), iterate) / scale
    }
}

impl Stepper for AdaptiveSor {
    fn update(&mut self, _: &Team<'_>, system: &System<'_>, change: Change) -> Result<()> {
        system.require_positive_diagonal(Scheme::Gfp)?;
        if change >= Change::Drift {
            self.forward = flows_forward(&system.layout);
            self.mixed.invalidate();
        }
        if change == Change::Matrix {
            self.forget();
        }
        Ok(())
    }

    fn cost(&self, system: &System<'_>) -> Cost {
        let patience = Some(Cost::patience_in_sweeps(system) / CHECKPOINT);
        let step = Cost::sweeps_of(system, system.properties().work().sweep);
        Cost { step, solve: policy::TYPICAL_SWEEPS.get(), patience }
    }

    fn predict_steps(&mut self, context: &Context<'_, '_>) -> Option<f64> {
        a_priori::sweeps(context)
    }

    fn begin(&mut self, context: &mut Context<'_, '_>) -> Result<()> {
        self.state = SorState {
            search: self.known_factor.map(FactorSearch::resuming).unwrap_or_default(),
            forecast: SweepForecast::new(context),
            is_first: self.known_factor.is_none(),
            ..SorState::default()
        };
        self.mixed.begin(context);
        Ok(())
    }

    fn step(&mut self, context: &mut Context<'_, '_>) -> Result<Option<Step>> {
        let factor = self.state.search.factor();
        let mut step = self.sweep(context, factor);
        let SorState { sweeps, first_step, step: earlier, has_common_slope, .. } = self.state;
        let is_at_most = |limit| step.is_finite() && (sweeps == 0 || step <= limit);
        if has_common_slope && !is_at_most(slope::FAST_RATE * earlier) {
            self.needs_each_slope = true;
            if !is_at_most(first_step) {
                // The sample has missed a steep row, which has overshot.
                context.restart();
                self.begin(context)?;
                step = self.sweep(context, factor);
            }
        }
        if self.state.sweeps == 0 {
            self.state.first_step = step;
        }
        self.mixed.observe(step);

        let state = &mut self.state;
        (state.sweeps, state.step, state.plain_step) = (state.sweeps + 1, step, step / factor);
        state.diverges = state.search.observe(step);
        if state.is_first {
            self.known_factor = Some(state.search.factor());
        }
        state.residual = state.estimate(context.weighted_residual);
        let may_suffice = state.sweeps == 1
            && context.is_within_goal(context.weighted_residual / GAIN_OF_ONE_SWEEP);
        Ok(Some(match () {
            () if state.sweeps.is_multiple_of(CHECKPOINT) => Step::Checkpoint,
            () if state.diverges || step == 0.0 || may_suffice => Step::Unknown,
            () => Step::Estimated(state.residual),
        }))
    }

    fn review(&mut self, context: &mut Context<'_, '_>, was_measured: bool) -> Advice {
        let (state, is_rounding) = (&mut self.state, self.mixed.needs_recentring());
        let at_checkpoint = state.sweeps.is_multiple_of(CHECKPOINT);
        if was_measured {
            // After so small a step, the residual may be due to the rounding of A.
            let ratio = context.weighted_residual / state.plain_step;
            state.calibration = (!is_rounding).then_some(Calibration { ratio, lags: false });
        }
        if state.diverges || at_checkpoint {
            self.mixed.recentre_soon();
        }
        if state.diverges {
            return state.lower_factor(context);
        }
        if is_rounding {
            state.search.expect_longer_steps();
        } else if state.step == 0.0 {
            return Advice::GiveUp(Reason::Stalled);
        }
        // A rival may cost so little that the first checkpoint would be too late.
        let is_early = (policy::FIRST_FORECAST.get() as usize..CHECKPOINT).contains(&state.sweeps)
            && state.sweeps.is_power_of_two();
        if !at_checkpoint && !is_early {
            return Advice::Continue;
        }
        let residual = if was_measured { context.weighted_residual } else { state.residual };
        let (sweeps, factor) = (state.sweeps, state.search.factor());
        let to_go = state.forecast.sweeps_to_go(context, sweeps, [residual, state.step], factor);
        let expected = to_go + a_posteriori::sweeps_of_probe(context, sweeps as f64 + to_go);
        if expected > context.budget {
            // The next method needs the memory.
            self.mixed = MixedPrecision::default();
        }
        Advice::Expect(expected)
    }

    fn reweight(&mut self, context: &Context<'_, '_>) {
        self.state.search.reweight();
        (self.state.forecast, self.state.calibration) = (SweepForecast::new(context), None);
        self.mixed.recentre_soon();
    }

    fn forget(&mut self) {
        (self.known_factor, self.needs_each_slope) = (None, false);
    }

    fn matrix_bytes(&self, layout: &Layout) -> Option<usize> {
        Some(layout.bytes() - self.mixed.bytes_saved(layout))
    }
}

impl SorState {
    /// Estimates the weighted residual after the latest step, given the last one measured.
    fn estimate(&mut self, measured: f64) -> f64 {
        let Some(Calibration { ratio, lags }) = self.calibration else {
            self.calibration = Some(Calibration { ratio: measured / self.plain_step, lags: true });
            return measured;
        };
        ratio * self.plain_step * if lags { self.search.rate() } else { 1.0 }
    }

    fn lower_factor(&mut self, context: &Context<'_, '_>) -> Advice {
        self.calibration = None;
        let has_alternative = context.budget.is_finite();
        if self.search.lower_factor() || !has_alternative && context.weighted_residual.is_finite() {
            Advice::Retreat
        } else {
            Advice::GiveUp(Reason::Diverged)
        }
    }
}

/// Whether the lower triangle of |D⁻¹A| outweighs the upper one, on a sample of rows.
fn flows_forward(layout: &Layout) -> bool {
    const SAMPLES: usize = 128;
    /// A matrix that is symmetric but for rounding or its boundary is swept forward.
    const BIAS: f64 = 1.1;

    let (mut lower, mut upper) = (0.0, 0.0);
    // A tiny problem would otherwise spend a sweep or two on this.
    for row in layout.sample_rows(SAMPLES.min(4 + layout.slices() / 2)) {
        let diagonal = layout.diagonal(row);
        layout.for_each_in_row(row, |column, value| match column.cmp(&row) {
            std::cmp::Ordering::Less => lower += (value / diagonal).abs(),
            std::cmp::Ordering::Greater => upper += (value / diagonal).abs(),
            std::cmp::Ordering::Equal => {}
        });
    }
    BIAS * lower >= upper
}
