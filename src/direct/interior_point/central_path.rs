//! The predictor-corrector method of Mehrotra, "On the implementation of a primal-dual interior
//! point method". With a φ, x stays within its bounds.
//!
//! Each finite bound has a slack and a multiplier, both positive. Newton steps bring w to the
//! signed sum of its row's multipliers, and all products of slack and multiplier to zero together.

use super::attempt::Attempt;
use super::model::{Model, Point, stiffness};
use super::start::{self, Bound, is_fixed};
use super::system::{PINNED, System};
use crate::problem::largest;

const REGULARISATION: f64 = 1e-14;
/// Where φ is flat, this much of the imbalance keeps a step from leaping along a null space.
const DAMPING: f64 = 1e-8;
/// The share of the way to a zero slack or multiplier that a step may go, from a start of a
/// given depth and from a scaled one, which is better centred.
const STEP_SHARE: [f64; 2] = [0.995, 0.999];
const MOST_HALVINGS: usize = 60;
/// With φ, a step must win this share of the promised fall in the excess, give or take the
/// allowance times the root of the mean product.
const SUFFICIENT_DECREASE: f64 = 0.3;
const BENDING_ALLOWANCE: f64 = 0.1;
/// A path that began too near the bounds begins again, this much deeper.
const DEEPENING: f64 = 1e2;
const GREATEST_DEPTH: f64 = 1e8;
/// The path is abandoned after this many steps that do not halve the distance from a solution. One
/// with a scaled start is the likeliest to succeed, and gets more.
const PATIENCE: [usize; 2] = [15, 40];
/// A distance from a solution below which rounding decides the steps.
const NEAR_ENOUGH: f64 = 1e-18;

pub(super) struct CentralPath {
    point: Point,
    bounds: Vec<Bound>,
    imbalance: f64,
    /// Whether it is a linear saddle point.
    has_duals: bool,
    /// How far inside the bounds the path began, if it did.
    depth: Option<f64>,
    /// The distance from a solution when it last halved, and the steps since.
    record: f64,
    idle_steps: usize,
}

struct Direction {
    x: Vec<f64>,
    /// Of the slack and the multiplier of each bound.
    changes: Vec<[f64; 2]>,
    /// What a full step leaves of the excess and the lags.
    share: f64,
}

impl CentralPath {
    /// Starts about `depth` inside the bounds.
    pub fn inside(model: &Model<'_>, depth: f64) -> Self {
        Self::from(model, start::inside(model, depth), Some(depth))
    }

    /// Starts at the size that a linear problem suggests by itself.
    pub fn scaled(model: &Model<'_>, system: &mut System) -> Option<Self> {
        let has_duals = system.has_duals();
        Some(Self { has_duals, ..Self::from(model, start::scaled(model, system)?, None) })
    }

    fn from(model: &Model<'_>, (point, bounds): (Point, Vec<Bound>), depth: Option<f64>) -> Self {
        let path = Self {
            point,
            bounds,
            imbalance: 0.0,
            has_duals: false,
            depth,
            record: f64::INFINITY,
            idle_steps: 0,
        };
        Self { imbalance: path.imbalance_of(model, &path.point, &path.bounds), ..path }
    }

    fn factorise(&self, model: &Model<'_>, system: &mut System) -> Option<()> {
        let slope = |row| if is_fixed(model, row) { PINNED } else { self.point.slopes[row] };
        let mut diagonal: Vec<f64> = model.rows().map(slope).collect();
        for bound in &self.bounds {
            diagonal[bound.row] += bound.multiplier / bound.slack;
        }
        let damping = if model.is_linear() { 0.0 } else { DAMPING * self.imbalance.min(1.0) };
        system.factorise(model.team, diagonal, REGULARISATION.max(damping))
    }

    /// The Newton direction towards these products of slack and multiplier, and this share of the
    /// present excess and lags.
    fn direction(
        &self,
        products: &[f64],
        share: f64,
        solve: impl FnOnce(Vec<f64>) -> Option<Vec<f64>>,
    ) -> Option<Direction> {
        let mut b: Vec<f64> = self.point.w.iter().map(|w| (share - 1.0) * w).collect();
        for (bound, product) in self.bounds.iter().zip(products) {
            let aim = (product - bound.multiplier * (1.0 - share) * bound.lag) / bound.slack;
            b[bound.row] += bound.sign * (aim - share * bound.multiplier);
        }
        let x = solve(b)?;
        let changes = self.bounds.iter().zip(products).map(|(bound, product)| {
            let slack = bound.sign * x[bound.row] + (1.0 - share) * bound.lag;
            [slack, (product - bound.multiplier * slack) / bound.slack - bound.multiplier]
        });
        Some(Direction { changes: changes.collect(), x, share })
    }

    /// The steps at which the first primal and the first dual slack or multiplier reach zero.
    fn longest_steps(&self, direction: &Direction) -> [f64; 2] {
        let mut rates = [f64::MIN_POSITIVE; 2];
        for (bound, [slack, multiplier]) in self.bounds.iter().zip(&direction.changes) {
            let (side, own) = (
                usize::from(bound.is_dual),
                [-slack / bound.slack, -multiplier / bound.multiplier],
            );
            rates = std::array::from_fn(|k| {
                if own[k ^ side] > rates[k] { own[k ^ side] } else { rates[k] }
            });
        }
        rates.map(f64::recip)
    }

    fn bounds_after<'a>(
        &'a self,
        lengths: [f64; 2],
        direction: &'a Direction,
    ) -> impl Iterator<Item = Bound> + 'a {
        self.bounds.iter().zip(&direction.changes).map(move |(bound, [slack, multiplier])| {
            let [own, other] = if bound.is_dual { [lengths[1], lengths[0]] } else { lengths };
            Bound {
                slack: bound.slack + own * slack,
                multiplier: bound.multiplier + other * multiplier,
                lag: bound.lag * (1.0 - own * (1.0 - direction.share)),
                ..*bound
            }
        })
    }

    /// Aims at smaller products the further the predictor gets, and allows for their curvature.
    fn predict_and_correct(&self, model: &Model<'_>, system: &mut System) -> Option<Direction> {
        let predictor = self.direction(&vec![0.0; self.bounds.len()], 0.0, |b| {
            system.solve_roughly(model.team, b)
        })?;
        let lengths = self.lengths(&predictor, 1.0);
        let mean = self.mean_product(self.bounds.iter().copied());
        let predicted = self.mean_product(self.bounds_after(lengths, &predictor));
        let share = if mean > 0.0 { (predicted / mean).min(1.0).powi(3) } else { 0.0 };
        let products: Vec<f64> = predictor
            .changes
            .iter()
            .map(|[slack, multiplier]| share * mean - slack * multiplier)
            .collect();
        // If the excess fell faster than the products, x would run off along a ray of solutions.
        self.direction(&products, share, |b| system.solve(model.team, b))
    }

    /// The two sides of a saddle point each go as far as they can.
    fn lengths(&self, direction: &Direction, share: f64) -> [f64; 2] {
        let [primal, dual] = self.longest_steps(direction).map(|it| (share * it).min(1.0));
        if self.has_duals { [primal, dual] } else { [primal.min(dual); 2] }
    }

    fn moved(
        &self,
        model: &Model<'_>,
        system: &System,
        lengths: [f64; 2],
        direction: &Direction,
    ) -> (Point, Vec<Bound>) {
        let x = model
            .rows()
            .map(|row| {
                self.point.x[row] + lengths[usize::from(system.is_dual(row))] * direction.x[row]
            })
            .collect();
        let x = if self.depth.is_some() { model.project(x) } else { x };
        (model.evaluate(x), self.bounds_after(lengths, direction).collect())
    }

    /// Goes as far as the bounds allow, or less if φ bends too much on the way.
    fn step(&mut self, model: &Model<'_>, system: &System, direction: &Direction) -> Option<()> {
        let allowance = BENDING_ALLOWANCE * self.mean_product(self.bounds.iter().copied()).sqrt();
        let mut lengths = self.lengths(direction, STEP_SHARE[usize::from(self.depth.is_none())]);
        for _ in 0..MOST_HALVINGS {
            let (point, bounds) = self.moved(model, system, lengths, direction);
            let imbalance = self.imbalance_of(model, &point, &bounds);
            let is_balanced = model.is_linear()
                || imbalance
                    <= (1.0 - SUFFICIENT_DECREASE * lengths[0]) * self.imbalance + allowance;
            if is_balanced && point.error.is_finite() {
                (self.point, self.bounds, self.imbalance) = (point, bounds, imbalance);
                if !model.is_linear() {
                    // The metric has moved with the point.
                    self.imbalance = self.imbalance_of(model, &self.point, &self.bounds);
                }
                return Some(());
            }
            lengths = lengths.map(|length| length / 2.0);
        }
        None
    }

    /// How far w is from the multipliers, in the metric of the current point, and x from the
    /// slacks.
    fn imbalance_of(&self, model: &Model<'_>, point: &Point, bounds: &[Bound]) -> f64 {
        let mut excess = point.w.clone();
        bounds.iter().for_each(|bound| excess[bound.row] -= bound.sign * bound.multiplier);
        if !model.is_linear() {
            excess
                .iter_mut()
                .zip(&self.point.slopes)
                .for_each(|(excess, &slope)| *excess /= stiffness(slope).sqrt());
        }
        let rows = model.rows().map(|row| if is_fixed(model, row) { 0.0 } else { excess[row] });
        largest(rows).max(largest(bounds.iter().map(|bound| bound.lag)))
    }

    fn mean_product(&self, bounds: impl Iterator<Item = Bound>) -> f64 {
        bounds.map(|bound| bound.slack * bound.multiplier).sum::<f64>()
            / self.bounds.len().max(1) as f64
    }

    /// Whether the work that the first w has done along the way exceeds the first products.
    fn began_too_near(&self, model: &Model<'_>, depth: f64) -> bool {
        let origin = model.origin();
        let work = model.rows().map(|row| origin.w[row] * (origin.x[row] - self.point.x[row]));
        work.sum::<f64>() > model.rows().len() as f64 * depth * depth
    }

    fn is_worth_following(&mut self) -> bool {
        let distance = self.imbalance + self.mean_product(self.bounds.iter().copied()).sqrt();
        if distance < self.record / 2.0 {
            (self.record, self.idle_steps) = (distance, 0);
        }
        self.idle_steps += 1;
        distance > NEAR_ENOUGH && self.idle_steps <= PATIENCE[usize::from(self.depth.is_none())]
    }
}

impl Attempt for CentralPath {
    fn advance(&mut self, model: &Model<'_>, system: &mut System) -> Option<Point> {
        if let Some(depth) =
            self.depth.filter(|&depth| depth < GREATEST_DEPTH && self.began_too_near(model, depth))
        {
            *self = Self::inside(model, DEEPENING * depth);
        }
        self.is_worth_following().then_some(())?;
        self.factorise(model, system)?;
        let direction = self.predict_and_correct(model, system)?;
        self.step(model, system, &direction)?;
        Some(self.point.clone())
    }
}
