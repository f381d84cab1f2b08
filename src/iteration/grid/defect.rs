//! The problem for a correction of z, in single precision.
//!
//! With z + Vx/σ for z, it is TAVx = −σTw within σV⁻¹(l − z) and σV⁻¹(u − z). The power of two σ
//! brings the greatest entry of its residual near 1.

use std::ops::Range;
use std::sync::atomic::{AtomicU64, Ordering::Relaxed};

use super::cells::Place;
use super::level::GridLevel;
use super::relaxation::Sides;
use super::runs::{BATCH, BatchFields, Copier, Runs, ZEROS};
use super::units::Units;
use crate::executor::{Each, Pieces, Team};
use crate::iteration::Iterate;
use crate::iteration::iterate::scale_for;
use crate::kernel::{Interval, System, pieces};
use crate::layout::SECTION_ROWS;
use crate::problem::clamp;
use crate::simd::{Isa, WIDTH, widen};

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

/// What one batch has of the problem.
struct Rows<'a> {
    lower: &'a [f64],
    upper: &'a [f64],
    factors: &'a [f64],
    columns: &'a [f64],
}

impl<'a> Defect<'a> {
    /// At an iterate that has been measured.
    pub fn new(
        team: &Team<'_>,
        (system, units): (&'a System<'a>, &'a Units),
        iterate: &Iterate,
        is_from_zero: bool,
    ) -> Self {
        let defect = Self { system, units, scale: 1.0, is_from_zero };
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
    fn rows(&self, rows: &Range<usize>) -> Rows<'_> {
        let (bounds, len) = (self.system.bounds, rows.len());
        Rows {
            lower: &bounds.lower.rows(rows)[..len],
            upper: &bounds.upper.rows(rows)[..len],
            factors: &self.units.rows.rows(rows)[..len],
            columns: &self.units.columns.rows(rows)[..len],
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

    /// Adds the correction to z. A row whose x is on a bound gets that bound exactly.
    pub fn correct(
        self,
        team: &Team<'_>,
        iterate: &mut Iterate,
        (runs, level): (&Runs, &mut GridLevel),
    ) {
        let (z, x) = (Pieces::at(iterate.z.as_flattened_mut(), &runs.tasks), level.fields().x);
        runs.copy(team, level, z, &Export { defect: self, x });
    }

    /// The x that stands for a change of z, in a column with this entry of V⁻¹.
    #[inline(always)]
    fn rounded(&self, change: f64, column: f64) -> f32 {
        (self.scale * column * change) as f32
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
        let (rows, defect) = (fields.rows(), self.defect);
        let (Rows { lower, upper, factors, columns }, len) =
            (defect.rows(&rows), rows.len().min(BATCH));
        let (z, w) = (&self.z[rows.start..][..len], &self.w[rows.start..][..len]);
        let [mut b, mut x, mut least, mut most, mut residual] = [ZEROS; 5];
        for k in 0..len {
            let force = (-defect.scale * factors[k] * w[k]) as f32;
            b[k] = force.clamp(-GREATEST_MULTIPLIER, GREATEST_MULTIPLIER);
            least[k] = defect.rounded(lower[k] - z[k], columns[k]);
            most[k] = defect.rounded(upper[k] - z[k], columns[k]);
            let is_moved = defect.is_from_zero & (factors[k] != 0.0) & (least[k] < most[k]);
            x[k] = if is_moved { defect.rounded(-z[k], columns[k]) } else { 0.0 };
            let is_held = (least[k] == 0.0) & (b[k] < 0.0) | (most[k] == 0.0) & (b[k] > 0.0);
            residual[k] = if is_held { 0.0 } else { b[k] };
        }
        let mut squares = [0.0; WIDTH];
        for residual in residual.as_chunks::<WIDTH>().0 {
            squares.iter_mut().zip(residual).for_each(|(sum, it)| *sum += it * it);
        }
        **sum += f64::from(squares.iter().sum::<f32>());
        let vectors = self.places.into_iter().zip([&b, &x, &least, &most]);
        for (field, values) in vectors.take(2 + self.sides as usize) {
            fields.store(field, values);
        }
    }
}

struct Export<'a> {
    defect: Defect<'a>,
    x: Place,
}

impl Copier<&mut [f64]> for Export<'_> {
    #[inline(always)]
    fn visit<I: Isa>(&self, fields: &BatchFields<'_, I>, (z, first): (&mut &mut [f64], usize)) {
        let (rows, defect, mut x) = (fields.rows(), self.defect, ZEROS);
        let (Rows { lower, upper, columns, .. }, len) = (defect.rows(&rows), rows.len().min(BATCH));
        let z = &mut z[first..][..len];
        fields.load(self.x, &mut x);
        for k in 0..len {
            let (lower, upper) = (lower[k], upper[k]);
            let moved = z[k] + f64::from(x[k]) / (defect.scale * columns[k]);
            let moved =
                if x[k] <= defect.rounded(lower - z[k], columns[k]) { lower } else { moved };
            let moved =
                if x[k] >= defect.rounded(upper - z[k], columns[k]) { upper } else { moved };
            z[k] = if moved.is_finite() { clamp(moved, lower, upper) } else { z[k] };
        }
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
