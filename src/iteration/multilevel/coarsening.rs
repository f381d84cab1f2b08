//! From one level to the next: strength, C/F splitting, interpolation and Galerkin product.

use super::coarsest;
use super::interpolation::Interpolation;
use super::level::{AsLevel, CoarseLevel, LevelMut, LevelState};
use super::splitting::CoarseRows;
use super::strength::strong_couplings;
use super::transfer::{Below, ScalarTransfer};
use super::truncation::Truncation;
use crate::error::Result;
use crate::executor::Team;
use crate::iteration::LoadCase;
use crate::iteration::multigrid::{Coarse, Coarsening, NearNullVector};
use crate::kernel::Data;
use crate::layout::{Layout, Sharing};
use crate::operator::Operator;
use crate::partition::blocks_in_place;
use crate::problem::{Matrix, Need};

/// A coarser level must have at most n − n / this rows, or it is not worth its cost.
const LEAST_SHRINKAGE: usize = 5;
/// Sweeps before and after the correction, on the first coarse level and on the smaller ones.
const COARSE_SWEEPS: [usize; 2] = [1, 2];

/// The transfers from a level, and a coarse matrix of twice its entries in all its forms.
pub(super) const NEXT_LEVEL: Need = Need { row_of_worker: 32, ..Need::new(100, 300) };

#[derive(Default)]
pub(super) struct RugeStueben {
    /// The coarse levels so far.
    depth: usize,
    /// The energy that their interpolations may give to a null vector by rounding.
    rounding_energy: f64,
}

impl RugeStueben {
    fn below(&mut self, team: &Team<'_>, fine: &LevelMut<'_>) -> Option<Below> {
        let (layout, near_null) = (&fine.system.layout, &fine.state.near_null);
        (layout.size() > coarsest::MOST_ROWS).then_some(())?;
        let strong = strong_couplings(team, layout, near_null)?;
        let coarse = CoarseRows::choose(team, layout, &strong, self.depth == 0);
        let (n, count) = (layout.size(), coarse.rows.len());
        (count > 0 && count <= n - n / LEAST_SHRINKAGE).then_some(())?;
        let interpolation = Interpolation::new(team, layout, near_null, &strong.weights, &coarse)?;
        self.rounding_energy += coarsest::rounding_energy(layout, near_null, &strong);
        drop((strong, coarse.numbers));

        let truncation = Truncation::new(count);
        let (transfer, matrix) =
            ScalarTransfer::with_product(team, fine, (interpolation, coarse.rows), &truncation)?;
        let (offsets, columns, values) = matrix.arrays();
        let rows = Matrix::csr(count, offsets, columns, values);
        let layout = Layout::of_canonical(team, &rows, Sharing::Separate)?;
        drop(matrix);

        let blocks = blocks_in_place(team, &layout);
        let state = LevelState::new(team, &layout, truncation, &blocks, NearNullVector::default());
        let operator = Operator::new(layout, fine.system.level);
        let case = LoadCase::new(team, &operator, Data::zero(&operator));
        let sweeps = COARSE_SWEEPS[self.depth.min(1)];
        self.depth += 1;
        Some(Coarse {
            transfer,
            level: CoarseLevel { operator, case, state, sweeps, least_pivot: self.rounding_energy },
        })
    }
}

impl<F: AsLevel> Coarsening<F, ScalarTransfer, CoarseLevel> for RugeStueben {
    fn coarsen(&mut self, team: &Team<'_>, fine: &mut F) -> Result<Option<Below>> {
        let fine = fine.parts();
        NEXT_LEVEL.ensure(fine.system.layout.extent(), team.workers())?;
        Ok(self.below(team, &fine))
    }
}
