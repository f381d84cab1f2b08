//! The Python interface. Its types are in `multisplit/_native.pyi`.

mod arrays;
mod batch;
mod check;
mod constraints;
mod error;
mod functions;
mod iterates;
mod matrix;
mod nonlinear;
mod pattern;
mod phi;
mod problem;
mod results;
mod run;
mod settings;
mod solver;
mod study;

#[pyo3::pymodule]
mod _native {
    #[pymodule_export]
    use crate::{
        batch::solve_batch,
        check::{check, error_bound},
        nonlinear::{NonlinearSolver, check_jacobian, solve_nonlinear},
        phi::Phi,
        solver::{Solver, solve},
        study::{scale, tune},
    };

    #[pymodule_export]
    #[expect(non_upper_case_globals, reason = "Python's name")]
    const __version__: &str = env!("CARGO_PKG_VERSION");
}
