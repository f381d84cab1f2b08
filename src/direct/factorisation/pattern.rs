//! A pattern as faer takes it, and the memory that its factors may have.

use faer::dyn_stack::{MemBuffer, StackReq};
use faer::sparse::{SparseColMatRef, SymbolicSparseColMatRef};

use crate::error::{Error, Result};
use crate::problem::Csr;

/// The rows of a matrix in faer's index type. Read as columns, they are its transpose.
pub(super) struct Pattern {
    pub offsets: Vec<usize>,
    pub columns: Vec<usize>,
}

impl Pattern {
    pub fn of(matrix: &Csr) -> Self {
        let columns = matrix.columns.iter().map(|&column| column as usize).collect();
        Self { offsets: matrix.offsets.clone(), columns }
    }

    pub fn transposed(&self) -> SymbolicSparseColMatRef<'_, usize> {
        let n = self.offsets.len() - 1;
        SymbolicSparseColMatRef::new_checked(n, n, &self.offsets, None, &self.columns)
    }

    pub fn with_values<'a>(&'a self, matrix: &'a Csr) -> SparseColMatRef<'a, usize, f64> {
        SparseColMatRef::new(self.transposed(), &matrix.values)
    }

    /// The memory for factors with this many entries, if it is within the limit.
    pub fn budget(&self, factor_entries: f64, limit: u64) -> Result<Budget> {
        // Each entry has a value and at most one index; faer also permutes a copy of the matrix.
        let entries = factor_entries + 2.0 * self.columns.len() as f64;
        let needed = (entries * size_of::<(usize, f64)>() as f64) as u64;
        let budget = Budget { needed, limit };
        if needed > limit { Err(budget.exceeded()) } else { Ok(budget) }
    }
}

/// What to report if the system refuses memory that the limit allows.
#[derive(Clone, Copy)]
pub(super) struct Budget {
    pub needed: u64,
    limit: u64,
}

impl Budget {
    pub fn exceeded(self) -> Error {
        Error::MemoryLimit { needed: self.needed, limit: self.limit }
    }

    pub fn workspace(self, uses: &[StackReq]) -> Result<MemBuffer> {
        MemBuffer::try_new(StackReq::any_of(uses)).map_err(|_| self.exceeded())
    }
}
