//! `solve_batch`.

#![expect(non_snake_case, reason = "Python callers know the matrix as A")]

use multisplit::{Matrix, PerRow, Problem, Settings, Solution};
use pyo3::exceptions::PyValueError;
use pyo3::prelude::*;
use pyo3::types::{PyDict, PyList, PyTuple};

use crate::arrays::Array;
use crate::error::exception;
use crate::phi::{Function, Term};
use crate::problem::{Arguments, Optional};
use crate::results::{self, Instance};
use crate::settings;

/// Signals are looked at after about this many entries, or this many problems if that is more.
const ENTRIES_BETWEEN_LOOKS: usize = 1 << 20;
const PROBLEMS_BETWEEN_LOOKS: usize = 256;

/// Solves many independent problems, each on one of the threads and with a status of its own.
///
/// A is an array of shape (count, n, n), and q one of (count, n). Each bound is a number, or has
/// shape (n,) or (count, n). Or else A is a list of matrices of any kind and size, and q and each bound
/// that is not a number are lists too. phi and the settings apply to all.
///
/// Bad values in one problem raise nothing, but give it the status "error".
#[pyfunction]
#[pyo3(signature = (A, q, *, lower = None, upper = None, phi = None, **settings))]
pub fn solve_batch<'py>(
    A: &Bound<'py, PyAny>,
    q: &Bound<'py, PyAny>,
    lower: Optional<'_, 'py>,
    upper: Optional<'_, 'py>,
    phi: Optional<'_, 'py>,
    settings: Option<&Bound<'py, PyDict>>,
) -> Instance<'py> {
    let batch = Batch {
        py: A.py(),
        settings: settings::from_keywords(settings)?,
        term: phi.map(Term::new).transpose()?,
    };
    match A.is_instance_of::<PyList>() || A.is_instance_of::<PyTuple>() {
        true => batch.solve_listed(A, q, [lower, upper]),
        false => batch.solve_stacked(A, q, [lower, upper]),
    }
}

struct Batch<'py> {
    py: Python<'py>,
    settings: Settings,
    term: Option<Term>,
}

impl<'py> Batch<'py> {
    fn solve_stacked(
        &self,
        matrices: &Bound<'py, PyAny>,
        q: &Bound<'py, PyAny>,
        [lower, upper]: [Optional<'_, 'py>; 2],
    ) -> Instance<'py> {
        let matrices = Array::<f64>::new("A", matrices)?;
        let (count, n) = match *matrices.shape() {
            [count, rows, columns] if rows == columns => (count, rows),
            ref shape => return Err(wrong_shape("A", "(count, n, n)", shape)),
        };
        let stack = |name, object| Stack::new(name, object, (count, n));
        let (q, lower, upper) = (
            stack("q", q)?,
            lower.map(|it| stack("lower", it)).transpose()?,
            upper.map(|it| stack("upper", it)).transpose()?,
        );
        let offsets: Vec<usize> = (0..=n).map(|row| row * n).collect();
        let columns: Vec<usize> = (0..n * n).map(|entry| entry % n).collect();
        let problem = |k: usize| {
            let matrix =
                Matrix::csr(n, &offsets, &columns, &matrices.as_slice()[k * n * n..][..n * n]);
            let problem = lower
                .iter()
                .fold(Problem::new(matrix, q.row(k)), |it, lower| it.with_lower(lower.per_row(k)));
            upper.iter().fold(problem, |it, upper| it.with_upper(upper.per_row(k)))
        };
        self.solve((0..count).map(problem).collect(), Some(n))
    }

    fn solve_listed(
        &self,
        matrices: &Bound<'py, PyAny>,
        q: &Bound<'py, PyAny>,
        bounds: [Optional<'_, 'py>; 2],
    ) -> Instance<'py> {
        let count = matrices.len()?;
        let item = |name: &str, list: &Bound<'py, PyAny>, k: usize| match list.len() {
            Err(_) => Ok(list.clone()),
            Ok(length) if length == count => list.get_item(k),
            Ok(length) => Err(PyValueError::new_err(format!(
                "{name} has {length} items for {count} matrices"
            ))),
        };
        let arguments = |k: usize| {
            let [lower, upper] = [("lower", bounds[0]), ("upper", bounds[1])]
                .map(|(name, it)| it.map(|it| item(name, it, k)).transpose());
            Arguments::new(
                &matrices.get_item(k)?,
                Some(&item("q", q, k)?),
                [lower?.as_ref(), upper?.as_ref(), None],
            )
        };
        let arguments = (0..count).map(arguments).collect::<PyResult<Vec<_>>>()?;
        self.solve(arguments.iter().map(Arguments::problem).collect(), None)
    }

    /// The vectors of the result are stacked if the problems had one `size`.
    fn solve(&self, mut problems: Vec<Problem<'_>>, size: Option<usize>) -> Instance<'py> {
        if let Some(Term { phi, .. }) = &self.term {
            problems = problems.into_iter().map(|problem| problem.with_phi(phi.clone())).collect();
        }
        let entries = problems.first().map_or(0, |first| first.matrix().nnz());
        let mut outcomes: Vec<multisplit::Result<Solution>> = Vec::with_capacity(problems.len());
        for some in
            problems.chunks(PROBLEMS_BETWEEN_LOOKS.max(ENTRIES_BETWEEN_LOOKS / (entries + 1)))
        {
            let settings = &self.settings;
            outcomes.extend(
                self.py.detach(|| multisplit::solve_batch(some, settings)).map_err(exception)?,
            );
            let function = self.term.as_ref().and_then(|term| term.function.as_deref());
            function
                .and_then(Function::take_raised)
                .map_or_else(|| self.py.check_signals(), Err)?;
        }
        results::batch(self.py, &outcomes, problems.iter().map(|problem| problem.q().len()), size)
    }
}

/// A number, a vector for all problems, or a row for each.
struct Stack<'py>(Array<'py, f64>);

impl<'py> Stack<'py> {
    fn new(name: &str, object: &Bound<'py, PyAny>, (count, n): (usize, usize)) -> PyResult<Self> {
        let array = Array::new(name, object)?;
        match array.shape() {
            shape if shape == [count, n] || shape == [n] || shape.is_empty() && name != "q" => {
                Ok(Self(array))
            }
            shape => Err(wrong_shape(name, &format!("({count}, {n}) or ({n},)"), shape)),
        }
    }

    fn row(&self, problem: usize) -> &[f64] {
        match *self.0.shape() {
            [_, n] => &self.0.as_slice()[problem * n..][..n],
            _ => self.0.as_slice(),
        }
    }

    fn per_row(&self, problem: usize) -> PerRow<'_> {
        if self.0.shape().is_empty() { self.0.per_row() } else { self.row(problem).into() }
    }
}

fn wrong_shape(name: &str, expected: &str, found: &[usize]) -> PyErr {
    PyValueError::new_err(format!("{name} must have shape {expected}, but has shape {found:?}"))
}
