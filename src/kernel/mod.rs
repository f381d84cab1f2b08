//! The arithmetic of the sweeps, on any stretch of slices. It knows nothing of threads.
//!
//! Every splitting method makes a correction δ by one triangular solve, and only the right-hand
//! side differs. So a half-step is three short loops over a tile: [`rule`] forms w and the
//! right-hand side, [`substitute`] solves, and [`advance`] adds δ. Short loops let the processor
//! overlap several slices. [`relax`] is the same with all three fused, for projected SOR in place.

pub(crate) mod advance;
mod field;
pub(crate) mod relax;
pub(crate) mod residual;
pub(crate) mod rule;
mod scan;
pub(crate) mod substitute;
mod system;
#[cfg(test)]
mod tests;

use std::ops::Range;

pub(crate) use field::Field;
pub(crate) use system::{PhiScratch, System, Term};

use crate::simd::{LANES, Lanes};

/// The slices that go through one loop before the next starts, within the first-level cache.
pub(crate) const TILE: usize = 32;

/// Room for one tile.
#[derive(Clone)]
#[repr(align(64))]
pub(crate) struct Tile(pub [Lanes; TILE]);

pub(crate) static ZEROS: Tile = Tile([[0.0; LANES]; TILE]);

/// `range` in pieces of at most `len`, from the front or from the back.
#[inline(always)]
pub(crate) fn pieces(
    range: &Range<usize>,
    len: usize,
    forward: bool,
) -> impl Iterator<Item = Range<usize>> + use<> {
    let Range { start, end } = *range;
    let count = range.len().div_ceil(len);
    (0..count).map(move |k| {
        let first = start + len * if forward { k } else { count - 1 - k };
        first..end.min(first + len)
    })
}

/// The k-th of `count` positions in the direction of a sweep.
#[inline(always)]
fn nth<const FORWARD: bool>(k: usize, count: usize) -> usize {
    if FORWARD { k } else { count - 1 - k }
}
