//! The best iterate so far, kept while methods that may fail are tried.

use crate::iteration::Context;
use crate::memory::Vector;

#[derive(Default)]
pub(super) struct Best {
    z: Vector,
    /// Negative if the iterate has been found acceptable.
    distance: f64,
    /// Until something better is seen, the best is the start, which needs no copy.
    is_start: bool,
}

impl Best {
    pub fn begin(&mut self, distance: f64) {
        (self.distance, self.is_start) = (distance, true);
    }

    pub fn is_acceptable(&self) -> bool {
        self.distance < 0.0
    }

    pub fn has_moved(&self) -> bool {
        !self.is_start
    }

    /// Keeps the iterate, which is at this distance, if it is the best.
    pub fn consider(&mut self, context: &Context<'_, '_>, distance: f64) {
        if distance < self.distance {
            self.replace(context, distance);
        }
    }

    pub fn replace(&mut self, context: &Context<'_, '_>, distance: f64) {
        context.iterate.save(context.team, &mut self.z);
        (self.distance, self.is_start) = (distance, false);
    }

    /// Returns to the best iterate, unless the measured one, at this distance, is as good.
    pub fn restore(&self, context: &mut Context<'_, '_>, distance: f64) {
        if distance <= self.distance {
            return;
        }
        if self.is_start {
            return context.restart();
        }
        context.iterate.load(context.team, context.system, &self.z, false);
        context.measure();
    }
}
