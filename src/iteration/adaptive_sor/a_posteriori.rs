//! An a-posteriori estimate of the remaining sweeps, from the observed rate of convergence.

use crate::iteration::{Context, policy};

/// ω counts as still rising if 2 − ω < this · (2 − ω at the previous forecast).
const RISING: f64 = 0.8;

#[derive(Default)]
pub(super) struct SweepForecast {
    /// The least weighted residual that rounding allows: ε times the initial one.
    floor: f64,
    /// The sweep count and step at the forecast that the mean rate is taken from.
    anchor: Option<(usize, f64)>,
    /// The factor at the previous forecast.
    factor: f64,
}

impl SweepForecast {
    pub fn new(context: &Context<'_, '_>) -> Self {
        Self { floor: f64::EPSILON * context.weighted_residual, anchor: None, factor: 1.0 }
    }

    /// To be called from time to time, with the sweeps so far, the weighted residual, and the latest
    /// step and factor.
    pub fn sweeps_to_go(
        &mut self,
        context: &Context<'_, '_>,
        sweeps: usize,
        [residual, step]: [f64; 2],
        factor: f64,
    ) -> f64 {
        let to_go = (residual / context.goal.max(self.floor)).ln();
        // The rate is at best ω − 1. If ω is still rising, expect at least twice the sweeps.
        let rising = 2.0 - factor < RISING * (2.0 - std::mem::replace(&mut self.factor, factor));
        let at_best = to_go / -(factor - 1.0).ln() * if rising { 2.0 } else { 1.0 };
        let (since, earlier_step) = *self.anchor.get_or_insert((sweeps, step));
        if ((sweeps - since) as f64) < policy::FORECAST_WINDOW.get() * context.budget {
            return at_best;
        }
        self.anchor = Some((sweeps, step));
        let gained = (earlier_step / step).ln().max(f64::MIN_POSITIVE);
        at_best.max(to_go.max(1.0) / gained * (sweeps - since) as f64)
    }
}

/// The sweeps that measure the error after a solve of so many. A warm solve reuses an earlier probe.
pub(super) fn sweeps_of_probe(context: &Context<'_, '_>, sweeps: f64) -> f64 {
    let properties = context.system.properties();
    let is_long =
        !context.is_warm && properties.has_positive_entries() && properties.dominance() <= 0.0;
    if is_long { policy::PROBE_SHARE.get() * sweeps } else { 0.0 }
}
