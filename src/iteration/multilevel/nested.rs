//! Nested iteration (full multigrid): solve the coarsest problem, interpolate, take a cycle, and so
//! on upwards.
//!
//! A cycle moves the edge of the contact set by only a few rows, so without this start the count
//! of cycles would grow with the grid.

use super::level::{AsLevel, CoarseLevel, LevelMut};
use super::transfer::{Below, ScalarTransfer};
use crate::executor::{Pieces, Team};
use crate::iteration::multigrid::{self, ProblemTransfer};
use crate::kernel::{Data, Field, advance};
use crate::layout::{SECTION, SECTION_ROWS, View};

impl<F: AsLevel> ProblemTransfer<F, CoarseLevel> for ScalarTransfer {
    fn restrict_problem(&self, team: &Team<'_>, fine: &mut F, coarse: &mut CoarseLevel) {
        let mut fine = fine.parts();
        coarse.take_slopes(team, self, fine.slopes_on_free_rows(team));
        fine.restrict_data(team, self, &mut coarse.case.data);
        let LevelMut { system, iterate, .. } = coarse.parts();
        iterate.start(team, &system, None);
    }

    fn interpolate_solution(&self, team: &Team<'_>, coarse: &mut CoarseLevel, fine: &mut F) {
        let mut fine = fine.parts();
        fine.clear_iterate(team);
        let (system, z) = (&fine.system, &mut fine.iterate.z);
        self.add_interpolant(team, &coarse.case.iterate.z, z);
        team.chunks(z, SECTION, |first, z| advance::project(system, first, None, z));
    }
}

impl LevelMut<'_> {
    /// Replaces the iterate, at which φ is linearised, by one from the coarser levels.
    pub fn nested_start(&mut self, team: &Team<'_>, below: &mut [Below]) {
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

    /// Restricts the constant part of w, and takes the bounds of the coarse rows.
    fn restrict_data(&mut self, team: &Team<'_>, transfer: &ScalarTransfer, coarse: &mut Data) {
        let (system, z) = (&self.system, View::whole(&self.iterate.z));
        let constant_part = &mut self.state.constant_part;
        if system.phi.is_some() {
            constant_part.allocate(system.slices());
            let sections = system.slices().div_ceil(SECTION);
            team.run_with(
                &mut self.iterate.phi_scratch,
                sections,
                Pieces::every(constant_part, SECTION),
                |scratch, section, out| {
                    let (offsets, slopes) = system.offsets_and_slopes_at(
                        (system.q, 0.0),
                        scratch,
                        &(section * SECTION..section * SECTION + out.len()),
                        z,
                    );
                    for (row, out) in
                        (section * SECTION_ROWS..system.size()).zip(out.as_flattened_mut())
                    {
                        *out = offsets.row(row)
                            - slopes.map_or(0.0, |slopes| slopes.row(row) * z.row(row));
                    }
                },
            );
        }
        transfer.restrict_vector(
            team,
            if system.phi.is_some() { &constant_part[..] } else { system.q },
            &mut coarse.q,
        );

        let (slices, near_null) = (coarse.q.len(), &self.state.near_null);
        for (bound, coarse_bound) in [
            (&system.bounds.lower, &mut coarse.bounds.lower),
            (&system.bounds.upper, &mut coarse.bounds.upper),
        ] {
            match bound.as_uniform().filter(|bound| *bound == 0.0 || bound.is_infinite()) {
                Some(bound) => *coarse_bound = Field::uniform(bound),
                None => {
                    let values = &mut coarse_bound.by_row(slices).as_flattened_mut()
                        [..transfer.coarse_rows.len()];
                    team.chunks(values, SECTION_ROWS, |first, values| {
                        for (value, &row) in values.iter_mut().zip(&transfer.coarse_rows[first..]) {
                            *value = bound.at(row as usize) / near_null.smooth(row as usize);
                        }
                    });
                }
            }
        }
    }
}
