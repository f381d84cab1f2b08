//! Cholesky factors, in an approximate minimum degree order.

use faer::dyn_stack::{MemBuffer, MemStack};
use faer::perm::PermRef;
use faer::sparse::SparseColMatRef;
use faer::sparse::linalg::amd;
use faer::sparse::linalg::cholesky::{
    LltRef, SymbolicCholesky, SymmetricOrdering, factorize_symbolic_cholesky,
};
use faer::{Conj, MatMut, Par, Side};

use super::pattern::Pattern;
use crate::error::Result;
use crate::memory::Buffer;

pub(super) struct Cholesky {
    pub flops: f64,
    pub bytes: u64,
    symbolic: SymbolicCholesky<usize>,
    values: Buffer,
    workspace: MemBuffer,
}

impl Cholesky {
    pub fn analyse(pattern: &Pattern, memory_limit: u64) -> Result<Self> {
        let matrix = pattern.transposed();
        let (n, nnz) = (matrix.nrows(), pattern.columns.len());
        let budget = pattern.budget(0.0, u64::MAX)?;
        let mut workspace = budget.workspace(&[amd::order_scratch::<usize>(n, nnz)])?;
        let (mut order, mut inverse) = (vec![0; n], vec![0; n]);
        let stack = MemStack::new(&mut workspace);
        let counts = amd::order(&mut order, &mut inverse, matrix, Default::default(), stack)
            .map_err(|_| budget.exceeded())?;

        // There is one division for each entry below the diagonal.
        let budget = pattern.budget(counts.n_div + n as f64, memory_limit)?;
        let order = SymmetricOrdering::Custom(PermRef::new_checked(&order, &inverse, n));
        let symbolic = factorize_symbolic_cholesky(matrix, Side::Upper, order, Default::default())
            .map_err(|_| budget.exceeded())?;
        Ok(Self {
            flops: counts.n_div + 2.0 * counts.n_mult_subs_ldl + nnz as f64,
            bytes: budget.needed,
            values: Buffer::zeros(symbolic.len_val()),
            workspace: budget.workspace(&[
                symbolic.factorize_numeric_llt_scratch::<f64>(Par::Seq, Default::default()),
                symbolic.solve_in_place_scratch::<f64>(1, Par::Seq),
            ])?,
            symbolic,
        })
    }

    /// False unless the matrix is positive definite.
    pub fn factorise(&mut self, matrix: SparseColMatRef<'_, usize, f64>) -> bool {
        let factors = self.symbolic.factorize_numeric_llt(
            &mut self.values,
            matrix,
            Side::Upper,
            Default::default(),
            Par::Seq,
            MemStack::new(&mut self.workspace),
            Default::default(),
        );
        factors.is_ok()
    }

    pub fn solve_in_place(&mut self, rhs: &mut [f64]) {
        let rhs = MatMut::from_column_major_slice_mut(rhs, self.symbolic.nrows(), 1);
        let stack = MemStack::new(&mut self.workspace);
        LltRef::new(&self.symbolic, &self.values).solve_in_place_with_conj(
            Conj::No,
            rhs,
            Par::Seq,
            stack,
        );
    }
}
