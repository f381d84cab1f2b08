//! Proofs that a linear problem has no solution.
//!
//! Let y lie in the recession cone of the bounds. Every solution then has yᵀw ≥ 0, so there is
//! none if yᵀ(Az + q) < 0 for all z within the bounds. A monotone problem without a solution always
//! has such a y (Cottle, Pang and Stone, *The linear complementarity problem*).

mod certificate;
mod search;

pub(crate) use certificate::{guess, proves};
pub(crate) use search::search;
