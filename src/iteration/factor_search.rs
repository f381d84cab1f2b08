//! Finds the relaxation factor of SOR from the rate at which its steps shrink.
//!
//! Young's relation (λ + ω − 1)² = λω²μ² turns an observed rate λ into the Jacobi radius μ, and μ
//! gives the best factor. Early rates understate μ, so the factor rises from below, as in Hageman
//! and Young, *Applied Iterative Methods*. Where the theory fails, steps grow, and it backs off.

/// Growth by this much over the least step means that the factor is too large.
const BLOW_UP: f64 = 30.0;
/// A rate within this power of the best possible one, ω − 1, is left alone.
const GOOD_ENOUGH: f64 = 0.75;

pub(super) struct FactorSearch {
    factor: f64,
    ceiling: f64,
    /// Sweeps with the present factor.
    sweeps: usize,
    step: f64,
    least_step: f64,
    rate: f64,
}

impl FactorSearch {
    pub fn new(factor: f64) -> Self {
        Self {
            factor,
            ceiling: 1.999,
            sweeps: 0,
            step: f64::NAN,
            least_step: f64::INFINITY,
            rate: 1.0,
        }
    }

    pub fn factor(&self) -> f64 {
        self.factor
    }

    /// The latest ratio of two steps.
    pub fn rate(&self) -> f64 {
        self.rate
    }

    /// Takes the size of the latest step. Returns whether the iteration is blowing up.
    pub fn observe(&mut self, step: f64) -> bool {
        if step.is_nan() || step > BLOW_UP * self.least_step || step == f64::INFINITY {
            return true;
        }
        self.sweeps += 1;
        self.least_step = self.least_step.min(step);
        let (rate, earlier_rate) = (step / self.step, self.rate);
        self.step = step;
        if self.sweeps < 2 {
            return false;
        }
        self.rate = rate;

        let (factor, best_rate) = (self.factor, self.factor - 1.0);
        let transient = 2.0 + 1.0 / (2.0 - factor);
        let settled =
            self.sweeps as f64 >= transient && (rate - earlier_rate).abs() < 0.2 * (1.0 - rate);
        if settled && rate > best_rate.powf(GOOD_ENOUGH) {
            let radius_squared = (rate + best_rate).powi(2) / (rate * factor * factor);
            let best = (2.0 / (1.0 + (1.0 - radius_squared).sqrt())).min(self.ceiling);
            if best > factor {
                (self.factor, self.sweeps) = (best, 0);
            }
        }
        false
    }

    /// Lowers the factor for good. Returns false if there is nothing left to lower.
    pub fn back_off(&mut self) -> bool {
        let excess = self.factor - 1.0;
        let lowered = if excess < 0.2 { 1.0 } else { 1.0 + excess * excess.min(0.7) };
        *self = Self { ceiling: lowered, ..Self::new(lowered) };
        excess > 0.0
    }
}
