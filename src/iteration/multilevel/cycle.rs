//! One cycle of truncated nonsmooth Newton multigrid, on any level.
//!
//! Freeze the rows that rest on a bound, take a linear V-cycle on the rest, project the step,
//! search along it, and smooth (Gräser and Kornhuber, *Multigrid methods for obstacle problems*).

use super::coarsening::Transfer;
use super::galerkin::Multiplier;
use super::hierarchy::{Coarse, Level, follow_changes};
use crate::executor::{Each, Pieces, Team};
use crate::iteration::Iterate;
use crate::kernel::relax::Relaxation;
use crate::kernel::{System, advance, residual};
use crate::layout::{SECTION, SECTION_ROWS, View};
use crate::simd::{LANES, Lanes};

/// Projected sweeps in a cycle, half forward and half backward. They are cheap beside the
/// transfers.
const SMOOTHING_SWEEPS: usize = 4;
/// Sweeps before and after the correction, on the first coarse level and on the smaller ones.
const COARSE_SWEEPS: [usize; 2] = [1, 2];
/// The coarsest level is tiny, or so dominant that it needs no coarser one.
const COARSEST_SWEEPS: usize = 16;
/// A longer step than this is more likely rounding than insight.
const LONGEST_STEP: f64 = 2.0;

/// A level on which a problem with bounds is being solved, and all that lie below it.
pub(super) struct Top<'a> {
    pub system: &'a System,
    pub iterate: &'a mut Iterate,
    pub level: &'a mut Level,
    pub below: &'a mut [Coarse],
}

impl Top<'_> {
    /// Needs w of the iterate, and leaves it out of date. `weights` are those of a balanced gauge.
    pub fn cycle(&mut self, team: &Team<'_>, scratch: &mut [Multiplier], weights: Option<&[f64]>) {
        if !self.below.is_empty() {
            self.freeze(team);
            follow_changes(team, scratch, &self.system.layout, &mut self.level.flags, self.below);
            self.pass_slopes_down(team);
            correct(team, &self.iterate.w, self.below, 0);
            self.search_along_correction(team, weights);
        }
        self.smooth(team);
    }

    pub fn smooth(&mut self, team: &Team<'_>) {
        let sweeps = if self.below.is_empty() { COARSEST_SWEEPS } else { SMOOTHING_SWEEPS };
        for sweep in 0..sweeps {
            let how = Relaxation { factor: 1.0, forward: sweep < sweeps / 2, projected: true };
            self.level.sweeper.smooth(team, self.system, how, self.iterate);
        }
    }

    /// Freezes the rows that w presses against a bound, and clears their w.
    fn freeze(&mut self, team: &Team<'_>) {
        let (system, z) = (self.system, &*self.iterate.z);
        let w = Pieces::every(&mut self.iterate.w, SECTION);
        self.level.flags.refreeze(team, &system.layout, w, |section, w| {
            move |slice| {
                let (w, mut frozen) = (&mut w[slice - section * SECTION], 0);
                let [lower, upper] =
                    [&system.lower, &system.upper].map(|bound| &bound.tile(&(slice..slice + 1))[0]);
                for lane in 0..LANES {
                    let is_frozen = (z[slice][lane] <= lower[lane]) & (w[lane] >= 0.0)
                        | (z[slice][lane] >= upper[lane]) & (w[lane] <= 0.0);
                    frozen |= u8::from(is_frozen) << lane;
                    w[lane] = if is_frozen { 0.0 } else { w[lane] };
                }
                frozen
            }
        });
    }

    /// Gives the coarser levels the slope of φ on the free rows, lumped onto their diagonals.
    pub fn pass_slopes_down(&mut self, team: &Team<'_>) {
        let (system, Level { flags, slopes, scaling, sums, .. }) = (self.system, &mut *self.level);
        if !system.has_phi() {
            return self.below.iter_mut().for_each(|coarse| coarse.system.slopes = None);
        }
        let z = View::whole(&self.iterate.z);
        slopes.allocate(system.slices());
        team.run_with(
            &mut self.iterate.phi_scratch,
            sums.len(),
            Pieces::every(slopes, SECTION),
            |scratch, section, out| {
                let slices = section * SECTION..section * SECTION + out.len();
                let Some(slopes) = system.offsets_and_slopes_at(&system.q, scratch, &slices, z).1
                else {
                    return;
                };
                for (row, out) in
                    (section * SECTION_ROWS..system.size()).zip(out.as_flattened_mut())
                {
                    *out = if flags.is_left_out(row) {
                        0.0
                    } else {
                        slopes.row(row) * scaling.smooth(row)
                    };
                }
            },
        );
        let mut slopes: &[Lanes] = slopes;
        for Coarse { transfer, system, iterate, .. } in self.below.iter_mut() {
            let slices = system.slices();
            system.slopes.get_or_insert_default().allocate(slices);
            iterate.make_room_for_phi(system);
            let coarse = system.slopes.get_or_insert_default();
            restrict(team, transfer, slopes, coarse);
            slopes = coarse;
        }
    }

    /// Steps along the projected correction to where w is orthogonal to it, as a secant estimates.
    fn search_along_correction(&mut self, team: &Team<'_>, weights: Option<&[f64]>) {
        let (system, Level { flags, step, sums, scaling, .. }) = (self.system, &mut *self.level);
        let (Coarse { transfer, iterate: coarse, .. }, sections) = (&self.below[0], sums.len());
        let (w, scale) = (self.iterate.w.as_flattened(), self.iterate.scale);
        // The slope of the energy, which only the symmetric form of the problem has.
        let slope_from = |first: usize, w: &[f64], step: &[f64]| -> f64 {
            let terms = w[first..].iter().zip(step);
            match (weights, scaling.symmetriser()) {
                (Some(weights), _) => {
                    terms.zip(&weights[first..]).map(|((w, step), it)| (w * it) * (step * it)).sum()
                }
                (_, Some(t)) => {
                    terms.zip(&t[first..]).map(|((w, step), t)| scale * w * t * step).sum()
                }
                _ => residual::dot(system, &w[first..][..step.len()], scale, step),
            }
        };
        let vectors = (Pieces::every(&mut self.iterate.z, SECTION), Pieces::every(step, SECTION));
        team.run(sections, (vectors, Each::of(sums)), |section, ((z, step), slope)| {
            let rows = section * SECTION_ROWS..system.size().min((section + 1) * SECTION_ROWS);
            let (z, step) = (z.as_flattened_mut(), step.as_flattened_mut());
            transfer.interpolation.multiply(
                rows.clone(),
                coarse.z.as_flattened(),
                |k, correction| {
                    let row = rows.start + k;
                    let moved = if flags.is_left_out(row) {
                        z[k]
                    } else {
                        system.clamp(row, z[k] + correction)
                    };
                    (step[k], z[k]) = (moved - z[k], moved);
                },
            );
            *slope = slope_from(rows.start, w, step);
        });
        let slope_before: f64 = sums.iter().sum();

        self.iterate.evaluate_w(team, system);
        let w = self.iterate.w.as_flattened();
        team.run(sections, Each::of(sums), |section, slope| {
            let rows = section * SECTION_ROWS..w.len().min((section + 1) * SECTION_ROWS);
            *slope = slope_from(rows.start, w, &step.as_flattened()[rows]);
        });
        let length = slope_before / (slope_before - sums.iter().sum::<f64>());
        let length = if length > 0.0 { length.min(LONGEST_STEP) } else { 0.0 };
        team.chunks(&mut self.iterate.z, SECTION, |first, z| {
            advance::add(system, None, length - 1.0, &step[first..], z);
            advance::project(system, first, None, z);
        });
    }
}

/// `coarse` = Pᵀ `fine`.
pub(super) fn restrict(team: &Team<'_>, transfer: &Transfer, fine: &[Lanes], coarse: &mut [Lanes]) {
    let n = transfer.coarse_rows.len();
    coarse.as_flattened_mut()[n..].fill(0.0);
    team.chunks(&mut coarse.as_flattened_mut()[..n], SECTION_ROWS, |first, out| {
        transfer
            .restriction
            .multiply(first..first + out.len(), fine.as_flattened(), |k, value| out[k] = value);
    });
}

/// A linear V-cycle, which leaves in the first level's z the correction for this finer w.
fn correct(team: &Team<'_>, finer_w: &[Lanes], levels: &mut [Coarse], depth: usize) {
    let Some((Coarse { transfer, system, iterate, level }, below)) = levels.split_first_mut()
    else {
        return;
    };
    restrict(team, transfer, finer_w, &mut system.q);
    team.chunks(&mut iterate.z, SECTION, |_, z| z.fill([0.0; LANES]));
    let sweeps = if below.is_empty() { COARSEST_SWEEPS / 2 } else { COARSE_SWEEPS[depth.min(1)] };
    let mut smooth = |iterate: &mut Iterate, forward| {
        for _ in 0..sweeps {
            level.sweeper.smooth(
                team,
                system,
                Relaxation { factor: 1.0, forward, projected: false },
                iterate,
            );
        }
    };
    smooth(iterate, true);
    if !below.is_empty() {
        iterate.evaluate_w(team, system);
        correct(team, &iterate.w, below, depth + 1);
        let Coarse { transfer, iterate: coarse, .. } = &below[0];
        team.chunks(
            &mut iterate.z.as_flattened_mut()[..system.size()],
            SECTION_ROWS,
            |first, z| {
                transfer.interpolation.multiply(
                    first..first + z.len(),
                    coarse.z.as_flattened(),
                    |k, value| z[k] += value,
                );
            },
        );
    }
    smooth(iterate, false);
}
