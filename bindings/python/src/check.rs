//! The function `check`.

#![expect(non_snake_case, reason = "Python callers know the matrix as A")]

use multisplit::analysis;
use pyo3::prelude::*;
use pyo3::types::PyDict;

use crate::error::exception;
use crate::problem::{Arguments, Optional};
use crate::results::{self, Instance};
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
) -> Instance<'py> {
    let settings = settings::from_keywords(settings)?;
    let arguments = Arguments::new(A, q, [lower, upper, phi])?;
    let problem = arguments.problem();
    let found = A.py().detach(|| analysis::check(&problem, &settings)).map_err(exception)?;
    results::analysis(A.py(), &found)
}
