//! The solver, as a program that uses the library sees it.

mod acceleration;
mod accuracy;
mod bad_input;
mod batches;
mod choice;
mod constraints;
mod contact;
mod direct;
mod faults;
mod formulas;
mod gradients;
mod grids;
mod guest;
mod hard_problems;
mod hierarchies;
mod iterates;
mod limits;
mod nonlinear;
#[cfg(feature = "files")]
mod pairs;
mod public_data;
#[cfg(feature = "gallery")]
mod restating;
#[cfg(feature = "gallery")]
mod solids;
mod solving;
mod stencils;
mod support;
mod threads;
mod updates;
mod verdicts;
