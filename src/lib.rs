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
mod memory;
mod method;
mod names;
mod partition;
mod problem;
mod simd;

pub use error::{Error, Result};
pub use method::{Coupling, Method, Scheme, SecondSplitting, Splitting};
pub use partition::{Ordering, Partition, Sweep};
pub use problem::{Index, Matrix, Nonlinearity, PerRow, Phi, Problem};
/// The sparse matrix crate whose types the interface takes and returns.
pub use sprs;
