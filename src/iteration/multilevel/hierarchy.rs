//! The levels of one matrix, which may outlive small changes of its values.

use std::ops::Range;

use super::coarsening::{NEXT_LEVEL, RugeStueben};
use super::drift;
use super::level::{LevelMut, LevelState};
use super::transfer::Below;
use super::truncation::Truncation;
use crate::error::Result;
use crate::executor::Team;
use crate::iteration::Iterate;
use crate::iteration::multigrid::{self, NearNullVector};
use crate::kernel::System;

pub(super) struct Hierarchy {
    pub finest: LevelState,
    pub coarse: Vec<Below>,
    pub age: Age,
}

/// Whether a hierarchy was built for the current values of A.
#[derive(Clone, Copy, PartialEq)]
pub(super) enum Age {
    Fresh,
    Stale,
    /// Stale, but with the row sums of the current A.
    RowSumsCorrected,
}

impl Hierarchy {
    /// `None` if the team was halted.
    pub fn new(
        team: &Team<'_>,
        (system, iterate): (System<'_>, &mut Iterate),
        blocks: &[Range<usize>],
    ) -> Result<Option<Self>> {
        NEXT_LEVEL.ensure(system.layout.extent(), team.workers())?;
        let (truncation, near_null) =
            (Truncation::new(system.size()), NearNullVector::of(team, &system));
        let mut finest = LevelState::new(team, &system.layout, truncation, blocks, near_null);
        let level = &mut LevelMut { system, iterate, state: &mut finest };
        let coarse = multigrid::build(team, &mut RugeStueben::default(), level)?;
        Ok(coarse.map(|coarse| Self { finest, coarse, age: Age::Fresh }))
    }

    /// The finest level for this problem and those below it, which follow the current A.
    pub fn levels<'a>(
        &'a mut self,
        team: &Team<'_>,
        (system, iterate): (System<'a>, &'a mut Iterate),
    ) -> (LevelMut<'a>, &'a mut [Below]) {
        let mut finest = LevelMut { system, iterate, state: &mut self.finest };
        if self.age == Age::Stale {
            multigrid::update(team, &mut finest, &mut self.coarse);
            drift::correct_row_sums(team, &system, finest.state, &mut self.coarse);
            self.age = Age::RowSumsCorrected;
        }
        (finest, &mut self.coarse)
    }
}
