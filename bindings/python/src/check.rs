//! `check` and `error_bound`.

#![expect(non_snake_case, reason = "Python callers know the matrix as A")]

use multisplit::analysis;
use numpy::{IntoPyArray, PyArray1};
use pyo3::prelude::*;
use pyo3::types::PyDict;

use crate::arrays::Array;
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
    let found = arguments.study(A.py(), |problem| analysis::check(problem, &settings))?;
    results::analysis(A.py(), &found)
}

/// For each entry of z, a number that its error cannot exceed. It is None unless A, with the least
/// slope of phi, can be proved to be H+.
#[pyfunction]
#[pyo3(signature = (A, q, z, *, lower = None, upper = None, phi = None))]
pub fn error_bound<'py>(
    A: &Bound<'py, PyAny>,
    q: &Bound<'py, PyAny>,
    z: &Bound<'py, PyAny>,
    lower: Optional<'_, 'py>,
    upper: Optional<'_, 'py>,
    phi: Optional<'_, 'py>,
) -> PyResult<Option<Bound<'py, PyArray1<f64>>>> {
    let (arguments, z) = (Arguments::new(A, Some(q), [lower, upper, phi])?, Array::vector("z", z)?);
    let z = z.as_slice();
    let bounds = arguments.study(A.py(), |problem| analysis::error_bound(problem, z))?;
    Ok(bounds.map(|bounds| bounds.into_pyarray(A.py())))
}
