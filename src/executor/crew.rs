//! Lets a leader hand jobs to followers that stay awake between them.
//!
//! A job is two passes through the barrier. Before the first the leader posts it, between the two
//! everyone runs it, and after the second it is over. So only the leader decides what happens next,
//! and a job that panics cannot leave anyone waiting.

use std::any::Any;
use std::panic::{AssertUnwindSafe, catch_unwind, resume_unwind};
use std::ptr;
#[cfg(not(all(test, multisplit_loom)))]
use std::sync::atomic::AtomicPtr;
use std::sync::atomic::Ordering::Relaxed;
use std::sync::{Mutex, PoisonError};

#[cfg(all(test, multisplit_loom))]
use loom::sync::atomic::AtomicPtr;

use super::barrier::Barrier;

/// Called once by each worker, with its number.
pub(super) type Job<'a> = &'a (dyn Fn(usize) + Sync + 'a);

pub(super) struct Crew {
    barrier: Barrier,
    /// Points at a [`Job`] on the leader's stack. Null dismisses the followers.
    posted: AtomicPtr<()>,
    panic: Mutex<Option<Box<dyn Any + Send>>>,
}

/// The right to post jobs. There is one for a crew, and dropping it dismisses the followers.
pub(super) struct Leader<'a>(&'a Crew);

impl Crew {
    pub fn new(workers: usize, spins: u32) -> Self {
        let barrier = Barrier::new(workers, spins);
        Self { barrier, posted: AtomicPtr::new(ptr::null_mut()), panic: Mutex::new(None) }
    }

    /// Worker 0 leads, and the others return `None` once it has finished.
    ///
    /// # Safety
    /// Each worker number must join exactly once.
    pub unsafe fn join(&self, worker: usize) -> Option<Leader<'_>> {
        // Until all have joined, one could steal work from a φ and start following inside it.
        self.barrier.wait();
        if worker == 0 {
            return Some(Leader(self));
        }
        loop {
            self.barrier.wait();
            // SAFETY: the leader posted this before the barrier above, and stays inside `run`,
            // which borrows the job, until this thread has reached the barrier in `work`.
            let job = unsafe { self.posted.load(Relaxed).cast::<Job<'_>>().as_ref() }?;
            self.work(*job, worker);
        }
    }

    fn work(&self, job: Job<'_>, worker: usize) {
        if let Err(panic) = catch_unwind(AssertUnwindSafe(|| job(worker))) {
            *self.panic.lock().unwrap_or_else(PoisonError::into_inner) = Some(panic);
        }
        self.barrier.wait();
    }
}

impl Leader<'_> {
    /// Runs the job on every worker, and passes on a panic once all have finished.
    pub fn run(&mut self, job: Job<'_>) {
        self.0.posted.store((&raw const job).cast_mut().cast(), Relaxed);
        self.0.barrier.wait();
        self.0.work(job, 0);
        let panic = self.0.panic.lock().unwrap_or_else(PoisonError::into_inner).take();
        if let Some(panic) = panic {
            resume_unwind(panic);
        }
    }
}

impl Drop for Leader<'_> {
    fn drop(&mut self) {
        self.0.posted.store(ptr::null_mut(), Relaxed);
        self.0.barrier.wait();
    }
}
