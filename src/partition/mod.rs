//! The partitioner: which rows each branch of the multisplitting sweeps, and with what weight.

mod blocks;
mod branch;
mod choices;
mod colouring;
mod order;
mod search;

pub(crate) use blocks::{Block, blocks_in_place, contiguous_slices, count_in_place};
pub(crate) use branch::{Branch, HalfStep, Segment};
pub(crate) use choices::Weights;
pub use choices::{Ordering, Partition, Sweep};
pub(crate) use order::Order;

pub(crate) use colouring::BlockColouring;
