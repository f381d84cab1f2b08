//! Experiments on a problem: the parameters that solve it fastest, and how it scales.
//!
//! [`Tuning`] searches α, β and θ. [`Scaling`] times solves against the number of threads and
//! forecasts them on more cores, and [`divide`] computes what a number of blocks would cost.

mod division;
mod forecast;
mod measurement;
mod replication;
mod scaling;
mod streaming;
mod tuning;

pub use crate::report::Phase;
pub use division::{Division, divide};
pub use forecast::Forecast;
pub use measurement::Measurement;
pub use replication::replicate;
pub use scaling::{Scaling, cores, doubling};
pub use tuning::{Parameter, Trial, Tuned, Tuning};
