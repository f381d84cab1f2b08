//! The caller's CSR arrays, read in place.

use std::ops::Range;

use crate::problem::Indices;
use crate::scatter::scramble;
use crate::simd::{LANES, prefetch};

/// The prefetch distance, in entries.
const AHEAD: usize = 1024;

/// An unsigned type that column indices are stored in.
pub(super) trait ColumnIndex: Copy + Sync {
    /// This index minus `origin`. Distinct indices give distinct results.
    fn minus(self, origin: usize) -> i64;

    /// Whether this index is `origin + offset`.
    fn is(self, origin: usize, offset: i32) -> bool;

    /// Whether each of `later` is `distance` more than its counterpart in `earlier`.
    fn all_follow(later: &[Self], earlier: &[Self], distance: usize) -> bool;
}

macro_rules! columns {
    ($($type:ty),+) => {$(
        impl ColumnIndex for $type {
            #[inline(always)]
            fn minus(self, origin: usize) -> i64 {
                (self as i64).wrapping_sub(origin as i64)
            }

            #[inline(always)]
            fn is(self, origin: usize, offset: i32) -> bool {
                self == (origin as Self).wrapping_add(offset as Self)
            }

            #[inline(always)]
            fn all_follow(later: &[Self], earlier: &[Self], distance: usize) -> bool {
                let mismatch = |bits: Self, (a, b): (&Self, &Self)| bits | (a ^ b.wrapping_add(distance as Self));
                // In groups of a fixed length, since the compiler's own vectors are too long here.
                let ((groups, rest), (earlier_groups, earlier_rest)) = (later.as_chunks::<LANES>(), earlier.as_chunks::<LANES>());
                let mut bits = [0; LANES];
                for (a, b) in groups.iter().zip(earlier_groups) {
                    (0..LANES).for_each(|lane| bits[lane] = mismatch(bits[lane], (&a[lane], &b[lane])));
                }
                rest.iter().zip(earlier_rest).fold(bits.iter().fold(0, |all, bits| all | bits), mismatch) == 0
            }
        }
    )+};
}
columns!(u32, u64);

/// Compressed rows of which only the array lengths have been checked.
pub(super) struct Rows<'a, C> {
    pub n: usize,
    pub base: usize,
    pub offsets: &'a Indices<'a>,
    pub columns: &'a [C],
    pub values: &'a [f64],
}

/// Where the rows of a slice begin, and where the last ends. Rows beyond the matrix are empty.
#[derive(Clone, Copy)]
pub(super) struct RowOffsets(pub [usize; LANES + 1]);

impl RowOffsets {
    #[inline(always)]
    pub fn row(&self, lane: usize) -> Range<usize> {
        self.0[lane]..self.0[lane + 1]
    }

    #[inline(always)]
    pub fn all(&self) -> Range<usize> {
        self.0[0]..self.0[LANES]
    }
}

impl<C: ColumnIndex> Rows<'_, C> {
    /// `None` if the offsets decrease or overrun.
    #[inline(always)]
    pub fn bounds(&self, slice: usize) -> Option<RowOffsets> {
        let mut bounds = [0; LANES + 1];
        let first = slice * LANES;
        match self.offsets {
            Indices::Narrow(offsets) if first + LANES <= self.n => {
                bounds
                    .iter_mut()
                    .zip(&offsets[first..=first + LANES])
                    .for_each(|(bound, &offset)| *bound = offset as usize);
            }
            Indices::Wide(offsets) if first + LANES <= self.n && usize::BITS == 64 => {
                bounds
                    .iter_mut()
                    .zip(&offsets[first..=first + LANES])
                    .for_each(|(bound, &offset)| *bound = offset as usize);
            }
            offsets => (first..)
                .zip(&mut bounds)
                .for_each(|(row, bound)| *bound = offsets.at(row.min(self.n))),
        }
        bounds.iter_mut().for_each(|bound| *bound = bound.wrapping_sub(self.base));
        let ascending = (0..LANES).fold(true, |all, k| all & (bounds[k] <= bounds[k + 1]));
        (ascending && bounds[LANES] <= self.columns.len()).then_some(RowOffsets(bounds))
    }

    /// Prefetches as many entries as a slice has, some way ahead. The two alternating passes are
    /// too short for the hardware prefetcher to start.
    #[inline(always)]
    pub fn prefetch_after(&self, bounds: &RowOffsets) {
        /// The values of longer slices would not stay in the cache until they are read.
        const SHORT: usize = 16 * LANES;
        for entry in bounds.all().step_by(LANES) {
            prefetch(self.columns.as_ptr().wrapping_add(entry + AHEAD));
            if bounds.all().len() <= SHORT {
                prefetch(self.values.as_ptr().wrapping_add(entry + AHEAD));
            }
        }
    }

    /// The same for a pass that reads all values.
    #[inline(always)]
    pub fn prefetch_entries_after(&self, bounds: &RowOffsets) {
        for entry in bounds.all().step_by(LANES) {
            prefetch(self.columns.as_ptr().wrapping_add(entry + AHEAD));
            prefetch(self.values.as_ptr().wrapping_add(entry + AHEAD));
        }
    }

    /// j − i for each entry of row i.
    #[inline(always)]
    pub fn distances(
        &self,
        slice: usize,
        bounds: &RowOffsets,
        lane: usize,
    ) -> impl Iterator<Item = i64> + Clone {
        let origin = slice * LANES + lane + self.base;
        self.columns[bounds.row(lane)].iter().map(move |column| column.minus(origin))
    }

    /// Whether a row has an entry at each of these offsets, and no other.
    #[inline(always)]
    pub fn row_is(&self, slice: usize, bounds: &RowOffsets, lane: usize, offsets: &[i32]) -> bool {
        let (origin, columns) = (slice * LANES + lane + self.base, &self.columns[bounds.row(lane)]);
        let entries = columns.iter().zip(offsets);
        columns.len() == offsets.len()
            && entries.fold(true, |all, (column, &offset)| all & column.is(origin, offset))
    }

    /// A hash of the columns of a slice, in their order.
    #[inline(always)]
    pub fn column_hash(&self, bounds: &RowOffsets) -> u64 {
        self.columns[bounds.all()].iter().enumerate().fold(0, |hash, (place, column)| {
            let entry = (place as u64) << 32 ^ column.minus(self.base) as u64;
            hash.wrapping_add(scramble(entry))
        })
    }

    /// Whether a slice has the same pattern and bitwise the same values as the one `slices` before it.
    #[inline(always)]
    pub fn repeats(&self, later: &RowOffsets, earlier: &RowOffsets, slices: usize) -> bool {
        let bits =
            |bounds: &RowOffsets| bytemuck::cast_slice::<f64, u64>(&self.values[bounds.all()]);
        let (own, other) = (bits(later), bits(earlier));
        own.last() == other.last() && own == other && self.same_pattern(later, earlier, slices)
    }

    /// Whether one slice has the pattern of another, `slices` before it.
    #[inline(always)]
    pub fn same_pattern(&self, later: &RowOffsets, earlier: &RowOffsets, slices: usize) -> bool {
        let shift = later.0[0].wrapping_sub(earlier.0[0]);
        let same_lengths =
            (1..=LANES).fold(true, |all, k| all & (later.0[k] == earlier.0[k].wrapping_add(shift)));
        same_lengths
            && C::all_follow(
                &self.columns[later.all()],
                &self.columns[earlier.all()],
                slices.wrapping_mul(LANES),
            )
    }
}

/// Evaluates `$body` with `$rows` bound to the [`Rows`] of a matrix, whatever its index width.
macro_rules! with_rows {
    ($matrix:expr, |$rows:ident| $body:expr) => {{
        let matrix = $matrix;
        let (n, base, offsets, values) =
            (matrix.size(), matrix.base, &matrix.offsets, &*matrix.values);
        match &matrix.indices {
            $crate::problem::Indices::Narrow(columns) => {
                let $rows = $crate::layout::rows::Rows { n, base, offsets, columns, values };
                $body
            }
            $crate::problem::Indices::Wide(columns) => {
                let $rows = $crate::layout::rows::Rows { n, base, offsets, columns, values };
                $body
            }
        }
    }};
}
pub(super) use with_rows;
