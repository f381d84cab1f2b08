//! The matrix-vector product of a dense slice.

use super::Side;
use super::precision::{Precision, Slot};
use crate::simd::{Isa, LANES, Lanes, Simd, SimdLevel, vectorised};

/// The product of the columns left and right of the diagonal block with their entries of x. It fuses
/// no operations, so its bits are the same on any instruction set.
#[inline(never)]
pub(super) fn product<P: Precision>(
    columns: &[Slot<P>],
    [lower, upper]: [&[Lanes]; 2],
    side: Side,
) -> Lanes {
    let (left, right) = columns.as_chunks::<LANES>().0.split_at(lower.len());
    vectorised!(SimdLevel::best(), |isa| {
        let mut sum = isa.splat(0.0);
        if side != Side::Upper {
            sum = add_blocks::<_, P>(isa, left, lower, sum);
        }
        if side != Side::Lower {
            sum = add_blocks::<_, P>(isa, right, upper, sum);
        }
        sum.lanes()
    })
}

#[inline(always)]
fn add_blocks<I: Isa, P: Precision>(
    isa: I,
    blocks: &[[Slot<P>; LANES]],
    x: &[Lanes],
    mut sum: I::Vector,
) -> I::Vector {
    for (block, x) in blocks.iter().zip(x) {
        // A block is added up by itself, which keeps its terms off the critical path.
        let mut own = isa.splat(0.0);
        for column in 0..LANES {
            own = own + P::load(isa, &block[column]) * P::operands(isa, &[x[column]; LANES]);
        }
        sum = sum + own;
    }
    sum
}
