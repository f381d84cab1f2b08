//! A splitting method in the form that the half-steps take, and the part of one that a call makes.

use std::ops::Range;

use super::{Field, System};
use crate::layout::{Layout, View};
use crate::simd::{Lanes, prefetch};

/// The diagonal matrix `field` + `weight` D, where D is the diagonal of A.
pub(crate) struct Diagonal {
    pub field: Field,
    pub weight: f64,
}

impl Diagonal {
    pub fn at(&self, system: &System<'_>, row: usize) -> f64 {
        self.field.at(row) + self.weight * system.layout.diagonal(row)
    }
}

/// The right-hand side r of the solve.
pub(crate) enum Rule {
    /// 2 (Ω (z − x) − w), where z = clamp(x, l, u).
    Modulus,
    /// −2 clamp(w, Ω (z − u), Ω (z − l)).
    Simplified,
    /// With d the iterate before z minus z, and e = (Ω₄ − N₂) d, the step is `lag` d + δ and
    /// r = −2 clamp(w + e, Ω (z − u), Ω (z − l)) + e − `lag` (Ω + A) d.
    TwoSweep { lag: f64, omega4: Field, lower_triangle: Option<Box<Layout>> },
    /// −w, and each row keeps z + δ within its bounds before the next row reads δ.
    Projected,
}

/// (pivot − gain · T) δ = r, where T is the strictly lower triangle of `coupling` in a forward
/// sweep, and the upper one in a backward sweep.
pub(crate) struct Splitting {
    pub rule: Rule,
    pub shift: Diagonal,
    /// The part of the pivot that is no multiple of D.
    pub pivot: Field,
    /// Block k takes entry k modulo the length.
    pub triangles: Vec<Triangle>,
    /// `None` stands for A.
    pub coupling: Option<Layout>,
}

/// What α and β make of one block's solve. Its pivot is `scale` · [`Splitting::pivot`] + `weight` D.
#[derive(Clone, Copy)]
pub(crate) struct Triangle {
    pub scale: f64,
    pub weight: f64,
    pub gain: f64,
}

impl Splitting {
    pub fn triangle(&self, block: usize) -> Triangle {
        self.triangles[block % self.triangles.len()]
    }

    pub fn pivot_at(&self, system: &System<'_>, triangle: Triangle, row: usize) -> f64 {
        triangle.scale * self.pivot.at(row) + triangle.weight * system.layout.diagonal(row)
    }
}

/// Consecutive slices of a half-step.
pub(crate) struct Task<'a> {
    pub system: &'a System<'a>,
    pub splitting: &'a Splitting,
    pub triangle: Triangle,
    pub slices: Range<usize>,
    pub forward: bool,
    /// A bit for each lane that is swept. The others take a Jacobi step, and are passed over by T.
    pub members: u8,
    /// q + φ(z) and the old x on these slices.
    pub offsets: &'a [Lanes],
    pub x: &'a [Lanes],
    /// All of x, if z = clamp(x) has not been stored, so that the kernel must clamp what it reads.
    pub unprojected: Option<View<'a>>,
    /// Two addresses from which to prefetch as many slices.
    pub upcoming: [*const Lanes; 2],
}

impl Task<'_> {
    /// The same on some of its slices.
    #[inline(always)]
    pub(super) fn on(&self, slices: Range<usize>) -> Self {
        let own = slices.start - self.slices.start..slices.end - self.slices.start;
        let upcoming = self.upcoming.map(|first| first.wrapping_add(own.start));
        Self { slices, offsets: &self.offsets[own.clone()], x: &self.x[own], upcoming, ..*self }
    }

    /// 1 in the lanes that are swept, and 0 in the others.
    pub(super) fn member_mask(&self) -> Lanes {
        std::array::from_fn(|lane| f64::from(self.members >> lane & 1))
    }
}

#[inline(always)]
pub(super) fn prefetch_upcoming(upcoming: [*const Lanes; 2], k: usize) {
    upcoming.iter().for_each(|first| prefetch(first.wrapping_add(k)));
}
