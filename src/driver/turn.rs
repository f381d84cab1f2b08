//! The loop that every method runs in.

use super::best::Best;
use super::monitor::Monitor;
use super::trend::Trend;
use crate::error::Result;
use crate::iteration::{Advice, Context, Step, Stepper};
use crate::report::{Reason, Status};
use crate::scheme::Scheme;

/// The driver's memory, which lasts from solve to solve so that a time step allocates nothing.
#[derive(Default)]
pub(crate) struct Records {
    best: Best,
}

/// One solve.
pub(crate) struct Driver<'a, 'team, 'callback> {
    pub context: Context<'a, 'team>,
    pub monitor: Monitor<'callback>,
    pub records: &'a mut Records,
}

/// How one method's turn ended.
#[derive(Clone, Copy, Debug)]
pub(super) enum Outcome {
    /// The solve is over.
    Final(Status),
    /// Another method may do better.
    GaveUp(Reason),
}

impl Outcome {
    /// The status if no other method follows.
    pub fn status(self) -> Status {
        match self {
            Self::Final(status) => status,
            Self::GaveUp(Reason::Diverged) => Status::Diverged,
            Self::GaveUp(_) => Status::Stalled,
        }
    }
}

impl Driver<'_, '_, '_> {
    /// Notes the start, and tells whether it ends the solve.
    pub(super) fn open(&mut self) -> Option<Status> {
        self.records.best.begin(&self.context);
        if self.monitor.accepts(self.context.distance) {
            return Some(Status::Converged);
        }
        self.monitor.interruption(self.context.distance)
    }

    /// Gives a method its turn, and leaves a measured iterate: the best so far, or for a splitting
    /// method its last, as published.
    pub(super) fn turn(
        &mut self,
        method: &mut dyn Stepper,
        scheme: Scheme,
        reason: Reason,
    ) -> Result<Outcome> {
        let patience = method.cost(self.context.system).patience;
        let trend = patience.map(|patience| Trend::new(self.context.distance, patience));
        method.begin(&mut self.context)?;
        self.monitor.begin(scheme, reason);
        let outcome = self.iterate(method, trend);
        if !matches!(outcome, Outcome::Final(Status::Converged)) {
            method.measure(&mut self.context);
            if method.branches().is_none() {
                self.records.best.consider(&self.context);
                self.records.best.restore(&mut self.context);
            }
        }
        Ok(outcome)
    }

    fn iterate(&mut self, method: &mut dyn Stepper, mut trend: Option<Trend>) -> Outcome {
        let Self { context, monitor, records: Records { best } } = self;
        while let Some(step) = method.step(context) {
            let (is_measured, residual) = match step {
                Step::Estimated(guess) if !context.is_within_goal(guess) => (false, guess),
                Step::Known(residual) if !context.is_within_goal(residual) => (false, residual),
                _ => {
                    method.measure(context);
                    (true, context.iterate.residual)
                }
            };
            monitor.count(match step {
                Step::Known(residual) => residual,
                _ if !is_measured && monitor.keeps_history() => {
                    context.iterate.measure(context.team, context.system)
                }
                _ => residual,
            });
            if is_measured && monitor.accepts(residual) {
                return Outcome::Final(Status::Converged);
            }
            if let Some(status) = monitor.interruption(residual) {
                return Outcome::Final(status);
            }
            let progress = match step {
                Step::Known(residual) => Some(residual),
                Step::Checkpoint => {
                    best.consider(context);
                    Some(context.distance)
                }
                Step::Doubtful | Step::Estimated(_) => None,
            };
            match method.review(context, is_measured) {
                Advice::Retreat => best.restore(context),
                Advice::GiveUp(reason) => return Outcome::GaveUp(reason),
                Advice::Expect(steps) if steps > context.budget => {
                    return Outcome::GaveUp(Reason::Slow);
                }
                Advice::Expect(_) | Advice::Continue => {
                    let watched = trend.as_mut().zip(progress);
                    if let Some(reason) = watched.and_then(|(trend, now)| trend.observe(now)) {
                        return Outcome::GaveUp(reason);
                    }
                }
            }
        }
        Outcome::GaveUp(Reason::Stalled)
    }
}
