//! The cells whose rows or masks have changed since the level below was computed, a bit each.

use std::sync::atomic::{AtomicU32, Ordering::Relaxed};

use super::cells::Cells;
use crate::simd::WIDTH;

/// A coarse row depends on the masks within this many cells of its own.
const DEPENDENCE: isize = 2;

pub(super) struct Changes {
    /// A word for each tile, which only the task of that tile writes.
    changed: Vec<AtomicU32>,
    /// The cells whose weights and coarse rows are being recomputed.
    stale: Vec<u32>,
}

impl Changes {
    /// With every cell changed.
    pub fn new(tiles: usize) -> Self {
        Self { changed: (0..tiles).map(|_| u32::MAX.into()).collect(), stale: vec![0; tiles] }
    }

    #[inline(always)]
    pub fn add(&self, tile: usize, cells: u32) {
        self.changed[tile].store(self.changed[tile].load(Relaxed) | cells, Relaxed);
    }

    /// Adds the cells of a pattern that begins with the cell `first`.
    pub fn add_from(&mut self, first: usize, pattern: u32) {
        let bits = u64::from(pattern) << (first % WIDTH);
        for (word, bits) in self.changed[first / WIDTH..].iter_mut().zip([bits, bits >> WIDTH]) {
            *word.get_mut() |= bits as u32;
        }
    }

    pub fn add_all(&mut self) {
        self.changed.iter_mut().for_each(|word| *word.get_mut() = u32::MAX);
    }

    pub fn any(&mut self) -> bool {
        self.changed.iter_mut().any(|word| *word.get_mut() != 0)
    }

    /// Makes the cells that depend on a changed one stale, and forgets the changes.
    pub fn spread(&mut self, cells: &Cells) {
        self.stale.fill(0);
        for (axis, stride) in cells.strides().into_iter().enumerate().take(cells.dimension) {
            for step in -DEPENDENCE..=DEPENDENCE {
                self.add_shifted(step * stride as isize);
            }
            let is_last = axis + 1 == cells.dimension;
            let words = self.changed.iter_mut().zip(&self.stale);
            words.for_each(|(word, &stale)| *word.get_mut() = if is_last { 0 } else { stale });
        }
    }

    fn add_shifted(&mut self, cells: isize) {
        let (words, bits) = (cells.div_euclid(WIDTH as isize), cells.rem_euclid(WIDTH as isize));
        // A shifted word spills into the next one.
        for (words, spilt) in [(words, 0), (words + 1, WIDTH)] {
            let to = self.stale.get_mut(words.max(0) as usize..).unwrap_or_default();
            let from = self.changed.get_mut((-words).max(0) as usize..).unwrap_or_default();
            for (to, from) in to.iter_mut().zip(from) {
                *to |= (u64::from(*from.get_mut()) << bits >> spilt) as u32;
            }
        }
    }

    /// A word for each tile.
    #[inline(always)]
    pub fn stale(&self) -> &[u32] {
        &self.stale
    }
}
