//! A generated problem, with what else is known of it.

use crate::problem::{Csr, Matrix, PerRow, Problem};

/// What [`Example::generate`](super::Example::generate) builds.
#[derive(Clone, Debug)]
pub struct Instance {
    pub(super) problem: Problem<'static>,
    pub(super) phi_expression: Option<&'static str>,
    pub(super) grid: Option<Vec<usize>>,
    pub(super) coordinates: Option<(usize, Vec<f64>)>,
    pub(super) start: Option<Vec<f64>>,
    pub(super) solution: Option<Vec<f64>>,
    pub(super) shift: Option<PerRow<'static>>,
    pub(super) splitting: Option<Matrix<'static>>,
}

impl Instance {
    pub(super) fn new(matrix: Csr, q: Vec<f64>, grid: Option<&[usize]>) -> Self {
        Self {
            problem: Problem::new(matrix.into_matrix(), q),
            phi_expression: None,
            grid: grid.map(<[usize]>::to_vec),
            coordinates: None,
            start: None,
            solution: None,
            shift: None,
            splitting: None,
        }
    }

    pub(super) fn with_lower(self, lower: Vec<f64>) -> Self {
        Self { problem: self.problem.with_lower(lower), ..self }
    }

    /// The problem. Its φ, if it has one, comes with bounds on the slope.
    pub fn problem(&self) -> &Problem<'static> {
        &self.problem
    }

    /// The problem alone, without a copy.
    pub fn into_problem(self) -> Problem<'static> {
        self.problem
    }

    /// φ as the text that `--phi` takes.
    pub fn phi_expression(&self) -> Option<&str> {
        self.phi_expression
    }

    /// The extents of the grid that the unknowns lie on, the fastest index first.
    pub fn grid(&self) -> Option<&[usize]> {
        self.grid.as_deref()
    }

    /// The dimension and the places of the nodes of a solid, as [`Problem::with_coordinates`] takes
    /// them. The problem comes without them.
    pub fn coordinates(&self) -> Option<(usize, &[f64])> {
        self.coordinates.as_ref().map(|(dimension, places)| (*dimension, &places[..]))
    }

    /// The published start vector, where it is not the solver's default.
    pub fn start(&self) -> Option<&[f64]> {
        self.start.as_deref()
    }

    /// The solution, where the problem was built around one.
    pub fn solution(&self) -> Option<&[f64]> {
        self.solution.as_deref()
    }

    /// The shift Ω of the published runs, where they all have the same.
    pub fn shift(&self) -> Option<&PerRow<'static>> {
        self.shift.as_ref()
    }

    /// The matrix M of the published runs, where it is not a relaxation splitting.
    pub fn splitting(&self) -> Option<&Matrix<'static>> {
        self.splitting.as_ref()
    }
}
