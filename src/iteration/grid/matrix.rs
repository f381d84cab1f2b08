//! The finest stencil, which is TAV in single precision. See [`Units`].

use std::ops::Range;
use std::sync::atomic::{AtomicBool, Ordering::Relaxed};

use super::cells::{Place, index};
use super::fields::{CENTRE, INERT};
use super::level::GridLevel;
use super::runs::{BATCH, BatchFields, Copier, Runs, in_lanes, rounded};
use super::units::Units;
use crate::executor::{Pieces, Team};
use crate::kernel::{Field, System};
use crate::layout::Layout;
use crate::operator::{Grid, Operator};
use crate::simd::{Isa, LANES, Lanes, Simd, Singles, WIDTH};

/// A row *prescribes* its value, as an identity row or a penalty does, if its other entries sum to
/// less than this share of the diagonal. A Jacobi step then gains more than a step of cycles.
const NEGLIGIBLE: f32 = 1e-6;
/// The greatest diagonal entry of a row that takes part.
const STIFFEST: f32 = INERT * NEGLIGIBLE;

/// What the sample of the rows has missed.
#[derive(Debug)]
pub(super) enum Misfit {
    /// An entry has no place in the stencil.
    OffStencil,
    DoesNotRepeat,
}

/// Writes the stencil to the level.
pub(super) fn convert(
    team: &Team<'_>,
    (operator, grid, mut units): (&Operator, &Grid, Units),
    (runs, level): (&Runs, &mut GridLevel),
) -> Result<Units, Misfit> {
    let (mut stencil, mut fields) = ([None; 27], [0; 27]);
    for ((offset, field), to) in level.fields().stencil().zip(&mut fields) {
        (stencil[index(offset, 1)], *to) = (Some(grid.distance(offset)), field);
    }
    let mut conversion = Conversion {
        layout: &operator.layout,
        grid,
        units: &units,
        stencil,
        fields,
        is_comparing: false,
        is_off_grid: false.into(),
        differs: false.into(),
        has_prescribed_rows: false.into(),
    };
    runs.copy(team, level, (), &conversion);
    if level.fields().leaves_layers_out() {
        *conversion.differs.get_mut() = !level.fields().stored_layers_repeat(&level.arena.0);
        conversion.is_comparing = true;
        runs.copy(team, level, (), &conversion);
    }
    (!conversion.is_off_grid.into_inner()).then_some(()).ok_or(Misfit::OffStencil)?;
    (!conversion.differs.into_inner()).then_some(()).ok_or(Misfit::DoesNotRepeat)?;
    units.has_prescribed_rows = conversion.has_prescribed_rows.into_inner();
    if units.has_prescribed_rows {
        let (uniform, diagonal) = (units.rows.as_uniform(), level.fields().diagonal());
        let factors = units.rows.by_row(operator.slices()).as_flattened_mut();
        runs.copy(team, level, Pieces::at(factors, &runs.tasks), &Exclusion { diagonal, uniform });
    }
    level.wrap_matrix();
    level.tables.changes.add_all();
    Ok(units)
}

struct Conversion<'a> {
    layout: &'a Layout,
    grid: &'a Grid,
    units: &'a Units,
    /// By the [`index`] of an offset: its distance in rows.
    stencil: [Option<isize>; 27],
    /// By the number of an offset.
    fields: [Place; 27],
    /// Whether this is the pass that compares the runs that are left out with those that are stored.
    is_comparing: bool,
    is_off_grid: AtomicBool,
    differs: AtomicBool,
    has_prescribed_rows: AtomicBool,
}

/// The entries at one offset, for the slices that hold a batch.
type Diagonal = [f32; BATCH + 2 * WIDTH];

impl Copier<()> for Conversion<'_> {
    #[inline(always)]
    fn visit<I: Isa>(&self, fields: &BatchFields<'_, I>, _: (&mut (), usize)) {
        let has_work = fields.runs().any(|run| run.is_left_out() == self.is_comparing);
        if !has_work || self.is_off_grid.load(Relaxed) || self.differs.load(Relaxed) {
            return;
        }
        // Zeroing all 27 would take longer than the copy of five.
        let diagonals: &mut [Diagonal] = match self.number(27) {
            5 => &mut [[0.0; _]; 5],
            ..=9 => &mut [[0.0; _]; 9],
            _ => &mut [[0.0; _]; 27],
        };
        self.copy(fields, diagonals);
    }
}

impl Conversion<'_> {
    /// The number of an offset among those of the stencil.
    fn number(&self, index: usize) -> usize {
        self.stencil[..index].iter().flatten().count()
    }

    #[inline(always)]
    fn copy<I: Isa>(&self, fields: &BatchFields<'_, I>, diagonals: &mut [Diagonal]) {
        let (rows, diagonals) = (fields.rows(), &mut diagonals[..self.number(27)]);
        let (first, are_uniform) = (rows.start / LANES * LANES, self.units.are_uniform());
        let (mut known, mut numbers): (&[i32], _) = (&[], None);
        let mut rest = rows.start / LANES..rows.end.div_ceil(LANES);
        while !rest.is_empty() {
            let (slice, place) = (rest.start, rest.start * LANES - first);
            let by_diagonals = self.layout.by_diagonals(slice);
            if let Some((offsets, _)) =
                by_diagonals.as_ref().filter(|it| !std::ptr::eq(known, it.0))
            {
                (known, numbers) = (offsets, self.numbers(offsets));
            }
            let Some(((offsets, values), numbers)) = by_diagonals.zip(numbers.as_ref()) else {
                self.copy_rows(slice * LANES..rows.end.min((slice + 1) * LANES), first, diagonals);
                rest.start += 1;
                continue;
            };
            let equal =
                self.layout.equal_slices(rest.clone()).take(usize::from(are_uniform)).next();
            let (copies, factors) =
                (equal.map_or(1, |it| it.len()), &self.units.rows.tile(&(slice..slice + 1))[0]);
            for ((&number, &offset), values) in numbers.iter().zip(offsets).zip(values) {
                let mut scaled = fields.isa().load(factors) * fields.isa().load(values);
                if let Some(columns) =
                    self.column_units((slice * LANES).wrapping_add_signed(offset as isize))
                {
                    scaled = scaled / fields.isa().load(columns);
                }
                let to = &mut diagonals[usize::from(number)][place..][..copies * LANES];
                let scaled = scaled.lanes();
                to.as_chunks_mut::<LANES>().0.fill(std::array::from_fn(|lane| scaled[lane] as f32));
            }
            rest.start += copies;
        }
        self.copy_seams(&rows, first, diagonals);
        self.store_or_compare(fields, first, diagonals);
    }

    /// Rows that prescribe their value become inert on the way.
    #[inline(always)]
    fn store_or_compare<I: Isa>(
        &self,
        fields: &BatchFields<'_, I>,
        first: usize,
        diagonals: &mut [Diagonal],
    ) {
        let (isa, centre) = (fields.isa(), self.number(index(CENTRE, 1)));
        let (zero, mut prescribed, mut different) = (isa.splat_singles(0.0), 0, 0);
        for run in fields.runs().filter(|run| run.is_left_out() == self.is_comparing) {
            let (place, mut sum) = (run.first_row() - first, zero);
            for (_, diagonal) in diagonals.iter().enumerate().filter(|it| it.0 != centre) {
                let entries = at(isa, diagonal, place);
                sum = sum + entries.at_least(zero - entries);
            }
            let own = at(isa, &diagonals[centre], place);
            let own =
                sum.if_above(isa.splat_singles(NEGLIGIBLE) * own, own, isa.splat_singles(INERT));
            prescribed |= run.own(own).bits_above(isa.splat_singles(STIFFEST));
            for (number, (&field, diagonal)) in self.fields.iter().zip(&*diagonals).enumerate() {
                let entries = if number == centre { own } else { at(isa, diagonal, place) };
                if self.is_comparing {
                    let difference = run.own(entries - run.entries(field));
                    different |= difference.at_least(zero - difference).bits_above(zero);
                } else {
                    run.store_entries(field, entries);
                }
            }
        }
        for (bits, flag) in [(prescribed, &self.has_prescribed_rows), (different, &self.differs)] {
            if bits != 0 {
                flag.store(true, Relaxed);
            }
        }
    }

    /// V⁻¹ for the columns that a diagonal of a slice has, unless V = I.
    #[inline(always)]
    fn column_units(&self, first: usize) -> Option<&Lanes> {
        let Field::Each(units) = &self.units.columns else { return None };
        units.as_flattened()[first..].first_chunk()
    }

    /// The number of each of these distances, if the stencil has them all.
    fn numbers(&self, distances: &[i32]) -> Option<[u8; 27]> {
        let (mut numbers, mut known) = ([0; 27], self.stencil.iter().flatten().zip(0..));
        // Both ascend.
        for (k, &distance) in distances.iter().enumerate() {
            let found = known.find(|it| *it.0 == distance as isize)?.1;
            numbers[k] = found;
        }
        Some(numbers)
    }

    /// Where an axis closes, a distance stands for another offset than elsewhere.
    fn copy_seams(&self, rows: &Range<usize>, first: usize, diagonals: &mut [Diagonal]) {
        let Grid { extents, is_periodic, .. } = *self.grid;
        if !is_periodic.contains(&true) {
            return;
        }
        for line in rows.start / extents[0]..rows.end.div_ceil(extents[0]) {
            let (start, end) = (line * extents[0], (line + 1) * extents[0]);
            let point = self.grid.point(start);
            let is_seam = |k: usize| is_periodic[k] && [0, extents[k] - 1].contains(&point[k]);
            let seams = match is_seam(1) || is_seam(2) {
                true => [start..end, 0..0],
                false => [start..start + 1, end - 1..end],
            };
            for seam in seams {
                self.copy_rows(
                    seam.start.max(rows.start)..seam.end.min(rows.end),
                    first,
                    diagonals,
                );
            }
        }
    }

    #[inline(never)]
    fn copy_rows(&self, rows: Range<usize>, first: usize, diagonals: &mut [Diagonal]) {
        let mut count = 0;
        let numbers = self.stencil.map(|it| it.map(|_| (count, count += 1).0));
        for row in rows {
            let (point, factor) = (self.grid.point(row), self.units.rows.at(row));
            diagonals.iter_mut().for_each(|diagonal| diagonal[row - first] = 0.0);
            self.layout.for_each_in_row(row, |column, value| {
                let offset = self.grid.offset(point, self.grid.point(column));
                match offset.and_then(|offset| numbers[index(offset, 1)]) {
                    Some(number) => {
                        let scaled = factor * value / self.units.columns.at(column);
                        diagonals[number][row - first] = scaled as f32;
                    }
                    None => self.is_off_grid.store(true, Relaxed),
                }
            });
        }
    }
}

#[inline(always)]
fn at<I: Isa>(isa: I, diagonal: &Diagonal, place: usize) -> I::Singles {
    isa.load_singles(diagonal[place..].first_chunk().expect("a diagonal has room for a last run"))
}

/// Sets T to zero in the rows that prescribe their value.
struct Exclusion {
    diagonal: Place,
    /// T, if that has not been stored by row.
    uniform: Option<f64>,
}

impl Copier<&mut [f64]> for Exclusion {
    #[inline(always)]
    fn visit<I: Isa>(
        &self,
        fields: &BatchFields<'_, I>,
        (factors, first): (&mut &mut [f64], usize),
    ) {
        for run in fields.runs() {
            let factors = &mut factors[first + run.first_row() - fields.rows().start..];
            let diagonal = run.entries(self.diagonal).floats();
            for (factor, &entry) in factors.iter_mut().zip(&diagonal[..run.len()]) {
                *factor = if entry == INERT { 0.0 } else { self.uniform.unwrap_or(*factor) };
            }
        }
    }
}

/// Rewrites the diagonal with the slopes of φ added, of which there may be none.
pub(super) fn add_slopes(
    team: &Team<'_>,
    (system, units, slopes): (&System<'_>, &Units, &[f64]),
    (runs, level): (&Runs, &mut GridLevel),
) {
    let diagonal = level.fields().diagonal();
    runs.copy(team, level, (), &Linearisation { layout: &system.layout, units, slopes, diagonal });
    level.wrap_matrix();
    level.tables.changes.add_all();
}

struct Linearisation<'a> {
    layout: &'a Layout,
    units: &'a Units,
    slopes: &'a [f64],
    diagonal: Place,
}

impl Copier<()> for Linearisation<'_> {
    #[inline(always)]
    fn visit<I: Isa>(&self, fields: &BatchFields<'_, I>, _: (&mut (), usize)) {
        let (isa, [mut a, mut b]) = (fields.isa(), [[0.0; WIDTH]; 2]);
        for run in fields.runs() {
            let (first, mut entries) = (run.first_row(), [0.0; WIDTH]);
            for (row, entry) in (first..).zip(&mut entries[..run.len()]) {
                *entry = self.layout.diagonal(row) + self.slopes.get(row).unwrap_or(&0.0);
            }
            let factors = in_lanes(self.units.rows.starting_at(first), &mut a);
            let columns = in_lanes(self.units.columns.starting_at(first), &mut b);
            let diagonal = rounded(
                isa,
                #[inline(always)]
                |k| {
                    let entry = (factors[k] * entries[k] / columns[k]).min(STIFFEST.into());
                    if factors[k] == 0.0 { INERT.into() } else { entry }
                },
            );
            run.store_entries(self.diagonal, diagonal);
        }
    }
}
