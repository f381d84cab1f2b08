//! Which rows of a level the coarser levels leave out, and which have changed since they looked.

use std::sync::atomic::{AtomicBool, AtomicU8, Ordering::Relaxed};

const FROZEN: u8 = 1;
const EMPTY: u8 = 2;
const CHANGED: u8 = 4;

/// In any parallel loop a row is written by one task only, and then read by no other. The atomics
/// merely spare cutting the array up, and cost nothing.
pub(super) struct Flags {
    rows: Vec<AtomicU8>,
    any_changed: AtomicBool,
}

impl Flags {
    pub fn new(rows: usize) -> Self {
        Self {
            rows: (0..rows).map(|_| AtomicU8::new(0)).collect(),
            any_changed: AtomicBool::new(false),
        }
    }

    #[inline(always)]
    pub fn is_left_out(&self, row: usize) -> bool {
        self.rows[row].load(Relaxed) & (FROZEN | EMPTY) != 0
    }

    #[inline(always)]
    pub fn is_changed(&self, row: usize) -> bool {
        self.rows[row].load(Relaxed) & CHANGED != 0
    }

    pub fn any_changed(&self) -> bool {
        self.any_changed.load(Relaxed)
    }

    /// Returns whether that is news.
    #[inline(always)]
    pub fn set_frozen(&self, row: usize, frozen: bool) -> bool {
        self.set(row, FROZEN, frozen)
    }

    #[inline(always)]
    pub fn set_empty(&self, row: usize, empty: bool) {
        self.set(row, EMPTY, empty);
    }

    #[inline(always)]
    pub fn set_changed(&self, row: usize) {
        self.set(row, CHANGED, true);
        if !self.any_changed() {
            self.any_changed.store(true, Relaxed);
        }
    }

    pub fn forget_changes(&mut self) {
        self.rows.iter_mut().for_each(|flags| *flags.get_mut() &= !CHANGED);
        *self.any_changed.get_mut() = false;
    }

    #[inline(always)]
    fn set(&self, row: usize, flag: u8, on: bool) -> bool {
        let old = self.rows[row].load(Relaxed);
        let new = if on { old | flag } else { old & !flag };
        self.rows[row].store(new, Relaxed);
        new != old
    }
}
