//! Methods on a sparse factorisation.

mod factorisation;
mod interior_point;

pub(crate) use factorisation::Factorisation;
pub(crate) use interior_point::{Data, InteriorPoint};
