//! Projected elimination for tridiagonal matrices, as one-dimensional problems have them.
//!
//! Eliminating from one end and projecting while substituting back is exact if the rows at a bound
//! all lie at the end where the substitution begins (Brennan and Schwartz, *The valuation of
//! American put options*). Where that fails, policy iteration takes over: fix the rows that are at
//! a bound, solve for the others, and repeat.

use super::best::Best;
use super::monitor::Trend;
use super::{Context, Outcome};
use crate::kernel::{System, pieces};
use crate::layout::Layout;
use crate::problem::clamp;
use crate::simd::flushing_subnormals;
use crate::solver::Reason;

/// One row of an elimination.
#[derive(Clone, Copy, Default)]
struct Row {
    /// The entry that the elimination has passed, over the pivot of that row.
    behind: f64,
    inverse_pivot: f64,
    /// The entry that it has yet to pass, over the pivot of this row.
    ahead: f64,
}

pub(super) struct Tridiagonal {
    /// The subdiagonal, diagonal and superdiagonal entry of each row.
    bands: Vec<[f64; 3]>,
    /// The eliminations from the last row and from the first, with no row fixed.
    free: [Vec<Row>; 2],
    /// The elimination of a policy step.
    policy: Vec<Row>,
    reduced: Vec<f64>,
    /// The direction that solved the previous problem.
    forward: bool,
}

impl Tridiagonal {
    /// `None` unless the matrix is tridiagonal and elimination meets only positive pivots.
    pub fn new(layout: &Layout) -> Option<Self> {
        let n = layout.size();
        let mut bands = Vec::new();
        for row in 0..n {
            let (mut band, mut inside) = ([0.0; 3], true);
            layout.for_each_in_row(row, |column, value| {
                match band.get_mut((column + 1).wrapping_sub(row)) {
                    Some(entry) => *entry = value,
                    None => inside = false,
                }
            });
            bands.push(inside.then_some(band)?);
        }
        let mut free = [vec![Row::default(); n], vec![Row::default(); n]];
        for (direction, rows) in free.iter_mut().enumerate() {
            eliminate(&bands, direction == 1, |_| false, rows);
        }
        let sound = free
            .iter()
            .flatten()
            .all(|row| row.inverse_pivot > 0.0 && row.inverse_pivot.is_finite());
        sound.then(|| Self {
            bands,
            free,
            policy: Vec::with_capacity(n),
            reduced: vec![0.0; n],
            forward: false,
        })
    }

    pub fn forget(&mut self) {
        self.forward = false;
    }

    /// Runs until it ends, or has taken `budget` steps. The problem must be linear.
    pub fn run(
        &mut self,
        context: &mut Context<'_, '_, '_>,
        best: &mut Best,
        budget: usize,
    ) -> Outcome {
        let mut trend = Trend::new(context.iterate.residual, context.system.size() + 8);
        for step in 0..budget {
            let (system, z, w) = (
                context.system,
                context.iterate.z.as_flattened_mut(),
                context.iterate.w.as_flattened(),
            );
            self.forward ^= step > 0;
            let rows = if step < 2 {
                &self.free[usize::from(self.forward)]
            } else {
                let fixed = |row: usize| {
                    let jacobi = z[row] - w[row] / self.bands[row][1];
                    system.clamp(row, jacobi) != jacobi
                };
                self.policy.resize(self.bands.len(), Row::default());
                eliminate(&self.bands, self.forward, fixed, &mut self.policy);
                &self.policy
            };
            flushing_subnormals(|| solve(system, rows, self.forward, w, &mut self.reduced, z));
            if let Some(status) =
                context.conclude_iteration(best).or_else(|| trend.verdict(context.iterate.residual))
            {
                return status.into();
            }
        }
        Outcome::GaveUp(Reason::Slow)
    }
}

/// A row that is `fixed` keeps only its diagonal, so it takes a Jacobi step, onto its bound.
fn eliminate(bands: &[[f64; 3]], forward: bool, fixed: impl Fn(usize) -> bool, rows: &mut [Row]) {
    let mut passed = Row::default();
    for row in pieces(&(0..bands.len()), 1, forward).map(|row| row.start) {
        let [sub, diagonal, sup] = if fixed(row) { [0.0, bands[row][1], 0.0] } else { bands[row] };
        let (behind, ahead) = if forward { (sub, sup) } else { (sup, sub) };
        let inverse_pivot = 1.0 / (diagonal - behind * passed.ahead);
        passed =
            Row { behind: behind * inverse_pivot, inverse_pivot, ahead: ahead * inverse_pivot };
        rows[row] = passed;
    }
}

/// Adds to z the projected solution δ of Aδ = −w.
fn solve(
    system: &System,
    rows: &[Row],
    forward: bool,
    w: &[f64],
    reduced: &mut [f64],
    z: &mut [f64],
) {
    let order = |forward| pieces(&(0..rows.len()), 1, forward).map(|row| row.start);
    let mut passed = 0.0;
    for row in order(forward) {
        passed = -w[row] * rows[row].inverse_pivot - rows[row].behind * passed;
        reduced[row] = passed;
    }
    let mut change = 0.0;
    for row in order(!forward) {
        let (lower, upper, old) = (system.lower.at(row), system.upper.at(row), z[row]);
        let free = reduced[row] - rows[row].ahead * change;
        change = clamp(free, lower - old, upper - old);
        z[row] = clamp(old + free, lower, upper);
    }
}
