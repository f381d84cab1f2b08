//! The Python interface. Its types are in `multisplit/_native.pyi`.

mod analysis;
mod arrays;
mod error;
mod matrix;
mod phi;
mod problem;
mod run;
mod settings;
mod solution;
mod solver;

#[pyo3::pymodule]
mod _native {
    #[pymodule_export]
    use crate::{
        analysis::{Analysis, check},
        phi::Phi,
        solution::{Progress, Report, Solution},
        solver::{Solver, solve},
    };

    #[pymodule_export]
    #[expect(non_upper_case_globals, reason = "Python's name")]
    const __version__: &str = env!("CARGO_PKG_VERSION");
}
