//! Gaussian elimination on a level of a few rows. Sweeps would not resolve a mode that A barely
//! feels, such as the motion of a weakly anchored body, however small the level.

use crate::kernel::System;
use crate::simd::LANES;

pub(super) const MOST_ROWS: usize = 2 * LANES;
/// A pivot below this share of its diagonal entry may be rounding error alone.
const LEAST_PIVOT: f64 = 1e-12;

/// The z with (A + diag(slopes)) z + q = 0. `None` if there are too many rows, or a pivot is not
/// clearly positive.
pub(super) fn solve(system: &System<'_>) -> Option<[f64; MOST_ROWS]> {
    let n = Some(system.size()).filter(|&n| n <= MOST_ROWS)?;
    let (mut rows, mut z) = ([[0.0; MOST_ROWS]; MOST_ROWS], [0.0; MOST_ROWS]);
    for (i, row) in rows[..n].iter_mut().enumerate() {
        system.layout.for_each_in_row(i, |column, value| row[column] = value);
        row[i] += system.slopes.map_or(0.0, |slopes| slopes.as_flattened()[i]);
        z[i] = -system.q.as_flattened()[i];
    }
    for k in 0..n {
        let pivot_row = rows[k];
        (pivot_row[k] > LEAST_PIVOT * system.layout.diagonal(k)).then_some(())?;
        for i in k + 1..n {
            let factor = rows[i][k] / pivot_row[k];
            rows[i].iter_mut().zip(pivot_row).for_each(|(entry, above)| *entry -= factor * above);
            z[i] -= factor * z[k];
        }
    }
    for k in (0..n).rev() {
        z[k] = (z[k] - (k + 1..n).map(|j| rows[k][j] * z[j]).sum::<f64>()) / rows[k][k];
    }
    Some(z)
}
