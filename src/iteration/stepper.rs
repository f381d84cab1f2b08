//! The interface between the driver and a method.

use std::ops::Range;

use super::Context;
use crate::direct::ErrorEstimate;
use crate::error::Result;
use crate::executor::Team;
use crate::kernel::System;
use crate::layout::Layout;
use crate::partition::{Block, Branch};
use crate::report::Reason;

/// What a method is made from. Whatever depends on the values of A is left to [`Stepper::update`].
pub(crate) struct Setup<'a, 'team> {
    pub team: &'a Team<'team>,
    pub system: &'a System<'a>,
    /// The slices of each block, for sweeps in place.
    pub blocks: &'a [Range<usize>],
    pub memory_limit: u64,
}

/// An iterative method. The driver calls `begin`, and then `step`, perhaps `measure`, and `review`,
/// over and over.
pub(crate) trait Stepper: Send {
    /// Adapts to the system as it now is. It fails if the method does not apply, and then stays
    /// as it was.
    fn update(&mut self, team: &Team<'_>, system: &System<'_>, change: Change) -> Result<()>;

    fn kind(&self) -> Kind {
        Kind::Sweeps
    }

    /// As far as it is known. It is asked for in every solve and at each checkpoint, so it must
    /// take little time.
    fn cost(&self, system: &System<'_>) -> Cost;

    /// Does the work that turns a lower bound on the cost into an estimate. False if there is none
    /// to do.
    fn refine_cost(&mut self, _team: &Team<'_>, _system: &System<'_>) -> bool {
        false
    }

    /// How well it suits a system that it has been updated for.
    fn fit(&self, _system: &System<'_>) -> Fit {
        Fit::Fair
    }

    /// An a-priori estimate of the steps needed from the context's iterate, if there is one.
    fn predict_steps(&mut self, _context: &Context<'_, '_>) -> Option<f64> {
        None
    }

    /// Starts from the context's iterate, which has been measured.
    fn begin(&mut self, context: &mut Context<'_, '_>) -> Result<()>;

    /// Takes a step, unless there is nothing more to try or the team was halted. It fails only for
    /// lack of memory.
    fn step(&mut self, context: &mut Context<'_, '_>) -> Result<Option<Step>>;

    /// Leaves the result of the latest step in the context, within its bounds and measured.
    fn measure(&mut self, context: &mut Context<'_, '_>) {
        context.measure();
    }

    /// The residual of a step that was not measured, for the history. It must not change the solve.
    fn residual(&mut self, context: &mut Context<'_, '_>) -> f64 {
        context.iterate.measure(context.team, context.system)
    }

    /// Assesses progress after the latest step, which the driver may or may not have measured.
    fn review(&mut self, _context: &mut Context<'_, '_>, _was_measured: bool) -> Advice {
        Advice::Continue
    }

    /// Called when the residual weights have changed.
    fn reweight(&mut self, _context: &Context<'_, '_>) {}

    /// Estimates the error by a step of iterative refinement, if the method is a factorisation.
    fn error(&mut self, _context: &Context<'_, '_>) -> Option<ErrorEstimate> {
        None
    }

    /// The probe of a Z-matrix, if the method has a quicker one of its own that succeeds: the
    /// greatest ratio of an error that its steps leave to the Jacobi step. A row is free unless w
    /// presses it onto a bound by more than `doubt` · aᵢᵢ. It leaves the context as it was.
    fn amplification(&mut self, _context: &mut Context<'_, '_>, _doubt: f64) -> Option<f64> {
        None
    }

    /// max |Δzᵢ| of the latest step, if a hierarchy finds that on its way. The driver asks before a
    /// step too, and copies the iterate unless it gets a number.
    fn step_length(&self) -> Option<f64> {
        None
    }

    /// The correction of the latest step, if a line search has taken less than half of it.
    fn rejected_correction(&self) -> Option<&[f64]> {
        None
    }

    /// Whether its own iterates may lie outside the bounds, and so have another residual than z.
    fn leaves_bounds(&self) -> bool {
        false
    }

    /// The V-cycles of smoothed aggregation since it was made.
    fn cycles(&self) -> usize {
        0
    }

    /// Discards what it has adapted in earlier solves.
    fn forget(&mut self) {}

    /// The weights and sweeps of each branch, if it is a multisplitting.
    fn branches(&self) -> Option<(&[Block], &[Branch])> {
        None
    }

    /// The bytes of the matrix that a step reads, if that is not all of the layout.
    fn matrix_bytes(&self, _layout: &Layout) -> Option<usize> {
        None
    }
}

/// The class of a method, which decides how the error of its iterate is estimated.
#[derive(Clone, Copy, PartialEq)]
pub(crate) enum Kind {
    /// Its steps are local, and hardly reduce an error e with Ae ≈ 0.
    Sweeps,
    /// Multigrid, whose steps should reduce all components of the error at a similar rate.
    Hierarchy,
    /// It solves to rounding.
    Elimination,
    /// It solves to rounding, and implements [`Stepper::error`].
    Factorisation,
}

impl Kind {
    pub fn is_direct(self) -> bool {
        matches!(self, Self::Elimination | Self::Factorisation)
    }
}

/// When `auto` takes a method.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
pub(crate) enum Fit {
    Never,
    /// In order of cost.
    Fair,
    /// Before the cheaper ones.
    Tailored,
}

/// What is new in a system.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
pub(crate) enum Change {
    Phi,
    /// The values of A, by so little that the set-up can be reused, and perhaps φ too.
    Drift,
    /// The values of A in any way, and perhaps φ too.
    Matrix,
}

/// What a method expects to take. Work is counted in sweeps, each as long as a product with A, and
/// never in seconds, so that choices are the same on every run.
#[derive(Clone, Copy)]
pub(crate) struct Cost {
    /// The work of a step.
    pub step: f64,
    /// The work of a typical solve, with its set-up.
    pub solve: f64,
    /// The checkpoints without progress that count as a stall. `None` if the method detects stalls.
    pub patience: Option<usize>,
}

impl Cost {
    /// The sweeps that take as long as these operations. See [`Work`](crate::layout::Work).
    pub fn sweeps_of(system: &System<'_>, operations: f64) -> f64 {
        operations / system.properties().work().product
    }

    /// Information may travel only one row a sweep, so this grows with n.
    pub fn patience_in_sweeps(system: &System<'_>) -> usize {
        const LEAST: usize = 500;
        const MOST: usize = 5000;
        (2 * system.size()).clamp(LEAST, MOST)
    }
}

/// What a method knows of the residual after a step.
#[derive(Clone, Copy, PartialEq)]
pub(crate) enum Step {
    /// It must be measured, and counts in the test for progress.
    Checkpoint,
    /// It must be measured, but does not count in the test for progress.
    Unknown,
    /// An estimate of the weighted residual.
    Estimated(f64),
    /// The residual of the method's own iterate, which may lie outside the bounds. It counts in the
    /// test for progress.
    Known(f64),
    /// An estimate of that residual, from a sample of rows which proves that it is not yet within
    /// the goal. The context does not hold the iterate.
    Sampled(f64),
}

impl Step {
    /// Its weighted residual, unless it must be measured.
    pub fn weighted_residual(self, context: &Context<'_, '_>) -> Option<f64> {
        match self {
            Self::Checkpoint | Self::Unknown => None,
            Self::Estimated(weighted_residual) => Some(weighted_residual),
            Self::Known(residual) | Self::Sampled(residual) => Some(residual * context.mean_weight),
        }
    }

    pub fn shows_progress(self) -> bool {
        matches!(self, Self::Checkpoint | Self::Known(_))
    }
}

/// A method's assessment of its progress.
#[derive(Clone, Copy)]
pub(crate) enum Advice {
    Continue,
    /// It expects to need this many more steps.
    Expect(f64),
    /// It has diverged, and should restart from the best iterate.
    Retreat,
    /// It would have ended by now if the problem were monotone and had a solution.
    Suspect,
    /// It has met a direction in which nothing seems to hold a body.
    Unrestrained,
    GiveUp(Reason),
}
