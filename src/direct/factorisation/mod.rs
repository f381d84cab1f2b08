//! Sparse factorisations. None has bits that depend on the threads.
//!
//! [`Frontal`] takes its pivots in a fixed order, which is fast and parallel. [`Lu`] searches for
//! them, and is left for matrices on which that fails.

mod assembly;
mod dissection;
mod front;
mod frontal;
mod lu;
mod numbering;
mod ordering;
mod pattern;
mod plan;
mod small;
mod substitution;
#[cfg(test)]
mod tests;
mod tree;

pub(crate) use front::Pivots;
pub(crate) use frontal::Frontal;
pub(crate) use lu::Lu;
pub(crate) use ordering::Fill;

use crate::error::Result;
use crate::executor::Team;
use crate::problem::Csr;

/// The factors of one matrix, as exact as pivoting makes them.
pub(crate) enum Factorisation {
    Definite(Box<Frontal>),
    General(Lu),
}

impl Factorisation {
    /// The matrix has a stored diagonal. `None` if it is singular.
    pub fn new(matrix: &Csr, memory_limit: u64) -> Result<Option<Self>> {
        let team = &Team::alone();
        if *matrix == matrix.transpose()
            && let Some(mut factors) = Frontal::analyse(team, matrix, true, memory_limit)?
            && factors.factorise(team, &matrix.values, Pivots::Positive)
        {
            return Ok(Some(Self::Definite(Box::new(factors))));
        }
        let mut factors = Lu::analyse(team, matrix, memory_limit)?;
        factors.take_if(|factors| !factors.factorise(team, matrix));
        Ok(factors.map(Self::General))
    }

    pub fn solve_in_place(&mut self, rhs: &mut [f64]) {
        match self {
            Self::Definite(factors) => factors.solve_in_place(&Team::alone(), rhs),
            Self::General(factors) => factors.solve_in_place(rhs),
        }
    }
}
