//! What a method works with during one solve.

use super::Iterate;
use crate::executor::Team;
use crate::kernel::System;

pub(crate) struct Context<'a, 'team> {
    pub team: &'a Team<'team>,
    pub system: &'a System,
    pub iterate: &'a mut Iterate,
    /// The caller's start, unless that is just clamp(0, l, u), and the iterate before it.
    pub start: Option<&'a [f64]>,
    pub previous: Option<&'a [f64]>,
    /// How far from a solution the iterate was at the latest measurement.
    pub distance: f64,
    /// The distance at which the driver expects the solve to end.
    pub goal: f64,
    /// The steps that cost as much as a solve by the next method would.
    pub budget: f64,
}

impl Context<'_, '_> {
    /// Returns to where the solve began.
    pub fn restart(&mut self) {
        self.distance = self.iterate.start(self.team, self.system, self.start);
    }

    pub fn measure(&mut self) {
        self.distance = self.iterate.measure(self.team, self.system);
    }

    pub fn is_within_goal(&self, distance: f64) -> bool {
        distance <= self.goal && distance.is_finite()
    }

    /// How many more steps the goal needs, if `steps` gained the factor `gain`.
    pub fn steps_needed(&self, gain: f64, steps: usize) -> f64 {
        let to_go = (self.distance / self.goal).min(1.0 / f64::EPSILON).ln().max(1.0);
        if gain > 1.0 { steps as f64 * to_go / gain.ln() } else { f64::MAX }
    }
}
