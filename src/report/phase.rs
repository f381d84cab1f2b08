//! The parts that the time of a solve is divided into.

use crate::names::named_choices;

/// A part of the whole solve, as a [`Forecast`](crate::study::Forecast) tells them apart.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum Phase {
    /// Checking and copying the problem.
    SetUp,
    /// Renumbering the rows.
    Ordering,
    /// Building coarse levels.
    Hierarchy,
    /// The steps of the methods, the verdict, and copying the result.
    Iteration,
}

named_choices!(Phase, "phase", {
    SetUp => "set_up",
    Ordering => "ordering",
    Hierarchy => "hierarchy",
    Iteration => "iteration",
});
