//! The rows that stand for the constraints, and the conversion of vectors to and from them.

use crate::error::{Error, Result};
use crate::kernel::Interval;
use crate::problem::{Csr, PerRow, check_sides, norm};

/// Each constraint has a row, for its low side or else its only one. One with two different sides
/// has a second, after all the first ones, for its high side.
#[derive(Clone)]
pub(in crate::solver) struct ConstraintRows {
    /// B, as the caller numbers its columns.
    pub matrix: Csr,
    pub low: PerRow<'static>,
    pub high: PerRow<'static>,
    /// The constraints that have a second row.
    pub two_sided: Vec<usize>,
    /// The factor on each row of B, which gives the row the units of w and its multiplier those of
    /// z. It is a power of two.
    pub scales: Vec<f64>,
}

/// q and the bounds, in the caller's order.
pub(in crate::solver) struct Vectors {
    pub q: Vec<f64>,
    pub lower: Vec<f64>,
    pub upper: Vec<f64>,
}

impl ConstraintRows {
    /// Checks the sides. The scales are left to [`Self::scale`].
    pub fn new(matrix: Csr, low: &PerRow<'_>, high: &PerRow<'_>) -> Result<Self> {
        check_sides(low, high, matrix.size())?;
        let is_two_sided =
            |&k: &usize| low.at(k) < high.at(k) && low.at(k).min(-high.at(k)).is_finite();
        let two_sided = (0..matrix.size()).filter(is_two_sided).collect();
        let (low, high) = (low.clone().into_owned(), high.clone().into_owned());
        Ok(Self { matrix, low, high, two_sided, scales: Vec::new() })
    }

    /// The number of constraints.
    pub fn count(&self) -> usize {
        self.matrix.size()
    }

    /// The constraint of each row.
    pub fn rows(&self) -> impl Iterator<Item = usize> + Clone {
        (0..self.count()).chain(self.two_sided.iter().copied())
    }

    /// Sets the scales to 1 / ‖(Bᵢⱼ / Kⱼⱼ)ⱼ‖, from the `stiffness` Kⱼⱼ of each of the caller's unknowns.
    pub fn scale(&mut self, stiffness: impl Fn(usize) -> f64) {
        let scale = |k: usize| {
            let length = norm(self.matrix.row(k).map(|(column, value)| value / stiffness(column)));
            if length.is_normal() { (-length.log2().round()).exp2() } else { 1.0 }
        };
        self.scales = (0..self.count()).map(scale).collect();
    }

    /// The side of a row, and the bounds of its multiplier.
    fn side(&self, row: usize, constraint: usize) -> (f64, Interval) {
        let (low, high) = (self.low.at(constraint), self.high.at(constraint));
        match (low.is_finite() && row == constraint, high.is_finite()) {
            _ if low == high => (low, Interval::FREE),
            (true, _) => (low, Interval { lower: 0.0, ..Interval::FREE }),
            (false, true) => (high, Interval { upper: 0.0, ..Interval::FREE }),
            (false, false) => (0.0, Interval::FIXED),
        }
    }

    /// Appends the entries of these rows to the vectors of the unknowns.
    pub fn extend(&self, mut vectors: Vectors) -> Result<Vectors> {
        for (row, constraint) in self.rows().enumerate() {
            let (side, bounds) = self.side(row, constraint);
            let offset = -self.scales[constraint] * side;
            vectors.q.push(Some(offset).filter(|it| it.is_finite()).ok_or_else(overflow)?);
            vectors.lower.push(bounds.lower);
            vectors.upper.push(bounds.upper);
        }
        Ok(vectors)
    }

    /// The unknowns of these rows, for the caller's multipliers. They are yet to be projected.
    pub fn unknowns_of(&self, multipliers: &[f64]) -> impl Iterator<Item = f64> {
        self.rows().map(|k| multipliers[k] / self.scales[k])
    }

    /// The caller's multipliers, for the unknowns of these rows.
    pub fn write_multipliers(&self, unknowns: &[f64], multipliers: &mut [f64]) {
        multipliers.fill(0.0);
        self.rows()
            .zip(unknowns)
            .for_each(|(k, unknown)| multipliers[k] += self.scales[k] * unknown);
    }

    /// The gradients for the low and the high sides, from that for the q of these rows. That of a
    /// tie goes to the side that holds it.
    pub fn gradients_of_sides(&self, of_q: &[f64], multipliers: &[f64]) -> [Vec<f64>; 2] {
        let mut sides = [(); 2].map(|()| vec![0.0; self.count()]);
        for ((row, k), of_q) in self.rows().enumerate().zip(of_q) {
            let Interval { lower, upper } = self.side(row, k).1;
            let is_high = upper == 0.0 || lower < 0.0 && multipliers[k] < 0.0;
            sides[usize::from(is_high)][k] -= self.scales[k] * of_q;
        }
        sides
    }
}

pub(in crate::solver) fn overflow() -> Error {
    let reason =
        "they overflow in the units of the matrix; a side that is absent should be infinite";
    Error::parameter("constraints", reason)
}
