//! The methods, which put kernels on workers. Each is a [`Stepper`] in a folder of its own, and
//! none decides when a solve ends.

mod adaptive_sor;
mod aggregation;
mod anderson;
mod augmented;
mod bordered;
mod catalogue;
mod conjugate;
mod context;
mod grid;
mod interior;
mod iterate;
mod load_case;
pub(crate) mod multigrid;
mod multilevel;
mod multisplitting;
mod paired;
pub(crate) mod policy;
mod stepper;
mod sweeper;
mod tridiagonal;
mod weights;

pub(crate) use catalogue::{AUTO, methods};
pub(crate) use context::Context;
pub(crate) use interior::with_data;
pub(crate) use iterate::Iterate;
pub(crate) use load_case::LoadCase;
pub(crate) use multisplitting::Multisplitting;
pub(crate) use stepper::{Advice, Change, Cost, Fit, Kind, Setup, Step, Stepper};
pub(crate) use weights::ResidualWeights;
