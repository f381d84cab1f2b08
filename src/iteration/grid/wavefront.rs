//! Runs several stages over a level in one pass, so that all but the first find it in the cache.
//!
//! A stage on a tile needs the stage before it on all tiles within the reach. So in each slab the
//! stages follow each other at that distance, and keep away from the other slabs by one more reach
//! each. A second loop fills the wedges between the slabs. The result is that of one stage after
//! the other.

use std::ops::Range;

use crate::executor::Team;

/// Slabs are used only if at least this many fit, which are enough for the cores. With more than
/// that many, the wedges would take much of the work.
const SLABS: [usize; 2] = [16, 32];
/// The least thickness of a slab, in reaches for each stage. Its wedges take two.
const THICKNESS: usize = 3;

#[derive(Clone, Copy)]
pub(super) struct Wavefront {
    pub tiles: usize,
    pub reach: usize,
    /// The fewest tiles that are worth a task.
    pub grain: usize,
}

impl Wavefront {
    /// Calls `run(stage, tiles)`. Calls at the same time are for the same stage, or more than the
    /// reach apart.
    pub fn run(self, team: &Team<'_>, stages: usize, run: impl Fn(usize, Range<usize>) + Sync) {
        let Self { tiles, reach, grain } = self;
        let (bands, tasks) = (tiles.div_ceil(reach), tiles.div_ceil(grain));
        let slabs = (bands / (THICKNESS * stages).max(1)).min(tasks).min(SLABS[1]);
        if stages == 1 || slabs < SLABS[0] {
            for stage in 0..stages {
                team.run(tasks, (), |k, ()| run(stage, k * tiles / tasks..(k + 1) * tiles / tasks));
            }
            return;
        }
        let advance = |bands_of: &dyn Fn(usize) -> Range<usize>, fronts: Range<usize>| {
            for (front, stage) in fronts.flat_map(|it| (0..stages).map(move |stage| (it, stage))) {
                let band = front.wrapping_sub(stage);
                if bands_of(stage).contains(&band) {
                    run(stage, band * reach..tiles.min((band + 1) * reach));
                }
            }
        };
        let edge = |slab: usize| slab * bands / slabs;
        team.run(slabs, (), |slab, ()| {
            let (start, end) = (edge(slab), edge(slab + 1));
            let (before, after) = (usize::from(slab > 0), usize::from(slab + 1 < slabs));
            let bands_of = |stage| start + before * stage..end - after * stage;
            advance(&bands_of, start..end + stages);
        });
        team.run(slabs - 1, (), |slab, ()| {
            let edge = edge(slab + 1);
            advance(&|stage| edge - stage..edge + stage, edge..edge + 2 * stages);
        });
    }
}

#[cfg(test)]
mod tests {
    use std::sync::Mutex;

    use super::*;

    #[test]
    fn a_tile_takes_each_stage_once_and_is_never_two_stages_from_a_neighbour() {
        for (tiles, reach, stages) in
            [(1000, 3, 6), (1997, 7, 4), (128, 1, 2), (50, 9, 5), (1, 2, 3)]
        {
            let done = Mutex::new(vec![0; tiles]);
            Wavefront { tiles, reach, grain: 4 }.run(&Team::alone(), stages, |stage, own| {
                let mut done = done.lock().unwrap();
                let near = own.start.saturating_sub(reach)..tiles.min(own.end + reach);
                assert!(done[near].iter().all(|it| (stage..=stage + 1).contains(it)));
                done[own].iter_mut().for_each(|it| *it += 1);
            });
            assert_eq!(done.into_inner().unwrap(), vec![stages; tiles]);
        }
    }
}
