//! The linear systems (A + D) δ = b, with D diagonal, that all the Newton steps solve.

use crate::direct::Factorisation;
use crate::error::Result;
use crate::problem::Csr;

/// An entry of D that holds its row's δ at zero.
pub(in crate::direct) const PINNED: f64 = f64::INFINITY;

/// Asymmetry up to this size is put down to rounding in the assembly of A.
const NEGLIGIBLE_ASYMMETRY: f64 = 1e-12;

pub(in crate::direct) struct System {
    /// A with a stored diagonal, and made symmetric if it nearly is.
    base: Csr,
    is_symmetric: bool,
    /// T(A + D)T, where T keeps the entries moderate however large D is.
    shifted: Csr,
    /// The diagonal of T.
    weights: Vec<f64>,
    factors: Factorisation,
}

impl System {
    /// Takes an equilibrated matrix.
    pub fn new(earlier: Option<Self>, matrix: &Csr, memory_limit: u64) -> Result<Self> {
        let n = matrix.size();
        let is_symmetric = (0..n).all(|row| {
            let mut entries = matrix.row(row);
            entries.all(|(column, a)| (a - matrix.get(column, row)).abs() <= NEGLIGIBLE_ASYMMETRY)
        });
        let transpose = is_symmetric.then(|| matrix.transpose());
        let parts: Vec<&Csr> = std::iter::once(matrix).chain(&transpose).collect();
        let share = 1.0 / parts.len() as f64;

        let mut base = Csr::with_capacity(n, matrix.nnz() + n);
        let mut entries = Vec::new();
        for row in 0..n {
            let stored = parts.iter().flat_map(|part| part.row(row));
            entries.extend(stored.map(|(column, a)| (column as u32, share * a)));
            entries.push((row as u32, 0.0));
            base.push_unsorted_row(&mut entries);
        }
        let serves = |it: &Self| {
            it.is_symmetric == is_symmetric
                && it.base.offsets == base.offsets
                && it.base.columns == base.columns
        };
        let factors = match earlier.filter(serves) {
            Some(earlier) => earlier.factors,
            None => Factorisation::analyse(&base, memory_limit)?,
        };
        Ok(Self { shifted: base.clone(), base, is_symmetric, weights: Vec::new(), factors })
    }

    pub fn flops(&self) -> f64 {
        self.factors.flops()
    }

    /// Factorises A + D, with a small `regularisation` added to D in case that is singular.
    pub fn factorise(&mut self, diagonal: &[f64], regularisation: f64) -> Option<()> {
        self.weights = diagonal.iter().map(|d| (1.0 + d.abs()).sqrt().recip()).collect();
        // Rounding can leave a semidefinite matrix slightly indefinite, which is no reason for LU.
        let raises: &[f64] = if self.is_symmetric { &[1.0, 1e2, 1e4] } else { &[] };
        let is_definite = raises.iter().any(|raise| {
            self.assemble(diagonal, raise * regularisation);
            self.factors.factorise_definite(&self.shifted)
        });
        let is_regular = is_definite
            || [1.0, 1e4].iter().any(|raise| {
                self.assemble(diagonal, raise * regularisation);
                self.factors.factorise(&self.shifted)
            });
        is_regular.then_some(())
    }

    /// δ for this b, if it is finite.
    pub fn solve(&mut self, mut b: Vec<f64>) -> Option<Vec<f64>> {
        let weigh = |b: &mut [f64]| b.iter_mut().zip(&self.weights).for_each(|(b, t)| *b *= t);
        weigh(&mut b);
        self.factors.solve_in_place(&mut b);
        weigh(&mut b);
        b.iter().all(|value| value.is_finite()).then_some(b)
    }

    fn assemble(&mut self, diagonal: &[f64], regularisation: f64) {
        for (row, &shift) in diagonal.iter().enumerate() {
            for (entry, (column, a)) in self.base.span(row).zip(self.base.row(row)) {
                let weight = self.weights[row] * self.weights[column];
                self.shifted.values[entry] = match (column == row, shift == PINNED) {
                    (false, _) => a * weight,
                    (true, false) => (a + shift + regularisation) * weight,
                    (true, true) => 1.0,
                };
            }
        }
    }
}
