//! Tries the cycles on a problem whose solution is known: J x = J p, where J is A on the free rows
//! and p is 1 on those. The right side comes from A itself, so what single precision hides shows.

use std::sync::atomic::{AtomicU32, Ordering::Relaxed};

use super::cells::Place;
use super::level::GridLevel;
use super::relaxation::Sides;
use super::runs::{BATCH, BatchFields, Copier, Runs, ZEROS};
use super::units::Units;
use crate::executor::Team;
use crate::iteration::Iterate;
use crate::kernel::{System, TILE};
use crate::layout::{SECTION, View};
use crate::simd::{Isa, LANES, Lanes, widen};

/// The right side of a row that is fixed, which presses it onto a bound of zero.
const PRESSED: f32 = -1e20;

/// Replaces w by p. A row is free unless w presses it onto a bound by more than `doubt` · aᵢᵢ.
pub(super) fn plant(
    team: &Team<'_>,
    (system, units): (&System<'_>, &Units),
    (Iterate { z, w, .. }, doubt): (&mut Iterate, f64),
    (runs, level): (&Runs, &mut GridLevel),
) {
    team.chunks(w, SECTION, |first, w| {
        widen(
            #[inline(always)]
            || {
                for (slice, w) in (first..).zip(w) {
                    let (bounds, diagonal) =
                        (system.bounds.lanes(slice), system.layout.diagonals(slice));
                    let (z, factors) = (&z[slice], &units.rows.tile(&(slice..slice + 1))[0]);
                    for lane in 0..LANES {
                        let is_held = bounds(lane).is_strongly_active(
                            z[lane],
                            w[lane],
                            doubt * diagonal[lane],
                        );
                        let is_fixed = bounds(lane).is_fixed() | (factors[lane] == 0.0);
                        w[lane] = if is_held | is_fixed { 0.0 } else { 1.0 };
                    }
                }
            },
        );
    });
    let (fields, sides) = (level.fields(), level.sides);
    let places = [fields.b, fields.x, fields.lower, fields.upper];
    runs.copy(team, level, (), &Planting { system, units, planted: w, places, sides });
    level.wrap(places[1]);
}

struct Planting<'a> {
    system: &'a System<'a>,
    units: &'a Units,
    planted: &'a [Lanes],
    /// Of b, x and the bounds.
    places: [Place; 4],
    sides: Sides,
}

impl Copier<()> for Planting<'_> {
    #[inline(always)]
    fn visit<I: Isa>(&self, fields: &BatchFields<'_, I>, _: (&mut (), usize)) {
        let (rows, mut product) = (fields.rows(), [[0.0; LANES]; TILE + 1]);
        let (first, len) = (rows.start / LANES, rows.len().min(BATCH));
        let product = &mut product[..rows.end.div_ceil(LANES) - first];
        self.system.multiply(first, View::whole(self.planted), product);
        let product = &product.as_flattened()[rows.start % LANES..][..len];
        let planted = &self.planted.as_flattened()[rows.start..][..len];
        let (factors, [mut b, mut lower]) = (&self.units.rows.rows(&rows)[..len], [ZEROS; 2]);
        for k in 0..len {
            b[k] = if planted[k] == 0.0 { PRESSED } else { (factors[k] * product[k]) as f32 };
            lower[k] = if planted[k] == 0.0 { 0.0 } else { f32::NEG_INFINITY };
        }
        let vectors = self.places.into_iter().zip([&b, &ZEROS, &lower, &[f32::INFINITY; _]]);
        for (field, values) in vectors.take(2 + self.sides as usize) {
            fields.store(field, values);
        }
    }
}

/// max |x − p| and the longest Jacobi step.
pub(super) fn error_and_step(team: &Team<'_>, runs: &Runs, level: &mut GridLevel) -> [f64; 2] {
    let fields = level.fields();
    let places = [fields.x, fields.lower, fields.residual, fields.diagonal()];
    let comparison = Comparison { places, greatest: Default::default() };
    runs.copy(team, level, (), &comparison);
    comparison.greatest.map(|bits| f32::from_bits(bits.into_inner()).into())
}

struct Comparison {
    places: [Place; 4],
    /// Numbers that are not negative have the order of their bits, and NaN comes last.
    greatest: [AtomicU32; 2],
}

impl Copier<()> for Comparison {
    #[inline(always)]
    fn visit<I: Isa>(&self, fields: &BatchFields<'_, I>, _: (&mut (), usize)) {
        let mut vectors = [ZEROS; 4];
        for (&field, values) in self.places.iter().zip(&mut vectors) {
            fields.load(field, values);
        }
        let ([x, lower, residual, diagonal], mut greatest) = (&vectors, [0; 2]);
        for k in 0..fields.rows().len().min(BATCH) {
            let planted = if lower[k] == 0.0 { 0.0 } else { 1.0 };
            greatest[0] = greatest[0].max((x[k] - planted).abs().to_bits());
            greatest[1] = greatest[1].max((residual[k] / diagonal[k]).abs().to_bits());
        }
        for (all, own) in self.greatest.iter().zip(greatest).filter(|it| it.1 > it.0.load(Relaxed))
        {
            all.fetch_max(own, Relaxed);
        }
    }
}
