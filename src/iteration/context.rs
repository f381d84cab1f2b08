//! What a method works with during one solve.

use super::{Iterate, ResidualWeights};
use crate::executor::Team;
use crate::kernel::System;

pub(crate) struct Context<'a, 'team> {
    pub team: &'a Team<'team>,
    pub system: &'a System<'a>,
    pub iterate: &'a mut Iterate,
    pub weights: &'a mut ResidualWeights,
    /// The caller's start, unless that is just clamp(0, l, u), and the iterate before it.
    pub start: Option<&'a [f64]>,
    pub previous: Option<&'a [f64]>,
    /// Whether to continue from the iterate, where a method could also compute a start of its own.
    pub is_warm: bool,
    /// The residual at the latest measurement, in the norm of the weights.
    pub weighted_residual: f64,
    /// `weighted_residual` divided by the unweighted residual.
    pub mean_weight: f64,
    /// The weighted residual at which the driver expects the solve to end.
    pub goal: f64,
    /// The steps that cost as much as a solve by the cheapest other method would.
    pub budget: f64,
}

impl<'a, 'team> Context<'a, 'team> {
    /// For an iterate that has been measured: a cold start, with no goal and no budget.
    pub fn new(
        team: &'a Team<'team>,
        system: &'a System<'a>,
        iterate: &'a mut Iterate,
        weights: &'a mut ResidualWeights,
    ) -> Self {
        weights.reset();
        Self {
            team,
            system,
            weights,
            start: None,
            previous: None,
            is_warm: false,
            weighted_residual: iterate.residual,
            mean_weight: 1.0,
            goal: 0.0,
            budget: f64::INFINITY,
            iterate,
        }
    }

    /// Returns to where the solve began.
    pub fn restart(&mut self) {
        self.iterate.start(self.team, self.system, self.start);
        self.weigh_residual();
    }

    pub fn measure(&mut self) {
        self.iterate.measure(self.team, self.system);
        self.weigh_residual();
    }

    /// Sets the weighted residual of an iterate whose w is up to date.
    pub fn weigh_residual(&mut self) {
        self.weighted_residual =
            self.weights.weighted_residual(self.team, self.system, self.iterate);
        let ratio = self.weighted_residual / self.iterate.residual;
        self.mean_weight = if ratio.is_normal() { ratio } else { 1.0 };
    }

    /// Takes the weights that [`ResidualWeights::of_energy`] has in another context.
    pub fn set_energy_weights(&mut self, weights: &[f64]) {
        self.weights
            .balance(self.system.slices(), true)
            .as_flattened_mut()
            .copy_from_slice(weights);
        self.weigh_residual();
    }

    /// Whether an iterate with this residual is likely to be within the goal.
    pub fn is_promising(&self, residual: f64) -> bool {
        self.is_within_goal(residual * self.mean_weight)
    }

    pub fn is_within_goal(&self, weighted_residual: f64) -> bool {
        weighted_residual <= self.goal && weighted_residual.is_finite()
    }

    /// The steps needed to reach the goal, if `steps` steps divided the residual by `gain`.
    pub fn steps_needed(&self, gain: f64, steps: usize) -> f64 {
        let to_go = (self.weighted_residual / self.goal).min(1.0 / f64::EPSILON).ln().max(1.0);
        if gain > 1.0 { steps as f64 * to_go / gain.ln() } else { f64::MAX }
    }
}
