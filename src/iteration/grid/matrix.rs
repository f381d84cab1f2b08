//! The finest stencil, which is TAV in single precision. See [`Units`].

use std::ops::Range;
use std::sync::atomic::{AtomicBool, Ordering::Relaxed};

use super::cells::{Place, index};
use super::fields::{CENTRE, INERT};
use super::level::GridLevel;
use super::runs::{BATCH, BatchFields, Copier, Runs, ZEROS};
use super::units::Units;
use crate::executor::{Pieces, Team};
use crate::kernel::{Field, System};
use crate::layout::Layout;
use crate::operator::{Grid, Operator};
use crate::simd::{Isa, LANES, Lanes, WIDTH};

/// A row *prescribes* its value, as an identity row or a penalty does, if its other entries sum to
/// less than this share of the diagonal. A Jacobi step then gains more than a step of cycles.
const NEGLIGIBLE: f32 = 1e-6;
/// The greatest diagonal entry of a row that takes part.
const STIFFEST: f32 = INERT * NEGLIGIBLE;

/// Writes the stencil to the level. `None` if a row does not lie on the grid.
pub(super) fn convert(
    team: &Team<'_>,
    (operator, grid, mut units): (&Operator, &Grid, Units),
    (runs, level): (&Runs, &mut GridLevel),
) -> Option<Units> {
    let mut stencil = [None; 27];
    for (offset, field) in level.fields().stencil() {
        stencil[index(offset, 1)] = Some((grid.distance(offset), field));
    }
    let conversion = Conversion {
        layout: &operator.layout,
        grid,
        units: &units,
        stencil,
        is_off_grid: false.into(),
        has_prescribed_rows: false.into(),
    };
    runs.copy(team, level, (), &conversion);
    (!conversion.is_off_grid.into_inner()).then_some(())?;
    units.has_prescribed_rows = conversion.has_prescribed_rows.into_inner();
    if units.has_prescribed_rows {
        let (uniform, diagonal) = (units.rows.as_uniform(), level.fields().diagonal());
        let factors = units.rows.by_row(operator.slices()).as_flattened_mut();
        runs.copy(team, level, Pieces::at(factors, &runs.tasks), &Exclusion { diagonal, uniform });
    }
    level.wrap_matrix();
    level.tables.changes.add_all();
    Some(units)
}

struct Conversion<'a> {
    layout: &'a Layout,
    grid: &'a Grid,
    units: &'a Units,
    /// By the [`index`] of an offset: its distance in rows, and its field.
    stencil: [Option<(isize, Place)>; 27],
    is_off_grid: AtomicBool,
    has_prescribed_rows: AtomicBool,
}

/// The entries at one offset, for the slices that hold a batch.
type Diagonal = [f32; BATCH + 2 * WIDTH];

impl Copier<()> for Conversion<'_> {
    #[inline(always)]
    fn visit<I: Isa>(&self, fields: &BatchFields<'_, I>, _: (&mut (), usize)) {
        if self.is_off_grid.load(Relaxed) {
            return;
        }
        // Zeroing all 27 would take longer than the copy of five.
        match self.stencil.iter().flatten().count() {
            ..=9 => self.copy(fields, &mut [[0.0; _]; 9]),
            _ => self.copy(fields, &mut [[0.0; _]; 27]),
        }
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
        let first = rows.start / LANES * LANES;
        let (mut known, mut numbers): (&[i32], _) = (&[], None);
        for slice in rows.start / LANES..rows.end.div_ceil(LANES) {
            if let Some((offsets, values)) = self.layout.by_diagonals(slice) {
                if !std::ptr::eq(known, offsets) {
                    (known, numbers) = (offsets, self.numbers(offsets));
                }
                if let Some(numbers) = &numbers {
                    let factors = &self.units.rows.tile(&(slice..slice + 1))[0];
                    for ((&number, &offset), values) in numbers.iter().zip(offsets).zip(values) {
                        let to =
                            &mut diagonals[usize::from(number)][slice * LANES - first..][..LANES];
                        let columns =
                            self.column_units((slice * LANES).wrapping_add_signed(offset as isize));
                        for lane in 0..LANES {
                            let scaled = factors[lane] * values[lane];
                            to[lane] = columns.map_or(scaled, |it| scaled / it[lane]) as f32;
                        }
                    }
                    continue;
                }
            }
            self.copy_rows(slice * LANES..rows.end.min((slice + 1) * LANES), first, diagonals);
        }
        self.copy_seams(&rows, first, diagonals);
        self.find_prescribed_rows(rows.start - first..rows.end - first, diagonals);
        for (&(_, field), diagonal) in self.stencil.iter().flatten().zip(&*diagonals) {
            fields.store(field, &diagonal[rows.start - first..]);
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
            let found = known.find(|it| it.0.0 == distance as isize)?.1;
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

    #[inline(always)]
    fn find_prescribed_rows(&self, rows: Range<usize>, diagonals: &mut [Diagonal]) {
        let (centre, mut sums) = (self.number(index(CENTRE, 1)), [0.0; BATCH + 2 * WIDTH]);
        for (_, diagonal) in diagonals.iter().enumerate().filter(|it| it.0 != centre) {
            sums.iter_mut().zip(diagonal).for_each(|(sum, entry)| *sum += entry.abs());
        }
        let mut any = false;
        for (entry, sum) in diagonals[centre][rows.clone()].iter_mut().zip(&sums[rows]) {
            let is_prescribed = *sum <= NEGLIGIBLE * *entry;
            (*entry, any) = (if is_prescribed { INERT } else { *entry }, any | is_prescribed);
        }
        if any {
            self.has_prescribed_rows.store(true, Relaxed);
        }
    }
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
        let mut diagonal = ZEROS;
        fields.load(self.diagonal, &mut diagonal);
        for (factor, entry) in factors[first..][..fields.rows().len()].iter_mut().zip(diagonal) {
            *factor = if entry == INERT { 0.0 } else { self.uniform.unwrap_or(*factor) };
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
    level.wrap(diagonal);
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
        let (rows, mut values) = (fields.rows(), ZEROS);
        let units = self.units.rows.rows(&rows).iter().zip(self.units.columns.rows(&rows));
        for ((row, value), (t, column)) in rows.zip(&mut values).zip(units) {
            let entry = self.layout.diagonal(row) + self.slopes.get(row).unwrap_or(&0.0);
            *value = if *t == 0.0 { INERT } else { ((t * entry / column) as f32).min(STIFFEST) };
        }
        fields.store(self.diagonal, &values);
    }
}
