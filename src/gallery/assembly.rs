//! Matrices and vectors on a grid.

use crate::memory::large_vec;
use crate::problem::Csr;

/// The matrix whose row holds `entries(row)`, as ascending distances from the diagonal and values.
/// Zeros, and entries that fall outside the matrix, are left out.
pub(super) fn banded<const WIDTH: usize>(
    n: usize,
    entries: impl Fn(usize) -> [(isize, f64); WIDTH],
) -> Csr {
    let mut matrix = Csr::with_capacity(n, WIDTH * n);
    for row in 0..n {
        let placed = entries(row).map(|(offset, value)| (row.wrapping_add_signed(offset), value));
        matrix.push_row(placed.into_iter().filter(|&(column, value)| column < n && value != 0.0));
    }
    matrix
}

/// A row's couplings to the points before and after it on a line of m points, cut at the ends.
pub(super) fn within_line(position: usize, m: usize, [before, after]: [f64; 2]) -> [f64; 2] {
    [if position > 0 { before } else { 0.0 }, if position + 1 < m { after } else { 0.0 }]
}

/// The matrix on an m × m grid whose row (i, j) is `[south, west, centre, east, north]`.
pub(super) fn five_point(m: usize, stencil: impl Fn(usize, usize) -> [f64; 5]) -> Csr {
    let line = m as isize;
    banded(m * m, |row| {
        let [south, west, centre, east, north] = stencil(row % m, row / m);
        let [west, east] = within_line(row % m, m, [west, east]);
        [(-line, south), (-1, west), (0, centre), (1, east), (line, north)]
    })
}

/// The values `at(i, j)` on an m × m grid.
pub(super) fn on_square(m: usize, at: impl Fn(usize, usize) -> f64) -> Vec<f64> {
    let mut values = large_vec(m * m);
    for j in 0..m {
        values.extend((0..m).map(|i| at(i, j)));
    }
    values
}

/// The pattern, repeated to length n.
pub(super) fn repeated(pattern: &[f64], n: usize) -> Vec<f64> {
    let mut values = large_vec(n);
    values.extend(pattern.iter().cycle().take(n));
    values
}

/// The distance between the m inner points of the unit interval.
pub(super) fn spacing(m: usize) -> f64 {
    1.0 / (m + 1) as f64
}

/// The obstacle is this height times one [`wave`] for each coordinate.
pub(super) const OBSTACLE_HEIGHT: f64 = 0.2;

pub(super) fn wave(x: f64) -> f64 {
    (3.0 * std::f64::consts::PI * x).sin()
}
