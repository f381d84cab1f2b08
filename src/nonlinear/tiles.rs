//! Norms of vectors that are formed a tile at a time, in loops that vectorise.

use std::ops::Range;

use crate::problem::{PerRow, norm};
use crate::simd::{LANES, widen};

pub(super) const TILE: usize = 256;

/// The 2-norm of the vector that `fill(rows, entries)` gives. Mark that `#[inline(always)]`.
#[inline(always)]
pub(super) fn norm_by_tiles(size: usize, mut fill: impl FnMut(Range<usize>, &mut [f64])) -> f64 {
    let mut entries = [0.0; TILE];
    let of_tile = |first: usize| {
        let rows = first..size.min(first + TILE);
        entries[rows.len()..].fill(0.0);
        let squares = widen(
            #[inline(always)]
            || {
                fill(rows.clone(), &mut entries[..rows.len()]);
                let mut sums = [0.0; LANES];
                for entries in entries.as_chunks::<LANES>().0 {
                    sums.iter_mut().zip(entries).for_each(|(sum, entry)| *sum += entry * entry);
                }
                sums.iter().sum::<f64>()
            },
        );
        // Squares far from 1 may have overflowed or underflowed.
        let is_safe = (f64::MIN_POSITIVE.sqrt()..f64::INFINITY).contains(&squares);
        if is_safe { squares.sqrt() } else { norm(entries[..rows.len()].iter().copied()) }
    };
    (0..size).step_by(TILE).map(of_tile).fold(0.0, f64::hypot)
}

/// A bound on the rows of a tile. `uniform` is room for one that is the same in all.
#[inline(always)]
pub(super) fn on_tile<'a>(
    bound: &'a PerRow<'_>,
    rows: &Range<usize>,
    uniform: &'a mut [f64; TILE],
) -> &'a [f64] {
    match bound.as_slice() {
        Some(values) => &values[rows.clone()],
        None => {
            uniform[..rows.len()].fill(bound.at(0));
            &uniform[..rows.len()]
        }
    }
}
