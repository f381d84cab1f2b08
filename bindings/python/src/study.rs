//! `scale` and `tune`.

#![expect(non_snake_case, reason = "Python callers know the matrix as A")]

use multisplit::study::{self, Scaling, Tuning};
use pyo3::prelude::*;
use pyo3::types::PyDict;

use crate::arrays::Array;
use crate::problem::{Arguments, Optional};
use crate::results::{self, Instance};
use crate::settings;

/// Times set-up and solve on each number of `threads`, and forecasts the speedup on up to 64 cores.
///
/// The default is 1, 2, 4 and so on up to all cores. With `weak`, it also times a problem that is
/// repeated once for each thread. The other arguments are those of `Solver`.
#[pyfunction]
#[pyo3(signature = (
    A, q, *, lower = None, upper = None, phi = None, coordinates = None, modes = None,
    threads = None, repeats = 5, warm_ups = 1, weak = false, **settings
))]
#[expect(clippy::too_many_arguments, reason = "they are keywords")]
pub fn scale<'py>(
    A: &Bound<'py, PyAny>,
    q: &Bound<'py, PyAny>,
    lower: Optional<'_, 'py>,
    upper: Optional<'_, 'py>,
    phi: Optional<'_, 'py>,
    coordinates: Optional<'_, 'py>,
    modes: Optional<'_, 'py>,
    threads: Option<Vec<usize>>,
    repeats: usize,
    warm_ups: usize,
    weak: bool,
    settings: Option<&Bound<'py, PyDict>>,
) -> Instance<'py> {
    let (py, settings) = (A.py(), settings::from_keywords(settings)?);
    let arguments =
        Arguments::new(A, Some(q), [lower, upper, phi])?.with_hint([coordinates, modes])?;
    let scaling = threads
        .into_iter()
        .fold(Scaling::new(), Scaling::threads)
        .repeats(repeats)
        .warm_ups(warm_ups);
    let strong = arguments.study(py, |problem| scaling.strong(problem, &settings))?;
    py.check_signals()?;
    let grown = |problem: &multisplit::Problem<'_>| {
        scaling.weak(|copies| study::replicate(problem, &settings, copies))
    };
    let weak = if weak { arguments.study(py, grown)? } else { Vec::new() };
    py.check_signals()?;
    let forecast = arguments.study(py, |problem| scaling.forecast(problem, &settings))?;
    results::scaling(py, [&strong, &weak], &forecast)
}

/// Searches for the alpha, beta and theta with which the method takes the fewest iterations.
///
/// The arguments are those of `solve`. The result's `parameters` can be passed on as keywords.
#[pyfunction]
#[pyo3(signature = (A, q, *, lower = None, upper = None, phi = None, start = None, **settings))]
pub fn tune<'py>(
    A: &Bound<'py, PyAny>,
    q: &Bound<'py, PyAny>,
    lower: Optional<'_, 'py>,
    upper: Optional<'_, 'py>,
    phi: Optional<'_, 'py>,
    start: Optional<'_, 'py>,
    settings: Option<&Bound<'py, PyDict>>,
) -> Instance<'py> {
    let (settings, start) = (settings::from_keywords(settings)?, Array::optional("start", start)?);
    let tuning = start.iter().map(Array::as_slice).fold(Tuning::new(), Tuning::start);
    let arguments = Arguments::new(A, Some(q), [lower, upper, phi])?;
    let tuned = arguments.study(A.py(), |problem| tuning.run(problem, &settings))?;
    results::tuned(A.py(), tuned.best())
}
