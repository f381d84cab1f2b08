//! The V-cycle for K + Bᵀ diag(ρ) B on the free rows, with the hierarchy of K.

use super::constraints::{Constraints, STIFFNESS};
use crate::error::Result;
use crate::executor::Team;
use crate::iteration::Change;
use crate::iteration::aggregation::{Aggregation, Penalty};
use crate::iteration::conjugate::{Preconditioner, Role};
use crate::kernel::System;
use crate::layout::SECTION_ROWS;
use crate::scatter::scramble;

/// After an exact solve on the interface, a violated constraint costs what it takes to deform one layer
/// of elements. That is the energy of a penalty with about this stiffness.
const COARSE_STIFFNESS: f64 = 3.0;

#[derive(Default)]
pub(super) struct PenalisedCycle {
    pub aggregation: Aggregation,
    /// That of the K which the hierarchy was last told of.
    fingerprint: Option<u64>,
    /// The Dirichlet rows of K that a constraint touches, each with its diagonal entry. They are
    /// free, but no part of the hierarchy, so they get a Jacobi step.
    isolated: Vec<(usize, f64)>,
    /// The roles and the weights that the hierarchy has. The roles are empty if that is unknown.
    roles: Vec<Role>,
    weights: Vec<f64>,
}

impl PenalisedCycle {
    /// Takes a new matrix, and frees the isolated rows among its `roles`. The hierarchy is kept if K
    /// is the same.
    pub fn update(
        &mut self,
        team: &Team<'_>,
        (system, change): (&System<'_>, Change),
        constraints: &Constraints,
        roles: &mut [Role],
    ) {
        let fingerprint = Some(fingerprint(team, system, roles));
        let is_new = std::mem::replace(&mut self.fingerprint, fingerprint) != fingerprint;
        self.aggregation.update_block(team, system, is_new.then_some(change));
        self.isolated.clear();
        for (row, role) in roles.iter_mut().enumerate() {
            if *role == Role::Dirichlet && !constraints.transpose.columns_of(row).is_empty() {
                *role = Role::Free;
                self.isolated.push((row, 0.0));
            }
        }
        self.invalidate();
    }

    /// Makes the next restriction do its work.
    pub fn invalidate(&mut self) {
        self.roles.clear();
    }

    /// Restricts it to the free rows, with the penalty `weights` of the active constraints.
    pub fn restrict_to(
        &mut self,
        team: &Team<'_>,
        (system, constraints): (&System<'_>, &Constraints),
        roles: &[Role],
        weights: &[f64],
    ) -> Result<()> {
        let Constraints { rows, matrix, transpose, stiffness, .. } = constraints;
        let mut roles = roles.to_vec();
        for (row, diagonal) in &mut self.isolated {
            let penalty = transpose.scalars(*row).map(|(k, value)| value * weights[k] * value);
            *diagonal = system.layout.diagonal(*row) + penalty.sum::<f64>();
            roles[*row] = Role::Dirichlet;
        }
        let assembled =
            rows.iter().zip(weights).map(|(it, &w)| if it.is_assembled { w } else { 0.0 });
        let weights: Vec<_> = assembled.collect();
        if roles == self.roles && weights == self.weights {
            return Ok(());
        }
        self.invalidate();
        self.aggregation.restrict_to(team, system, &roles)?;
        if weights.iter().any(|&weight| weight > 0.0) {
            let coarse_share = (*stiffness > STIFFNESS).then(|| COARSE_STIFFNESS / stiffness);
            self.aggregation
                .penalise(team, Penalty { matrix, transpose, weights: &weights, coarse_share });
        }
        if !team.is_halted() {
            (self.roles, self.weights) = (roles, weights);
        }
        Ok(())
    }

    /// Sets `out` to about (K + Bᵀ diag(ρ) B)⁻¹w on the free rows, and to zero on the others.
    pub fn apply(
        &mut self,
        team: &Team<'_>,
        system: &System<'_>,
        roles: &[Role],
        w: &[f64],
        out: &mut [f64],
    ) {
        self.aggregation.apply(team, system, roles, w, out);
        for &(row, diagonal) in self.isolated.iter().filter(|it| roles[it.0] == Role::Free) {
            out[row] = w[row] / diagonal;
        }
    }
}

/// A hash of the entries of K, whatever their order in the storage.
fn fingerprint(team: &Team<'_>, system: &System<'_>, roles: &[Role]) -> u64 {
    let is_primal = |row: usize| roles[row] != Role::Multiplier;
    let sections = team.map(system.size().div_ceil(SECTION_ROWS), |section| {
        let mut hash = 0_u64;
        for row in (section * SECTION_ROWS..system.size()).take(SECTION_ROWS) {
            system.layout.for_each_in_row(row, |column, value| {
                if is_primal(row) && is_primal(column) {
                    let place = (row as u64) << 32 | column as u64;
                    hash = hash.wrapping_add(scramble(scramble(place) ^ value.to_bits()));
                }
            });
        }
        hash
    });
    sections.into_iter().fold(0, u64::wrapping_add)
}
