//! The first loop of a half-step: w, the residual, and each family's right-hand side.

use std::ops::Range;

use super::{Field, System, Tile, ZEROS};
use crate::layout::{Layout, View};
use crate::simd::{Isa, Lanes, Simd, vectorised};

/// The diagonal matrix `field` + `weight` D, where D is the diagonal of A.
pub(crate) struct Diagonal {
    pub field: Field,
    pub weight: f64,
}

/// The right-hand side of the triangular solve, with what it needs besides z and w.
#[derive(Clone, Copy)]
pub(crate) enum Rule<'a> {
    /// 2 (Ω (z − x) − w).
    Modulus { x: &'a [Lanes] },
    /// −2 clamp(w, Ω (z − u), Ω (z − l)).
    Simplified,
    /// With d the iterate before z minus z, and e = (Ω₄ − N₂) d:
    /// −2 clamp(w + e, Ω (z − u), Ω (z − l)) + e − `lag` (Ω + A) d.
    TwoSweep { d: View<'a>, lag: f64, omega4: &'a Field, lower_triangle: Option<&'a Layout> },
    /// −w.
    Projected,
}

/// What the rows of a tile pass on to the triangular solve.
pub(crate) struct Corrections {
    /// The right-hand side over the pivot, which is δ itself in a Jacobi step.
    pub steps: Tile,
    pub inverse_pivots: Tile,
}

impl Default for Corrections {
    fn default() -> Self {
        Self { steps: ZEROS.clone(), inverse_pivots: ZEROS.clone() }
    }
}

/// One tile of a half-step.
pub(crate) struct Input<'a> {
    pub system: &'a System,
    pub shift: &'a Diagonal,
    pub pivot: &'a Diagonal,
    pub tile: Range<usize>,
    pub z: View<'a>,
    pub phi: &'a [Lanes],
    /// What residuals are multiplied by before they are squared, if they are wanted.
    pub scale: Option<f64>,
}

struct Rows<V> {
    z: V,
    w: V,
    shift: V,
    lower: V,
    upper: V,
}

impl<V: Simd> Rows<V> {
    #[inline(always)]
    fn limited(&self, w: V) -> V {
        w.within(self.shift * (self.z - self.upper), self.shift * (self.z - self.lower))
    }
}

/// Fills `out`, and returns the sum of the squared, scaled residuals of z.
pub(crate) fn apply(rule: Rule<'_>, input: &Input<'_>, out: &mut Corrections) -> f64 {
    let level = input.system.level;
    match rule {
        Rule::Modulus { x } => vectorised!(level, |isa| {
            let x = &x[..input.tile.end - input.tile.start];
            each_slice(
                isa,
                input,
                out,
                #[inline(always)]
                |k, rows| {
                    let half = rows.shift * (rows.z - isa.load(&x[k])) - rows.w;
                    half + half
                },
            )
        }),
        Rule::Simplified => vectorised!(level, |isa| {
            each_slice(
                isa,
                input,
                out,
                #[inline(always)]
                |_, rows| isa.splat(-2.0) * rows.limited(rows.w),
            )
        }),
        Rule::Projected => vectorised!(level, |isa| {
            each_slice(
                isa,
                input,
                out,
                #[inline(always)]
                |_, rows| isa.splat(-1.0) * rows.w,
            )
        }),
        Rule::TwoSweep { d, lag, omega4, lower_triangle } => vectorised!(level, |isa| {
            let omega4 = omega4.tile(&input.tile);
            each_slice(
                isa,
                input,
                out,
                #[inline(always)]
                |k, rows| {
                    let slice = input.tile.start + k;
                    let own = isa.load(&d[slice]);
                    let mut e = isa.load(&omega4[k]) * own;
                    if let Some(triangle) = lower_triangle {
                        e = triangle.slice(slice).product(isa, d, e);
                    }
                    let drag = input.system.layout.slice(slice).product(isa, d, rows.shift * own);
                    isa.splat(-2.0).mul_add(rows.limited(rows.w + e), e) - isa.splat(lag) * drag
                },
            )
        }),
    }
}

#[inline(always)]
fn each_slice<I: Isa>(
    isa: I,
    input: &Input<'_>,
    out: &mut Corrections,
    right_side: impl Fn(usize, Rows<I::Vector>) -> I::Vector,
) -> f64 {
    let Input { system, shift, pivot, ref tile, z, phi, scale } = *input;
    let len = tile.end - tile.start;
    let (matrix, own, q, phi) =
        (system.layout.reader(), &z[tile], &system.q[tile.start..][..len], &phi[..len]);
    let (lower, upper) = (system.lower.tile(tile), system.upper.tile(tile));
    let (shifts, pivots) = (shift.field.tile(tile), pivot.field.tile(tile));
    let (shift_weight, pivot_weight) = (isa.splat(shift.weight), isa.splat(pivot.weight));
    let (steps, inverses) = (&mut out.steps.0[..len], &mut out.inverse_pivots.0[..len]);
    let mut squares = isa.splat(0.0);
    for k in 0..len {
        let slice = matrix.get(tile.start + k);
        let diagonal = isa.load(slice.diagonal());
        let inverse = isa.splat(1.0) / diagonal.mul_add(pivot_weight, isa.load(&pivots[k]));
        let rows = Rows {
            z: isa.load(&own[k]),
            w: slice.product(isa, z, isa.load(&q[k]) + isa.load(&phi[k])),
            shift: diagonal.mul_add(shift_weight, isa.load(&shifts[k])),
            lower: isa.load(&lower[k]),
            upper: isa.load(&upper[k]),
        };
        if let Some(scale) = scale {
            let residual =
                rows.w.within(rows.z - rows.upper, rows.z - rows.lower) * isa.splat(scale);
            squares = residual.mul_add(residual, squares);
        }
        steps[k] = (right_side(k, rows) * inverse).lanes();
        inverses[k] = inverse.lanes();
    }
    squares.total()
}
