//! Warm-started projected SOR, written for this tridiagonal matrix alone.

use crate::put::Put;

pub struct HandLoop {
    rows: Vec<[f64; 3]>,
    /// The relaxation factor over the diagonal.
    gains: Vec<f64>,
    payoff: Vec<f64>,
    factor: f64,
}

impl HandLoop {
    pub fn new(put: &Put, factor: f64) -> Self {
        let rows: Vec<_> = (0..put.nodes).map(|node| put.row(node)).collect();
        let gains = rows.iter().map(|[_, diagonal, _]| factor / diagonal).collect();
        Self { rows, gains, payoff: put.payoff(), factor }
    }

    /// Steps from `later` into `value`, and returns the number of sweeps unless `limit` is too few.
    pub fn step(
        &self,
        later: &[f64],
        value: &mut Vec<f64>,
        tolerance: f64,
        limit: usize,
    ) -> Option<usize> {
        value.clear();
        value.extend(later.iter().chain(&[0.0]));
        let sweeps = (1..=limit).find(|_| self.sweep(later, value) <= tolerance);
        value.pop();
        sweeps
    }

    /// Returns the true residual of the new iterate, which ends in the boundary value.
    ///
    /// Each row waits for one product, sum and maximum of the row before it. The residual trails a
    /// row behind, and is computed during that wait.
    fn sweep(&self, later: &[f64], value: &mut [f64]) -> f64 {
        let n = later.len();
        let (rows, gains, payoff) = (&self.rows[..n], &self.gains[..n], &self.payoff[..n]);
        let value = &mut value[..=n];
        let (mut before, mut squares) = (0.0, 0.0);
        // Of the row before: its slack, its w without the last term, and that term's coefficient.
        let (mut slack, mut partial_w, mut coupling) = (0.0, 0.0, 0.0);
        for node in 0..n {
            let ([left, diagonal, right], gain) = (rows[node], gains[node]);
            let known =
                (1.0 - self.factor) * value[node] + gain * (later[node] - right * value[node + 1]);
            let relaxed = known - gain * left * before;
            let new = if relaxed > payoff[node] { relaxed } else { payoff[node] };
            squares += f64::min(slack, partial_w + coupling * new).powi(2);
            (slack, coupling) = (new - payoff[node], right);
            partial_w = left * before + diagonal * new - later[node];
            (value[node], before) = (new, new);
        }
        (squares + slack.min(partial_w).powi(2)).sqrt()
    }
}

/// The factor with the fewest sweeps over these steps, each given by its start and tolerance.
pub fn best_factor(put: &Put, steps: &[(Vec<f64>, f64)]) -> f64 {
    // The search is over log₂(2 − factor), as the best factor of a fine grid lies close to 2.
    let factor = |exponent: f64| 2.0 - exponent.exp2();
    let mut value = Vec::new();
    let mut sweeps = |exponent: f64, limit: usize| {
        let hand_loop = HandLoop::new(put, factor(exponent));
        steps.iter().try_fold(0, |sum, (later, tolerance)| {
            Some(sum + hand_loop.step(later, &mut value, *tolerance, limit - sum)?)
        })
    };
    let (mut best, mut fewest) = (-4.0, usize::MAX);
    for (spacing, reach) in [(1.0, 4), (0.25, 3), (0.0625, 3), (0.015625, 3)] {
        let centre = best;
        for offset in (0..=reach).flat_map(|distance| [distance, -distance]).skip(1) {
            let exponent = centre + spacing * f64::from(offset);
            if let Some(count) = sweeps(exponent, fewest) {
                (best, fewest) = (exponent, count);
            }
        }
    }
    factor(best)
}
