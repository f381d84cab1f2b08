//! The slope of φ on the coarse levels, where it is lumped onto the diagonal.

use super::level::{CoarseLevel, LevelMut, LevelState};
use super::transfer::{Below, ScalarTransfer};
use crate::executor::Team;
use crate::iteration::LoadCase;
use crate::iteration::multigrid::Coarse;
use crate::kernel::System;
use crate::layout::SECTION_ROWS;
use crate::simd::Lanes;

impl LevelMut<'_> {
    /// Gives all coarser levels the slope of φ on the free rows.
    pub fn restrict_slopes(&mut self, team: &Team<'_>, below: &mut [Below]) {
        let mut slopes = self.slopes_on_free_rows(team);
        for Coarse { transfer, level } in below {
            slopes = level.take_slopes(team, transfer, slopes);
        }
    }

    /// φ′ times the near-null vector, if there is a φ.
    pub fn slopes_on_free_rows(&mut self, team: &Team<'_>) -> Option<&[Lanes]> {
        let (system, LevelState { truncation, slopes, near_null, .. }) =
            (&self.system, &mut *self.state);
        system.has_phi().then_some(())?;
        slopes.allocate(system.slices());
        self.iterate.find_slopes(team, system, 0.0, slopes);
        let rows = &mut slopes.as_flattened_mut()[..system.size()];
        team.chunks(rows, SECTION_ROWS, |first, slopes| {
            for (row, slope) in (first..).zip(slopes) {
                let is_free = !truncation.is_truncated(row);
                *slope = if is_free { *slope * near_null.smooth(row) } else { 0.0 };
            }
        });
        Some(slopes)
    }
}

impl CoarseLevel {
    /// Restricts the slopes of the level above, and returns its own.
    pub fn take_slopes(
        &mut self,
        team: &Team<'_>,
        transfer: &ScalarTransfer,
        fine: Option<&[Lanes]>,
    ) -> Option<&[Lanes]> {
        let LoadCase { data, iterate, .. } = &mut self.case;
        let Some(fine) = fine else {
            data.slopes = None;
            return None;
        };
        let slopes = data.slopes.get_or_insert_default();
        slopes.allocate(self.operator.slices());
        transfer.restrict_vector(team, fine, slopes);
        iterate.make_room_for_phi(&System::new(&self.operator, data));
        data.slopes.as_deref()
    }
}
