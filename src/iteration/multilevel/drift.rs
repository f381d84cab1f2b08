//! Reuses the coarse matrices after a small change of A.
//!
//! Such a change matters little to oscillatory errors. Smooth errors depend on the row sums, which
//! it may change entirely, as a mass term does. So the diagonal of each coarse matrix C is
//! corrected to give C · 1 = PᵀAP · 1 for the new A.

use super::level::{CoarseLevel, LevelState};
use super::transfer::Below;
use super::truncation::SLICES;
use crate::executor::Team;
use crate::iteration::LoadCase;
use crate::iteration::multigrid::Coarse;
use crate::layout::View;
use crate::operator::Operator;
use crate::simd::LANES;

/// The coarse matrices must be up to date with the active set. Overwrites the coarse vectors.
pub(super) fn correct_row_sums(
    team: &Team<'_>,
    operator: &Operator,
    state: &mut LevelState,
    below: &mut [Below],
) {
    let Some((Coarse { transfer, level }, rest)) = below.split_first_mut() else { return };
    let CoarseLevel { operator: coarse, case, state: coarse_state, .. } = level;
    let LoadCase { data, iterate, .. } = case;
    let LevelState { truncation, step: smooth, slopes: product, .. } = state;
    team.chunks(&mut iterate.z, SLICES, |_, z| z.fill([1.0; LANES]));
    team.chunks(smooth, SLICES, |_, smooth| smooth.fill([0.0; LANES]));
    transfer.add_interpolant(team, &iterate.z, smooth);
    team.chunks(smooth, SLICES, |first, smooth| truncation.truncate(first, smooth));
    product.allocate(operator.slices());
    team.chunks(product, SLICES, |first, product| {
        operator.multiply(first, View::whole(smooth), product);
        truncation.truncate(first, product);
    });
    transfer.restrict_vector(team, product, &mut data.q);
    team.chunks(&mut iterate.w, SLICES, |first, sums| {
        coarse.multiply(first, View::whole(&iterate.z), sums)
    });

    let (wanted, sums, n) = (&data.q, &iterate.w, coarse.size());
    coarse.layout.rewrite(team, &mut team.per_worker(|| ()), |(), rows| {
        for slice in rows.slices() {
            for (lane, diagonal) in rows.diagonals(slice).iter_mut().enumerate() {
                let (row, corrected) =
                    (slice * LANES + lane, *diagonal + wanted[slice][lane] - sums[slice][lane]);
                if corrected > 0.0 && row < n && !coarse_state.truncation.is_truncated(row) {
                    *diagonal = corrected;
                }
            }
        }
    });
    correct_row_sums(team, coarse, coarse_state, rest);
}
