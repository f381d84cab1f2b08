//! The null space of a coarsest matrix, such as the sliding of a body that only contact holds.
//!
//! The factors amplify the part of a right side along it enormously. That is how a load makes a
//! body fall, but rounding errors would make it drift.

use crate::problem::{add_scaled, dot, norm};
use crate::scatter::scatter;

/// Enough for a few dozen bodies.
const MOST_VECTORS: usize = 96;
/// A vector is null if the factors amplify it by more than this. The finest matrix has a unit diagonal
/// and is rounded to about 10⁻⁹, and the interpolation is nearly orthonormal.
const NULL: f64 = 1e8;
/// A right side loads the null space if that holds more than this share of its norm.
const LOADED: f64 = 0.1;

#[derive(Default)]
pub(super) struct NullSpace {
    /// Orthonormal. It is emptied for good once a right side has loaded it.
    basis: Vec<Vec<f64>>,
}

impl NullSpace {
    /// By inverse iteration on so many `rows`, where `solve` applies the factors.
    pub fn find(rows: usize, mut solve: impl FnMut(&mut [f64])) -> Self {
        let mut space = Self::default();
        while space.basis.len() < MOST_VECTORS {
            let random = |row: usize| scatter(space.basis.len(), row) - 0.5;
            let (mut x, mut growth): (Vec<_>, _) = ((0..rows).map(random).collect(), 0.0);
            for _ in 0..3 {
                space.remove_from(&mut x);
                solve(&mut x);
                space.remove_from(&mut x);
                growth = norm(x.iter().copied());
                x.iter_mut().for_each(|x| *x /= growth);
            }
            if growth > NULL {
                space.basis.push(x);
            } else {
                break;
            }
        }
        space
    }

    /// Gives up the null space if this right side loads it.
    pub fn check(&mut self, right_side: &[f64]) {
        let along = norm(self.basis.iter().map(|vector| dot(vector, right_side)));
        if along > 0.0 && along > LOADED * norm(right_side.iter().copied()) {
            self.basis.clear();
        }
    }

    pub fn remove_from(&self, x: &mut [f64]) {
        for vector in &self.basis {
            add_scaled(x, -dot(vector, x), vector);
        }
    }
}
