//! The barrier at which workers meet: it spins briefly, and then sleeps.
//!
//! One word holds the generation and a flag that says somebody sleeps. A sleeper raises the flag
//! with the lock held, and the last to arrive swaps the word. Either the swap comes first and the
//! sleeper sees the new generation, or the flag comes first and the last arrival takes the lock,
//! which it gets only once the sleeper waits. While nobody sleeps, no lock is taken.

use std::sync::PoisonError;
use std::sync::atomic::Ordering::{AcqRel, Acquire, Relaxed};
#[cfg(not(all(test, multisplit_loom)))]
use std::sync::{Condvar, Mutex, atomic::AtomicUsize};
use std::time::Duration;

use crossbeam::utils::CachePadded;
#[cfg(all(test, multisplit_loom))]
use loom::sync::{Condvar, Mutex, atomic::AtomicUsize};

const SLEEPING: usize = 1;
const GENERATION: usize = 2;
const NAP: Duration = Duration::from_millis(20);

pub(super) struct Barrier {
    parties: usize,
    spins: u32,
    arrived: CachePadded<AtomicUsize>,
    state: CachePadded<AtomicUsize>,
    lock: Mutex<()>,
    wake: Condvar,
}

impl Barrier {
    pub fn new(parties: usize, spins: u32) -> Self {
        Self {
            parties,
            spins,
            arrived: AtomicUsize::new(0).into(),
            state: AtomicUsize::new(0).into(),
            lock: Mutex::new(()),
            wake: Condvar::new(),
        }
    }

    /// Returns once all parties have called it. All that they did before is then visible.
    pub fn wait(&self) {
        let generation = self.state.load(Relaxed) & !SLEEPING;
        let passed = |state: usize| state & !SLEEPING != generation;

        if self.arrived.fetch_add(1, AcqRel) + 1 == self.parties {
            self.arrived.store(0, Relaxed);
            if self.state.swap(generation.wrapping_add(GENERATION), AcqRel) & SLEEPING != 0 {
                drop(self.lock.lock());
                self.wake.notify_all();
            }
            return;
        }
        for _ in 0..self.spins {
            if passed(self.state.load(Acquire)) {
                return;
            }
            std::hint::spin_loop();
        }
        loop {
            let guard = self.lock.lock().unwrap_or_else(PoisonError::into_inner);
            if passed(self.state.fetch_or(SLEEPING, AcqRel)) {
                return;
            }
            drop(self.wake.wait_timeout(guard, NAP));
            if passed(self.state.load(Acquire)) {
                return;
            }
            // A φ that uses rayon may be waiting for a job that only this thread can run.
            while rayon::yield_now() == Some(rayon::Yield::Executed) {}
        }
    }
}
