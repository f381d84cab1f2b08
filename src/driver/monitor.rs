//! The limits, the callback and the history of a solve.

use std::ops::ControlFlow;
use std::time::{Duration, Instant};

use crate::report::{Progress, Reason, Report, Status};
use crate::scheme::Scheme;

pub(crate) type Callback<'a> = Option<&'a mut (dyn FnMut(&Progress) -> ControlFlow<()> + Send)>;

/// When a solve stops, and what it records.
#[derive(Clone, Copy)]
pub(crate) struct Limits {
    pub tol: f64,
    pub rtol: f64,
    pub max_iterations: usize,
    pub time: Option<Duration>,
    pub memory: u64,
    pub history: bool,
}

pub(crate) struct Monitor<'a> {
    pub limits: Limits,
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
        if self.report.iterations >= self.limits.max_iterations {
            return Some(Status::IterationLimit);
        }
        self.is_late().then_some(Status::TimeLimit)
    }

    pub fn is_late(&self) -> bool {
        self.limits.time.is_some_and(|limit| self.started.elapsed() >= limit)
    }
}
