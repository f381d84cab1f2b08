//! The extreme eigenvalues of a symmetric matrix, by the Lanczos recurrence.
//!
//! These are estimates, so no guarantee rests on them. Lost orthogonality only repeats eigenvalues
//! that have converged, which leaves the extreme ones alone and lets three vectors suffice.

use crate::problem::{Csr, add_scaled, dot};
use crate::scatter::scatter;

/// The change, relative to the greatest eigenvalue, below which both count as converged.
const TOLERANCE: f64 = 1e-10;
/// A least eigenvalue below this share of the greatest cannot be told from zero.
const SINGULAR: f64 = 1e-14;
/// The steps are limited to about this many visits to matrix entries.
const WORK: usize = 1_000_000_000;

/// The least and greatest eigenvalue, or `None` unless `m` is symmetric positive definite.
pub(crate) fn extreme_eigenvalues(m: &Csr) -> Option<(f64, f64)> {
    let n = m.size();
    if n == 0 {
        return Some((1.0, 1.0));
    }
    let diagonal = m.diagonal();
    if diagonal.iter().any(|&entry| entry <= 0.0) || !m.is_symmetric() {
        return None;
    }
    let unit = diagonal.into_iter().fold(0.0, f64::max);
    let last_step = (WORK / m.nnz()).clamp(200, 20_000);

    let mut current: Vec<f64> = (0..n).map(|row| scatter(0, row) - 0.5).collect();
    let mut length = dot(&current, &current).sqrt();
    let mut previous = vec![0.0; n];
    let mut recurrence = Tridiagonal::default();
    let mut known = (f64::INFINITY, 0.0);
    let mut next_look = 8;
    for step in 1..=last_step {
        current.iter_mut().for_each(|entry| *entry /= length);
        for (row, entry) in previous.iter_mut().enumerate() {
            *entry = m.row_times(row, &current) / unit - length * *entry;
        }
        let projection = dot(&previous, &current);
        add_scaled(&mut previous, -projection, &current);
        recurrence.0.push((if step == 1 { 0.0 } else { length }, projection));
        length = dot(&previous, &previous).sqrt();
        std::mem::swap(&mut previous, &mut current);
        if !length.is_finite() {
            return None;
        }

        let exhausted = length <= SINGULAR || step == last_step;
        if exhausted || step == next_look {
            let (least, greatest) = (recurrence.eigenvalue(0), recurrence.eigenvalue(step - 1));
            if least <= SINGULAR * greatest {
                return None;
            }
            let change = (known.0 - least).max(greatest - known.1);
            known = (least, greatest);
            if exhausted || change <= (TOLERANCE * greatest).min(0.1 * least) {
                break;
            }
            next_look += next_look / 2;
        }
    }
    Some((unit * known.0, unit * known.1))
}

/// A symmetric tridiagonal matrix: for each row, the entry left of the diagonal and the one on it.
#[derive(Default)]
struct Tridiagonal(Vec<(f64, f64)>);

impl Tridiagonal {
    /// The eigenvalue with `rank` others below it, by bisection.
    fn eigenvalue(&self, rank: usize) -> f64 {
        let sizes = self.0.iter().map(|(left, diagonal)| left.max(diagonal.abs()));
        let mut above = 3.0 * sizes.fold(0.0, f64::max);
        let mut below = -above;
        for _ in 0..64 {
            let middle = below.midpoint(above);
            *if self.count_below(middle) > rank { &mut above } else { &mut below } = middle;
        }
        above
    }

    /// As many eigenvalues lie below `shift` as the shifted matrix has negative pivots.
    fn count_below(&self, shift: f64) -> usize {
        let mut pivot = 1.0;
        let negative = |&&(left, diagonal): &&(f64, f64)| {
            pivot = diagonal - shift - left * left / pivot;
            pivot.is_sign_negative()
        };
        self.0.iter().filter(negative).count()
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    fn tridiagonal(n: usize, entries: [f64; 3]) -> Csr {
        let mut matrix = Csr::with_capacity(n, 3 * n);
        for row in 0..n {
            let columns = [row.wrapping_sub(1), row, row + 1];
            matrix.push_row(columns.into_iter().zip(entries).filter(|&(column, _)| column < n));
        }
        matrix
    }

    #[test]
    fn the_second_difference_matrix_has_its_known_spectrum() {
        for (n, scale) in [(1, 1.0), (2, 1e200), (7, 1e-200), (1000, 1.0)] {
            let matrix = tridiagonal(n, [-scale, 2.0 * scale, -scale]);
            let (least, greatest) = extreme_eigenvalues(&matrix).unwrap();
            let spread = 2.0 * (std::f64::consts::PI / (n + 1) as f64).cos();
            assert!((least / scale - (2.0 - spread)).abs() < 1e-9, "{n}: {least}");
            assert!((greatest / scale - (2.0 + spread)).abs() < 1e-9, "{n}: {greatest}");
        }
    }

    #[test]
    fn other_matrices_are_refused() {
        let unsymmetric = tridiagonal(9, [-1.0, 4.0, -2.0]);
        let indefinite = tridiagonal(500, [-1.0, 1.99, -1.0]);
        let singular = tridiagonal(2, [1.0; 3]);
        for matrix in [unsymmetric, indefinite, singular] {
            assert_eq!(extreme_eigenvalues(&matrix), None);
        }
    }
}
