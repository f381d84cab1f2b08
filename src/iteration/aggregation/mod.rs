//! Smoothed aggregation, as the preconditioner of conjugate gradients on a solid.
//!
//! Classical coarsening reproduces constants, but the smooth errors of a solid are its rigid-body
//! motions. So nodes are gathered into aggregates, each of which has those motions as its unknowns.

mod aggregates;
mod block_rows;
mod coarsest;
mod dense;
mod hierarchy;
mod level;
mod modes;
mod nodes;
mod transfer;

use hierarchy::Hierarchy;
use nodes::{Nodes, has_positive_entries};

use super::conjugate::{Preconditioner, Role};
use super::{Cost, Fit};
use crate::executor::Team;
use crate::kernel::System;
use crate::problem::HintKind;
use crate::scheme::Scheme;

/// On fewer unknowns, sweeps are about as quick.
const LEAST_ROWS: usize = 1000;
/// The sweeps that a step and a solve cost, and the steps for which the contact set may wander.
const COST: Cost = Cost { step: 15.0, solve: 500.0, patience: Some(40) };

#[derive(Default)]
pub(crate) struct Aggregation {
    is_solid: bool,
    /// These two are built when they are first needed, and kept until A changes.
    nodes: Option<Nodes>,
    hierarchy: Option<Hierarchy>,
    /// Slow motions, which stand in for the rotations.
    learnt: Vec<Vec<f64>>,
}

impl Preconditioner for Aggregation {
    const SCHEME: Scheme = Scheme::Aggregation;
    const MOST_ITERATIONS: usize = 25;

    fn follow(&mut self, team: &Team<'_>, system: &System) {
        let coordinates = system
            .hint
            .as_ref()
            .filter(|hint| hint.kind == HintKind::Coordinates && hint.rows() > 0);
        let is_large = system.size() >= LEAST_ROWS;
        self.nodes = match coordinates {
            Some(coordinates) => {
                Some(Nodes::new(system, system.size() / coordinates.rows(), |row| row))
            }
            None => is_large.then(|| Nodes::find(team, system)).flatten(),
        };
        self.is_solid = is_large
            && (self.nodes.is_some() || system.hint.is_some())
            && has_positive_entries(&system.layout);
        self.hierarchy = None;
        self.learnt.clear();
    }

    /// Translations alone are slow on a body that bends, and a bent body is locally a rotated one.
    fn learn(&mut self, system: &System, z: &[f64], direction: &[f64]) -> bool {
        let rotations = self.nodes.as_ref().map_or(0, |nodes| nodes.width * (nodes.width - 1) / 2);
        let has_room = system.hint.is_none() && self.learnt.len() < rotations;
        if has_room {
            self.hierarchy = None;
            // Once z itself is among them, the direction shows what is still missing.
            let motion = if self.learnt.is_empty() { z } else { direction };
            self.learnt.push(motion[..system.size()].to_vec());
        }
        has_room
    }

    fn forget(&mut self) {
        if !self.learnt.is_empty() {
            (self.learnt, self.hierarchy) = Default::default();
        }
    }

    fn fit(&self, _: &System) -> Fit {
        if self.is_solid { Fit::Tailored } else { Fit::Never }
    }

    fn cost(&self, _: &System) -> Cost {
        COST
    }

    fn restrict_to(&mut self, team: &Team<'_>, system: &System, roles: &[Role]) {
        let find = || Nodes::find(team, system).unwrap_or_else(|| Nodes::new(system, 1, |row| row));
        let nodes = self.nodes.get_or_insert_with(find);
        let hierarchy = self
            .hierarchy
            .get_or_insert_with(|| Hierarchy::new(team, system, nodes, roles, &self.learnt));
        hierarchy.restrict_to(team, nodes, roles);
    }

    fn apply(&mut self, team: &Team<'_>, _: &System, _: &[Role], w: &[f64], out: &mut [f64]) {
        if let Some((hierarchy, nodes)) = self.hierarchy.as_mut().zip(self.nodes.as_ref()) {
            hierarchy.apply(team, nodes, w, out);
        }
    }
}
