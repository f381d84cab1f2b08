//! Algebra on compressed rows: factorisations, and the methods that rest on them.

mod compensated;
mod eigenvalues;
mod factorisation;
pub(crate) mod infeasibility;
mod interior_point;
mod pivoting;

pub(crate) use eigenvalues::extreme_eigenvalues;
pub(crate) use factorisation::{Factorisation, Fill, Frontal, Pivots};
pub(crate) use interior_point::{Data, ErrorEstimate, InteriorPoint};
pub(crate) use pivoting::Pivoting;
