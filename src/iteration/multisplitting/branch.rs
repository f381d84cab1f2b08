//! One branch of an iteration: all half-steps of a block, from the old iterate to its new rows.

use std::ops::Range;

use crate::kernel::half_step::{self, Handover, Input, Output};
use crate::kernel::splitting::{Rule, Splitting, Task, Triangle};
use crate::kernel::{PhiScratch, System, TILE, advance, modulus, pieces};
use crate::layout::{View, ViewMut};
use crate::memory::Vector;
use crate::partition::{Branch, HalfStep, Segment};
use crate::simd::{LANES, Lanes};

/// The prefetch distance for q, in slices. A half-step takes about a microsecond for so many.
const LOOKAHEAD: isize = 192;

/// The memory in which a worker runs one branch after another.
pub(super) struct Scratch {
    /// Three windows: x between two half-steps, and the z and δ of a [`Workspace`].
    windows: Vector,
    phi: PhiScratch,
    handover: Handover,
}

/// What one half-step needs.
struct Workspace<'a> {
    /// The projection of x, or in the two-sweep family the difference of two iterates.
    z: &'a mut [Lanes],
    delta: &'a mut [Lanes],
    phi: &'a mut PhiScratch,
    handover: &'a mut Handover,
}

impl Scratch {
    pub fn new(system: &System<'_>, slices: usize) -> Self {
        let mut phi = PhiScratch::default();
        phi.reserve(system.slices());
        Self { windows: Vector::cached(3 * slices), phi, handover: Handover::default() }
    }
}

/// The map Sₖ of one block.
#[derive(Clone, Copy)]
pub(super) struct LocalStep<'a> {
    pub system: &'a System<'a>,
    pub splitting: &'a Splitting,
    pub triangle: Triangle,
    pub branch: &'a Branch,
    /// The iterate before x, in the two-sweep family.
    pub previous: &'a [Lanes],
}

/// One half-step of such a map, from `x`.
struct Half<'a> {
    local: LocalStep<'a>,
    plan: &'a HalfStep,
    x: View<'a>,
    /// Whether the kernel clamps x as it reads it.
    is_projection_fused: bool,
    /// While it computes a slice, it prefetches the one that lies as far from each of these.
    prefetched: [*const Lanes; 2],
}

impl<'a> LocalStep<'a> {
    /// Writes Sₖ(x) to the slices of `out` that the block sweeps. `x` is on the branch's window.
    pub fn apply(self, x: View<'_>, scratch: &mut Scratch, out: ViewMut<'_>) {
        let (Scratch { windows, phi, handover }, half_steps) = (scratch, &self.branch.half_steps);
        let (halfway, rest) = windows.split_at_mut(x.range().len());
        let (z, delta) = rest.split_at_mut(x.range().len());
        let work = &mut Workspace { z, delta, phi, handover };
        let first = self.half(&half_steps[0], x);
        let Some(plan) = half_steps.get(1) else {
            return first.prefetching_first(&out).run(work, out);
        };
        let mut halfway = on_window(halfway, x.range());
        first.prefetching_first(&out).run(work, halfway.view_mut());
        self.half(plan, halfway.view()).prefetching_second(x, &out).run(work, out);
    }

    fn half(self, plan: &'a HalfStep, x: View<'a>) -> Half<'a> {
        let is_projection_fused = plan.is_regular
            && modulus::applies(self.splitting, self.triangle)
            && modulus::can_project(self.system);
        Half { local: self, plan, x, is_projection_fused, prefetched: [std::ptr::null(); 2] }
    }
}

impl Half<'_> {
    /// Fetches q, and the x that no projection has read or else the memory of the result.
    fn prefetching_first(self, out: &ViewMut<'_>) -> Self {
        let system = self.local.system;
        let band = (system.layout.typical_bandwidth() / LANES) as isize;
        let x = self.x.address(self.ahead(LOOKAHEAD + band));
        let other = if self.is_projection_fused { x } else { out.view().address(0) };
        let q = system.q.as_ptr().wrapping_offset(self.ahead(LOOKAHEAD));
        Self { prefetched: [q, other], ..self }
    }

    /// Fetches the memory of the result if the first has not, and else the x of the next block.
    fn prefetching_second(self, old_x: View<'_>, out: &ViewMut<'_>) -> Self {
        let address = if self.is_projection_fused {
            out.view().address(self.ahead(LOOKAHEAD))
        } else {
            let first = self.plan.segments.iter().map(|it| it.slices.start).min().unwrap_or(0);
            old_x.address((old_x.range().end - first) as isize)
        };
        Self { prefetched: [address.cast_const(); 2], ..self }
    }

    fn ahead(&self, slices: isize) -> isize {
        if self.plan.forward { slices } else { -slices }
    }

    fn run(&self, work: &mut Workspace<'_>, out: ViewMut<'_>) {
        let LocalStep { system, splitting, triangle, previous, .. } = self.local;
        let mut z = on_window(work.z, self.x.range());
        for slices in if self.is_projection_fused { &self.plan.behind } else { &self.plan.inputs } {
            let (x, z) = (&self.x[slices], &mut z[slices]);
            match splitting.rule {
                Rule::Modulus => advance::project(system, slices.start, Some(x), z),
                Rule::TwoSweep { .. } => {
                    advance::add(system, Some(&previous[slices.clone()]), -1.0, x, z)
                }
                Rule::Simplified | Rule::Projected => {}
            }
        }
        if modulus::applies(splitting, triangle) {
            self.in_place(work, out);
        } else {
            self.by_correction(work, out);
        }
    }

    /// A sweep overwrites z, so the Jacobi steps come first, unless they read x instead.
    fn in_place(&self, Workspace { z, phi, .. }: &mut Workspace<'_>, mut out: ViewMut<'_>) {
        let (system, segments) = (self.local.system, self.plan.segments.iter());
        let mut z = on_window(z, self.x.range());
        let mut take = |segment: &Segment, kernel: fn(&Task<'_>, ViewMut<'_>, &mut [Lanes])| {
            for slices in pieces(&segment.slices, system.stretch(), self.plan.forward) {
                let offsets = self.offsets(phi, &slices, z.view_mut());
                kernel(&self.task(segment, &slices, &offsets), z.view_mut(), &mut out[&slices]);
            }
        };
        if self.is_projection_fused {
            let kernel = |it| if self.members(it) == 0 { modulus::jacobi } else { modulus::sweep };
            return segments.for_each(|it| take(it, kernel(it)));
        }
        let with_jacobi_rows = segments.clone().filter(|it| self.members(it) != u8::MAX);
        with_jacobi_rows.for_each(|it| take(it, modulus::jacobi));
        segments.filter(|it| self.members(it) != 0).for_each(|it| take(it, modulus::sweep));
    }

    fn by_correction(
        &self,
        Workspace { z, delta, phi, handover }: &mut Workspace<'_>,
        mut out: ViewMut<'_>,
    ) {
        let (&Self { plan, x, .. }, LocalStep { system, splitting, .. }) = (self, self.local);
        let (prepared, mut delta) = (on_window(z, x.range()), on_window(delta, x.range()));
        let z = if matches!(splitting.rule, Rule::Modulus) { prepared.view() } else { x };
        let input = Input { z, difference: prepared.view() };
        plan.cleared.iter().for_each(|slices| delta[slices].fill([0.0; LANES]));
        for segment in &plan.segments {
            for section in pieces(&segment.slices, system.stretch(), plan.forward) {
                let offsets = system.offsets_at(phi, &section, z);
                for tile in pieces(&section, TILE, plan.forward) {
                    let output = Output { delta: delta.view_mut(), x: &mut out[&tile], handover };
                    half_step::run(&self.task(segment, &tile, &offsets), input, output);
                }
            }
        }
    }

    /// q + φ(z).
    fn offsets<'s>(
        &'s self,
        phi: &'s mut PhiScratch,
        slices: &Range<usize>,
        mut z: ViewMut<'_>,
    ) -> View<'s> {
        let system = self.local.system;
        if self.is_projection_fused && system.has_phi() {
            advance::project(system, slices.start, Some(&self.x[slices]), &mut z[slices]);
        }
        system.offsets_at(phi, slices, z.view())
    }

    fn members(&self, segment: &Segment) -> u8 {
        if self.local.triangle.gain == 0.0 { 0 } else { segment.members }
    }

    fn task<'a>(
        &'a self,
        segment: &Segment,
        slices: &Range<usize>,
        offsets: &'a View<'_>,
    ) -> Task<'a> {
        let LocalStep { system, splitting, triangle, .. } = self.local;
        Task {
            system,
            splitting,
            triangle,
            slices: slices.clone(),
            forward: self.plan.forward,
            members: self.members(segment),
            offsets: &offsets[slices],
            x: &self.x[slices],
            unprojected: self.is_projection_fused.then_some(self.x),
            upcoming: self.prefetched.map(|first| first.wrapping_add(slices.start)),
        }
    }
}

pub(super) fn on_window(vector: &mut [Lanes], window: Range<usize>) -> ViewMut<'_> {
    ViewMut::new(&mut vector[..window.len()], window.start)
}
