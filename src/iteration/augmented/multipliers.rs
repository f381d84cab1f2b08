//! The multipliers of the augmented Lagrangian.
//!
//! For a *centre* λᶜ, the multipliers that belong to z are λ = Π(λᶜ − ρ · gap), where Π projects
//! onto their bounds and the gap is Bz + Cλᶜ + q. A row is *active* if Π leaves it as it is.

use super::constraints::{Constraint, Constraints};
use crate::executor::Team;
use crate::iteration::Iterate;
use crate::kernel::System;

/// A line search ends when its bracket has this many units in the last place, or a 4,096th of its
/// size.
const BRACKET: u64 = 1 << 40;

#[derive(Default)]
pub(super) struct Multipliers {
    centre: Vec<f64>,
    /// λᶜ − ρ · gap.
    trial: Vec<f64>,
    /// ρ in the active rows, and zero in the others.
    pub weights: Vec<f64>,
    changes: Vec<f64>,
}

impl Multipliers {
    /// Takes those of the iterate as the centre.
    pub fn centre_at(&mut self, constraints: &Constraints, iterate: &Iterate) {
        let z = iterate.z.as_flattened();
        self.centre.clear();
        self.centre.extend(constraints.rows.iter().map(|it| z[it.row]));
        for vector in [&mut self.trial, &mut self.weights, &mut self.changes] {
            vector.resize(constraints.rows.len(), 0.0);
        }
    }

    /// Finds the trial values at an iterate whose w is up to date.
    fn find_trial(&mut self, constraints: &Constraints, iterate: &Iterate) {
        let (z, w) = (iterate.z.as_flattened(), iterate.w.as_flattened());
        for ((it, centre), trial) in constraints.rows.iter().zip(&self.centre).zip(&mut self.trial)
        {
            let gap = it.factor * w[it.row] - it.compliance * (z[it.row] - centre);
            *trial = centre - it.penalty * gap;
        }
    }

    /// The same with the active rows. Returns the number that have changed their state.
    pub fn find_active(
        &mut self,
        system: &System<'_>,
        constraints: &Constraints,
        iterate: &Iterate,
    ) -> usize {
        self.find_trial(constraints, iterate);
        let mut changes = 0;
        for (k, it) in constraints.rows.iter().enumerate() {
            let is_active = system.bounds.row(it.row).is_interior(self.trial[k]);
            changes += usize::from(is_active != (self.weights[k] > 0.0));
            self.weights[k] = if is_active { it.penalty } else { 0.0 };
        }
        changes
    }

    /// Gives the iterate the projected trial values. Its w is then the gradient of the augmented
    /// Lagrangian in the primal rows.
    pub fn project(
        &mut self,
        team: &Team<'_>,
        system: &System<'_>,
        constraints: &Constraints,
        iterate: &mut Iterate,
    ) {
        let (z, w) = (iterate.z.as_flattened_mut(), iterate.w.as_flattened_mut());
        for ((it, &trial), change) in
            constraints.rows.iter().zip(&self.trial).zip(&mut self.changes)
        {
            let multiplier = system.project(it.row, trial);
            *change = multiplier - std::mem::replace(&mut z[it.row], multiplier);
            w[it.row] += it.compliance * *change / it.factor;
        }
        constraints.subtract_forces(team, &self.changes, w);
    }

    /// The same after a step that has moved the active multipliers along with z. Those that stay active
    /// keep their values, since a stiff penalty would amplify the rounding errors of the gaps.
    pub fn follow(
        &mut self,
        team: &Team<'_>,
        system: &System<'_>,
        constraints: &Constraints,
        iterate: &mut Iterate,
    ) {
        self.find_trial(constraints, iterate);
        for ((it, trial), &weight) in
            constraints.rows.iter().zip(&mut self.trial).zip(&self.weights)
        {
            *trial = if weight > 0.0 { iterate.z.as_flattened()[it.row] } else { *trial };
        }
        self.project(team, system, constraints, iterate);
    }

    /// Whether the inactive rows have the values that [`Self::project`] would give them.
    pub fn are_inactive_projected(
        &self,
        system: &System<'_>,
        constraints: &Constraints,
        iterate: &Iterate,
    ) -> bool {
        let mut rows = constraints.rows.iter().zip(&self.trial).zip(&self.weights);
        rows.all(|((it, &trial), &weight)| {
            weight > 0.0 || iterate.z.as_flattened()[it.row] == system.project(it.row, trial)
        })
    }

    /// Σ sᵢ (λᵢ − λᶜᵢ)² with the flexibilities s, times the square of the iterate's scale. It
    /// measures the force that a move of the centre would add.
    pub fn squared_update(&self, constraints: &Constraints, iterate: &Iterate) -> f64 {
        let of_row = |(it, centre): (&Constraint, &f64)| {
            let change = iterate.scale * (iterate.z.as_flattened()[it.row] - centre);
            change * it.flexibility * change
        };
        constraints.rows.iter().zip(&self.centre).map(of_row).sum()
    }

    /// The length, up to `longest`, that minimises the augmented Lagrangian along a direction d.
    /// `rates` is Bd. With the active set fixed, its derivative would be `slope` + t · `curvature`,
    /// which are multiplied by the square of `scale`.
    pub fn line_search(
        &self,
        (system, constraints): (&System<'_>, &Constraints),
        (slope, curvature, scale): (f64, f64, f64),
        rates: &[f64],
        longest: f64,
    ) -> f64 {
        let descends_at = |length: f64| {
            let of_row = |(k, it): (usize, &Constraint)| {
                let (trial, bounds) = (self.trial[k], system.bounds.row(it.row));
                let moved = trial - length * it.penalty * rates[k];
                let expected = if self.weights[k] > 0.0 { moved } else { bounds.project(trial) };
                scale * rates[k] * (scale * (expected - bounds.project(moved)))
            };
            let of_changes: f64 = constraints.rows.iter().enumerate().map(of_row).sum();
            slope + length * curvature + of_changes <= 0.0
        };
        if descends_at(longest) {
            return longest;
        }
        // Positive numbers have the order of their bits, so this bisects the logarithm.
        let (mut low, mut high) = (0, longest.to_bits());
        while high - low > BRACKET {
            let middle = low.midpoint(high);
            (low, high) =
                if descends_at(f64::from_bits(middle)) { (middle, high) } else { (low, middle) };
        }
        f64::from_bits(high)
    }
}
