//! The classical hierarchy, and its V-cycle as the preconditioner of conjugate gradients.

use std::ops::Range;
use std::sync::OnceLock;

use super::cost;
use super::cycle::SMOOTHING_SWEEPS;
use super::hierarchy::{Age, Hierarchy};
use super::level::{COARSEST_SWEEPS, LevelMut};
use super::truncation::SLICES;
use crate::error::Result;
use crate::executor::Team;
use crate::iteration::conjugate::{Preconditioner, Role};
use crate::iteration::multigrid::{self, Level};
use crate::iteration::{Change, Cost, Fit, Iterate, Kind, LoadCase};
use crate::kernel::{Data, Interval, System};
use crate::layout::SECTION_ROWS;
use crate::partition::blocks_in_place;
use crate::report::Phase;
use crate::scheme::Scheme;
use crate::simd::LANES;

#[derive(Default)]
pub(super) struct Classical {
    /// The slices of each block of the finest smoother. If empty, they are chosen from A.
    pub blocks: Vec<Range<usize>>,
    /// Built when it is first needed, and kept until A changes too much.
    pub hierarchy: Option<Hierarchy>,
    /// That of the hierarchy, once it has been used since the latest cold start.
    complexity: Option<f64>,
    /// It depends on which entries are zero, so after a change of A only a cold start renews it.
    expected_complexity: OnceLock<f64>,
    has_changed: bool,
    /// Ax = w on the free rows. The bounds hold x at zero on the others.
    correction: Option<LoadCase>,
}

impl Classical {
    /// Builds the hierarchy if there is none, unless the team is halted.
    pub fn build(
        &mut self,
        team: &Team<'_>,
        system: System<'_>,
        iterate: &mut Iterate,
    ) -> Result<()> {
        if self.blocks.is_empty() {
            self.blocks = blocks_in_place(team, &system.layout);
        }
        if self.hierarchy.is_none() && !team.is_halted() {
            let new = || Hierarchy::new(team, (system, iterate), &self.blocks);
            self.hierarchy = team.during(Phase::Hierarchy, new)?;
        }
        let complexity = |it: &Hierarchy| multigrid::complexity(system.layout.nnz(), &it.coarse);
        self.complexity = self.hierarchy.as_ref().map(complexity);
        Ok(())
    }

    /// Returns whether there was a hierarchy for earlier values of A.
    pub fn discard_if_stale(&mut self) -> bool {
        self.hierarchy.take_if(|hierarchy| hierarchy.age != Age::Fresh).is_some()
    }
}

impl Preconditioner for Classical {
    const SCHEME: Scheme = Scheme::Multilevel;
    const KIND: Kind = Kind::Hierarchy;
    /// A step is then one cycle, as it is without conjugate gradients.
    const MOST_ITERATIONS: usize = 1;

    fn update(&mut self, _: &Team<'_>, _: &System<'_>, change: Change) {
        match change {
            Change::Phi => {}
            Change::Drift => self.hierarchy.iter_mut().for_each(|it| it.age = Age::Stale),
            Change::Matrix => (self.hierarchy, self.complexity) = (None, None),
        }
        self.has_changed |= change >= Change::Drift;
    }

    fn fit(&self, _: &System<'_>) -> Fit {
        Fit::Fair
    }

    fn cost(&self, system: &System<'_>) -> Cost {
        let expected = || cost::expected_complexity(&system.layout);
        cost::at_complexity(
            self.complexity.unwrap_or_else(|| *self.expected_complexity.get_or_init(expected)),
        )
    }

    /// A cold solve must make the same choices whether or not another came before it.
    fn forget(&mut self) {
        self.discard_if_stale();
        self.complexity = None;
        if std::mem::take(&mut self.has_changed) {
            self.expected_complexity.take();
        }
    }

    fn restrict_to(&mut self, team: &Team<'_>, system: &System<'_>, roles: &[Role]) -> Result<()> {
        let new = || LoadCase::new(team, system, Data::zero(system));
        let mut case = self.correction.take().unwrap_or_else(new);
        let is_held = |row: usize| roles.get(row).is_some_and(|role| *role != Role::Free);
        case.data
            .set_bounds(team, |row| if is_held(row) { Interval::FIXED } else { Interval::FREE });
        let (problem, iterate) = case.on(system.operator);
        self.build(team, problem, iterate)?;
        if let Some(hierarchy) = &mut self.hierarchy {
            let (mut finest, below) = hierarchy.levels(team, (problem, iterate));
            finest.state.truncation.set_active(team, &system.layout, (), |_, ()| {
                |slice| (0..LANES).map(|k| u8::from(is_held(slice * LANES + k)) << k).sum()
            });
            multigrid::update(team, &mut finest, below);
            finest.restrict_slopes(team, below);
        }
        self.correction = Some(case);
        Ok(())
    }

    fn apply(
        &mut self,
        team: &Team<'_>,
        system: &System<'_>,
        _: &[Role],
        w: &[f64],
        out: &mut [f64],
    ) {
        let (Some(hierarchy), Some(case)) = (&mut self.hierarchy, &mut self.correction) else {
            return;
        };
        team.chunks(&mut case.data.q.as_flattened_mut()[..out.len()], SECTION_ROWS, |first, q| {
            q.iter_mut().zip(&w[first..]).for_each(|(q, w)| *q = -w);
        });
        let (mut finest, below) = hierarchy.levels(team, case.on(system.operator));
        multigrid::v_cycle(team, &mut finest, below);
        team.copy(finest.iterate.z.as_flattened(), out, SECTION_ROWS);
    }
}

/// The finest level of the preconditioner. Its sweeps project, and so skip the rows that are held.
impl Level for LevelMut<'_> {
    fn presmooth(&mut self, team: &Team<'_>) {
        self.clear_iterate(team);
        self.sweep(team, SMOOTHING_SWEEPS / 2, true, true);
        self.iterate.evaluate_w(team, &self.system);
        let truncation = &self.state.truncation;
        team.chunks(&mut self.iterate.w, SLICES, |first, w| truncation.truncate(first, w));
    }

    fn postsmooth(&mut self, team: &Team<'_>) {
        let truncation = &self.state.truncation;
        team.chunks(&mut self.iterate.z, SLICES, |first, z| truncation.truncate(first, z));
        self.sweep(team, SMOOTHING_SWEEPS / 2, false, true);
    }

    fn solve(&mut self, team: &Team<'_>) {
        self.clear_iterate(team);
        self.sweep(team, COARSEST_SWEEPS / 2, true, true);
        self.sweep(team, COARSEST_SWEEPS / 2, false, true);
    }

    fn entries(&self) -> usize {
        self.system.layout.nnz()
    }
}
