//! The checks of the bounds.

use super::PerRow;
use crate::error::{Error, Result};

/// What messages call the bounds.
pub(crate) const LOWER: &str = "the lower bound";
pub(crate) const UPPER: &str = "the upper bound";

/// Checks the values of bounds whose lengths agree.
pub(crate) fn check_bounds(lower: &PerRow<'_>, upper: &PerRow<'_>) -> Result<()> {
    let rows = lower.as_slice().or(upper.as_slice()).map_or(1, <[f64]>::len);
    (0..rows).try_for_each(|row| check_row_bounds(row, lower.at(row), upper.at(row)))
}

#[inline]
pub(crate) fn check_row_bounds(row: usize, lower: f64, upper: f64) -> Result<()> {
    if is_interval(lower, upper) {
        Ok(())
    } else if lower.is_nan() || lower == f64::INFINITY {
        Err(Error::NotFinite { name: LOWER, row, value: lower })
    } else if upper.is_nan() || upper == f64::NEG_INFINITY {
        Err(Error::NotFinite { name: UPPER, row, value: upper })
    } else {
        Err(Error::CrossedBounds { row, lower, upper })
    }
}

/// Whether some finite number lies within these bounds.
#[inline(always)]
pub(crate) fn is_interval(lower: f64, upper: f64) -> bool {
    (lower <= upper) & (lower < f64::INFINITY) & (upper > f64::NEG_INFINITY)
}
