//! What a method works with during one solve.

use super::{Gauge, Iterate};
use crate::executor::Team;
use crate::kernel::System;

pub(crate) struct Context<'a, 'team> {
    pub team: &'a Team<'team>,
    pub system: &'a System,
    pub iterate: &'a mut Iterate,
    pub gauge: &'a mut Gauge,
    /// The caller's start, unless that is just clamp(0, l, u), and the iterate before it.
    pub start: Option<&'a [f64]>,
    pub previous: Option<&'a [f64]>,
    /// How far from a solution the iterate was at the latest measurement.
    pub distance: f64,
    /// That distance over that residual.
    pub distance_per_residual: f64,
    /// The distance at which the driver expects the solve to end.
    pub goal: f64,
    /// The steps that cost as much as a solve by the next method would.
    pub budget: f64,
}

impl Context<'_, '_> {
    /// Returns to where the solve began.
    pub fn restart(&mut self) {
        self.iterate.start(self.team, self.system, self.start);
        self.gauge_distance();
    }

    pub fn measure(&mut self) {
        self.iterate.measure(self.team, self.system);
        self.gauge_distance();
    }

    /// Sets the distance of an iterate whose w is up to date.
    pub fn gauge_distance(&mut self) {
        self.distance = self.gauge.distance(self.team, self.system, self.iterate);
        let ratio = self.distance / self.iterate.residual;
        self.distance_per_residual = if ratio.is_normal() { ratio } else { 1.0 };
    }

    /// Whether an iterate with this residual is likely to be within the goal.
    pub fn is_promising(&self, residual: f64) -> bool {
        self.is_within_goal(residual * self.distance_per_residual)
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
