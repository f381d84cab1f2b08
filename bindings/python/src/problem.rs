//! The arguments that state a problem.

use multisplit::Problem;
use pyo3::exceptions::PyValueError;
use pyo3::prelude::*;

use crate::arrays::Array;
use crate::constraints::Constraints;
use crate::error::exception;
use crate::matrix::AnyMatrix;
use crate::phi::{Function, Term};

/// An argument that may be left out, or given as `None`.
pub type Optional<'a, 'py> = Option<&'a Bound<'py, PyAny>>;

/// Help with a solid, and the number of its columns.
pub enum Hint<'py> {
    None,
    Coordinates((usize, Array<'py, f64>)),
    Modes((usize, Array<'py, f64>)),
}

impl<'py> Hint<'py> {
    pub fn new(coordinates: Optional<'_, 'py>, modes: Optional<'_, 'py>) -> PyResult<Self> {
        match (coordinates, modes) {
            (None, None) => Ok(Self::None),
            (Some(given), None) => Array::table("coordinates", given).map(Self::Coordinates),
            (None, Some(given)) => Array::table("modes", given).map(Self::Modes),
            _ => Err(PyValueError::new_err("give either coordinates or modes, not both")),
        }
    }
}

/// Keeps the arrays alive while the library borrows them.
pub struct Arguments<'py> {
    pub matrix: AnyMatrix<'py>,
    q: Option<Array<'py, f64>>,
    lower: Option<Array<'py, f64>>,
    upper: Option<Array<'py, f64>>,
    pub term: Option<Term>,
    hint: Hint<'py>,
    pub constraints: Option<Constraints<'py>>,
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
            hint: Hint::None,
            constraints: None,
        })
    }

    pub fn with_hint(self, [coordinates, modes]: [Optional<'_, 'py>; 2]) -> PyResult<Self> {
        Ok(Self { hint: Hint::new(coordinates, modes)?, ..self })
    }

    pub fn with_constraints(self, constraints: Optional<'_, 'py>) -> PyResult<Self> {
        Ok(Self { constraints: constraints.map(Constraints::new).transpose()?, ..self })
    }

    /// Runs `work` without the GIL. An exception in φ comes back as itself.
    pub fn study<T: Send>(
        &self,
        py: Python<'_>,
        work: impl FnOnce(&Problem<'_>) -> multisplit::Result<T> + Send,
    ) -> PyResult<T> {
        let problem = self.problem();
        py.detach(|| work(&problem)).map_err(|error| {
            let function = self.term.as_ref().and_then(|term| term.function.as_deref());
            function.and_then(Function::take_raised).unwrap_or_else(|| exception(error))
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
        problem = match &self.hint {
            Hint::None => problem,
            Hint::Coordinates((columns, it)) => problem.with_coordinates(*columns, it.as_slice()),
            Hint::Modes((columns, it)) => problem.with_modes(*columns, it.as_slice()),
        };
        if let Some((matrix, low, high)) = self.constraints.as_ref().map(Constraints::view) {
            problem = problem.with_constraints(matrix, low, high);
        }
        self.term.iter().map(|term| term.phi.clone()).fold(problem, Problem::with_phi)
    }
}
