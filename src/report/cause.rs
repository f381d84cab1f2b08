//! Why a solve has not converged.

use super::Status;
use crate::names::named_choices;

/// Why a solve has not converged. It is finer than the [`Status`].
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum Cause {
    /// There is no solution, and [`Report::certificate`](crate::Report::certificate) proves it.
    Infeasible,
    /// z is right to rounding, and the absolute tolerance asks for more.
    Rounding,
    /// The methods ceased to make progress. There may be no solution, but no proof was found.
    NoProgress,
    /// The iterates grew without bound, or w ceased to be finite.
    Divergence,
    /// The methods that fit the memory limit ceased to make progress.
    MemoryLimit,
    /// The iteration limit came first.
    IterationLimit,
    /// The time limit came first.
    TimeLimit,
    /// The progress callback asked to stop.
    Stopped,
}

impl Cause {
    /// The cause, if a limit or the callback gave this status.
    pub(crate) fn of_interruption(status: Status) -> Option<Self> {
        match status {
            Status::IterationLimit => Some(Self::IterationLimit),
            Status::TimeLimit => Some(Self::TimeLimit),
            Status::Stopped => Some(Self::Stopped),
            Status::Converged | Status::Diverged | Status::Stalled => None,
        }
    }
}

named_choices!(Cause, "cause", {
    Infeasible => "infeasible",
    Rounding => "rounding",
    NoProgress => "no_progress",
    Divergence => "divergence",
    MemoryLimit => "memory_limit",
    IterationLimit => "iteration_limit",
    TimeLimit => "time_limit",
    Stopped => "stopped",
});
