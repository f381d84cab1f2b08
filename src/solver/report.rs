//! What a solve hands back.

use std::fmt;
use std::time::Duration;

use crate::method::Scheme;
use crate::names::named_choices;

/// The most methods that one solve runs.
const MAX_STAGES: usize = 6;

/// How a solve ended.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum Status {
    /// The true residual of the returned z, which is exactly within its bounds, meets the tolerance.
    Converged,
    /// The iteration limit came first.
    IterationLimit,
    /// The time limit came first.
    TimeLimit,
    /// The iterates grew without bound, or w ceased to be finite.
    Diverged,
    /// The residual ceased to fall.
    Stalled,
    /// The progress callback asked to stop.
    Stopped,
}

named_choices!(Status, "status", {
    Converged => "converged",
    IterationLimit => "iteration_limit",
    TimeLimit => "time_limit",
    Diverged => "diverged",
    Stalled => "stalled",
    Stopped => "stopped",
});

/// Why a method ran. It displays as a phrase for people.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum Reason {
    /// It was asked for by name.
    Requested,
    /// It is the cheapest that applies.
    Cheapest,
    /// The previous solve needed it.
    Remembered,
    /// The method before it converged too slowly.
    Slow,
    /// The method before it stalled.
    Stalled,
    /// The method before it diverged.
    Diverged,
    /// The diagonal is not positive, so no sweep applies.
    Diagonal,
    /// A factorisation would exceed the memory limit.
    MemoryLimit,
}

impl fmt::Display for Reason {
    fn fmt(&self, formatter: &mut fmt::Formatter<'_>) -> fmt::Result {
        formatter.pad(match self {
            Self::Requested => "it was asked for",
            Self::Cheapest => "it is the cheapest that applies",
            Self::Remembered => "the previous solve needed it",
            Self::Slow => "the method before it converged too slowly",
            Self::Stalled => "the method before it stalled",
            Self::Diverged => "the method before it diverged",
            Self::Diagonal => "the diagonal is not positive",
            Self::MemoryLimit => "a factorisation would exceed the memory limit",
        })
    }
}

/// One method's turn in a solve.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Stage {
    method: Scheme,
    reason: Reason,
    iterations: usize,
}

impl Stage {
    /// The method.
    pub fn method(&self) -> Scheme {
        self.method
    }

    /// Why it ran.
    pub fn reason(&self) -> Reason {
        self.reason
    }

    /// Its iterations: sweeps, cycles or steps.
    pub fn iterations(&self) -> usize {
        self.iterations
    }
}

/// How a solve went.
#[derive(Clone)]
pub struct Report {
    pub(crate) status: Status,
    pub(crate) iterations: usize,
    pub(crate) residual: f64,
    pub(crate) tolerance: f64,
    pub(crate) history: Vec<f64>,
    pub(crate) solve_time: Duration,
    setup_time: Duration,
    /// Inline, so that a solve allocates nothing.
    stages: [Stage; MAX_STAGES],
    stage_count: usize,
}

impl Report {
    pub(crate) fn new(residual: f64, tolerance: f64, setup_time: Duration) -> Self {
        Self {
            status: Status::Converged,
            iterations: 0,
            residual,
            tolerance,
            history: Vec::new(),
            solve_time: Duration::ZERO,
            setup_time,
            stages: [Stage { method: Scheme::Auto, reason: Reason::Requested, iterations: 0 };
                MAX_STAGES],
            stage_count: 0,
        }
    }

    pub(crate) fn begin_stage(&mut self, method: Scheme, reason: Reason) {
        self.stages[self.stage_count] = Stage { method, reason, iterations: 0 };
        self.stage_count += 1;
    }

    pub(crate) fn count_iteration(&mut self) {
        self.iterations += 1;
        self.stages[self.stage_count - 1].iterations += 1;
    }

    /// How the solve ended.
    pub fn status(&self) -> Status {
        self.status
    }

    /// Whether the status is [`Status::Converged`].
    pub fn converged(&self) -> bool {
        self.status == Status::Converged
    }

    /// The complete iterations of all stages. Both half-steps of a two-step method count as one.
    pub fn iterations(&self) -> usize {
        self.iterations
    }

    /// ‖clamp(w, z − u, z − l)‖₂ of the returned z.
    pub fn residual(&self) -> f64 {
        self.residual
    }

    /// The residual that counted as converged, from the absolute and the relative tolerance.
    pub fn tolerance(&self) -> f64 {
        self.tolerance
    }

    /// The methods that ran, in order. There is none if the start needed no iteration.
    pub fn stages(&self) -> &[Stage] {
        &self.stages[..self.stage_count]
    }

    /// The residual of the start and of every iterate, if [`Settings::history`] asked for it.
    ///
    /// The simplified and two-sweep methods have iterates outside the bounds. Their entries are of
    /// those, as in the papers, and so may differ from [`Self::residual`].
    ///
    /// [`Settings::history`]: crate::Settings::history
    pub fn history(&self) -> &[f64] {
        &self.history
    }

    /// The time that [`Solver::new`](crate::Solver::new) took.
    pub fn setup_time(&self) -> Duration {
        self.setup_time
    }

    /// The time of this solve, with any hierarchy or factorisation that it had to build.
    pub fn solve_time(&self) -> Duration {
        self.solve_time
    }
}

impl fmt::Debug for Report {
    fn fmt(&self, formatter: &mut fmt::Formatter<'_>) -> fmt::Result {
        formatter
            .debug_struct("Report")
            .field("status", &self.status)
            .field("iterations", &self.iterations)
            .field("residual", &self.residual)
            .field("tolerance", &self.tolerance)
            .field("stages", &self.stages())
            .field("setup_time", &self.setup_time)
            .field("solve_time", &self.solve_time)
            .finish_non_exhaustive()
    }
}

/// The vectors that a solve ended with, and its [`Report`]. Look at the status before using them.
#[derive(Clone, Debug)]
pub struct Solution {
    pub(super) z: Vec<f64>,
    pub(super) w: Vec<f64>,
    pub(super) report: Report,
}

impl Solution {
    /// z, which is finite and within its bounds whatever the status.
    pub fn z(&self) -> &[f64] {
        &self.z
    }

    /// w = Az + q + φ(z).
    pub fn w(&self) -> &[f64] {
        &self.w
    }

    /// How the solve went.
    pub fn report(&self) -> &Report {
        &self.report
    }

    /// z, w and the report.
    pub fn into_parts(self) -> (Vec<f64>, Vec<f64>, Report) {
        (self.z, self.w, self.report)
    }
}

/// The state of a running solve, as the progress callback sees it.
#[derive(Clone, Copy, Debug)]
pub struct Progress {
    iterations: usize,
    residual: f64,
    tolerance: f64,
    elapsed: Duration,
}

impl Progress {
    pub(crate) fn new(report: &Report, residual: f64, elapsed: Duration) -> Self {
        Self { iterations: report.iterations, residual, tolerance: report.tolerance, elapsed }
    }

    /// The iterations so far.
    pub fn iterations(&self) -> usize {
        self.iterations
    }

    /// The latest residual. During the sweeps of `auto` it is an estimate.
    pub fn residual(&self) -> f64 {
        self.residual
    }

    /// The residual that counts as converged.
    pub fn tolerance(&self) -> f64 {
        self.tolerance
    }

    /// The time since the solve began.
    pub fn elapsed(&self) -> Duration {
        self.elapsed
    }
}
