//! What the verdict measures in another way if the matrix is [K −Bᵀ; B C].

use super::movement::max_norm;
use crate::iteration::Context;
use crate::kernel::backward_error::{BackwardError, NOISE};
use crate::layout::SECTION_ROWS;

/// The longest Jacobi step, with the stiffness of the Schur complement in the rows of pressures.
/// `None` unless there are such.
pub(super) fn longest_step(context: &Context<'_, '_>, rows: &BackwardError) -> Option<f64> {
    let (system, layout) = (context.system, &context.system.layout);
    let saddle = system.properties().saddle()?;
    saddle.multipliers.iter().any(|&row| layout.diagonal(row as usize) > 0.0).then_some(())?;
    let (z, w) = (context.iterate.z.as_flattened(), context.iterate.w.as_flattened());
    let step = max_norm(context.team, system.size(), |row| {
        let stiffness = saddle.stiffness(layout, row);
        system.bounds.row(row).residual(z[row], w[row], stiffness) / stiffness
    });
    Some(rows.step.min(step + f64::EPSILON * rows.largest_z))
}

/// Whether the `error` of a probe is a null vector, by its Rayleigh quotient. That reaches rounding
/// in half of the steps that the residual needs. Rows with a zero `unit` are left out.
pub(super) fn is_null_vector(
    context: &Context<'_, '_>,
    error: impl Fn(usize) -> f64 + Sync,
    units: &[f64],
) -> bool {
    let (system, w) = (context.system, context.iterate.w.as_flattened());
    let Some(saddle) = system.properties().saddle() else { return false };
    let sections = context.team.map(system.size().div_ceil(SECTION_ROWS), |section| {
        let rows = (section * SECTION_ROWS..system.size()).take(SECTION_ROWS);
        let (mut energy, mut of_diagonal) = (0.0, 0.0);
        for row in rows.filter(|&row| units[row] > 0.0) {
            let stiffness = saddle.stiffness(&system.layout, row);
            match saddle.factor_of(row) {
                // Its part of eᵀJe cancels one of the primal rows, and its gap must vanish too.
                Some(factor) if stiffness > 0.0 => {
                    energy +=
                        factor * error(row) * w[row] + factor.abs() * w[row] / stiffness * w[row];
                }
                Some(_) => {}
                None => {
                    energy += error(row) * w[row];
                    of_diagonal += error(row) * stiffness * error(row);
                }
            }
        }
        [energy, of_diagonal]
    });
    let [energy, of_diagonal] = [0, 1].map(|k| sections.iter().map(|it| it[k]).sum::<f64>());
    energy.abs() < NOISE * of_diagonal
}
