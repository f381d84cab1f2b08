//! The matrix A in the solver's order and storage, and its properties.
//!
//! It holds nothing of q, the bounds or φ, so any number of problems may share one.

mod graph;
mod grid;
mod groups;
mod matrix;
mod nodes;
mod primal;
mod products;
mod properties;
mod row_sums;
mod saddle;
mod sample;
mod scaling;
mod smoothness;
mod symmetry;

pub(crate) use graph::walk;
pub(crate) use grid::{Grid, Offset};
pub(crate) use groups::Groups;
pub(crate) use matrix::Operator;
pub(crate) use nodes::Nodes;
pub(crate) use primal::{ABSENT, PrimalBlock};
pub(crate) use saddle::Saddle;
pub(crate) use sample::MatrixSample;
