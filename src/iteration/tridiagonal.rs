//! Projected elimination for tridiagonal matrices, as one-dimensional problems have them.
//!
//! Eliminating from one end and projecting while substituting back is exact if the rows at a bound
//! all lie at the end where the substitution begins (Brennan and Schwartz, *The valuation of
//! American put options*). Where that fails, policy iteration takes over: fix the rows that are at
//! a bound, solve for the others, and repeat.

use super::best::Best;
use super::monitor::Trend;
use super::{Context, Outcome};
use crate::kernel::elimination::{self, Elimination};
use crate::kernel::in_order;
use crate::layout::Layout;
use crate::memory::Vector;
use crate::simd::flushing_subnormals;
use crate::solver::Reason;

pub(super) struct Tridiagonal {
    /// The subdiagonal, diagonal and superdiagonal entry of each row.
    bands: Vec<[f64; 3]>,
    elimination: Elimination,
    /// Whether the elimination has no fixed row, and so serves the next problem too.
    is_free: bool,
}

impl Tridiagonal {
    /// `None` unless the matrix is tridiagonal and elimination meets only positive pivots.
    pub fn new(layout: &Layout) -> Option<Self> {
        let band = |row: usize| {
            let (mut band, mut inside) = ([0.0; 3], true);
            layout.for_each_in_row(row, |column, value| {
                match band.get_mut((column + 1).wrapping_sub(row)) {
                    Some(entry) => *entry = value,
                    None => inside = false,
                }
            });
            inside.then_some(band)
        };
        let bands = (0..layout.size()).map(band).collect::<Option<_>>()?;
        let [inverse_pivots, behind, ahead] = [layout.slices(); 3].map(Vector::zeros);
        let elimination = Elimination { forward: false, inverse_pivots, behind, ahead };
        let mut method = Self { bands, elimination, is_free: false };
        method.eliminate(false, |_| false);
        let inverses = &method.elimination.inverse_pivots.as_flattened()[..layout.size()];
        inverses.iter().all(|&inverse| inverse > 0.0 && inverse.is_finite()).then_some(method)
    }

    /// Runs until it ends, or has taken `budget` steps. The problem must be linear.
    pub fn run(
        &mut self,
        context: &mut Context<'_, '_, '_>,
        best: &mut Best,
        budget: usize,
    ) -> Outcome {
        let system = context.system;
        let mut trend = Trend::new(context.iterate.residual, system.size() + 8);
        for step in 0..budget {
            let (z, w) = (context.iterate.z.as_flattened(), context.iterate.w.as_flattened_mut());
            let latest = self.elimination.forward;
            // A warm start tries the direction that served last.
            let forward = if step == 0 { latest && context.start.is_some() } else { !latest };
            if step >= 2 {
                self.eliminate(forward, |row| {
                    let diagonal = system.layout.diagonal(row);
                    let jacobi = z[row] - w[row] / diagonal;
                    let bound = system.clamp(row, jacobi);
                    if bound != jacobi {
                        w[row] = diagonal * (z[row] - bound);
                    }
                    bound != jacobi
                });
            } else if forward != latest || !self.is_free {
                self.eliminate(forward, |_| false);
            }
            let iterate = &mut *context.iterate;
            flushing_subnormals(|| {
                elimination::solve(system, &self.elimination, &mut iterate.w, &mut iterate.z)
            });
            if let Some(status) =
                context.conclude_iteration(best).or_else(|| trend.verdict(context.iterate.residual))
            {
                return status.into();
            }
        }
        Outcome::GaveUp(Reason::Slow)
    }

    /// A row that is `fixed` keeps only its diagonal, and is given the w that takes it to its bound.
    fn eliminate(&mut self, forward: bool, mut fixed: impl FnMut(usize) -> bool) {
        let Elimination { inverse_pivots, behind, ahead, .. } = &mut self.elimination;
        let [inverses, behind, ahead] =
            [inverse_pivots, behind, ahead].map(|vector| vector.as_flattened_mut());
        let (mut passed, mut is_free) = (0.0, true);
        for row in in_order(0..self.bands.len(), forward) {
            let ([sub, diagonal, sup], fixed) = (self.bands[row], fixed(row));
            let (back, front) = if fixed {
                (0.0, 0.0)
            } else if forward {
                (sub, sup)
            } else {
                (sup, sub)
            };
            inverses[row] = 1.0 / (diagonal + back * passed);
            passed = -front * inverses[row];
            (behind[row], ahead[row], is_free) = (-back * inverses[row], passed, is_free && !fixed);
        }
        (self.elimination.forward, self.is_free) = (forward, is_free);
    }
}
