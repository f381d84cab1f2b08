//! All of a nonlinear problem but F.

use std::borrow::Cow;
use std::ops::Range;

use super::tiles::{TILE, on_tile};
use crate::error::Result;
use crate::problem::{Hint, HintKind, LOWER, Matrix, Need, PerRow, UPPER, check_bounds, clamp};

/// The vectors of the points, steps, equilibrations and histories that a solve holds at once.
const VECTORS: Need = Need::new(0, 288);

/// The size, the bounds and the Jacobian's pattern of a nonlinear problem.
///
/// Unless told otherwise, l = 0, u = ∞, and any row may depend on any unknown.
#[derive(Clone, Debug)]
pub struct Problem<'a> {
    pub(super) size: usize,
    pub(super) pattern: Option<Matrix<'a>>,
    lower: PerRow<'a>,
    upper: PerRow<'a>,
    pub(super) hint: Option<Hint<'a>>,
}

impl<'a> Problem<'a> {
    /// A problem with this many unknowns.
    pub fn new(size: usize) -> Self {
        Self { size, pattern: None, lower: 0.0.into(), upper: f64::INFINITY.into(), hint: None }
    }

    /// Says that the Jacobian has entries only where this matrix stores some, whatever their values.
    #[must_use]
    pub fn with_pattern(self, pattern: impl Into<Matrix<'a>>) -> Self {
        Self { pattern: Some(pattern.into()), ..self }
    }

    /// Sets the lower bounds, which may be −∞.
    #[must_use]
    pub fn with_lower(self, lower: impl Into<PerRow<'a>>) -> Self {
        Self { lower: lower.into(), ..self }
    }

    /// Sets the upper bounds, which may be +∞.
    #[must_use]
    pub fn with_upper(self, upper: impl Into<PerRow<'a>>) -> Self {
        Self { upper: upper.into(), ..self }
    }

    /// As [for a linear problem](crate::Problem::with_coordinates).
    #[must_use]
    pub fn with_coordinates(
        self,
        dimension: usize,
        coordinates: impl Into<Cow<'a, [f64]>>,
    ) -> Self {
        let hint =
            Hint { kind: HintKind::Coordinates, columns: dimension, values: coordinates.into() };
        Self { hint: Some(hint), ..self }
    }

    /// As [for a linear problem](crate::Problem::with_modes).
    #[must_use]
    pub fn with_modes(self, count: usize, modes: impl Into<Cow<'a, [f64]>>) -> Self {
        let hint = Hint { kind: HintKind::Modes, columns: count, values: modes.into() };
        Self { hint: Some(hint), ..self }
    }

    pub(super) fn bounds(&self) -> Result<Bounds> {
        VECTORS.ensure((0, self.size), 1)?;
        Bounds::new(self.size, self.lower.clone(), self.upper.clone())
    }
}

/// Bounds that have been checked.
pub(super) struct Bounds {
    pub lower: PerRow<'static>,
    pub upper: PerRow<'static>,
}

impl Bounds {
    pub fn new(size: usize, lower: PerRow<'_>, upper: PerRow<'_>) -> Result<Self> {
        lower.check_length(LOWER, size)?;
        upper.check_length(UPPER, size)?;
        check_bounds(&lower, &upper)?;
        Ok(Self { lower: lower.into_owned(), upper: upper.into_owned() })
    }

    /// Whether any of the first `size` rows has a finite bound.
    pub fn are_present(&self, size: usize) -> bool {
        (0..size).any(|row| self.lower.at(row).is_finite() || self.upper.at(row).is_finite())
    }

    pub fn is_on_bound(&self, row: usize, z: f64) -> bool {
        z == self.lower.at(row) || z == self.upper.at(row)
    }

    #[inline]
    pub fn clamp(&self, row: usize, z: f64) -> f64 {
        clamp(z, self.lower.at(row), self.upper.at(row))
    }

    pub fn project(&self, z: impl IntoIterator<Item = f64>) -> Vec<f64> {
        z.into_iter().enumerate().map(|(row, z)| self.clamp(row, z)).collect()
    }

    /// How far a row is from complementarity, with distances from the bounds in this `unit`.
    #[inline]
    pub fn violation(&self, row: usize, z: f64, f: f64, unit: f64) -> f64 {
        clamp(f, (z - self.upper.at(row)) / unit, (z - self.lower.at(row)) / unit)
    }

    /// Replaces F on the rows of a tile by its [`Self::violation`].
    #[inline(always)]
    pub fn violations(&self, rows: &Range<usize>, z: &[f64], units: &[f64], f: &mut [f64]) {
        let ([mut below, mut above], len) = ([[0.0; TILE]; 2], f.len());
        let lower = &on_tile(&self.lower, rows, &mut below)[..len];
        let upper = &on_tile(&self.upper, rows, &mut above)[..len];
        let (z, units) = (&z[rows.clone()][..len], &units[..len]);
        for k in 0..len {
            f[k] = clamp(f[k], (z[k] - upper[k]) / units[k], (z[k] - lower[k]) / units[k]);
        }
    }

    /// z moved by `distance`, or the other way if there is more room there.
    pub fn perturb(&self, row: usize, z: f64, distance: f64) -> f64 {
        let [ahead, back] = [z + distance, z - distance].map(|moved| self.clamp(row, moved));
        if ahead == z + distance || (ahead - z).abs() >= (back - z).abs() { ahead } else { back }
    }
}
