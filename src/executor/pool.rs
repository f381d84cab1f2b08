//! The solver's own rayon pool.

use std::sync::Mutex;
use std::thread::JoinHandle;

use core_affinity::CoreId;
use rayon::{ThreadPool, ThreadPoolBuilder};

use super::crew::Crew;
use super::queue::Queue;
use super::team::Team;
use crate::error::{Error, Result};

/// About a tenth of a millisecond, which is what sleeping and waking would cost.
const SPINS: u32 = 1 << 13;

pub(super) struct Pool {
    /// `None` only while it is being dropped.
    threads: Option<ThreadPool>,
    handles: Vec<JoinHandle<()>>,
    spins: u32,
    process: u32,
    /// The CPU of each worker, or nothing unless all were pinned.
    pub pinned: Vec<usize>,
}

impl Pool {
    /// Starts the workers, and pins worker k to `cpus[k]` unless that list is empty.
    pub fn new(workers: usize, cpus: Vec<usize>, oversubscribed: bool) -> Result<Self> {
        let mut handles = Vec::new();
        let built = ThreadPoolBuilder::new()
            .num_threads(workers)
            .spawn_handler(|worker| {
                let thread =
                    std::thread::Builder::new().name(format!("multisplit-{}", worker.index()));
                handles.push(thread.spawn(|| worker.run())?);
                Ok(())
            })
            .build();
        let threads = built.map_err(|error| Error::Threads { reason: error.to_string() })?;
        let pin = |worker: usize| core_affinity::set_for_current(CoreId { id: cpus[worker] });
        let all_pinned =
            !cpus.is_empty() && !threads.broadcast(|worker| pin(worker.index())).contains(&false);
        Ok(Self {
            threads: Some(threads),
            handles,
            // A spinning thread would hold the core that the one it waits for needs.
            spins: if oversubscribed { 0 } else { SPINS },
            process: std::process::id(),
            pinned: if all_pinned { cpus } else { Vec::new() },
        })
    }

    /// Runs `lead` on worker 0, with the others at its disposal.
    pub fn session(&self, queue: &mut Queue, lead: &mut (dyn FnMut(&Team<'_>) + Send)) {
        // A forked child has none of the threads, and gets the same result without them.
        let Some(threads) = self.threads.as_ref().filter(|_| !self.is_forked()) else {
            return lead(&Team::alone());
        };
        let crew = Crew::new(threads.current_num_threads(), self.spins);
        let for_leader = Mutex::new((queue, lead));
        threads.broadcast(|worker| {
            // SAFETY: a broadcast runs once on each worker, with its own index.
            let Some(leader) = (unsafe { crew.join(worker.index()) }) else { return };
            if let Ok(mut guard) = for_leader.lock() {
                let (queue, lead) = &mut *guard;
                lead(&Team::new(queue, Some(leader)));
            }
        });
    }

    fn is_forked(&self) -> bool {
        self.process != std::process::id()
    }
}

impl Drop for Pool {
    fn drop(&mut self) {
        let (threads, handles) = (self.threads.take(), std::mem::take(&mut self.handles));
        if self.is_forked() {
            return std::mem::forget((threads, handles));
        }
        drop(threads);
        for handle in handles {
            // A worker's panic has already been reported by the solve that caused it.
            let _ = handle.join();
        }
    }
}
