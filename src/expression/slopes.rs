//! Bounds on the slope of a term over the whole real line, by the chain rule on intervals.
//!
//! Convergence guarantees rest on them, so every inexact end is rounded outwards.

use super::operation::{Binary, Unary};
use super::term::Term;

/// The least and the greatest value.
type Interval = (f64, f64);

const ANY_SIGN: Interval = (-1.0, 1.0);
const MINUS_ONE: Interval = (-1.0, -1.0);

pub(super) fn of(term: &Term) -> Option<Interval> {
    let slopes = match term {
        Term::Z => (1.0, 1.0),
        Term::Constant(_) => (0.0, 0.0),
        Term::Unary(Unary::Sqrt, radicand) => product(ANY_SIGN, of(smoothed_base(radicand)?)?),
        Term::Unary(function, argument) => product(of_function(*function)?, of(argument)?),
        Term::Binary(operation, left, right) => of_operation(*operation, left, right)?,
    };
    (slopes.0.is_finite() && slopes.1.is_finite()).then_some(slopes)
}

fn of_function(function: Unary) -> Option<Interval> {
    match function {
        Unary::Negate => Some(MINUS_ONE),
        Unary::Abs | Unary::Sin | Unary::Cos => Some(ANY_SIGN),
        Unary::Atan | Unary::Tanh | Unary::Asinh => Some((0.0, 1.0)),
        Unary::Acot => Some((-1.0, 0.0)),
        _ => None,
    }
}

fn of_operation(operation: Binary, left: &Term, right: &Term) -> Option<Interval> {
    let (a, b) = (of(left)?, of(right)?);
    Some(match (operation, left, right) {
        (Binary::Add, ..) => sum(a, b),
        (Binary::Subtract, ..) => sum(a, product(MINUS_ONE, b)),
        (Binary::Multiply, &Term::Constant(factor), _) => product((factor, factor), b),
        (Binary::Multiply, _, &Term::Constant(factor)) => product((factor, factor), a),
        (Binary::Divide, _, &Term::Constant(divisor)) if divisor.recip().is_normal() => {
            let inverse = divisor.recip();
            product(enclose(inverse, inverse.mul_add(divisor, -1.0) == 0.0), a)
        }
        (Binary::Hypot, ..) => sum(product(ANY_SIGN, a), product(ANY_SIGN, b)),
        (Binary::Min | Binary::Max, ..) => hull(a, b),
        _ => return None,
    })
}

/// The u of u² + c with c ≥ 0, whose root is a smoothed |u|.
fn smoothed_base(radicand: &Term) -> Option<&Term> {
    let Term::Binary(Binary::Add, left, right) = radicand else { return None };
    match (&**left, &**right) {
        (Term::Unary(Unary::Square, base), Term::Constant(0.0..))
        | (Term::Constant(0.0..), Term::Unary(Unary::Square, base)) => Some(base),
        _ => None,
    }
}

fn sum(a: Interval, b: Interval) -> Interval {
    let add = |x: f64, y: f64| enclose(x + y, x + y - x == y && x + y - y == x);
    (add(a.0, b.0).0, add(a.1, b.1).1)
}

fn product(a: Interval, b: Interval) -> Interval {
    let multiply = |x: f64, y: f64| {
        // Close to underflow, the rounding error itself may round to zero.
        let is_exact = (x * y).abs() > 1e-290 && x.mul_add(y, -(x * y)) == 0.0;
        enclose(x * y + 0.0, is_exact || x == 0.0 || y == 0.0)
    };
    let with = |x| hull(multiply(x, b.0), multiply(x, b.1));
    hull(with(a.0), with(a.1))
}

fn hull(a: Interval, b: Interval) -> Interval {
    (a.0.min(b.0), a.1.max(b.1))
}

fn enclose(rounded: f64, is_exact: bool) -> Interval {
    if is_exact { (rounded, rounded) } else { (rounded.next_down(), rounded.next_up()) }
}
