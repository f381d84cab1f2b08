//! The cells whose rows or masks have changed since the level below was computed, a bit each.

use std::ops::Range;
use std::sync::atomic::{AtomicU32, Ordering::Relaxed};

use super::cells::Cells;
use crate::simd::WIDTH;

/// What is recomputed. A weight depends on the rows within two points of it, which lie in the cells
/// beside its own. A coarse row depends on the weights of its own cell and the next.
#[derive(Clone, Copy)]
pub(super) enum Stale {
    Weights,
    CoarseRows,
}

pub(super) struct Changes {
    /// A word for each tile, which only the task of that tile writes.
    changed: Vec<AtomicU32>,
    /// The cells that are being recomputed, by [`Stale`].
    stale: [Vec<u32>; 2],
    scratch: Vec<u32>,
}

impl Changes {
    /// With every cell changed.
    pub fn new(tiles: usize) -> Self {
        let changed = (0..tiles).map(|_| u32::MAX.into()).collect();
        Self { changed, stale: [vec![0; tiles], vec![0; tiles]], scratch: vec![0; tiles] }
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

    pub fn contains(&mut self, cell: usize) -> bool {
        *self.changed[cell / WIDTH].get_mut() >> (cell % WIDTH) & 1 == 1
    }

    pub fn add_all(&mut self) {
        self.changed.iter_mut().for_each(|word| *word.get_mut() = u32::MAX);
    }

    pub fn any(&mut self) -> bool {
        self.changed.iter_mut().any(|word| *word.get_mut() != 0)
    }

    /// Makes the cells that depend on a changed one stale, and forgets the changes.
    pub fn spread(&mut self, cells: &Cells) {
        let Self { changed, stale: [weights, rows], scratch } = self;
        let strides = &cells.strides()[..cells.dimension];
        weights.iter_mut().zip(changed).for_each(|(to, word)| *to = std::mem::take(word.get_mut()));
        for &stride in strides {
            scratch.copy_from_slice(weights);
            add_shifted(scratch, -(stride as isize), weights);
            add_shifted(scratch, stride as isize, weights);
        }
        rows.copy_from_slice(weights);
        for &stride in strides {
            scratch.copy_from_slice(rows);
            add_shifted(scratch, -(stride as isize), rows);
        }
    }

    /// A word for each tile.
    #[inline(always)]
    pub fn stale(&self, what: Stale) -> &[u32] {
        &self.stale[what as usize]
    }

    #[inline(always)]
    pub fn stale_tiles(
        &self,
        what: Stale,
        tiles: Range<usize>,
    ) -> impl Iterator<Item = usize> + Clone {
        tiles.filter(move |&tile| self.stale(what)[tile] != 0)
    }
}

/// Adds the cells that lie so many after those of `from`.
fn add_shifted(from: &[u32], cells: isize, to: &mut [u32]) {
    let (words, bits) = (cells.div_euclid(WIDTH as isize), cells.rem_euclid(WIDTH as isize) as u32);
    // A shifted word spills into the next one.
    for (words, is_spilt) in [(words, false), (words + 1, true)] {
        let to = to.get_mut(words.max(0) as usize..).unwrap_or_default();
        let from = from.get((-words).max(0) as usize..).unwrap_or_default();
        let own = u32::MAX << bits;
        let kept = if is_spilt { !own } else { own };
        to.iter_mut().zip(from).for_each(|(to, from)| *to |= from.rotate_left(bits) & kept);
    }
}
