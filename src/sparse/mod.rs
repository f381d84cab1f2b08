//! Rectangular sparse matrices of dense blocks, which are built in parallel. A scalar matrix has
//! blocks of one entry.

mod accumulator;
mod assembly;
mod block_csr;
mod entry;
mod rows;
#[cfg(test)]
mod tests;
mod transpose;

pub(crate) use accumulator::{Accumulator, RowSum};
pub(crate) use assembly::Piece;
pub(crate) use block_csr::{BlockCsr, Row};
pub(crate) use entry::Entry;
pub(crate) use rows::{Dimensions, SparseRows};
pub(crate) use transpose::transpose;
