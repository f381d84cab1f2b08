//! A level in the solver's own storage, with the block sweeps as its smoother.
//!
//! It holds the equation w = Az + q = 0, so −q is its right side and −w its residual.

use std::ops::Range;

use super::coarsest;
use super::truncation::{SLICES, Truncation};
use crate::executor::Team;
use crate::iteration::multigrid::{Level, NearNullVector};
use crate::iteration::sweeper::Sweeper;
use crate::iteration::{Iterate, LoadCase};
use crate::kernel::System;
use crate::kernel::relax::Relaxation;
use crate::layout::{Layout, SECTION};
use crate::memory::Vector;
use crate::operator::Operator;
use crate::simd::LANES;

/// The coarsest level is tiny, or so dominant that it needs no coarser one.
pub(super) const COARSEST_SWEEPS: usize = 16;

/// What every level has besides its problem and its iterate.
pub(super) struct LevelState {
    pub truncation: Truncation,
    pub sweeper: Sweeper,
    /// The projected coarse correction.
    pub step: Vector,
    /// The step length that the line search chose.
    pub step_length: f64,
    /// φ linearised on the free rows. It is empty until it is needed.
    pub slopes: Vector,
    pub near_null: NearNullVector,
    /// Each task's share of the slope along the step.
    pub sums: Vec<f64>,
}

impl LevelState {
    pub fn new(
        team: &Team<'_>,
        layout: &Layout,
        truncation: Truncation,
        blocks: &[Range<usize>],
        near_null: NearNullVector,
    ) -> Self {
        Self {
            truncation,
            sweeper: Sweeper::new(team, layout, blocks),
            step: Vector::zeros(layout.slices()),
            step_length: 1.0,
            slopes: Vector::default(),
            near_null,
            sums: vec![0.0; layout.slices().div_ceil(SLICES)],
        }
    }
}

/// The parts of any level. Those of the finest belong to the caller, but for the state.
pub(super) struct LevelMut<'a> {
    pub system: System<'a>,
    pub iterate: &'a mut Iterate,
    pub state: &'a mut LevelState,
}

impl LevelMut<'_> {
    pub fn clear_iterate(&mut self, team: &Team<'_>) {
        team.chunks(&mut self.iterate.z, SECTION, |_, z| z.fill([0.0; LANES]));
    }

    pub fn sweep(&mut self, team: &Team<'_>, count: usize, forward: bool, projected: bool) {
        let how = Relaxation { factor: 1.0, forward, projected };
        for _ in 0..count {
            self.state.sweeper.smooth(team, &self.system, how, self.iterate);
        }
    }
}

pub(super) trait AsLevel {
    fn parts(&mut self) -> LevelMut<'_>;
}

impl AsLevel for LevelMut<'_> {
    fn parts(&mut self) -> LevelMut<'_> {
        LevelMut { system: self.system, iterate: self.iterate, state: self.state }
    }
}

/// A level below the finest.
pub(super) struct CoarseLevel {
    pub operator: Operator,
    /// The coarse problem of a V-cycle or of the nested start.
    pub case: LoadCase,
    pub state: LevelState,
    /// Those of a V-cycle, before and after the correction.
    pub sweeps: usize,
    /// With a smaller pivot the matrix may be singular, and is left to the sweeps.
    pub least_pivot: f64,
}

impl AsLevel for CoarseLevel {
    fn parts(&mut self) -> LevelMut<'_> {
        let (system, iterate) = self.case.on(&self.operator);
        LevelMut { system, iterate, state: &mut self.state }
    }
}

/// These sweeps ignore the bounds.
impl Level for CoarseLevel {
    fn presmooth(&mut self, team: &Team<'_>) {
        let (sweeps, mut level) = (self.sweeps, self.parts());
        level.clear_iterate(team);
        level.sweep(team, sweeps, true, false);
        level.iterate.evaluate_w(team, &level.system);
    }

    fn postsmooth(&mut self, team: &Team<'_>) {
        let sweeps = self.sweeps;
        self.parts().sweep(team, sweeps, false, false);
    }

    fn solve(&mut self, team: &Team<'_>) {
        let (least_pivot, mut level) = (self.least_pivot, self.parts());
        if let Some(solution) = coarsest::solve(&level.system, least_pivot) {
            let z = level.iterate.z.as_flattened_mut();
            return z.copy_from_slice(&solution[..z.len()]);
        }
        level.clear_iterate(team);
        level.sweep(team, COARSEST_SWEEPS / 2, true, false);
        level.sweep(team, COARSEST_SWEEPS / 2, false, false);
    }

    fn entries(&self) -> usize {
        self.operator.layout.nnz()
    }
}
