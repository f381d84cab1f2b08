//! The problem for a correction of z, in single precision.
//!
//! With z + Vx/σ for z, it is TAVx = −σTw within σV⁻¹(l − z) and σV⁻¹(u − z). The power of two σ
//! brings the greatest entry of its residual near 1.

use std::ops::Range;
use std::sync::atomic::{AtomicU32, AtomicU64, Ordering::Relaxed};

use super::cells::Place;
use super::level::GridLevel;
use super::relaxation::Sides;
use super::runs::{BATCH, BatchFields, Copier, Doubles, Runs, in_lanes, rounded};
use super::units::Units;
use crate::executor::{Each, Pieces, Team};
use crate::iteration::Iterate;
use crate::iteration::iterate::scale_for;
use crate::kernel::{Interval, System, pieces};
use crate::layout::SECTION_ROWS;
use crate::simd::{Isa, Singles, WIDTH, widen};

/// A multiplier may exceed the residual by any factor, and is cut to this.
const GREATEST_MULTIPLIER: f32 = 1e25;

#[derive(Clone, Copy)]
pub(super) struct Defect<'a> {
    system: &'a System<'a>,
    units: &'a Units,
    /// σ.
    scale: f64,
    /// Whether x starts at z = 0, from where the solution is smoother than from clamp(0, l, u).
    is_from_zero: bool,
}

/// What some rows have of the problem.
struct Rows<T> {
    lower: T,
    upper: T,
    factors: T,
    columns: T,
}

impl<'a> Defect<'a> {
    /// For a correction that follows this one, and whose residual is expected to be of this size here.
    pub fn next_scale(&self, residual: f64) -> f64 {
        self.scale * scale_for(residual)
    }

    /// At an iterate that has been measured. Finding σ takes a pass, unless it is `given`.
    pub fn new(
        team: &Team<'_>,
        (system, units): (&'a System<'a>, &'a Units),
        iterate: &Iterate,
        (is_from_zero, given): (bool, Option<f64>),
    ) -> Self {
        let defect = Self { system, units, scale: given.unwrap_or(1.0), is_from_zero };
        if given.is_some() {
            return defect;
        }
        let (z, w, n) = (iterate.z.as_flattened(), iterate.w.as_flattened(), system.size());
        // Numbers that are not negative have the order of their bits.
        let greatest = AtomicU64::new(0);
        team.run(n.div_ceil(SECTION_ROWS), (), |section, ()| {
            let rows = section * SECTION_ROWS..n.min((section + 1) * SECTION_ROWS);
            for rows in pieces(&rows, BATCH, true) {
                let (z, w) = (&z[rows.clone()], &w[rows.clone()]);
                let bits = widen(
                    #[inline(always)]
                    || defect.greatest(&rows, z, w),
                );
                if bits > greatest.load(Relaxed) {
                    greatest.fetch_max(bits, Relaxed);
                }
            }
        });
        Self { scale: scale_for(f64::from_bits(greatest.into_inner())), ..defect }
    }

    #[inline(always)]
    fn rows(&self, rows: &Range<usize>) -> Rows<&[f64]> {
        let (bounds, len) = (self.system.bounds, rows.len());
        Rows {
            lower: &bounds.lower.rows(rows)[..len],
            upper: &bounds.upper.rows(rows)[..len],
            factors: &self.units.rows.rows(rows)[..len],
            columns: &self.units.columns.rows(rows)[..len],
        }
    }

    /// For the run that begins with this row.
    #[inline(always)]
    fn run<'b>(&'b self, row: usize, [a, b, c, d]: &'b mut [Doubles; 4]) -> Rows<&'b Doubles> {
        Rows {
            lower: in_lanes(self.system.bounds.lower.starting_at(row), a),
            upper: in_lanes(self.system.bounds.upper.starting_at(row), b),
            factors: in_lanes(self.units.rows.starting_at(row), c),
            columns: in_lanes(self.units.columns.starting_at(row), d),
        }
    }

    /// The bits of the greatest entry of the residual, and of the start.
    #[inline(always)]
    fn greatest(&self, rows: &Range<usize>, z: &[f64], w: &[f64]) -> u64 {
        let (Rows { lower, upper, factors, columns }, len) = (self.rows(rows), rows.len());
        let (z, w, start) = (&z[..len], &w[..len], f64::from(u8::from(self.is_from_zero)));
        let mut greatest = 0;
        for k in 0..len {
            let bounds = Interval { lower: lower[k], upper: upper[k] };
            let residual = bounds.residual(z[k], factors[k] * w[k], columns[k]);
            let start = if factors[k] == 0.0 { 0.0 } else { start * z[k] * columns[k] };
            greatest = greatest.max((residual.abs() + start.abs()).to_bits());
        }
        greatest
    }

    /// Writes b, the bounds and the start x, and returns the 2-norm of the residual at z.
    pub fn pose(
        self,
        team: &Team<'_>,
        iterate: &Iterate,
        (runs, level): (&Runs, &mut GridLevel),
        sums: &mut [f64],
    ) -> f64 {
        let is_bounded_above = self.system.bounds.upper.as_uniform() != Some(f64::INFINITY);
        // Ghosts are held by their bounds.
        level.sides =
            if is_bounded_above || level.has_ghosts() { Sides::Both } else { Sides::Lower };
        let (fields, sides) = (level.fields(), level.sides);
        let places = [fields.b, fields.x, fields.lower, fields.upper];
        let (z, w) = (iterate.z.as_flattened(), iterate.w.as_flattened());
        sums.fill(0.0);
        runs.copy(team, level, Each::of(sums), &Import { defect: self, z, w, places, sides });
        level.wrap(places[1]);
        sums.iter().sum::<f64>().sqrt()
    }

    /// Adds the correction to z, and returns the largest entry of V⁻¹Δz. A row whose x is on a bound
    /// gets that bound exactly.
    pub fn correct(
        self,
        team: &Team<'_>,
        iterate: &mut Iterate,
        (runs, level): (&Runs, &mut GridLevel),
    ) -> f64 {
        let (z, fields) = (Pieces::at(iterate.z.as_flattened_mut(), &runs.tasks), level.fields());
        let places = [fields.x, fields.lower, fields.upper];
        let export = Export { defect: self, places, sides: level.sides, greatest: 0.into() };
        runs.copy(team, level, z, &export);
        f64::from(f32::from_bits(export.greatest.into_inner())) / self.scale
    }
}

struct Import<'a> {
    defect: Defect<'a>,
    z: &'a [f64],
    w: &'a [f64],
    /// Of b, x and the bounds.
    places: [Place; 4],
    sides: Sides,
}

impl Copier<&mut f64> for Import<'_> {
    #[inline(always)]
    fn visit<I: Isa>(&self, fields: &BatchFields<'_, I>, (sum, _): (&mut &mut f64, usize)) {
        let (isa, Defect { scale, is_from_zero, .. }) = (fields.isa(), self.defect);
        let (zero, limit) = (isa.splat_singles(0.0), isa.splat_singles(GREATEST_MULTIPLIER));
        let ([b_field, x_field, lower_field, upper_field], mut squares) = (self.places, zero);
        let (mut spares, [mut spare_z, mut spare_w]) = ([[0.0; WIDTH]; 4], [[0.0; WIDTH]; 2]);
        for run in fields.runs() {
            let Rows { lower, upper, factors, columns } =
                self.defect.run(run.first_row(), &mut spares);
            let z = in_lanes(&self.z[run.first_row()..], &mut spare_z);
            let w = in_lanes(&self.w[run.first_row()..], &mut spare_w);
            let b = rounded(
                isa,
                #[inline(always)]
                |k| -scale * factors[k] * w[k],
            )
            .within(zero - limit, limit);
            run.store(b_field, b);
            let least = rounded(
                isa,
                #[inline(always)]
                |k| scale * columns[k] * (lower[k] - z[k]),
            );
            run.store(lower_field, least);
            let mut residual = zero.if_above(least, b, b.at_least(zero));
            let mut most = isa.splat_singles(f32::INFINITY);
            if self.sides == Sides::Both {
                most = rounded(
                    isa,
                    #[inline(always)]
                    |k| scale * columns[k] * (upper[k] - z[k]),
                );
                run.store(upper_field, most);
                residual = most.if_above(zero, residual, residual.at_most(zero));
            }
            let mut x = zero;
            if is_from_zero {
                let moved = |k: usize| if factors[k] == 0.0 { 0.0 } else { -z[k] };
                x = most.if_above(
                    least,
                    rounded(
                        isa,
                        #[inline(always)]
                        |k| scale * columns[k] * moved(k),
                    ),
                    zero,
                );
            }
            run.store(x_field, x);
            let residual = run.own(residual);
            squares = residual.mul_add(residual, squares);
        }
        **sum += f64::from(squares.total());
    }
}

struct Export<'a> {
    defect: Defect<'a>,
    /// Of x and the bounds.
    places: [Place; 3],
    sides: Sides,
    /// The bits of max |x|.
    greatest: AtomicU32,
}

impl Copier<&mut [f64]> for Export<'_> {
    #[inline(always)]
    fn visit<I: Isa>(&self, fields: &BatchFields<'_, I>, (z, first): (&mut &mut [f64], usize)) {
        let (isa, [x_field, lower_field, upper_field]) = (fields.isa(), self.places);
        let (zero, infinity) = (isa.splat_singles(0.0), isa.splat_singles(f32::INFINITY));
        let (mut spares, mut spare_z, mut greatest) = ([[0.0; WIDTH]; 4], [0.0; WIDTH], zero);
        for run in fields.runs() {
            let size = run.own(run.load(x_field));
            let size = size.at_least(zero - size);
            let x = infinity.if_above(size, run.load(x_field), zero);
            greatest = greatest.at_least(size);
            // The projection of an infinite step is the bound itself.
            let mut x = x.if_above(run.load(lower_field), x, zero - infinity);
            if self.sides == Sides::Both {
                x = run.load(upper_field).if_above(x, x, infinity);
            }
            let x = run.own(x).floats();

            let Rows { lower, upper, columns, .. } = self.defect.run(run.first_row(), &mut spares);
            let z = &mut z[first + run.first_row() - fields.rows().start..];
            let (old, mut new) = (in_lanes(z, &mut spare_z), [0.0; WIDTH]);
            for k in 0..WIDTH {
                let moved = old[k] + f64::from(x[k]) / (self.defect.scale * columns[k]);
                new[k] = Interval { lower: lower[k], upper: upper[k] }.project(moved);
            }
            match z.first_chunk_mut() {
                Some(z) => *z = new,
                None => z.copy_from_slice(&new[..z.len()]),
            }
        }
        self.greatest.fetch_max(greatest.max_norm().to_bits(), Relaxed);
    }
}

/// A Jacobi step on the rows that prescribe their value. Returns whether it has changed z.
pub(super) fn solve_prescribed_rows(
    team: &Team<'_>,
    (system, units, slopes): (&System<'_>, &Units, &[f64]),
    Iterate { z, w, .. }: &mut Iterate,
) -> bool {
    let (z, w) = (&mut z.as_flattened_mut()[..system.size()], w.as_flattened());
    let tasks = if units.has_prescribed_rows { z.len().div_ceil(SECTION_ROWS) } else { 0 };
    team.any(tasks, Pieces::every(z, SECTION_ROWS), |task, z| {
        let rows = (task * SECTION_ROWS..).zip(z);
        rows.filter(|&(row, _)| units.rows.at(row) == 0.0 && w[row] != 0.0).fold(
            false,
            |any, (row, z)| {
                let pivot = system.layout.diagonal(row) + slopes.get(row).unwrap_or(&0.0);
                let old = std::mem::replace(z, system.project(row, *z - w[row] / pivot));
                any | (old != *z)
            },
        )
    })
}
