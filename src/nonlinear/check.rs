//! Compares a Jacobian with differences of F.

use std::fmt;

use super::differences::{Colouring, RELATIVE_STEP, perturbed};
use super::equilibration::Equilibration;
use super::function::{Derivative, Evaluator, Function, Point};
use super::{Jacobian, Problem};
use crate::error::{Error, Result};
use crate::executor::{Team, guarded};
use crate::problem::Csr;

/// A change of F below this share of it is too near rounding to count as an error.
const ROUNDING_LEVEL: f64 = 1e-10;

/// The entry in which a Jacobian differs most from differences of F. It displays as a sentence.
#[derive(Clone, Copy, Debug, Default, PartialEq)]
#[non_exhaustive]
pub struct Discrepancy {
    /// Its row, counting from 0.
    pub row: usize,
    /// Its column, counting from 0.
    pub column: usize,
    /// What the Jacobian has there, which is 0 outside its pattern.
    pub given: f64,
    /// What the differences give.
    pub estimated: f64,
    /// The difference over the size of the row, at most 1. A right Jacobian has about 10⁻⁶ or less.
    pub error: f64,
}

/// Compares the Jacobian at z, brought within the bounds, with differences of F. It also finds entries
/// that the pattern lacks. Choose a z without symmetry, and away from kinks.
///
/// ```
/// use multisplit::nonlinear::{Jacobian, Problem, check_jacobian};
///
/// let mut f = |z: &[f64], f: &mut [f64]| {
///     f.copy_from_slice(&[z[0] * z[1], z[1] * z[1]]);
///     true
/// };
/// let mut mistaken = |z: &[f64], jacobian: &mut Jacobian| {
///     jacobian.values().copy_from_slice(&[z[1], z[0], 0.0, z[1]]);
/// };
/// let worst = check_jacobian(&Problem::new(2), &mut f, &mut mistaken, &[2.0, 3.0])?;
/// assert_eq!((worst.row, worst.column, worst.given), (1, 1, 3.0));
/// # Ok::<(), multisplit::Error>(())
/// ```
pub fn check_jacobian(
    problem: &Problem<'_>,
    f: &mut Function<'_>,
    derivative: &mut Derivative<'_>,
    z: &[f64],
) -> Result<Discrepancy> {
    guarded(|| {
        let bounds = problem.bounds()?;
        let mut jacobian = Jacobian::new(problem.size, problem.pattern.as_ref())?;
        let mut evaluator = Evaluator::new(&bounds, f);
        let point = evaluator.start(problem.size, z)?;
        jacobian.fill(|jacobian| derivative(&point.z, jacobian))?;
        jacobian.matrix.check_finite()?;
        let sizes = Equilibration::of(&Team::alone(), &jacobian.matrix, &point).sizes(&point.z);
        Comparison { matrix: &jacobian.matrix, evaluator, point, sizes }.worst()
    })
}

struct Comparison<'a> {
    matrix: &'a Csr,
    evaluator: Evaluator<'a>,
    point: Point,
    sizes: Vec<f64>,
}

impl Comparison<'_> {
    fn worst(&mut self) -> Result<Discrepancy> {
        let (colouring, rows) = (Colouring::of(self.matrix), 0..self.matrix.size());
        let (mut worst, mut row, mut columns) = (-1.0, 0, &[][..]);
        for colour in &colouring.colours {
            let moved = self.moving(colour)?;
            for (candidate, error) in rows.clone().map(|row| (row, self.error(row, &moved))) {
                if error > worst {
                    (worst, row, columns) = (error, candidate, colour);
                }
            }
        }
        // Any column of the colour may be the one that the pattern lacks.
        while columns.len() > 1 {
            let (first, second) = columns.split_at(columns.len() / 2);
            let moved = [self.moving(first)?, self.moving(second)?];
            columns = if self.error(row, &moved[0]) >= self.error(row, &moved[1]) {
                first
            } else {
                second
            };
        }
        let &[column] = columns else { return Ok(Discrepancy::default()) };
        let (moved, given) = (self.moving(columns)?, self.matrix.get(row, column));
        let step = moved.z[column] - self.point.z[column];
        let estimated = if step == 0.0 { given } else { (moved.f[row] - self.point.f[row]) / step };
        Ok(Discrepancy { row, column, given, estimated, error: self.error(row, &moved) })
    }

    fn moving(&mut self, columns: &[usize]) -> Result<Point> {
        perturbed(&mut self.evaluator, &self.point, columns, |column| self.sizes[column])
            .ok_or_else(|| Error::parameter("z", "F is not defined on either side of it"))
    }

    fn error(&self, row: usize, moved: &Point) -> f64 {
        let (mut predicted, mut size) = (0.0, ROUNDING_LEVEL * self.point.f[row].abs());
        for (column, a) in self.matrix.row(row) {
            predicted += a * (moved.z[column] - self.point.z[column]);
            size += (a * RELATIVE_STEP * self.sizes[column]).abs();
        }
        let change = moved.f[row] - self.point.f[row];
        (change - predicted).abs() / (size + change.abs()).max(f64::MIN_POSITIVE)
    }
}

impl fmt::Display for Discrepancy {
    fn fmt(&self, formatter: &mut fmt::Formatter<'_>) -> fmt::Result {
        let Self { row, column, given, estimated, error } = self;
        write!(
            formatter,
            "in row {row} and column {column} (counting from 0) the Jacobian has {given:.6e}, and \
             differences give {estimated:.6e}: an error of {error:.1e} of the row"
        )
    }
}
