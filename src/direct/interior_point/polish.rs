//! Newton steps on the free rows, with the others exactly on their bounds.

use super::attempt::Attempt;
use super::model::{Model, Point};
use super::numbers::{largest, moved};
use super::system::{PINNED, System};

/// Enough to keep the step short along the null space of a singular matrix. Refinement removes its
/// effect on the rest.
const REGULARISATION: f64 = 1e-10;
const MOST_REFINEMENTS: usize = 8;
/// A step or a refinement must shrink the error by this factor to earn another.
const PROGRESS: f64 = 0.5;

pub(super) struct Polish {
    /// Where the next step starts, if there is to be one.
    point: Option<Point>,
    /// A first step that finds the wrong rows often shows the right ones to the second.
    is_first_step: bool,
}

impl Polish {
    pub fn new(point: Point) -> Self {
        Self { point: Some(point), is_first_step: true }
    }
}

impl Attempt for Polish {
    fn advance(&mut self, model: &Model<'_>, system: &mut System) -> Option<Point> {
        let start = self.point.take()?;
        let is_free: Vec<bool> =
            model.rows().map(|row| model.active_bound(&start, row).is_none()).collect();
        let diagonal =
            model.rows().map(|row| if is_free[row] { start.slopes[row] } else { PINNED });
        system.factorise(&diagonal.collect::<Vec<_>>(), REGULARISATION)?;

        let defect_at = |x: &[f64]| -> Vec<f64> {
            let w = model.w(x);
            model.rows().map(|row| if is_free[row] { w[row] } else { 0.0 }).collect()
        };
        let mut x = model.snap(&start);
        let mut defect = defect_at(&x);
        for _ in 0..MOST_REFINEMENTS {
            let before = largest(defect.iter().copied());
            let refined = moved(&x, -1.0, &system.solve(defect)?);
            defect = defect_at(&refined);
            let after = largest(defect.iter().copied());
            if after < before {
                x = refined;
            }
            if after >= PROGRESS * before {
                break;
            }
        }

        let point = model.evaluate(model.project(x));
        let is_first_step = std::mem::take(&mut self.is_first_step);
        if point.error > 0.0 && (is_first_step || point.error < PROGRESS * start.error) {
            self.point = Some(point.clone());
        }
        Some(point)
    }
}
