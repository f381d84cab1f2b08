//! Ω + M factorised block by block, for a splitting that is not triangular.

use super::branch::Iteration;
use crate::direct::Factorisation;
use crate::error::{Error, Result};
use crate::layout::ViewMut;
use crate::method::Scheme;
use crate::partition::Block;
use crate::problem::Csr;
use crate::simd::LANES;

pub(super) struct BlockFactor {
    factorisation: Factorisation,
    right_side: Vec<f64>,
}

impl BlockFactor {
    /// Factorises the rows and columns of `matrix` that belong to the block.
    pub fn new(matrix: &Csr, block: &Block, method: Scheme, memory_limit: u64) -> Result<Self> {
        let members: Vec<usize> = block.members().collect();
        let mut part = Csr::with_capacity(members.len(), 0);
        for &row in &members {
            let local = |(column, value)| Some((members.binary_search(&column).ok()?, value));
            part.push_row(matrix.row(row).filter_map(local));
        }
        let mut factorisation = Factorisation::analyse(&part, memory_limit)?;
        if !factorisation.factorise(&part) {
            let reason = "the shift plus the splitting is singular".into();
            return Err(Error::Unsupported { method, reason });
        }
        Ok(Self { factorisation, right_side: vec![0.0; members.len()] })
    }

    /// Turns the block's Jacobi step from `iteration.x` to `x` into the step with Ω + M.
    pub fn finish(&mut self, block: &Block, iteration: &Iteration<'_>, x: &mut ViewMut<'_>) {
        let old = iteration.x.as_flattened();
        for (row, value) in block.members().zip(&mut self.right_side) {
            *value = (x.row(row) - old[row]) * iteration.operator.pivot.at(iteration.system, row);
        }
        self.factorisation.solve_in_place(&mut self.right_side);
        for (row, change) in block.members().zip(&self.right_side) {
            x[row / LANES][row % LANES] = old[row] + change;
        }
    }
}
