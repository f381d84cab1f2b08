//! Runs the methods. It alone owns the limits, the callback, the history, the best iterate and the
//! verdict.

mod alarm;
mod best;
mod conclusion;
mod habit;
mod ladder;
mod monitor;
mod refutation;
mod trend;
mod turn;
mod verdict;

pub(crate) use alarm::{Alarm, Callback};
pub(crate) use ladder::Ladder;
pub(crate) use monitor::{Limits, Monitor};
pub(crate) use turn::{Driver, Records};

pub(crate) use verdict::accuracy;
