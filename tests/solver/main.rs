//! The solver, as a program that uses the library sees it.

mod bad_input;
mod faults;
mod formulas;
mod hard_problems;
#[cfg(feature = "files")]
mod public_data;
mod solving;
mod support;
mod threads;
mod updates;
