//! A parallel solver for large sparse complementarity problems.

pub mod analysis;
#[cfg(feature = "expression")]
mod expression;
#[cfg(feature = "files")]
pub mod files;
#[cfg(feature = "gallery")]
pub mod gallery;
pub mod study;

mod direct;
mod error;
mod executor;
mod iteration;
mod kernel;
mod layout;
mod memory;
mod method;
mod names;
mod partition;
mod problem;
mod simd;
mod solver;

pub use error::{Error, Result};
pub use executor::Pinning;
pub use method::{Coupling, Method, Scheme, SecondSplitting, Splitting};
pub use partition::{Ordering, Partition, Sweep};
pub use problem::{Index, Matrix, Nonlinearity, PerRow, Phi, Problem};
/// The thread pool crate that [`Settings::pool`] takes a pool of.
pub use rayon;
pub use simd::InstructionSet;
pub use solver::{
    Progress, Reason, Report, Run, Settings, Solution, Solver, Stage, Status, Update, solve,
};
/// The sparse matrix crate whose types the interface takes and returns.
pub use sprs;
