//! The current z, and the evaluation of its w and its residual.

use crate::executor::{Each, Pieces, Team};
use crate::kernel::backward_error::{BackwardError, Detail, Offsets, backward_error};
use crate::kernel::residual::{self, Sums};
use crate::kernel::{PhiScratch, System, TILE, ZEROS, advance};
use crate::layout::{SECTION, View};
use crate::memory::Vector;
use crate::simd::{LANES, Lanes};

/// The squares of scaled residuals are exact enough while the largest lies in this range.
const SAFE: std::ops::Range<f64> = 1e-100..1e100;

pub(crate) struct Iterate {
    pub z: Vector,
    /// w and the residual at the latest measurement.
    pub w: Vector,
    pub residual: f64,
    /// A power of two that keeps squared residuals from overflow and underflow.
    pub scale: f64,
    /// One for each worker.
    pub phi_scratch: Vec<PhiScratch>,
    /// Whether the next measurement is to find the backward error too. That saves a second pass
    /// over memory.
    pub is_for_test: bool,
    /// How much of it is found.
    pub detail: Detail,
    /// The backward error of each section, and whether these belong to the latest measurement.
    backward_errors: Vec<BackwardError>,
    has_backward_errors: bool,
    sums: Vec<Sums>,
}

impl Iterate {
    pub fn new(team: &Team<'_>, system: &System<'_>) -> Self {
        let slices = system.slices();
        let mut iterate = Self {
            z: Vector::zeros(slices),
            w: Vector::zeros(slices),
            residual: f64::NAN,
            scale: 1.0,
            phi_scratch: team.per_worker(PhiScratch::default),
            is_for_test: false,
            detail: Detail::Full,
            backward_errors: vec![BackwardError::default(); slices.div_ceil(SECTION)],
            has_backward_errors: false,
            sums: vec![Sums::default(); slices.div_ceil(SECTION)],
        };
        iterate.make_room_for_phi(system);
        iterate
    }

    pub fn make_room_for_phi(&mut self, system: &System<'_>) {
        if system.has_phi() {
            self.phi_scratch.iter_mut().for_each(|scratch| scratch.reserve(system.slices()));
        }
    }

    /// Sets z to the caller's vector, or to zero, brought within the bounds, and measures it.
    pub fn start(&mut self, team: &Team<'_>, system: &System<'_>, start: Option<&[f64]>) -> f64 {
        team.chunks(&mut self.z, SECTION, |first, z| {
            let Some(start) = start else {
                for (first, z) in (first..).step_by(TILE).zip(z.chunks_mut(TILE)) {
                    advance::project(system, first, Some(&ZEROS.0[..z.len()]), z);
                }
                return;
            };
            z[z.len() - 1] = [0.0; LANES];
            system.order.import_rows(start, first * LANES, z.as_flattened_mut());
            advance::project(system, first, None, z);
        });
        self.scale = 1.0;
        self.measure_with(team, system, start.is_none() && system.bounds.origin_is_zero())
    }

    /// Sets z to a vector in the solver's order, brought within the bounds if `project`.
    pub fn load(&mut self, team: &Team<'_>, system: &System<'_>, from: &[Lanes], project: bool) {
        team.chunks(&mut self.z, SECTION, |first, z| {
            let from = &from[first..][..z.len()];
            if project {
                advance::project(system, first, Some(from), z)
            } else {
                z.copy_from_slice(from)
            }
        });
    }

    /// Copies z.
    pub fn save(&self, team: &Team<'_>, to: &mut Vector) {
        to.allocate(self.z.len());
        team.copy(&self.z, to, SECTION);
    }

    /// Computes w and the residual of z. The residual is NaN unless all of w is finite.
    pub fn measure(&mut self, team: &Team<'_>, system: &System<'_>) -> f64 {
        self.measure_with(team, system, false)
    }

    /// Σ (scale · rᵢ)² over a section, at the latest measurement.
    pub fn squares_in_section(&self, section: usize) -> f64 {
        self.sums[section].squares
    }

    /// Writes φ′(z) where it exceeds `least`, and zero elsewhere. `slopes` may be empty.
    pub fn find_slopes(
        &mut self,
        team: &Team<'_>,
        system: &System<'_>,
        least: f64,
        slopes: &mut [Lanes],
    ) {
        let (z, sections) = (View::whole(&self.z), slopes.len().div_ceil(SECTION));
        team.run_with(
            &mut self.phi_scratch,
            sections,
            Pieces::every(slopes, SECTION),
            |scratch, k, out| {
                let slices = k * SECTION..k * SECTION + out.len();
                if let (_, Some(slopes)) =
                    system.offsets_and_slopes_at((system.q, least), scratch, &slices, z)
                {
                    out.copy_from_slice(&slopes[&slices]);
                }
            },
        );
    }

    /// Computes w alone.
    pub fn evaluate_w(&mut self, team: &Team<'_>, system: &System<'_>) {
        /// Small tasks balance the load on a coarse level, but would multiply the calls of φ.
        const SMALL_TASK: usize = SECTION / 4;
        let len = if system.phi.is_some() { SECTION } else { SMALL_TASK };
        let (z, tasks) = (View::whole(&self.z), system.slices().div_ceil(len));
        let pieces = Pieces::every(&mut self.w, len);
        team.run_with(&mut self.phi_scratch, tasks, pieces, |scratch, k, w| {
            let slices = k * len..k * len + w.len();
            let offsets = system.offsets_at(scratch, &slices, z);
            residual::measure(system, &slices, (z, false), offsets, self.scale, w);
        });
        self.has_backward_errors = false;
    }

    /// The backward error of z, which has been measured. `floor` is added to the terms of each row.
    pub fn backward_error(
        &mut self,
        team: &Team<'_>,
        system: &System<'_>,
        floor: Option<View<'_>>,
    ) -> BackwardError {
        if !std::mem::take(&mut self.has_backward_errors) || floor.is_some() {
            let (z, w, scale) = (View::whole(&self.z), View::whole(&self.w), self.scale);
            let (sections, parts) =
                (self.backward_errors.len(), Each::of(&mut self.backward_errors));
            team.run_with(&mut self.phi_scratch, sections, parts, |scratch, k, found| {
                let slices = k * SECTION..system.slices().min((k + 1) * SECTION);
                let offsets = Offsets::at(system, scratch, &slices, z);
                *found =
                    backward_error(system, &slices, ([z, w], offsets), (floor, scale, self.detail));
            });
        }
        self.backward_errors.iter().copied().reduce(BackwardError::merge).unwrap_or_default()
    }

    fn measure_with(&mut self, team: &Team<'_>, system: &System<'_>, is_zero: bool) -> f64 {
        let mut total = self.sum(team, system, is_zero);
        if total.largest > 0.0 && !SAFE.contains(&(total.largest * self.scale)) {
            self.scale = scale_for(total.largest);
            total = self.sum(team, system, is_zero);
        }
        self.residual = total.squares.sqrt() / self.scale;
        self.residual
    }

    fn sum(&mut self, team: &Team<'_>, system: &System<'_>, is_zero: bool) -> Sums {
        let (z, scale, sections) = (View::whole(&self.z), self.scale, self.sums.len());
        let is_for_test = self.is_for_test;
        let parts = (
            Pieces::every(&mut self.w, SECTION),
            Each::of(&mut self.sums),
            Each::of(&mut self.backward_errors),
        );
        team.run_with(&mut self.phi_scratch, sections, parts, |scratch, k, (w, sums, found)| {
            let slices = k * SECTION..k * SECTION + w.len();
            if is_for_test {
                let offsets = Offsets::at(system, scratch, &slices, z);
                *sums = residual::measure(system, &slices, (z, is_zero), offsets.values, scale, w);
                *found = backward_error(
                    system,
                    &slices,
                    ([z, View::new(w, slices.start)], offsets),
                    (None, scale, self.detail),
                );
            } else {
                let offsets = system.offsets_at(scratch, &slices, z);
                *sums = residual::measure(system, &slices, (z, is_zero), offsets, scale, w);
            }
        });
        self.has_backward_errors = is_for_test;
        self.sums.iter().fold(Sums::default(), |total, sums| Sums {
            squares: total.squares + sums.squares,
            largest: total.largest.max(sums.largest),
        })
    }
}

/// The power of two that brings this magnitude near 1.
pub(super) fn scale_for(largest: f64) -> f64 {
    2f64.powi(-largest.log2().clamp(-1000.0, 1000.0) as i32)
}
