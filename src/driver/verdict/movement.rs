//! How far z has moved since an earlier iterate.

use std::sync::atomic::{AtomicU64, Ordering::Relaxed};

use super::assessment::Estimate;
use super::fields::Fields;
use crate::executor::Team;
use crate::iteration::Context;
use crate::kernel::advance;
use crate::layout::{SECTION, SECTION_ROWS};
use crate::memory::Vector;
use crate::simd::{LANES, widen};

/// The fields, unless all rows count as one, and the largest entry of z.
type Units<'a> = (Option<&'a Fields>, f64);

#[derive(Default)]
pub(super) struct Snapshot {
    z: Vector,
    /// The largest entry of the change since, if that stands in for `z`.
    distance: Option<f64>,
    /// `None` unless the snapshot is of this solve.
    weighted_residual: Option<f64>,
}

impl Snapshot {
    pub fn forget(&mut self) {
        self.weighted_residual = None;
    }

    pub fn reserve(&mut self, context: &Context<'_, '_>) {
        self.z.allocate(context.system.slices());
    }

    /// Copies the context's iterate, brought within its bounds.
    pub fn take(&mut self, context: &Context<'_, '_>, weighted_residual: f64) {
        let (system, z) = (context.system, &context.iterate.z);
        self.reserve(context);
        context.team.chunks(&mut self.z, SECTION, |first, copy| {
            advance::project(system, first, Some(&z[first..][..copy.len()]), copy);
        });
        (self.distance, self.weighted_residual) = (None, Some(weighted_residual));
    }

    /// For an iterate that had this residual, and that lies so far from the present one.
    pub fn take_distance(&mut self, distance: Option<f64>, weighted_residual: f64) {
        (self.distance, self.weighted_residual) = (distance, distance.map(|_| weighted_residual));
    }

    /// The size of z minus the snapshot.
    pub fn movement(&self, context: &Context<'_, '_>, units: Units<'_>) -> Option<Estimate> {
        let (z, earlier) = (context.iterate.z.as_flattened(), self.z.as_flattened());
        self.weighted_residual.map(|_| match (self.distance, units) {
            (Some(absolute), (None, largest)) => in_one_field(absolute, largest),
            // It does not tell which field has moved.
            (Some(absolute), _) => Estimate { absolute, ..Estimate::UNKNOWN },
            (None, _) => size(context, |row| z[row] - earlier[row], units),
        })
    }

    /// The share of the weighted residual that is left.
    pub fn gain(&self, context: &Context<'_, '_>) -> Option<f64> {
        Some(context.weighted_residual / self.weighted_residual?)
    }

    /// δ g / (1 − g), if the residual has fallen by the factor g while z has moved by δ. It is
    /// blind to what the method does not reduce, so it is reported but never decides anything.
    pub fn extrapolated_error(&self, context: &Context<'_, '_>) -> Option<f64> {
        let gain = self.gain(context).filter(|&gain| gain < 1.0)?;
        Some(self.movement(context, (None, 1.0))?.absolute * gain / (1.0 - gain))
    }
}

/// The largest entry of a change of z, and the largest over the unit of its row.
pub(super) fn size(
    context: &Context<'_, '_>,
    change: impl Fn(usize) -> f64 + Sync,
    (fields, largest): Units<'_>,
) -> Estimate {
    let (team, system) = (context.team, context.system);
    let absolute = max_norm(team, system.size(), &change);
    if fields.is_none() {
        return in_one_field(absolute, largest);
    }
    let in_units = |row| change(row) / Fields::unit_or(fields, system, row, largest);
    Estimate { absolute, relative: max_norm(team, system.size(), in_units) }
}

fn in_one_field(absolute: f64, largest: f64) -> Estimate {
    Estimate { absolute, relative: if absolute == 0.0 { 0.0 } else { absolute / largest } }
}

/// max |`value`(row)|, in which NaN counts as zero.
pub(super) fn max_norm(team: &Team<'_>, rows: usize, value: impl Fn(usize) -> f64 + Sync) -> f64 {
    // Numbers that are not negative have the order of their bits.
    let greatest = AtomicU64::new(0);
    team.run(rows.div_ceil(SECTION_ROWS), (), |section, ()| {
        let (first, mut lanes) = (section * SECTION_ROWS, [0.0_f64; LANES]);
        widen(
            #[inline(always)]
            || {
                for row in first..rows.min(first + SECTION_ROWS) {
                    let (size, lane) = (value(row).abs(), &mut lanes[row % LANES]);
                    *lane = if size > *lane { size } else { *lane };
                }
            },
        );
        greatest.fetch_max(lanes.into_iter().fold(0.0, f64::max).to_bits(), Relaxed);
    });
    f64::from_bits(greatest.into_inner())
}
