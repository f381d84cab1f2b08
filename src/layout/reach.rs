//! Which slices of a vector a product with some rows reads.

use std::ops::Range;

use super::{Kind, Layout};
use crate::simd::LANES;

/// A set of slices, as ranges that ascend and do not touch.
pub(crate) type Ranges = Vec<Range<usize>>;

impl Layout {
    /// The least range that holds every slice read by a product with these.
    pub fn span(&self, slices: &Range<usize>) -> Range<usize> {
        let mut span = slices.start.saturating_sub(1)..self.slices().min(slices.end + 1);
        for slice in slices.clone() {
            let shape = self.structure.shape(slice);
            span.start = span.start.min(slice - shape.below as usize);
            span.end = span.end.max(slice + shape.above as usize + 1);
        }
        span
    }

    /// The given slices and all that a product with them reads, even to multiply it by zero.
    pub fn reads(&self, slices: &[Range<usize>]) -> Ranges {
        let mut read = Vec::new();
        for range in slices {
            read.push(range.start.saturating_sub(1)..self.slices().min(range.end + 1));
            for slice in range.clone() {
                let shape = self.structure.shape(slice);
                if slice - shape.below as usize >= range.start
                    && slice + (shape.above as usize) < range.end
                {
                    continue;
                }
                let mut add = |column: usize| {
                    let target = column / LANES;
                    if target < self.slices() && !range.contains(&target) {
                        read.push(target..target + 1);
                    }
                };
                // The first and last lane of a diagonal touch all the slices that it reads.
                let step = if shape.kind == Kind::Diagonals { LANES - 1 } else { 1 };
                for lane in (0..LANES).step_by(step) {
                    self.structure.for_each_place(slice * LANES + lane, |column, _| add(column));
                }
            }
        }
        merged(read)
    }

    /// The rows of a slice that have a place for an entry in one of these columns. Both are sets
    /// with a byte for each slice and a bit for each row.
    #[inline]
    pub fn readers(&self, slice: usize, columns: &[u8]) -> u8 {
        let (shape, first) = (self.structure.shape(slice), slice * LANES);
        let byte = |slice: usize| u16::from(columns.get(slice).copied().unwrap_or(0));
        if shape.kind == Kind::Diagonals {
            return self.structure.diagonals(shape).iter().fold(0, |readers, &offset| {
                let column = first.wrapping_add_signed(offset as isize);
                let both = byte(column / LANES) | byte(column / LANES + 1) << LANES;
                readers | (both >> (column % LANES)) as u8
            });
        }
        let mut readers = 0;
        for lane in 0..LANES {
            self.structure.for_each_place(
                first + lane,
                #[inline(always)]
                |column, _| readers |= (byte(column / LANES) >> (column % LANES) & 1) << lane,
            );
        }
        readers as u8
    }

    /// Whether the band is as wide as that of a mesh in three or more dimensions.
    pub fn is_wide(&self) -> bool {
        /// In two dimensions the band is about √n, or twice that for a wide stencil.
        const PLANAR: usize = 4;
        self.typical_reach().pow(2) > PLANAR.pow(2) * self.size()
    }

    /// How many rows from the diagonal most slices reach. A few dense rows do not count.
    pub fn typical_reach(&self) -> usize {
        self.structure.typical_reach
    }
}

/// The union of ranges given in any order.
pub(crate) fn merged(mut ranges: Vec<Range<usize>>) -> Ranges {
    ranges.sort_unstable_by_key(|range| range.start);
    ranges.dedup_by(|later, kept| {
        let touches = later.start <= kept.end;
        if touches {
            kept.end = kept.end.max(later.end);
        }
        touches
    });
    ranges.shrink_to_fit();
    ranges
}

/// The slices of `all` that are not in its subset `removed`.
pub(crate) fn difference(all: &[Range<usize>], removed: &[Range<usize>]) -> Ranges {
    let mut ends: Vec<usize> = all.iter().chain(removed).flat_map(|r| [r.start, r.end]).collect();
    ends.sort_unstable();
    ends.chunks(2).map(|pair| pair[0]..pair[1]).filter(|range| !range.is_empty()).collect()
}

/// The least range that holds them all.
pub(crate) fn hull(ranges: &[Range<usize>]) -> Range<usize> {
    ranges.first().zip(ranges.last()).map_or(0..0, |(first, last)| first.start..last.end)
}
