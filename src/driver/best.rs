//! The best iterate so far, kept while methods that may fail are tried.

use crate::iteration::Context;
use crate::memory::Vector;

#[derive(Default)]
pub(super) struct Best {
    z: Vector,
    distance: f64,
    /// Until something better is seen, the best is the start, which needs no copy.
    is_start: bool,
}

impl Best {
    pub fn begin(&mut self, context: &Context<'_, '_>) {
        (self.distance, self.is_start) = (context.distance, true);
    }

    /// Keeps the iterate, which has been measured, if it is the best.
    pub fn consider(&mut self, context: &Context<'_, '_>) {
        if context.distance < self.distance {
            context.iterate.save(context.team, &mut self.z);
            (self.distance, self.is_start) = (context.distance, false);
        }
    }

    /// Returns to the best iterate, unless the measured one is as good.
    pub fn restore(&self, context: &mut Context<'_, '_>) {
        if context.distance <= self.distance {
            return;
        }
        if self.is_start {
            return context.restart();
        }
        context.iterate.load(context.team, context.system, &self.z, false);
        context.measure();
    }
}
