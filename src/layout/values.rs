//! Places the values of a matrix into the slots of a structure.

use std::ops::Range;

use super::bundle::{Bundle, inner_place};
use super::rows::{Bounds, Column, Rows};
use super::structure::Structure;
use super::{Kind, SECTION};
use crate::executor::{Each, Pieces, Team};
use crate::memory::{Vector, zeroed_vec};
use crate::simd::{LANES, Lanes, widen};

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
    /// Tells which structure these were made for, since the unchecked reads rely on it.
    pub(super) structure: usize,
    /// A hash of the pattern. An entry that has moved may still find a place, in the padding.
    pub(super) pattern: u64,
    /// The first slot of each slice.
    pub(super) starts: Vec<u32>,
    pub(super) slots: Vector,
    /// The slots of each section.
    pub(super) sections: Vec<Range<usize>>,
    pub(super) extremes: Extremes,
}

#[derive(Clone, Copy)]
pub(super) struct Extremes {
    pub least_diagonal: f64,
    pub greatest_diagonal: f64,
    /// Of the entries beside the diagonal and zero.
    pub greatest_neighbour: f64,
}

impl Extremes {
    const NONE: Self =
        Self { least_diagonal: f64::INFINITY, greatest_diagonal: 0.0, greatest_neighbour: 0.0 };

    fn merge(self, other: Self) -> Self {
        Self {
            least_diagonal: self.least_diagonal.min(other.least_diagonal),
            greatest_diagonal: self.greatest_diagonal.max(other.greatest_diagonal),
            greatest_neighbour: self.greatest_neighbour.max(other.greatest_neighbour),
        }
    }
}

impl Values {
    /// `None` if a value is not finite, or an entry has no place in the structure.
    pub(super) fn new<C: Column>(
        team: &Team<'_>,
        structure: &Structure,
        rows: &Rows<'_, C>,
        sharing: Sharing,
    ) -> Option<Self> {
        let mut starts: Vec<u32> = zeroed_vec(structure.shape_of.len());
        let mut counts = vec![None; starts.len().div_ceil(SECTION)];
        let parts = (Pieces::every(&mut starts, SECTION), Each::of(&mut counts));
        team.run(structure.shape_of.len().div_ceil(SECTION), parts, |section, (starts, count)| {
            *count = widen(
                #[inline(always)]
                || assign_slots(structure, rows, section * SECTION, starts, sharing),
            );
        });
        let mut sections: Vec<Range<usize>> = Vec::with_capacity(counts.len());
        let (mut total, mut pattern) = (0, 0);
        for counted in counts {
            let (count, hash) = counted?;
            sections.push(total..total + count);
            (total, pattern) = (total + count, mix(pattern, hash));
        }
        u32::try_from(total).ok()?;

        let mut slots = Vector::zeros(total);
        let mut extremes = vec![None; sections.len()];
        let parts = (
            Pieces::every(&mut starts, SECTION),
            Pieces::at(&mut slots, &sections),
            Each::of(&mut extremes),
        );
        team.run(sections.len(), parts, |section, (starts, slots, extremes)| {
            *extremes = widen(
                #[inline(always)]
                || fill_section(structure, rows, section * SECTION, starts, slots),
            );
            starts.iter_mut().for_each(|start| *start += sections[section].start as u32);
        });
        let extremes =
            extremes.into_iter().try_fold(Extremes::NONE, |all, one| Some(all.merge(one?)))?;
        let structure = structure.shape_of.as_ptr().addr();
        Some(Self { structure, pattern, starts, slots, sections, extremes })
    }

    pub(super) fn bytes(&self) -> usize {
        size_of_val(&*self.starts) + size_of_val(&*self.slots)
    }
}

/// Gives each slice its first slot within the section, and returns the number of slots and a
/// hash of the pattern.
#[inline(always)]
fn assign_slots<C: Column>(
    structure: &Structure,
    rows: &Rows<'_, C>,
    first: usize,
    starts: &mut [u32],
    sharing: Sharing,
) -> Option<(usize, u64)> {
    let mut candidates = [None::<u16>; CANDIDATES];
    let mut latest = Bounds([0; LANES + 1]);
    let (mut used, mut pattern) = (0, 0);
    for k in 0..starts.len() {
        let (slice, bounds) = (first + k, rows.bounds(first + k)?);
        let shape = structure.shape(slice);
        let lengths = row_lengths_hash(&bounds);
        // Diagonals that are full have no padding, so filling them checks every entry.
        let is_full =
            shape.kind == Kind::Diagonals && bounds.all().len() == shape.slots as usize * LANES;
        pattern = mix(pattern, if is_full { 0 } else { lengths ^ rows.column_hash(&bounds) });
        let mut twin = None;
        let whole = (slice + 1) * LANES <= rows.n;
        if sharing == Sharing::Shared && shape.kind == Kind::Diagonals && whole {
            if k > 0 && repeats(structure, rows, (slice, &bounds), (slice - 1, &latest)) {
                twin = Some(k - 1);
            } else {
                let last = rows.values[bounds.all()].last().map_or(0, |value| value.to_bits());
                let candidate = &mut candidates[(mix(lengths, last) >> 56) as usize];
                if let Some(earlier) = candidate.map(usize::from) {
                    let other = (first + earlier, &rows.bounds(first + earlier)?);
                    twin = repeats(structure, rows, (slice, &bounds), other).then_some(earlier);
                }
                *candidate = Some(k as u16);
            }
        }
        latest = bounds;
        starts[k] = twin.map_or(u32::try_from(used).ok()?, |twin| starts[twin]);
        used += if twin.is_some() { 0 } else { shape.slots as usize };
    }
    Some((used, pattern))
}

/// Whether a slice has the shape, the pattern and the bits of an earlier one.
#[inline(always)]
fn repeats<C: Column>(
    structure: &Structure,
    rows: &Rows<'_, C>,
    (slice, bounds): (usize, &Bounds),
    (earlier, earlier_bounds): (usize, &Bounds),
) -> bool {
    let bits = |bounds: &Bounds| bytemuck::cast_slice::<f64, u64>(&rows.values[bounds.all()]);
    let (own, other) = (bits(bounds), bits(earlier_bounds));
    structure.shape_of[slice] == structure.shape_of[earlier]
        && own.last() == other.last()
        && own == other
        && rows.same_pattern(bounds, earlier_bounds, slice - earlier)
}

#[inline(always)]
fn row_lengths_hash(bounds: &Bounds) -> u64 {
    (0..LANES).fold(0, |hash, lane| {
        hash ^ (bounds.row(lane).len() as u64).rotate_right(4 + 7 * lane as u32)
    })
}

#[inline(always)]
fn mix(hash: u64, value: u64) -> u64 {
    (hash.rotate_left(23) ^ value).wrapping_mul(0x9e37_79b9_7f4a_7c15)
}

#[inline(always)]
fn fill_section<C: Column>(
    structure: &Structure,
    rows: &Rows<'_, C>,
    first: usize,
    starts: &[u32],
    slots: &mut [Lanes],
) -> Option<Extremes> {
    let [mut least, mut greatest, mut neighbours] = [f64::INFINITY, 0.0, 0.0].map(|it| [it; LANES]);
    let mut filled = 0;
    for (slice, &start) in (first..).zip(starts) {
        if (start as usize) < filled {
            continue;
        }
        let shape = structure.shape(slice);
        let own = &mut slots[filled..][..shape.slots as usize];
        filled += own.len();
        let bounds = rows.bounds(slice)?;
        if !rows.values[bounds.all()].iter().fold(true, |all, value| all & value.is_finite()) {
            return None;
        }
        let diagonal = shape.diagonal_slot();
        for lane in 0..LANES {
            if slice * LANES + lane < rows.n {
                fill_row(structure, rows, slice, &bounds, lane, own)?;
            } else {
                own[diagonal][lane] = 1.0;
            }
        }
        let raise = |a: f64, b: f64| if b > a { b } else { a };
        for lane in 0..LANES {
            least[lane] = -raise(-least[lane], -own[diagonal][lane]);
            greatest[lane] = raise(greatest[lane], own[diagonal][lane]);
            if shape.chained {
                let neighbour = raise(own[diagonal - 1][lane], own[diagonal + 1][lane]);
                neighbours[lane] = raise(neighbours[lane], neighbour);
            }
        }
    }
    Some(Extremes {
        least_diagonal: least.into_iter().fold(f64::INFINITY, f64::min),
        greatest_diagonal: greatest.into_iter().fold(0.0, f64::max),
        greatest_neighbour: neighbours.into_iter().fold(0.0, f64::max),
    })
}

#[inline(always)]
fn fill_row<C: Column>(
    structure: &Structure,
    rows: &Rows<'_, C>,
    slice: usize,
    bounds: &Bounds,
    lane: usize,
    slots: &mut [Lanes],
) -> Option<()> {
    let shape = structure.shape(slice);
    let values = &rows.values[bounds.row(lane)];
    if shape.kind == Kind::Diagonals && rows.row_is(slice, bounds, lane, structure.diagonals(shape))
    {
        slots.iter_mut().zip(values).for_each(|(slot, &value)| slot[lane] = value);
        return Some(());
    }
    let bundle =
        (shape.kind == Kind::Blocks).then(|| Bundle::of(structure.long_offsets(shape), lane));
    let (mut taken, mut latest) = (0, i64::MIN);
    for (distance, &value) in rows.distances(slice, bounds, lane).zip(values) {
        let column = (slice * LANES + lane).checked_add_signed(isize::try_from(distance).ok()?)?;
        if distance <= latest || column >= rows.n {
            return None;
        }
        latest = distance;
        let (near, offset) = (distance.abs() <= i64::from(shape.chained), distance + lane as i64);
        let place = match shape.kind {
            Kind::Diagonals => {
                let unused = &structure.diagonals(shape)[taken..];
                taken += 1 + unused.iter().position(|&offset| i64::from(offset) == distance)?;
                (taken - 1) * LANES + lane
            }
            Kind::Blocks if (0..LANES as i64).contains(&offset) => {
                inner_place(shape.slots, lane, offset as usize)
            }
            Kind::Blocks => bundle?.place_of(offset, &mut taken)?,
            _ if near => {
                shape.diagonal_slot().wrapping_add_signed(distance as isize) * LANES + lane
            }
            Kind::Rows => {
                let (first_place, offsets) = structure.packed_row(shape, lane);
                taken += 1;
                (i64::from(*offsets.get(taken - 1)?) == offset)
                    .then_some(first_place + taken - 1)?
            }
            Kind::ShortIndices | Kind::LongIndices => {
                let place = (taken < shape.before as usize).then_some(taken * LANES + lane)?;
                taken += 1;
                (structure.indexed(shape, place) as i64 == offset).then_some(place)?
            }
        };
        slots.as_flattened_mut()[place] = value;
    }
    Some(())
}
