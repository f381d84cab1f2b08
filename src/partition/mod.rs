//! The partitioner: which rows each branch of the multisplitting sweeps, and with what weight.

mod blocks;
mod branch;
mod choices;
mod order;

pub(crate) use blocks::{Block, contiguous_slices, default_count};
pub(crate) use branch::{Branch, HalfStep, Segment};
pub(crate) use choices::Weights;
pub use choices::{Ordering, Partition, Sweep};
pub(crate) use order::Order;
