//! Smoothed aggregation, as the preconditioner of conjugate gradients on a solid.
//!
//! Classical coarsening reproduces constants, but the near-null space of a solid is its rigid-body
//! modes. So nodes are gathered into aggregates, each of which has those modes as its unknowns.

mod aggregates;
mod coarsening;
mod coarsest;
mod dense;
mod hierarchy;
mod interface;
mod level;
mod modes;
mod null_space;
mod penalty;
mod prolongator;
mod transfer;
mod widths;

use std::sync::Arc;

use hierarchy::SmoothedAggregation;
pub(super) use penalty::Penalty;

use super::conjugate::{Preconditioner, Role};
use super::{Change, Cost, Fit, Kind, policy};
use crate::error::Result;
use crate::executor::Team;
use crate::kernel::System;
use crate::operator::Nodes;
use crate::problem::Need;
use crate::report::Phase;
use crate::scheme::Scheme;

/// It allows for the steps in which the active set still changes.
const PATIENCE: usize = 40;

/// All levels, which is several times what they take for the solids of the gallery.
const HIERARCHY: Need = Need { row_of_worker: 16, ..Need::new(48, 600) };

#[derive(Default)]
pub(crate) struct Aggregation {
    is_solid: bool,
    /// Whether the hierarchy is that of earlier values of A.
    is_stale: bool,
    /// These two are built when they are first needed.
    nodes: Option<Arc<Nodes>>,
    hierarchy: Option<SmoothedAggregation>,
    /// That of the hierarchy, once it has been used since the latest cold start.
    complexity: Option<f64>,
    /// Slowly converging vectors, which stand in for the rotations in the near-null space.
    slow_modes: Vec<Vec<f64>>,
    cycles: usize,
}

impl Aggregation {
    /// Takes the block K of a saddle-point matrix, which has changed in this way or not at all.
    pub(super) fn update_block(
        &mut self,
        team: &Team<'_>,
        system: &System<'_>,
        change: Option<Change>,
    ) {
        let properties = system.properties();
        let nodes = properties.nodes(team).unwrap_or_else(|| properties.consecutive_nodes(1));
        let has_same_nodes = self.nodes.as_ref().is_some_and(|old| old.rows == nodes.rows);
        self.nodes = Some(nodes);
        self.is_stale |= change.is_some();
        if !has_same_nodes || change == Some(Change::Matrix) {
            (self.slow_modes, self.hierarchy, self.complexity, self.is_stale) = Default::default();
        }
        self.hierarchy.iter_mut().for_each(|hierarchy| hierarchy.resize(system.size()));
    }

    /// Adds a penalty to the matrix, until the next restriction.
    pub(super) fn penalise(&mut self, team: &Team<'_>, penalty: Penalty<'_>) {
        if let Some((hierarchy, nodes)) = self.hierarchy.as_mut().zip(self.nodes.as_ref()) {
            team.during(Phase::Hierarchy, || hierarchy.penalise(team, nodes, penalty));
        }
    }
}

impl Preconditioner for Aggregation {
    const SCHEME: Scheme = Scheme::Aggregation;
    const KIND: Kind = Kind::Hierarchy;
    const MOST_ITERATIONS: usize = 25;

    fn update(&mut self, team: &Team<'_>, system: &System<'_>, change: Change) {
        let properties = system.properties();
        let may_be_solid =
            system.size() as f64 >= policy::LEAST_SOLID.get() && properties.has_positive_entries();
        let nodes = if may_be_solid { properties.nodes(team) } else { properties.given_nodes() };
        self.is_solid = may_be_solid && (nodes.is_some() || properties.hint().is_some());
        self.is_stale = change == Change::Drift && nodes.is_some() && nodes == self.nodes;
        self.nodes = nodes;
        if !self.is_stale {
            (self.slow_modes, self.hierarchy, self.complexity) = Default::default();
        }
    }

    /// Adaptive smoothed aggregation. Translations alone converge slowly on a body that bends, and
    /// a bending deformation is locally a rotation, so it is added to the near-null space.
    fn adapt(&mut self, system: &System<'_>, z: &[f64], direction: &[f64]) -> bool {
        if std::mem::take(&mut self.is_stale) {
            self.hierarchy = None;
            return true;
        }
        let rotations = self.nodes.as_ref().map_or(0, |nodes| nodes.width * (nodes.width - 1) / 2);
        let has_room = system.properties().hint().is_none() && self.slow_modes.len() < rotations;
        if has_room {
            self.hierarchy = None;
            // First z, and then the search direction, which approximates the remaining error.
            let motion = if self.slow_modes.is_empty() { z } else { direction };
            self.slow_modes.push(motion[..system.size()].to_vec());
        }
        has_room
    }

    fn cycles(&self) -> usize {
        self.cycles
    }

    fn forget(&mut self) {
        self.complexity = None;
        if !self.slow_modes.is_empty() || self.is_stale {
            (self.slow_modes, self.hierarchy, self.is_stale) = Default::default();
        }
    }

    fn fit(&self, _: &System<'_>) -> Fit {
        if self.is_solid { Fit::Tailored } else { Fit::Never }
    }

    fn cost(&self, _: &System<'_>) -> Cost {
        let complexity = self.complexity.unwrap_or(policy::AGGREGATION_COMPLEXITY.get());
        let step = policy::AGGREGATION_STEP.get() * complexity;
        Cost { step, solve: policy::AGGREGATION_STEPS.get() * step, patience: Some(PATIENCE) }
    }

    fn restrict_to(&mut self, team: &Team<'_>, system: &System<'_>, roles: &[Role]) -> Result<()> {
        let properties = system.properties();
        let nodes = self.nodes.get_or_insert_with(|| {
            properties.nodes(team).unwrap_or_else(|| properties.consecutive_nodes(1))
        });
        self.hierarchy
            .take_if(|hierarchy| self.is_stale && !hierarchy.has_same_dirichlet_rows(team, roles));
        self.is_stale &= self.hierarchy.is_some();
        if self.hierarchy.is_none() {
            HIERARCHY.ensure(system.layout.extent(), team.workers())?;
            self.hierarchy = team.during(Phase::Hierarchy, || {
                SmoothedAggregation::new(team, system, nodes, roles, &self.slow_modes)
            })?;
        }
        self.complexity = self.hierarchy.as_ref().map(SmoothedAggregation::complexity);
        self.hierarchy.iter_mut().for_each(|hierarchy| hierarchy.restrict_to(team, nodes, roles));
        Ok(())
    }

    fn apply(&mut self, team: &Team<'_>, _: &System<'_>, _: &[Role], w: &[f64], out: &mut [f64]) {
        if let Some((hierarchy, nodes)) = self.hierarchy.as_mut().zip(self.nodes.as_ref()) {
            hierarchy.apply(team, nodes, w, out);
            self.cycles += 1;
        }
    }
}
