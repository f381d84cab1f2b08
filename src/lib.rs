//! A parallel solver for large sparse complementarity problems: find z with l ≤ z ≤ u and
//! w = Az + q + φ(z), where wᵢ ≥ 0 at a lower bound, wᵢ ≤ 0 at an upper bound, and wᵢ = 0 in
//! between.
//!
//! ```
//! use multisplit::{Matrix, Problem};
//!
//! let a = Matrix::csr(2, &[0, 2, 4], &[0, 1, 0, 1], &[2.0, -1.0, -1.0, 2.0]);
//! let solution = multisplit::solve(&Problem::new(a, &[-2.0, 3.0]))?;
//! assert!(solution.report().converged());
//! # Ok::<(), multisplit::Error>(())
//! ```
//!
//! State a [`Problem`], make any choices in [`Settings`], and set up a [`Solver`] to solve it many
//! times. Bad input is an [`Error`]; how a solve ended is a [`Status`]. [`analysis`] tells
//! beforehand whether a method is guaranteed to converge, and [`study`] tunes and times it.
//! [`nonlinear`] solves problems with any F(z) in place of w.
//!
//! | Feature | Adds |
//! |---|---|
//! | `files` | The module `files`, which reads and writes matrices and vectors |
//! | `expression` | `Phi::parse`, for φ given as text |
//! | `gallery` | The module `gallery` of example problems |
//! | `cli` (default) | The `multisplit` command, and the three above |
//! | `hwloc` | Processor topology from the system's libhwloc |

pub mod analysis;
#[cfg(feature = "expression")]
mod expression;
#[cfg(feature = "files")]
pub mod files;
#[cfg(feature = "gallery")]
pub mod gallery;
pub mod nonlinear;
pub mod study;

mod direct;
mod driver;
mod error;
mod executor;
mod float_mode;
mod iteration;
mod kernel;
mod layout;
mod memory;
mod method;
mod names;
mod operator;
mod partition;
mod problem;
mod report;
mod scatter;
mod scheme;
mod simd;
mod solver;
mod sparse;

pub use error::{Error, Result};
pub use executor::Pinning;
pub use method::{Coupling, Method, SecondSplitting, Splitting};
pub use partition::{Ordering, Partition, Sweep};
pub use problem::{Index, Matrix, Nonlinearity, PerRow, Phi, Problem};
/// The thread pool crate that [`Settings::pool`] takes a pool of.
pub use rayon;
pub use report::{Cause, Gradient, Progress, Reason, Report, Solution, Stage, Status};
pub use scheme::Scheme;
pub use simd::InstructionSet;
pub use solver::{Parameters, Run, Settings, Solver, Update, solve, solve_batch};
/// The sparse matrix crate whose types the interface takes and returns.
pub use sprs;

/// Runs the Rust samples of the manual as tests.
#[cfg(all(doctest, feature = "cli"))]
mod manual {
    macro_rules! pages {
        ($($name:ident => $path:literal),+ $(,)?) => {$(
            #[doc = include_str!($path)]
            mod $name {}
        )+};
    }
    pages! {
        readme => "../README.md",
        auto => "../docs/auto.md",
        embedding => "../docs/embedding.md",
        files => "../docs/files.md",
        gallery => "../docs/gallery.md",
        guarantees => "../docs/guarantees.md",
        methods => "../docs/methods.md",
        nonlinear => "../docs/nonlinear.md",
        solids => "../docs/solids.md",
        verdict => "../docs/verdict.md",
        parallelism => "../docs/parallelism.md",
    }
}
