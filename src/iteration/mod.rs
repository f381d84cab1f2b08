//! The iterations, which put kernels on workers and decide when to stop.
//!
//! Each takes a [`Context`] whose [`Iterate`] is within its bounds and measured, and leaves it so.

mod auto;
mod best;
mod factor_search;
mod interior;
mod iterate;
mod mixed_precision;
mod monitor;
mod multilevel;
mod multisplitting;
mod relaxation;
mod sweeper;
mod tridiagonal;

pub(crate) use auto::Auto;
use best::Best;
pub(crate) use iterate::Iterate;
pub(crate) use monitor::{Callback, Monitor};
pub(crate) use multisplitting::Multisplitting;

use crate::executor::Team;
use crate::kernel::System;
use crate::solver::{Reason, Status};

/// What an iteration works with during one solve.
pub(crate) struct Context<'a, 'team, 'callback> {
    pub team: &'a Team<'team>,
    pub system: &'a System,
    pub iterate: &'a mut Iterate,
    pub monitor: &'a mut Monitor<'callback>,
    /// The caller's start, unless that is just clamp(0, l, u).
    pub start: Option<&'a [f64]>,
}

impl Context<'_, '_, '_> {
    /// Returns to where the solve began.
    pub fn restart(&mut self) {
        self.iterate.start(self.team, self.system, self.start);
    }

    /// Measures and counts a new iterate, keeps it if it is the best, and tells if the solve ends.
    fn conclude_iteration(&mut self, best: &mut Best) -> Option<Status> {
        let converged = self.verify();
        self.monitor.count(self.iterate.residual);
        if converged {
            return Some(Status::Converged);
        }
        best.consider(self);
        self.monitor.interruption(self.iterate.residual)
    }

    /// How many more iterations the tolerance needs, if `iterations` gained the factor `gain`.
    fn iterations_needed(&self, gain: f64, iterations: usize) -> f64 {
        let residual = self.iterate.residual;
        let to_go = (residual / self.monitor.tolerance()).min(1.0 / f64::EPSILON).ln().max(1.0);
        if gain > 1.0 { iterations as f64 * to_go / gain.ln() } else { f64::MAX }
    }

    /// Measures the iterate, and tells whether it meets the tolerance.
    fn verify(&mut self) -> bool {
        self.monitor.accepts(self.iterate.measure(self.team, self.system))
    }
}

/// How one method's turn ended.
#[derive(Clone, Copy, Debug)]
enum Outcome {
    /// The solve is over.
    Final(Status),
    /// Another method may do better.
    GaveUp(Reason),
}

impl From<Status> for Outcome {
    fn from(status: Status) -> Self {
        match status {
            Status::Diverged => Self::GaveUp(Reason::Diverged),
            Status::Stalled => Self::GaveUp(Reason::Stalled),
            status => Self::Final(status),
        }
    }
}

impl Outcome {
    /// The status if no other method follows.
    fn status(self) -> Status {
        match self {
            Self::Final(status) => status,
            Self::GaveUp(Reason::Diverged) => Status::Diverged,
            Self::GaveUp(_) => Status::Stalled,
        }
    }
}
