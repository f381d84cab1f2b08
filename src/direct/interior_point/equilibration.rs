//! A symmetric scaling that undoes the user's choice of units.

use super::numbers::largest;
use crate::problem::Csr;

const MOST_PASSES: usize = 20;

/// Replaces A by SAS, whose rows and columns have largest entries near 1, and returns S.
///
/// S holds powers of two, so scaled arithmetic rounds exactly as the user's does. The passes are
/// those of Ruiz, "A scaling algorithm to equilibrate both rows and columns norms in matrices".
/// They start from a unit diagonal, which is already the answer for a semidefinite matrix.
pub(super) fn equilibrate(matrix: &mut Csr) -> Vec<f64> {
    let largest_entry = largest(matrix.values.iter().copied());
    let fallback = if largest_entry > 0.0 { largest_entry } else { 1.0 };
    let sizes = matrix.diagonal().into_iter().map(|a| if a == 0.0 { fallback } else { a.abs() });
    let mut scales: Vec<f64> = sizes.map(|size| size.sqrt().recip()).collect();

    for _ in 0..MOST_PASSES {
        let sizes = cross_sizes(matrix, &scales);
        for (scale, size) in scales.iter_mut().zip(&sizes) {
            *scale /= size.sqrt();
        }
        if sizes.iter().all(|size| (0.5..2.0).contains(size)) {
            break;
        }
    }

    scales.iter_mut().for_each(|scale| *scale = power_of_two_near(*scale));
    for row in 0..matrix.size() {
        for entry in matrix.span(row) {
            let column = matrix.columns[entry] as usize;
            matrix.values[entry] = matrix.values[entry] * scales[row] * scales[column];
        }
    }
    scales
}

/// The largest entry of SAS in each row and its column, or 1 where that is of no use.
fn cross_sizes(matrix: &Csr, scales: &[f64]) -> Vec<f64> {
    let mut sizes = vec![0.0_f64; matrix.size()];
    for row in 0..matrix.size() {
        for (column, value) in matrix.row(row) {
            let size = (value * scales[row] * scales[column]).abs();
            sizes[row] = sizes[row].max(size);
            sizes[column] = sizes[column].max(size);
        }
    }
    sizes.into_iter().map(|size| if size.is_normal() { size } else { 1.0 }).collect()
}

/// A power of two within a factor √2 of a positive number, or 1 if there is no normal one.
pub(super) fn power_of_two_near(value: f64) -> f64 {
    let exponent_bits = f64::INFINITY.to_bits();
    let power = f64::from_bits((value * std::f64::consts::SQRT_2).to_bits() & exponent_bits);
    if power.is_normal() { power } else { 1.0 }
}
