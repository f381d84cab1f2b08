//! The convergence test.
//!
//! An absolute tolerance is met by the residual alone. With a relative one, a point passes if
//!
//! 1. its error on its own linearisation has been measured and accepted, by the linear solver's
//!    test or, once the steps have stagnated, by a Newton correction; and
//! 2. F confirms that linearisation: differences agree with the Jacobian, and no row is on an
//!    asymptote.
//!
//! So the tolerances mean what they do for a linear problem, wherever a solve starts.

use super::decay::Decay;
use super::function::Point;
use super::model::{Step, StepContext};
use super::probe::{Finding, Probe, ROUNDING_LEVEL};
use crate::error::{Error, Result};
use crate::problem::largest;
use crate::report::{Cause, Report, Tolerances};

/// Rows inherit the rounding errors of their neighbours, so no smaller relative error is asked for.
const LEAST_ERROR_GOAL: f64 = 1e-11;

/// What the report says of a point that has passed.
#[derive(Clone, Copy)]
pub(super) struct Accuracy {
    /// The estimate of the largest error in z.
    pub error: f64,
    pub is_inaccurate: bool,
}

impl Accuracy {
    const UNKNOWN: Self = Self { error: f64::INFINITY, is_inaccurate: true };
}

pub(super) struct ConvergenceTest {
    tolerances: Tolerances,
    start: Vec<f64>,
    decays: Vec<Decay>,
    /// ‖Δz‖ ρ / (1 − ρ), if the latest step Δz has left a share ρ < 1 of the residual.
    extrapolated_error: f64,
}

impl ConvergenceTest {
    pub fn new(tolerances: Tolerances, start: &Point) -> Self {
        let decays = vec![Decay::default(); start.z.len()];
        Self { tolerances, start: start.z.clone(), decays, extrapolated_error: f64::INFINITY }
    }

    pub fn record_step(&mut self, from: &Point, to: &Point) {
        let length = largest(from.z.iter().zip(&to.z).map(|(from, to)| to - from));
        let rate = to.residual / from.residual;
        self.extrapolated_error =
            if rate < 1.0 { length * rate / (1.0 - rate) } else { f64::INFINITY };
    }

    /// Tests the absolute tolerance, which needs no Jacobian. The error is not measured.
    pub fn check_absolute(&self, point: &Point) -> Option<Accuracy> {
        let Tolerances { tol, rtol } = self.tolerances;
        let error = if point.residual == 0.0 { 0.0 } else { self.extrapolated_error };
        let has_passed = point.residual <= tol && (tol > 0.0 || rtol == 0.0);
        has_passed.then_some(Accuracy { error, is_inaccurate: false })
    }

    /// Tests the relative tolerance at the point where the model is linearised, and sets the
    /// report's tolerance.
    pub fn check(
        &mut self,
        context: &mut StepContext<'_, '_, '_>,
        point: &Point,
    ) -> Result<Option<Accuracy>> {
        if self.tolerances.rtol == 0.0 {
            return Ok(None);
        }
        let StepContext { model, evaluator, interrupt, report } = context;
        let reference = model.examine((evaluator.bounds, point), &mut self.decays)?;
        report.tolerance =
            self.tolerances.residual_goal(if reference.is_finite() { reference } else { 0.0 });
        // Equilibrated rows sum to 1, so their terms have about the size of z.
        let (equilibration, is_zero) = (model.equilibration(), point.residual == 0.0);
        let is_at_rounding = equilibration.merit(evaluator.bounds, point)
            <= ROUNDING_LEVEL * equilibration.length(&point.z);
        // The linear test begins with the residual too, but costs several passes over the Jacobian.
        if point.residual > report.tolerance && !is_at_rounding {
            return Ok(None);
        }
        // At rounding, further steps would not make the error easier to measure, so the linear test
        // spares no effort. They may still remove a warning, unless the residual is zero.
        match model.check((evaluator.bounds, point), is_at_rounding, interrupt) {
            Ok(Some(linear)) if linear.converged() => {
                let may_improve = is_at_rounding && linear.is_inaccurate && !is_zero;
                Ok(if may_improve { None } else { self.accept_linear(context, point, &linear) })
            }
            // A named method may not apply to the Jacobian at a singular solution.
            Err(Error::BadDiagonal { .. }) if is_zero => {
                Ok(self.accept(context, point, Accuracy::UNKNOWN))
            }
            other => other.map(|_| None),
        }
    }

    /// Tests the best point once the steps have stagnated, given the Newton `correction` there. If
    /// the point is right to rounding but the tolerance absolute, that is the report's cause.
    pub fn check_stagnated(
        &self,
        context: &mut StepContext<'_, '_, '_>,
        point: &Point,
        correction: Option<&Step>,
    ) -> Result<Option<Accuracy>> {
        let linear =
            context.model.check((context.evaluator.bounds, point), true, context.interrupt)?;
        // The Jacobian does not show terms that cancel inside F, so the linear test may ask for a
        // residual below their rounding. The correction needs no residual.
        let correction = correction.filter(|step| self.is_negligible(context, point, step));
        if self.tolerances.rtol == 0.0 {
            let is_at_rounding = correction.is_some()
                || linear.is_some_and(|it| it.converged() || it.cause == Some(Cause::Rounding));
            if is_at_rounding && !matches!(self.probe(context, point), Finding::Refuted) {
                context.report.cause = Some(Cause::Rounding);
            }
            return Ok(None);
        }
        Ok(match (linear, correction) {
            (Some(linear), _) if linear.converged() => self.accept_linear(context, point, &linear),
            (linear, Some(step)) => {
                let of_check = linear.map(|it| it.error_estimate).filter(|it| it.is_finite());
                let error = largest(step.change.iter().copied()) + step.error;
                let error = error.max(of_check.unwrap_or(0.0));
                let limit = self.tolerances.error_limit() * largest(point.z.iter().copied());
                self.accept(context, point, Accuracy { error, is_inaccurate: error > limit })
            }
            (_, None) => None,
        })
    }

    /// Whether each entry of a step is within the error goal of that unknown, or is rounding.
    fn is_negligible(&self, context: &StepContext<'_, '_, '_>, point: &Point, step: &Step) -> bool {
        let goal = self.tolerances.error_goal().max(LEAST_ERROR_GOAL);
        let units = &context.model.equilibration().units;
        let others = largest(point.z.iter().zip(units).map(|(z, unit)| z / unit));
        step.change.iter().enumerate().all(|(row, change)| {
            let rounding = ROUNDING_LEVEL * self.start[row].abs().max(others * units[row]);
            change.abs() <= rounding.max(goal * point.z[row].abs())
        })
    }

    fn accept_linear(
        &self,
        context: &mut StepContext<'_, '_, '_>,
        point: &Point,
        linear: &Report,
    ) -> Option<Accuracy> {
        let measured =
            Accuracy { error: linear.error_estimate, is_inaccurate: linear.is_inaccurate };
        let accuracy = self.accept(context, point, measured)?;
        context.report.tolerance = context.report.tolerance.max(linear.tolerance);
        Some(accuracy)
    }

    /// The last part of every relative test, given what was `measured` on the linearisation.
    fn accept(
        &self,
        context: &mut StepContext<'_, '_, '_>,
        point: &Point,
        measured: Accuracy,
    ) -> Option<Accuracy> {
        // An interrupt may have cut the measurement short.
        if context.interrupt.status().is_some() {
            return None;
        }
        let accuracy = match self.probe(context, point) {
            Finding::Confirmed => measured,
            Finding::Unresolved => Accuracy::UNKNOWN,
            Finding::Refuted => return None,
        };
        // F differs from the linear solver's w by rounding.
        context.report.tolerance = context.report.tolerance.max(point.residual);
        Some(accuracy)
    }

    fn probe(&self, context: &mut StepContext<'_, '_, '_>, point: &Point) -> Finding {
        let mut probe = Probe { model: context.model, evaluator: context.evaluator, point };
        probe.examine(&self.start, &self.decays, self.tolerances.error_limit())
    }
}
