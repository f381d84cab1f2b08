//! Products of a range of slices with a vector, by A and by |A|.

use std::ops::Range;

use crate::layout::{Layout, View};
use crate::simd::{Isa, Lanes, Simd, SimdLevel, vectorised};

/// Writes Ax for the slices from `first` on.
pub(super) fn multiply(
    layout: &Layout,
    level: SimdLevel,
    first: usize,
    x: View<'_>,
    out: &mut [Lanes],
) {
    vectorised!(level, |isa| layout.exact().visit::<_, false>(
        isa,
        &(first..first + out.len()),
        true,
        &x.range(),
        #[inline(always)]
        |k, slice| out[k] = slice.product(isa, x, isa.splat(0.0)).lanes(),
    ));
}

/// Writes |A| |x| and the magnitudes of the diagonal.
#[inline(never)]
pub(super) fn magnitudes(
    layout: &Layout,
    level: SimdLevel,
    slices: &Range<usize>,
    x: View<'_>,
    [products, diagonal]: [&mut [Lanes]; 2],
) {
    let (products, diagonal) = (&mut products[..slices.len()], &mut diagonal[..slices.len()]);
    vectorised!(level, |isa| layout.magnitudes().visit::<_, true>(
        isa,
        slices,
        true,
        &x.range(),
        #[inline(always)]
        |k, slice| {
            slice.prefetch(x, true);
            products[k] = slice.product(isa, x, isa.splat(0.0)).lanes();
            diagonal[k] = slice.diagonal(isa).lanes();
        },
    ));
}

/// Writes |A| · 1 and the diagonal. `x` is any vector that a product with these slices may read.
#[inline(never)]
pub(super) fn row_sums(
    layout: &Layout,
    level: SimdLevel,
    slices: &Range<usize>,
    x: View<'_>,
    [sums, diagonal]: [&mut [Lanes]; 2],
) {
    let (sums, diagonal) = (&mut sums[..slices.len()], &mut diagonal[..slices.len()]);
    // A slice gives the magnitudes of its diagonal sooner than the layout gives the entries.
    let is_positive = layout.least_diagonal() > 0.0;
    vectorised!(level, |isa| layout.row_sums::<false>().visit::<_, true>(
        isa,
        slices,
        true,
        &x.range(),
        #[inline(always)]
        |k, slice| {
            sums[k] = slice.product(isa, x, isa.splat(0.0)).lanes();
            diagonal[k] = if is_positive {
                slice.diagonal(isa).lanes()
            } else {
                *layout.diagonals(slices.start + k)
            };
        },
    ));
}

/// Writes A · 1 for the slices from `first` on. `x` is as for [`row_sums`].
#[inline(never)]
pub(super) fn signed_row_sums(
    layout: &Layout,
    level: SimdLevel,
    first: usize,
    x: View<'_>,
    sums: &mut [Lanes],
) {
    vectorised!(level, |isa| layout.row_sums::<true>().visit::<_, false>(
        isa,
        &(first..first + sums.len()),
        true,
        &x.range(),
        #[inline(always)]
        |k, slice| sums[k] = slice.product(isa, x, isa.splat(0.0)).lanes(),
    ));
}
