//! The limits, the callback and the history of a solve.

use std::time::Duration;

use super::interrupt::Interrupt;
use crate::iteration::Context;
use crate::report::{Reason, Report, Status, Tolerances};
use crate::scheme::Scheme;

/// When a solve stops, and what it records.
#[derive(Clone, Copy)]
pub(crate) struct Limits {
    pub tol: f64,
    pub rtol: f64,
    pub max_iterations: usize,
    /// The most steps of the interior-point method, at about one factorisation each.
    pub max_factorisations: usize,
    pub time: Option<Duration>,
    pub memory: u64,
    pub history: bool,
    /// Whether a large error is expected, as in an inexact Newton step.
    pub is_rough: bool,
}

impl Limits {
    pub fn tolerances(&self) -> Tolerances {
        Tolerances { tol: self.tol, rtol: self.rtol }
    }
}

pub(crate) struct Monitor<'a, 'callback> {
    pub limits: Limits,
    pub interrupt: &'a Interrupt<'callback>,
    pub report: Report,
    /// While a start is on trial, the steps that are left. They are neither counted nor shown.
    pub trial_steps: Option<usize>,
    /// z for the caller. It stays empty unless z is wanted and the rows were renumbered.
    in_callers_order: Vec<f64>,
}

impl<'a, 'callback> Monitor<'a, 'callback> {
    pub fn new(limits: Limits, interrupt: &'a Interrupt<'callback>, mut report: Report) -> Self {
        if limits.history {
            report.history.push(report.residual);
        }
        Self { limits, interrupt, report, trial_steps: None, in_callers_order: Vec::new() }
    }

    pub fn keeps_history(&self) -> bool {
        self.limits.history && self.trial_steps.is_none()
    }

    /// Counts an iteration, whose result has this residual.
    pub fn count(&mut self, residual: f64) {
        match &mut self.trial_steps {
            Some(steps) => *steps = steps.saturating_sub(1),
            None => self.report.count_iteration(),
        }
        if self.keeps_history() {
            self.report.history.push(residual);
        }
    }

    /// Notes that a method takes over.
    pub fn begin(&mut self, method: Scheme, reason: Reason) {
        if self.trial_steps.is_none() {
            self.report.begin_stage(method, reason);
        }
    }

    pub fn wants_iterate(&self) -> bool {
        self.trial_steps.is_none() && self.interrupt.wants_iterate()
    }

    /// Passes the context's z to the caller, if it is wanted.
    pub fn show_iterate(&mut self, context: &Context<'_, '_>, residual: f64) {
        if !self.wants_iterate() {
            return;
        }
        let (system, own) = (context.system, &context.iterate.z);
        let z = if system.order.is_natural() {
            &own.as_flattened()[..system.unknowns()]
        } else {
            self.in_callers_order.resize(system.unknowns(), 0.0);
            system.order.export(context.team, own, &mut self.in_callers_order);
            &self.in_callers_order
        };
        self.interrupt.show_iterate(&self.report, residual, z);
    }

    /// Reports progress, and tells whether a limit or the caller ends the solve here.
    pub fn interruption(&mut self, residual: f64) -> Option<Status> {
        match self.trial_steps {
            Some(0) => Some(Status::IterationLimit),
            Some(_) => self.interrupt.is_raised().then(|| self.interrupt.status())?,
            None => self.interrupt.interruption(&self.report, residual, self.limits.max_iterations),
        }
    }
}
