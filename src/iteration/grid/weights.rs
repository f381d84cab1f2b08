//! Operator-dependent interpolation from the truncated matrix (Dendy, *Black box multigrid*).
//!
//! A point lies between coarse points along some axes. Its stencil is summed across the others, and
//! the equation that remains is solved for it, given the weights of its neighbours.

use super::arena::Access;
use super::cells::{Cells, HALF, Place, opposite, plus};
use super::fields::{CENTRE, Fields, LEAST_DIAGONAL};
use crate::operator::Offset;
use crate::simd::{Isa, Singles};

/// Weights are flushed at about 10⁻¹⁰.
const FLUSHED_WEIGHT: f32 = 1.0 / 1024.0;
/// The imbalance along the axes that a symmetric stencil counts as having.
const LEAST_IMBALANCE: f32 = 1e-3;

/// A line along which something is only carried would be lost to the coarse level. So in a matrix
/// that is not symmetric, each coupling counts this share of the diagonal more.
const LEAST_COUPLING: f32 = 1e-4;

/// The matrix from which weights are made.
#[derive(Clone, Copy)]
pub(super) enum Source {
    /// Which is symmetric.
    Symmetric,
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
    diagonal: Place,
    mask: Place,
    /// The neighbours that are summed to one. Those that join the centre come first, and the others ascend.
    groups: Vec<Vec<Neighbour>>,
    /// The place of each weight. Its terms are a group, and that group's weight for the same coarse
    /// point.
    weights: Vec<(Place, Vec<(usize, Place)>)>,
}

struct Neighbour {
    entry: Place,
    /// Another entry, if the coupling is the mean of the two.
    mirror: Option<Place>,
    mask: Place,
    offset: [f32; 3],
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
            let (mask, offset) = (cells.locate(fields.mask, other), offset.map(|it| it as f32));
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
        Self {
            order,
            is_between,
            line: axis.filter(|_| order == 1 && !is_symmetric).map(|axis| (*cells, axis)),
            diagonal: cells.locate(fields.diagonal(), position),
            mask: cells.locate(fields.mask, position),
            weights: weights.collect(),
            groups,
        }
    }

    /// What is added to a coupling towards the start of the line, and towards its end. The first cell
    /// of a line gets none towards its start, where the mask is that of another line.
    #[inline(always)]
    fn least_couplings<I: Isa>(
        &self,
        arena: Access<'_, I>,
        cell: usize,
        diagonal: I::Singles,
    ) -> [I::Singles; 2] {
        let Some((cells, axis)) = &self.line else { return [arena.splat(0.0); 2] };
        let mut shares = [[LEAST_COUPLING; HALF]; 2];
        for (shares, cell) in shares.iter_mut().zip([cell, cell + HALF]) {
            if (cell / cells.strides()[*axis]).is_multiple_of(cells.counts[*axis]) {
                shares[..if *axis == 0 { 1 } else { HALF }].fill(0.0);
            }
        }
        let towards_start = arena.isa.load_singles(&bytemuck::cast(shares));
        [diagonal * towards_start, diagonal * arena.splat(LEAST_COUPLING)]
    }

    /// The weights of the colours of lower order must be up to date. `couplings` is scratch.
    #[inline(always)]
    pub fn compute<I: Isa>(&self, arena: Access<'_, I>, cell: usize, couplings: &mut [I::Singles]) {
        let (zero, mask) = (arena.splat(0.0), arena.stream(self.mask + cell));
        if mask.bits_above(zero) == 0 {
            return self.weights.iter().for_each(|(place, _)| arena.store(place + cell, zero));
        }
        let (mut row_sum, mut outward) = (arena.stream(self.diagonal + cell), zero);
        let least = self.least_couplings(arena, cell, row_sum);
        let mut moments = [zero; 3];
        for (k, group) in self.groups.iter().enumerate() {
            let mut sum = zero;
            for Neighbour { entry, mirror, mask, offset } in group {
                let (own, mask) = (arena.stream(entry + cell), zero - arena.load(mask + cell));
                let mean = match mirror {
                    Some(mirror) => (own + arena.load(mirror + cell)) * arena.splat(0.5),
                    None => own,
                };
                let coupling = mean * mask;
                if k > 0 {
                    sum = sum - least[usize::from(k > 1)] * mask;
                }
                row_sum = row_sum - own * mask;
                for (moment, &step) in moments.iter_mut().zip(offset) {
                    *moment = coupling.mul_add(arena.splat(step), *moment);
                }
                sum = sum + coupling;
            }
            couplings[k] = if self.order == 1 { sum.at_least(zero) } else { sum };
            outward = if k > 0 { outward + couplings[k] } else { zero };
        }
        // A positive row sum lowers the weights, unless it is due to a boundary that runs along the
        // axes of this point. The stencil is then out of balance across them.
        let mut along = arena.splat(LEAST_IMBALANCE).mul_add(outward, arena.splat(LEAST_DIAGONAL));
        let mut across = zero;
        for (moment, is_between) in moments.into_iter().zip(self.is_between) {
            let size = moment.at_least(zero - moment);
            (along, across) =
                if is_between { (along + size, across) } else { (along, across + size) };
        }
        let pivot = row_sum.at_least(zero).mul_add(along / (along + across), outward);
        let factor = outward.if_above(arena.splat(LEAST_DIAGONAL), mask / pivot, zero);
        for (place, terms) in &self.weights {
            let mut sum = zero;
            for &(group, weight) in terms {
                sum = couplings[group].mul_add(arena.load(weight + cell), sum);
            }
            arena.prefetch(place + cell);
            arena.store(place + cell, arena.flushed(sum * factor, FLUSHED_WEIGHT));
        }
    }
}
