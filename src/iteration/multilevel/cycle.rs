//! One cycle of truncated nonsmooth Newton multigrid, on any level.
//!
//! Truncate the active rows, take a linear V-cycle on the rest, project the correction, do a line
//! search, and smooth (Gräser and Kornhuber, *Multigrid methods for obstacle problems*).

use super::energy::{Energy, secant};
use super::level::{COARSEST_SWEEPS, LevelMut, LevelState};
use super::transfer::Below;
use super::truncation::SLICES;
use crate::executor::{Each, Pieces, Team};
use crate::iteration::multigrid::{self, Coarse};
use crate::kernel::advance;
use crate::layout::SECTION;
use crate::simd::{LANES, widen};

/// Projected sweeps in a cycle, half forward and half backward. They are cheap beside the
/// transfers.
pub(super) const SMOOTHING_SWEEPS: usize = 4;

impl LevelMut<'_> {
    /// Needs w of the iterate, and leaves it out of date. `weights` are the residual weights, if
    /// they symmetrise A.
    pub fn cycle(&mut self, team: &Team<'_>, below: &mut [Below], weights: Option<&[f64]>) {
        if !below.is_empty() {
            self.truncate_active_rows(team);
            multigrid::update(team, self, below);
            self.restrict_slopes(team, below);
            multigrid::coarse_correction(team, self, below);
            self.line_search(team, &below[0], weights);
        }
        self.smooth(team, below);
    }

    pub fn smooth(&mut self, team: &Team<'_>, below: &[Below]) {
        let sweeps = if below.is_empty() { COARSEST_SWEEPS } else { SMOOTHING_SWEEPS };
        self.sweep(team, sweeps / 2, true, true);
        self.sweep(team, sweeps / 2, false, true);
    }

    /// Updates the active set, and sets w to zero on it.
    fn truncate_active_rows(&mut self, team: &Team<'_>) {
        let (system, z) = (&self.system, &*self.iterate.z);
        let w = Pieces::every(&mut self.iterate.w, SLICES);
        self.state.truncation.set_active(team, &system.layout, w, |task, w| {
            move |slice| {
                let (w, mut active) = (&mut w[slice - task * SLICES], 0);
                let bounds = system.bounds.lanes(slice);
                for lane in 0..LANES {
                    let is_active = bounds(lane).is_active(z[slice][lane], w[lane]);
                    active |= u8::from(is_active) << lane;
                    w[lane] = if is_active { 0.0 } else { w[lane] };
                }
                active
            }
        });
    }

    /// Line search along the projected correction d: one secant step for dᵀw(z + td) = 0.
    fn line_search(&mut self, team: &Team<'_>, below: &Below, weights: Option<&[f64]>) {
        let (system, LevelState { truncation, step, step_length, sums, near_null, .. }) =
            (&self.system, &mut *self.state);
        let (Coarse { transfer, level: coarse }, tasks) = (below, sums.len());
        let (w, scale) = (&self.iterate.w, self.iterate.scale);
        let energy = Energy { system, weights, symmetriser: near_null.symmetriser(), scale };

        let vectors = (Pieces::every(&mut self.iterate.z, SLICES), Pieces::every(step, SLICES));
        team.run(tasks, (vectors, Each::of(sums)), |task, ((z, step), slope)| {
            widen(
                #[inline(always)]
                || {
                    for (slice, (z, step)) in (task * SLICES..).zip(z.iter_mut().zip(&mut *step)) {
                        let truncated = truncation.truncated(slice);
                        if truncated == u8::MAX {
                            *step = [0.0; LANES];
                            continue;
                        }
                        let correction = transfer
                            .interpolation
                            .slice_times(slice, coarse.case.iterate.z.as_flattened());
                        let bounds = system.bounds.lanes(slice);
                        let old = *z;
                        for lane in 0..LANES {
                            let is_truncated = truncated >> lane & 1 == 1;
                            let correction = if is_truncated { 0.0 } else { correction[lane] };
                            z[lane] = bounds(lane).project(old[lane] + correction);
                            step[lane] = z[lane] - old[lane];
                        }
                    }
                },
            );
            *slope = energy.slope(task * SLICES, &w[task * SLICES..], step);
        });
        let slope_before: f64 = sums.iter().sum();

        self.iterate.evaluate_w(team, system);
        let w = &self.iterate.w;
        team.run(tasks, (Pieces::every(step, SLICES), Each::of(sums)), |task, (step, slope)| {
            *slope = energy.slope(task * SLICES, &w[task * SLICES..], step);
        });
        let length = secant(slope_before, sums.iter().sum());
        *step_length = length;
        team.chunks(&mut self.iterate.z, SECTION, |first, z| {
            advance::add(system, None, length - 1.0, &step[first..], z);
            advance::project(system, first, None, z);
        });
    }
}
