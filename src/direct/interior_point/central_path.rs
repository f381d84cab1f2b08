//! The predictor-corrector method of Mehrotra, "On the implementation of a primal-dual interior
//! point method", with x always within its bounds.
//!
//! Each finite bound has a slack and a multiplier, both positive. Newton steps bring w to the
//! signed sum of its row's multipliers, and all products of slack and multiplier to zero together.

use super::attempt::Attempt;
use super::model::{Model, Point, stiffness};
use super::numbers::{largest, moved};
use super::system::{PINNED, System};
use crate::problem::clamp;

const REGULARISATION: f64 = 1e-14;
/// The share of the way to a zero slack or multiplier that a step may go.
const STEP_SHARE: f64 = 0.995;
const MOST_HALVINGS: usize = 60;
/// With φ, a step must win this share of the promised fall in the excess, give or take the
/// allowance times the root of the mean product.
const SUFFICIENT_DECREASE: f64 = 0.3;
const BENDING_ALLOWANCE: f64 = 0.1;
/// A path that began too near the bounds begins again, this much deeper.
const DEEPENING: f64 = 1e2;
const GREATEST_DEPTH: f64 = 1e8;
/// The path is abandoned after this many steps that do not halve the distance from a solution.
const PATIENCE: usize = 15;
/// A distance from a solution below which rounding decides the steps.
const NEAR_ENOUGH: f64 = 1e-18;

pub(super) struct CentralPath {
    point: Point,
    bounds: Vec<Bound>,
    /// How far inside the bounds the path began.
    depth: f64,
    /// The distance from a solution when it last halved, and the steps since.
    record: f64,
    idle_steps: usize,
}

#[derive(Clone, Copy)]
struct Bound {
    row: usize,
    /// 1 for a lower bound, −1 for an upper one.
    sign: f64,
    /// Kept apart from x, from which it could not be recovered when it is small.
    slack: f64,
    multiplier: f64,
}

struct Direction {
    x: Vec<f64>,
    multipliers: Vec<f64>,
}

impl CentralPath {
    /// Starts about `depth` inside the bounds, with all products equal. A start that is too near
    /// for the size of the solution costs many steps, and one that is too far only a few.
    pub fn new(model: &Model<'_>, depth: f64) -> Self {
        let origin = model.origin();
        let reach = model.reach(&origin.x, depth);
        let product = depth * depth;
        let (mut x, mut bounds) = (origin.x.clone(), Vec::new());
        for row in model.rows().filter(|&row| !is_fixed(model, row)) {
            let ((lower, upper), w) = (model.bounds(row), origin.w[row]);
            // A row that is pressed hard against a bound starts near it, with a multiplier to
            // match.
            let margin = |pressure: f64| {
                let natural = product / (depth + pressure.max(0.0));
                natural.min(reach[row]).min((upper - lower) / 2.0)
            };
            let relaxed = x[row] - clamp(w, -reach[row], reach[row]);
            x[row] = clamp(relaxed, lower + margin(w), upper - margin(-w));
            for (sign, gap) in [(1.0, x[row] - lower), (-1.0, upper - x[row])] {
                if gap.is_finite() {
                    let slack = gap.max(margin(sign * w));
                    bounds.push(Bound { row, sign, slack, multiplier: product / slack });
                }
            }
        }
        Self { point: model.evaluate(x), bounds, depth, record: f64::INFINITY, idle_steps: 0 }
    }

    fn factorise(&self, model: &Model<'_>, system: &mut System) -> Option<()> {
        let slope = |row| if is_fixed(model, row) { PINNED } else { self.point.slopes[row] };
        let mut diagonal: Vec<f64> = model.rows().map(slope).collect();
        for bound in &self.bounds {
            diagonal[bound.row] += bound.multiplier / bound.slack;
        }
        system.factorise(&diagonal, REGULARISATION)
    }

    /// The Newton direction towards these products of slack and multiplier, and this share of the
    /// present excess.
    fn direction(&self, system: &mut System, products: &[f64], share: f64) -> Option<Direction> {
        let mut b = moved(&self.point.w, -share, &excess(&self.point, &self.bounds));
        b.iter_mut().for_each(|b| *b = -*b);
        for (bound, product) in self.bounds.iter().zip(products) {
            b[bound.row] += bound.sign * product / bound.slack;
        }
        let x = system.solve(b)?;
        let multipliers = self.bounds.iter().zip(products).map(|(bound, product)| {
            (product - bound.multiplier * bound.slack_change(&x)) / bound.slack - bound.multiplier
        });
        Some(Direction { multipliers: multipliers.collect(), x })
    }

    /// The step at which the first slack or multiplier reaches zero.
    fn longest_step(&self, direction: &Direction) -> f64 {
        let rates = self.bounds.iter().zip(&direction.multipliers).map(|(bound, change)| {
            (-bound.slack_change(&direction.x) / bound.slack).max(-change / bound.multiplier)
        });
        rates.fold(f64::MIN_POSITIVE, f64::max).recip()
    }

    fn bounds_after(&self, length: f64, direction: &Direction) -> Vec<Bound> {
        let bounds = self.bounds.iter().zip(&direction.multipliers).map(|(bound, change)| Bound {
            slack: bound.slack + length * bound.slack_change(&direction.x),
            multiplier: bound.multiplier + length * change,
            ..*bound
        });
        bounds.collect()
    }

    /// Aims at smaller products the further the predictor gets, and allows for their curvature.
    fn predict_and_correct(&self, system: &mut System) -> Option<Direction> {
        let predictor = self.direction(system, &vec![0.0; self.bounds.len()], 0.0)?;
        let length = self.longest_step(&predictor).min(1.0);
        let mean = mean_product(&self.bounds);
        let predicted = mean_product(&self.bounds_after(length, &predictor));
        let share = if mean > 0.0 { (predicted / mean).min(1.0).powi(3) } else { 0.0 };

        let products = self
            .bounds
            .iter()
            .zip(&predictor.multipliers)
            .map(|(bound, change)| share * mean - bound.slack_change(&predictor.x) * change);
        // If the excess fell faster than the products, x would run off along a ray of solutions.
        self.direction(system, &products.collect::<Vec<_>>(), share)
    }

    /// Goes as far as the bounds allow, or less if φ bends too much on the way.
    fn step(&mut self, model: &Model<'_>, direction: &Direction) -> Option<()> {
        let before = self.imbalance(model, &self.point, &self.bounds);
        let allowance = BENDING_ALLOWANCE * mean_product(&self.bounds).sqrt();
        let mut length = (STEP_SHARE * self.longest_step(direction)).min(1.0);
        for _ in 0..MOST_HALVINGS {
            let point = model.evaluate(model.project(moved(&self.point.x, length, &direction.x)));
            let bounds = self.bounds_after(length, direction);
            let is_balanced = model.is_linear()
                || self.imbalance(model, &point, &bounds)
                    <= (1.0 - SUFFICIENT_DECREASE * length) * before + allowance;
            if is_balanced && point.error.is_finite() {
                (self.point, self.bounds) = (point, bounds);
                return Some(());
            }
            length /= 2.0;
        }
        None
    }

    /// How far w is from the multipliers, in the metric of the current point.
    fn imbalance(&self, model: &Model<'_>, point: &Point, bounds: &[Bound]) -> f64 {
        let excess = excess(point, bounds);
        let rows = model.rows().filter(|&row| !is_fixed(model, row));
        largest(rows.map(|row| excess[row] / stiffness(self.point.slopes[row]).sqrt()))
    }

    /// Whether the work that the first w has done along the way exceeds the first products.
    fn began_too_near(&self, model: &Model<'_>) -> bool {
        let origin = model.origin();
        let work = model.rows().map(|row| origin.w[row] * (origin.x[row] - self.point.x[row]));
        work.sum::<f64>() > model.rows().len() as f64 * self.depth * self.depth
    }

    fn is_worth_following(&mut self, model: &Model<'_>) -> bool {
        let imbalance = self.imbalance(model, &self.point, &self.bounds);
        let distance = imbalance + mean_product(&self.bounds).sqrt();
        if distance < self.record / 2.0 {
            (self.record, self.idle_steps) = (distance, 0);
        }
        self.idle_steps += 1;
        distance > NEAR_ENOUGH && self.idle_steps <= PATIENCE
    }
}

impl Attempt for CentralPath {
    fn advance(&mut self, model: &Model<'_>, system: &mut System) -> Option<Point> {
        if self.depth < GREATEST_DEPTH && self.began_too_near(model) {
            *self = Self::new(model, DEEPENING * self.depth);
        }
        self.is_worth_following(model).then_some(())?;
        self.factorise(model, system)?;
        let direction = self.predict_and_correct(system)?;
        self.step(model, &direction)?;
        Some(self.point.clone())
    }
}

impl Bound {
    fn slack_change(&self, x_change: &[f64]) -> f64 {
        self.sign * x_change[self.row]
    }
}

/// w less the signed sum of each row's multipliers.
fn excess(point: &Point, bounds: &[Bound]) -> Vec<f64> {
    let mut excess = point.w.clone();
    for bound in bounds {
        excess[bound.row] -= bound.sign * bound.multiplier;
    }
    excess
}

fn mean_product(bounds: &[Bound]) -> f64 {
    let sum: f64 = bounds.iter().map(|bound| bound.slack * bound.multiplier).sum();
    sum / bounds.len().max(1) as f64
}

/// Whether a row has no interior to speak of.
fn is_fixed(model: &Model<'_>, row: usize) -> bool {
    let (lower, upper) = model.bounds(row);
    upper - lower < NEAR_ENOUGH * NEAR_ENOUGH
}
