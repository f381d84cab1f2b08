//! Acceleration by a line search along the step of the latest cycle, for when one slow mode
//! dominates the error.
//!
//! Each extrapolation becomes part of the next direction, much as in conjugate gradients.

use super::energy::Energy;
use super::truncation::SLICES;
use crate::executor::{Each, Pieces, Team};
use crate::iteration::Iterate;
use crate::kernel::advance;
use crate::memory::Vector;
use crate::simd::LANES;

/// The range of |t| in z += t · step. It allows for a convergence rate of 0.9.
const LENGTHS: std::ops::Range<f64> = 0.02..10.0;

#[derive(Default)]
pub(super) struct Momentum {
    /// z and w after the cycle before the latest.
    z: Vector,
    w: Vector,
    is_known: bool,
    step: Vector,
    slopes: Vec<[f64; 2]>,
}

impl Momentum {
    pub fn forget(&mut self) {
        self.is_known = false;
    }

    /// Takes a measured iterate, and leaves its w up to date.
    pub fn extrapolate(&mut self, team: &Team<'_>, energy: Energy<'_>, iterate: &mut Iterate) {
        let (system, tasks) = (energy.system, iterate.z.len().div_ceil(SLICES));
        for vector in [&mut self.z, &mut self.w, &mut self.step] {
            vector.allocate(system.slices());
        }
        self.slopes.resize(tasks, [0.0; 2]);
        let vectors = (
            Pieces::every(&mut self.z, SLICES),
            Pieces::every(&mut self.w, SLICES),
            Pieces::every(&mut self.step, SLICES),
        );
        team.run(
            tasks,
            (vectors, Each::of(&mut self.slopes)),
            |task, ((old_z, old_w, step), slopes)| {
                let first = task * SLICES;
                let (z, w) = (&iterate.z[first..][..step.len()], &iterate.w[first..][..step.len()]);
                for (k, step) in step.iter_mut().enumerate() {
                    let bounds = system.bounds.lanes(first + k);
                    *step = std::array::from_fn::<_, LANES, _>(|lane| {
                        let is_free = bounds(lane).is_interior(z[k][lane]);
                        if is_free { z[k][lane] - old_z[k][lane] } else { 0.0 }
                    });
                }
                *slopes = [energy.slope(first, old_w, step), energy.slope(first, w, step)];
                old_z.copy_from_slice(z);
                old_w.copy_from_slice(w);
            },
        );
        let [before, after] =
            [0, 1].map(|k| self.slopes.iter().map(|slopes| slopes[k]).sum::<f64>());
        let length = after / (before - after);
        if std::mem::replace(&mut self.is_known, true)
            && before < after
            && LENGTHS.contains(&length.abs())
        {
            team.chunks(&mut iterate.z, SLICES, |first, z| {
                advance::add(system, None, length, &self.step[first..], z);
                advance::project(system, first, None, z);
            });
            iterate.evaluate_w(team, system);
        }
    }
}
