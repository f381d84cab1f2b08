//! Sparse factorisation by faer. It is sequential, so its bits do not depend on the threads.

mod cholesky;
mod lu;
mod pattern;

use crate::error::Result;
use crate::problem::Csr;
use cholesky::Cholesky;
use lu::Lu;
use pattern::Pattern;

/// Factors of matrices that share one pattern: Cholesky's where they exist, and LU otherwise.
pub(crate) struct Factorisation {
    pattern: Pattern,
    /// What is left of the memory limit for `lu`.
    lu_limit: u64,
    /// There if the analysed matrix was symmetric. It is kept when a matrix needs LU, so that the
    /// factors of a matrix do not depend on those before it.
    cholesky: Option<Cholesky>,
    lu: Option<Lu>,
    is_definite: bool,
}

impl Factorisation {
    /// Orders a matrix with a stored diagonal, unless its factors would exceed `memory_limit`
    /// bytes.
    pub fn analyse(matrix: &Csr, memory_limit: u64) -> Result<Self> {
        let pattern = Pattern::of(matrix);
        let (cholesky, lu) = if is_symmetric(matrix) {
            (Some(Cholesky::analyse(&pattern, memory_limit)?), None)
        } else {
            (None, Some(Lu::analyse(&pattern, memory_limit)?))
        };
        let lu_limit = memory_limit - cholesky.as_ref().map_or(0, |factors| factors.bytes);
        Ok(Self { pattern, lu_limit, is_definite: cholesky.is_some(), cholesky, lu })
    }

    /// Factorises a matrix with the analysed pattern. False if it is singular or not finite, or if
    /// it turns out to need LU factors, and they do not fit.
    pub fn factorise(&mut self, matrix: &Csr) -> bool {
        self.factorise_definite(matrix) || self.factorise_general(matrix)
    }

    /// Replaces `rhs` by the solution. The last factorisation must have succeeded.
    pub fn solve_in_place(&mut self, rhs: &mut [f64]) {
        match (&mut self.cholesky, &mut self.lu) {
            (Some(factors), _) if self.is_definite => factors.solve_in_place(rhs),
            (_, Some(factors)) => factors.solve_in_place(rhs),
            (_, None) => rhs.fill(f64::NAN),
        }
    }

    /// An estimate of the operations in one factorisation of the analysed matrix.
    pub fn flops(&self) -> f64 {
        let cholesky = self.cholesky.as_ref().map(|factors| factors.flops);
        cholesky.or(self.lu.as_ref().map(|factors| factors.flops)).unwrap_or_default()
    }

    /// Like [`Self::factorise`], but false unless the matrix is symmetric and positive definite.
    pub fn factorise_definite(&mut self, matrix: &Csr) -> bool {
        self.is_definite = self.cholesky.as_mut().is_some_and(|factors| {
            is_symmetric(matrix) && factors.factorise(self.pattern.with_values(matrix))
        });
        self.is_definite
    }

    fn factorise_general(&mut self, matrix: &Csr) -> bool {
        if self.lu.is_none() {
            self.lu = Lu::analyse(&self.pattern, self.lu_limit).ok();
        }
        let Some(factors) = &mut self.lu else { return false };
        matrix.check_finite().is_ok() && factors.factorise(self.pattern.with_values(matrix))
    }
}

/// Whether both the pattern and the values are symmetric.
fn is_symmetric(matrix: &Csr) -> bool {
    // Rows are visited in order, so the mirror of each entry is the next one in its column's row.
    let mut next = matrix.offsets.clone();
    (0..matrix.size()).all(|row| {
        matrix.row(row).all(|(column, value)| {
            let mirror = next[column];
            next[column] += 1;
            mirror < matrix.offsets[column + 1]
                && matrix.columns[mirror] as usize == row
                && matrix.values[mirror] == value
        })
    })
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::error::Error;

    /// A band matrix. A wide band makes faer choose its supernodal algorithms.
    fn band(n: usize, width: usize, [below, diagonal, above]: [f64; 3]) -> Csr {
        let mut matrix = Csr::with_capacity(n, 0);
        for row in 0..n {
            let columns = row.saturating_sub(width)..n.min(row + width + 1);
            matrix.push_row(columns.map(|column| {
                (column, [below, diagonal, above][(column.cmp(&row) as isize + 1) as usize])
            }));
        }
        matrix
    }

    #[test]
    fn solves_definite_indefinite_and_nonsymmetric_systems() {
        for (n, width) in [(0, 1), (2, 1), (30, 1), (300, 200)] {
            for values in [[-1.0, 500.0, -1.0], [1.0, -0.3, 1.0], [-1.0, 500.0, 2.0]] {
                let matrix = band(n, width, values);
                let mut factors = Factorisation::analyse(&matrix, u64::MAX).unwrap();
                assert!(factors.factorise(&matrix));
                let mut x: Vec<f64> = (0..n).map(|row| row as f64).collect();
                factors.solve_in_place(&mut x);
                assert!((0..n).all(|row| (matrix.row_times(row, &x) - row as f64).abs() < 1e-7));
            }
        }
    }

    #[test]
    fn reports_a_singular_matrix_and_carries_on() {
        for n in [3, 300] {
            let (singular, regular) = (band(n, n, [1.0; 3]), band(n, n, [1.0, 2.0, 1.0]));
            let mut factors = Factorisation::analyse(&singular, u64::MAX).unwrap();
            assert!(!factors.factorise(&singular));
            assert!(factors.factorise(&regular));
        }
    }

    #[test]
    fn declines_above_the_memory_limit() {
        for above in [-1.0, -2.0] {
            let refused = Factorisation::analyse(&band(100, 5, [-1.0, 20.0, above]), 1000);
            assert!(matches!(refused, Err(Error::MemoryLimit { limit: 1000, .. })));
        }
    }
}
