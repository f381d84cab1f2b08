//! The best iterate so far, kept while methods that may fail are tried.

use super::Context;
use crate::memory::Vector;

pub(super) struct Best {
    z: Vector,
    residual: f64,
    /// Until something better is seen, the best is the start, which needs no copy.
    is_start: bool,
}

impl Best {
    pub fn new(slices: usize) -> Self {
        Self { z: Vector::zeros(slices), residual: f64::INFINITY, is_start: true }
    }

    pub fn begin(&mut self, context: &Context<'_, '_, '_>) {
        (self.residual, self.is_start) = (context.iterate.residual, true);
    }

    /// Keeps the iterate, which has been measured, if it is the best.
    pub fn consider(&mut self, context: &Context<'_, '_, '_>) {
        if context.iterate.residual < self.residual {
            context.iterate.save(context.team, &mut self.z);
            (self.residual, self.is_start) = (context.iterate.residual, false);
        }
    }

    /// Returns to the best iterate, unless the measured one is as good.
    pub fn restore(&self, context: &mut Context<'_, '_, '_>) {
        if context.iterate.residual <= self.residual {
            return;
        }
        if self.is_start {
            return context.restart();
        }
        context.iterate.load(context.team, context.system, &self.z, false);
        context.verify();
    }
}
