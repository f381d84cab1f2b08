//! Small dense problems by block principal pivoting (Júdice and Pires, *A block principal pivoting
//! algorithm for large-scale strictly monotone linear complementarity problems*).
//!
//! It needs no set-up, and answers only if the residual is at rounding and the error within the
//! tolerances. All else is left to the other methods, bad input included. The pivots do not depend
//! on the units of a row or a column.

use crate::problem::{Problem, add_scaled, all_finite, clamp, dot, largest};
use crate::report::{Report, Solution, Tolerances};
use crate::scatter::scatter;

/// Beyond this, a few eliminations cost more than setting up a solver.
const MOST_ROWS: usize = 40;
/// A pivot below this share of its diagonal entry needs an exchange of rows, which is not made here.
const LEAST_PIVOT: f64 = 1e-6;
/// The share of a row's terms that rounding may leave.
const ROUNDING: f64 = 1e-14;
/// The relative error that this leaves at a condition number of 100. No goal is taken as lower.
const LEAST_GOAL: f64 = 100.0 * ROUNDING;
const UNIT_ROUNDOFF: f64 = f64::EPSILON / 2.0;
/// After this many exchanges of whole blocks that gain nothing, rows are exchanged singly, which
/// cannot cycle on a P-matrix.
const PATIENCE: usize = 3;
/// Block pivoting seldom takes more than ten, and single pivots about one for each row.
const MOST_EXCHANGES: usize = 4 * MOST_ROWS;

#[derive(Clone, Copy, PartialEq)]
enum Place {
    Lower,
    Free,
    Upper,
}

/// Workspace for one problem after another.
#[derive(Default)]
pub(crate) struct Pivoting {
    /// Row after row.
    matrix: Vec<f64>,
    places: Vec<Place>,
    free: Vec<usize>,
    /// The LU factors of the free rows and columns, with the right-hand side as one more column.
    reduced: Vec<f64>,
    /// For each row, the sum of the magnitudes of the terms of w.
    magnitudes: Vec<f64>,
    /// For each free row, a bound on its residual, and an unknown of a substitution.
    residuals: Vec<f64>,
    unknowns: Vec<f64>,
}

impl Pivoting {
    pub fn solve(
        &mut self,
        problem: &Problem<'_>,
        tolerances: Tolerances,
        most: usize,
    ) -> Option<Solution> {
        self.load(problem)?;
        let n = problem.size();
        let (lower, upper) = (problem.lower(), problem.upper());
        let (mut z, mut w): (Vec<f64>, _) =
            ((0..n).map(|row| clamp(0.0, lower.at(row), upper.at(row))).collect(), vec![0.0; n]);
        self.evaluate(problem, &z, &mut w);
        let reference = problem.residual_from(&z, &w);
        self.places.clear();
        self.places.extend((0..n).map(|row| {
            match (z[row] == lower.at(row), z[row] == upper.at(row)) {
                (true, _) if w[row] >= 0.0 => Place::Lower,
                (_, true) if w[row] <= 0.0 => Place::Upper,
                _ => Place::Free,
            }
        }));

        let (mut fewest, mut patience) = (usize::MAX, PATIENCE);
        for exchanges in 1..=most.min(MOST_EXCHANGES) {
            self.eliminate(problem, &mut z)?;
            self.evaluate(problem, &z, &mut w);
            let wrong =
                (0..n).filter(|&row| self.better_place(problem, row, &z, w[row]).is_some()).count();
            if wrong == 0 {
                let mut report =
                    Report::new(problem.residual_from(&z, &w), tolerances.residual_goal(reference));
                (report.iterations, report.first_residual) = (exchanges, reference);
                let is_right =
                    all_finite(&w) && reference.is_finite() && report.residual <= report.tolerance;
                self.magnitudes.clear();
                for row in 0..n {
                    self.magnitudes.push(self.magnitude(problem, row, &z));
                }
                let is_balanced = |&row: &usize| w[row].abs() <= ROUNDING * self.magnitudes[row];
                (is_right && self.free.iter().all(is_balanced)).then_some(())?;

                let bound = self.error_bound(problem, &z, &w);
                report.error_is_bound = bound.is_some();
                report.error_estimate = bound.or_else(|| self.error_estimate(problem, &z, &w))?;
                // A z that misses this is left to the solver, which refines it or warns.
                let allowed = if tolerances.tol > 0.0 && report.residual <= tolerances.tol {
                    tolerances.error_limit()
                } else {
                    tolerances.error_goal().max(LEAST_GOAL)
                };
                let is_accurate = report.error_estimate <= allowed * largest(z.iter().copied());
                return is_accurate.then_some(Solution { z, w, multipliers: Vec::new(), report });
            }
            patience = if wrong < fewest { PATIENCE } else { patience.saturating_sub(1) };
            fewest = fewest.min(wrong);
            for row in (0..n).rev() {
                let Some(place) = self.better_place(problem, row, &z, w[row]) else { continue };
                self.places[row] = place;
                if patience == 0 {
                    break;
                }
            }
        }
        None
    }

    fn load(&mut self, problem: &Problem<'_>) -> Option<()> {
        let (matrix, n) = (problem.matrix(), problem.size());
        (n <= MOST_ROWS && problem.phi().is_none() && problem.is_well_formed()).then_some(())?;
        self.matrix.clear();
        self.matrix.resize(n * n, 0.0);
        let strides = if matrix.by_columns { [1, n] } else { [n, 1] };
        for (line, entry) in
            (0..n).flat_map(|line| matrix.span(line).map(move |entry| (line, entry)))
        {
            self.matrix
                [line * strides[0] + (matrix.indices.at(entry) - matrix.base) * strides[1]] +=
                matrix.values[entry];
        }
        (all_finite(&self.matrix) && self.matrix.iter().step_by(n + 1).all(|&entry| entry > 0.0))
            .then_some(())
    }

    fn terms<'a>(&'a self, row: usize, z: &'a [f64]) -> impl Iterator<Item = f64> + 'a {
        self.matrix[row * z.len()..].iter().zip(z).map(|(a, z)| a * z)
    }

    fn evaluate(&self, problem: &Problem<'_>, z: &[f64], w: &mut [f64]) {
        w.iter_mut()
            .enumerate()
            .for_each(|(row, w)| *w = self.terms(row, z).sum::<f64>() + problem.q()[row]);
    }

    fn magnitude(&self, problem: &Problem<'_>, row: usize, z: &[f64]) -> f64 {
        self.terms(row, z).map(f64::abs).sum::<f64>() + problem.q()[row].abs()
    }

    /// For strictly dominant rows, max |rᵢ| / (aᵢᵢ − Σ|aᵢⱼ|), where r = clamp(w, D(z − u), D(z − l))
    /// is the greatest that the rounding of w allows.
    fn error_bound(&self, problem: &Problem<'_>, z: &[f64], w: &[f64]) -> Option<f64> {
        let n = z.len();
        // Twice the worst relative error in a sum of n + 1 terms, which covers the rest as well.
        let rounding = (n + 2) as f64 * f64::EPSILON;
        (0..n).try_fold(0.0, |bound: f64, row| {
            let entries = &self.matrix[row * n..][..n];
            let (diagonal, sum) = (entries[row], entries.iter().map(|a| a.abs()).sum::<f64>());
            let margin = diagonal - (sum - diagonal) - rounding * sum;
            let [least, greatest] =
                [problem.upper(), problem.lower()].map(|bound| diagonal * (z[row] - bound.at(row)));
            let error = rounding * self.magnitudes[row];
            let residual =
                largest([w[row] - error, w[row] + error].map(|w| clamp(w, least, greatest)));
            (margin > 0.0).then(|| bound.max((1.0 + rounding) * residual / margin))
        })
    }

    /// ‖ |A⁻¹| (|w| + one rounding of its terms) ‖∞ on the free rows, by one step of Hager's method
    /// (*Condition estimates*): a trial load shows the most sensitive row of A⁻¹, which is then summed.
    fn error_estimate(&mut self, problem: &Problem<'_>, z: &[f64], w: &[f64]) -> Option<f64> {
        // A row that w pulls off its bound by next to nothing may still be far from its value.
        let mut has_freed = false;
        for (row, place) in self.places.iter_mut().enumerate() {
            let is_pulled =
                *place == Place::Lower && w[row] < 0.0 || *place == Place::Upper && w[row] > 0.0;
            if is_pulled && problem.lower().at(row) < problem.upper().at(row) {
                (*place, has_freed) = (Place::Free, true);
            }
        }
        if has_freed {
            self.eliminate(problem, &mut z.to_vec())?;
        }

        let Self { free, reduced, magnitudes, residuals, unknowns: x, .. } = self;
        let (m, width) = (free.len(), free.len() + 1);
        let factors = |k: usize| &reduced[k * width..][..m];
        residuals.clear();
        residuals.extend(free.iter().map(|&row| w[row].abs() + UNIT_ROUNDOFF * magnitudes[row]));
        x.clear();
        for (k, residual) in residuals.iter().enumerate() {
            x.push(residual * (scatter(0, k) - 0.5) - dot(factors(k), x));
        }
        for k in (0..m).rev() {
            x[k] = (x[k] - dot(&factors(k)[k + 1..], &x[k + 1..])) / factors(k)[k];
        }
        let Some(worst) = (0..m).max_by(|&a, &b| x[a].abs().total_cmp(&x[b].abs())) else {
            return Some(0.0);
        };

        x.fill(0.0);
        x[worst] = 1.0;
        for k in worst..m {
            x[k] /= factors(k)[k];
            let (known, later) = x.split_at_mut(k + 1);
            add_scaled(later, -known[k], &factors(k)[k + 1..]);
        }
        for k in (0..m).rev() {
            let (earlier, known) = x.split_at_mut(k);
            add_scaled(earlier, -known[0], factors(k));
        }
        Some(x.iter().zip(&*residuals).map(|(entry, residual)| entry.abs() * residual).sum())
    }

    fn better_place(&self, problem: &Problem<'_>, row: usize, z: &[f64], w: f64) -> Option<Place> {
        let (lower, upper) = (problem.lower().at(row), problem.upper().at(row));
        let is_pulled = |force: f64| {
            lower < upper && force > 0.0 && force > ROUNDING * self.magnitude(problem, row, z)
        };
        match self.places[row] {
            Place::Free if z[row] < lower => Some(Place::Lower),
            Place::Free if z[row] > upper => Some(Place::Upper),
            Place::Lower if is_pulled(-w) => Some(Place::Free),
            Place::Upper if is_pulled(w) => Some(Place::Free),
            _ => None,
        }
    }

    /// Factorises the free rows, and sets z to what the places make it. `None` if a pivot is too small.
    fn eliminate(&mut self, problem: &Problem<'_>, z: &mut [f64]) -> Option<()> {
        let Self { matrix, places, free, reduced, .. } = self;
        let n = z.len();
        for (row, z) in z.iter_mut().enumerate() {
            *z = match places[row] {
                Place::Lower => problem.lower().at(row),
                Place::Free => 0.0,
                Place::Upper => problem.upper().at(row),
            };
        }
        free.clear();
        free.extend((0..n).filter(|&row| places[row] == Place::Free));
        reduced.clear();
        for &row in &*free {
            let entries = &matrix[row * n..][..n];
            reduced.extend(free.iter().map(|&column| entries[column]));
            reduced.push(-problem.q()[row] - dot(entries, z));
        }
        let width = free.len() + 1;
        for (k, &row) in free.iter().enumerate() {
            let (own, later) = reduced[k * width..].split_at_mut(width);
            (own[k] / matrix[row * (n + 1)] >= LEAST_PIVOT).then_some(())?;
            for other in later.chunks_exact_mut(width) {
                let factor = other[k] / own[k];
                other[k..]
                    .iter_mut()
                    .zip(&own[k..])
                    .for_each(|(entry, own)| *entry -= factor * own);
                other[k] = factor;
            }
        }
        for (k, own) in reduced.chunks_exact(width).enumerate().rev() {
            let known: f64 = (k + 1..free.len()).map(|later| own[later] * z[free[later]]).sum();
            z[free[k]] = (own[width - 1] - known) / own[k];
        }
        Some(())
    }
}
