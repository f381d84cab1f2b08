//! Parallel loops that give the same result however they are run.

use std::cell::RefCell;
use std::sync::atomic::{AtomicBool, Ordering::Relaxed};

use rayon::prelude::*;

use super::crew::{Job, Leader};
use super::parts::{Each, Parts, Pieces};
use super::queue::Queue;
use super::timeline::Timeline;
use crate::float_mode::in_default_mode;
use crate::report::Phase;

/// The workers of one session, as the code that leads it sees them.
///
/// A task writes only its own part, and sums are added in task order, so nothing depends on which
/// worker ran what.
pub(crate) struct Team<'a>(Members<'a>);

enum Members<'a> {
    Alone,
    /// Alone, and with a stopwatch.
    Timed(RefCell<&'a mut Timeline>),
    Many(RefCell<Workers<'a>>),
}

struct Workers<'a> {
    queue: &'a mut Queue,
    /// Without a leader each loop forks and joins, since on a pool that others use too a barrier
    /// could wait for ever.
    leader: Option<Leader<'a>>,
}

impl<'a> Team<'a> {
    /// The calling thread by itself.
    pub fn alone() -> Self {
        Self(Members::Alone)
    }

    pub(super) fn new(queue: &'a mut Queue, leader: Option<Leader<'a>>) -> Self {
        Self(Members::Many(RefCell::new(Workers { queue, leader })))
    }

    pub(super) fn timed(timeline: &'a mut Timeline) -> Self {
        Self(Members::Timed(RefCell::new(timeline)))
    }

    /// Runs `work`, and counts its time to this phase.
    pub fn during<R>(&self, phase: Phase, work: impl FnOnce() -> R) -> R {
        let enter = |phase| match &self.0 {
            Members::Timed(timeline) => timeline.borrow_mut().enter(phase),
            _ => phase,
        };
        let earlier = enter(phase);
        let result = work();
        enter(earlier);
        result
    }

    /// Runs `task(number, part)` for each number below `tasks`.
    pub fn run<P: Parts>(&self, tasks: usize, parts: P, task: impl Fn(usize, P::Part) + Sync) {
        self.run_on((), tasks, parts, |(), number, part| task(number, part));
    }

    /// Like [`Self::run`], and lends each task the scratch space of its worker.
    pub fn run_with<S: Send, P: Parts>(
        &self,
        scratch: &mut [S],
        tasks: usize,
        parts: P,
        task: impl Fn(&mut S, usize, P::Part) + Sync,
    ) {
        self.run_on(Each::of(scratch), tasks, parts, task);
    }

    /// Like [`Self::run`], and lends each task the part of `scratch` with its worker's number.
    pub fn run_on<S: Parts, P: Parts>(
        &self,
        scratch: S,
        tasks: usize,
        parts: P,
        task: impl Fn(S::Part, usize, P::Part) + Sync,
    ) {
        self.distribute(tasks, &|worker, number| {
            // SAFETY: `distribute` gives out each number once, and a worker runs one at a time.
            let (scratch, part) = unsafe { (scratch.part(worker), parts.part(number)) };
            task(scratch, number, part);
        });
    }

    /// Runs `task(start, piece)` on consecutive pieces of `data`, each `len` long.
    pub fn chunks<T: Send>(
        &self,
        data: &mut [T],
        len: usize,
        task: impl Fn(usize, &mut [T]) + Sync,
    ) {
        let tasks = data.len().div_ceil(len);
        self.run(tasks, Pieces::every(data, len), |number, piece| task(number * len, piece));
    }

    /// Like [`Self::run`], and tells whether any task returned true. All of them run.
    pub fn any<P: Parts>(
        &self,
        tasks: usize,
        parts: P,
        task: impl Fn(usize, P::Part) -> bool + Sync,
    ) -> bool {
        let found = AtomicBool::new(false);
        self.run(tasks, parts, |number, part| {
            if task(number, part) {
                found.store(true, Relaxed);
            }
        });
        found.into_inner()
    }

    /// The results of all tasks, in order.
    pub fn map<R: Send>(&self, tasks: usize, task: impl Fn(usize) -> R + Sync) -> Vec<R> {
        let mut results: Vec<Option<R>> = (0..tasks).map(|_| None).collect();
        self.run(tasks, Each::of(&mut results), |number, result| *result = Some(task(number)));
        results.into_iter().flatten().collect()
    }

    /// One value for each worker.
    pub fn per_worker<S>(&self, make: impl FnMut() -> S) -> Vec<S> {
        let workers = match &self.0 {
            Members::Many(workers) => workers.borrow().queue.workers(),
            _ => 1,
        };
        std::iter::repeat_with(make).take(workers).collect()
    }

    fn distribute(&self, tasks: usize, task: &(dyn Fn(usize, usize) + Sync)) {
        let workers = match &self.0 {
            Members::Many(workers) if tasks > 1 => workers,
            Members::Timed(timeline) => return timeline.borrow_mut().run(tasks, &|it| task(0, it)),
            _ => return (0..tasks).for_each(|number| task(0, number)),
        };
        let Workers { queue, leader } = &mut *workers.borrow_mut();
        queue.reset();
        let job: Job<'_> = &|worker| queue.drain(worker, tasks, |number| task(worker, number));
        match leader {
            Some(leader) => leader.run(job),
            None => (0..queue.workers())
                .into_par_iter()
                .with_max_len(1)
                .for_each(|worker| in_default_mode(|| job(worker))),
        }
    }
}
