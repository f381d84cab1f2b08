//! Whether z is right. `docs/verdict.md` gives each test as a formula.
//!
//! A small residual proves nothing of a direction that A barely resists, nor of rows in small
//! units. So a relative tolerance also asks for a small error in every field, and that error is
//! proved or measured.

mod assessment;
mod convergence;
mod criteria;
mod estimator;
mod fields;
mod movement;
mod probe;
mod saddle;
mod schedule;
#[cfg(test)]
mod tests;

pub(super) use assessment::{Assessment, Occasion, Verdict};
pub(super) use convergence::{Cache, ConvergenceTest};
