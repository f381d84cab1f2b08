//! Tries the cycles on a problem whose solution is known: Ax = A · 1, from x = 0 on the free rows and
//! with x = 1 on the others. The right side comes from A itself, so what single precision hides shows.

use std::sync::atomic::{AtomicU32, Ordering::Relaxed};

use super::cells::Place;
use super::level::GridLevel;
use super::relaxation::Sides;
use super::runs::{BatchFields, Copier, Runs, in_lanes, rounded};
use super::units::Units;
use crate::executor::Team;
use crate::iteration::Iterate;
use crate::kernel::{Interval, System, TILE};
use crate::layout::View;
use crate::simd::{Isa, LANES, Singles, WIDTH};

/// The right side of a row that is held, which presses it onto a lower bound of 1.
const PRESSED: f32 = -1e20;

/// A row is free unless w presses it onto a bound by more than `doubt` · aᵢᵢ.
pub(super) fn plant(
    team: &Team<'_>,
    (system, units): (&System<'_>, &Units),
    (iterate, doubt): (&Iterate, f64),
    (runs, level): (&Runs, &mut GridLevel),
) {
    let (fields, sides) = (level.fields(), level.sides);
    let places = [fields.diagonal(), fields.b, fields.x, fields.lower, fields.upper];
    runs.copy(team, level, (), &Planting { system, units, iterate, doubt, places, sides });
    level.wrap(level.fields().x);
}

struct Planting<'a> {
    system: &'a System<'a>,
    units: &'a Units,
    iterate: &'a Iterate,
    doubt: f64,
    /// Of the diagonal, b, x and the bounds.
    places: [Place; 5],
    sides: Sides,
}

impl Copier<()> for Planting<'_> {
    #[inline(always)]
    fn visit<I: Isa>(&self, fields: &BatchFields<'_, I>, _: (&mut (), usize)) {
        let (Self { system, units, iterate: Iterate { z, w, .. }, doubt, .. }, isa) =
            (self, fields.isa());
        let (rows, mut sums) = (fields.rows(), [[0.0; LANES]; TILE + 1]);
        let first = rows.start / LANES;
        system.signed_row_sums(
            first,
            View::whole(z),
            &mut sums[..rows.end.div_ceil(LANES) - first],
        );
        let [diagonal_field, b_field, x_field, lower_field, upper_field] = self.places;
        let (zero, one) = (isa.splat_singles(0.0), isa.splat_singles(1.0));
        let mut spares = [[0.0; WIDTH]; 6];
        for run in fields.runs() {
            let (row, [a, b, c, d, e, f]) = (run.first_row(), &mut spares);
            let (z, w) =
                (in_lanes(&z.as_flattened()[row..], a), in_lanes(&w.as_flattened()[row..], b));
            let lower = in_lanes(system.bounds.lower.starting_at(row), c);
            let upper = in_lanes(system.bounds.upper.starting_at(row), d);
            let factors = in_lanes(units.rows.starting_at(row), e);
            let sums = in_lanes(&sums.as_flattened()[row - first * LANES..], f);
            let diagonal = run.entries(diagonal_field).floats();
            let held = rounded(
                isa,
                #[inline(always)]
                |k| {
                    let (bounds, margin) = (
                        Interval { lower: lower[k], upper: upper[k] },
                        doubt * f64::from(diagonal[k]),
                    );
                    let is_pressed = bounds.is_strongly_active(z[k], factors[k] * w[k], margin);
                    if is_pressed | bounds.is_fixed() | (factors[k] == 0.0) { 1.0 } else { 0.0 }
                },
            );
            let b = rounded(
                isa,
                #[inline(always)]
                |k| factors[k] * sums[k],
            );
            run.store(b_field, held.if_above(zero, isa.splat_singles(PRESSED), b));
            run.store(x_field, held);
            run.store(lower_field, held.if_above(zero, one, isa.splat_singles(f32::NEG_INFINITY)));
            if self.sides == Sides::Both {
                run.store(upper_field, isa.splat_singles(f32::INFINITY));
            }
        }
    }
}

/// max |x − 1| and the longest Jacobi step.
pub(super) fn error_and_step(team: &Team<'_>, runs: &Runs, level: &mut GridLevel) -> [f64; 2] {
    let fields = level.fields();
    let places = [fields.x, fields.residual, fields.diagonal()];
    let comparison = Comparison { places, greatest: Default::default() };
    runs.copy(team, level, (), &comparison);
    comparison.greatest.map(|bits| f32::from_bits(bits.into_inner()).into())
}

struct Comparison {
    places: [Place; 3],
    /// Numbers that are not negative have the order of their bits, and NaN comes last.
    greatest: [AtomicU32; 2],
}

impl Copier<()> for Comparison {
    #[inline(always)]
    fn visit<I: Isa>(&self, fields: &BatchFields<'_, I>, _: (&mut (), usize)) {
        let ([x, residual, diagonal], mut greatest) = (self.places, [0; 2]);
        for run in fields.runs() {
            let error = run.load(x) - fields.isa().splat_singles(1.0);
            let step = run.load(residual) / run.entries(diagonal);
            for (greatest, values) in greatest.iter_mut().zip([error, step]) {
                *greatest = run.own(values).max_norm().to_bits().max(*greatest);
            }
        }
        for (all, own) in self.greatest.iter().zip(greatest).filter(|it| it.1 > it.0.load(Relaxed))
        {
            all.fetch_max(own, Relaxed);
        }
    }
}
