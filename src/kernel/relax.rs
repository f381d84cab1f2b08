//! Projected SOR in place: one product a sweep, where the correction form needs one and a half.

use std::ops::Range;

use super::scan::{self, Bounded, Floored, Maps, Projection, Unbounded};
use super::{System, TILE, Term, nth, pieces};
use crate::layout::{Side, Slice, ViewMut};
use crate::problem::clamp;
use crate::simd::{Isa, LANES, Lanes, Simd, vectorised};

/// How a sweep runs.
#[derive(Clone, Copy)]
pub(crate) struct Relaxation {
    pub factor: f64,
    pub forward: bool,
    /// Whether the bounds apply.
    pub projected: bool,
    /// What changes are multiplied by before they are squared.
    pub scale: f64,
}

/// Sweeps `slices` of z, and returns Σ pivot (scale · change)².
///
/// `terms` are φ at the z that each row has before the sweep, and its slope, which joins the pivot.
pub(crate) fn sweep(
    system: &System,
    how: Relaxation,
    slices: &Range<usize>,
    terms: [Term<'_>; 2],
    z: &mut ViewMut<'_>,
) -> f64 {
    macro_rules! with {
        ($projection:ty) => {
            if how.forward {
                vectorised!(system.level, |isa| run::<_, $projection, true>(
                    isa, system, how, slices, terms, z
                ))
            } else {
                vectorised!(system.level, |isa| run::<_, $projection, false>(
                    isa, system, how, slices, terms, z
                ))
            }
        };
    }
    if !how.projected {
        with!(Unbounded)
    } else if system.upper.as_uniform() == Some(f64::INFINITY)
        && system.layout.has_monotone_chains()
    {
        with!(Floored)
    } else {
        with!(Bounded)
    }
}

#[inline(always)]
fn run<I: Isa, P: Projection, const FORWARD: bool>(
    isa: I,
    system: &System,
    how: Relaxation,
    slices: &Range<usize>,
    [phi, slope]: [Term<'_>; 2],
    z: &mut ViewMut<'_>,
) -> f64 {
    let (matrix, z) = (system.layout.reader(), &mut z.view_mut());
    let (scale, mut energy) = (isa.splat(how.scale), isa.splat(0.0));
    for tile in pieces(slices, TILE, FORWARD) {
        let len = tile.end - tile.start;
        let (q, phi, slope) = (&system.q[tile.start..][..len], phi.tile(&tile), slope.tile(&tile));
        let (lower, upper) = if how.projected {
            (system.lower.tile(&tile), system.upper.tile(&tile))
        } else {
            (phi, phi)
        };
        for k in 0..len {
            let k = nth::<FORWARD>(k, len);
            let index = tile.start + k;
            let slice = matrix.get(index);
            let (own, diagonal) = (isa.load(&z[index]), isa.load(slice.diagonal()));
            let pivot = diagonal + isa.load(&slope[k]);
            let gain = isa.splat(-how.factor) / pivot;
            let mut w = diagonal.mul_add(own, isa.load(&q[k]) + isa.load(&phi[k]));
            let solved = if slice.is_tangled() {
                let bounds = how.projected.then_some([&lower[k], &upper[k]]);
                row_by_row::<FORWARD>(
                    slice,
                    index,
                    [w.lanes(), gain.lanes()],
                    bounds,
                    z.view_mut(),
                );
                isa.load(&z[index])
            } else {
                let (lower, upper) = (isa.load(&lower[k]), isa.load(&upper[k]));
                w = slice.far(isa, z.view(), Side::Both, w);
                let solved = if let Some(chain) = slice.chain() {
                    let next = isa.load(z.neighbour(index, FORWARD));
                    let ahead =
                        if FORWARD { own.slide(next, 1) } else { next.slide(own, LANES - 1) };
                    w = isa.load(chain[usize::from(FORWARD)]).mul_add(ahead, w);
                    let (offset, factor) =
                        (gain.mul_add(w, own), gain * isa.load(chain[usize::from(!FORWARD)]));
                    let incoming = z.neighbour(index, !FORWARD)[nth::<FORWARD>(LANES - 1, LANES)];
                    scan::solve::<I, P, FORWARD>(
                        isa,
                        Maps { offset, factor, lower, upper },
                        incoming,
                    )
                } else {
                    P::project(gain.mul_add(w, own), lower, upper)
                };
                z[index] = solved.lanes();
                solved
            };
            let change = (solved - own) * scale;
            energy = (pivot * change).mul_add(change, energy);
        }
    }
    energy.total()
}

#[inline(never)]
fn row_by_row<const FORWARD: bool>(
    slice: Slice<'_>,
    index: usize,
    [own_terms, gains]: [Lanes; 2],
    bounds: Option<[&Lanes; 2]>,
    mut z: ViewMut<'_>,
) {
    for k in 0..LANES {
        let lane = nth::<FORWARD>(k, LANES);
        let w = own_terms[lane] + slice.off_diagonal(lane, z.view());
        let free = z[index][lane] + gains[lane] * w;
        z[index][lane] =
            bounds.map_or(free, |[lower, upper]| clamp(free, lower[lane], upper[lane]));
    }
}
