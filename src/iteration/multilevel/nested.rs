//! Nested iteration (full multigrid): solve the coarsest problem, interpolate, take a cycle, and so
//! on upwards.
//!
//! A cycle moves the edge of the contact set by only a few rows, so without this start the count
//! of cycles would grow with the grid.
//!
//! A coarse problem is posed for the correction y in z + Py. If P interpolates the obstacle well, z
//! is zero. On an irregular mesh it does not, so z stays on the obstacle, and y = 0 follows that.

use super::level::{AsLevel, CoarseLevel, LevelMut};
use super::transfer::{Below, ScalarTransfer};
use super::truncation::SLICES;
use crate::executor::Team;
use crate::iteration::Iterate;
use crate::iteration::multigrid::{self, ProblemTransfer};
use crate::kernel::{Bounds, Field, advance};
use crate::layout::SECTION_ROWS;
use crate::simd::LANES;
use crate::sparse::SparseRows;

/// P misses zᵢ if its error exceeds this share of the differences to the rows that it reads. For a
/// smooth z on a grid, that share is of the order of the spacing.
const MISSED: f64 = 0.1;
/// The share of rows that it may miss, such as those at the edge of the obstacle.
const MOST_MISSED: f64 = 0.25;
/// The rows on which that is tested.
const SAMPLES: usize = 256;

impl<F: AsLevel> ProblemTransfer<F, CoarseLevel> for ScalarTransfer {
    fn restrict_problem(&self, team: &Team<'_>, fine: &mut F, coarse: &mut CoarseLevel) {
        let mut fine = fine.parts();
        coarse.take_slopes(team, self, fine.slopes_on_free_rows(team));
        self.restrict_vector(team, &fine.iterate.w, &mut coarse.case.data.q);
        fine.inject_bounds(team, &self.coarse_rows, &mut coarse.case.data.bounds);
        let LevelMut { system, iterate, .. } = coarse.parts();
        iterate.start(team, &system, None);
    }

    /// A row without a correction stays on its obstacle. The others interpolate z + y, since z has
    /// a kink or a jump where it leaves the obstacle.
    fn interpolate_solution(&self, team: &Team<'_>, coarse: &mut CoarseLevel, fine: &mut F) {
        let (fine, Iterate { z: y, w: sums, .. }) = (fine.parts(), &mut coarse.case.iterate);
        let (y, sums) = (y.as_flattened(), &mut sums.as_flattened_mut()[..self.coarse_rows.len()]);
        let (z, near_null) = (fine.iterate.z.as_flattened(), &fine.state.near_null);
        team.chunks(sums, SECTION_ROWS, |first, sums| {
            for ((sum, y), &row) in sums.iter_mut().zip(&y[first..]).zip(&self.coarse_rows[first..])
            {
                *sum = y + z[row as usize] / near_null.smooth(row as usize);
            }
        });
        team.chunks(&mut fine.iterate.z, SLICES, |first, z| {
            for (slice, z) in (first..).zip(&mut *z) {
                let corrections = self.interpolation.slice_times(slice, y);
                let values = self.interpolation.slice_times(slice, sums);
                for lane in 0..LANES {
                    z[lane] = if corrections[lane] == 0.0 { z[lane] } else { values[lane] };
                }
            }
            advance::project(&fine.system, first, None, z);
        });
    }
}

impl LevelMut<'_> {
    /// Corrects a measured iterate, at which φ is linearised, from the coarser levels.
    pub fn nested_start(&mut self, team: &Team<'_>, below: &mut [Below]) {
        // φ may be undefined at zero.
        if !self.system.has_phi()
            && below.first().is_some_and(|it| self.is_reproduced(&it.transfer))
        {
            self.clear_iterate(team);
            team.copy(self.system.q, &mut self.iterate.w, SLICES);
        }
        self.state.truncation.clear_active(team, &self.system.layout);
        multigrid::update(team, self, below);
        multigrid::nested_iteration(team, self, below, &mut |level, below| {
            let mut level = level.parts();
            level.smooth(team, below);
            level.iterate.evaluate_w(team, &level.system);
            level.cycle(team, below, None);
            level.state.truncation.clear_active(team, &level.system.layout);
        });
        self.smooth(team, below);
    }

    /// Whether interpolation from its coarse rows gives z again, nearly wherever that is not zero.
    fn is_reproduced(&self, transfer: &ScalarTransfer) -> bool {
        let z = |row: usize| self.iterate.z.as_flattened()[row] / self.state.near_null.smooth(row);
        let (mut tested, mut missed) = (0.0, 0.0);
        for row in self.system.layout.sample_rows(SAMPLES).filter(|&row| z(row) != 0.0) {
            let (mut error, mut variation) = (0.0_f64, 0.0);
            transfer.interpolation.for_each_block(row, 1, |column, weight| {
                let difference = z(transfer.coarse_rows[column] as usize) - z(row);
                let term = f64::from(weight[0]) * difference;
                (error, variation) = (error + term, variation + term.abs());
            });
            tested += 1.0;
            missed += f64::from(error.abs() > MISSED * variation);
        }
        missed <= MOST_MISSED * tested
    }

    /// The bounds l − z and u − z of the correction, at these `rows`.
    fn inject_bounds(&self, team: &Team<'_>, rows: &[u32], coarse: &mut Bounds) {
        let (Bounds { lower, upper }, z) = (self.system.bounds, self.iterate.z.as_flattened());
        let near_null = &self.state.near_null;
        for (bound, coarse) in [(lower, &mut coarse.lower), (upper, &mut coarse.upper)] {
            if let Some(none) = bound.as_uniform().filter(|bound| bound.is_infinite()) {
                *coarse = Field::uniform(none);
                continue;
            }
            let values = coarse.by_row(rows.len().div_ceil(LANES)).as_flattened_mut();
            team.chunks(&mut values[..rows.len()], SECTION_ROWS, |first, values| {
                for (value, &row) in values.iter_mut().zip(&rows[first..]) {
                    let row = row as usize;
                    *value = (bound.at(row) - z[row]) / near_null.smooth(row);
                }
            });
        }
    }
}
