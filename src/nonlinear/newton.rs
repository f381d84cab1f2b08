//! The Newton iteration of one solve, and the strategies that it tries in turn.

use std::sync::Arc;

use super::convergence::{Accuracy, ConvergenceTest};
use super::equilibration::Equilibration;
use super::function::{Derivative, Evaluator, Point};
use super::model::{Model, StepContext};
use super::snapping::Snapping;
use super::stepping::{PROGRESS, Stepping, Strategy};
use crate::driver::{Interrupt, Limits};
use crate::error::Result;
use crate::problem::largest;
use crate::report::{Cause, Report, Solution, Status};

/// The attempts in order: the strategy, the steps without progress that end it, and its start.
const PLAN: [(Strategy, usize, Begin); 7] = [
    (Strategy::LineSearch, 15, Begin::Start),
    (Strategy::FullStep, 15, Begin::Best),
    (Strategy::PseudoTransient, 100, Begin::Best),
    (Strategy::LineSearch, 15, Begin::Best),
    (Strategy::FullStep, 50, Begin::Start),
    (Strategy::PseudoTransient, 100, Begin::Start),
    (Strategy::LineSearch, 15, Begin::Best),
];
/// The step that tells whether a point is right to rounding needs only a digit or two.
const LAST_FORCING: f64 = 1e-2;

#[derive(Clone, Copy)]
enum Begin {
    Start,
    Best,
}

enum Outcome {
    Converged(Accuracy),
    /// The current point has not passed the whole test, and the solve ends with this status.
    Failed(Status),
}

pub(super) struct Newton<'a, 'callback> {
    model: &'a mut Model,
    evaluator: Evaluator<'a>,
    derivative: Option<&'a mut Derivative<'a>>,
    limits: Limits,
    interrupt: Interrupt<'callback>,
    test: ConvergenceTest,
    report: Report,
    point: Point,
    /// The iterate of least merit, with the equilibration of its Jacobian.
    best: Option<(Point, Arc<Equilibration>)>,
    snapping: Snapping,
}

impl<'a, 'callback> Newton<'a, 'callback> {
    pub fn new(
        model: &'a mut Model,
        (evaluator, derivative): (Evaluator<'a>, Option<&'a mut Derivative<'a>>),
        interrupt: Interrupt<'callback>,
        point: Point,
    ) -> Self {
        let limits = model.corrector.limits();
        let mut report = Report::new(point.residual, limits.tol);
        report.history.extend(limits.history.then_some(point.residual));
        model.begin_solve();
        let test = ConvergenceTest::new(limits.tolerances(), &point);
        Self {
            model,
            evaluator,
            derivative,
            limits,
            interrupt,
            test,
            report,
            point,
            best: None,
            snapping: Snapping::default(),
        }
    }

    pub fn solve(mut self) -> Result<Solution> {
        let start = self.point.clone();
        for (strategy, patience, begin) in PLAN {
            self.point = match (begin, &self.best) {
                (Begin::Best, Some((best, _))) => best.clone(),
                _ => start.clone(),
            };
            if let Some(outcome) = self.attempt(Stepping::new(strategy), patience)? {
                return Ok(self.conclude(outcome, start));
            }
            if let Some(accuracy) = self.check_best()? {
                return Ok(self.conclude(Outcome::Converged(accuracy), start));
            }
            if self.report.cause == Some(Cause::Rounding) || self.interrupt.status().is_some() {
                break;
            }
        }
        let status = self.interrupt.status().unwrap_or(Status::Stalled);
        Ok(self.conclude(Outcome::Failed(status), start))
    }

    /// Returns how the solve ends, or `None` if the steps stop making progress.
    fn attempt(&mut self, mut stepping: Stepping, patience: usize) -> Result<Option<Outcome>> {
        let mut idle_steps = 0;
        while idle_steps <= patience {
            if let Some(accuracy) = self.check()? {
                return Ok(Some(Outcome::Converged(accuracy)));
            }
            idle_steps = if self.keep_if_best() {
                0
            } else {
                idle_steps + usize::from(!stepping.is_watchdog_active())
            };
            self.interrupt.show_iterate(&self.report, self.point.residual, &self.point.z);
            if let Some(status) = self.interrupt.interruption(
                &self.report,
                self.point.residual,
                self.limits.max_iterations,
            ) {
                return Ok(Some(Outcome::Failed(status)));
            }
            let Self { model, evaluator, interrupt, report, point, .. } = self;
            let Some(next) = stepping
                .advance(&mut StepContext { model, evaluator, interrupt, report }, point)?
            else {
                return Ok(self.interrupt.status().map(Outcome::Failed));
            };
            self.move_to(next);
        }
        Ok(None)
    }

    /// Unless `tol` is met, this leaves the model linearised at the point.
    fn check(&mut self) -> Result<Option<Accuracy>> {
        if let Some(accuracy) = self.test.check_absolute(&self.point) {
            return Ok(Some(accuracy));
        }
        self.linearise()?;
        let Self { model, evaluator, interrupt, report, point, test, .. } = self;
        // An interrupt leaves a Jacobian from differences incomplete.
        if interrupt.status().is_some() {
            return Ok(None);
        }
        test.check(&mut StepContext { model, evaluator, interrupt, report }, point)
    }

    /// Returns to the best point after an attempt has stagnated, and tests that.
    fn check_best(&mut self) -> Result<Option<Accuracy>> {
        self.point = self.best.as_ref().map_or(&self.point, |best| &best.0).clone();
        if let Some(accuracy) = self.check()? {
            return Ok(Some(accuracy));
        }
        let Self { model, evaluator, interrupt, report, point, test, .. } = self;
        let context = &mut StepContext { model, evaluator, interrupt, report };
        let correction = Stepping::new(Strategy::FullStep).solve_subproblem(
            context,
            point,
            (LAST_FORCING, true),
        )?;
        if context.interrupt.status().is_some() {
            return Ok(None);
        }
        test.check_stagnated(context, point, correction.as_ref())
    }

    fn linearise(&mut self) -> Result<()> {
        self.report.jacobians += 1;
        let derivative = self.derivative.as_deref_mut();
        self.model.linearise((&mut self.evaluator, &self.point), derivative, &self.interrupt)
    }

    /// A new best must have the lower merit in both points' equilibrations, or two could cycle.
    fn keep_if_best(&mut self) -> bool {
        let (bounds, equilibration) = (self.evaluator.bounds, self.model.equilibration());
        let is_best = self.best.as_ref().is_none_or(|(best, its_equilibration)| {
            let is_lower = |it: &Equilibration| {
                it.merit(bounds, &self.point) < PROGRESS * it.merit(bounds, best)
            };
            is_lower(equilibration) && is_lower(its_equilibration)
        });
        if is_best {
            self.best = Some((self.point.clone(), equilibration.clone()));
        }
        is_best
    }

    fn move_to(&mut self, next: Point) {
        let next = self.snapping.snap(&mut self.evaluator, &self.point, &next).unwrap_or(next);
        self.test.record_step(&self.point, &next);
        self.report.iterations += 1;
        self.report.history.extend(self.limits.history.then_some(next.residual));
        self.point = next;
    }

    fn conclude(self, outcome: Outcome, start: Point) -> Solution {
        let mut report = self.report;
        let (status, Point { z, f, residual }) = match outcome {
            Outcome::Converged(Accuracy { error, is_inaccurate }) => {
                let rounding = f64::EPSILON * largest(self.point.z.iter().copied());
                (report.error_estimate, report.is_inaccurate) =
                    (error.max(rounding), is_inaccurate);
                (Status::Converged, self.point)
            }
            Outcome::Failed(status) => {
                // The best point has the least merit, which weights the rows unlike the residual.
                let best = self.best.map(|best| best.0).filter(|it| it.residual <= start.residual);
                (status, best.unwrap_or(start))
            }
        };
        report.cause = match status {
            Status::Stalled if report.has_lacked_memory() => {
                report.cause.or(Some(Cause::MemoryLimit))
            }
            Status::Stalled => report.cause.or(Some(Cause::NoProgress)),
            other => Cause::of_interruption(other),
        };
        (report.status, report.residual, report.evaluations) =
            (status, residual, self.evaluator.evaluations);
        Solution { z, w: f, multipliers: Vec::new(), report }
    }
}
