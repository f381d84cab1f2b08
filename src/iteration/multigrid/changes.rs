//! Tracks the rows of a level that have changed, so that an update recomputes only the coarse rows
//! that depend on them.

use std::ops::Range;
use std::sync::atomic::{AtomicBool, AtomicU8, Ordering::Relaxed};

use crate::executor::Team;
use crate::simd::LANES;
use crate::sparse::SparseRows;

/// The slices in which one task looks for changed rows.
const SLICES: usize = 128;

/// A bit for each row, and a byte for each slice.
///
/// No loop relies on a bit that another of its tasks writes, so the atomics need no ordering.
pub(crate) struct RowSet(Vec<AtomicU8>);

impl RowSet {
    pub fn new(rows: usize) -> Self {
        Self((0..rows.div_ceil(LANES)).map(|_| AtomicU8::new(0)).collect())
    }

    #[inline(always)]
    pub fn of_slice(&self, slice: usize) -> u8 {
        self.0[slice].load(Relaxed)
    }

    /// Only one task may write to this slice.
    #[inline(always)]
    pub fn set_slice(&self, slice: usize, bits: u8) {
        self.0[slice].store(bits, Relaxed);
    }

    #[inline(always)]
    pub fn contains(&self, row: usize) -> bool {
        self.of_slice(row / LANES) >> (row % LANES) & 1 == 1
    }

    /// Any task may call this for any row.
    #[inline(always)]
    pub fn set(&self, row: usize, is_member: bool) {
        if self.contains(row) != is_member {
            let (slice, bit) = (&self.0[row / LANES], 1 << (row % LANES));
            if is_member {
                slice.fetch_or(bit, Relaxed);
            } else {
                slice.fetch_and(!bit, Relaxed);
            }
        }
    }

    /// Empties a slice to which only this task writes, and calls `visit` for the rows it held.
    #[inline(always)]
    fn drain_slice(&self, slice: usize, mut visit: impl FnMut(usize)) {
        let mut bits = self.of_slice(slice);
        self.set_slice(slice, 0);
        while bits != 0 {
            visit(slice * LANES + bits.trailing_zeros() as usize);
            bits &= bits - 1;
        }
    }
}

pub(crate) struct Changes {
    /// The rows whose entries or masks differ from those that the next level was computed from.
    changed: RowSet,
    /// The rows that depend on a changed row of the level above.
    stale: RowSet,
    has_changed: AtomicBool,
}

impl Changes {
    pub fn new(rows: usize) -> Self {
        Self { changed: RowSet::new(rows), stale: RowSet::new(rows), has_changed: false.into() }
    }

    pub fn contains(&self, row: usize) -> bool {
        self.changed.contains(row)
    }

    /// Any task may call this for any row.
    pub fn mark(&self, row: usize) {
        self.changed.set(row, true);
        self.note_change();
    }

    /// Marks some rows of a slice to which only this task writes.
    #[inline(always)]
    pub fn mark_in_slice(&self, slice: usize, rows: u8) {
        if rows != 0 {
            self.changed.set_slice(slice, self.changed.of_slice(slice) | rows);
            self.note_change();
        }
    }

    /// It reads first, so that the workers can share the cache line.
    #[inline(always)]
    fn note_change(&self) {
        if !self.has_changed.load(Relaxed) {
            self.has_changed.store(true, Relaxed);
        }
    }

    /// Unmarks the changed rows, and makes stale the `coarse` rows that they interpolate from.
    /// Returns whether there were any.
    pub fn pass_down(
        &mut self,
        team: &Team<'_>,
        interpolation: &impl SparseRows,
        coarse: &Self,
    ) -> bool {
        if !std::mem::take(self.has_changed.get_mut()) {
            return false;
        }
        let slices = self.changed.0.len();
        team.run(slices.div_ceil(SLICES), (), |task, ()| {
            for slice in (task * SLICES..slices).take(SLICES) {
                self.changed.drain_slice(slice, |row| {
                    interpolation.for_each_block(
                        row,
                        interpolation.dimensions().area,
                        |column, _| {
                            coarse.stale.set(column, true);
                        },
                    );
                });
            }
        });
        true
    }

    /// Calls `recompute` for the stale rows of some slices, which then count as changed instead.
    #[inline(always)]
    pub fn recompute_stale(&self, slices: Range<usize>, mut recompute: impl FnMut(usize)) {
        for slice in slices.filter(|&slice| self.stale.of_slice(slice) != 0) {
            self.mark_in_slice(slice, self.stale.of_slice(slice));
            self.stale.drain_slice(slice, &mut recompute);
        }
    }
}
