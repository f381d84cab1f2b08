//! The Galerkin product RAP, without the rows and columns of A that are masked out.
//!
//! The build and the updates use one routine, so a row depends bitwise on the current masks alone.
//!
//! A fine node has `B` unknowns and a coarse one `K`, which are padded to `L` lanes while they are
//! added up. Blocks of A and of RAP are column-major. Those of R and of P both hold `K` weights for
//! each fine unknown.

use crate::executor::{Each, Team};
use crate::layout::Layout;
use crate::simd::{Isa, Simd, SimdLevel, vectorised};
use crate::sparse::{Accumulator, BlockCsr, Dimensions, Entry, RowSum, SparseRows};

/// The limit on the blocks of RAP over those of A. Beyond it, a coarser level would cost more than
/// it gains, as for a graph that is not a mesh.
const MOST_GROWTH: usize = 2;
/// The rows from which that is estimated.
const SAMPLES: usize = 64;
/// The blocks of R in one task. Each takes from 50 nanoseconds to a microsecond.
const BLOCKS_PER_TASK: usize = 1024;

pub(crate) struct Galerkin<'a, A, P, M> {
    pub restriction: &'a BlockCsr<f32>,
    pub matrix: &'a A,
    pub interpolation: &'a P,
    /// For a fine node, a bit for each unknown that takes part.
    pub mask: M,
}

/// One worker's accumulators for a row of RA and of RAP.
pub(crate) struct GalerkinWorkspace {
    fine: Accumulator,
    coarse: Accumulator,
}

impl<A: SparseRows, P: SparseRows<Entry = f32>, M: Fn(usize) -> u8 + Sync> Galerkin<'_, A, P, M> {
    /// One for each worker.
    pub fn workspaces<const B: usize, const K: usize, const L: usize>(
        &self,
        team: &Team<'_>,
    ) -> Vec<GalerkinWorkspace> {
        let fine = self.restriction.longest_row().saturating_mul(self.matrix.longest_row());
        let coarse = fine.saturating_mul(self.interpolation.longest_row()).saturating_add(1);
        team.per_worker(|| GalerkinWorkspace {
            fine: Accumulator::new(self.matrix.dimensions().columns, fine, B * L),
            coarse: Accumulator::new(self.restriction.rows(), coarse, K * L),
        })
    }

    /// Whether the product would have many more than the `blocks` of A.
    pub fn fills_in<const B: usize, const K: usize, const L: usize>(
        &self,
        team: &Team<'_>,
        workspaces: &mut [GalerkinWorkspace],
        blocks: usize,
    ) -> bool {
        let (rows, step) = (self.restriction.rows(), (self.restriction.rows() / SAMPLES) | 1);
        let mut lengths = vec![0; (step / 2..rows).step_by(step).len()];
        team.run_with(workspaces, lengths.len(), Each::of(&mut lengths), |workspace, k, length| {
            self.row::<B, K, L>(workspace, step / 2 + k * step).drain(|_, _| *length += 1);
        });
        // Without the longest row, which may be the only dense one.
        let sampled = lengths.iter().sum::<usize>() - lengths.iter().max().unwrap_or(&0);
        step * sampled > MOST_GROWTH * blocks
    }

    /// The whole product, with ascending columns. `amend(row, sum)` may change the values of a row.
    /// `None` if it has 2³² blocks or more, or if the team was halted.
    pub fn build<const B: usize, const K: usize, const L: usize>(
        &self,
        team: &Team<'_>,
        workspaces: &mut [GalerkinWorkspace],
        amend: impl Fn(usize, &mut RowSum<'_, K, L>) + Sync,
    ) -> Option<BlockCsr<f64>> {
        let rows = self.restriction.rows();
        let dimensions = Dimensions { rows, columns: rows, area: K * K };
        let len = (BLOCKS_PER_TASK * rows).div_ceil(self.restriction.blocks().max(1)).max(1);
        BlockCsr::from_rows(team, workspaces, (dimensions, len), |workspace, row, piece| {
            let mut sum = self.row::<B, K, L>(workspace, row);
            amend(row, &mut sum);
            sum.drain_sorted(|column, block| {
                piece.columns.push(column as u32);
                block.iter().for_each(|lanes| piece.values.extend_from_slice(&lanes[..K]));
            });
        })
    }

    /// One row, which has its diagonal block. Masking out more unknowns adds no column to it.
    pub fn row<'w, const B: usize, const K: usize, const L: usize>(
        &self,
        workspace: &'w mut GalerkinWorkspace,
        row: usize,
    ) -> RowSum<'w, K, L> {
        vectorised!(SimdLevel::best(), |isa| self.multiply::<B, K, L>(isa, workspace, row))
    }

    #[inline(always)]
    fn multiply<'w, const B: usize, const K: usize, const L: usize>(
        &self,
        isa: impl Isa,
        workspace: &'w mut GalerkinWorkspace,
        row: usize,
    ) -> RowSum<'w, K, L> {
        let (mut left, mut product) = (workspace.fine.row::<B, L>(), workspace.coarse.row());
        let members = self.restriction.row(row);
        for (k, &member) in members.columns.iter().enumerate() {
            let mut weights = [[0.0; L]; B];
            for (unknown, weights) in weights.iter_mut().enumerate() {
                let stored = &members.values[(k * B + unknown) * K..][..L];
                (0..L).for_each(|lane| weights[lane] = A::Entry::UNIT * stored[lane].raw());
            }
            let Some(weights) = masked(weights, (self.mask)(member as usize)) else { continue };
            self.matrix.for_each_block(
                member as usize,
                B * B,
                #[inline(always)]
                |other, block| {
                    for (column, sum) in left.block(other).iter_mut().enumerate() {
                        add_combination(isa, sum, |k| block[column * B + k].raw(), &weights);
                    }
                },
            );
        }
        product.block(row);
        left.drain(
            #[inline(always)]
            |other, sum| {
                let Some(partial) = masked(*sum, (self.mask)(other)) else { return };
                self.interpolation.for_each_block(
                    other,
                    B * K,
                    #[inline(always)]
                    |coarse, block| {
                        for (column, sum) in product.block(coarse).iter_mut().enumerate() {
                            add_combination(isa, sum, |k| block[k * K + column].raw(), &partial);
                        }
                    },
                );
            },
        );
        product
    }
}

/// With zeros for the unknowns that are masked out, or `None` if all are.
#[inline(always)]
fn masked<const B: usize, const L: usize>(
    mut terms: [[f64; L]; B],
    mask: u8,
) -> Option<[[f64; L]; B]> {
    for (unknown, term) in terms.iter_mut().enumerate() {
        if B > 1 && mask >> unknown & 1 == 0 {
            *term = [0.0; L];
        }
    }
    (mask != 0).then_some(terms)
}

/// Adds the `terms`, each times its `factor`.
#[inline(always)]
fn add_combination<const L: usize, const N: usize>(
    isa: impl Isa,
    sum: &mut [f64; L],
    factor: impl Fn(usize) -> f64,
    terms: &[[f64; L]; N],
) {
    // The compiler would not use one whole vector by itself.
    if let Some(lanes) = sum.first_chunk_mut() {
        let mut total = isa.load(lanes);
        for (k, term) in terms.as_flattened().as_chunks().0.iter().enumerate() {
            total = total + isa.splat(factor(k)) * isa.load(term);
        }
        *lanes = total.lanes();
    } else {
        let mut total = *sum;
        for (k, term) in terms.iter().enumerate() {
            (0..L).for_each(|lane| total[lane] += factor(k) * term[lane]);
        }
        *sum = total;
    }
}

/// A level may stay in the storage of its smoother.
impl SparseRows for Layout {
    type Entry = f64;

    fn dimensions(&self) -> Dimensions {
        Dimensions::scalar(self.size(), self.size())
    }

    fn longest_row(&self) -> usize {
        self.longest_row_of(&(0..self.slices()))
    }

    #[inline(always)]
    fn for_each_block(&self, row: usize, _: usize, mut visit: impl FnMut(usize, &[f64])) {
        self.for_each_in_row(
            row,
            #[inline(always)]
            |column, value| visit(column, &[value]),
        );
    }
}
