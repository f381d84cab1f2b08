//! The last resort, for problems on which sweeps stall or are not defined.
//!
//! Following the central path solves monotone problems, singular or not. No practical method solves
//! all the others, so a plan of attempts runs until one of them reaches the level of rounding. Each
//! attempt finds out which rows are at a bound, and a polish turns that into an accurate answer.

mod attempt;
mod central_path;
mod equilibration;
mod lemke;
mod model;
mod numbers;
mod polish;
mod semismooth;
mod sensitivity;
mod system;
#[cfg(test)]
mod tests;

use crate::error::Result;
use crate::problem::Csr;
use attempt::Attempt;
use central_path::CentralPath;
pub(super) use equilibration::{equilibrate, equilibrate_by_means};
pub(crate) use model::Data;
use model::{Model, Point, Scaled};
use polish::Polish;
use semismooth::Semismooth;
pub(crate) use sensitivity::ErrorEstimate;
pub(super) use system::{PINNED, System};

/// Proposes solutions, at about one factorisation each. The caller judges them.
pub(crate) struct InteriorPoint {
    scaled: Scaled,
    system: System,
    search: Option<Search>,
    candidate: Vec<f64>,
}

impl InteriorPoint {
    /// Prepares for any square matrix, unless its factors would exceed `memory_limit` bytes.
    /// Positive `row_factors` undo a scaling of the rows.
    pub fn new(matrix: Csr, row_factors: Option<Vec<f64>>, memory_limit: u64) -> Result<Self> {
        Self::after(None, matrix, row_factors, memory_limit)
    }

    /// The same, with the symbolic factorisation of an `earlier` matrix if that has the same pattern.
    pub fn after(
        earlier: Option<Self>,
        matrix: Csr,
        row_factors: Option<Vec<f64>>,
        memory_limit: u64,
    ) -> Result<Self> {
        let scaled = Scaled::new(matrix, row_factors);
        let system = System::new(earlier.map(|it| it.system), scaled.matrix(), memory_limit)?;
        Ok(Self { scaled, system, search: None, candidate: Vec::new() })
    }

    /// An estimate of the operations in one step.
    pub fn flops_per_step(&self) -> f64 {
        // Beside the factorisation, a step makes some twenty passes over the matrix and vectors.
        let matrix = self.scaled.matrix();
        self.system.flops() + 20.0 * (matrix.nnz() + matrix.size()) as f64
    }

    /// Begins a solve. `hint` is within the bounds, and may be poor.
    pub fn restart(&mut self, data: &Data<'_>, hint: &[f64]) {
        let plan = plan(self.flops_per_step());
        self.search = self.scaled.load(data, hint).map(|start| Search {
            plan: plan.into_iter(),
            has_begun: false,
            has_lost_the_path: false,
            attempt: None,
            polish: Some(Polish::new(start.clone())),
            best: start,
        });
    }

    /// The next candidate, exactly within its bounds, or `None` if there is nothing more to try.
    pub fn step(&mut self, data: &Data<'_>) -> Option<&[f64]> {
        let model = Model::new(&self.scaled, data);
        let Some(point) = self.search.as_mut()?.next(&model, &mut self.system) else {
            self.search = None;
            return None;
        };
        self.candidate = model.unscale(&point.x);
        Some(&self.candidate)
    }

    /// Whether the central path has ended far from a solution.
    pub fn has_lost_the_path(&self) -> bool {
        self.search.as_ref().is_some_and(|search| search.has_lost_the_path)
    }

    /// The error of a z near a solution of the latest problem, at the cost of one step.
    pub fn error_of(&mut self, data: &Data<'_>, z: &[f64]) -> Option<ErrorEstimate> {
        sensitivity::estimate(&Model::new(&self.scaled, data), &mut self.system, z)
    }
}

/// An attempt that has yet to begin.
#[derive(Clone, Copy)]
enum Planned {
    CentralPath { depth: f64 },
    SemismoothFromBest,
    Lemke { draw: usize },
    SemismoothFromAnywhere { draw: usize },
}

/// The attempts in order. Those that start at random are made only as far as they are cheap.
fn plan(flops_per_step: f64) -> Vec<Planned> {
    const MOST_DRAWS: usize = 30;
    const FLOPS_PER_STEP_OF_ALL_DRAWS: f64 = 2e7;

    let draws = MOST_DRAWS.min((FLOPS_PER_STEP_OF_ALL_DRAWS / flops_per_step) as usize);
    let mut plan = vec![
        Planned::CentralPath { depth: 4.0 },
        Planned::Lemke { draw: 0 },
        Planned::SemismoothFromBest,
        Planned::CentralPath { depth: 1e4 },
        Planned::CentralPath { depth: 0.3 },
    ];
    for draw in 1..=draws {
        plan.extend([Planned::Lemke { draw }, Planned::SemismoothFromAnywhere { draw }]);
    }
    plan
}

/// The state of one solve.
struct Search {
    plan: std::vec::IntoIter<Planned>,
    has_begun: bool,
    has_lost_the_path: bool,
    attempt: Option<Running>,
    /// Interrupts the attempt for as long as it makes progress.
    polish: Option<Polish>,
    best: Point,
}

struct Running {
    attempt: Box<dyn Attempt>,
    /// The error that earns an iterate a polish.
    polish_below: f64,
    /// The last iterate, unless it was polished.
    unpolished: Option<Point>,
}

impl Search {
    const FIRST_POLISH_BELOW: f64 = 1e-6;
    const GAIN_BETWEEN_POLISHES: f64 = 1e-2;

    fn next(&mut self, model: &Model<'_>, system: &mut System) -> Option<Point> {
        loop {
            let point = if let Some(polish) = &mut self.polish {
                let point = polish.advance(model, system);
                self.polish.take_if(|_| point.is_none());
                point
            } else if self.is_finished(model) {
                return None;
            } else if self.attempt.is_some() {
                self.advance_attempt(model, system)
            } else {
                let planned = self.plan.next()?;
                self.begin(planned, model);
                None
            };
            if let Some(point) = point.filter(|point| point.error.is_finite()) {
                if point.error < self.best.error {
                    self.best = point.clone();
                }
                return Some(point);
            }
        }
    }

    fn is_finished(&self, model: &Model<'_>) -> bool {
        const EXCELLENT: f64 = 1e-11;
        const FAIR: f64 = 1e-7;

        // Far along a ray, rounding explains any error, so that alone is not enough.
        let is_explained = |limit| self.best.error < limit && model.rounding_explains(&self.best);
        let is_between_attempts = self.has_begun && self.attempt.is_none();
        is_explained(EXCELLENT)
            || is_between_attempts && (self.best.error < EXCELLENT || is_explained(FAIR))
    }

    fn begin(&mut self, planned: Planned, model: &Model<'_>) {
        self.has_lost_the_path = std::mem::replace(&mut self.has_begun, true);
        let attempt: Box<dyn Attempt> = match planned {
            Planned::CentralPath { depth } => Box::new(CentralPath::new(model, depth)),
            Planned::SemismoothFromBest => Box::new(Semismooth::new(model, self.best.x.clone())),
            Planned::SemismoothFromAnywhere { draw } => Box::new(Semismooth::drawn(model, draw)),
            Planned::Lemke { draw } => {
                self.polish = lemke::solve(model, draw).map(|x| Polish::new(model.evaluate(x)));
                return;
            }
        };
        let polish_below = Self::FIRST_POLISH_BELOW;
        self.attempt = Some(Running { attempt, polish_below, unpolished: None });
    }

    fn advance_attempt(&mut self, model: &Model<'_>, system: &mut System) -> Option<Point> {
        let running = self.attempt.as_mut()?;
        let Some(point) = running.attempt.advance(model, system) else {
            self.polish = self.attempt.take()?.unpolished.map(Polish::new);
            return None;
        };
        let candidate = model.evaluate(model.snap(&point));
        if point.error < running.polish_below {
            running.polish_below = point.error * Self::GAIN_BETWEEN_POLISHES;
            running.unpolished = None;
            self.polish = Some(Polish::new(point));
        } else {
            running.unpolished = Some(point);
        }
        Some(candidate)
    }
}
