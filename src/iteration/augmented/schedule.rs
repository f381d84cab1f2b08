//! When the penalties grow. Soft ones find the active set in few steps, and stiff ones speed up the
//! multipliers.

use super::constraints::{Constraints, GREATEST_STIFFNESS, STIFFNESS};

/// The stiffness at a cold start, and the factor on it at each move of the centre up to
/// [`STIFFNESS`].
const FIRST_STIFFNESS: f64 = 0.5;
const STIFFENING: f64 = 1.5;
/// The multipliers are slow if a move of the centre is more than this share of the one before.
const SLOW: f64 = 0.4;
/// The factor on the stiffness then.
const STIFFENING_IF_SLOW: f64 = 30.0;

#[derive(Default)]
pub(super) struct PenaltySchedule {
    memory_limit: u64,
    /// The square of the latest move of the centre, if the active set has stood still since.
    latest_update: Option<f64>,
    /// The greatest stiffness since the latest cold start. Slow multipliers go straight back to it.
    needed: f64,
    /// Whether the multipliers have been slow when the penalties could not grow.
    pub is_exhausted: bool,
}

impl PenaltySchedule {
    pub fn new(memory_limit: u64) -> Self {
        Self { memory_limit, ..Self::default() }
    }

    pub fn begin(&mut self, constraints: &mut Constraints, is_warm: bool) {
        (self.latest_update, self.is_exhausted) = (None, false);
        constraints.set_stiffness(if is_warm { STIFFNESS } else { FIRST_STIFFNESS });
    }

    /// For a move of the centre with the square `update`. The active set has these `weights`, and
    /// `is_same` as in the last step or not.
    pub fn adjust(
        &mut self,
        constraints: &mut Constraints,
        weights: &[f64],
        (update, is_same): (f64, bool),
    ) {
        let earlier = self.latest_update.replace(update).filter(|_| is_same);
        let is_slow = earlier.is_some_and(|earlier| update > SLOW * SLOW * earlier);
        if is_slow && constraints.may_stiffen(weights, self.memory_limit) {
            let stiffer = STIFFENING_IF_SLOW * constraints.stiffness.max(STIFFNESS);
            self.needed = self.needed.max(stiffer).min(GREATEST_STIFFNESS);
            constraints.set_stiffness(self.needed);
            self.forget_rate();
            return;
        }
        if constraints.stiffness < STIFFNESS {
            constraints.set_stiffness(STIFFNESS.min(STIFFENING * constraints.stiffness));
        }
        self.is_exhausted |= is_slow;
    }

    /// Makes the next move of the centre the first of those that are compared.
    pub fn forget_rate(&mut self) {
        self.latest_update = None;
    }

    pub fn forget(&mut self) {
        self.needed = 0.0;
    }
}
