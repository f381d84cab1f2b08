//! Checks the values of a slice, and copies them from compressed rows to its slots.

use super::bsr::Inode;
use super::rows::{ColumnIndex, RowOffsets, Rows};
use super::structure::Structure;
use super::{Format, Shape};
use crate::simd::{Isa, LANES, Lanes, Simd, keep_rolled};

#[derive(Clone, Copy)]
pub(super) struct Extremes<T = f64> {
    pub least_diagonal: T,
    pub greatest_diagonal: T,
    /// max(0, aᵢⱼ) over the chains, where |i − j| = 1.
    pub greatest_neighbour: T,
}

impl Extremes {
    pub const NONE: Self =
        Self { least_diagonal: f64::INFINITY, greatest_diagonal: 0.0, greatest_neighbour: 0.0 };

    pub fn merge(self, other: Self) -> Self {
        Self {
            least_diagonal: self.least_diagonal.min(other.least_diagonal),
            greatest_diagonal: self.greatest_diagonal.max(other.greatest_diagonal),
            greatest_neighbour: self.greatest_neighbour.max(other.greatest_neighbour),
        }
    }
}

/// Fills one slice after another, and gathers their extremes in each lane.
pub(super) struct Filler<'a, I: Isa, C> {
    isa: I,
    structure: &'a Structure,
    rows: &'a Rows<'a, C>,
    extremes: Extremes<I::Vector>,
    /// The latest slice in which every row was full, with the place of its shape's offsets.
    latest_full: Option<(usize, usize, RowOffsets)>,
}

impl<'a, I: Isa, C: ColumnIndex> Filler<'a, I, C> {
    #[inline(always)]
    pub fn new(isa: I, structure: &'a Structure, rows: &'a Rows<'a, C>) -> Self {
        let (least_diagonal, zero) = (isa.splat(f64::INFINITY), isa.splat(0.0));
        let extremes =
            Extremes { least_diagonal, greatest_diagonal: zero, greatest_neighbour: zero };
        Self { isa, structure, rows, extremes, latest_full: None }
    }

    /// `None` if a value is not finite, or an entry has no place. Unless the format is DIA, the
    /// slots must be zero beforehand.
    #[inline(always)]
    pub fn fill(&mut self, slice: usize, slots: &mut [Lanes]) -> Option<()> {
        let Self { isa, structure, rows, .. } = *self;
        let (shape, bounds) = (structure.shape(slice), rows.bounds(slice)?);
        rows.prefetch_entries_after(&bounds);
        let is_dia = shape.format == Format::Dia;
        let is_transposed = is_dia && transpose_rows(isa, rows.values, &bounds, slots).is_some();
        if is_transposed && self.repeats_full_slice(slice, shape, &bounds) {
            return self.observe(shape, slots);
        }
        let mut are_all_full = true;
        for (lane, row) in (slice * LANES..).take(LANES).enumerate() {
            if is_transposed && is_full(rows, (slice, lane), &bounds, structure.diagonals(shape)) {
                continue;
            }
            are_all_full = false;
            if is_dia {
                slots.iter_mut().for_each(|slot| {
                    slot[lane] = 0.0;
                    // The compiler would scatter, which is slower.
                    keep_rolled();
                });
            }
            if row < rows.n {
                fill_row(structure, rows, slice, &bounds, lane, slots)?;
            } else {
                slots[shape.diagonal_slot()][lane] = 1.0;
            }
        }
        if are_all_full {
            self.latest_full = Some((slice, shape.pattern, bounds));
        }
        self.observe(shape, slots)
    }

    /// Whether every row of a DIA slice is full, as one comparison with such a slice shows.
    #[inline(always)]
    fn repeats_full_slice(&self, slice: usize, shape: &Shape, bounds: &RowOffsets) -> bool {
        let Some((earlier, pattern, theirs)) = &self.latest_full else { return false };
        *pattern == shape.pattern
            && *earlier < slice
            && (slice + shape.above as usize + 1) * LANES <= self.rows.n
            && self.rows.same_pattern(bounds, theirs, slice - earlier)
    }

    #[inline(always)]
    fn observe(&mut self, shape: &Shape, slots: &[Lanes]) -> Option<()> {
        let (isa, centre, extremes) = (self.isa, shape.diagonal_slot(), &mut self.extremes);
        extremes.least_diagonal = extremes.least_diagonal.at_most(isa.load(&slots[centre]));
        extremes.greatest_diagonal = extremes.greatest_diagonal.at_least(isa.load(&slots[centre]));
        if shape.chained {
            let greater = isa.load(&slots[centre - 1]).at_least(isa.load(&slots[centre + 1]));
            extremes.greatest_neighbour = extremes.greatest_neighbour.at_least(greater);
        }
        slots.as_flattened().iter().fold(true, |all, value| all & value.is_finite()).then_some(())
    }

    #[inline(always)]
    pub fn extremes(&self) -> Extremes {
        let Extremes { least_diagonal, greatest_diagonal, greatest_neighbour } = self.extremes;
        Extremes {
            least_diagonal: least_diagonal.lanes().into_iter().fold(f64::INFINITY, f64::min),
            greatest_diagonal: greatest_diagonal.lanes().into_iter().fold(0.0, f64::max),
            greatest_neighbour: greatest_neighbour.lanes().into_iter().fold(0.0, f64::max),
        }
    }
}

/// Fills the slots as if every row had an entry in each. `None` if that would read beyond `values`.
#[inline(always)]
fn transpose_rows<I: Isa>(
    isa: I,
    values: &[f64],
    bounds: &RowOffsets,
    slots: &mut [Lanes],
) -> Option<()> {
    for (first, slots) in (0..).step_by(LANES).zip(slots.chunks_mut(LANES)) {
        let mut rows = [isa.splat(0.0); LANES];
        for (row, start) in rows.iter_mut().zip(&bounds.0) {
            *row = isa.load(values.get(start + first..)?.first_chunk()?);
        }
        for (k, column) in I::Vector::transpose(rows).into_iter().enumerate() {
            if let Some(slot) = slots.get_mut(k) {
                *slot = column.lanes();
            }
        }
    }
    Some(())
}

/// Whether a row has an entry on each of these diagonals, and no other.
#[inline(always)]
fn is_full<C: ColumnIndex>(
    rows: &Rows<'_, C>,
    (slice, lane): (usize, usize),
    bounds: &RowOffsets,
    offsets: &[i32],
) -> bool {
    let last_column =
        (slice * LANES + lane).wrapping_add_signed(offsets[offsets.len() - 1] as isize);
    last_column < rows.n && rows.row_is(slice, bounds, lane, offsets)
}

#[inline(always)]
fn fill_row<C: ColumnIndex>(
    structure: &Structure,
    rows: &Rows<'_, C>,
    slice: usize,
    bounds: &RowOffsets,
    lane: usize,
    slots: &mut [Lanes],
) -> Option<()> {
    let shape = structure.shape(slice);
    let values = &rows.values[bounds.row(lane)];
    let inode =
        (shape.format == Format::Bsr).then(|| Inode::of(structure.long_offsets(shape), lane));
    let (mut taken, mut latest) = (0, i64::MIN);
    for (distance, &value) in rows.distances(slice, bounds, lane).zip(values) {
        let column = (slice * LANES + lane).checked_add_signed(isize::try_from(distance).ok()?)?;
        if distance <= latest || column >= rows.n {
            return None;
        }
        latest = distance;
        let (near, offset) = (distance.abs() <= i64::from(shape.chained), distance + lane as i64);
        let place = match shape.format {
            Format::Dia => {
                let unused = &structure.diagonals(shape)[taken..];
                taken += 1 + unused.iter().position(|&offset| i64::from(offset) == distance)?;
                (taken - 1) * LANES + lane
            }
            _ if shape.has_inner_columns() && (0..LANES as i64).contains(&offset) => {
                shape.inner_place(lane, offset as usize)
            }
            Format::Bsr => inode?.place_of(offset, &mut taken)?,
            Format::Dense => shape.dense_slot(offset as isize)? * LANES + lane,
            _ if near => {
                shape.diagonal_slot().wrapping_add_signed(distance as isize) * LANES + lane
            }
            Format::Csr => {
                let (first_place, offsets) = structure.csr_row(shape, lane);
                taken += 1;
                (i64::from(*offsets.get(taken - 1)?) == offset)
                    .then_some(first_place + taken - 1)?
            }
            Format::Ell16 | Format::Ell32 => {
                let place = (taken < shape.before as usize).then_some(taken * LANES + lane)?;
                taken += 1;
                (structure.indexed(shape, place) as i64 == offset).then_some(place)?
            }
        };
        slots.as_flattened_mut()[place] = value;
    }
    Some(())
}
