//! General nonlinear problems: find z with l ≤ z ≤ u, where Fᵢ(z) ≥ 0 at a lower bound, Fᵢ(z) ≤ 0
//! at an upper bound, and Fᵢ(z) = 0 in between.
//!
//! Each Newton step is a linear problem for the methods of [`Settings`](crate::Settings).
//!
//! ```
//! use multisplit::nonlinear::{self, Problem};
//!
//! let mut f = |z: &[f64], f: &mut [f64]| {
//!     f.copy_from_slice(&[z[0] * z[0] + z[1] - 4.0, z[0] + z[1].exp()]);
//!     true
//! };
//! let solution = nonlinear::solve(&Problem::new(2), &mut f, &[1.0, 1.0])?;
//! assert!(solution.report().converged());
//! assert!((solution.z()[0] - 2.0).abs() < 1e-7 && solution.z()[1] == 0.0);
//! # Ok::<(), multisplit::Error>(())
//! ```

mod check;
mod convergence;
mod decay;
mod differences;
mod equilibration;
mod function;
mod handle;
mod jacobian;
mod line_search;
mod model;
mod newton;
mod probe;
mod problem;
mod snapping;
mod stepping;
mod tiles;

pub use check::{Discrepancy, check_jacobian};
pub use function::{Derivative, Function};
pub use handle::{Run, Solver, solve};
pub use jacobian::Jacobian;
pub use problem::Problem;
