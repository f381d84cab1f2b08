//! Interpolation and restriction between a level and the next coarser one.

use super::coarsening::CoarseRows;
use super::interpolation::Interpolation;
use super::sparse_rows::{ROWS, SparseRows};
use super::strength::strong_couplings;
use crate::executor::Team;
use crate::iteration::multigrid::NearNullVector;
use crate::layout::Layout;
use crate::memory::Buffer;
use crate::simd::{LANES, Lanes, widen};

/// A coarser level must have at most n − n / this rows, or it is not worth its cost.
const LEAST_SHRINKAGE: usize = 5;
/// The slices of one task of an interpolation.
pub(super) const SLICES: usize = 128;

pub(super) struct Transfer {
    pub interpolation: Interpolation,
    /// Pᵀ times the symmetriser, by coarse row.
    pub restriction: SparseRows,
    /// The fine row of each coarse one.
    pub coarse_rows: Buffer<u32>,
}

impl Transfer {
    /// `None` if a coarser level would be empty, or hardly smaller, or if the team was halted.
    pub fn new(
        team: &Team<'_>,
        layout: &Layout,
        near_null: &NearNullVector,
        is_finest: bool,
    ) -> Option<Self> {
        let strong = strong_couplings(team, layout, near_null)?;
        let coarse = CoarseRows::choose(team, layout, &strong, is_finest);
        let (n, count) = (layout.size(), coarse.rows.len());
        (count > 0 && count <= n - n / LEAST_SHRINKAGE).then_some(())?;
        let interpolation = Interpolation::new(team, layout, near_null, &strong, &coarse)?;
        drop(strong);
        let restriction = interpolation.transpose(team, (n, count), near_null.symmetriser())?;
        Some(Self { interpolation, restriction, coarse_rows: coarse.rows })
    }

    /// `coarse` = Pᵀ `fine`.
    pub fn restrict(&self, team: &Team<'_>, fine: &[Lanes], coarse: &mut [Lanes]) {
        let (rows, padding) = coarse.as_flattened_mut().split_at_mut(self.coarse_rows.len());
        padding.fill(0.0);
        team.chunks(rows, ROWS, |first, rows| {
            for (row, value) in (first..).zip(rows) {
                *value = self.restriction.row_times(row, fine.as_flattened());
            }
        });
    }

    /// Adds P `coarse` to `fine`.
    pub fn interpolate(&self, team: &Team<'_>, coarse: &[Lanes], fine: &mut [Lanes]) {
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
}
