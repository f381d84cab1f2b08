//! Chooses the storage format of each slice from the sparsity pattern, and validates the pattern.

use std::ops::Range;

use super::rows::{ColumnIndex, RowOffsets, Rows};
use super::structure::Structure;
use super::{Format, Shape, bsr};
use crate::simd::LANES;

/// How many of the latest DIA shapes are tried for reuse.
const RECENT_SHAPES: usize = 16;

/// The structure of one section. `None` unless its rows are sorted, in range and free of
/// duplicates.
#[inline(always)]
pub(super) fn classify<C: ColumnIndex>(
    rows: &Rows<'_, C>,
    slices: Range<usize>,
) -> Option<Structure> {
    Builder::default().build(rows, slices)
}

/// The statistics that decide the storage format of a slice.
#[derive(Default)]
struct PatternStats {
    chained: bool,
    is_coupled_within: bool,
    /// The most entries in a row, and the entries in all rows, off the three central diagonals.
    widest: usize,
    far: usize,
    /// The most entries in a row whose columns lie outside the slice.
    widest_outside: usize,
    /// The least and greatest column, counted from the first row.
    least: i64,
    greatest: i64,
}

/// Builds the structure of one section.
#[derive(Default)]
struct Builder {
    section: Structure,
    dia_shapes: Vec<u32>,
    union: Vec<i32>,
}

impl Builder {
    #[inline(always)]
    pub fn build<C: ColumnIndex>(
        mut self,
        rows: &Rows<'_, C>,
        slices: Range<usize>,
    ) -> Option<Structure> {
        // The previous slice, if it is DIA.
        let mut latest: Option<(u32, RowOffsets)> = None;
        for slice in slices {
            let bounds = rows.bounds(slice)?;
            rows.prefetch_after(&bounds);
            let shape = match latest {
                Some((shape, earlier))
                    if self.stays_inside(shape, slice, rows.n)
                        && (rows.same_pattern(&bounds, &earlier, 1)
                            || self.fits(shape, rows, slice, &bounds)) =>
                {
                    shape
                }
                _ => self.choose(rows, slice, &bounds)?,
            };
            let diagonals = self.section.shapes[shape as usize].format == Format::Dia;
            latest = diagonals.then_some((shape, bounds));
            self.section.shape_of.push(shape);
        }
        Some(self.section)
    }

    /// Whether every slot of a diagonal shape, placed at this slice, names columns of the matrix.
    #[inline(always)]
    fn stays_inside(&self, shape: u32, slice: usize, n: usize) -> bool {
        let shape = &self.section.shapes[shape as usize];
        slice >= shape.below as usize && (slice + shape.above as usize + 1) * LANES <= n
    }

    /// Whether every row's pattern lies within the diagonals of a shape, and one row has them all.
    #[inline(always)]
    fn fits<C: ColumnIndex>(
        &self,
        shape: u32,
        rows: &Rows<'_, C>,
        slice: usize,
        bounds: &RowOffsets,
    ) -> bool {
        let offsets = self.section.diagonals(&self.section.shapes[shape as usize]);
        let mut tight = false;
        for lane in 0..LANES {
            let full = rows.row_is(slice, bounds, lane, offsets);
            let mut unused = offsets.iter();
            let mut distances = rows.distances(slice, bounds, lane);
            if !full
                && !distances.all(|distance| unused.any(|&offset| i64::from(offset) == distance))
            {
                return false;
            }
            tight |= full;
        }
        tight
    }

    fn choose<C: ColumnIndex>(
        &mut self,
        rows: &Rows<'_, C>,
        slice: usize,
        bounds: &RowOffsets,
    ) -> Option<u32> {
        let stats = PatternStats::of(rows, slice, bounds)?;
        if let Some(shape) = self.as_dia(rows, slice, bounds, &stats) {
            return Some(shape);
        }
        if let Some(shape) = stats.as_dense(bounds.all().len()) {
            return Some(self.add(shape));
        }
        if let Some(shape) =
            stats.is_coupled_within.then(|| self.as_bsr(rows, slice, bounds, &stats)).flatten()
        {
            return Some(self.add(shape));
        }
        let ragged = stats.widest * LANES > 2 * stats.far + 2 * LANES;
        let shape = if ragged {
            self.as_csr(rows, slice, bounds, &stats)
        } else {
            self.as_ellpack(rows, slice, bounds, &stats)
        };
        Some(self.add(shape))
    }

    fn add(&mut self, shape: Shape) -> u32 {
        self.section.most_slots = self.section.most_slots.max(shape.slots);
        self.section.shapes.push(shape);
        self.section.shapes.len() as u32 - 1
    }

    /// `None` if DIA would store too many zeros, or a diagonal would leave the matrix.
    fn as_dia<C: ColumnIndex>(
        &mut self,
        rows: &Rows<'_, C>,
        slice: usize,
        bounds: &RowOffsets,
        stats: &PatternStats,
    ) -> Option<u32> {
        let near: &[i32] = if stats.chained { &[-1, 0, 1] } else { &[0] };
        // DIA with 1.5 values for each nonzero still takes less memory than ELLPACK.
        let most = near.len() + (stats.far * 3 / 2).div_ceil(LANES) + 1;
        if stats.widest > most {
            return None;
        }
        let union = &mut self.union;
        union.clear();
        union.extend(near);
        for lane in 0..LANES {
            let (known, mut position) = (union.len(), 0);
            for distance in rows.distances(slice, bounds, lane) {
                let offset = distance as i32;
                position += union[position..known].iter().take_while(|&&it| it < offset).count();
                if union[..known].get(position) != Some(&offset) {
                    union.push(offset);
                }
            }
            if union.len() > most {
                return None;
            }
            // This merges two runs. Inserting would be quadratic in the length of a dense row.
            if union.len() > known {
                union.sort();
            }
        }

        let far = union.iter().map(|&offset| i64::from(offset)).filter(|offset| offset.abs() > 1);
        let (below, above) =
            reach(union[0].into(), i64::from(union[union.len() - 1]) + LANES as i64 - 1);
        if slice < below as usize || slice + above as usize >= rows.n.div_ceil(LANES) {
            return None;
        }
        let section = &mut self.section;
        let mut recent = self.dia_shapes.iter().rev().take(RECENT_SHAPES);
        if let Some(&known) =
            recent.find(|&&k| section.diagonals(&section.shapes[k as usize]) == union)
        {
            return Some(known);
        }
        let shape = Shape {
            format: Format::Dia,
            chained: stats.chained,
            is_coupled_within: far.clone().any(|offset| offset.abs() < LANES as i64),
            before: far.filter(|&offset| offset < 0).count() as u32,
            slots: union.len() as u32,
            one_sided: [0; 2],
            below,
            above,
            pattern: section.offsets.len(),
        };
        section.offsets.extend(&*union);
        let added = self.add(shape);
        self.dia_shapes.push(added);
        Some(added)
    }

    fn as_ellpack<C: ColumnIndex>(
        &mut self,
        rows: &Rows<'_, C>,
        slice: usize,
        bounds: &RowOffsets,
        stats: &PatternStats,
    ) -> Shape {
        let PatternStats { is_coupled_within, .. } = *stats;
        let (chained, widest) = if is_coupled_within {
            (false, stats.widest_outside)
        } else {
            (stats.chained, stats.widest)
        };
        // Padding points at its own row.
        self.union.clear();
        self.union.extend((0..widest * LANES).map(|place| (place % LANES) as i32));
        for lane in 0..LANES {
            let near =
                if is_coupled_within { -(lane as i64)..(LANES - lane) as i64 } else { -1..2 };
            let far =
                rows.distances(slice, bounds, lane).filter(|distance| !near.contains(distance));
            for (slot, distance) in far.enumerate() {
                self.union[slot * LANES + lane] += distance as i32;
            }
        }
        let slots = self.union.as_chunks::<LANES>().0.iter();
        let all_lower = slots
            .clone()
            .take_while(|slot| slot.iter().all(|&offset| offset < LANES as i32))
            .count();
        let no_lower =
            slots.rev().take_while(|slot| slot.iter().all(|&offset| offset >= 0)).count();
        let one_sided = [all_lower, no_lower].map(|count| count.min(u8::MAX.into()) as u8);
        let Structure { offsets, short_offsets, .. } = &mut self.section;
        let short = i16::try_from(stats.least).is_ok() && i16::try_from(stats.greatest).is_ok();
        let (format, pattern) = if short {
            short_offsets.extend(self.union.iter().map(|&offset| offset as i16));
            (Format::Ell16, short_offsets.len() - self.union.len())
        } else {
            offsets.extend(&self.union);
            (Format::Ell32, offsets.len() - self.union.len())
        };
        let (below, above) = reach(stats.least, stats.greatest);
        let before = widest as u32;
        let slots =
            before + 1 + if is_coupled_within { LANES as u32 } else { 2 * u32::from(chained) };
        Shape {
            format,
            chained,
            is_coupled_within,
            before,
            slots,
            one_sided,
            below,
            above,
            pattern,
        }
    }

    fn as_bsr<C: ColumnIndex>(
        &mut self,
        rows: &Rows<'_, C>,
        slice: usize,
        bounds: &RowOffsets,
        stats: &PatternStats,
    ) -> Option<Shape> {
        let (offsets, format) = (&mut self.section.offsets, Format::Bsr);
        let pattern = offsets.len();
        let Some((slots, greatest)) = bsr::describe(rows, slice, bounds, offsets, &mut self.union)
        else {
            offsets.truncate(pattern);
            return None;
        };
        let (below, above) = reach(stats.least, greatest);
        Some(Shape {
            format,
            chained: false,
            is_coupled_within: true,
            before: 0,
            slots,
            one_sided: [0; 2],
            below,
            above,
            pattern,
        })
    }

    fn as_csr<C: ColumnIndex>(
        &mut self,
        rows: &Rows<'_, C>,
        slice: usize,
        bounds: &RowOffsets,
        stats: &PatternStats,
    ) -> Shape {
        let offsets = &mut self.section.offsets;
        let pattern = offsets.len();
        offsets.extend([0; LANES + 1]);
        for lane in 0..LANES {
            let off_diagonal =
                rows.distances(slice, bounds, lane).filter(|&distance| distance != 0);
            offsets.extend(off_diagonal.map(|distance| (distance + lane as i64) as i32));
            offsets[pattern + lane + 1] = (offsets.len() - pattern - LANES - 1) as i32;
        }
        let slots = 1 + (offsets[pattern + LANES] as u32).div_ceil(LANES as u32);
        let (below, above) = reach(stats.least, stats.greatest);
        let (chained, is_coupled_within) = (false, true);
        Shape {
            format: Format::Csr,
            chained,
            is_coupled_within,
            before: 0,
            slots,
            one_sided: [0; 2],
            below,
            above,
            pattern,
        }
    }
}

impl PatternStats {
    /// `None` unless every row ascends strictly within the matrix.
    fn of<C: ColumnIndex>(rows: &Rows<'_, C>, slice: usize, bounds: &RowOffsets) -> Option<Self> {
        let mut stats = Self::default();
        i32::try_from(bounds.all().len()).ok()?;
        for lane in 0..LANES {
            let row = (slice * LANES + lane) as i64;
            let (mut latest, mut far, mut outside) = (-row - 1, 0, 0);
            for distance in rows.distances(slice, bounds, lane) {
                if distance <= latest || distance >= rows.n as i64 - row {
                    return None;
                }
                latest = distance;
                let column = distance + lane as i64;
                far += usize::from(distance.abs() > 1);
                outside += usize::from(!(0..LANES as i64).contains(&column));
                stats.chained |= distance.abs() == 1;
                stats.is_coupled_within |=
                    (distance.abs() > 1) & (0..LANES as i64).contains(&column);
                stats.least = stats.least.min(column);
                stats.greatest = stats.greatest.max(column);
            }
            stats.widest = stats.widest.max(far);
            stats.widest_outside = stats.widest_outside.max(outside);
            stats.far += far;
        }
        Some(stats)
    }

    /// `None` unless so many entries nearly fill the slices of columns that they span.
    fn as_dense(&self, entries: usize) -> Option<Shape> {
        /// A narrower slice may be one of a mesh, whose neighbours are in another format.
        const LEAST_COLUMNS: usize = 4 * LANES;
        let (below, above) = reach(self.least, self.greatest);
        let columns = (below as usize + 1 + above as usize) * LANES;
        // With 1.5 values for each nonzero it takes no more memory than CSR.
        (columns >= LEAST_COLUMNS && columns * LANES <= entries * 3 / 2).then(|| Shape {
            format: Format::Dense,
            is_coupled_within: true,
            before: (columns - LANES) as u32,
            slots: columns as u32 + 1,
            below,
            above,
            ..Shape::default()
        })
    }
}

/// How many slices below and above its own hold these columns, counted from its first row.
fn reach(least: i64, greatest: i64) -> (u32, u32) {
    let slices = |column: i64| column.div_euclid(LANES as i64).unsigned_abs() as u32;
    (slices(least), slices(greatest))
}
