//! The values of a matrix, and which slots each slice has among them.

use std::ops::Range;

use super::bands::Bands;
use super::fill::{Extremes, Filler};
use super::period::{OF_MODEL, Period, repeats_model};
use super::rows::{ColumnIndex, RowOffsets, Rows};
use super::structure::Structure;
use super::{Format, SECTION, Shape};
use crate::executor::{Each, Pieces, Team, consecutive};
use crate::memory::{Vector, zeroed_vec};
use crate::scatter::GOLDEN_RATIO_BITS;
use crate::simd::{Isa, LANES, Lanes, SimdLevel, inlined, vectorised, widen};

/// How many earlier slices of a section are remembered as candidates for sharing.
const CANDIDATES: usize = 256;

/// Whether slices with equal values use the same slots.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(crate) enum Sharing {
    Shared,
    /// Each row can be rewritten by itself.
    Separate,
}

pub(crate) struct Values {
    /// Identifies the structure that these belong to, since the unchecked reads rely on it.
    pub(super) structure: usize,
    /// A hash of the pattern. It detects an entry that has moved into the padding.
    pub(super) pattern: u64,
    /// The first slot of each slice.
    pub(super) starts: Vec<u32>,
    pub(super) slots: Vector,
    /// Empty, unless the stencils are kept in [`Bands`]. Then it has the first place of each of
    /// their slots, counted from the slice's start, beside the offsets of the structure.
    pub(super) band_places: Vec<u32>,
    /// The slots of each task that rewrites them, once that has happened.
    pub(super) pieces: Vec<Range<usize>>,
    pub(super) extremes: Extremes,
    /// The slots that there would be if only slices of one section shared theirs.
    pub(super) varying_slots: usize,
}

/// Where the slices of one section have their slots.
pub(super) struct SlotAssignment {
    /// The number of its own slots, that of its models', and a hash of the pattern.
    slots: usize,
    of_models: usize,
    pattern: u64,
}

impl Values {
    /// `None` if a value is not finite, or an entry has no place in the structure.
    pub(super) fn new<C: ColumnIndex>(
        team: &Team<'_>,
        structure: &Structure,
        rows: &Rows<'_, C>,
        sharing: Sharing,
    ) -> Option<Self> {
        with_period(rows, sharing, |period| {
            let (starts, assignments) = by_sections(team, rows.n, |slices, starts| {
                let shapes = (&structure.shape_of[slices.clone()], &*structure.shapes);
                widen(
                    #[inline(always)]
                    || assign_slots(shapes, rows, slices.start, starts, (sharing, period)),
                )
            })?;
            Self::fill(team, structure, rows, (starts, &assignments), (sharing, period))
        })
    }

    pub(super) fn fill<C: ColumnIndex>(
        team: &Team<'_>,
        structure: &Structure,
        rows: &Rows<'_, C>,
        (mut starts, assignments): (Vec<u32>, &[SlotAssignment]),
        (sharing, period): (Sharing, Option<Period>),
    ) -> Option<Self> {
        let sections = consecutive(assignments.iter().map(|it| it.slots));
        let pattern = assignments.iter().fold(0, |hash, it| mix(hash, it.pattern));
        let total = u32::try_from(sections.last().map_or(0, |last| last.end)).ok()? as usize;
        let of_models: usize = assignments.iter().map(|it| it.of_models).sum();
        let values = |starts, slots: Vector, band_places, extremes| {
            let varying_slots = slots.len() + of_models;
            let (structure, pieces) = (structure.shape_of.as_ptr().addr(), Vec::new());
            Some(Self {
                structure,
                pattern,
                starts,
                slots,
                band_places,
                pieces,
                extremes,
                varying_slots,
            })
        };
        if sharing == Sharing::Shared
            && let Some(bands) = Bands::instead_of(structure, total)
            && let Some((slots, extremes)) = bands.fill(team, rows)
        {
            return values(bands.starts(), slots, bands.places(), extremes);
        }

        let mut slots = Vector::zeros(total);
        let mut extremes = vec![None; sections.len()];
        let parts = (
            Pieces::every(&mut starts, SECTION),
            Pieces::at(&mut slots, &sections),
            Each::of(&mut extremes),
        );
        team.run(sections.len(), parts, |section, (starts, slots, extremes)| {
            *extremes = vectorised!(SimdLevel::best(), |isa| {
                let filler = Filler::new(isa, structure, rows);
                fill_section(filler, (structure, section * SECTION), starts, slots)
            });
            let own = starts.iter_mut().filter(|start| **start != OF_MODEL);
            own.for_each(|start| *start += sections[section].start as u32);
        });
        period.map_or(Some(()), |period| period.resolve(team, structure, &mut starts))?;
        let extremes =
            extremes.into_iter().try_fold(Extremes::NONE, |all, one| Some(all.merge(one?)))?;
        values(starts, slots, Vec::new(), extremes)
    }

    pub(super) fn bytes(&self) -> usize {
        size_of_val(&*self.starts) + size_of_val(&*self.slots)
    }
}

/// Tries `build` with the period of the rows if they seem to have one, and then without.
pub(super) fn with_period<C: ColumnIndex, R>(
    rows: &Rows<'_, C>,
    sharing: Sharing,
    build: impl Fn(Option<Period>) -> Option<R>,
) -> Option<R> {
    let period = Period::find(rows).filter(|_| sharing == Sharing::Shared);
    period.map(Some).into_iter().chain([None]).find_map(build)
}

/// Runs `task(slices, starts)` for each section, and returns the first slot of every slice with the
/// results, unless a task fails.
pub(super) fn by_sections<R: Send>(
    team: &Team<'_>,
    rows: usize,
    task: impl Fn(Range<usize>, &mut [u32]) -> Option<R> + Sync,
) -> Option<(Vec<u32>, Vec<R>)> {
    let mut starts: Vec<u32> = zeroed_vec(rows.div_ceil(LANES));
    let mut results: Vec<_> = starts.chunks(SECTION).map(|_| None).collect();
    team.run(
        results.len(),
        (Pieces::every(&mut starts, SECTION), Each::of(&mut results)),
        |k, (starts, result)| {
            *result = task(k * SECTION..k * SECTION + starts.len(), starts);
        },
    );
    Some((starts, results.into_iter().collect::<Option<_>>()?))
}

/// Assigns each slice its first slot, counted within the section. `shape_of` begins with the
/// section.
#[inline(always)]
pub(super) fn assign_slots<C: ColumnIndex>(
    (shape_of, shapes): (&[u32], &[Shape]),
    rows: &Rows<'_, C>,
    first: usize,
    starts: &mut [u32],
    (sharing, period): (Sharing, Option<Period>),
) -> Option<SlotAssignment> {
    let mut models = period.map(|period| period.models_from(first));
    let mut candidates = [None::<u16>; CANDIDATES];
    let mut latest = RowOffsets([0; LANES + 1]);
    let (mut used, mut of_models, mut pattern) = (0, 0, 0);
    for k in 0..starts.len() {
        let (slice, bounds) = (first + k, rows.bounds(first + k)?);
        let shape = &shapes[shape_of[k] as usize];
        let lengths = row_lengths_hash(&bounds);
        // A full DIA slice has no padding, so filling it checks every entry.
        let is_full =
            shape.format == Format::Dia && bounds.all().len() == shape.slots as usize * LANES;
        pattern = mix(pattern, if is_full { 0 } else { lengths ^ rows.column_hash(&bounds) });
        let mut duplicate = None;
        let whole = (slice + 1) * LANES <= rows.n;
        let may_share = sharing == Sharing::Shared && shape.format == Format::Dia && whole;
        let model = models.as_mut().and_then(Iterator::next).filter(|_| may_share);
        if let Some(model) = model
            && repeats_model(rows, (slice, &bounds), model)
        {
            (starts[k], latest) = (OF_MODEL, bounds);
            of_models += shape.slots as usize;
            continue;
        }
        if may_share {
            let repeats = inlined(
                #[inline(always)]
                |earlier: usize, theirs: &RowOffsets| {
                    shape_of[k] == shape_of[earlier] && rows.repeats(&bounds, theirs, k - earlier)
                },
            );
            if k > 0 && repeats(k - 1, &latest) {
                duplicate = Some(k - 1);
            } else {
                let last = rows.values[bounds.all()].last().map_or(0, |value| value.to_bits());
                let candidate = &mut candidates[(mix(lengths, last) >> 56) as usize];
                if let Some(earlier) = candidate.map(usize::from) {
                    duplicate = repeats(earlier, &rows.bounds(first + earlier)?).then_some(earlier);
                }
                *candidate = Some(k as u16);
            }
        }
        latest = bounds;
        let duplicate = duplicate.filter(|&earlier| starts[earlier] != OF_MODEL);
        starts[k] = duplicate.map_or(u32::try_from(used).ok()?, |duplicate| starts[duplicate]);
        used += if duplicate.is_some() { 0 } else { shape.slots as usize };
    }
    Some(SlotAssignment { slots: used, of_models, pattern })
}

#[inline(always)]
fn row_lengths_hash(bounds: &RowOffsets) -> u64 {
    (0..LANES).fold(0, |hash, lane| {
        hash ^ (bounds.row(lane).len() as u64).rotate_right(4 + 7 * lane as u32)
    })
}

#[inline(always)]
fn mix(hash: u64, value: u64) -> u64 {
    (hash.rotate_left(23) ^ value).wrapping_mul(GOLDEN_RATIO_BITS)
}

#[inline(always)]
fn fill_section<I: Isa, C: ColumnIndex>(
    mut filler: Filler<'_, I, C>,
    (structure, first): (&Structure, usize),
    starts: &[u32],
    slots: &mut [Lanes],
) -> Option<Extremes> {
    let mut filled = 0;
    for (slice, &start) in (first..).zip(starts) {
        if start as usize == filled {
            let own = &mut slots[filled..][..structure.shape(slice).slots as usize];
            filled += own.len();
            filler.fill(slice, own)?;
        }
    }
    Some(filler.extremes())
}
