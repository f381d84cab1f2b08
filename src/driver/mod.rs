//! Runs the methods. It alone owns the limits, the callback, the history, the best iterate and the
//! verdict.

mod best;
mod conclusion;
mod infeasibility;
mod interrupt;
mod ladder;
mod monitor;
mod remembered;
mod residuals;
mod rung;
mod saddle_certificates;
mod start;
#[cfg(test)]
mod tests;
mod trend;
mod turn;
mod verdict;

pub(crate) use interrupt::{Callback, Interrupt, IterateCallback};
pub(crate) use ladder::Ladder;
pub(crate) use monitor::{Limits, Monitor};
pub(crate) use turn::{Driver, Records};
