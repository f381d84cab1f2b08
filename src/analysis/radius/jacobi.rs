//! The nonnegative matrix T = D⁻¹|B| of a comparison matrix D − |B|.

use super::aggregation;
use crate::analysis::rounding;
use crate::problem::Csr;

/// The least entry of a positive vector whose greatest is 1.
pub(super) const FLOOR: f64 = 1e-140;
/// A bound on the error from underflow in (Tu)ᵢ/uᵢ, for such a vector u.
const UNDERFLOW: f64 = 1e-150;
/// A guess with Tu ≤ this · u is accepted at once.
const NEARLY_DOMINANT: f64 = 1.0 + 1e-6;
/// The most steps of one linear solve.
const SOLVE_STEPS: usize = 50;

pub(in crate::analysis) struct Jacobi {
    pub diagonal: Vec<f64>,
    /// Each entry is rounded once.
    pub matrix: Csr,
}

impl Jacobi {
    /// `None` unless the diagonal is positive. `couplings` gives a row of B, whose signs are ignored.
    pub fn new<Row: Iterator<Item = (usize, f64)>>(
        diagonal: Vec<f64>,
        entries: usize,
        couplings: impl Fn(usize) -> Row,
    ) -> Option<Self> {
        let mut matrix = Csr::with_capacity(diagonal.len(), entries);
        for (row, &entry) in diagonal.iter().enumerate() {
            if !(entry > 0.0 && entry.is_finite()) {
                return None;
            }
            matrix.push_row(couplings(row).map(|(column, value)| (column, value.abs() / entry)));
        }
        Some(Self { diagonal, matrix })
    }

    pub fn size(&self) -> usize {
        self.diagonal.len()
    }

    /// Bounds on (Tu)ᵢ/uᵢ, for entries of u between [`FLOOR`] and 1.
    pub(super) fn quotient(&self, row: usize, u: &[f64]) -> (f64, f64) {
        let quotient = self.matrix.row_times(row, u) / u[row];
        let capped = quotient.min(1.0 / FLOOR);
        let rounding_error =
            |value| rounding::error(self.matrix.span(row).len(), value) + UNDERFLOW;
        (capped - rounding_error(capped), quotient + rounding_error(quotient))
    }

    /// First guesses at the right and left Perron vectors of T.
    ///
    /// A constant suits a discretised operator. Powers of D undo a scaling of its rows or columns.
    pub fn guesses(&self) -> PerronVectors {
        let greatest = self.diagonal.iter().copied().fold(0.0, f64::max);
        let share = |entry: &f64| (entry / greatest).max(FLOOR);
        let shares: Vec<f64> = self.diagonal.iter().map(share).collect();
        let least = shares.iter().copied().fold(1.0, f64::min);
        let smoothest = |matrix: &Csr, candidates: [&dyn Fn(f64) -> f64; 3]| {
            let mut best = (f64::INFINITY, vec![1.0; shares.len()]);
            for candidate in candidates {
                let u: Vec<f64> = shares.iter().map(|&share| candidate(share)).collect();
                let quotients = (0..u.len()).map(|row| matrix.row_times(row, &u) / u[row]);
                if quotients.clone().all(|quotient| quotient <= NEARLY_DOMINANT) {
                    return u;
                }
                let roughness: f64 = quotients.map(|quotient| quotient * quotient).sum();
                if roughness < best.0 {
                    best = (roughness, u);
                }
            }
            best.1
        };
        PerronVectors {
            right: smoothest(&self.matrix, [&|_| 1.0, &|d| (least / d).sqrt(), &|d| least / d]),
            left: smoothest(&self.matrix.transpose(), [&|d| d, &f64::sqrt, &|_| 1.0]),
        }
    }

    /// Approximates the x with `shift` x − Tx = `rhs`, aiming at a residual within `slack`.
    /// Also returns the number of steps.
    pub fn solve(
        &self,
        shift: f64,
        guesses: &PerronVectors,
        rhs: &[f64],
        slack: impl Fn(usize) -> f64,
    ) -> (Vec<f64>, usize) {
        let PerronVectors { left, right } = guesses;
        let rows = 0..self.size();
        // Scaled by the Perron vectors, the smooth vectors on both sides are nearly constant.
        let scaled_row = |row: usize| {
            let others = self.matrix.row(row).map(move |(j, t)| (j, -left[row] * t * right[j]));
            (left[row] * shift * right[row], others)
        };
        let scaled_rhs = rows.clone().map(|row| left[row] * rhs[row]).collect();
        let mut steps = 0;
        let solution = aggregation::solve(scaled_row, scaled_rhs, |residual| {
            steps += 1;
            let within = |row: usize| residual[row].abs() <= left[row] * slack(row);
            steps == SOLVE_STEPS || rows.clone().all(within)
        });
        let mut x = solution.unwrap_or_else(|| vec![0.0; rows.len()]);
        x.iter_mut().zip(right).for_each(|(x, scale)| *x *= scale);
        (x, steps)
    }
}

/// Positive vectors that resemble the Perron vectors of T.
#[derive(Clone)]
pub(in crate::analysis) struct PerronVectors {
    pub right: Vec<f64>,
    pub left: Vec<f64>,
}
