//! Which rows of a level the coarser levels leave out, and which have changed since they looked.

use std::sync::atomic::{AtomicBool, AtomicU8, Ordering::Relaxed};

use crate::executor::{Parts, Pieces, Team};
use crate::layout::{Layout, SECTION};
use crate::simd::LANES;

/// A bit for each row, and a byte for each slice.
///
/// In any parallel loop a slice is written by one task only, and then read by no other. The atomics
/// merely spare cutting the array up, and cost nothing.
struct Bits(Vec<AtomicU8>);

impl Bits {
    fn new(slices: usize) -> Self {
        Self((0..slices).map(|_| AtomicU8::new(0)).collect())
    }

    #[inline(always)]
    fn of_slice(&self, slice: usize) -> u8 {
        self.0[slice].load(Relaxed)
    }

    #[inline(always)]
    fn set(&self, row: usize, on: bool) {
        let (others, bit) = (self.of_slice(row / LANES) & !(1 << (row % LANES)), u8::from(on));
        self.0[row / LANES].store(others | bit << (row % LANES), Relaxed);
    }
}

pub(super) struct Flags {
    frozen: Bits,
    empty: Bits,
    changed: Bits,
    /// The rows that the latest call of `refreeze` froze or thawed.
    flipped: Vec<u8>,
    any_changed: AtomicBool,
}

impl Flags {
    pub fn new(rows: usize) -> Self {
        let slices = rows.div_ceil(LANES);
        let [frozen, empty, changed] = [slices; 3].map(Bits::new);
        Self { frozen, empty, changed, flipped: vec![0; slices], any_changed: false.into() }
    }

    #[inline(always)]
    pub fn is_left_out(&self, row: usize) -> bool {
        let slice = row / LANES;
        (self.frozen.of_slice(slice) | self.empty.of_slice(slice)) >> (row % LANES) & 1 == 1
    }

    #[inline(always)]
    pub fn is_changed(&self, row: usize) -> bool {
        self.changed.of_slice(row / LANES) >> (row % LANES) & 1 == 1
    }

    pub fn any_changed(&self) -> bool {
        self.any_changed.load(Relaxed)
    }

    #[inline(always)]
    pub fn set_empty(&self, row: usize, empty: bool) {
        self.empty.set(row, empty);
    }

    #[inline(always)]
    pub fn set_changed(&self, row: usize) {
        self.changed.set(row, true);
        if !self.any_changed() {
            self.any_changed.store(true, Relaxed);
        }
    }

    pub fn forget_changes(&mut self) {
        self.changed.0.iter_mut().for_each(|bits| *bits.get_mut() = 0);
        *self.any_changed.get_mut() = false;
    }

    /// Freezes the rows `frozen_in(section, part)(slice)` of each slice, and thaws the others.
    /// Every row with an entry in the column of one that flipped is flagged as changed.
    pub fn refreeze<P: Parts, F: FnMut(usize) -> u8>(
        &mut self,
        team: &Team<'_>,
        layout: &Layout,
        parts: P,
        frozen_in: impl Fn(usize, P::Part) -> F + Sync,
    ) {
        let (sections, frozen) = (layout.slices().div_ceil(SECTION), &self.frozen);
        let parts = (Pieces::every(&mut self.flipped, SECTION), parts);
        let any_flipped = team.any(sections, parts, |section, (flipped, part)| {
            let mut frozen_rows = frozen_in(section, part);
            (section * SECTION..).zip(flipped).fold(false, |any, (slice, flipped)| {
                let now = frozen_rows(slice);
                *flipped = now ^ frozen.of_slice(slice);
                frozen.0[slice].store(now, Relaxed);
                any | (*flipped != 0)
            })
        });
        if !any_flipped {
            return;
        }
        *self.any_changed.get_mut() = true;
        team.run(sections, (), |section, ()| {
            let slices = section * SECTION..layout.slices().min((section + 1) * SECTION);
            if self.flipped[layout.span(&slices)].iter().fold(0, |any, bits| any | bits) == 0 {
                return;
            }
            for slice in slices {
                let changed = self.changed.of_slice(slice) | layout.readers(slice, &self.flipped);
                self.changed.0[slice].store(changed, Relaxed);
            }
        });
    }
}
