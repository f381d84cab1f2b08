//! Sweeps with Ã, the matrix rounded to single precision, that still converge to the solution for A.
//!
//! They solve the problem with q + (A − Ã) c in place of q, where the *centre* c is an earlier
//! iterate. Its w differs from the true one by (A − Ã)(z − c), so each move of the centre is good
//! for about seven more digits. Vectors, arithmetic and every measurement stay in double precision.

#[cfg(test)]
mod tests;

use super::Context;
use crate::kernel::relax::Coefficients;
use crate::kernel::{System, residual};
use crate::layout::{Layout, Rounded, SECTION, View};
use crate::memory::Vector;

/// A matrix whose copy would be smaller than this is likely to stay in the cache anyway.
const LEAST_SAVING: usize = 8 << 20;
/// A solve that must reduce its residual by less takes too few sweeps to repay the rounding.
const LEAST_REDUCTION: f64 = 1e4;
/// The centre moves when the steps have shrunk by this much, which is well before rounding shows.
const SHRINKAGE: f64 = 1e-5;

pub(super) struct MixedPrecision {
    rounded: Rounded,
    /// Whether the values fit single precision, once they have been rounded.
    fits: Option<bool>,
    corrected_q: Vector,
    /// At zero, q needs no correction.
    centre_is_zero: bool,
    /// The longest since the centre moved.
    longest_step: f64,
}

impl MixedPrecision {
    /// `None` if the matrix is small, or with its copy would outgrow rows compressed with 32-bit
    /// columns and 64-bit offsets.
    pub fn new(layout: &Layout) -> Option<Self> {
        let saving = Rounded::bytes_for(layout);
        let compressed = 12 * layout.nnz() + 8 * layout.size();
        (saving >= LEAST_SAVING && layout.bytes() + saving <= compressed).then(|| Self {
            rounded: Rounded::for_layout(layout),
            fits: None,
            corrected_q: Vector::zeros(layout.slices()),
            centre_is_zero: true,
            longest_step: 0.0,
        })
    }

    /// Gets ready to sweep from the iterate, or returns false if exact sweeps would be better.
    pub fn begin(&mut self, context: &Context<'_, '_, '_>) -> bool {
        let Context { team, system, iterate, monitor, start } = context;
        if iterate.residual < LEAST_REDUCTION * monitor.tolerance()
            || !*self.fits.get_or_insert_with(|| self.rounded.fill(team, &system.layout))
        {
            return false;
        }
        if start.is_none() && system.starts_at_zero() {
            (self.centre_is_zero, self.longest_step) = (true, 0.0);
        } else {
            self.centre_on_iterate(context);
        }
        true
    }

    pub fn coefficients<'a>(&'a self, system: &'a System) -> Coefficients<'a> {
        let q = if self.centre_is_zero { &system.q } else { &self.corrected_q };
        Coefficients { rounded: Some(&self.rounded), q }
    }

    /// Takes the size of the latest step, and tells whether the centre must move.
    pub fn is_exhausted_by(&mut self, step: f64) -> bool {
        self.longest_step = self.longest_step.max(step);
        step < SHRINKAGE * self.longest_step
    }

    pub fn centre_on_iterate(&mut self, context: &Context<'_, '_, '_>) {
        let (system, z) = (context.system, View::whole(&context.iterate.z));
        context.team.chunks(&mut self.corrected_q, SECTION, |first, q| {
            residual::correct_for_rounding(system, first, z, q);
        });
        (self.centre_is_zero, self.longest_step) = (false, 0.0);
    }
}
