//! w and the residual, by themselves.

use std::ops::Range;

use super::{System, TILE, Term, pieces};
use crate::layout::View;
use crate::simd::{Isa, Lanes, Simd, vectorised};

/// Enough of some residuals to tell whether their squares were in range.
#[derive(Clone, Copy, Default)]
pub(crate) struct Sums {
    /// Of the residuals times the scale.
    pub squares: f64,
    /// Of the residuals themselves.
    pub largest: f64,
}

/// Writes w for these slices and sums their residuals. If z `is_zero`, the matrix is not read.
pub(crate) fn measure(
    system: &System,
    slices: &Range<usize>,
    (z, is_zero): (View<'_>, bool),
    phi: Term<'_>,
    scale: f64,
    w: &mut [Lanes],
) -> Sums {
    vectorised!(system.level, |isa| {
        let (matrix, zero) = (system.layout.reader(), isa.splat(0.0));
        let (mut squares, mut largest) = (zero, zero);
        for tile in pieces(slices, TILE, true) {
            let len = tile.end - tile.start;
            let (own, q, phi) = (&z[&tile], &system.q[tile.start..][..len], phi.tile(&tile));
            let (lower, upper) = (system.lower.tile(&tile), system.upper.tile(&tile));
            let out = &mut w[tile.start - slices.start..][..len];
            for k in 0..len {
                let mut w = isa.load(&q[k]) + isa.load(&phi[k]);
                if !is_zero {
                    w = matrix.get(tile.start + k).product(isa, z, w);
                }
                let own = isa.load(&own[k]);
                // An infinite w must not pass for a row that rests on its bound.
                let residual =
                    w.mul_add(zero, w.within(own - isa.load(&upper[k]), own - isa.load(&lower[k])));
                let scaled = residual * isa.splat(scale);
                squares = scaled.mul_add(scaled, squares);
                largest = largest.at_least(residual).at_least(zero - residual);
                out[k] = w.lanes();
            }
        }
        Sums { squares: squares.total(), largest: largest.lanes().into_iter().fold(0.0, f64::max) }
    })
}
