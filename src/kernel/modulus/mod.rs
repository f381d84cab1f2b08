//! A half-step of the modulus methods in one loop, with one product.
//!
//! With c = β/2α, let y = z + cδ in the rows that the sweep has passed, and y = z in the others.
//! The triangle's term in δ then joins the product:
//!
//! ```text
//! δᵢ = −2 (Ω (x − z) + Ay + q + φ(z))ᵢ / (Ω + D/α)ᵢ.
//! ```
//!
//! So y overwrites z, as in SOR. On a constant stencil with uniform bounds, z is not even stored.

mod coefficients;
mod stencil;

use coefficients::{Diagonals, share};

use super::scan::{self, Unbounded};
use super::splitting::{Rule, Splitting, Task, Triangle, prefetch_upcoming};
use super::{System, in_order};
use crate::layout::{View, ViewMut};
use crate::simd::{Isa, Lanes, Simd, vectorised, widen};

/// δ is recovered as (y − z)/c, which for a smaller c would magnify the rounding of y beyond what
/// the verdict allows for.
const LEAST_SHARE: f64 = 0.125;

/// Whether this kernel makes the half-steps of a block.
pub(crate) fn applies(splitting: &Splitting, triangle: Triangle) -> bool {
    matches!(splitting.rule, Rule::Modulus)
        && splitting.coupling.is_none()
        && splitting.shift.field.as_uniform().and(splitting.pivot.as_uniform()).is_some()
        && (triangle.gain == 0.0 || share(triangle) >= LEAST_SHARE)
}

/// Whether it can clamp x as it reads it, in a half-step on centred stencils. That costs less than
/// a pass that stores z.
pub(crate) fn can_project(system: &System<'_>) -> bool {
    system.bounds.are_uniform() && system.layout.shares_most_slots()
}

/// Writes the new x of a Jacobi step, in all lanes. z stays as it is.
pub(crate) fn jacobi(task: &Task<'_>, z: ViewMut<'_>, new_x: &mut [Lanes]) {
    by_runs::<true, false>(task, z, new_x);
}

/// Writes the new x of the members, and turns their z into y.
pub(crate) fn sweep(task: &Task<'_>, mut y: ViewMut<'_>, new_x: &mut [Lanes]) {
    match (task.members, task.forward) {
        (u8::MAX, true) => by_runs::<true, true>(task, y, new_x),
        (u8::MAX, false) => by_runs::<false, true>(task, y, new_x),
        (_, forward) => {
            let rows = if forward { coupled_rows::<true> } else { coupled_rows::<false> };
            in_order(0..new_x.len(), forward)
                .for_each(|k| rows(task, k, y.view_mut(), &mut new_x[k]));
        }
    }
}

fn by_runs<const FORWARD: bool, const IS_SWEEP: bool>(
    task: &Task<'_>,
    mut y: ViewMut<'_>,
    new_x: &mut [Lanes],
) {
    let (system, mut rest) = (task.system, task.slices.clone());
    while !rest.is_empty() {
        let (slices, stencil) = widen(
            #[inline(always)]
            || system.layout.split_off_run(&mut rest, FORWARD),
        );
        let new_x = &mut new_x[slices.start - task.slices.start..][..slices.len()];
        let (task, y) = (&task.on(slices), y.view_mut());
        macro_rules! on {
            ($stencil:expr, $far:literal) => {
                if task.unprojected.is_some() {
                    on!($stencil, $far, true)
                } else {
                    on!($stencil, $far, false)
                }
            };
            ($stencil:expr, $far:literal, $projects:literal) => {
                vectorised!(system.level, |isa| {
                    stencil::step::<_, $far, FORWARD, IS_SWEEP, $projects>(
                        isa, task, $stencil, y, new_x,
                    )
                })
            };
        }
        match stencil.map(|stencil| (stencil, stencil.far_count())) {
            Some((stencil, 2)) => on!(stencil, 2),
            Some((stencil, 4)) => on!(stencil, 4),
            Some((stencil, 6)) => on!(stencil, 6),
            _ if IS_SWEEP => {
                vectorised!(system.level, |isa| sweep_slices::<_, FORWARD>(isa, task, y, new_x))
            }
            _ => vectorised!(system.level, |isa| jacobi_on_slices(isa, task, y.view(), new_x)),
        }
    }
}

#[inline(always)]
fn jacobi_on_slices(isa: impl Isa, task: &Task<'_>, z: View<'_>, new_x: &mut [Lanes]) {
    let (len, upcoming) = (task.slices.end - task.slices.start, task.upcoming);
    let (offsets, x, new_x) = (&task.offsets[..len], &task.x[..len], &mut new_x[..len]);
    let diagonals = Diagonals::new(isa, task);
    task.system.layout.exact().visit::<_, true>(
        isa,
        &task.slices,
        true,
        &z.range(),
        #[inline(always)]
        |k, slice| {
            let (shift, factor) = diagonals.at(slice.diagonal(isa));
            let (x, own) = (isa.load(&x[k]), isa.load(slice.own(z)));
            let w = slice.product(isa, z, isa.load(&offsets[k]));
            new_x[k] = shift.mul_add(x - own, w).mul_add(factor, x).lanes();
            prefetch_upcoming(upcoming, k);
        },
    );
}

#[inline(always)]
fn sweep_slices<I: Isa, const FORWARD: bool>(
    isa: I,
    task: &Task<'_>,
    mut y: ViewMut<'_>,
    new_x: &mut [Lanes],
) {
    let Task { ref slices, upcoming, .. } = *task;
    let len = slices.end - slices.start;
    let (offsets, x, new_x) = (&task.offsets[..len], &task.x[..len], &mut new_x[..len]);
    let (diagonals, share) = (Diagonals::new(isa, task), share(task.triangle));
    let (share, inverse_share) = (isa.splat(share), isa.splat(share.recip()));
    let mut incoming = scan::incoming::<I, FORWARD>(isa, y.view(), slices);
    task.system.layout.exact().visit::<_, true>(
        isa,
        slices,
        FORWARD,
        &y.range(),
        #[inline(always)]
        |k, slice| {
            prefetch_upcoming(upcoming, k);
            if slice.is_coupled_within() {
                coupled_rows::<FORWARD>(task, k, y.view_mut(), &mut new_x[k]);
                incoming = scan::outgoing::<I, FORWARD>(isa, slice.own(y.view()));
                return;
            }
            let (x, z, diagonal) =
                (isa.load(&x[k]), isa.load(slice.own(y.view())), slice.diagonal(isa));
            let (shift, factor) = diagonals.at(diagonal);
            let w = shift.mul_add(x - z, diagonal.mul_add(z, isa.load(&offsets[k])));
            let unbounded = [isa.splat(f64::NEG_INFINITY), isa.splat(f64::INFINITY)];
            let rows = scan::Rows { own: z, w, gain: share * factor, bounds: unbounded };
            let solved =
                scan::relax::<I, _, Unbounded, FORWARD>(isa, slice, (y.view(), incoming), rows);
            incoming = scan::outgoing::<I, FORWARD>(isa, &solved.lanes());
            slice.set_own(&mut y, solved.lanes());
            new_x[k] = (solved - z).mul_add(inverse_share, x).lanes();
        },
    );
}

/// The same for the members of any slice, the k-th of the task. Kept apart, so that the loops for
/// stencils stay small.
#[inline(never)]
fn coupled_rows<const FORWARD: bool>(
    task: &Task<'_>,
    k: usize,
    mut y: ViewMut<'_>,
    new_x: &mut Lanes,
) {
    let (index, is_member) = (task.slices.start + k, task.member_mask());
    vectorised!(task.system.level, |isa| {
        let slice = task.system.layout.exact().slice(index, &y.range());
        let (x, z, is_member) = (isa.load(&task.x[k]), isa.load(&y[index]), isa.load(&is_member));
        let (shift, factor) = Diagonals::new(isa, task).at(slice.diagonal(isa));
        let (factor, share) = (factor * is_member, isa.splat(share(task.triangle)));
        let w = slice.product(isa, y.view(), isa.load(&task.offsets[k]));
        let change = scan::by_columns::<_, FORWARD>(
            isa,
            slice.inner_columns(isa, FORWARD),
            share * factor,
            isa.flushed(factor * shift.mul_add(x - z, w)),
            std::convert::identity,
        );
        y[index] = share.mul_add(change, z).lanes();
        *new_x = is_member.if_above(isa.splat(0.0), x + change, isa.load(new_x)).lanes();
    });
}
