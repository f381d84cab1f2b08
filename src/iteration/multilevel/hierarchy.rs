//! The levels, and keeping their matrices in step with the frozen rows.

use super::coarsening::{SmoothVector, Transfer};
use super::flags::Flags;
use super::galerkin::{self, Multiplier, Source};
use super::lists::ROWS;
use crate::executor::Team;
use crate::iteration::Iterate;
use crate::iteration::sweeper::Sweeper;
use crate::kernel::{System, residual};
use crate::layout::{Layout, SECTION, View};
use crate::memory::Vector;
use crate::partition::default_count;
use crate::simd::LANES;

/// A few sweeps solve a level this small.
const COARSEST: usize = 2 * LANES;

/// What every level has besides its problem and its iterate.
pub(super) struct Level {
    pub flags: Flags,
    pub sweeper: Sweeper,
    /// The coarse correction, and at other times scratch.
    pub step: Vector,
    pub smooth: SmoothVector,
    /// One for each section.
    pub sums: Vec<f64>,
}

/// A level below the finest.
pub(super) struct Coarse {
    /// From the level above.
    pub transfer: Transfer,
    pub system: System,
    pub iterate: Iterate,
    pub level: Level,
}

impl Level {
    pub fn new(
        team: &Team<'_>,
        layout: &Layout,
        flags: Flags,
        blocks: usize,
        smooth: SmoothVector,
    ) -> Self {
        let (sweeper, sums) =
            (Sweeper::new(team, layout, blocks), vec![0.0; layout.slices().div_ceil(SECTION)]);
        Self { flags, sweeper, step: Vector::zeros(layout.slices()), smooth, sums }
    }

    /// Flags the rows that have an entry in a column where `step` is not zero. It must hold
    /// [`mark`]s, which do not cancel in a product.
    pub fn flag_neighbours(&self, team: &Team<'_>, system: &System) {
        team.run(self.sums.len(), (), |section, ()| {
            let slices = section * SECTION..system.slices().min((section + 1) * SECTION);
            residual::for_each_nonzero_product(system, &slices, View::whole(&self.step), |row| {
                self.flags.set_changed(row);
            });
        });
    }

    /// Lets the coarser levels see every row again, once they are brought up to date.
    pub fn thaw(&mut self, team: &Team<'_>, system: &System) {
        let flags = &self.flags;
        team.chunks(self.step.as_flattened_mut(), ROWS, |first, marks| {
            for (row, slot) in (first..).zip(marks) {
                *slot = mark(row, row < system.size() && flags.set_frozen(row, false));
            }
        });
        self.flag_neighbours(team, system);
    }
}

/// Zero for a row that is as it was, and otherwise a number between 1 and 2 that looks random.
#[inline(always)]
pub(super) fn mark(row: usize, flipped: bool) -> f64 {
    if !flipped {
        return 0.0;
    }
    let mixed = (row as u64).wrapping_mul(0x9e37_79b9_7f4a_7c15);
    f64::from_bits(1f64.to_bits() | (mixed ^ mixed >> 29).wrapping_mul(0xbf58_476d_1ce4_e5b9) >> 12)
}

/// Coarsens for as long as that makes headway.
pub(super) fn coarsen(
    team: &Team<'_>,
    scratch: &mut [Multiplier],
    finest: (&System, &Level),
) -> Vec<Coarse> {
    let mut levels: Vec<Coarse> = Vec::new();
    loop {
        let (system, level) =
            levels.last().map_or(finest, |coarse| (&coarse.system, &coarse.level));
        match coarser(team, scratch, system, level) {
            Some(coarse) => levels.push(coarse),
            None => return levels,
        }
    }
}

fn coarser(
    team: &Team<'_>,
    scratch: &mut [Multiplier],
    system: &System,
    level: &Level,
) -> Option<Coarse> {
    if system.size() <= COARSEST {
        return None;
    }
    let transfer = Transfer::new(team, &system.layout, level.smooth)?;
    let flags = Flags::new(transfer.coarse_rows.len());
    let source = Source { layout: &system.layout, flags: &level.flags, transfer: &transfer };
    let layout = galerkin::build(team, scratch, source, &flags)?;
    let level = Level::new(team, &layout, flags, default_count(&layout), SmoothVector::Constant);
    let system = System::linear(layout, system.level);
    Some(Coarse { transfer, iterate: Iterate::new(team, &system), system, level })
}

/// Passes the changes of a level down to all coarser ones.
pub(super) fn follow_changes(
    team: &Team<'_>,
    scratch: &mut [Multiplier],
    layout: &Layout,
    flags: &mut Flags,
    below: &mut [Coarse],
) {
    let Some((Coarse { transfer, system, level, .. }, rest)) = below.split_first_mut() else {
        return;
    };
    if flags.any_changed() {
        galerkin::update(
            team,
            scratch,
            Source { layout, flags, transfer },
            &mut system.layout,
            &level.flags,
        );
        flags.forget_changes();
    }
    follow_changes(team, scratch, &system.layout, &mut level.flags, rest);
}
