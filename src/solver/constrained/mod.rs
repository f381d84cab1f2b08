//! Constraints low ≤ Bz ≤ high, as further rows of one complementarity problem.
//!
//! Its matrix is [K −Bᵀ; B 0], and the multipliers follow z. So the driver, the verdict and the
//! factorisations need to know nothing of constraints.

mod assembly;
mod phi;
mod rows;

pub(super) use assembly::Stiffness;
pub(super) use phi::without_multipliers;
pub(super) use rows::{ConstraintRows, Vectors, overflow};
