//! An approximate solver for M-matrices whose smooth vectors are locally constant.
//!
//! It only proposes positive vectors, which are checked afterwards, so it may fail but not mislead.
//! The method is that of Notay, "An aggregation-based algebraic multigrid method": rows are paired
//! twice to give a coarser level, and each level is visited through a short Krylov iteration.

use crate::problem::Csr;
use crate::problem::{add_scaled, dot};

/// A row whose couplings add up to less than this share of its diagonal needs no coarse level.
const DOMINATED: f64 = 0.2;
/// A partner's coupling is at least this share of the strongest.
const STRONG: f64 = 0.25;
/// The directions that the outer iteration keeps before it starts afresh.
const RESTART: usize = 10;

/// The matrix `diagonal − couplings`, where the couplings are nonnegative.
pub(super) struct ZMatrix {
    pub diagonal: Vec<f64>,
    pub couplings: Csr,
}

/// For each row the coarse row that it is part of, if any.
type Groups = Vec<Option<u32>>;

impl ZMatrix {
    fn size(&self) -> usize {
        self.diagonal.len()
    }

    fn row_times(&self, row: usize, x: &[f64]) -> f64 {
        self.diagonal[row] * x[row] - self.couplings.row_times(row, x)
    }

    fn relax(&self, rows: impl Iterator<Item = usize>, rhs: &[f64], x: &mut [f64]) {
        for row in rows {
            x[row] = (rhs[row] + self.couplings.row_times(row, x)) * self.diagonal[row].recip();
        }
    }

    /// Merges strongly coupled rows, which at least halves their number.
    fn pair(&self) -> (Groups, Self) {
        let mut groups: Groups = vec![None; self.size()];
        let mut count = 0;
        let stronger = |a: (usize, f64), b: (usize, f64)| if b.1 > 1.001 * a.1 { b } else { a };
        for row in 0..self.size() {
            let couplings = self.couplings.row(row);
            let sum: f64 = couplings.clone().map(|(_, value)| value).sum();
            if groups[row].is_some() || sum < DOMINATED * self.diagonal[row] {
                continue;
            }
            let Some(strongest) = couplings.clone().reduce(stronger) else { continue };
            let free = couplings.filter(|&(column, _)| groups[column].is_none()).reduce(stronger);
            match free.filter(|&(_, value)| value >= STRONG * strongest.1) {
                Some((partner, _)) => {
                    (groups[row], groups[partner]) = (Some(count), Some(count));
                    count += 1;
                }
                None => groups[row] = groups[strongest.0],
            }
        }
        let coarse = self.merged(&groups, count as usize);
        (groups, coarse)
    }

    /// The matrix with the rows and the columns of each group added up.
    fn merged(&self, groups: &Groups, count: usize) -> Self {
        let mut members: Vec<_> = (0..self.size()).filter_map(|i| Some((groups[i]?, i))).collect();
        members.sort_unstable();
        let mut diagonal = vec![0.0; count];
        let mut couplings = Csr::with_capacity(count, self.couplings.nnz());
        let mut entries = Vec::new();
        for (sum, members) in diagonal.iter_mut().zip(members.chunk_by(|a, b| a.0 == b.0)) {
            for &(group, row) in members {
                *sum += self.diagonal[row];
                for (column, value) in self.couplings.row(row) {
                    match groups[column] {
                        Some(other) if other == group => *sum -= value,
                        Some(other) => entries.push((other, value)),
                        None => {}
                    }
                }
            }
            couplings.push_unsorted_row(&mut entries);
        }
        Self { diagonal, couplings }
    }
}

pub(super) struct Hierarchy {
    matrix: ZMatrix,
    coarser: Option<(Groups, Box<Hierarchy>)>,
}

impl Hierarchy {
    pub fn new(matrix: ZMatrix) -> Self {
        let (pairs, paired) = matrix.pair();
        let (pairs_of_pairs, coarse) = paired.pair();
        drop(paired);
        let coarser = (coarse.size() > 0).then(|| {
            let groups = pairs.iter().map(|&pair| pairs_of_pairs[pair? as usize]).collect();
            (groups, Box::new(Self::new(coarse)))
        });
        Self { matrix, coarser }
    }

    /// Iterates until `finished` accepts the residual, which it is shown after every step.
    pub fn solve(
        &self,
        mut residual: Vec<f64>,
        mut finished: impl FnMut(&[f64]) -> bool,
    ) -> Vec<f64> {
        let n = self.matrix.size();
        let mut x = vec![0.0; n];
        let mut earlier: Vec<(Vec<f64>, Vec<f64>, f64)> = Vec::new();
        loop {
            let mut direction = self.cycle(&residual);
            let mut image: Vec<_> =
                (0..n).map(|row| self.matrix.row_times(row, &direction)).collect();
            for (old_direction, old_image, old_energy) in &earlier {
                let overlap = dot(old_direction, &image) / old_energy;
                add_scaled(&mut direction, -overlap, old_direction);
                add_scaled(&mut image, -overlap, old_image);
            }
            let energy = dot(&direction, &image);
            let length = dot(&direction, &residual) / energy;
            if !length.is_finite() {
                return x;
            }
            add_scaled(&mut x, length, &direction);
            add_scaled(&mut residual, -length, &image);
            if finished(&residual) {
                return x;
            }
            earlier.push((direction, image, energy));
            if earlier.len() == RESTART {
                earlier.clear();
            }
        }
    }

    fn cycle(&self, rhs: &[f64]) -> Vec<f64> {
        let rows = 0..self.matrix.size();
        let mut x = vec![0.0; rows.len()];
        self.matrix.relax(rows.clone(), rhs, &mut x);
        if let Some((groups, coarse)) = &self.coarser {
            let members = || rows.clone().filter_map(|row| Some((row, groups[row]? as usize)));
            let mut residual = vec![0.0; coarse.matrix.size()];
            for (row, group) in members() {
                residual[group] += rhs[row] - self.matrix.row_times(row, &x);
            }
            // A second visit is affordable only if the coarse level is much cheaper.
            let mut again = 5 * coarse.matrix.couplings.nnz() < 2 * self.matrix.couplings.nnz();
            let correction = coarse.solve(residual, |_| !std::mem::take(&mut again));
            members().for_each(|(row, group)| x[row] += correction[group]);
        }
        self.matrix.relax(rows.rev(), rhs, &mut x);
        x
    }
}
