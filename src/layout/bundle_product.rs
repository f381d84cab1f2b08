//! The product with a slice of blocks.

use super::Side;
use super::bundle::{Bundle, WIDEST};
use super::precision::Precision;
use crate::simd::{LANES, widen};

/// The product of the blocks of a slice, where `x(column)` counts from its first row.
#[inline(never)]
pub(super) fn product<P: Precision>(
    pattern: &[i32],
    values: &[P::Stored],
    x: impl Fn(isize) -> f64 + Copy,
    side: Side,
) -> [f64; LANES] {
    widen(
        #[inline(always)]
        || {
            let (mut sums, mut lane) = ([0.0; LANES + WIDEST], 0);
            while lane < LANES {
                let bundle = Bundle::of(pattern, lane).on(side);
                sums[lane..lane + WIDEST].copy_from_slice(&match (bundle.width, bundle.rows) {
                    (3, 3) => of_bundle::<P, 3>(bundle, 3, values, x),
                    (3, rows) => of_bundle::<P, 3>(bundle, rows, values, x),
                    (_, rows) => of_bundle::<P, 2>(bundle, rows, values, x),
                });
                lane += bundle.rows;
            }
            std::array::from_fn(|lane| sums[lane])
        },
    )
}

/// Lanes beyond the rows of the bundle hold nothing of use.
#[inline(always)]
fn of_bundle<P: Precision, const WIDTH: usize>(
    bundle: Bundle<'_>,
    rows: usize,
    values: &[P::Stored],
    x: impl Fn(isize) -> f64,
) -> [f64; WIDEST] {
    let mut sums = [[0.0; WIDEST]; WIDTH];
    for (k, &start) in bundle.starts.iter().enumerate() {
        let block = &values[bundle.first_place + k * WIDTH * rows..][..(WIDTH - 1) * rows + WIDEST];
        for column in 0..WIDTH {
            let (values, x) =
                (&block[column * rows..][..WIDEST], x(start as isize + column as isize));
            (0..WIDEST).for_each(|lane| sums[column][lane] += P::term(values[lane], x));
        }
    }
    // Or the compiler drops the spare lane, and with it the whole vectors.
    std::hint::black_box(std::array::from_fn(|lane| {
        sums.iter().fold(0.0, |total, sums| total + sums[lane])
    }))
}
