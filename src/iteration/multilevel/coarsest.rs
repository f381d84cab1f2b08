//! Gaussian elimination on a level of a few rows. Sweeps would not resolve a mode that A barely
//! feels, such as the motion of a weakly anchored body, however small the level.

use super::strength::Strength;
use crate::iteration::multigrid::NearNullVector;
use crate::kernel::System;
use crate::layout::Layout;
use crate::simd::LANES;

pub(super) const MOST_ROWS: usize = 2 * LANES;
/// A bound on the relative error in a row sum of P, whose weights are in single precision.
const WEIGHT_ERROR: f64 = 4.0 * f32::EPSILON as f64;
/// The rows on which the effect of that is estimated.
const SAMPLES: usize = 256;

/// The energy Σ aᵢᵢ δᵢ² that the rounding errors δ of an interpolation may give to a null vector. A
/// smaller pivot does not show that A is regular.
pub(super) fn rounding_energy(
    layout: &Layout,
    near_null: &NearNullVector,
    strength: &Strength,
) -> f64 {
    let sample = layout.sample_rows(SAMPLES);
    let is_interpolated = |row: &usize| !strength.weights.columns_of(*row).is_empty();
    let energies = sample.clone().filter(is_interpolated).map(|row| {
        let t = near_null.symmetriser().map_or(1.0, |t| t[row]);
        t * layout.diagonal(row) * (WEIGHT_ERROR * near_null.smooth(row)).powi(2)
    });
    energies.sum::<f64>() * layout.size() as f64 / sample.count() as f64
}

/// The z with (A + diag(slopes)) z + q = 0. `None` if there are too many rows, or a pivot is not
/// above `least_pivot`.
pub(super) fn solve(system: &System<'_>, least_pivot: f64) -> Option<[f64; MOST_ROWS]> {
    let n = Some(system.size()).filter(|&n| n <= MOST_ROWS)?;
    let (mut rows, mut z) = ([[0.0; MOST_ROWS]; MOST_ROWS], [0.0; MOST_ROWS]);
    for (i, row) in rows[..n].iter_mut().enumerate() {
        system.layout.for_each_in_row(i, |column, value| row[column] = value);
        row[i] += system.slopes.map_or(0.0, |slopes| slopes.as_flattened()[i]);
        z[i] = -system.q.as_flattened()[i];
    }
    for k in 0..n {
        let pivot_row = rows[k];
        (pivot_row[k] > least_pivot).then_some(())?;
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
