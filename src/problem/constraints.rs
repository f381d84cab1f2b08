//! The caller's constraints low ≤ Bz ≤ high, and their checks.

use super::{Csr, Matrix, PerRow, check_row_bounds};
use crate::error::{Error, Result};

/// What messages call the parts.
const MATRIX: &str = "the matrix of the constraints";
const LOW: &str = "the low side of the constraints";
const HIGH: &str = "the high side of the constraints";

#[derive(Clone, Debug)]
pub(crate) struct Constraints<'a> {
    pub matrix: Matrix<'a>,
    pub low: PerRow<'a>,
    pub high: PerRow<'a>,
}

/// B in canonical form, for n unknowns.
pub(crate) fn checked_matrix(matrix: &Matrix<'_>, n: usize) -> Result<Csr> {
    let (rows, columns) = matrix.shape();
    if columns != n {
        let reason = format!(
            "their matrix has {rows} rows and {columns} columns, but must have a column for each \
             of the {n} unknowns"
        );
        return Err(Error::parameter("constraints", reason));
    }
    matrix.to_rectangular_csr().map_err(|error| match error {
        Error::NotFinite { row, value, .. } => Error::NotFinite { name: MATRIX, row, value },
        other => Error::parameter("constraints", other.to_string()),
    })
}

/// Checks the sides of so many constraints.
pub(crate) fn check_sides(low: &PerRow<'_>, high: &PerRow<'_>, count: usize) -> Result<()> {
    low.check_length(LOW, count)?;
    high.check_length(HIGH, count)?;
    (0..count).try_for_each(|row| {
        let (low, high) = (low.at(row), high.at(row));
        check_row_bounds(row, low, high).map_err(|error| match error {
            Error::CrossedBounds { .. } => {
                let reason = format!(
                    "the low side {low} exceeds the high side {high} in row {row} (counting from 0)"
                );
                Error::parameter("constraints", reason)
            }
            _ if low.is_nan() || low == f64::INFINITY => {
                Error::NotFinite { name: LOW, row, value: low }
            }
            _ => Error::NotFinite { name: HIGH, row, value: high },
        })
    })
}
