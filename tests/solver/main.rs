//! The solver, as a program that uses the library sees it.

mod formulas;
mod support;
