//! Interpolation and restriction between a level and the next coarser one, and the coarse matrix.

use super::interpolation::Interpolation;
use super::level::{AsLevel, CoarseLevel, LevelMut};
use super::strength::ROWS;
use super::truncation::{SLICES, Truncation};
use crate::executor::Team;
use crate::iteration::multigrid::{Coarse, Galerkin, GalerkinWorkspace, Transfer};
use crate::layout::Layout;
use crate::memory::Buffer;
use crate::simd::{LANES, Lanes, widen};
use crate::sparse::{BlockCsr, RowSum, transpose};

pub(super) type Below = Coarse<ScalarTransfer, CoarseLevel>;

pub(super) struct ScalarTransfer {
    pub interpolation: Interpolation,
    /// Pᵀ times the symmetriser.
    restriction: BlockCsr<f32>,
    /// The fine row of each coarse one.
    pub coarse_rows: Buffer<u32>,
    workspaces: Vec<GalerkinWorkspace>,
}

impl ScalarTransfer {
    /// The transfer and the coarse matrix, whose empty rows go into `coarse`. `None` if that matrix
    /// would overflow or fill in, or if the team was halted.
    pub fn with_product(
        team: &Team<'_>,
        LevelMut { system, state, .. }: &LevelMut<'_>,
        (interpolation, coarse_rows): (Interpolation, Buffer<u32>),
        coarse: &Truncation,
    ) -> Option<(Self, BlockCsr<f64>)> {
        let symmetriser = state.near_null.symmetriser();
        let restriction = transpose(team, &interpolation, |row, from, to| {
            to[0] = symmetriser.map_or(from[0], |t| (f64::from(from[0]) * t[row]) as f32);
        })?;
        let (workspaces, matrix) = {
            let galerkin =
                galerkin(&restriction, (&system.layout, &state.truncation), &interpolation);
            let mut workspaces = galerkin.workspaces::<1, 1, 1>(team);
            if galerkin.fills_in::<1, 1, 1>(team, &mut workspaces, system.layout.nnz()) {
                return None;
            }
            let matrix = galerkin.build::<1, 1, 1>(team, &mut workspaces, |row, sum| {
                mark_if_empty(coarse, row, sum)
            })?;
            (workspaces, matrix)
        };
        Some((Self { interpolation, restriction, coarse_rows, workspaces }, matrix))
    }

    /// `coarse` = R `fine`.
    pub fn restrict_vector(&self, team: &Team<'_>, fine: &[Lanes], coarse: &mut [Lanes]) {
        let (rows, padding) = coarse.as_flattened_mut().split_at_mut(self.coarse_rows.len());
        padding.fill(0.0);
        team.chunks(rows, ROWS, |first, rows| {
            for (row, value) in (first..).zip(rows) {
                *value = self.restriction.row_times(row, fine.as_flattened());
            }
        });
    }

    /// Adds P `coarse` to `fine`.
    pub fn add_interpolant(&self, team: &Team<'_>, coarse: &[Lanes], fine: &mut [Lanes]) {
        team.chunks(fine, SLICES, |first, fine| {
            widen(
                #[inline(always)]
                || {
                    for (slice, fine) in (first..).zip(fine) {
                        let change = self.interpolation.slice_times(slice, coarse.as_flattened());
                        (0..LANES).for_each(|lane| fine[lane] += change[lane]);
                    }
                },
            );
        });
    }

    fn update_product(&mut self, team: &Team<'_>, fine: LevelMut<'_>, coarse: &mut CoarseLevel) {
        let (fine_rows, coarse_rows) = (&mut fine.state.truncation, &coarse.state.truncation);
        if !fine_rows.changes.pass_down(team, &self.interpolation, &coarse_rows.changes) {
            return;
        }
        let galerkin =
            galerkin(&self.restriction, (&fine.system.layout, fine_rows), &self.interpolation);
        coarse.operator.layout.rewrite(team, &mut self.workspaces, |workspace, rows| {
            coarse_rows.changes.recompute_stale(rows.slices(), |row| {
                let mut sum = galerkin.row::<1, 1, 1>(workspace, row);
                mark_if_empty(coarse_rows, row, &mut sum);
                rows.set_row(row, |column| sum.get(column)[0][0]);
                sum.clear();
            });
        });
    }
}

impl<F: AsLevel> Transfer<F, CoarseLevel> for ScalarTransfer {
    fn restrict(&self, team: &Team<'_>, fine: &mut F, coarse: &mut CoarseLevel) {
        self.restrict_vector(team, &fine.parts().iterate.w, &mut coarse.case.data.q);
    }

    fn interpolate(&self, team: &Team<'_>, coarse: &mut CoarseLevel, fine: &mut F) {
        self.add_interpolant(team, &coarse.case.iterate.z, &mut fine.parts().iterate.z);
    }

    fn update(&mut self, team: &Team<'_>, fine: &mut F, coarse: &mut CoarseLevel) {
        self.update_product(team, fine.parts(), coarse);
    }
}

/// The product without the truncated rows and columns of A.
fn galerkin<'a>(
    restriction: &'a BlockCsr<f32>,
    (matrix, truncation): (&'a Layout, &'a Truncation),
    interpolation: &'a Interpolation,
) -> Galerkin<'a, Layout, Interpolation, impl Fn(usize) -> u8 + Sync> {
    let mask = move |row| u8::from(!truncation.is_truncated(row));
    Galerkin { restriction, matrix, interpolation, mask }
}

/// A coarse row whose diagonal is not positive is empty, and becomes a row of the identity.
#[inline(always)]
fn mark_if_empty(truncation: &Truncation, row: usize, sum: &mut RowSum<'_, 1, 1>) {
    let is_positive = sum.get(row)[0][0] > 0.0;
    truncation.empty.set(row, !is_positive);
    if !is_positive {
        sum.set_zero();
        *sum.block(row) = [[1.0]];
    }
}
