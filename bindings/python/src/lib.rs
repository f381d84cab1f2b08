//! The Python interface. Its types are in `multisplit/_native.pyi`.

mod arrays;
mod check;
mod error;
mod functions;
mod matrix;
mod nonlinear;
mod phi;
mod problem;
mod results;
mod run;
mod settings;
mod solver;

#[pyo3::pymodule]
mod _native {
    #[pymodule_export]
    use crate::{
        check::check,
        nonlinear::{NonlinearSolver, check_jacobian, solve_nonlinear},
        phi::Phi,
        solver::{Solver, solve},
    };

    #[pymodule_export]
    #[expect(non_upper_case_globals, reason = "Python's name")]
    const __version__: &str = env!("CARGO_PKG_VERSION");
}
