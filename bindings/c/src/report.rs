//! What the library tells the caller. It owns these structures, so they can grow at the end.

use std::ffi::{CString, c_char, c_int};

/// How a solve ended. Later versions may add values.
#[repr(C)]
#[derive(Clone, Copy)]
pub enum Status {
    /// The true residual of z, which is exactly within its bounds, meets the tolerance.
    Converged = 0,
    /// The iteration limit came first.
    IterationLimit = 1,
    /// The time limit came first.
    TimeLimit = 2,
    /// The iterates grew without bound, or w ceased to be finite.
    Diverged = 3,
    /// The residual ceased to fall.
    Stalled = 4,
    /// The progress callback asked to stop.
    Stopped = 5,
}

/// How a solve went. Later versions may add fields at the end.
#[repr(C)]
pub struct Report {
    /// How it ended.
    pub status: Status,
    /// The name of the method that ran last, or "" if the start needed no iteration.
    pub method: [c_char; 28],
    /// The iterations of all methods, or with F the Newton steps.
    pub iterations: usize,
    /// The Euclidean norm of clamp(w, z - u, z - l).
    pub residual: f64,
    /// The residual that counted as converged.
    pub tolerance: f64,
    /// The number of threads.
    pub threads: usize,
    /// The number of blocks.
    pub blocks: usize,
    /// The time that multisplit_solver_new took.
    pub setup_seconds: f64,
    /// The time of this solve.
    pub solve_seconds: f64,
    /// The residual of the start and of every iterate, if the settings asked for it.
    pub history: *const f64,
    /// The number of entries in `history`.
    pub history_length: usize,
    /// Why it has not converged, or "": "infeasible", "rounding", "no_progress", "divergence",
    /// "memory_limit", "iteration_limit", "time_limit" or "stopped". Later versions may add others.
    pub cause: *const c_char,
    /// The same in words, with what to try, or "".
    pub explanation: *const c_char,
    /// A warning if it has converged, but the error of z may exceed what the tolerance promises or
    /// could not be measured. Otherwise "".
    pub warning: *const c_char,
    /// An estimate of the largest error in an entry of z.
    pub error_estimate: f64,
    /// If the cause is "infeasible", the vector y that proves it, and otherwise null. A solution
    /// would have y'w >= 0, yet y'(Az + q) < 0 for every z within the bounds. With constraints,
    /// an entry for each follows those of z, and the matrix is [A -B'; B 0].
    pub certificate: *const f64,
    /// The calls of F, those for differences included, or 0 if the problem has no F.
    pub evaluations: usize,
    /// The Jacobians that were taken.
    pub jacobians: usize,
    /// 1 if `error_estimate` is a proven upper bound, as it is if the rows of A are strictly
    /// diagonally dominant. Otherwise 0.
    pub error_is_bound: c_int,
    /// The V-cycles of smoothed aggregation, in whichever method.
    pub cycles: usize,
}

/// The state of a running solve. Later versions may add fields at the end.
#[repr(C)]
pub struct Progress {
    /// The iterations so far.
    pub iterations: usize,
    /// The latest residual. During the sweeps of "auto" it is an estimate.
    pub residual: f64,
    /// The residual that counts as converged.
    pub tolerance: f64,
    /// The time since the solve began.
    pub elapsed_seconds: f64,
}

/// A report, and what it points into.
pub(crate) struct OwnedReport {
    pub for_caller: Report,
    _texts: [CString; 3],
    _source: multisplit::Report,
}

impl OwnedReport {
    pub fn new(division: (usize, usize), report: multisplit::Report) -> Self {
        let cause = report.cause().map(|cause| cause.name().to_owned());
        let texts = [cause, report.explanation(), report.warning()];
        let texts = texts.map(|text| CString::new(text.unwrap_or_default()).unwrap_or_default());
        Self { for_caller: Report::new(division, &report, &texts), _texts: texts, _source: report }
    }
}

impl Report {
    fn new(
        (threads, blocks): (usize, usize),
        report: &multisplit::Report,
        texts: &[CString; 3],
    ) -> Self {
        let [cause, explanation, warning] = texts.each_ref().map(|text| text.as_ptr());
        let name = report.stages().last().map_or("", |stage| stage.method().name());
        let mut method = [0; 28];
        let [letters @ .., _terminator] = &mut method;
        letters.iter_mut().zip(name.bytes()).for_each(|(letter, byte)| *letter = byte as c_char);
        Self {
            status: report.status().into(),
            method,
            iterations: report.iterations(),
            residual: report.residual(),
            tolerance: report.tolerance(),
            threads,
            blocks,
            setup_seconds: report.setup_time().as_secs_f64(),
            solve_seconds: report.solve_time().as_secs_f64(),
            history: report.history().as_ptr(),
            history_length: report.history().len(),
            cause,
            explanation,
            warning,
            error_estimate: report.error_estimate(),
            certificate: report.certificate().map_or(std::ptr::null(), <[f64]>::as_ptr),
            evaluations: report.evaluations(),
            jacobians: report.jacobians(),
            error_is_bound: report.error_is_bound().into(),
            cycles: report.cycles(),
        }
    }
}

impl From<&multisplit::Progress> for Progress {
    fn from(progress: &multisplit::Progress) -> Self {
        Self {
            iterations: progress.iterations(),
            residual: progress.residual(),
            tolerance: progress.tolerance(),
            elapsed_seconds: progress.elapsed().as_secs_f64(),
        }
    }
}

impl From<multisplit::Status> for Status {
    fn from(status: multisplit::Status) -> Self {
        match status {
            multisplit::Status::Converged => Self::Converged,
            multisplit::Status::IterationLimit => Self::IterationLimit,
            multisplit::Status::TimeLimit => Self::TimeLimit,
            multisplit::Status::Diverged => Self::Diverged,
            multisplit::Status::Stopped => Self::Stopped,
            _ => Self::Stalled,
        }
    }
}
