//! The direct solver on the coarsest level.

use super::null_space::NullSpace;
use crate::direct::{Frontal, Pivots};
use crate::executor::Team;
use crate::problem::Csr;
use crate::sparse::{BlockCsr, Entry, SparseRows};

/// The shifts σ that are tried in turn until SAS + σI is positive definite. A body held only by
/// contact is singular, and the first σ is about the rounding error of the finest matrix.
const SHIFTS: [f64; 4] = [1e-10, 1e-8, 1e-5, 1e-2];

#[derive(Default)]
pub(super) struct CoarseSolver {
    factors: Option<Frontal>,
    /// S = diag(aᵢᵢ)^(−1/2), with zero for an unknown that is masked out or linearly dependent.
    /// Empty if there are no factors.
    scales: Vec<f64>,
    /// Whether those are for the current matrix.
    pub is_current: bool,
    /// That of A, if it is to be left out of the solves.
    null_space: Option<NullSpace>,
}

impl CoarseSolver {
    /// One that does not move along a null vector unless a load drives it.
    pub fn without_drift() -> Self {
        Self { null_space: Some(NullSpace::default()), ..Self::default() }
    }

    /// `inverses` are those of the diagonal blocks, which are zero for the unknowns to leave out.
    pub fn factorise<T: Entry>(&mut self, team: &Team<'_>, blocks: &BlockCsr<T>, inverses: &[f64]) {
        let width = blocks.dimensions().area.isqrt();
        let n = blocks.rows() * width;
        let mut matrix = Csr::with_capacity(n, blocks.entries());
        let mut entries = Vec::new();
        for (node, k) in (0..n).map(|row| (row / width, row % width)) {
            let row = blocks.row(node);
            let blocks = row.columns.iter().zip(row.values.chunks(width * width));
            entries.extend(blocks.flat_map(|(&other, block)| {
                (0..width).map(move |column| {
                    (
                        (other as usize * width + column) as u32,
                        T::UNIT * block[column * width + k].raw(),
                    )
                })
            }));
            matrix.push_unsorted_row(&mut entries);
        }
        let is_kept = |row: usize| inverses[row * width + row % width] > 0.0;
        self.scales = (0..n)
            .map(|row| if is_kept(row) { matrix.get(row, row).sqrt().recip() } else { 0.0 })
            .collect();
        let mut matrix = symmetric_part(&matrix, &self.scales);
        if self.factors.is_none() {
            self.factors = Frontal::analyse(team, &matrix, true, u64::MAX).ok().flatten();
        }
        let is_definite = SHIFTS.into_iter().any(|shift| {
            for row in 0..n {
                let span = matrix.span(row);
                let position =
                    matrix.columns[span.clone()].partition_point(|&column| (column as usize) < row);
                matrix.values[span.start + position] = 1.0 + shift;
            }
            self.factors
                .as_mut()
                .is_some_and(|factors| factors.factorise(team, &matrix.values, Pivots::Positive))
        });
        if !is_definite {
            self.scales.clear();
        }
        if self.null_space.is_some() {
            self.null_space = Some(NullSpace::find(self.scales.len(), |x| self.substitute(x)));
        }
        self.is_current = true;
    }

    /// Returns false if there are no factors.
    pub fn solve(&mut self, right_side: &[f64], x: &mut [f64]) -> bool {
        if self.scales.is_empty() {
            return false;
        }
        x.copy_from_slice(right_side);
        if let Some(null_space) = &mut self.null_space {
            null_space.check(x);
            null_space.remove_from(x);
        }
        self.substitute(x);
        self.null_space.iter().for_each(|null_space| null_space.remove_from(x));
        true
    }

    /// x ← S (SAS + σI)⁻¹ Sx.
    fn substitute(&mut self, x: &mut [f64]) {
        let scale =
            |x: &mut [f64]| x.iter_mut().zip(&self.scales).for_each(|(x, scale)| *x *= scale);
        if let Some(factors) = self.factors.as_mut().filter(|_| !self.scales.is_empty()) {
            scale(x);
            factors.solve_in_place(&Team::alone(), x);
            scale(x);
        }
    }
}

/// S (A + Aᵀ) S / 2. An entry that is zero but for rounding may have been dropped on one side.
fn symmetric_part(matrix: &Csr, scales: &[f64]) -> Csr {
    let transpose = matrix.transpose();
    let mut symmetric = Csr::with_capacity(matrix.size(), matrix.nnz());
    let mut entries = Vec::new();
    let has_symmetric_pattern = transpose.columns == matrix.columns;
    for row in 0..matrix.size() {
        let half = |(column, value): (usize, f64)| {
            (column as u32, value * (scales[row] * scales[column]) / 2.0)
        };
        if has_symmetric_pattern {
            let sums = matrix
                .row(row)
                .zip(transpose.row(row))
                .map(|(own, mirror)| (own.0, own.1 + mirror.1));
            entries.extend(sums.map(half));
        } else {
            entries.extend(matrix.row(row).chain(transpose.row(row)).map(half));
        }
        symmetric.push_unsorted_row(&mut entries);
    }
    symmetric
}
