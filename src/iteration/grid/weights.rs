//! Operator-dependent interpolation from the truncated matrix (Dendy, *Black box multigrid*).
//!
//! A point lies between coarse points along some axes. Its stencil is summed across the others, and
//! the equation that remains is solved for it, given the weights of its neighbours.

use std::ops::Range;

use super::arena::Access;
use super::cells::{Cells, HALF, Place, opposite, plus};
use super::fields::{CENTRE, Fields, LEAST_DIAGONAL};
use crate::executor::consecutive;
use crate::operator::Offset;
use crate::simd::{Floats, Isa, Singles};

/// Weights are flushed at about 10⁻¹⁰.
const FLUSHED_WEIGHT: f32 = 1.0 / 1024.0;
/// The imbalance along the axes that a symmetric stencil counts as having.
const LEAST_IMBALANCE: f32 = 1e-3;

/// A line along which something is only carried would be lost to the coarse level. So in a matrix
/// that is not symmetric, each coupling counts this share of the diagonal more.
const LEAST_COUPLING: f32 = 1e-4;

/// Where the unknowns are the flows out of their points, a smooth vector is not constant, and the
/// weights of a point may add up to this.
const MOST_WEIGHT: f32 = 4.0;

/// The matrix from which weights are made.
#[derive(Clone, Copy)]
pub(super) enum Source {
    /// Which is symmetric.
    Symmetric,
    /// Which is conservative.
    Matrix,
    Transpose,
    /// With the row sums of the matrix itself, so that constants are still reproduced.
    SymmetricPart,
}

/// How the weights of one colour are computed.
pub(super) struct Weights {
    /// The number of axes along which it lies between coarse points.
    pub order: usize,
    is_between: [bool; 3],
    /// For a point on a line of a matrix that is not symmetric: the cells, and the axis of that line.
    line: Option<(Cells, usize)>,
    /// The least row sum that counts, over the couplings to the coarse points.
    least_excess: f32,
    diagonal: Place,
    mask: Place,
    neighbours: Vec<Neighbour>,
    /// The neighbours that are summed to one. Those that join the centre come first, and the others ascend.
    groups: Vec<Range<usize>>,
    /// Along each axis, the neighbours before the point and those after it. There are none if the
    /// point lies between coarse ones along all axes.
    sides: Vec<[Vec<usize>; 2]>,
    /// The place of each weight. Its terms are a group, and that group's weight for the same coarse
    /// point.
    weights: Vec<(Place, Vec<(usize, Place)>)>,
}

struct Neighbour {
    entry: Place,
    /// Another entry, if the coupling is the mean of the two.
    mirror: Option<Place>,
    mask: Place,
    offset: Offset,
}

impl Weights {
    /// For each colour but that of the coarse points.
    pub fn all(fields: &Fields, source: Source, weights: Place) -> impl Iterator<Item = Self> {
        (0..fields.cells.colours() - 1)
            .map(move |colour| Self::new(fields, source, weights, colour))
    }

    fn new(fields: &Fields, source: Source, first: Place, colour: usize) -> Self {
        let (cells, position) = (&fields.cells, Cells::position(colour));
        let is_between = [0, 1, 2].map(|axis| axis < cells.dimension && position[axis] == 0);
        let summed = |offset: Offset| [0, 1, 2].map(|k| if is_between[k] { offset[k] } else { 0 });
        let is_symmetric = matches!(source, Source::Symmetric);
        let (mut offsets, mut groups) = (vec![CENTRE], vec![Vec::new()]);
        for (offset, own) in fields.row(position) {
            let other = plus(position, offset);
            let mirror = fields.entry(other, opposite(offset)).expect("patterns are symmetric");
            let (entry, mirror) = match source {
                Source::Symmetric | Source::Matrix => (own, None),
                Source::Transpose => (mirror, None),
                Source::SymmetricPart => (own, Some(mirror)),
            };
            let group = offsets.iter().position(|&it| it == summed(offset)).unwrap_or_else(|| {
                offsets.push(summed(offset));
                groups.push(Vec::new());
                groups.len() - 1
            });
            let mask = cells.locate(fields.mask, other);
            groups[group].push(Neighbour { entry, mirror, mask, offset });
        }
        let from_coarse = cells.offsets(1).filter(|it| it.map(|step| step != 0) == is_between);
        let weights = from_coarse.map(|offset| {
            let coarse = plus(position, opposite(offset));
            let neighbours = offsets.iter().map(|&it| plus(offset, it)).enumerate().skip(1);
            let nearer = neighbours.filter(|(_, it)| it.iter().all(|step| step.abs() <= 1));
            let terms = nearer.map(|(group, it)| (group, fields.weight(first, coarse, it)));
            (fields.weight(first, coarse, offset), terms.collect())
        });
        let order = is_between.iter().filter(|&&it| it).count();
        let axis = is_between.iter().position(|&it| it);
        let ranges = consecutive(groups.iter().map(Vec::len));
        let neighbours: Vec<_> = groups.into_iter().flatten().collect();
        let side = |axis: usize, step| {
            (0..neighbours.len()).filter(|&k| neighbours[k].offset[axis] == step).collect()
        };
        let axes = 0..if order < cells.dimension { cells.dimension } else { 0 };
        Self {
            order,
            least_excess: if matches!(source, Source::Matrix) {
                1.0 / MOST_WEIGHT - 1.0
            } else {
                0.0
            },
            sides: axes.map(|axis| [side(axis, -1), side(axis, 1)]).collect(),
            is_between,
            line: axis.filter(|_| order == 1 && !is_symmetric).map(|axis| (*cells, axis)),
            diagonal: fields.diagonal_at(position),
            mask: cells.locate(fields.mask, position),
            weights: weights.collect(),
            neighbours,
            groups: ranges,
        }
    }

    /// What is added to a coupling towards the start of the line, or else towards its end. The first
    /// cell of a line gets none towards its start, where the mask is that of another line.
    #[inline(always)]
    fn least_coupling<I: Isa>(
        &self,
        arena: Access<'_, I>,
        cell: usize,
        is_towards_start: bool,
    ) -> Option<I::Singles> {
        let (cells, axis) = self.line.as_ref()?;
        let (mut shares, stride) = (arena.splat(LEAST_COUPLING), cells.strides()[*axis]);
        for half in [0, HALF] {
            if is_towards_start && (cell + half) % (stride * cells.counts[*axis]) < stride {
                let (lanes, end) = (arena.lane_numbers(), half + stride.min(HALF));
                let from_half = arena.splat(end as f32).if_above(lanes, arena.splat(0.0), shares);
                shares = arena.splat(half as f32).if_above(lanes, shares, from_half);
            }
        }
        Some(arena.entries(self.diagonal + cell) * shares)
    }

    /// The weights of the colours of lower order must be up to date.
    #[inline(always)]
    pub fn compute<I: Isa>(&self, arena: Access<'_, I>, cell: usize, room: &mut [Floats]) {
        let (zero, mask) = (arena.splat(0.0), arena.stream(self.mask + cell));
        if mask.bits_above(zero) == 0 {
            return self.weights.iter().for_each(|(place, _)| arena.store(place + cell, zero));
        }
        let (couplings, sums) = room.split_at_mut(self.neighbours.len());
        let row_sum = self.find_couplings(arena, cell, couplings);
        let outward = self.sum_groups(arena, cell, couplings, sums);
        let excess = row_sum.at_least(outward * arena.splat(self.least_excess))
            * self.share_along(arena, couplings, outward);
        let mask = arena.load(self.mask + cell);
        let factor = outward.if_above(arena.splat(LEAST_DIAGONAL), mask / (outward + excess), zero);
        for (place, terms) in &self.weights {
            let mut sum = zero;
            for &(group, weight) in terms {
                sum = arena.isa.load_singles(&sums[group]).mul_add(arena.load(weight + cell), sum);
            }
            arena.prefetch(place + cell);
            arena.store(place + cell, arena.flushed(sum * factor, FLUSHED_WEIGHT));
        }
    }

    /// Writes −aᵢⱼ for each neighbour that is not masked, and returns the truncated row sum.
    #[inline(always)]
    fn find_couplings<I: Isa>(
        &self,
        arena: Access<'_, I>,
        cell: usize,
        couplings: &mut [Floats],
    ) -> I::Singles {
        let mut row_sum = arena.entries(self.diagonal + cell);
        for (Neighbour { entry, mirror, mask, .. }, coupling) in
            self.neighbours.iter().zip(couplings)
        {
            let mask = arena.load(mask + cell);
            let own = arena.entries(entry + cell) * mask;
            row_sum = row_sum + own;
            let mean = match mirror {
                Some(mirror) => arena.entries(mirror + cell).mul_add(mask, own) * arena.splat(-0.5),
                None => arena.splat(0.0) - own,
            };
            *coupling = mean.floats();
        }
        row_sum
    }

    /// Writes the coupling to each group but the centre's, and returns the sum of those.
    #[inline(always)]
    fn sum_groups<I: Isa>(
        &self,
        arena: Access<'_, I>,
        cell: usize,
        couplings: &[Floats],
        sums: &mut [Floats],
    ) -> I::Singles {
        let (zero, mut outward) = (arena.splat(0.0), arena.splat(0.0));
        for (k, group) in self.groups.iter().enumerate().skip(1) {
            let mut sum = zero;
            if let Some(least) = self.least_coupling(arena, cell, k == 1) {
                for Neighbour { mask, .. } in &self.neighbours[group.clone()] {
                    sum = least.mul_add(arena.load(mask + cell), sum);
                }
            }
            for coupling in &couplings[group.clone()] {
                sum = sum + arena.isa.load_singles(coupling);
            }
            sum = if self.order == 1 { sum.at_least(zero) } else { sum };
            (sums[k], outward) = (sum.floats(), outward + sum);
        }
        outward
    }

    /// A positive row sum lowers the weights, unless it is due to a boundary that runs along the
    /// axes of this point. The stencil is then out of balance across them. This is the share that counts.
    #[inline(always)]
    fn share_along<I: Isa>(
        &self,
        arena: Access<'_, I>,
        couplings: &[Floats],
        outward: I::Singles,
    ) -> I::Singles {
        let (zero, mut across) = (arena.splat(0.0), arena.splat(0.0));
        if self.sides.is_empty() {
            return arena.splat(1.0);
        }
        let mut along = arena.splat(LEAST_IMBALANCE).mul_add(outward, arena.splat(LEAST_DIAGONAL));
        for ([before, after], is_between) in self.sides.iter().zip(self.is_between) {
            let mut moment = zero;
            for (&before, &after) in before.iter().zip(after) {
                let [before, after] = [&couplings[before], &couplings[after]];
                moment = moment + (arena.isa.load_singles(after) - arena.isa.load_singles(before));
            }
            let size = moment.at_least(zero - moment);
            if is_between { along = along + size } else { across = across + size }
        }
        along / (along + across)
    }
}
