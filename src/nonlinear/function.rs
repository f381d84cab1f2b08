//! The caller's functions, and the points at which they are called.

use super::Jacobian;
use super::problem::Bounds;
use super::tiles::{TILE, norm_by_tiles};
use crate::error::{Error, Result, check_length};
use crate::problem::{all_finite, check_finite};

/// Writes F(z) into its second argument, which holds zeros, and tells whether F is defined at z.
///
/// It is called on the caller's thread, and only within the bounds. Where it returns `false`, NaN or
/// an infinity, the step is shortened.
pub type Function<'a> = dyn FnMut(&[f64], &mut [f64]) -> bool + 'a;

/// Gives the Jacobian at a z where F is defined. At a kink, that of any piece that meets there will do.
pub type Derivative<'a> = dyn FnMut(&[f64], &mut Jacobian) + 'a;

/// A z within the bounds at which F is finite.
#[derive(Clone)]
pub(super) struct Point {
    pub z: Vec<f64>,
    pub f: Vec<f64>,
    pub residual: f64,
}

pub(super) struct Evaluator<'a> {
    pub bounds: &'a Bounds,
    function: &'a mut Function<'a>,
    pub evaluations: usize,
}

impl<'a> Evaluator<'a> {
    pub fn new(bounds: &'a Bounds, function: &'a mut Function<'a>) -> Self {
        Self { bounds, function, evaluations: 0 }
    }

    /// The caller's start of a problem of this size, brought within the bounds.
    pub fn start(&mut self, size: usize, start: &[f64]) -> Result<Point> {
        check_length("the start", size, start.len())?;
        check_finite("the start", start)?;
        let (z, mut f) = (self.bounds.project(start.iter().copied()), vec![0.0; size]);
        self.evaluations += 1;
        if !(self.function)(&z, &mut f) {
            return Err(Error::parameter("start", "F is not defined there"));
        }
        check_finite("F at the start", &f)?;
        Ok(self.point(z, f))
    }

    /// F at a z within the bounds, if it is defined there.
    pub fn f(&mut self, z: &[f64]) -> Option<Vec<f64>> {
        all_finite(z).then_some(())?;
        let mut f = vec![0.0; z.len()];
        self.evaluations += 1;
        ((self.function)(z, &mut f) && all_finite(&f)).then_some(f)
    }

    pub fn at(&mut self, z: Vec<f64>) -> Option<Point> {
        self.f(&z).map(|f| self.point(z, f))
    }

    fn point(&self, z: Vec<f64>, f: Vec<f64>) -> Point {
        let residual = norm_by_tiles(
            z.len(),
            #[inline(always)]
            |rows, entries| {
                entries.copy_from_slice(&f[rows.clone()]);
                self.bounds.violations(&rows, &z, &[1.0; TILE], entries);
            },
        );
        Point { z, f, residual }
    }
}
