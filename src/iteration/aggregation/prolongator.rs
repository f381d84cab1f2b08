//! The smoothed prolongator P = (I − ωD⁻¹A)Q, where Q is the tentative one.
//!
//! A dense row keeps that of Q. Smoothed, it would couple all aggregates to each other.

use super::aggregates::Aggregates;
use super::dense::add_multiple;
use super::level::BlockLevel;
use super::modes::Modes;
use super::widths::{with_width, with_widths};
use crate::executor::Team;
use crate::operator::ABSENT;
use crate::simd::widen;
use crate::sparse::{Accumulator, BlockCsr, Dimensions, Entry, Piece, SparseRows};

/// ω ρ(D⁻¹A).
const DAMPING: f64 = 4.0 / 3.0;

/// Its blocks are row-major: one row for each fine unknown. `None` if the team was halted.
pub(super) fn smoothed<T: Entry>(
    team: &Team<'_>,
    level: &mut BlockLevel<T>,
    aggregates: &Aggregates,
    tentative: &Modes,
) -> Option<BlockCsr<f32>> {
    let omega = DAMPING / level.jacobi_radius(team);
    let rows = Rows { level, aggregates, tentative, omega };
    let (widths, longest) = ((level.width, tentative.count), level.matrix.longest_row());
    let dimensions =
        Dimensions { rows: level.nodes(), columns: aggregates.count, area: widths.0 * widths.1 };
    let mut sums =
        team.per_worker(|| Accumulator::new(dimensions.columns, longest, dimensions.area));
    BlockCsr::from_rows(
        team,
        &mut sums,
        (dimensions, level.nodes_per_task()),
        |sums, node, piece| {
            with_widths!(widths, |B, K, L| widen(
                #[inline(always)]
                || rows.append::<B, K>(sums, node, piece)
            ));
        },
    )
}

struct Rows<'a, T> {
    level: &'a BlockLevel<T>,
    aggregates: &'a Aggregates,
    tentative: &'a Modes,
    omega: f64,
}

impl<T: Entry> Rows<'_, T> {
    #[inline(always)]
    fn append<const B: usize, const K: usize>(
        &self,
        sums: &mut Accumulator,
        node: usize,
        piece: &mut Piece<f32>,
    ) {
        let Self { level, aggregates, tentative, omega } = *self;
        let of_node = |node: usize| &tentative.values.as_chunks::<K>().0[node * B..][..B];
        if level.is_dense(node) {
            piece.columns.push(aggregates.of_node[node]);
            piece.values.extend(of_node(node).as_flattened().iter().map(|&it| f32::stored(it)));
            return;
        }
        let mut product = sums.row::<B, K>();
        level.matrix.for_each_block(
            node,
            B * B,
            #[inline(always)]
            |other, block| {
                if aggregates.of_node[other] != ABSENT {
                    let sum = product.block(aggregates.of_node[other] as usize);
                    for (column, modes) in of_node(other).iter().enumerate() {
                        (0..B).for_each(|k| {
                            add_multiple(&mut sum[k], block[column * B + k].raw(), modes)
                        });
                    }
                }
            },
        );
        let inverse = &level.inverses[node * B * B..][..B * B];
        product.drain(
            #[inline(always)]
            |aggregate, sum| {
                piece.columns.push(aggregate as u32);
                let is_own = aggregate as u32 == aggregates.of_node[node];
                for k in 0..B {
                    let mut weights = if is_own { of_node(node)[k] } else { [0.0; K] };
                    for (column, sum) in sum.iter().enumerate() {
                        add_multiple(&mut weights, -omega * T::UNIT * inverse[column * B + k], sum);
                    }
                    piece.values.extend(weights.map(f32::stored));
                }
            },
        );
    }
}
