//! The matrix of the adjoint problem, (A + φ′(z))ᵀ.

use crate::error::{Error, Result};
use crate::executor::Team;
use crate::iteration::Iterate;
use crate::kernel::{System, residual};
use crate::layout::{Layout, SECTION, SECTION_ROWS, Sharing, View};
use crate::memory::Vector;
use crate::problem::{Hint, Need, largest};
use crate::scatter::scatter;
use crate::simd::LANES;

/// The copies that transpose a matrix, and its layout.
const TRANSPOSE: Need = Need::new(72, 200);
/// What rounding in the assembly and in the test itself leaves of an entry, beside the diagonal.
const ASYMMETRY: f64 = 1e-13;
/// The relative step of a central difference. It errs by about this much beside a bound, and far less
/// elsewhere.
const STEP: f64 = 1e-6;
/// The step does not vanish with z, as this share of the row's response to its q counts too.
const SHARE_OF_RESPONSE: f64 = 0.01;

/// Whether xᵀAy = yᵀAx for two vectors without a pattern, which takes only two products.
pub(super) fn is_symmetric(team: &Team<'_>, system: &System) -> bool {
    if system.layout.least_diagonal() <= 0.0 {
        return false;
    }
    let [x, y] = [1, 2].map(|draw| {
        let mut vector = Vector::zeros(system.slices());
        team.chunks(
            &mut vector.as_flattened_mut()[..system.size()],
            SECTION_ROWS,
            |first, values| {
                for (row, value) in (first..).zip(values) {
                    *value = (scatter(draw, row) - 0.5) / system.layout.diagonal(row).sqrt();
                }
            },
        );
        vector
    });
    let sums = team.map(system.slices().div_ceil(SECTION), |section| {
        let slices = section * SECTION..system.slices().min((section + 1) * SECTION);
        let [ax, ay] = [&x, &y].map(|vector| {
            let mut product = vec![[0.0; LANES]; slices.len()];
            residual::multiply(system, slices.start, View::whole(vector), &mut product);
            product.into_flattened()
        });
        let factors = x[slices.clone()].as_flattened().iter().zip(y[slices].as_flattened());
        factors.zip(ax.iter().zip(ay)).map(|((x, y), (ax, ay))| x * ay - y * ax).sum::<f64>()
    });
    sums.iter().sum::<f64>().abs() <= ASYMMETRY * (system.size() as f64).sqrt()
}

/// φ′(z) in the solver's order, from values within the bounds only.
pub(super) fn slopes_of_phi(system: &System, iterate: &Iterate) -> Option<Vec<f64>> {
    system.phi.as_ref()?;
    let z = &iterate.z.as_flattened()[..system.size()];
    let usable = |size: f64| size.is_normal().then_some(size);
    let typical = usable(largest(z.iter().copied())).unwrap_or(1.0);
    let step = |row: usize| {
        let response = system.q.as_flattened()[row] / system.layout.diagonal(row);
        let size = z[row].abs() + SHARE_OF_RESPONSE * response.abs().min(typical);
        STEP * usable(size).unwrap_or(typical)
    };
    let [(behind, before), (ahead, after)] = [-1.0, 1.0].map(|side| {
        let moved: Vec<f64> =
            (0..z.len()).map(|row| system.clamp(row, z[row] + side * step(row))).collect();
        let mut values = vec![0.0; z.len()];
        system.phi_of_all_rows(&moved, &mut values);
        (moved, values)
    });
    let slope = |row: usize| (after[row] - before[row]) / (ahead[row] - behind[row]);
    Some((0..z.len()).map(slope).map(|slope| if slope.is_finite() { slope } else { 0.0 }).collect())
}

/// A system in the same order, without vectors.
pub(super) fn transposed(
    team: &Team<'_>,
    system: &System,
    slopes: Option<&[f64]>,
) -> Result<System> {
    TRANSPOSE.ensure(system.layout.extent(), 1)?;
    let matrix = system.layout.transpose(team, |row| slopes.map_or(0.0, |slopes| slopes[row]));
    let layout = Layout::of_canonical(team, &matrix.as_matrix(), Sharing::Shared);
    let layout =
        layout.ok_or_else(|| Error::NoGradient { reason: "the slope of phi overflows".into() })?;
    let (order, hint) = (system.order.clone(), system.hint.as_ref().map(Hint::to_owned));
    Ok(System { order, hint, ..System::linear(layout, system.level) })
}
