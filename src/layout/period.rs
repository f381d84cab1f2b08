//! Slices that share the values of a distant one, as on a grid whose coefficients vary only along
//! its lines, or only within its planes.

use std::ops::Range;

use super::rows::{ColumnIndex, RowOffsets, Rows};
use super::structure::Structure;
use super::{Format, SECTION};
use crate::executor::{Pieces, Team};
use crate::simd::LANES;

/// Marks a start that is not known yet, and is to be that of the slice's model.
pub(super) const OF_MODEL: u32 = u32::MAX;
/// With fewer periods than this, sharing would save too little.
const LEAST_PERIODS: usize = 4;
/// The most entries in a row of a grid.
const MOST_POINTS: usize = 27;

/// The *models* are one period of slices from the middle of the matrix.
#[derive(Clone, Copy)]
pub(super) struct Period {
    first: usize,
    len: usize,
}

impl Period {
    /// The longest that a few slices show, unless they repeat their neighbours anyway.
    pub fn find<C: ColumnIndex>(rows: &Rows<'_, C>) -> Option<Self> {
        let (slices, first) = (rows.n / LANES, rows.n / LANES / 2);
        let bounds =
            rows.bounds(first).filter(|it| slices > SECTION && it.row(0).len() <= MOST_POINTS)?;
        let repeats = |slice: usize, distance: usize| {
            let both = rows.bounds(slice).zip(rows.bounds(slice - distance));
            both.is_some_and(|(own, earlier)| rows.repeats(&own, &earlier, distance))
        };
        let samples = [first - slices / 7, first + slices / 5, first + slices / 3];
        (!samples.iter().any(|&slice| repeats(slice, 1))).then_some(())?;
        let strides = rows.distances(first, &bounds, 0).filter_map(|it| usize::try_from(it).ok());
        let lengths = strides.map(|stride| stride >> stride.trailing_zeros().min(LANES.ilog2()));
        let is_period = |&len: &usize| {
            (2..=slices / LEAST_PERIODS).contains(&len)
                && samples.iter().all(|&slice| repeats(slice, len))
        };
        lengths.filter(is_period).max().map(|len| Self { first, len })
    }

    fn models(self) -> Range<usize> {
        self.first..self.first + self.len
    }

    /// The model of each slice, from this one on.
    #[inline(always)]
    pub fn models_from(self, slice: usize) -> impl Iterator<Item = usize> {
        let phase = (slice + self.len - self.first % self.len) % self.len;
        (self.first + phase..self.models().end).chain(self.models().cycle())
    }

    /// Gives each marked slice the start of its model. `None` unless both have the same diagonals.
    pub fn resolve(self, team: &Team<'_>, structure: &Structure, starts: &mut [u32]) -> Option<()> {
        let of_models = starts[self.models()].to_vec();
        let is_wrong = team.any(
            starts.len().div_ceil(SECTION),
            Pieces::every(starts, SECTION),
            |k, starts| {
                let pairs = (k * SECTION..).zip(self.models_from(k * SECTION));
                starts.iter_mut().zip(pairs).filter(|it| *it.0 == OF_MODEL).any(
                    |(start, (slice, model))| {
                        *start = of_models[model - self.first];
                        let [own, other] = [slice, model].map(|it| structure.shape(it));
                        other.format != Format::Dia
                            || structure.diagonals(own).iter().ne(structure.diagonals(other))
                    },
                )
            },
        );
        (!is_wrong).then_some(())
    }
}

/// Whether a slice has the entries of its model, and is not that itself.
#[inline(always)]
pub(super) fn repeats_model<C: ColumnIndex>(
    rows: &Rows<'_, C>,
    (slice, bounds): (usize, &RowOffsets),
    model: usize,
) -> bool {
    let Some(theirs) = rows.bounds(model).filter(|_| model != slice) else { return false };
    rows.repeats(bounds, &theirs, slice.wrapping_sub(model))
}
