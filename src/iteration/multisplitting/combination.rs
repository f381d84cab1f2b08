//! The sum Σ Eₖxₖ for blocks that overlap or share slices.
//!
//! Each branch writes its weighted rows to a place of its own. Then the task that owns a row adds
//! them in block order, which needs no lock and gives the same bits on any number of threads.

use std::ops::Range;

use crate::executor::Team;
use crate::layout::SECTION;
use crate::partition::Block;
use crate::simd::{LANES, Lanes};

pub(super) struct Combination {
    pub contributions: Vec<f64>,
    /// Where each block writes in `contributions`.
    pub places: Vec<Range<usize>>,
    /// The contributions to row i are at `sources[offsets[i]..offsets[i + 1]]`.
    offsets: Vec<usize>,
    sources: Vec<usize>,
}

impl Combination {
    pub fn new(blocks: &[Block], n: usize) -> Self {
        let mut offsets = vec![0; n + 1];
        blocks.iter().flat_map(Block::members).for_each(|row| offsets[row + 1] += 1);
        for row in 0..n {
            offsets[row + 1] += offsets[row];
        }
        let (mut next, mut sources) = (offsets.clone(), vec![0; offsets[n]]);
        let (mut places, mut place) = (Vec::new(), 0);
        for block in blocks {
            let first = place;
            for row in block.members() {
                sources[next[row]] = place;
                next[row] += 1;
                place += 1;
            }
            places.push(first..place);
        }
        Self { contributions: vec![0.0; place], places, offsets, sources }
    }

    /// Writes the sum to `x`, and takes the padding from `old`.
    pub fn sum(&self, team: &Team<'_>, old: &[Lanes], x: &mut [Lanes]) {
        let n = self.offsets.len() - 1;
        let (rows, padding) = x.as_flattened_mut().split_at_mut(n);
        padding.copy_from_slice(&old.as_flattened()[n..]);
        team.chunks(rows, SECTION * LANES, |first, rows| {
            for (value, ends) in rows.iter_mut().zip(self.offsets[first..].windows(2)) {
                *value = self.sources[ends[0]..ends[1]]
                    .iter()
                    .map(|&place| self.contributions[place])
                    .sum();
            }
        });
    }
}
