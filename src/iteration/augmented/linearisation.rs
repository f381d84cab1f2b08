//! The linear problem of a step, for the current active sets.

use super::constraints::Constraints;
use super::multipliers::Multipliers;
use super::preconditioner::PenalisedCycle;
use crate::executor::Team;
use crate::iteration::conjugate::Role;
use crate::kernel::System;

pub(super) struct Linearisation<'a, 'team> {
    pub team: &'a Team<'team>,
    pub system: &'a System<'a>,
    pub constraints: &'a Constraints,
    pub multipliers: &'a Multipliers,
    pub roles: &'a [Role],
    /// It has been restricted to those sets.
    pub cycle: &'a mut PenalisedCycle,
}

impl Linearisation<'_, '_> {
    pub fn precondition(&mut self, w: &[f64], out: &mut [f64]) {
        self.cycle.apply(self.team, self.system, self.roles, w, out);
    }
}
