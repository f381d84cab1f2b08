//! Unknowns that head for clamp(0, l, u), on the way to which no relative tolerance is ever met.

use super::function::{Evaluator, Point};

/// An unknown is tried there when it has come this much nearer than it has been.
const VANISHED: f64 = 1e-6;

#[derive(Default)]
pub(super) struct Vanishing {
    /// The greatest distance of each unknown since it was last tried.
    farthest: Vec<f64>,
}

impl Vanishing {
    /// The end of a step with those unknowns at their destination, if that is no worse.
    pub fn hasten(
        &mut self,
        evaluator: &mut Evaluator<'_>,
        from: &Point,
        to: &Point,
    ) -> Option<Point> {
        self.farthest.resize(to.z.len(), 0.0);
        let mut hastened = None;
        for (row, farthest) in self.farthest.iter_mut().enumerate() {
            let origin = evaluator.bounds.clamp(row, 0.0);
            let distance = (to.z[row] - origin).abs();
            *farthest = farthest.max((from.z[row] - origin).abs());
            if 0.0 < distance && distance < VANISHED * *farthest {
                hastened.get_or_insert_with(|| to.z.clone())[row] = origin;
                *farthest = 0.0;
            }
        }
        evaluator.at(hastened?).filter(|point| point.residual <= to.residual)
    }
}
