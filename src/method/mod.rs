//! The methods, each a description that the one kernel and executor carry out.

mod description;
mod parameters;
mod spelling;

pub(crate) use description::Description;
pub(crate) use parameters::CouplingKind;
pub use parameters::{Coupling, Method, SecondSplitting, Splitting};
