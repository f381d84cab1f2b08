//! The loop that every method runs in.

use std::ops::ControlFlow::{self, Break, Continue};

use super::best::{Best, Rank};
use super::infeasibility::InfeasibilitySearch;
use super::monitor::Monitor;
use super::residuals::Residuals;
use super::rung::Rivals;
use super::trend::Trend;
use super::verdict::{Assessment, Cache, ConvergenceTest, Occasion, Verdict};
use crate::error::Result;
use crate::iteration::{Advice, Change, Context, Cost, Kind, Step, Stepper, policy};
use crate::report::{Reason, Status};
use crate::scheme::Scheme;

/// The driver's memory, which lasts from solve to solve so that a time step allocates nothing.
#[derive(Default)]
pub(crate) struct Records {
    best: Best,
    best_of_history: Best,
    cache: Cache,
}

impl Records {
    pub fn update(&mut self, change: Change) {
        self.cache.update(change);
    }
}

/// One solve.
pub(crate) struct Driver<'a, 'team, 'callback> {
    pub(super) context: Context<'a, 'team>,
    pub(super) monitor: Monitor<'a, 'callback>,
    pub(super) test: ConvergenceTest<'a>,
    /// Of the context's iterate, unless that has not been tested.
    pub(super) assessment: Option<Assessment>,
    pub(super) infeasibility: InfeasibilitySearch,
    /// The best at the checkpoints, which methods fall back on. The iterates that only the history
    /// measures are kept apart, so that asking for it does not change the way of a solve.
    pub(super) best: &'a mut Best,
    pub(super) best_of_history: &'a mut Best,
    /// The sweeps that all steps so far have cost.
    pub(super) work: f64,
    /// The sweeps that the latest method still expected, if it was left for a cheaper one.
    pub(super) work_to_resume: Option<f64>,
}

/// A method while it runs.
struct Turn<'a> {
    method: &'a mut dyn Stepper,
    scheme: Scheme,
    cost: Cost,
    rivals: Rivals<'a>,
    /// The work that the cheapest of them expects, or a lower bound on it.
    alternative: f64,
    trend: Trend,
    steps_left: usize,
    /// Those of the latest step, if it was measured only to show its iterate.
    withheld: Option<Residuals>,
}

impl Turn<'_> {
    /// The work of the steps that the method expects, as far as that is reason to leave it. A
    /// hierarchy gains little for a few cycles while the active set moves, so its mean rate counts if
    /// that is the better one. Conjugate gradients speed up as they go, so they get their trial.
    fn work_of(&self, steps: f64, context: &Context<'_, '_>) -> f64 {
        let work = steps * self.cost.step;
        match self.method.kind() {
            Kind::Hierarchy => work.min(self.work_at_mean_rate(context)),
            _ if self.scheme == Scheme::ConjugateGradients => {
                work.min(self.trend.work / policy::TRIAL_SHARE.get())
            }
            _ => work,
        }
    }

    fn work_at_mean_rate(&self, context: &Context<'_, '_>) -> f64 {
        self.trend.work * context.steps_needed(self.trend.gain(), 1)
    }

    /// The work to expect of the method later, if it is left with this forecast.
    fn work_to_resume(&self, forecast: f64) -> f64 {
        match self.method.kind() {
            Kind::Sweeps => forecast.min(policy::CG_RESUMPTION.get() * self.trend.work),
            _ => forecast,
        }
    }
}

/// How one method's turn ended.
#[derive(Clone, Copy, Debug, PartialEq)]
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

const CONVERGED: Outcome = Outcome::Final(Status::Converged);

impl<'a, 'team, 'callback> Driver<'a, 'team, 'callback> {
    /// The context's iterate is the start, and has been measured.
    pub fn new(
        mut context: Context<'a, 'team>,
        monitor: Monitor<'a, 'callback>,
        records: &'a mut Records,
    ) -> Self {
        let Records { best, best_of_history, cache } = records;
        let test = ConvergenceTest::new(cache, &monitor.limits, &mut context);
        let (infeasibility, assessment, work) = (InfeasibilitySearch::default(), None, 0.0);
        let mut driver = Self {
            context,
            monitor,
            test,
            assessment,
            infeasibility,
            best,
            best_of_history,
            work,
            work_to_resume: None,
        };
        driver.take_start_as_best();
        driver
    }

    /// Gives a method its turn, and leaves a measured iterate: the best so far, or for a splitting
    /// method its last, as published.
    pub(super) fn turn(
        &mut self,
        (scheme, method): (Scheme, &mut dyn Stepper),
        Rivals([before, after]): Rivals<'_>,
        reason: Reason,
    ) -> Result<Outcome> {
        let (cost, kind) = (method.cost(self.context.system), method.kind());
        let steps_left = if kind == Kind::Factorisation {
            self.monitor.limits.max_factorisations
        } else {
            usize::MAX
        };
        let trend = Trend::new(self.context.weighted_residual, cost.patience);
        let rivals = Rivals([before, after]);
        let alternative = rivals.least_work(self.context.system);
        (self.context.budget, self.work_to_resume) = (alternative / cost.step, None);
        let turn = &mut Turn {
            method,
            scheme,
            cost,
            rivals,
            alternative,
            trend,
            steps_left,
            withheld: None,
        };
        self.test.begin_turn(&self.context);
        turn.method.begin(&mut self.context)?;
        self.monitor.begin(scheme, reason);
        loop {
            let flow = match self.step(turn).inspect_err(|_| self.fall_back())? {
                Some(Step::Sampled(estimate)) => self.skip(turn, estimate),
                Some(step) => self.review(turn, step),
                None => Break(
                    self.monitor
                        .interrupt
                        .status()
                        .map_or(Outcome::GaveUp(Reason::Stalled), Outcome::Final),
                ),
            };
            if let Break(outcome) = flow
                && let Break(outcome) = self.end_turn(turn, outcome)
            {
                let memory_limit = self.monitor.limits.memory;
                let is_infeasible = scheme == Scheme::AugmentedLagrangian
                    && matches!(outcome, Outcome::GaveUp(_))
                    && self.infeasibility.try_constraints(&self.context, memory_limit, self.work);
                return Ok(if is_infeasible { Outcome::Final(Status::Stalled) } else { outcome });
            }
        }
    }

    fn step(&mut self, turn: &mut Turn<'_>) -> Result<Option<Step>> {
        if std::mem::take(&mut self.test.has_used_method) {
            self.context.is_warm = true;
            turn.method.begin(&mut self.context)?;
        }
        let Some(steps_left) = turn.steps_left.checked_sub(1) else { return Ok(None) };
        (turn.steps_left, turn.withheld, self.assessment) = (steps_left, None, None);
        self.work_to_resume = None;
        let step = match turn.method.kind() {
            Kind::Hierarchy => self.test.follow_step(&mut self.context, turn.method)?,
            _ => turn.method.step(&mut self.context)?,
        };
        if step == Some(Step::Checkpoint) {
            // What a step costs may be known only once it has been taken.
            turn.cost = turn.method.cost(self.context.system);
            self.context.budget = turn.alternative / turn.cost.step;
        }
        self.work += turn.cost.step;
        turn.trend.work += turn.cost.step;
        Ok(step)
    }

    /// Counts a step whose result cannot pass, and has about this residual.
    fn skip(&mut self, turn: &mut Turn<'_>, estimate: f64) -> ControlFlow<Outcome> {
        self.test.skip(&self.context, turn.cost.step);
        turn.trend.skip();
        let keeps_history = self.monitor.keeps_history();
        let residual =
            if keeps_history { turn.method.residual(&mut self.context) } else { estimate };
        self.monitor.count(residual);
        if self.monitor.wants_iterate() {
            self.measure_for_caller(turn);
        }
        self.interruption(residual).map_or(Continue(()), |status| Break(Outcome::Final(status)))
    }

    /// Measures the result of a step if that is needed, tests it if it may be the answer, and
    /// decides whether the method goes on.
    fn review(&mut self, turn: &mut Turn<'_>, step: Step) -> ControlFlow<Outcome> {
        let expected = step.weighted_residual(&self.context);
        if expected.is_none() {
            turn.method.measure(&mut self.context);
        }

        let mut is_due = self.test.is_due(
            &self.context,
            (turn.method, turn.cost.step),
            expected.unwrap_or(self.context.weighted_residual),
        );
        let is_on_trial = self.monitor.trial_steps.is_some();
        is_due |= is_on_trial;
        let guess = expected.filter(|_| !is_due);
        if let Some(expected) = expected.filter(|_| is_due) {
            self.measure_for_test(turn);
            is_due = is_on_trial
                || !self.context.is_within_goal(expected)
                || self.context.is_within_goal(self.context.weighted_residual);
        }
        let residual = self.record(turn, step, guess);
        if is_due && self.check(turn, Occasion::Routine) == Verdict::Converged {
            return Break(CONVERGED);
        }
        if guess.is_some() && self.monitor.wants_iterate() {
            self.measure_for_caller(turn);
        }
        if let Some(status) = self.interruption(residual) {
            return Break(Outcome::Final(status));
        }

        let has_reweighted = self.adopt_weights(turn);
        let weighted_residual = guess.unwrap_or(self.context.weighted_residual);
        let rank = Rank::new(weighted_residual, self.assessment);
        if step == Step::Checkpoint || self.assessment.is_some_and(|it| it.is_acceptable()) {
            self.best.consider(&self.context, rank);
        }
        if self.assessment.is_some_and(|it| it.verdict == Verdict::Unmeasured) {
            return Break(Outcome::GaveUp(Reason::Slow));
        }
        if has_reweighted || self.test.has_used_method {
            return Continue(());
        }
        match turn.method.review(&mut self.context, guess.is_none()) {
            Advice::Retreat => {
                self.best.restore(&mut self.context, rank);
                return Continue(());
            }
            Advice::GiveUp(reason) => return Break(Outcome::GaveUp(reason)),
            Advice::Expect(steps)
                if self.has_cheaper_rival(turn, turn.work_of(steps, &self.context)) =>
            {
                return Break(Outcome::GaveUp(Reason::Slow));
            }
            Advice::Suspect if self.proves_infeasible(f64::INFINITY) => {
                return Break(Outcome::Final(Status::Stalled));
            }
            Advice::Unrestrained if self.infeasibility.try_translations(&self.context) => {
                return Break(Outcome::Final(Status::Stalled));
            }
            Advice::Suspect | Advice::Unrestrained | Advice::Expect(_) | Advice::Continue => {}
        }
        if !step.shows_progress() {
            return Continue(());
        }
        let setback = turn.trend.observe(weighted_residual);
        let setback = setback.or_else(|| self.is_too_slow(turn).then_some(Reason::Slow));
        setback.map_or(Continue(()), |reason| Break(Outcome::GaveUp(reason)))
    }

    /// Judges a method by its mean rate, once it has had a fair trial.
    fn is_too_slow(&mut self, turn: &mut Turn<'_>) -> bool {
        let (spent, kind) = (turn.trend.work, turn.method.kind());
        let trial = spent / policy::TRIAL_SHARE.get();
        if kind.is_direct() || trial <= turn.alternative {
            return false;
        }
        let expected = turn.work_at_mean_rate(&self.context).max(spent / policy::OVERRUN.get());
        let is_too_slow = self.has_cheaper_rival(turn, expected.min(trial));
        self.work_to_resume = is_too_slow.then(|| turn.work_to_resume(expected));
        is_too_slow
    }

    /// Whether another method expects less than this work.
    fn has_cheaper_rival(&mut self, turn: &mut Turn<'_>, work: f64) -> bool {
        if work <= turn.alternative {
            return false;
        }
        let Context { team, system, .. } = self.context;
        let has_one = turn.rivals.cheaper_than(team, system, work).is_some();
        turn.alternative = turn.rivals.least_work(system);
        self.context.budget = turn.alternative / turn.cost.step;
        self.work_to_resume = has_one.then(|| turn.work_to_resume(work));
        has_one
    }

    /// Ends a turn, unless the method gave up only because the residual had misled it.
    fn end_turn(&mut self, turn: &mut Turn<'_>, outcome: Outcome) -> ControlFlow<Outcome> {
        if outcome == CONVERGED {
            return Break(outcome);
        }
        // The method takes its iterate for measured, and may not measure it again.
        if let Some(residuals) = turn.withheld.take() {
            residuals.restore(&mut self.context);
        }
        let has_stalled = matches!(outcome, Outcome::GaveUp(Reason::Stalled | Reason::Diverged));
        if has_stalled {
            self.measure_for_test(turn);
        } else if self.assessment.is_none() {
            turn.method.measure(&mut self.context);
        }
        let occasion = if has_stalled { Occasion::Stalled } else { Occasion::Routine };
        if (has_stalled || self.assessment.is_none())
            && self.check(turn, occasion) == Verdict::Converged
        {
            return Break(CONVERGED);
        }
        let can_resume = turn.cost.patience.is_some()
            && self.context.weighted_residual.is_finite()
            && self.assessment.is_none_or(|it| it.verdict != Verdict::Unmeasured)
            && matches!(outcome, Outcome::GaveUp(Reason::Stalled | Reason::Slow));
        if self.adopt_weights(turn) && can_resume {
            return Continue(());
        }
        self.test.has_used_method = false;
        let rank = Rank::new(self.context.weighted_residual, self.assessment);
        self.best.consider(&self.context, rank);
        self.context.is_warm |= self.best.acceptable().is_some();
        let has_drifted = self.assessment.is_some_and(|it| it.verdict == Verdict::Drifted);
        if turn.method.branches().is_none()
            || has_drifted
            || has_stalled && self.best.acceptable().is_some()
        {
            self.best.restore(&mut self.context, rank);
            self.assessment = self.best.acceptable();
        }
        Break(outcome)
    }

    fn check(&mut self, turn: &mut Turn<'_>, occasion: Occasion) -> Verdict {
        let method = Some((turn.scheme, &mut *turn.method as &mut dyn Stepper));
        self.assessment
            .insert(self.test.check(&mut self.context, method, (occasion, self.work)))
            .verdict
    }

    /// Finds the backward error in the same pass over memory as the residual.
    fn measure_for_test(&mut self, turn: &mut Turn<'_>) {
        self.context.iterate.is_for_test = true;
        turn.method.measure(&mut self.context);
        self.context.iterate.is_for_test = false;
    }

    /// Brings the iterate into the context. Its residuals are withheld, since they would move the
    /// next test, and so change the result.
    fn measure_for_caller(&mut self, turn: &mut Turn<'_>) {
        let earlier = Residuals::of(&self.context);
        turn.method.measure(&mut self.context);
        turn.withheld = Some(Residuals::of(&self.context));
        earlier.restore(&mut self.context);
    }

    /// Calls the callbacks, and tells whether they or a limit end the solve. The context holds the
    /// iterate if that is wanted.
    pub(super) fn interruption(&mut self, residual: f64) -> Option<Status> {
        self.monitor.show_iterate(&self.context, residual);
        self.monitor.interruption(residual)
    }

    /// Counts an iteration that was measured unless there is a `guess` of its weighted residual,
    /// and returns its residual as far as that is known.
    fn record(&mut self, turn: &mut Turn<'_>, step: Step, guess: Option<f64>) -> f64 {
        let (context, keeps_history) = (&mut self.context, self.monitor.keeps_history());
        let residual = match (step, guess) {
            (Step::Known(residual), _) => residual,
            (_, None) => context.iterate.residual,
            _ if keeps_history => turn.method.residual(context),
            (_, Some(weighted_residual)) => weighted_residual / context.mean_weight,
        };
        if keeps_history && !matches!(step, Step::Known(_)) {
            self.best_of_history.consider(context, Rank::new(residual, None));
        }
        self.monitor.count(residual);
        residual
    }

    /// If the test has changed the weights, lets everyone start over in them, and returns true.
    fn adopt_weights(&mut self, turn: &mut Turn<'_>) -> bool {
        let has_reweighted = std::mem::take(&mut self.test.has_reweighted);
        if has_reweighted {
            self.best.reweight(
                &self.context,
                Rank::new(self.context.weighted_residual, self.assessment),
            );
            turn.trend.restart(self.context.weighted_residual);
            turn.method.reweight(&self.context);
        }
        has_reweighted
    }

    /// Leaves the best iterate to the next method, after one that has run out of memory.
    fn fall_back(&mut self) {
        self.context.measure();
        let rank = Rank::new(self.context.weighted_residual, None);
        self.best.restore(&mut self.context, rank);
        self.assessment = self.best.acceptable();
    }

    /// The context's iterate must be the start.
    pub(super) fn take_start_as_best(&mut self) {
        self.test.has_reweighted = false;
        self.best.begin(Rank::new(self.context.weighted_residual, self.assessment));
        self.best_of_history.begin(Rank::new(self.context.iterate.residual, None));
    }

    /// Whether there is provably no solution. A factorisation may take as long as these sweeps.
    pub(super) fn proves_infeasible(&mut self, sweeps: f64) -> bool {
        !self.monitor.interrupt.is_raised()
            && self.infeasibility.search(&self.context, self.monitor.limits.memory, sweeps)
    }
}
