//! The arguments that state a problem.

use multisplit::Problem;
use pyo3::exceptions::PyValueError;
use pyo3::prelude::*;

use crate::arrays::Array;
use crate::matrix::AnyMatrix;
use crate::phi::Term;

/// An argument that may be left out, or given as `None`.
pub type Optional<'a, 'py> = Option<&'a Bound<'py, PyAny>>;

/// Keeps the arrays alive while the library borrows them.
pub struct Arguments<'py> {
    matrix: AnyMatrix<'py>,
    q: Option<Array<'py, f64>>,
    lower: Option<Array<'py, f64>>,
    upper: Option<Array<'py, f64>>,
    pub term: Option<Term>,
    coordinates: Option<(usize, Array<'py, f64>)>,
    modes: Option<(usize, Array<'py, f64>)>,
}

impl<'py> Arguments<'py> {
    pub fn new(
        matrix: &Bound<'py, PyAny>,
        q: Optional<'_, 'py>,
        [lower, upper, phi]: [Optional<'_, 'py>; 3],
    ) -> PyResult<Self> {
        Ok(Self {
            matrix: AnyMatrix::new("A", matrix)?,
            q: Array::optional("q", q)?,
            lower: Array::optional("lower", lower)?,
            upper: Array::optional("upper", upper)?,
            term: phi.map(Term::new).transpose()?,
            coordinates: None,
            modes: None,
        })
    }

    pub fn with_hint(self, [coordinates, modes]: [Optional<'_, 'py>; 2]) -> PyResult<Self> {
        if coordinates.is_some() && modes.is_some() {
            return Err(PyValueError::new_err("give either coordinates or modes, not both"));
        }
        Ok(Self {
            coordinates: coordinates.map(|it| Array::table("coordinates", it)).transpose()?,
            modes: modes.map(|it| Array::table("modes", it)).transpose()?,
            ..self
        })
    }

    /// Without q, it has q = 0.
    pub fn problem(&self) -> Problem<'_> {
        let matrix = self.matrix.view();
        let mut problem = match &self.q {
            Some(q) => Problem::new(matrix, q.as_slice()),
            None => Problem::new(matrix.clone(), vec![0.0; matrix.size()]),
        };
        problem = self.lower.iter().map(Array::per_row).fold(problem, Problem::with_lower);
        problem = self.upper.iter().map(Array::per_row).fold(problem, Problem::with_upper);
        if let Some((dimension, coordinates)) = &self.coordinates {
            problem = problem.with_coordinates(*dimension, coordinates.as_slice());
        }
        if let Some((count, modes)) = &self.modes {
            problem = problem.with_modes(*count, modes.as_slice());
        }
        self.term.iter().map(|term| term.phi.clone()).fold(problem, Problem::with_phi)
    }
}
