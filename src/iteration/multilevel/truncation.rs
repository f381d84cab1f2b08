//! The rows that the coarse correction truncates.
//!
//! A row is truncated if it is *active*, or *empty*: its Galerkin diagonal is not positive.

use crate::executor::{Parts, Pieces, Team};
use crate::iteration::multigrid::{Changes, RowSet};
use crate::layout::Layout;
use crate::simd::{LANES, Lanes};

/// The slices of one task of a vector operation.
pub(super) const SLICES: usize = 128;

pub(super) struct Truncation {
    active: RowSet,
    pub empty: RowSet,
    /// The rows that entered or left the active set in the latest `set_active`.
    flipped: Vec<u8>,
    pub changes: Changes,
}

impl Truncation {
    pub fn new(rows: usize) -> Self {
        let ([active, empty], flipped) =
            ([rows; 2].map(RowSet::new), vec![0; rows.div_ceil(LANES)]);
        Self { active, empty, flipped, changes: Changes::new(rows) }
    }

    #[inline(always)]
    pub fn is_truncated(&self, row: usize) -> bool {
        self.truncated(row / LANES) >> (row % LANES) & 1 == 1
    }

    /// The truncated rows of a slice, a bit each.
    #[inline(always)]
    pub fn truncated(&self, slice: usize) -> u8 {
        self.active.of_slice(slice) | self.empty.of_slice(slice)
    }

    /// Sets the active set of each slice to `active_in(task, part)(slice)`. Every row with an entry
    /// in the column of one that entered or left it is marked as changed.
    pub fn set_active<P: Parts, F: FnMut(usize) -> u8>(
        &mut self,
        team: &Team<'_>,
        layout: &Layout,
        parts: P,
        active_in: impl Fn(usize, P::Part) -> F + Sync,
    ) {
        let (tasks, active) = (layout.slices().div_ceil(SLICES), &self.active);
        let parts = (Pieces::every(&mut self.flipped, SLICES), parts);
        let any_flipped = team.any(tasks, parts, |task, (flipped, part)| {
            let mut active_rows = active_in(task, part);
            (task * SLICES..).zip(flipped).fold(false, |any, (slice, flipped)| {
                let now = active_rows(slice);
                *flipped = now ^ active.of_slice(slice);
                active.set_slice(slice, now);
                any | (*flipped != 0)
            })
        });
        if !any_flipped {
            return;
        }
        team.run(tasks, (), |task, ()| {
            let slices = task * SLICES..layout.slices().min((task + 1) * SLICES);
            if self.flipped[layout.span(&slices)].iter().fold(0, |any, bits| any | bits) == 0 {
                return;
            }
            for slice in slices.filter(|&slice| layout.may_read(slice, &self.flipped)) {
                self.changes.mark_in_slice(slice, layout.readers(slice, &self.flipped));
            }
        });
    }

    /// The number of rows that entered or left the active set when it was last set.
    pub fn flips(&self) -> usize {
        self.flipped.iter().map(|rows| rows.count_ones() as usize).sum()
    }

    /// Empties the active set.
    pub fn clear_active(&mut self, team: &Team<'_>, layout: &Layout) {
        self.set_active(team, layout, (), |_, ()| |_| 0);
    }

    /// Zeroes the truncated rows of a vector that begins at the slice `first`.
    pub fn truncate(&self, first: usize, vector: &mut [Lanes]) {
        for (slice, values) in (first..).zip(vector) {
            let rows = self.truncated(slice);
            *values = std::array::from_fn(|k| if rows >> k & 1 == 1 { 0.0 } else { values[k] });
        }
    }
}
