//! The product with a slice of blocks.

use super::bundle::{Bundle, WIDEST};
use super::precision::Precision;
use crate::simd::{LANES, widen};

/// The product of a slice without its diagonal, where `x[origin]` belongs to its first row.
#[inline(never)]
pub(super) fn product<P: Precision>(
    pattern: &[i32],
    values: &[P::Stored],
    x: &[f64],
    origin: usize,
) -> [f64; LANES] {
    widen(
        #[inline(always)]
        || {
            let (mut sums, mut lane) = ([0.0; LANES + WIDEST], 0);
            while lane < LANES {
                let bundle = Bundle::of(pattern, lane);
                sums[lane..lane + WIDEST].copy_from_slice(&match (bundle.width, bundle.rows) {
                    (3, 3) => of_bundle::<P, 3>(bundle, 3, values, x, origin),
                    (3, rows) => of_bundle::<P, 3>(bundle, rows, values, x, origin),
                    (_, rows) => of_bundle::<P, 2>(bundle, rows, values, x, origin),
                });
                lane += bundle.rows;
            }
            let inner = values[values.len() - LANES * LANES..].as_chunks::<LANES>().0;
            let mut total = [0.0; LANES];
            for (column, &x) in inner.iter().zip(&x[origin..origin + LANES]) {
                (0..LANES).for_each(|lane| total[lane] += P::term(column[lane], x));
            }
            std::array::from_fn(|lane| total[lane] + sums[lane])
        },
    )
}

/// Lanes beyond the rows of the bundle hold nothing of use.
#[inline(always)]
fn of_bundle<P: Precision, const WIDTH: usize>(
    bundle: Bundle<'_>,
    rows: usize,
    values: &[P::Stored],
    x: &[f64],
    origin: usize,
) -> [f64; WIDEST] {
    let mut sums = [[0.0; WIDEST]; WIDTH];
    for (k, &start) in bundle.starts.iter().enumerate() {
        let block = &values[bundle.first_place + k * WIDTH * rows..][..(WIDTH - 1) * rows + WIDEST];
        let x = &x[origin.wrapping_add_signed(start as isize)..][..WIDTH];
        for column in 0..WIDTH {
            let values = &block[column * rows..][..WIDEST];
            (0..WIDEST).for_each(|lane| sums[column][lane] += P::term(values[lane], x[column]));
        }
    }
    std::array::from_fn(|lane| sums.iter().fold(0.0, |total, sums| total + sums[lane]))
}
