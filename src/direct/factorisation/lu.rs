//! LU factors with partial pivoting. They are those of the transpose, which needs no copy.

use faer::dyn_stack::{MemBuffer, MemStack};
use faer::perm::PermRef;
use faer::sparse::SparseColMatRef;
use faer::sparse::linalg::lu::{LuRef, NumericLu, SymbolicLu, factorize_symbolic_lu};
use faer::sparse::linalg::{colamd, qr};
use faer::{Conj, MatMut, Par};

use super::pattern::Pattern;
use crate::error::Result;

pub(super) struct Lu {
    pub flops: f64,
    symbolic: SymbolicLu<usize>,
    numeric: NumericLu<usize, f64>,
    workspace: MemBuffer,
}

impl Lu {
    pub fn analyse(pattern: &Pattern, memory_limit: u64) -> Result<Self> {
        let counts = column_counts(pattern)?.into_iter().map(|count| count as f64);
        let budget = pattern.budget(2.0 * counts.clone().sum::<f64>(), memory_limit)?;
        let symbolic = factorize_symbolic_lu(pattern.transposed(), Default::default())
            .map_err(|_| budget.exceeded())?;
        Ok(Self {
            flops: counts.map(|count| 2.0 * count * count).sum(),
            numeric: NumericLu::new(),
            workspace: budget.workspace(&[
                symbolic.factorize_numeric_lu_scratch::<f64>(Par::Seq, Default::default()),
                symbolic.solve_transpose_in_place_scratch::<f64>(1, Par::Seq),
            ])?,
            symbolic,
        })
    }

    /// False if the matrix is singular.
    pub fn factorise(&mut self, transposed: SparseColMatRef<'_, usize, f64>) -> bool {
        let stack = MemStack::new(&mut self.workspace);
        let factors = self.symbolic.factorize_numeric_lu(
            &mut self.numeric,
            transposed,
            Par::Seq,
            stack,
            Default::default(),
        );
        if factors.is_err() {
            return false;
        }
        // faer accepts a zero pivot, which then shows in any solution.
        let mut probe = vec![1.0; self.symbolic.nrows()];
        self.solve_in_place(&mut probe);
        probe.iter().all(|value| value.is_finite())
    }

    pub fn solve_in_place(&mut self, rhs: &mut [f64]) {
        let rhs = MatMut::from_column_major_slice_mut(rhs, self.symbolic.nrows(), 1);
        let stack = MemStack::new(&mut self.workspace);
        LuRef::new_unchecked(&self.symbolic, &self.numeric).solve_transpose_in_place_with_conj(
            Conj::No,
            rhs,
            Par::Seq,
            stack,
        );
    }
}

/// The column counts of the Cholesky factor of AAᵀ in faer's order. Its pattern holds each of the
/// two factors whatever the pivots (George and Ng, "Symbolic factorization for sparse Gaussian
/// elimination with partial pivoting").
fn column_counts(pattern: &Pattern) -> Result<Vec<usize>> {
    let transposed = pattern.transposed();
    let n = transposed.nrows();
    let budget = pattern.budget(0.0, u64::MAX)?;
    let mut workspace = budget.workspace(&[
        colamd::order_scratch::<usize>(n, n, pattern.columns.len()),
        qr::col_etree_scratch::<usize>(n, n),
        qr::postorder_scratch::<usize>(n),
        qr::column_counts_aat_scratch::<usize>(n, n),
    ])?;
    let stack = MemStack::new(&mut workspace);
    let [mut order, mut inverse, mut parents, mut postorder, mut counts, mut first_columns] =
        std::array::from_fn(|_| vec![0; n]);

    colamd::order(&mut order, &mut inverse, transposed, Default::default(), stack)
        .map_err(|_| budget.exceeded())?;
    let order = Some(PermRef::new_checked(&order, &inverse, n));
    let tree = qr::col_etree(transposed, order, &mut parents, stack);
    qr::postorder(&mut postorder, tree, stack);
    let matrix = transposed.transpose().to_col_major().map_err(|_| budget.exceeded())?;
    let matrix = matrix.as_ref();
    qr::column_counts_ata(&mut counts, &mut first_columns, matrix, order, tree, &postorder, stack);
    Ok(counts)
}
