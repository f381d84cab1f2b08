//! Where the central path begins.
//!
//! A start that is too near the bounds for the size of the solution allows only tiny steps, for
//! dozens of them, and one that is too far costs a few. The size of the first residual says little of
//! that, so a linear problem first takes one step that ignores the bounds, as Mehrotra's does.

use super::model::{Model, Point};
use super::numbers::moved;
use super::system::{PINNED, System};
use crate::problem::{clamp, largest};

/// A row whose bounds are nearer than this has no interior to speak of.
const NARROW: f64 = 1e-36;
/// Springs that are weak beside entries of 1 let the first step show how far the solution may lie.
const SPRING: f64 = 1e-2;
const REGULARISATION: f64 = 1e-8;
/// Slacks and multipliers are raised by this many times the worst violation.
const CLEARANCE: f64 = 1.5;
/// Then they are raised by at least a hundredth of the first error, and ten times as far as Mehrotra
/// would, since that costs about a step, and a start that is too near dozens.
const LEAST_RAISE: f64 = 1e-2;
const DEPTH: f64 = 10.0;
/// A bound this many times as far as the first step is long has no say in the size of the start.
const REMOTE: f64 = 1e3;

#[derive(Clone, Copy)]
pub(super) struct Bound {
    pub row: usize,
    /// 1 for a lower bound, −1 for an upper one.
    pub sign: f64,
    /// Kept apart from x, from which it could not be recovered when it is small.
    pub slack: f64,
    pub multiplier: f64,
    /// The distance of x from the bound, less the slack.
    pub lag: f64,
    /// Whether its row is a multiplier itself, so that its slack is dual and its multiplier primal.
    pub is_dual: bool,
}

pub(super) fn is_fixed(model: &Model<'_>, row: usize) -> bool {
    let (lower, upper) = model.bounds(row);
    upper - lower < NARROW
}

/// The signs and distances of the finite bounds of a row.
fn gaps(model: &Model<'_>, row: usize, x: f64) -> impl Iterator<Item = (f64, f64)> + use<> {
    let (lower, upper) = model.bounds(row);
    [(1.0, x - lower), (-1.0, upper - x)].into_iter().filter(|gap| gap.1.is_finite())
}

/// About `depth` inside the bounds, with all products equal.
pub(super) fn inside(model: &Model<'_>, depth: f64) -> (Point, Vec<Bound>) {
    let origin = model.origin();
    let reach = model.reach(&origin.x, depth);
    let product = depth * depth;
    let (mut x, mut bounds) = (origin.x.clone(), Vec::new());
    for row in model.rows().filter(|&row| !is_fixed(model, row)) {
        let ((lower, upper), w) = (model.bounds(row), origin.w[row]);
        // A row that is pressed hard against a bound starts near it, with a multiplier to match.
        let margin = |pressure: f64| {
            let natural = product / (depth + pressure.max(0.0));
            natural.min(reach[row]).min((upper - lower) / 2.0)
        };
        let relaxed = x[row] - clamp(w, -reach[row], reach[row]);
        x[row] = clamp(relaxed, lower + margin(w), upper - margin(-w));
        for (sign, gap) in gaps(model, row, x[row]) {
            let slack = gap.max(margin(sign * w));
            bounds.push(Bound {
                row,
                sign,
                slack,
                multiplier: product / slack,
                lag: 0.0,
                is_dual: false,
            });
        }
    }
    (model.evaluate(x), bounds)
}

/// The solution of a linear problem with springs in place of its bounds, and slacks and multipliers
/// that are raised well above zero.
pub(super) fn scaled(model: &Model<'_>, system: &mut System) -> Option<(Point, Vec<Bound>)> {
    let origin = model.origin();
    let springs = model.rows().map(|row| match gaps(model, row, origin.x[row]).count() {
        _ if is_fixed(model, row) => PINNED,
        bounds => bounds.min(1) as f64 * SPRING,
    });
    system.factorise(model.team, springs.collect(), REGULARISATION)?;
    // A load that a bound takes whole says nothing of the size of the solution.
    let load = |row: usize| {
        let (lower, upper) = model.bounds(row);
        let is_pressed =
            if origin.w[row] > 0.0 { origin.x[row] == lower } else { origin.x[row] == upper };
        if is_pressed { clamp(origin.w[row], -REMOTE, REMOTE) } else { origin.w[row] }
    };
    let step = system.solve_roughly(model.team, model.rows().map(load).collect())?;
    let point = model.evaluate(moved(&origin.x, -1.0, &step));
    let far = REMOTE * largest(step).max(1.0);

    let mut bounds = Vec::new();
    for row in model.rows().filter(|&row| !is_fixed(model, row)) {
        for (sign, gap) in gaps(model, row, point.x[row]) {
            let multiplier = sign * point.w[row];
            bounds.push(Bound {
                row,
                sign,
                slack: gap,
                multiplier,
                lag: gap,
                is_dual: system.is_dual(row),
            });
        }
    }
    let sides = |bound: &Bound| {
        if bound.is_dual {
            [bound.multiplier, bound.slack]
        } else {
            [bound.slack, bound.multiplier]
        }
    };
    let near = || bounds.iter().map(sides).filter(|sides| sides[0].abs().max(sides[1].abs()) < far);
    let least = [0, 1].map(|side| {
        LEAST_RAISE + CLEARANCE * near().fold(0.0, |worst: f64, sides| worst.max(-sides[side]))
    });
    let raised = || near().map(|sides| [sides[0] + least[0], sides[1] + least[1]]);
    let products: f64 = raised().map(|[primal, dual]| primal * dual).sum();
    let raises = [0, 1].map(|side| {
        DEPTH
            * (least[side]
                + products
                    / (2.0 * raised().map(|sides| sides[1 - side]).sum::<f64>())
                        .max(f64::MIN_POSITIVE))
    });
    let typical = 4.0 * raises[0] * raises[1];
    for bound in &mut bounds {
        let [own, other] = if bound.is_dual { [raises[1], raises[0]] } else { raises };
        (bound.slack, bound.multiplier) = match (bound.slack, bound.multiplier) {
            (slack, _) if slack >= far => (slack, typical / slack),
            (_, multiplier) if multiplier >= far => (typical / multiplier, multiplier),
            (slack, multiplier) if multiplier <= -far => (slack.abs() + own, other),
            (slack, multiplier) => {
                ((slack + own).max(own / 4.0), (multiplier + other).max(other / 4.0))
            }
        };
        bound.lag -= bound.slack;
    }
    point.error.is_finite().then_some((point, bounds))
}
