//! Algebraic multigrid for M-matrices whose near-null vectors are locally constant.
//!
//! Its results are checked afterwards, so a failure cannot give a wrong bound. The method is that
//! of Notay, "An aggregation-based algebraic multigrid method": double pairwise aggregation, with a
//! K-cycle and flexible conjugate gradients.

use crate::error::Result;
use crate::executor::Team;
use crate::iteration::multigrid::{self, Coarse, Coarsening, Galerkin, Level, Transfer};
use crate::problem::{add_scaled, dot};
use crate::sparse::{BlockCsr, Dimensions, transpose};

/// A row with Σⱼ |aᵢⱼ| < this · aᵢᵢ, over j ≠ i, is left to the smoother.
const DOMINATED: f64 = 0.2;
/// Row i may be paired with j if |aᵢⱼ| ≥ this · maxₖ |aᵢₖ|, over k ≠ i.
const STRONG: f64 = 0.25;
/// The restart length of the outer iteration.
const RESTART: usize = 10;
/// A coarse level is visited twice only if it has less than this share of the entries.
const CHEAP: f64 = 0.4;
/// The rows that are assembled at once.
const ROWS: usize = 256;

/// Iterates on Ax = b until `finished` accepts the residual, which it is shown after every step.
/// `row(i)` gives aᵢᵢ, and the other entries, which are not positive. `None` if A is too large.
pub(super) fn solve<Row: Iterator<Item = (usize, f64)>>(
    row: impl Fn(usize) -> (f64, Row) + Sync,
    right_side: Vec<f64>,
    finished: impl FnMut(&[f64]) -> bool,
) -> Option<Vec<f64>> {
    let (team, dimensions) =
        (&Team::alone(), Dimensions::scalar(right_side.len(), right_side.len()));
    let matrix = BlockCsr::from_rows(team, &mut [()], (dimensions, ROWS), |(), k, piece| {
        let (diagonal, others) = row(k);
        others.chain([(k, diagonal)]).for_each(|(column, value)| piece.push(column, value));
    })?;
    let mut finest = GaussSeidel { right_side, ..GaussSeidel::new(matrix) };
    let mut below = multigrid::build(team, &mut DoublePairwise, &mut finest).ok()??;
    conjugate_gradients(&mut finest, &mut below, finished);
    Some(finest.x)
}

/// Flexible conjugate gradients, with a K-cycle as the preconditioner. The right side becomes the
/// residual.
fn conjugate_gradients(
    level: &mut GaussSeidel,
    below: &mut [Coarse<Aggregates, GaussSeidel>],
    mut finished: impl FnMut(&[f64]) -> bool,
) {
    let mut x = vec![0.0; level.x.len()];
    let mut earlier: Vec<(Vec<f64>, Vec<f64>, f64)> = Vec::new();
    loop {
        k_cycle(level, below);
        let mut direction = level.x.clone();
        let mut image: Vec<_> =
            (0..x.len()).map(|row| level.matrix.row_times(row, &direction)).collect();
        for (old_direction, old_image, old_energy) in &earlier {
            let beta = dot(old_direction, &image) / old_energy;
            add_scaled(&mut direction, -beta, old_direction);
            add_scaled(&mut image, -beta, old_image);
        }
        let energy = dot(&direction, &image);
        let alpha = dot(&direction, &level.right_side) / energy;
        if !alpha.is_finite() {
            break;
        }
        add_scaled(&mut x, alpha, &direction);
        add_scaled(&mut level.right_side, -alpha, &image);
        if finished(&level.right_side) {
            break;
        }
        earlier.push((direction, image, energy));
        if earlier.len() == RESTART {
            earlier.clear();
        }
    }
    level.x = x;
}

fn k_cycle(level: &mut GaussSeidel, below: &mut [Coarse<Aggregates, GaussSeidel>]) {
    let couplings = |level: &GaussSeidel| (level.entries() - level.x.len()) as f64;
    let limit = CHEAP * couplings(level);
    multigrid::cycle(&Team::alone(), level, below, |coarse, rest| {
        let mut again = couplings(coarse) < limit;
        conjugate_gradients(coarse, rest, |_| !std::mem::take(&mut again));
    });
}

/// A level that is smoothed by one sweep in each direction.
struct GaussSeidel {
    matrix: BlockCsr<f64>,
    inverse_diagonal: Vec<f64>,
    right_side: Vec<f64>,
    x: Vec<f64>,
}

impl GaussSeidel {
    fn new(matrix: BlockCsr<f64>) -> Self {
        let n = matrix.rows();
        let inverse_diagonal = (0..n).map(|row| diagonal(&matrix, row).recip()).collect();
        Self { matrix, inverse_diagonal, right_side: vec![0.0; n], x: vec![0.0; n] }
    }

    fn residual(&self, row: usize) -> f64 {
        self.right_side[row] - self.matrix.row_times(row, &self.x)
    }

    fn relax(&mut self, rows: impl Iterator<Item = usize>) {
        rows.for_each(|row| self.x[row] += self.residual(row) * self.inverse_diagonal[row]);
    }
}

impl Level for GaussSeidel {
    /// The restriction computes the residual as it goes.
    fn presmooth(&mut self, _: &Team<'_>) {
        self.x.fill(0.0);
        self.relax(0..self.x.len());
    }

    fn postsmooth(&mut self, _: &Team<'_>) {
        self.relax((0..self.x.len()).rev());
    }

    fn solve(&mut self, team: &Team<'_>) {
        self.presmooth(team);
        self.postsmooth(team);
    }

    fn entries(&self) -> usize {
        self.matrix.entries()
    }
}

/// A piecewise constant interpolation: the aggregate of each row, if it has one.
struct Aggregates(Vec<Option<u32>>);

impl Aggregates {
    fn members(&self) -> impl Iterator<Item = (usize, usize)> {
        self.0.iter().enumerate().filter_map(|(row, aggregate)| Some((row, (*aggregate)? as usize)))
    }
}

impl Transfer<GaussSeidel> for Aggregates {
    fn restrict(&self, _: &Team<'_>, fine: &mut GaussSeidel, coarse: &mut GaussSeidel) {
        coarse.right_side.fill(0.0);
        self.members().for_each(|(row, it)| coarse.right_side[it] += fine.residual(row));
    }

    fn interpolate(&self, _: &Team<'_>, coarse: &mut GaussSeidel, fine: &mut GaussSeidel) {
        self.members().for_each(|(row, aggregate)| fine.x[row] += coarse.x[aggregate]);
    }
}

struct DoublePairwise;

impl Coarsening<GaussSeidel, Aggregates> for DoublePairwise {
    fn coarsen(
        &mut self,
        team: &Team<'_>,
        fine: &mut GaussSeidel,
    ) -> Result<Option<Coarse<Aggregates, GaussSeidel>>> {
        Ok(pair(team, &fine.matrix).and_then(|(pairs, paired)| {
            let (pairs_of_pairs, coarse) = pair(team, &paired)?;
            let aggregates = pairs.iter().map(|&pair| pairs_of_pairs[pair? as usize]).collect();
            Some(Coarse { transfer: Aggregates(aggregates), level: GaussSeidel::new(coarse) })
        }))
    }
}

/// Pairwise aggregation, which at least halves the number of rows, and its Galerkin product. `None`
/// if no pair is found.
fn pair(team: &Team<'_>, matrix: &BlockCsr<f64>) -> Option<(Vec<Option<u32>>, BlockCsr<f64>)> {
    let (mut pairs, mut count) = (vec![None; matrix.rows()], 0);
    let stronger = |a: (usize, f64), b: (usize, f64)| if b.1 > 1.001 * a.1 { b } else { a };
    for row in 0..matrix.rows() {
        let couplings = matrix.scalars(row).filter(|it| it.0 != row).map(|(j, value)| (j, -value));
        let sum: f64 = couplings.clone().map(|(_, value)| value).sum();
        if pairs[row].is_some() || sum < DOMINATED * diagonal(matrix, row) {
            continue;
        }
        let Some(strongest) = couplings.clone().reduce(stronger) else { continue };
        let free = couplings.filter(|&(column, _)| pairs[column].is_none()).reduce(stronger);
        match free.filter(|&(_, value)| value >= STRONG * strongest.1) {
            Some((partner, _)) => {
                (pairs[row], pairs[partner]) = (Some(count), Some(count));
                count += 1;
            }
            None => pairs[row] = pairs[strongest.0],
        }
    }
    (count > 0).then_some(())?;
    let dimensions = Dimensions::scalar(matrix.rows(), count as usize);
    let interpolation =
        &BlockCsr::from_rows(team, &mut [()], (dimensions, ROWS), |(), row, piece| {
            pairs[row].into_iter().for_each(|pair| piece.push(pair as usize, 1.0));
        })?;
    let restriction = &transpose(team, interpolation, |_, from, to| to[0] = from[0])?;
    let galerkin = Galerkin { restriction, matrix, interpolation, mask: |_| 1 };
    let workspaces = &mut galerkin.workspaces::<1, 1, 1>(team);
    Some((pairs, galerkin.build::<1, 1, 1>(team, workspaces, |_, _| {})?))
}

fn diagonal(matrix: &BlockCsr<f64>, row: usize) -> f64 {
    matrix.scalars(row).filter(|entry| entry.0 == row).map(|entry| entry.1).sum()
}
