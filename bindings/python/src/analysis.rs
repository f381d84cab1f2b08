//! `check` and its findings.

#![expect(non_snake_case, reason = "Python callers know the matrix as A")]

use multisplit::analysis::{self, Verdict};
use pyo3::prelude::*;
use pyo3::types::PyDict;

use crate::error::exception;
use crate::problem::{Arguments, Optional};
use crate::settings;

/// Tells what kind of matrix A is, and whether the method is certain to converge on it.
///
/// The arguments are those of `Solver`. The findings do not depend on q, which may be left out.
#[pyfunction]
#[pyo3(signature = (A, q = None, *, lower = None, upper = None, phi = None, **settings))]
pub fn check<'py>(
    A: &Bound<'py, PyAny>,
    q: Optional<'_, 'py>,
    lower: Optional<'_, 'py>,
    upper: Optional<'_, 'py>,
    phi: Optional<'_, 'py>,
    settings: Option<&Bound<'py, PyDict>>,
) -> PyResult<Analysis> {
    let settings = settings::from_keywords(settings)?;
    let arguments = Arguments::new(A, q, [lower, upper, phi])?;
    let problem = arguments.problem();
    let found = A.py().detach(|| analysis::check(&problem, &settings)).map_err(exception)?;
    Ok(Analysis {
        is_symmetric: found.is_symmetric(),
        dominance: found.dominance().name(),
        is_z_matrix: found.is_z_matrix(),
        is_m_matrix: found.is_m_matrix(),
        is_h_plus: found.is_h_plus(),
        jacobi_radius: found.jacobi_radius(),
        verdict: found.verdict().to_string(),
        condition: match found.verdict() {
            Verdict::Guaranteed(condition) => Some(condition.name()),
            _ => None,
        },
        reason: found.reason().into(),
        alpha_range: found.alpha_range(),
        beta_range: found.beta_range(),
        theta_range: found.theta_range(),
        table: found.to_string(),
    })
}

/// The findings of `check`. It prints as a short table.
#[pyclass(frozen, module = "multisplit")]
pub struct Analysis {
    /// Whether A equals its transpose exactly.
    #[pyo3(get)]
    is_symmetric: bool,
    /// The diagonal dominance by rows: "none", "weak" or "strict".
    #[pyo3(get)]
    dominance: &'static str,
    /// Whether A has no positive entry beside the diagonal.
    #[pyo3(get)]
    is_z_matrix: bool,
    /// Whether A is a nonsingular M-matrix. None if undecided.
    #[pyo3(get)]
    is_m_matrix: Option<bool>,
    /// Whether A has a positive diagonal and a Jacobi radius below 1. None if undecided.
    #[pyo3(get)]
    is_h_plus: Option<bool>,
    /// Proven bounds on the Jacobi radius. None unless the diagonal is positive.
    #[pyo3(get)]
    jacobi_radius: Option<(f64, f64)>,
    /// Whether the method converges: "guaranteed", "not guaranteed" or "undecided".
    #[pyo3(get)]
    verdict: String,
    /// The condition that gives the guarantee, such as "C4", or None.
    #[pyo3(get)]
    condition: Option<&'static str>,
    /// The reason for the verdict, in words.
    #[pyo3(get)]
    reason: String,
    /// The least and greatest alpha that were proved safe, or None.
    #[pyo3(get)]
    alpha_range: Option<(f64, f64)>,
    /// The least and greatest beta that were proved safe, or None.
    #[pyo3(get)]
    beta_range: Option<(f64, f64)>,
    /// The least and greatest theta that were proved safe, or None.
    #[pyo3(get)]
    theta_range: Option<(f64, f64)>,
    table: String,
}

#[pymethods]
impl Analysis {
    fn __repr__(&self) -> &str {
        &self.table
    }
}
