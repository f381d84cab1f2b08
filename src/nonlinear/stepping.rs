//! The globalisation strategies, which take one Newton step each.
//!
//! Each solves the linearised complementarity problem, or takes a semismooth Newton step if that
//! fails. The diagonal is shifted until the step gives an acceptable point.

use std::sync::Arc;

use super::equilibration::Equilibration;
use super::function::{Evaluator, Point};
use super::line_search::{Line, Trial};
use super::model::{Request, Step, StepContext, Subproblem};
use crate::error::Result;

/// The first shift that is tried, and the last, relative to equilibrated rows that sum to 1.
const SHIFTS: [f64; 2] = [1e-2, 1e8];
/// The factors of the shift after a failure and after a success. It falls fast, and is dropped when
/// negligible, to restore quadratic convergence.
const SHIFT_INCREASE: f64 = 10.0;
const SHIFT_DECREASE: f64 = 0.03;
const NEGLIGIBLE_SHIFT: f64 = 1e-4;
/// The pseudo-time step grows by this factor while the model error is below the second number.
const TIME_STEP_GROWTH: f64 = 3.0;
const SMALL_MODEL_ERROR: f64 = 0.2;
/// The relative tolerances of the linear solves. Within them, each is as accurate as the
/// linearisation is expected to be (Eisenstat and Walker, *Choosing the forcing terms in an inexact
/// Newton method*), but leaves no less than this share of the final tolerance.
const FORCING: [f64; 2] = [1e-10, 0.02];
const FINAL_MARGIN: f64 = 0.1;
/// Without an energy to search on, a rough step may land on the wrong side of many kinks.
const FORCING_WITHOUT_ENERGY: f64 = 1e-3;
/// The watchdog backtracks after this many steps that lower neither the merit nor the length of the
/// step, or at a step this many times as long as its first.
const WATCHDOG_STEPS: usize = 4;
const WATCHDOG_GROWTH: f64 = 1e3;

#[derive(Clone, Copy, PartialEq)]
pub(super) enum Strategy {
    /// Newton steps with a line search along each.
    LineSearch,
    /// Implicit time steps of z′ = −F within the bounds, which climb out of a local minimum of the
    /// merit (Kelley and Keyes, *Convergence analysis of pseudo-transient continuation*).
    PseudoTransient,
    /// Full Newton steps.
    FullStep,
}

pub(super) struct Stepping {
    strategy: Strategy,
    shift: f64,
    /// The greatest shift at which the complementarity problem has failed. Up to it, the steps of
    /// this attempt are semismooth, since each failure costs a whole budget of factorisations.
    failed_shift: Option<f64>,
    /// That of the latest step, which sets the next forcing term.
    model_error: f64,
    has_energy: bool,
    watchdog: Option<Watchdog>,
    /// The steps until the watchdog may start again, and that number after its next failure.
    cooldown: usize,
    next_cooldown: usize,
}

/// The watchdog technique (Chamberlain, Powell, Lemaréchal and Pedersen): full steps may raise the
/// merit for a while, as those on a piecewise linear F must. This is the point to return to.
struct Watchdog {
    from: Point,
    step: Step,
    equilibration: Arc<Equilibration>,
    first: Trial,
    /// The least merit and length of a step since, and the steps since either fell.
    least: [f64; 2],
    idle_steps: usize,
}

impl Stepping {
    pub fn new(strategy: Strategy) -> Self {
        let shift = if strategy == Strategy::PseudoTransient { 1.0 } else { 0.0 };
        Self {
            strategy,
            shift,
            failed_shift: None,
            model_error: 1.0,
            has_energy: strategy == Strategy::LineSearch,
            watchdog: None,
            cooldown: 0,
            next_cooldown: WATCHDOG_STEPS,
        }
    }

    pub fn is_watchdog_active(&self) -> bool {
        self.watchdog.is_some()
    }

    /// The next point, if any shift gives an acceptable one. The model is linearised at `point`.
    pub fn advance(
        &mut self,
        context: &mut StepContext<'_, '_, '_>,
        point: &Point,
    ) -> Result<Option<Point>> {
        let bounds = context.evaluator.bounds;
        self.watchdog.take_if(|it| {
            it.equilibration.merit(bounds, point) < it.equilibration.merit(bounds, &it.from)
        });
        self.cooldown = self.cooldown.saturating_sub(1);
        let needed = FINAL_MARGIN * context.report.tolerance / point.residual;
        let loosest = if self.has_energy { FORCING[1] } else { FORCING_WITHOUT_ENERGY };
        let forcing = self.model_error.powi(2).max(needed).max(FORCING[0]).min(loosest);
        while self.shift <= SHIFTS[1] {
            let step = self.solve_subproblem(context, point, (forcing, false))?;
            if context.interrupt.is_raised() {
                break;
            }
            let trial = match self.watchdog.take() {
                Some(watchdog) => self.continue_watchdog(watchdog, context, point, step),
                None => step.and_then(|step| self.globalise(context, point, step)),
            };
            if let Some(trial) = trial {
                self.adapt(&trial);
                return Ok(Some(trial.point));
            }
            self.shift = SHIFTS[0].max(SHIFT_INCREASE * self.shift);
        }
        Ok(None)
    }

    /// The step at the present shift.
    pub fn solve_subproblem(
        &mut self,
        StepContext { model, evaluator, interrupt, report }: &mut StepContext<'_, '_, '_>,
        point: &Point,
        (forcing, measures_error): (f64, bool),
    ) -> Result<Option<Step>> {
        let (bounds, shift) = (evaluator.bounds, self.shift);
        // A point whose residual passes has failed on its error, which may lie along a weak mode
        // that a reduction of the residual would leave as it is.
        let measures_error = measures_error || point.residual <= report.tolerance;
        let request = |subproblem| Request { subproblem, shift, forcing, measures_error };
        if self.failed_shift.is_none_or(|failed| shift > failed) {
            let step = model.step(
                (bounds, point),
                request(Subproblem::Complementarity),
                interrupt,
                report,
            )?;
            // Without bounds, the two subproblems are the same.
            if step.is_some() || interrupt.is_raised() || !bounds.are_present(point.z.len()) {
                return Ok(step);
            }
            self.failed_shift = Some(shift);
        }
        model.step((bounds, point), request(Subproblem::Semismooth), interrupt, report)
    }

    fn globalise(
        &mut self,
        context: &mut StepContext<'_, '_, '_>,
        from: &Point,
        step: Step,
    ) -> Option<Trial> {
        let (equilibration, evaluator) = (context.model.equilibration(), &mut *context.evaluator);
        let line = Line { from, step: &step, equilibration };
        let trial = line.trial(evaluator, 1.0)?;
        self.has_energy =
            self.strategy == Strategy::LineSearch && line.has_energy(context.model.matrix());
        match self.strategy {
            Strategy::FullStep => Some(trial),
            Strategy::PseudoTransient => {
                let slope = |row: usize| {
                    from.f[row] * equilibration.weights[row] * step.change[row]
                        / equilibration.units[row]
                };
                let follows_flow = (0..from.z.len()).map(slope).sum::<f64>() < 0.0;
                (follows_flow && trial.agrees_with_model()).then_some(trial)
            }
            Strategy::LineSearch if step.subproblem == Subproblem::Semismooth => {
                line.halve(evaluator, trial)
            }
            Strategy::LineSearch if self.has_energy => line.minimise_energy(evaluator, trial),
            Strategy::LineSearch
                if trial.is_acceptable()
                    || trial.length < 1.0
                    || self.shift > 0.0
                    || self.cooldown > 0 =>
            {
                line.backtrack(evaluator, trial)
            }
            Strategy::LineSearch => {
                let (from, equilibration, least) =
                    (from.clone(), equilibration.clone(), [f64::INFINITY; 2]);
                self.watchdog = Some(Watchdog {
                    from,
                    step,
                    equilibration,
                    first: trial.clone(),
                    least,
                    idle_steps: 0,
                });
                Some(trial)
            }
        }
    }

    /// Takes another full step, or else goes back and shortens the first.
    fn continue_watchdog(
        &mut self,
        mut watchdog: Watchdog,
        context: &mut StepContext<'_, '_, '_>,
        from: &Point,
        step: Option<Step>,
    ) -> Option<Trial> {
        let evaluator = &mut *context.evaluator;
        if let Some(step) = step.filter(|step| watchdog.allows(evaluator, from, step))
            && let Some(trial) =
                (Line { from, step: &step, equilibration: context.model.equilibration() })
                    .trial(evaluator, 1.0)
        {
            self.watchdog = Some(watchdog);
            return Some(trial);
        }
        (self.cooldown, self.next_cooldown) = (self.next_cooldown, 2 * self.next_cooldown);
        let Watchdog { from, step, equilibration, first, .. } = watchdog;
        Line { from: &from, step: &step, equilibration: &equilibration }.backtrack(evaluator, first)
    }

    fn adapt(&mut self, trial: &Trial) {
        self.model_error = if trial.length == 1.0 { trial.model_error } else { 1.0 };
        self.shift = match self.strategy {
            Strategy::PseudoTransient if self.model_error <= SMALL_MODEL_ERROR => {
                self.shift / TIME_STEP_GROWTH
            }
            Strategy::PseudoTransient => self.shift,
            _ if SHIFT_DECREASE * self.shift < NEGLIGIBLE_SHIFT => 0.0,
            _ => SHIFT_DECREASE * self.shift,
        };
    }
}

impl Watchdog {
    fn allows(&mut self, evaluator: &Evaluator<'_>, point: &Point, step: &Step) -> bool {
        let now = [
            self.equilibration.merit(evaluator.bounds, point),
            self.equilibration.length(&step.change),
        ];
        let has_progressed = now.iter().zip(self.least).any(|(now, least)| *now < PROGRESS * least);
        self.least = [0, 1].map(|k| self.least[k].min(now[k]));
        self.idle_steps = if has_progressed { 0 } else { self.idle_steps + 1 };
        self.idle_steps <= WATCHDOG_STEPS
            && now[1] <= WATCHDOG_GROWTH * self.equilibration.length(&self.step.change)
    }
}

/// A merit or step length counts as progress below this share of its least so far. It is near 1
/// because a free boundary may move by only one row a step.
pub(super) const PROGRESS: f64 = 0.999;
