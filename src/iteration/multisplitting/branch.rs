//! One branch of an iteration: all half-steps of a block, from the old iterate to its new rows.

use std::ops::Range;

use super::factors::BlockFactor;
use super::operator::Operator;
use crate::kernel::rule::{self, Corrections, Rule};
use crate::kernel::substitute::{self, Triangle};
use crate::kernel::{PhiScratch, System, TILE, Tile, ZEROS, advance, pieces};
use crate::layout::{SECTION, View, ViewMut};
use crate::memory::Vector;
use crate::method::Family;
use crate::partition::{Block, Branch, HalfStep, Segment};
use crate::simd::{LANES, Lanes, flushing_subnormals};

/// The memory in which a worker runs one branch after another.
pub(super) struct Scratch {
    /// z before each half-step. The two-sweep family keeps the difference of its iterates here.
    z: [Vector; 2],
    delta: Vector,
    loops: Loops,
}

struct Loops {
    phi: PhiScratch,
    corrections: Corrections,
    /// The x of ring rows, which is needed only for its z.
    ring: Tile,
}

impl Scratch {
    pub fn new(system: &System, slices: usize) -> Self {
        let mut phi = PhiScratch::default();
        phi.reserve(system.slices());
        Self {
            z: [Vector::zeros(slices), Vector::zeros(slices)],
            delta: Vector::zeros(slices),
            loops: Loops { phi, corrections: Corrections::default(), ring: ZEROS.clone() },
        }
    }
}

/// What all branches of an iteration share.
#[derive(Clone, Copy)]
pub(super) struct Iteration<'a> {
    pub system: &'a System,
    pub operator: &'a Operator,
    pub x: &'a [Lanes],
    /// The iterate before `x`, in the two-sweep family.
    pub previous: &'a [Lanes],
    pub scale: f64,
}

/// The vectors of one half-step.
struct Vectors<'a, 'b> {
    /// `None` once x has moved to `out`.
    x: Option<View<'a>>,
    z: View<'a>,
    difference: View<'a>,
    delta: &'a mut ViewMut<'b>,
    next_z: Option<ViewMut<'a>>,
    out: ViewMut<'a>,
}

impl Iteration<'_> {
    /// Writes the new x to `out`, and returns the squared, scaled residual of the old one on the
    /// slices that the first half-step sweeps whole.
    pub fn run(
        &self,
        (block, branch): (&Block, &Branch),
        factor: Option<&mut BlockFactor>,
        scratch: &mut Scratch,
        mut out: ViewMut<'_>,
    ) -> f64 {
        let Scratch { z: [first_z, second_z], delta, loops } = scratch;
        let window = branch.window();
        let [mut first_z, mut second_z, mut delta] = [first_z, second_z, delta]
            .map(|vector| ViewMut::new(&mut vector[..window.len()], window.start));
        let x = View::whole(self.x);
        let modulus = matches!(self.operator.family, Family::Modulus | Family::TwoStep);
        for slices in &branch.inputs {
            if modulus {
                advance::project(self.system, slices.start, Some(&x[slices]), &mut first_z[slices]);
            } else if self.operator.family == Family::TwoSweep {
                let previous = &self.previous[slices.clone()];
                advance::add(self.system, Some(previous), -1.0, &x[slices], &mut first_z[slices]);
            }
        }

        let mut vectors = Vectors {
            x: Some(x),
            z: if modulus { first_z.view() } else { x },
            difference: first_z.view(),
            delta: &mut delta,
            next_z: (branch.half_steps.len() > 1).then(|| second_z.view_mut()),
            out: out.view_mut(),
        };
        if let Some(factor) = factor {
            return self.factorised(&branch.half_steps[0], block, factor, loops, &mut vectors);
        }
        let squares = self.half_step(&branch.half_steps[0], loops, &mut vectors);
        if let Some(second) = branch.half_steps.get(1) {
            let z = second_z.view();
            let mut vectors =
                Vectors { x: None, z, difference: z, delta: &mut delta, next_z: None, out };
            self.half_step(second, loops, &mut vectors);
        }
        squares
    }

    fn half_step(
        &self,
        half_step: &HalfStep,
        loops: &mut Loops,
        vectors: &mut Vectors<'_, '_>,
    ) -> f64 {
        let (system, operator, forward) = (self.system, self.operator, half_step.forward);
        half_step.cleared.iter().for_each(|slices| vectors.delta[slices].fill([0.0; LANES]));
        self.each_tile(half_step, loops, vectors, |members, tile, corrections, ring, vectors| {
            let triangle = Triangle {
                system,
                coupling: operator.coupling.as_ref().unwrap_or(&system.layout),
                gain: operator.gain,
                tile: tile.clone(),
                forward,
                projected_from: (operator.family == Family::Projected).then_some(vectors.z),
            };
            let members = if operator.gain == 0.0 { 0 } else { members };
            match members {
                0 => {}
                u8::MAX => substitute::all_rows(&triangle, corrections, vectors.delta),
                _ => substitute::some_rows(&triangle, members, corrections, vectors.delta),
            }
            let steps = (members != u8::MAX).then_some(&corrections.steps);
            self.advance(tile, steps, ring, vectors);
        })
    }

    fn factorised(
        &self,
        half_step: &HalfStep,
        block: &Block,
        factor: &mut BlockFactor,
        loops: &mut Loops,
        vectors: &mut Vectors<'_, '_>,
    ) -> f64 {
        let squares =
            self.each_tile(half_step, loops, vectors, |_, tile, corrections, _, vectors| {
                vectors.delta[tile].copy_from_slice(&corrections.steps.0[..tile.len()]);
            });
        flushing_subnormals(|| factor.solve(block, vectors.delta));
        for segment in &half_step.segments {
            self.advance(&segment.slices, None, &mut loops.ring, vectors);
        }
        squares
    }

    /// Applies the family's rule to each tile in the order of the sweep, and then calls `finish`.
    fn each_tile(
        &self,
        half_step: &HalfStep,
        Loops { phi, corrections, ring }: &mut Loops,
        vectors: &mut Vectors<'_, '_>,
        mut finish: impl FnMut(u8, &Range<usize>, &mut Corrections, &mut Tile, &mut Vectors<'_, '_>),
    ) -> f64 {
        let (system, Operator { shift, pivot, .. }, z) = (self.system, self.operator, vectors.z);
        let mut squares = 0.0;
        for &Segment { ref slices, members } in &half_step.segments {
            let scale = (members == u8::MAX && vectors.x.is_some()).then_some(self.scale);
            for section in pieces(slices, SECTION, half_step.forward) {
                let phi = system.phi_at(phi, &section, z);
                flushing_subnormals(|| {
                    for tile in pieces(&section, TILE, half_step.forward) {
                        let phi = phi.tile(&tile);
                        let input =
                            rule::Input { system, shift, pivot, tile: tile.clone(), z, phi, scale };
                        squares += rule::apply(self.rule(&tile, vectors), &input, corrections);
                        finish(members, &tile, corrections, ring, vectors);
                    }
                });
            }
        }
        squares
    }

    fn rule<'a>(&'a self, tile: &Range<usize>, vectors: &'a Vectors<'_, '_>) -> Rule<'a> {
        let Operator { family, lag, omega4, lower_triangle, .. } = self.operator;
        match family {
            Family::Modulus | Family::TwoStep => Rule::Modulus {
                x: vectors.x.as_ref().map_or_else(|| &vectors.out[tile], |x| &x[tile]),
            },
            Family::Simplified => Rule::Simplified,
            Family::Projected => Rule::Projected,
            Family::TwoSweep => {
                let lower_triangle = lower_triangle.as_ref();
                Rule::TwoSweep { d: vectors.difference, lag: *lag, omega4, lower_triangle }
            }
        }
    }

    /// Adds δ to x, or `steps` if they are given.
    fn advance(
        &self,
        tile: &Range<usize>,
        steps: Option<&Tile>,
        ring: &mut Tile,
        vectors: &mut Vectors<'_, '_>,
    ) {
        let system = self.system;
        let change = steps.map_or_else(|| &vectors.delta[tile], |steps| &steps.0[..tile.len()]);
        let kept = vectors.out.range().contains(&tile.start);
        let x = if kept { &mut vectors.out[tile] } else { &mut ring.0[..tile.len()] };
        advance::add(system, vectors.x.as_ref().map(|x| &x[tile]), 1.0, change, x);
        match self.operator.family {
            Family::TwoSweep => {
                advance::add(system, None, self.operator.lag, &vectors.difference[tile], x)
            }
            Family::Projected => advance::project(system, tile.start, None, x),
            _ => {}
        }
        if let Some(next_z) = &mut vectors.next_z {
            advance::project(system, tile.start, Some(x), &mut next_z[tile]);
        }
    }
}
