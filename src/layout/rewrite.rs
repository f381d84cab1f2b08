//! New values for some rows of a layout.

use std::ops::Range;

use super::structure::Structure;
use super::{Layout, SECTION, Values};
use crate::executor::{Pieces, Team};
use crate::simd::{LANES, Lanes};

/// Lets one task rewrite the rows of one section.
pub(crate) struct SectionRows<'a> {
    structure: &'a Structure,
    starts: &'a [u32],
    first_slot: usize,
    slots: &'a mut [Lanes],
}

impl SectionRows<'_> {
    /// Sets each place of a row to `value(column)`, which must be zero outside the pattern. Padding
    /// may name a column beyond the matrix.
    #[inline]
    pub fn set_row(&mut self, row: usize, mut value: impl FnMut(usize) -> f64) {
        let start = self.starts[row / LANES] as usize - self.first_slot;
        let values = self.slots[start..].as_flattened_mut();
        self.structure.for_each_place(row, |column, place| values[place] = value(column));
    }
}

impl Layout {
    /// Runs `task(scratch, rows, section)` for every section of a [`Sharing::Separate`] layout.
    pub fn rewrite<S: Send>(
        &mut self,
        team: &Team<'_>,
        scratch: &mut [S],
        task: impl Fn(&mut S, Range<usize>, &mut SectionRows<'_>) + Sync,
    ) {
        let (structure, Values { starts, slots, sections, .. }) =
            (&self.structure, &mut self.values);
        team.run_with(scratch, sections.len(), Pieces::at(slots, sections), |scratch, k, slots| {
            let rows = k * SECTION * LANES..structure.n.min((k + 1) * SECTION * LANES);
            let first_slot = sections[k].start;
            task(scratch, rows, &mut SectionRows { structure, starts, first_slot, slots });
        });
        self.values.extremes.greatest_neighbour = f64::INFINITY;
    }
}
