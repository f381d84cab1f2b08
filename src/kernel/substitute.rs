//! The second loop of a half-step: the triangular solve for δ.

use std::ops::Range;

use super::rule::Corrections;
use super::scan::{self, Bounded, Maps, Projection, Unbounded};
use super::{System, ZEROS, nth};
use crate::layout::{Layout, Side, Slice, View, ViewMut};
use crate::simd::{Isa, LANES, Simd, vectorised};

/// One tile of the solve of (P − `gain` T) δ = r, where P holds the pivots and T is the triangle of
/// `coupling` that lies behind the sweep.
pub(crate) struct Triangle<'a> {
    pub system: &'a System,
    pub coupling: &'a Layout,
    pub gain: f64,
    pub tile: Range<usize>,
    pub forward: bool,
    /// With this z, each row keeps z + δ within its bounds before the next row reads δ.
    pub projected_from: Option<View<'a>>,
}

/// Solves for all rows of the tile.
///
/// `delta` must be zero in every row that the sweep has not reached or will not reach. Slices that
/// keep their sides apart only need that outside the sweep.
pub(crate) fn all_rows(
    triangle: &Triangle<'_>,
    corrections: &Corrections,
    delta: &mut ViewMut<'_>,
) {
    let level = triangle.system.level;
    match (triangle.projected_from.is_some(), triangle.forward) {
        (false, true) => {
            vectorised!(level, |isa| solve::<_, Unbounded, true>(isa, triangle, corrections, delta))
        }
        (false, false) => vectorised!(level, |isa| solve::<_, Unbounded, false>(
            isa,
            triangle,
            corrections,
            delta
        )),
        (true, true) => {
            vectorised!(level, |isa| solve::<_, Bounded, true>(isa, triangle, corrections, delta))
        }
        (true, false) => {
            vectorised!(level, |isa| solve::<_, Bounded, false>(isa, triangle, corrections, delta))
        }
    }
}

/// Solves for the rows whose bit is set in `members`, and replaces their steps by the result.
pub(crate) fn some_rows(
    triangle: &Triangle<'_>,
    members: u8,
    corrections: &mut Corrections,
    delta: &mut ViewMut<'_>,
) {
    for tile in super::pieces(&triangle.tile, 1, triangle.forward) {
        let (index, k) = (tile.start, tile.start - triangle.tile.start);
        row_by_row(triangle, triangle.coupling.slice(index), k, members, corrections, delta);
        for lane in (0..LANES).filter(|lane| members >> lane & 1 == 1) {
            corrections.steps.0[k][lane] = delta[index][lane];
        }
    }
}

#[inline(always)]
fn solve<I: Isa, P: Projection, const FORWARD: bool>(
    isa: I,
    triangle: &Triangle<'_>,
    corrections: &Corrections,
    delta: &mut ViewMut<'_>,
) {
    let Triangle { system, coupling, gain, ref tile, projected_from, .. } = *triangle;
    let (matrix, len) = (coupling.reader(), tile.end - tile.start);
    let (steps, inverses) = (&corrections.steps.0[..len], &corrections.inverse_pivots.0[..len]);
    let (lower, upper) = (system.lower.tile(tile), system.upper.tile(tile));
    let z = &projected_from.as_ref().map_or(&ZEROS.0[..], |z| &z[tile])[..len];
    let delta = &mut delta.view_mut();
    for k in 0..len {
        let k = nth::<FORWARD>(k, len);
        let index = tile.start + k;
        let slice = matrix.get(index);
        if slice.is_tangled() {
            row_by_row(triangle, slice, k, u8::MAX, corrections, &mut delta.view_mut());
            continue;
        }
        let gain = isa.splat(gain) * isa.load(&inverses[k]);
        let side = if FORWARD { Side::Lower } else { Side::Upper };
        let offset =
            gain.mul_add(slice.far(isa, delta.view(), side, isa.splat(0.0)), isa.load(&steps[k]));
        let own = isa.load(&z[k]);
        let (lower, upper) = (isa.load(&lower[k]) - own, isa.load(&upper[k]) - own);
        let solved = match slice.chain() {
            Some(chain) => {
                let factor = gain * isa.load(chain[usize::from(!FORWARD)]);
                let incoming = delta.neighbour(index, !FORWARD)[nth::<FORWARD>(LANES - 1, LANES)];
                scan::solve::<I, P, FORWARD>(isa, Maps { offset, factor, lower, upper }, incoming)
            }
            None => P::project(offset, lower, upper),
        };
        delta[index] = solved.lanes();
    }
}

#[inline(never)]
fn row_by_row(
    triangle: &Triangle<'_>,
    slice: Slice<'_>,
    k: usize,
    members: u8,
    corrections: &Corrections,
    delta: &mut ViewMut<'_>,
) {
    let index = triangle.tile.start + k;
    let lanes = super::pieces(&(0..LANES), 1, triangle.forward).map(|lane| lane.start);
    for lane in lanes.filter(|lane| members >> lane & 1 == 1) {
        let gain = triangle.gain * corrections.inverse_pivots.0[k][lane];
        let mut solved =
            corrections.steps.0[k][lane] + gain * slice.off_diagonal(lane, delta.view());
        if let Some(z) = triangle.projected_from {
            solved = triangle.system.clamp(index * LANES + lane, z[index][lane] + solved)
                - z[index][lane];
        }
        delta[index][lane] = solved;
    }
}
