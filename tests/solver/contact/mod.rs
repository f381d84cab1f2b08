//! Constraints low ≤ Bz ≤ high, and the method that keeps multigrid with them.

mod bodies;
mod interface;
mod one_matrix;
mod solving;
mod stepping;
