//! Runs the methods. It alone owns the limits, the callback, the history, the best iterate and the
//! verdict.

mod best;
mod ladder;
mod monitor;
mod trend;
mod turn;

pub(crate) use ladder::Ladder;
pub(crate) use monitor::{Callback, Limits, Monitor};
pub(crate) use turn::{Driver, Records};
