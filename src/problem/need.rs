//! Upper bounds on the memory that a stage of the work takes.

use crate::error::Result;
use crate::memory::ensure;

/// Bytes for each entry of a matrix, for each row, and for each row on each worker.
#[derive(Clone, Copy)]
pub(crate) struct Need {
    pub entry: usize,
    pub row: usize,
    pub row_of_worker: usize,
}

impl Need {
    pub const fn new(entry: usize, row: usize) -> Self {
        Self { entry, row, row_of_worker: 0 }
    }

    /// Fails unless the system has that much for these entries and rows.
    pub fn ensure(self, (entries, rows): (usize, usize), workers: usize) -> Result<()> {
        let of_rows = rows.saturating_mul(self.row + self.row_of_worker * workers);
        ensure(entries.saturating_mul(self.entry).saturating_add(of_rows))
    }
}
