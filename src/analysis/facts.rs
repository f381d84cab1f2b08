//! What one pass over the matrix shows.

use crate::problem::Csr;

pub(super) fn is_symmetric(a: &Csr) -> bool {
    (0..a.size()).all(|row| a.row(row).all(|(column, value)| a.get(column, row) == value))
}
