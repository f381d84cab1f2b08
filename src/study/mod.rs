//! Experiments on a problem.
