//! Dense kernels on the blocks of one row or node. Blocks are column-major.

use crate::layout::View;
use crate::simd::prefetch;
use crate::sparse::{Entry, Row};

/// Three translations and three rotations.
pub(super) const MAX_BLOCK_SIZE: usize = 6;
/// A pivot or a norm that elimination reduces below this fraction indicates linear dependence.
pub(super) const RANK_TOLERANCE: f64 = 1e-9;

/// The prefetch distance in rows is this over the bytes of a block.
const AHEAD: usize = 200;
const CACHE_LINE: usize = 64;

/// `L` stored numbers as a vector.
#[inline(always)]
fn load<T: Entry, const L: usize>(values: &[T]) -> [f64; L] {
    let (values, mut lanes) = (&values[..L], [0.0; L]);
    for lane in 0..L {
        lanes[lane] = values[lane].raw();
    }
    lanes
}

#[inline(always)]
pub(super) fn add_multiple<const L: usize>(sum: &mut [f64; L], factor: f64, lanes: &[f64; L]) {
    for lane in 0..L {
        sum[lane] += factor * lanes[lane];
    }
}

/// The product with `x` of some blocks of a row, which have `H` rows and `W` columns. Lanes
/// beyond `H` are unspecified.
#[inline(always)]
pub(super) fn product<T: Entry, const H: usize, const L: usize, const W: usize>(
    row: Row<'_, T>,
    blocks: std::ops::Range<usize>,
    x: View<'_, [f64; W]>,
    forward: bool,
) -> [f64; L] {
    // The hardware prefetcher misses half rows, and rows taken backwards.
    let size = H * W * size_of::<T>();
    let ahead = ((AHEAD / size).max(1) * row.columns.len()) as isize * if forward { 1 } else { -1 };
    prefetch(row.columns.as_ptr().wrapping_offset(ahead + blocks.start as isize));
    let mut sums = [[0.0; L]; W];
    for (k, &column) in blocks.clone().zip(&row.columns[blocks]) {
        let later = row.values.as_ptr().wrapping_offset((ahead + k as isize) * (H * W) as isize);
        (0..size).step_by(CACHE_LINE).for_each(|byte| prefetch(later.wrapping_byte_add(byte)));
        let (block, x) = (&row.values[k * H * W..][..H * W + L - H], &x[column as usize]);
        for column in 0..W {
            add_multiple(&mut sums[column], x[column], &load(&block[column * H..]));
        }
    }
    let mut total = [0.0; L];
    sums.iter().for_each(|sum| add_multiple(&mut total, T::UNIT, sum));
    // Otherwise the compiler drops the unused lanes, and no longer vectorises.
    if L > H { std::hint::black_box(total) } else { total }
}

/// Inverts a symmetric semidefinite block on the unknowns that are in `mask` and independent. The
/// rows and columns of the others become zero.
pub(super) fn invert(block: &mut [f64], width: usize, mask: u8) {
    let mut diagonal = [0.0; MAX_BLOCK_SIZE];
    (0..width).for_each(|k| diagonal[k] = block[k * width + k]);
    for k in 0..width {
        let pivot = block[k * width + k];
        let is_kept =
            mask >> k & 1 == 1 && pivot > RANK_TOLERANCE * diagonal[k] && pivot.is_normal();
        let inverse = if is_kept { pivot.recip() } else { 0.0 };
        // Gauss–Jordan elimination as the symmetric sweep operator, which ends at −A⁻¹.
        for (i, j) in (0..width * width)
            .map(|place| (place / width, place % width))
            .filter(|&(i, j)| i != k && j != k)
        {
            block[i * width + j] -= block[i * width + k] * inverse * block[k * width + j];
        }
        for other in 0..width {
            block[k * width + other] *= inverse;
            block[other * width + k] *= inverse;
        }
        block[k * width + k] = -inverse;
    }
    block.iter_mut().for_each(|entry| *entry = -*entry);
}
