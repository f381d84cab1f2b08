//! Watches one method's progress for divergence and standstill.

use crate::report::Reason;

/// Far from normal matrices let the residual grow by many decades before it falls, so only growth
/// on the way to overflow counts as divergence.
const DIVERGENCE: f64 = 1e100;
/// A standstill this far above the start is a divergence too.
const GROWTH: f64 = 1e6;
/// Progress leaves at most this much of the least residual, so that noise does not count.
const PROGRESS: f64 = 0.999;

pub(super) struct Trend {
    /// The sweeps that the steps since the first residual have cost.
    pub work: f64,
    first: f64,
    best: f64,
    best_at: usize,
    seen: usize,
    patience: Option<usize>,
}

impl Trend {
    /// It stalls after `patience` observations without progress, or as many as the best one took.
    /// Without any, it never objects.
    pub fn new(first: f64, patience: Option<usize>) -> Self {
        Self { work: 0.0, first, best: first, best_at: 0, seen: 0, patience }
    }

    pub fn restart(&mut self, first: f64) {
        *self = Self::new(first, self.patience);
    }

    /// The first residual over the least.
    pub fn gain(&self) -> f64 {
        self.first / self.best
    }

    /// Counts an iteration whose residual is not known.
    pub fn skip(&mut self) {
        self.seen += 1;
    }

    pub fn observe(&mut self, weighted_residual: f64) -> Option<Reason> {
        let patience = self.patience?;
        self.seen += 1;
        if !weighted_residual.is_finite() || weighted_residual > DIVERGENCE * self.first {
            return Some(Reason::Diverged);
        }
        if weighted_residual < PROGRESS * self.best {
            (self.best, self.best_at) = (weighted_residual, self.seen);
        }
        let stalled = self.seen - self.best_at > patience.max(self.best_at);
        let has_grown = weighted_residual > GROWTH * self.first;
        stalled.then_some(if has_grown { Reason::Diverged } else { Reason::Stalled })
    }
}
