//! The matrix A in the solver's order and storage, and its properties.
//!
//! It holds nothing of q, the bounds or φ, so any number of problems may share one.

mod graph;
mod grid;
mod groups;
mod matrix;
mod nodes;
mod products;
mod properties;
mod row_sums;
mod sample;
mod scaling;
mod smoothness;
mod symmetry;

pub(crate) use graph::walk;
pub(crate) use grid::{Grid, Offset};
pub(crate) use groups::Groups;
pub(crate) use matrix::Operator;
pub(crate) use nodes::{ABSENT, Nodes};
pub(crate) use sample::MatrixSample;
