//! The problem in units in which the matrix and the first error are both about 1.
//!
//! With S from the equilibration and a number `unit`, z = unit · Sx, and w becomes Sw / unit.

use super::equilibration::{equilibrate, power_of_two_near};
use super::numbers::{largest, moved};
use crate::problem::{Csr, PerRow, clamp};

/// Sets its second argument to φ at its first.
pub(crate) type WholePhi<'a> = &'a dyn Fn(&[f64], &mut [f64]);

/// All of a problem but its matrix. It must not change between a restart and the steps after it.
pub(crate) struct Data<'a> {
    pub q: &'a [f64],
    pub lower: PerRow<'a>,
    pub upper: PerRow<'a>,
    /// Called only at points within the bounds.
    pub phi: Option<WholePhi<'a>>,
}

/// The scaled arrays.
pub(super) struct Scaled {
    matrix: Csr,
    scales: Vec<f64>,
    unit: f64,
    q: Vec<f64>,
    lower: Vec<f64>,
    upper: Vec<f64>,
    /// Where attempts start: the point nearest to zero, if φ is finite there.
    origin: Point,
    /// A distance in each row over which φ changes moderately.
    lengths: Vec<f64>,
}

/// A point, and what is known there.
#[derive(Clone, Default)]
pub(super) struct Point {
    pub x: Vec<f64>,
    pub w: Vec<f64>,
    /// The slopes of φ.
    pub slopes: Vec<f64>,
    /// The largest residual of a row. It is infinite if w or a slope is not finite.
    pub error: f64,
}

impl Scaled {
    pub fn new(mut matrix: Csr) -> Self {
        let scales = equilibrate(&mut matrix);
        let [q, lower, upper, lengths] = Default::default();
        Self { matrix, scales, unit: 1.0, q, lower, upper, origin: Point::default(), lengths }
    }

    pub fn matrix(&self) -> &Csr {
        &self.matrix
    }

    /// Scales the data. Returns the better of the hint and the origin, unless φ fails at both.
    pub fn load(&mut self, data: &Data<'_>, hint: &[f64]) -> Option<Point> {
        let rows = 0..hint.len();
        let nearest_zero: Vec<f64> =
            rows.clone().map(|row| clamp(0.0, data.lower.at(row), data.upper.at(row))).collect();

        self.set_unit(data, 1.0);
        let model = Model::new(self, data);
        let (origin, error) = [&nearest_zero, hint].into_iter().find_map(|z| {
            let x = model.scale(z);
            let w = model.w(&x);
            let error = largest(rows.clone().map(|row| model.residual(row, x[row], w[row], 0.0)));
            largest(w).is_finite().then_some((z, error))
        })?;

        self.set_unit(data, power_of_two_near(error));
        let model = Model::new(self, data);
        let (origin, hint) = (model.scale(origin), model.scale(hint));
        self.lengths = model.reach(&origin, 1.0);
        self.origin = Model::new(self, data).evaluate(origin);
        let hint = Model::new(self, data).evaluate(hint);
        Some(if hint.error < self.origin.error { hint } else { self.origin.clone() })
    }

    fn set_unit(&mut self, data: &Data<'_>, unit: f64) {
        let scales = self.scales.iter().enumerate();
        self.unit = unit;
        self.q = scales.clone().map(|(row, scale)| data.q[row] * scale / unit).collect();
        self.lower = scales.clone().map(|(row, scale)| data.lower.at(row) / scale / unit).collect();
        self.upper = scales.map(|(row, scale)| data.upper.at(row) / scale / unit).collect();
    }
}

/// The scaled problem, with the caller's φ.
pub(super) struct Model<'a> {
    scaled: &'a Scaled,
    data: &'a Data<'a>,
}

impl<'a> Model<'a> {
    pub fn new(scaled: &'a Scaled, data: &'a Data<'a>) -> Self {
        Self { scaled, data }
    }

    pub fn rows(&self) -> std::ops::Range<usize> {
        0..self.scaled.matrix.size()
    }

    pub fn matrix(&self) -> &Csr {
        &self.scaled.matrix
    }

    pub fn origin(&self) -> &Point {
        &self.scaled.origin
    }

    pub fn is_linear(&self) -> bool {
        self.data.phi.is_none()
    }

    pub fn bounds(&self, row: usize) -> (f64, f64) {
        (self.scaled.lower[row], self.scaled.upper[row])
    }

    pub fn project(&self, mut x: Vec<f64>) -> Vec<f64> {
        for (row, x) in x.iter_mut().enumerate() {
            *x = clamp(*x, self.scaled.lower[row], self.scaled.upper[row]);
        }
        x
    }

    /// The user's z, which is finite and within the bounds whatever x is.
    pub fn unscale(&self, x: &[f64]) -> Vec<f64> {
        let Scaled { scales, unit, .. } = self.scaled;
        let within = |row, z: f64| z.max(self.data.lower.at(row)).min(self.data.upper.at(row));
        let finite = |z: f64| if z.is_nan() { 0.0 } else { z.clamp(f64::MIN, f64::MAX) };
        self.rows().map(|row| within(row, finite(x[row] * unit * scales[row]))).collect()
    }

    fn scale(&self, z: &[f64]) -> Vec<f64> {
        self.rows().map(|row| z[row] / self.scaled.scales[row] / self.scaled.unit).collect()
    }

    /// w at x. Beyond a bound, φ keeps the value that it has there.
    pub fn w(&self, x: &[f64]) -> Vec<f64> {
        self.add_linear_part(x, self.phi(x))
    }

    pub fn evaluate(&self, x: Vec<f64>) -> Point {
        let phi = self.phi(&x);
        let slopes = self.slopes(&x, &phi);
        let w = self.add_linear_part(&x, phi);
        let error = if largest(w.iter().chain(&slopes).copied()).is_finite() {
            largest(self.rows().map(|row| self.residual(row, x[row], w[row], slopes[row])))
        } else {
            f64::INFINITY
        };
        Point { x, w, slopes, error }
    }

    /// The bound at which a row appears to belong, if any.
    pub fn active_bound(&self, point: &Point, row: usize) -> Option<f64> {
        let (lower, upper) = self.bounds(row);
        let pull = point.w[row] / stiffness(point.slopes[row]);
        if lower == upper || pull >= point.x[row] - lower {
            Some(lower)
        } else {
            (pull <= point.x[row] - upper).then_some(upper)
        }
    }

    /// The point with its active rows exactly on their bounds.
    pub fn snap(&self, point: &Point) -> Vec<f64> {
        self.rows().map(|row| self.active_bound(point, row).unwrap_or(point.x[row])).collect()
    }

    /// Whether rounding explains the residual of every row.
    pub fn rounding_explains(&self, point: &Point) -> bool {
        const ROUNDINGS: f64 = 8.0;

        let Point { x, slopes, .. } = point;
        let terms = self.rows().map(|row| {
            let products = self.matrix().row(row).map(|(column, a)| (a * x[column]).abs());
            products.sum::<f64>() + (slopes[row] * x[row]).abs()
        });
        point.error <= ROUNDINGS * f64::EPSILON * largest(terms).max(1.0)
    }

    /// How far each row can move from x, up to `distance`, before φ outgrows that distance and w.
    pub fn reach(&self, x: &[f64], distance: f64) -> Vec<f64> {
        const MOST_CUTS: usize = 100;
        const CUT: f64 = 0.25;

        let (phi, w) = (self.phi(x), self.w(x));
        let mut reach = vec![distance; x.len()];
        for side in [1.0, -1.0] {
            for _ in 0..MOST_CUTS {
                let there = self.phi(&moved(x, side, &reach));
                let is_moderate =
                    |row: usize| (there[row] - phi[row]).abs() <= distance + w[row].abs();
                if self.rows().all(is_moderate) {
                    break;
                }
                self.rows().filter(|&row| !is_moderate(row)).for_each(|row| reach[row] *= CUT);
            }
        }
        reach
    }

    fn residual(&self, row: usize, x: f64, w: f64, slope: f64) -> f64 {
        let (lower, upper) = self.bounds(row);
        clamp(w, stiffness(slope) * (x - upper), stiffness(slope) * (x - lower))
    }

    fn phi(&self, x: &[f64]) -> Vec<f64> {
        let mut values = vec![0.0; x.len()];
        if let Some(phi) = self.data.phi {
            phi(&self.unscale(x), &mut values);
            for (value, scale) in values.iter_mut().zip(&self.scaled.scales) {
                *value = *value * scale / self.scaled.unit;
            }
        }
        values
    }

    /// Differences of φ towards the farther bound.
    fn slopes(&self, x: &[f64], phi: &[f64]) -> Vec<f64> {
        if self.is_linear() {
            return vec![0.0; x.len()];
        }
        let x = self.project(x.to_vec());
        let nearby = self.rows().map(|row| {
            let (lower, upper) = self.bounds(row);
            let step = f64::EPSILON.sqrt() * x[row].abs().max(self.scaled.lengths[row]);
            if upper - x[row] >= x[row] - lower { x[row] + step } else { x[row] - step }
        });
        let nearby = self.project(nearby.collect());
        let there = self.phi(&nearby);
        let slope = |row: usize| (there[row] - phi[row]) / (nearby[row] - x[row]);
        self.rows().map(|row| if nearby[row] == x[row] { 0.0 } else { slope(row) }).collect()
    }

    fn add_linear_part(&self, x: &[f64], mut phi: Vec<f64>) -> Vec<f64> {
        for (row, w) in phi.iter_mut().enumerate() {
            *w += self.scaled.q[row] + self.matrix().row_times(row, x);
        }
        phi
    }
}

/// About how much w changes with x in a row in which φ has this slope.
pub(super) fn stiffness(slope: f64) -> f64 {
    1.0 + slope.abs()
}
