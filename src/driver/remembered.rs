//! The method that a warm start goes straight to, and when the cheaper ones are tried again.

use crate::iteration::policy;
use crate::operator::Operator;

#[derive(Clone, Copy)]
pub(super) struct RememberedMethod {
    pub rung: usize,
    solves_left: usize,
    interval: usize,
    dominance: f64,
}

impl RememberedMethod {
    /// After a solve that climbed to this rung from the bottom.
    pub fn after_climb(earlier: Option<Self>, rung: usize, operator: &Operator) -> Self {
        let [least, most] =
            [policy::FEWEST_SOLVES_BETWEEN_TRIES, policy::MOST_SOLVES_BETWEEN_TRIES]
                .map(|it| it.get() as usize);
        let confirmed = earlier.filter(|earlier| earlier.rung == rung);
        let interval = confirmed.map_or(least, |earlier| most.min(2 * earlier.interval));
        Self { rung, solves_left: interval, interval, dominance: operator.properties().dominance() }
    }

    /// Counts a solve, and tells whether that skips the cheaper rungs.
    pub fn is_followed(&mut self) -> bool {
        let left = self.solves_left.checked_sub(1);
        self.solves_left = left.unwrap_or(0);
        left.is_some()
    }

    pub fn suits(&self, operator: &Operator) -> bool {
        operator.properties().dominance() - self.dominance
            <= policy::EASIER.get() * self.dominance.abs()
    }
}
