//! The threads that read one file.

use rayon::prelude::*;
use rayon::{ThreadPool, ThreadPoolBuilder};

/// Beyond this, the one thread that reads the file cannot feed the others.
const MAX_THREADS: usize = 16;
/// A smaller file is read before threads would have started.
const MIN_FILE_SIZE: u64 = 1 << 20;

/// A pool of the reader's own, or the calling thread alone.
pub(super) struct Workers(Option<ThreadPool>);

impl Workers {
    pub fn new(threads: Option<usize>, file_size: u64) -> Self {
        if file_size < MIN_FILE_SIZE {
            return Self(None);
        }
        let available = || std::thread::available_parallelism().map_or(1, usize::from);
        let threads = threads.unwrap_or_else(available).min(MAX_THREADS);
        let pool = (threads > 1).then(|| ThreadPoolBuilder::new().num_threads(threads).build());
        Self(pool.and_then(Result::ok))
    }

    pub fn count(&self) -> usize {
        self.0.as_ref().map_or(1, ThreadPool::current_num_threads)
    }

    pub fn join<R: Send>(&self, main: impl FnOnce() -> R + Send, side: impl FnOnce() + Send) -> R {
        match &self.0 {
            Some(pool) => pool.join(main, side).0,
            None => (main(), side()).0,
        }
    }

    pub fn map<T: Send, R: Send>(
        &self,
        items: &mut [T],
        work: impl Fn(&mut T) -> R + Send + Sync,
    ) -> Vec<R> {
        match &self.0 {
            Some(pool) => pool.install(|| items.par_iter_mut().with_max_len(1).map(work).collect()),
            None => items.iter_mut().map(work).collect(),
        }
    }
}
