//! A report with its vectors.

use super::Report;

/// The vectors that a solve ended with, and its [`Report`]. Look at the status before using them.
#[derive(Clone, Debug)]
pub struct Solution {
    pub(crate) z: Vec<f64>,
    pub(crate) w: Vec<f64>,
    pub(crate) multipliers: Vec<f64>,
    pub(crate) report: Report,
}

impl Solution {
    /// z, which is finite and within its bounds whatever the status.
    pub fn z(&self) -> &[f64] {
        &self.z
    }

    /// w = Az + q + φ(z), minus Bᵀλ if there are constraints.
    pub fn w(&self) -> &[f64] {
        &self.w
    }

    /// λ, with an entry for each constraint: positive where its low side holds, and negative where
    /// its high side does.
    pub fn multipliers(&self) -> &[f64] {
        &self.multipliers
    }

    /// How the solve went.
    pub fn report(&self) -> &Report {
        &self.report
    }

    /// z, w and the report.
    pub fn into_parts(self) -> (Vec<f64>, Vec<f64>, Report) {
        (self.z, self.w, self.report)
    }
}
