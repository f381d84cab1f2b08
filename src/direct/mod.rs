//! Methods on a sparse factorisation.

mod factorisation;

pub(crate) use factorisation::Factorisation;
