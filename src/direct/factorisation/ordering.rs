//! The order of elimination, and the supernodes that it leads to.
//!
//! Approximate minimum degree sets dense rows aside, so they cost what their entries cost. Nested
//! dissection takes much longer to find, and is tried only where the factorisation would repay that.

use faer::Side;
use faer::dyn_stack::MemStack;
use faer::perm::PermRef;
use faer::sparse::linalg::cholesky::{
    CholeskySymbolicParams, SymbolicCholesky, SymmetricOrdering, factorize_symbolic_cholesky,
};
use faer::sparse::linalg::{SupernodalThreshold, SymbolicSupernodalParams, amd};

use super::dissection::dissect;
use super::pattern::{Pattern, afford};
use crate::error::Result;
use crate::executor::Team;
use crate::problem::Csr;

/// Nested dissection is tried from this many operations for each entry of the matrix.
const WORTH_DISSECTING: f64 = 8000.0;
/// It seldom saves more than this factor of the entries, so beyond that the memory limit stands.
const MOST_SAVING: f64 = 3.0;
/// Supernodes of up to so many columns are merged if no more than this share of them are zeros.
const MERGING: [(usize, f64); 5] = [(2, 1.0), (8, 0.5), (16, 0.25), (48, 0.1), (usize::MAX, 0.05)];

/// The size of one triangular factor, from the symbolic factorisation.
#[derive(Clone, Copy)]
pub(crate) struct Fill {
    /// Those below the diagonal.
    pub entries: f64,
    /// The operations that compute them.
    pub flops: f64,
}

impl Fill {
    /// That of a matrix without zeros.
    pub fn of_dense(n: usize) -> Self {
        Self { entries: (n as f64).powi(2) / 2.0, flops: (n as f64).powi(3) / 3.0 }
    }

    /// That of A + Aᵀ in the order of minimum degree. `None` if the team was halted.
    pub fn of(team: &Team<'_>, matrix: &Csr) -> Result<Option<Self>> {
        let pattern = Pattern::of(matrix)?;
        team.aside(pattern.is_large(), move || Ok(minimum_degree(&pattern)?.1)).transpose()
    }
}

fn minimum_degree(pattern: &Pattern) -> Result<(Vec<usize>, Fill)> {
    let (n, nnz) = (pattern.size(), pattern.columns.len());
    let mut workspace = pattern.workspace(&[amd::order_scratch::<usize>(n, nnz)])?;
    let (mut order, mut inverse) = (vec![0; n], vec![0; n]);
    let counts = amd::order(
        &mut order,
        &mut inverse,
        pattern.transposed(),
        Default::default(),
        MemStack::new(&mut workspace),
    )
    .map_err(|_| pattern.refusal())?;
    // There is one division for each entry below the diagonal.
    Ok((order, Fill { entries: counts.n_div, flops: 2.0 * counts.n_mult_subs_ldl }))
}

/// The pattern is symmetric. It fails if factors on so many `sides` cannot fit the limit.
pub(super) fn supernodes(
    pattern: &Pattern,
    sides: usize,
    memory_limit: u64,
) -> Result<SymbolicCholesky<usize>> {
    let (order, Fill { entries, flops }) = minimum_degree(pattern)?;
    let bytes = entries * (sides * size_of::<f64>()) as f64;
    if bytes / MOST_SAVING > memory_limit as f64 {
        afford(bytes, memory_limit)?;
    }
    if flops > WORTH_DISSECTING * pattern.columns.len() as f64
        && let Some(dissection) = dissect(pattern)
        && let dissected = in_order(pattern, &dissection)?
        && (dissected.len_val() as f64) < entries
    {
        return Ok(dissected);
    }
    in_order(pattern, &order)
}

fn in_order(pattern: &Pattern, order: &[usize]) -> Result<SymbolicCholesky<usize>> {
    let mut inverse = vec![0; order.len()];
    order.iter().enumerate().for_each(|(place, &row)| inverse[row] = place);
    let order = SymmetricOrdering::Custom(PermRef::new_checked(order, &inverse, order.len()));
    let parameters = CholeskySymbolicParams {
        supernodal_flop_ratio_threshold: SupernodalThreshold::FORCE_SUPERNODAL,
        supernodal_params: SymbolicSupernodalParams { relax: Some(&MERGING) },
        ..Default::default()
    };
    factorize_symbolic_cholesky(pattern.transposed(), Side::Upper, order, parameters)
        .map_err(|_| pattern.refusal())
}
