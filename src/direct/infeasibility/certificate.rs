//! The check that every certificate must pass.

use crate::direct::Data;
use crate::direct::compensated::CompensatedSum;
use crate::problem::{Csr, clamp, norm};

/// An entry of Aᵀy counts as zero within this share of its terms, which allows for the rounding of
/// y and of the assembly of A.
const ROUNDING: f64 = 8.0 * f64::EPSILON;
/// The error that all entries of A may share, as those of one stencil do: a single rounding.
const COMMON_ROUNDING: f64 = f64::EPSILON / 2.0;
/// The share of its terms by which yᵀw must stay negative. Loads that balance but for the rounding
/// in their assembly prove nothing.
const MARGIN: f64 = 1e-10;

/// The directions in which a row is unbounded.
pub(super) fn recession_cone(data: &Data<'_>, row: usize) -> (f64, f64) {
    let far = |bound: f64| if bound.is_finite() { 0.0 } else { bound };
    (far(data.lower.at(row)), far(data.upper.at(row)))
}

pub(super) fn within_cone(data: &Data<'_>, row: usize, value: f64) -> f64 {
    let (least, greatest) = recession_cone(data, row);
    clamp(value, least, greatest)
}

/// Whether y proves that there is no solution.
pub(crate) fn proves(matrix: &Csr, data: &Data<'_>, y: &[f64]) -> bool {
    if !y.iter().enumerate().all(|(row, &y)| within_cone(data, row, y) == y) {
        return false;
    }
    let (mut products, mut terms) = (vec![CompensatedSum::default(); y.len()], vec![0.0; y.len()]);
    for (row, &y) in y.iter().enumerate() {
        for (column, value) in matrix.row(row) {
            products[column].add_product(value, y);
            terms[column] += (value * y).abs();
        }
    }
    let products: Vec<f64> = products.into_iter().map(CompensatedSum::value).collect();
    // The greatest yᵀw within the bounds, and the size of its terms.
    let (mut greatest, mut size) = (0.0, 0.0);
    for (row, product) in products.iter().copied().enumerate() {
        let bound = if product > 0.0 { data.upper.at(row) } else { data.lower.at(row) };
        let is_zero = product.abs() <= ROUNDING * terms[row];
        let bound = if is_zero && bound.is_infinite() { 0.0 } else { bound };
        greatest += y[row] * data.q[row] + product * bound;
        size += (y[row] * data.q[row]).abs() + terms[row] * bound.abs();
    }
    greatest < -MARGIN * size && !has_curvature(data, y, &products, &terms)
}

/// Whether yᵀAy is more than rounding in A explains. An exact certificate has yᵀAy ≤ 0, and
/// yᵀAy = 0 if its rows are unbounded.
///
/// A y can spread one weak support over all columns, so that each entry of Aᵀy passes for rounding.
/// Those entries then add up, where independent errors would grow only as their Euclidean norm.
fn has_curvature(data: &Data<'_>, y: &[f64], products: &[f64], terms: &[f64]) -> bool {
    let mut curvature = CompensatedSum::default();
    y.iter().zip(products).for_each(|(&y, &product)| curvature.add_product(y, product));
    let terms = y.iter().zip(terms).map(|(y, terms)| y.abs() * terms);
    let allowed = (ROUNDING * norm(terms.clone())).max(COMMON_ROUNDING * terms.sum::<f64>());
    let is_unbounded = |row| recession_cone(data, row) == (f64::NEG_INFINITY, f64::INFINITY);
    let is_two_sided = (0..y.len()).all(|row| y[row] == 0.0 || is_unbounded(row));
    curvature.value() > allowed || is_two_sided && curvature.value() < -allowed
}

/// A certificate of ones and minus ones, as for a body that its load pulls off its support. It
/// takes a few passes over the matrix, and z hints at where the body is.
pub(crate) fn guess(matrix: &Csr, data: &Data<'_>, z: &[f64]) -> Option<Vec<f64>> {
    let moved = |row: usize| z[row] - clamp(0.0, data.lower.at(row), data.upper.at(row));
    let signs: [&dyn Fn(usize) -> f64; 3] =
        [&|_| 1.0, &|_| -1.0, &|row| if moved(row) == 0.0 { 0.0 } else { moved(row).signum() }];
    let mut guesses = signs
        .into_iter()
        .map(|sign| (0..z.len()).map(|row| within_cone(data, row, sign(row))).collect::<Vec<_>>());
    guesses.find(|y| proves(matrix, data, y))
}
