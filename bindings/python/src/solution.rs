//! What a solve hands back.

use multisplit::Stage;
use numpy::{IntoPyArray, PyArray1};
use pyo3::prelude::*;

/// A `Report` with the vectors. Look at `status` or `converged` before using them.
#[pyclass(frozen, get_all, extends = Report, module = "multisplit")]
pub struct Solution {
    /// The solution, which is finite and within its bounds whatever the status.
    z: Py<PyArray1<f64>>,
    /// A z + q + phi(z).
    w: Py<PyArray1<f64>>,
}

impl Solution {
    pub fn new<'py>(
        py: Python<'py>,
        solver: &multisplit::Solver,
        solution: multisplit::Solution,
    ) -> PyResult<Bound<'py, Self>> {
        let (z, w, report) = solution.into_parts();
        let [z, w] = [z, w].map(|vector| vector.into_pyarray(py).unbind());
        Bound::new(
            py,
            PyClassInitializer::from(Report::new(solver, report)).add_subclass(Self { z, w }),
        )
    }
}

/// How a solve went.
#[pyclass(frozen, subclass, module = "multisplit")]
pub struct Report {
    /// The number of threads.
    #[pyo3(get)]
    threads: usize,
    /// The number of blocks.
    #[pyo3(get)]
    blocks: usize,
    report: multisplit::Report,
}

impl Report {
    pub fn new(solver: &multisplit::Solver, report: multisplit::Report) -> Self {
        Self { threads: solver.threads(), blocks: solver.blocks(), report }
    }
}

#[pymethods]
impl Report {
    /// "converged", "iteration_limit", "time_limit", "diverged", "stalled" or "stopped".
    #[getter]
    fn status(&self) -> &'static str {
        self.report.status().name()
    }

    /// Whether the true residual of `z` meets the tolerance.
    #[getter]
    fn converged(&self) -> bool {
        self.report.converged()
    }

    /// The iterations of all methods.
    #[getter]
    fn iterations(&self) -> usize {
        self.report.iterations()
    }

    /// The Euclidean norm of clip(w, z - upper, z - lower).
    #[getter]
    fn residual(&self) -> f64 {
        self.report.residual()
    }

    /// The residual that counted as converged.
    #[getter]
    fn tolerance(&self) -> f64 {
        self.report.tolerance()
    }

    /// The methods that ran, each as its name, the reason for it, and its iterations.
    #[getter]
    fn stages(&self) -> Vec<(&'static str, String, usize)> {
        let describe =
            |stage: &Stage| (stage.method().name(), stage.reason().to_string(), stage.iterations());
        self.report.stages().iter().map(describe).collect()
    }

    /// The residual of the start and of every iterate, if `history=True` asked for it.
    #[getter]
    fn history<'py>(&self, py: Python<'py>) -> Bound<'py, PyArray1<f64>> {
        PyArray1::from_slice(py, self.report.history())
    }

    /// The time that setting up the solver took.
    #[getter]
    fn setup_seconds(&self) -> f64 {
        self.report.setup_time().as_secs_f64()
    }

    /// The time of this solve.
    #[getter]
    fn solve_seconds(&self) -> f64 {
        self.report.solve_time().as_secs_f64()
    }

    fn __repr__(this: &Bound<'_, Self>) -> PyResult<String> {
        let (class, report) = (this.as_any().get_type().name()?, &this.get().report);
        let (status, iterations, residual) =
            (report.status(), report.iterations(), report.residual());
        Ok(format!("{class}(status='{status}', iterations={iterations}, residual={residual:.3e})"))
    }
}

/// The state of a running solve, as the `progress` callback sees it.
#[pyclass(frozen, get_all, module = "multisplit")]
pub struct Progress {
    /// The iterations so far.
    iterations: usize,
    /// The latest residual. During the sweeps of "auto" it is an estimate.
    residual: f64,
    /// The residual that counts as converged.
    tolerance: f64,
    /// The time since the solve began.
    elapsed_seconds: f64,
}

#[pymethods]
impl Progress {
    fn __repr__(&self) -> String {
        format!("Progress(iterations={}, residual={:.3e})", self.iterations, self.residual)
    }
}

impl From<&multisplit::Progress> for Progress {
    fn from(progress: &multisplit::Progress) -> Self {
        Self {
            iterations: progress.iterations(),
            residual: progress.residual(),
            tolerance: progress.tolerance(),
            elapsed_seconds: progress.elapsed().as_secs_f64(),
        }
    }
}
