//! The rules for stopping, which all iterations share.

use std::ops::ControlFlow;
use std::time::Instant;

use crate::method::Scheme;
use crate::solver::{Limits, Progress, Reason, Report, Status};

pub(crate) type Callback<'a> = Option<&'a mut (dyn FnMut(&Progress) -> ControlFlow<()> + Send)>;

/// Far from normal matrices let the residual grow by many decades before it falls, so only growth
/// on the way to overflow counts as divergence.
const DIVERGENCE: f64 = 1e100;

pub(crate) struct Monitor<'a> {
    limits: Limits,
    started: Instant,
    callback: Callback<'a>,
    pub report: Report,
}

impl<'a> Monitor<'a> {
    pub fn new(
        limits: Limits,
        started: Instant,
        callback: Callback<'a>,
        mut report: Report,
    ) -> Self {
        if limits.history {
            report.history.push(report.residual);
        }
        Self { limits, started, callback, report }
    }

    pub fn tolerance(&self) -> f64 {
        self.report.tolerance
    }

    pub fn accepts(&self, residual: f64) -> bool {
        residual <= self.report.tolerance && residual.is_finite()
    }

    pub fn keeps_history(&self) -> bool {
        self.limits.history
    }

    pub fn is_at_iteration_limit(&self) -> bool {
        self.report.iterations >= self.limits.max_iterations
    }

    /// Counts an iteration, whose result has this residual.
    pub fn count(&mut self, residual: f64) {
        self.report.count_iteration();
        if self.limits.history {
            self.report.history.push(residual);
        }
    }

    /// Notes that a method takes over.
    pub fn begin(&mut self, method: Scheme, reason: Reason) {
        self.report.begin_stage(method, reason);
    }

    /// Reports progress, and tells whether a limit or the caller ends the solve here.
    pub fn interruption(&mut self, residual: f64) -> Option<Status> {
        if let Some(callback) = &mut self.callback {
            let progress = Progress::new(&self.report, residual, self.started.elapsed());
            if callback(&progress).is_break() {
                return Some(Status::Stopped);
            }
        }
        if self.is_at_iteration_limit() {
            return Some(Status::IterationLimit);
        }
        let late = self.limits.time.is_some_and(|limit| self.started.elapsed() >= limit);
        late.then_some(Status::TimeLimit)
    }
}

/// Watches one method's residuals for divergence and standstill.
pub(super) struct Trend {
    first: f64,
    best: f64,
    best_at: usize,
    seen: usize,
    patience: usize,
}

impl Trend {
    /// It stalls after `patience` iterations without progress, or as many as the best one took.
    pub fn new(first: f64, patience: usize) -> Self {
        Self { first, best: first, best_at: 0, seen: 0, patience }
    }

    /// News may need as many sweeps as there are rows to cross the matrix.
    pub fn patience_for_sweeps(n: usize) -> usize {
        (2 * n).clamp(500, 5000)
    }

    pub fn verdict(&mut self, residual: f64) -> Option<Status> {
        self.seen += 1;
        if !residual.is_finite() || residual > DIVERGENCE * self.first {
            return Some(Status::Diverged);
        }
        if residual < 0.999 * self.best {
            (self.best, self.best_at) = (residual, self.seen);
        }
        let stalled = self.seen - self.best_at > self.patience.max(self.best_at);
        stalled.then_some(if residual > 1e6 * self.first {
            Status::Diverged
        } else {
            Status::Stalled
        })
    }
}
