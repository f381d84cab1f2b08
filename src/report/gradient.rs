//! The gradient of a loss with respect to the data of a problem.

use super::Report;

/// How a loss that depends on z changes with the problem, from
/// [`Solver::gradient`](crate::Solver::gradient).
#[derive(Clone, Debug)]
pub struct Gradient {
    pub(crate) q: Vec<f64>,
    pub(crate) lower: Vec<f64>,
    pub(crate) upper: Vec<f64>,
    pub(crate) low: Vec<f64>,
    pub(crate) high: Vec<f64>,
    pub(crate) multipliers: Vec<f64>,
    pub(crate) z: Vec<f64>,
    pub(crate) report: Report,
}

impl Gradient {
    /// With respect to each entry of q. A parameter p of φ gets the sum of these times ∂φᵢ/∂p.
    pub fn q(&self) -> &[f64] {
        &self.q
    }

    /// With respect to each lower bound. One bound for all rows gets their sum.
    pub fn lower(&self) -> &[f64] {
        &self.lower
    }

    /// With respect to each upper bound.
    pub fn upper(&self) -> &[f64] {
        &self.upper
    }

    /// With respect to the low side of each constraint. Moving both sides of a tie gets the sum of
    /// this and [`Self::high`].
    pub fn low(&self) -> &[f64] {
        &self.low
    }

    /// With respect to the high side of each constraint.
    pub fn high(&self) -> &[f64] {
        &self.high
    }

    /// The multipliers at which it was taken.
    pub fn multipliers(&self) -> &[f64] {
        &self.multipliers
    }

    /// The z at which it was taken. The entry of A in row i and column j gets `q()[i] * z()[j]`.
    pub fn z(&self) -> &[f64] {
        &self.z
    }

    /// How its linear solve went.
    pub fn report(&self) -> &Report {
        &self.report
    }
}
