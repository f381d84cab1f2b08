//! The Black–Scholes equation for an American put, in implicit steps on a uniform grid of prices.

use multisplit::{Matrix, Problem, Report, Settings, Solver, Update};

pub const STRIKE: f64 = 100.0;
pub const RATE: f64 = 0.05;
pub const VOLATILITY: f64 = 0.2;
pub const YEARS: f64 = 1.0;
/// The put is taken to be worthless at this price.
const HIGHEST_PRICE: f64 = 4.0 * STRIKE;

/// Each step back from expiry solves z ≥ payoff, A z ≥ the later value, with one of them equal.
pub struct Put {
    pub nodes: usize,
    pub steps: usize,
}

impl Put {
    pub fn price(&self, node: usize) -> f64 {
        HIGHEST_PRICE * node as f64 / self.nodes as f64
    }

    pub fn payoff(&self) -> Vec<f64> {
        (0..self.nodes).map(|node| (STRIKE - self.price(node)).max(0.0)).collect()
    }

    /// The entries of A to the left of, on, and to the right of the diagonal.
    pub fn row(&self, node: usize) -> [f64; 3] {
        let step = YEARS / self.steps as f64;
        let drift = step * RATE * node as f64 / 2.0;
        // Near a price of zero, a little more diffusion keeps A an M-matrix.
        let diffusion = (step * (VOLATILITY * node as f64).powi(2) / 2.0).max(drift);
        [drift - diffusion, 1.0 + 2.0 * diffusion + step * RATE, -drift - diffusion]
    }

    /// The value today at each node. `observe` sees the value and the report after each step.
    pub fn value(&self, mut observe: impl FnMut(&[f64], &Report)) -> multisplit::Result<Vec<f64>> {
        let (mut offsets, mut columns, mut entries) = (vec![0], Vec::new(), Vec::new());
        for node in 0..self.nodes {
            let row = self.row(node);
            for column in node.saturating_sub(1)..self.nodes.min(node + 2) {
                columns.push(column);
                entries.push(row[column + 1 - node]);
            }
            offsets.push(entries.len());
        }
        let matrix = Matrix::csr(self.nodes, &offsets, &columns, &entries);
        let (mut value, mut q) = (self.payoff(), vec![0.0; self.nodes]);
        let mut solver =
            Solver::new(&Problem::new(matrix, &q).with_lower(&value), &Settings::new())?;

        for _ in 0..self.steps {
            q.iter_mut().zip(&value).for_each(|(q, later)| *q = -later);
            solver.update(Update::new().q(&q))?;
            let report = solver.solve_into(&mut value)?;
            observe(&value, &report);
        }
        Ok(value)
    }
}
