//! How a solve went.

use std::fmt;
use std::time::Duration;

use super::{Cause, Reason, Status};
use crate::scheme::Scheme;

/// The most turns in one solve: up the ladder of `auto`, and down again.
const MAX_STAGES: usize = 16;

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
    pub(crate) evaluations: usize,
    pub(crate) jacobians: usize,
    pub(crate) cycles: usize,
    pub(crate) residual: f64,
    pub(crate) tolerance: f64,
    pub(crate) first_residual: f64,
    pub(crate) cause: Option<Cause>,
    pub(crate) certificate: Option<Vec<f64>>,
    pub(crate) error_estimate: f64,
    pub(crate) error_is_bound: bool,
    /// Whether the error may be greater than the tolerance promises, which earns a warning.
    pub(crate) is_inaccurate: bool,
    pub(crate) has_blocks: bool,
    /// The method that was asked for, even if the solve ended before it ran.
    pub(crate) named: Option<Scheme>,
    pub(crate) history: Vec<f64>,
    pub(crate) solve_time: Duration,
    pub(crate) setup_time: Duration,
    /// Inline, so that a solve allocates nothing.
    stages: [Stage; MAX_STAGES],
    stage_count: usize,
}

impl Report {
    pub(crate) fn new(residual: f64, tolerance: f64) -> Self {
        Self {
            status: Status::Converged,
            iterations: 0,
            evaluations: 0,
            jacobians: 0,
            cycles: 0,
            residual,
            tolerance,
            first_residual: residual,
            cause: None,
            certificate: None,
            error_estimate: f64::INFINITY,
            error_is_bound: false,
            is_inaccurate: false,
            has_blocks: false,
            named: None,
            history: Vec::new(),
            solve_time: Duration::ZERO,
            setup_time: Duration::ZERO,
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

    /// Counts the iterations of a linear solve within a nonlinear one, in one stage for each
    /// method.
    pub(crate) fn add_stages_of(&mut self, linear: &Self) {
        self.cycles += linear.cycles;
        for stage in linear.stages() {
            let known = self.stages().iter().position(|known| known.method == stage.method);
            let place = known.unwrap_or_else(|| {
                self.begin_stage(stage.method, stage.reason);
                self.stage_count - 1
            });
            self.stages[place].iterations += stage.iterations;
            if stage.reason == Reason::MemoryLimit {
                self.stages[place].reason = stage.reason;
            }
        }
    }

    pub(crate) fn has_lacked_memory(&self) -> bool {
        self.stages().iter().any(|stage| stage.reason == Reason::MemoryLimit)
    }

    /// How the solve ended.
    pub fn status(&self) -> Status {
        self.status
    }

    /// Whether the status is [`Status::Converged`].
    pub fn converged(&self) -> bool {
        self.status == Status::Converged
    }

    /// Why the solve has not converged. It is `None` if it has.
    pub fn cause(&self) -> Option<Cause> {
        self.cause
    }

    /// With [`Cause::Infeasible`], the vector y that proves it. y is positive only where there is
    /// no upper bound and negative only where there is no lower one, so a solution would have yᵀw ≥
    /// 0. Yet yᵀ(Az + q) < 0 for every z within the bounds, if an entry of Aᵀy that is below eight
    /// roundings of its terms counts as zero.
    ///
    /// With constraints, an entry for each of them follows those of z, and A is [K −Bᵀ; B 0].
    pub fn certificate(&self) -> Option<&[f64]> {
        self.certificate.as_deref()
    }

    /// An estimate of the largest error in an entry of z, or infinity if there is none. After a
    /// solve that has met a relative tolerance it is measured, and seldom 100 times too low.
    pub fn error_estimate(&self) -> f64 {
        self.error_estimate
    }

    /// Whether [`Self::error_estimate`] is a proven upper bound, rounding included. It is if the
    /// rows of A are strictly dominant, with the least slope of any φ given and added to the
    /// diagonal. [`analysis::error_bound`](crate::analysis::error_bound) proves one for more
    /// matrices.
    pub fn error_is_bound(&self) -> bool {
        self.error_is_bound
    }

    /// The complete iterations of all stages. Both half-steps of a two-step method count as one.
    /// In a [`nonlinear`](crate::nonlinear) solve they are the Newton steps.
    pub fn iterations(&self) -> usize {
        self.iterations
    }

    /// The V-cycles of smoothed aggregation, in whichever method. An iteration takes several.
    /// Those that measure the error are included.
    pub fn cycles(&self) -> usize {
        self.cycles
    }

    /// The calls of F in a nonlinear solve, those for differences included.
    pub fn evaluations(&self) -> usize {
        self.evaluations
    }

    /// The Jacobians that a nonlinear solve has asked for or estimated.
    pub fn jacobians(&self) -> usize {
        self.jacobians
    }

    /// ‖clamp(w, z − u, z − l)‖₂ of the returned z. It includes any constraints, each scaled to the
    /// units of w.
    pub fn residual(&self) -> f64 {
        self.residual
    }

    /// The residual that counted as converged, from the absolute and the relative tolerance. A
    /// relative one that lies below the rounding error of w is raised by that error.
    pub fn tolerance(&self) -> f64 {
        self.tolerance
    }

    /// The methods that ran, in order. There is none if the start needed no iteration. In a
    /// nonlinear solve, each method has one stage for all linear solves.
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
            .field("cause", &self.cause)
            .field("error_estimate", &self.error_estimate)
            .field("error_is_bound", &self.error_is_bound)
            .field("iterations", &self.iterations)
            .field("residual", &self.residual)
            .field("tolerance", &self.tolerance)
            .field("stages", &self.stages())
            .field("setup_time", &self.setup_time)
            .field("solve_time", &self.solve_time)
            .finish_non_exhaustive()
    }
}
