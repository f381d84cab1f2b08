//! The matrix in sliced storage: DIA, sliced ELLPACK (SELL-8), BSR, dense or CSR, slice by slice.
//!
//! A *slice* is eight consecutive rows, and gets the cheapest storage [`Format`] that fits it. So
//! a boundary or a hole in the domain affects only the slices that it touches. A *slot* is one
//! column of the ELLPACK or DIA array: eight values, one for each row or *lane*, padded with zeros.
//! A *place* is the index 8 · slot + lane. DIA slices with equal values share their slots, so a
//! constant stencil stays in the L1 cache. One that varies along
//! a line only is kept for one `period`, and a large symmetric one that varies everywhere in `bands`.
//!
//! The *chain* of a slice is its sub- and superdiagonal, where these have slots of their own. All
//! other off-diagonal entries are *far*.
//!
//! The structure depends only on the sparsity pattern, so new values keep it.

mod bands;
mod bsr;
mod bsr_product;
mod classify;
mod constant;
mod dense_product;
mod diagonal_block;
mod diagonals;
mod fill;
mod matrix;
mod period;
mod precision;
mod product;
mod ranges;
mod reach;
mod rewrite;
mod rows;
mod shape;
mod slice;
mod structure;
#[cfg(test)]
pub(crate) mod tests;
mod transpose;
mod traversal;
mod values;
mod window;
mod work;

pub(crate) use constant::StencilRun;
pub(crate) use matrix::Layout;
pub(crate) use precision::{InPrecision, Precision, Rounded};
pub(crate) use ranges::{Marks, Ranges, difference, hull, merged};
use shape::{Format, Shape};
pub(crate) use shape::{SECTION, SECTION_ROWS, Side};
pub(crate) use slice::Slice;
pub(crate) use values::{Sharing, Values};
pub(crate) use window::{View, ViewMut};
pub(crate) use work::Work;
