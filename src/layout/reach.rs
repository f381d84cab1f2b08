//! Which slices of a vector a product with some rows reads.

use std::ops::Range;

use super::ranges::{Marks, Ranges, merged};
use super::traversal::run_length;
use super::{Format, Layout, Shape};
use crate::simd::LANES;

impl Layout {
    /// The least range that holds every slice read by a product with these.
    pub fn span(&self, slices: &Range<usize>) -> Range<usize> {
        let mut span = slices.start.saturating_sub(1)..self.slices().min(slices.end + 1);
        for (shape, run) in self.runs(slices) {
            span.start = span.start.min(run.start - shape.below as usize);
            span.end = span.end.max(run.end + shape.above as usize);
        }
        span
    }

    /// The given slices and all that a product with them reads, even to multiply it by zero.
    pub fn reads(&self, slices: &[Range<usize>]) -> Ranges {
        let mut read = Vec::new();
        for range in slices {
            let mut marks = Marks::new(self.span(range));
            marks.set(range.start.saturating_sub(1)..self.slices().min(range.end + 1));
            for (shape, run) in self.runs(range) {
                let is_inside = run.start - shape.below as usize >= range.start
                    && run.end + shape.above as usize <= range.end;
                if !is_inside {
                    self.mark_reads(run, &mut marks);
                }
            }
            read.extend(marks.into_ranges());
        }
        merged(read)
    }

    /// These slices in runs of one shape.
    pub(super) fn runs(
        &self,
        slices: &Range<usize>,
    ) -> impl Iterator<Item = (&Shape, Range<usize>)> {
        let mut rest = slices.clone();
        std::iter::from_fn(move || {
            let (first, keys) = (rest.start, &self.structure.shape_of[rest.clone()]);
            rest.start += (!keys.is_empty()).then(|| run_length::<true>(keys))?;
            Some((self.structure.shape(first), first..rest.start))
        })
    }

    /// For slices of one shape.
    fn mark_reads(&self, slices: Range<usize>, marks: &mut Marks) {
        let (shape, rows) =
            (self.structure.shape(slices.start), slices.start * LANES..slices.end * LANES);
        if shape.format == Format::Dia {
            for &offset in self.structure.diagonals(shape) {
                let [start, end] =
                    [rows.start, rows.end].map(|row| row.wrapping_add_signed(offset as isize));
                marks.set(start / LANES..end.div_ceil(LANES));
            }
        } else {
            rows.for_each(|row| {
                self.structure.for_each_place(row, |column, _| marks.mark(column / LANES))
            });
        }
    }

    /// A conservative test for [`Self::readers`] ≠ 0, which is much cheaper on ELLPACK slices.
    #[inline]
    pub fn may_read(&self, slice: usize, columns: &[u8]) -> bool {
        let (shape, first) = (self.structure.shape(slice), slice * LANES);
        if shape.format != Format::Ell16 {
            return true;
        }
        let offsets =
            &self.structure.short_offsets[shape.pattern..][..shape.before as usize * LANES];
        let near = columns[slice.saturating_sub(1)..columns.len().min(slice + 2)].iter();
        let far = offsets
            .iter()
            .map(|&offset| &columns[first.wrapping_add_signed(offset.into()) / LANES]);
        near.chain(far).fold(0, |any, bits| any | bits) != 0
    }

    /// The rows of a slice that have a place for an entry in one of these columns. Both are sets
    /// with a byte for each slice and a bit for each row.
    #[inline]
    pub fn readers(&self, slice: usize, columns: &[u8]) -> u8 {
        let (shape, first) = (self.structure.shape(slice), slice * LANES);
        let byte = |slice: usize| u16::from(columns.get(slice).copied().unwrap_or(0));
        if shape.format == Format::Dia {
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

    /// The bandwidth of most slices, in rows. A few dense rows do not count.
    pub fn typical_bandwidth(&self) -> usize {
        self.structure.typical_bandwidth
    }
}
