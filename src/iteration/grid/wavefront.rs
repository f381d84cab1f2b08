//! Runs several stages over a level in one pass, so that all but the first find it in the cache.
//!
//! A *band* is some whole layers of cells. A stage on a band needs the stage before it on the two
//! bands beside it, and reads into the next two only to multiply by zero. So in each *slab* the stages
//! follow each other a band apart, and each keeps one more band away from the other slabs. That
//! leaves a wedge between two slabs. The later slab fills it if the earlier one has already ended,
//! and otherwise a second loop does. Either way the result is that of one stage after the other.

use std::ops::Range;
use std::sync::atomic::AtomicBool;
use std::sync::atomic::Ordering::{Acquire, Relaxed, Release};

use crate::executor::Team;

/// With fewer slabs, cores would be idle, so the stages then run one at a time.
const FEWEST_SLABS: usize = 8;
const MOST_SLABS: usize = 64;

/// All of these count tiles.
#[derive(Clone, Copy)]
pub(super) struct Wavefront {
    pub tiles: usize,
    pub band: usize,
    /// A task takes a multiple of this.
    pub unit: usize,
    /// The fewest that are worth a task.
    pub grain: usize,
}

impl Wavefront {
    /// Calls `run(scratch, stage, (bands, tiles))`, with ranges that do not depend on the team. Calls at the
    /// same time are for the same stage, or more than two bands apart.
    pub fn run<S: Send>(
        self,
        team: &Team<'_>,
        scratch: &mut [S],
        stages: usize,
        run: impl Fn(&mut S, usize, (Range<usize>, Range<usize>)) + Sync,
    ) {
        let Self { tiles, band, unit, grain } = self;
        let (bands, units) = (tiles.div_ceil(band), tiles / unit);
        let tasks = tiles.div_ceil(grain).min(units);
        let slabs = (bands / (2 * setback(stages))).min(tasks).min(MOST_SLABS);
        if stages <= 1 || slabs < FEWEST_SLABS {
            let start = |task: usize| task * units / tasks * unit;
            for stage in 0..stages {
                team.run_with(scratch, tasks, (), |scratch, task, ()| {
                    let (start, end) = (start(task), start(task + 1));
                    run(scratch, stage, (start / band..end.div_ceil(band), start..end));
                });
            }
            return;
        }
        // Cores mostly come in powers of two.
        let slabs = 1 << slabs.ilog2();
        let edge = |slab: usize| slab * bands / slabs;
        // Each end of a stage's bands lies at an edge, and is moved by a multiple of its setback.
        let advance = |scratch: &mut S, ends: [(usize, isize); 2]| {
            for front in ends[0].0.saturating_sub(1)..ends[1].0 + 2 * stages {
                for stage in 0..stages.min(front + 1) {
                    let [start, end] = ends.map(|(edge, sign)| {
                        edge.wrapping_add_signed(sign * setback(stage) as isize)
                    });
                    let own = front - stage;
                    if (start..end).contains(&own) {
                        run(
                            scratch,
                            stage,
                            (own..own + 1, own * band..tiles.min((own + 1) * band)),
                        );
                    }
                }
            }
        };
        let [has_ended, has_wedge] =
            [(); 2].map(|()| [const { AtomicBool::new(false) }; MOST_SLABS]);
        team.run_with(scratch, slabs, (), |scratch, slab, ()| {
            let fills_wedge = slab > 0 && has_ended[slab - 1].load(Acquire);
            let at_start = if fills_wedge { -1 } else { isize::from(slab > 0) };
            advance(
                scratch,
                [(edge(slab), at_start), (edge(slab + 1), -isize::from(slab + 1 < slabs))],
            );
            has_wedge[slab].store(slab > 0 && !fills_wedge, Relaxed);
            has_ended[slab].store(true, Release);
        });
        let wedges = || (1..slabs).filter(|&slab| has_wedge[slab].load(Relaxed)).map(edge);
        team.run_with(scratch, wedges().count(), (), |scratch, wedge, ()| {
            if let Some(edge) = wedges().nth(wedge) {
                advance(scratch, [(edge, -1), (edge, 1)]);
            }
        });
    }
}

/// The bands that a stage keeps away from the edge of a slab.
fn setback(stage: usize) -> usize {
    if stage == 0 { 0 } else { stage + 1 }
}

#[cfg(test)]
mod tests {
    use std::sync::Mutex;

    use super::*;
    use crate::executor::{Executor, Pinning};

    #[test]
    fn a_tile_takes_each_stage_once_in_order_and_away_from_other_stages() {
        for threads in [1, 3] {
            let mut executor = Executor::new(threads, &Pinning::None).unwrap();
            for (tiles, band, stages) in
                [(1000, 3, 6), (1997, 7, 4), (128, 1, 2), (50, 9, 5), (1, 2, 3)]
            {
                let state = Mutex::new((vec![0; tiles], vec![None; tiles]));
                let around = |own: &Range<usize>, reach: usize| {
                    own.start.saturating_sub(reach)..tiles.min(own.end + reach)
                };
                let run = |(): &mut (), stage: usize, (_, own): (Range<usize>, Range<usize>)| {
                    {
                        let (done, running) = &mut *state.lock().unwrap();
                        assert!(
                            done[around(&own, band)]
                                .iter()
                                .all(|it| (stage..=stage + 1).contains(it))
                        );
                        assert!(
                            running[around(&own, 2 * band)].iter().flatten().all(|&it| it == stage)
                        );
                        running[own.clone()].fill(Some(stage));
                    }
                    std::thread::yield_now();
                    let (done, running) = &mut *state.lock().unwrap();
                    running[own.clone()].fill(None);
                    done[own].iter_mut().for_each(|it| *it += 1);
                };
                let wavefront = Wavefront { tiles, band, unit: 1, grain: 4 };
                let pass = |team: &Team<'_>| {
                    wavefront.run(team, &mut team.per_worker(|| ()), stages, run);
                    Ok(())
                };
                executor.session(pass).unwrap();
                assert_eq!(state.into_inner().unwrap().0, vec![stages; tiles]);
            }
        }
    }
}
