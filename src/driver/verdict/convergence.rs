//! The convergence test: a small residual, a small backward error, and then a small error.

use super::assessment::{Assessment, Estimate, Occasion, Verdict};
use super::criteria::{Circumstances, Criteria, Measurement};
use super::estimator::{Estimator, Findings, Resources, has_uneven_units};
use super::fields::{Fields, weigh_rows};
use super::movement::Snapshot;
use super::saddle::longest_step;
use super::schedule::{Look, Schedule};
use crate::driver::monitor::Limits;
use crate::error::Result;
use crate::iteration::{Change, Context, Kind, Step, Stepper};
use crate::kernel::backward_error::{BackwardError, Detail, NOISE, STEP_NOISE};
use crate::layout::View;
use crate::scheme::Scheme;

/// The first test that misses by less than this asks for a few more steps, which cost less than
/// finding the fields or the condition.
const NEAR_MISS: f64 = 100.0;

/// What the test keeps from solve to solve.
#[derive(Default)]
pub(in crate::driver) struct Cache {
    findings: Findings,
    fields: Fields,
    previous: Snapshot,
    /// That of the latest test, which tells whether a start may be right to rounding.
    noise: Option<f64>,
}

impl Cache {
    pub fn update(&mut self, change: Change) {
        if change != Change::Drift {
            (self.findings, self.noise) = (Findings::default(), None);
        }
    }
}

pub(in crate::driver) struct ConvergenceTest<'a> {
    pub criteria: Criteria,
    /// Set by a test that has changed the weights of the residual, until the driver has seen it.
    pub has_reweighted: bool,
    /// Set by a test whose probe has run the method, which must then begin anew.
    pub has_used_method: bool,
    cache: &'a mut Cache,
    memory_limit: u64,
    schedule: Schedule,
    /// Whether each row is judged beside its field, and whether this turn may still weigh those.
    uses_fields: bool,
    may_reweight: bool,
    /// Whether an iterate with a small residual has failed.
    has_missed: bool,
    /// Whether the iterate is from a hierarchy, whose probe takes the same steps in a saddle point.
    is_of_hierarchy: bool,
}

impl<'a> ConvergenceTest<'a> {
    pub fn new(cache: &'a mut Cache, limits: &Limits, context: &mut Context<'_, '_>) -> Self {
        let criteria = Criteria { tolerances: limits.tolerances(), residual_goal: context.goal };
        if criteria.is_relative() && context.system.properties().has_widely_spread_diagonal() {
            weigh_rows(context);
            context.goal =
                (limits.rtol * context.weighted_residual).max(limits.tol * context.mean_weight);
        }
        // A cold solve does not depend on earlier ones.
        if !context.is_warm {
            cache.update(Change::Matrix);
        }
        cache.previous.forget();
        Self {
            criteria,
            has_reweighted: false,
            has_used_method: false,
            cache,
            memory_limit: limits.memory,
            schedule: Schedule::new(context.weighted_residual),
            uses_fields: false,
            may_reweight: true,
            has_missed: false,
            is_of_hierarchy: false,
        }
    }

    /// Whether the start may be the answer.
    pub fn is_due_at_start(&self, context: &Context<'_, '_>) -> bool {
        let may_pass = |noise| context.iterate.residual <= self.criteria.residual_goal + noise;
        context.is_within_goal(context.weighted_residual)
            || context.is_warm
                && self.criteria.is_relative()
                && self.cache.noise.is_none_or(may_pass)
    }

    pub fn begin_turn(&mut self, context: &Context<'_, '_>) {
        (self.schedule, self.may_reweight) = (Schedule::new(context.weighted_residual), true);
    }

    /// Keeps the context's iterate, to see later how far z has moved from it.
    pub fn remember(&mut self, context: &Context<'_, '_>) {
        self.cache.previous.take(context, context.weighted_residual);
    }

    /// Lets a hierarchy take a step, and keeps what tells later how far z has moved.
    pub fn follow_step(
        &mut self,
        context: &mut Context<'_, '_>,
        method: &mut dyn Stepper,
    ) -> Result<Option<Step>> {
        if self.uses_fields || method.step_length().is_none() {
            self.remember(context);
            return method.step(context);
        }
        let weighted_residual = context.weighted_residual;
        let step = method.step(context)?;
        self.cache.previous.take_distance(method.step_length(), weighted_residual);
        Ok(step)
    }

    /// Counts a step that has cost this work, and cannot pass.
    pub fn skip(&mut self, context: &Context<'_, '_>, work: f64) {
        if self.schedule.skip(work) {
            // This solve may end before the look, and a later time step is not to allocate.
            self.cache.previous.reserve(context);
        }
    }

    /// Counts a step that has cost this work, and tells whether its result is to be tested.
    pub fn is_due(
        &mut self,
        context: &Context<'_, '_>,
        (method, work): (&dyn Stepper, f64),
        weighted_residual: f64,
    ) -> bool {
        let (kind, look) = (method.kind(), self.schedule.count(work, weighted_residual));
        if context.is_within_goal(weighted_residual) {
            return true;
        }
        if kind == Kind::Sweeps && look.is_some() {
            self.cache.previous.take(context, weighted_residual);
        }
        // A residual with half of its digits above the latest noise stagnates for other reasons.
        let is_near = |noise| {
            weighted_residual / context.mean_weight
                <= self.criteria.residual_goal + noise / f64::EPSILON.sqrt()
        };
        let may_be_at_rounding =
            context.weights.is_balanced() || self.cache.noise.is_none_or(is_near);
        let looks_done =
            |look| look == Look::Stagnating && may_be_at_rounding || method.leaves_bounds();
        self.criteria.is_relative() && (kind.is_direct() || look.is_some_and(looks_done))
    }

    /// Tests the context's iterate, which has been measured. Unless it has converged, this sets a
    /// new goal, and may set new weights. `work` is that of the solve so far.
    pub fn check(
        &mut self,
        context: &mut Context<'_, '_>,
        method: Option<(Scheme, &mut dyn Stepper)>,
        (occasion, work): (Occasion, f64),
    ) -> Assessment {
        self.is_of_hierarchy = method.as_ref().is_some_and(|it| it.1.kind() == Kind::Hierarchy);
        let (residual, mut rows) = (context.iterate.residual, self.backward_error(context));
        self.cache.noise = Some(rows.noise);
        // With no stronger method to follow, one may be set up just to measure the error.
        let may_set_up = method.is_some() && context.budget.is_infinite();
        let resources = Resources { method, work, may_set_up, memory_limit: self.memory_limit };
        if self.criteria.meets_absolute_tolerance(residual) {
            return self.accept_literally(context, rows, resources);
        }
        if !self.criteria.is_relative() || !residual.is_finite() {
            return Assessment::not_yet(rows);
        }
        let has_small_residual = self.criteria.meets_residual_goal(residual, &rows);
        let assessment =
            if has_small_residual && self.has_small_backward_error(context, &mut rows, occasion) {
                self.check_error(context, rows, resources, occasion)
            } else {
                Assessment::not_yet(rows)
            };
        if assessment.verdict != Verdict::Converged {
            self.has_missed |= has_small_residual;
            self.reweight(context);
            self.lower_goal(context, &assessment);
        }
        assessment
    }

    /// Assesses the start, which is the context's iterate again, by its distance from a solution
    /// that has been remembered, and has this assessment.
    pub fn check_start(
        &mut self,
        context: &mut Context<'_, '_>,
        solution: &Assessment,
    ) -> Assessment {
        let rows = self.backward_error(context);
        let fields = self.uses_fields.then_some(&self.cache.fields);
        let moved = self.cache.previous.movement(context, (fields, rows.largest_z));
        let moved = moved.unwrap_or(Estimate::UNKNOWN);
        let is_as_good =
            moved.relative <= self.criteria.tolerances.error_goal().max(solution.error.relative);
        let error = Estimate {
            absolute: moved.absolute + solution.error.absolute,
            relative: moved.relative + solution.error.relative,
        };
        let verdict = if is_as_good { Verdict::Converged } else { Verdict::Inaccurate };
        Assessment {
            verdict,
            rows,
            error,
            has_warning: self.criteria.exceeds_limit(error.absolute, &rows),
        }
    }

    /// What can be said of an iterate without measuring its error.
    pub fn describe(&mut self, context: &mut Context<'_, '_>) -> Assessment {
        let rows = self.backward_error(context);
        let extrapolated = self.cache.previous.extrapolated_error(context);
        let absolute =
            extrapolated.map_or(rows.bound, |error| error.max(rows.step).min(rows.bound));
        Assessment {
            error: Estimate { absolute, ..Estimate::UNKNOWN },
            ..Assessment::not_yet(rows)
        }
    }

    /// An absolute tolerance asks for no error, so that is measured only by factors that exist, or
    /// to rule out a drift.
    fn accept_literally(
        &mut self,
        context: &mut Context<'_, '_>,
        rows: BackwardError,
        resources: Resources<'_>,
    ) -> Assessment {
        if self.criteria.may_have_drifted(context.system, &rows) {
            let resources = Resources { may_set_up: true, ..resources };
            let assessment = self.check_error(context, rows, resources, Occasion::Stalled);
            let verdict =
                if assessment.is_acceptable() { Verdict::Converged } else { assessment.verdict };
            return Assessment { verdict, ..assessment };
        }
        let by_factors = resources.method.and_then(|(_, method)| method.error(context));
        let absolute = match by_factors {
            Some(error) => error.total,
            None if rows.bound.is_finite() => rows.bound,
            None => self.cache.previous.extrapolated_error(context).unwrap_or(0.0).max(rows.step),
        };
        let has_warning =
            by_factors.is_some_and(|it| self.criteria.exceeds_limit(it.from_rounding, &rows));
        Assessment {
            verdict: Verdict::Converged,
            rows,
            error: Estimate { absolute, ..Estimate::UNKNOWN },
            has_warning,
        }
    }

    /// Once a method has stalled, rows that are zero but for rounding pass by the norm of the
    /// residual.
    fn has_small_backward_error(
        &mut self,
        context: &mut Context<'_, '_>,
        rows: &mut BackwardError,
        occasion: Occasion,
    ) -> bool {
        let allowed = self.criteria.allowed_backward_error(occasion);
        if rows.normwise() > allowed {
            return false;
        }
        if self.needs_fields(rows.componentwise / allowed, occasion) {
            self.use_fields(context, rows);
        }
        rows.componentwise <= allowed
            || occasion == Occasion::Stalled && context.iterate.residual <= rows.noise
    }

    fn check_error(
        &mut self,
        context: &mut Context<'_, '_>,
        mut rows: BackwardError,
        mut resources: Resources<'_>,
        occasion: Occasion,
    ) -> Assessment {
        let circumstances = Circumstances {
            occasion,
            is_direct: resources.kind().is_some_and(Kind::is_direct),
            has_positive_diagonal: context.system.has_positive_diagonal(),
            may_have_drifted: self.criteria.may_have_drifted(context.system, &rows),
        };
        resources.may_set_up |= circumstances.may_have_drifted && resources.method.is_none();
        let mut measurement = self.measure(context, &mut rows, &mut resources);
        // The largest field may have passed, or be at rounding, while zeros elsewhere have not.
        let goal = self.criteria.tolerances.error_goal();
        if let Measurement::Estimate(error) = measurement
            && self.needs_fields(error.relative / goal, occasion)
            && (error.absolute <= goal * rows.largest_z || rows.normwise() <= STEP_NOISE)
            && !rows.is_at_rounding()
            && self.use_fields(context, &mut rows)
        {
            measurement = self.measure(context, &mut rows, &mut resources);
        }
        let error =
            if let Measurement::Estimate(error) = measurement { error } else { Estimate::UNKNOWN };
        let has_warning = self.criteria.exceeds_limit(error.absolute, &rows);
        if has_warning && context.team.is_halted() {
            return Assessment::not_yet(rows);
        }
        Assessment {
            verdict: self.criteria.verdict(measurement, &rows, circumstances),
            rows,
            error,
            has_warning,
        }
    }

    /// Takes a bound from the dominance of A where that will do, and otherwise asks the estimator.
    fn measure(
        &mut self,
        context: &mut Context<'_, '_>,
        rows: &mut BackwardError,
        resources: &mut Resources<'_>,
    ) -> Measurement {
        if rows.step == 0.0 {
            return Measurement::Estimate(Estimate { absolute: 0.0, relative: 0.0 });
        }
        let proved = |rows: &BackwardError| Estimate::in_all_fields(rows.bound, rows, true);
        let needs_probe =
            resources.kind() == Some(Kind::Sweeps) && !self.cache.findings.has_condition();
        if self.criteria.bound_suffices(rows, if needs_probe { NEAR_MISS } else { 1.0 }) {
            return Measurement::Estimate(proved(rows));
        }
        let relative = rows.relative_bound;
        if relative <= self.criteria.tolerances.error_goal() && !rows.has_only_doubtful_contact() {
            return Measurement::Estimate(Estimate {
                absolute: relative * rows.largest_z,
                relative,
            });
        }
        if resources.kind() != Some(Kind::Factorisation) && has_uneven_units(context) {
            self.use_fields(context, rows);
        }
        let Cache { findings, fields, previous, .. } = &mut *self.cache;
        let (fields, has_used_method) =
            (self.uses_fields.then_some(&*fields), &mut self.has_used_method);
        let measured = Estimator { findings, rows: *rows, fields, previous, has_used_method }
            .measure(context, resources);
        match measured {
            Measurement::Estimate(error) if rows.bound < error.absolute => {
                Measurement::Estimate(proved(rows))
            }
            Measurement::Impossible if !self.criteria.exceeds_limit(rows.bound, rows) => {
                Measurement::Estimate(proved(rows))
            }
            _ => measured,
        }
    }

    /// After a brief pass has been enough, the next is brief too.
    fn backward_error(&mut self, context: &mut Context<'_, '_>) -> BackwardError {
        if self.uses_fields {
            self.cache.fields.measure(context);
        }
        let floor = self.uses_fields.then(|| View::whole(&self.cache.fields.floor));
        let Context { team, system, iterate, .. } = context;
        let rows = iterate.backward_error(team, system, floor);
        let is_enough =
            self.criteria.bound_suffices(&rows, 1.0) && rows.noise <= self.criteria.residual_goal;
        let detail = if is_enough { Detail::Brief } else { Detail::Full };
        let rows = match (std::mem::replace(&mut iterate.detail, detail), detail) {
            (Detail::Brief, Detail::Full) => iterate.backward_error(team, system, floor),
            _ => rows,
        };
        let step = self.is_of_hierarchy.then(|| longest_step(context, &rows)).flatten();
        BackwardError { step: step.unwrap_or(rows.step), ..rows }
    }

    fn needs_fields(&self, excess: f64, occasion: Occasion) -> bool {
        excess > if self.has_missed || occasion == Occasion::Stalled { 1.0 } else { NEAR_MISS }
    }

    /// Judges each row beside its field from now on. Returns whether that is new.
    fn use_fields(&mut self, context: &mut Context<'_, '_>, rows: &mut BackwardError) -> bool {
        let is_new = !std::mem::replace(&mut self.uses_fields, true);
        if is_new {
            *rows = self.backward_error(context);
        }
        is_new
    }

    /// Once in a turn, lets the method steer by all fields, of which the residual may show only
    /// one.
    fn reweight(&mut self, context: &mut Context<'_, '_>) {
        let has_fields =
            self.uses_fields || context.system.properties().has_widely_spread_diagonal();
        if has_fields
            && context.system.has_positive_diagonal()
            && std::mem::take(&mut self.may_reweight)
        {
            if !std::mem::replace(&mut self.uses_fields, true) {
                self.cache.fields.measure(context);
            }
            self.cache.fields.weigh(context);
            self.has_reweighted = true;
        }
    }

    /// Asks the residual to fall as far as the worst test is from passing, and at least to half.
    fn lower_goal(
        &self,
        context: &mut Context<'_, '_>,
        Assessment { rows, error, .. }: &Assessment,
    ) {
        let Criteria { tolerances, residual_goal } = self.criteria;
        let backward_error = rows.normwise().max(rows.componentwise);
        // Without the fields, a true zero keeps the componentwise error large for ever.
        let least_error = if self.uses_fields { backward_error } else { rows.normwise() };
        let error = if error.relative.is_finite() { error.relative } else { least_error };
        let of_error = (error / tolerances.error_goal()).min(backward_error / NOISE);
        // At z = 0 any error is infinite beside z, which says nothing of how far there is to go.
        let of_error = if rows.largest_z > 0.0 { of_error } else { 0.0 };
        let of_residual = context.iterate.residual / (residual_goal + rows.noise);
        let excess = of_error.max(of_residual).clamp(2.0, f64::EPSILON.recip());
        context.goal =
            (context.weighted_residual / excess).max(tolerances.tol * context.mean_weight);
    }
}
