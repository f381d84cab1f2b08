//! The finest stencil: TAV in single precision, where the diagonal T and V undo the units of the
//! rows and the columns, and bring a typical diagonal entry to 1.

use std::ops::Range;
use std::sync::atomic::{AtomicBool, Ordering::Relaxed};

use super::cells::{Place, index};
use super::fields::{CENTRE, INERT};
use super::level::GridLevel;
use super::runs::{BATCH, BatchFields, Copier, Runs, ZEROS};
use crate::executor::{Pieces, Team};
use crate::iteration::iterate::scale_for;
use crate::iteration::multigrid::NearNullVector;
use crate::kernel::{Field, System};
use crate::layout::{Layout, SECTION_ROWS};
use crate::operator::{Grid, Operator};
use crate::simd::{Isa, LANES, WIDTH};

const SAMPLES: usize = 15;
/// A row *prescribes* its value, as an identity row or a penalty does, if its other entries sum to
/// less than this share of the diagonal. A Jacobi step then gains more than a step of cycles.
const NEGLIGIBLE: f32 = 1e-6;
/// The greatest diagonal entry of a row that takes part.
const STIFFEST: f32 = INERT * NEGLIGIBLE;

pub(super) struct Units {
    /// T, which is zero in the rows that prescribe their value.
    pub rows: Field,
    /// V⁻¹.
    pub columns: Field,
    pub has_prescribed_rows: bool,
}

impl Units {
    fn of(team: &Team<'_>, operator: &Operator) -> Self {
        let (layout, near_null) = (&operator.layout, NearNullVector::of(team, operator));
        let t =
            |row: usize| near_null.smooth(row) * near_null.symmetriser().map_or(1.0, |it| it[row]);
        let mut diagonals = [0.0; SAMPLES];
        for (k, diagonal) in diagonals.iter_mut().enumerate() {
            let row = (2 * k + 1) * layout.size() / (2 * SAMPLES);
            *diagonal = t(row) * layout.diagonal(row) * near_null.smooth(row);
        }
        let scale = scale_for(*diagonals.select_nth_unstable_by(SAMPLES / 2, f64::total_cmp).1);
        let field = |value: &(dyn Fn(usize) -> f64 + Sync)| {
            let mut field = Field::Zero;
            let values = &mut field.by_row(layout.slices()).as_flattened_mut()[..layout.size()];
            team.chunks(values, SECTION_ROWS, |first, values| {
                (first..).zip(values).for_each(|(row, it)| *it = value(row));
            });
            field
        };
        let is_unscaled = near_null.symmetriser().is_none() && near_null.is_constant();
        let (rows, columns) = if is_unscaled {
            (Field::uniform(scale), Field::uniform(1.0))
        } else {
            (field(&|row| scale * t(row)), field(&|row| near_null.smooth(row).recip()))
        };
        Self { rows, columns, has_prescribed_rows: false }
    }
}

/// Writes the stencil to the level. `None` if a row does not lie on the grid.
pub(super) fn convert(
    team: &Team<'_>,
    (operator, grid): (&Operator, &Grid),
    (runs, level): (&Runs, &mut GridLevel),
) -> Option<Units> {
    let (mut units, mut stencil) = (Units::of(team, operator), [None; 27]);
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
            let by_diagonals = self.units.rows.as_uniform().zip(self.layout.by_diagonals(slice));
            if let Some((scale, (offsets, values))) = by_diagonals {
                if !std::ptr::eq(known, offsets) {
                    (known, numbers) = (offsets, self.numbers(offsets));
                }
                if let Some(numbers) = &numbers {
                    for (&number, values) in numbers.iter().zip(values) {
                        diagonals[usize::from(number)][slice * LANES - first..][..LANES]
                            .copy_from_slice(&values.map(|value| (scale * value) as f32));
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
