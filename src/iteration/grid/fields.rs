//! The fields of a level: its matrix, its vectors and the weights of its transfers.

use super::arena::Term;
use super::cells::{Cells, Place, index, opposite, plus};
use crate::operator::Offset;
use crate::simd::WIDTH;

/// A row with a lesser diagonal entry takes no part. The typical one is 1.
pub(super) const LEAST_DIAGONAL: f32 = 1e-14;
/// The diagonal entry of a row that takes no part although it has other entries. It keeps x at zero.
pub(super) const INERT: f32 = 1e30;

pub(super) const CENTRE: Offset = [0; 3];

#[derive(Clone, Copy, PartialEq)]
pub(super) enum Pattern {
    /// Five or seven points.
    Star,
    /// Nine or 27 points.
    Box,
    /// The same, of which only those from the centre on are stored.
    SymmetricBox,
}

/// The place of each field in the arena.
pub(super) struct Fields {
    pub cells: Cells,
    pub pattern: Pattern,
    pub x: Place,
    pub b: Place,
    pub residual: Place,
    /// 1 in the rows that the coarse correction changes, and 0 in the others.
    pub mask: Place,
    pub lower: Place,
    pub upper: Place,
    /// One array: the coarse x, in the order of the cells.
    pub correction: Place,
    /// By the [`index`] of an offset.
    entries: [Option<Place>; 27],
    /// The first array of the weights of P, and of R if those differ.
    pub weights: [Place; 2],
    /// The floats that every solve touches, and all of them.
    pub len: [usize; 2],
}

impl Fields {
    pub fn new(cells: Cells, pattern: Pattern) -> Self {
        let (spacing, colours) = (cells.spacing(), cells.colours());
        let mut end = spacing - cells.tiles() * WIDTH;
        let mut take = |arrays: usize| {
            end += arrays * spacing;
            end - arrays * spacing
        };
        let [x, b, residual, mask, lower] = [colours; 5].map(&mut take);
        let mut entries = [None; 27];
        for offset in cells.offsets(1) {
            let is_stored = match pattern {
                Pattern::Star => offset.iter().filter(|&&step| step != 0).count() <= 1,
                Pattern::Box => true,
                Pattern::SymmetricBox => index(offset, 1) >= index(CENTRE, 1),
            };
            entries[index(offset, 1)] = is_stored.then(|| take(colours));
        }
        let arrays = cells.offsets(1).count();
        let [correction, interpolation, upper, restriction] =
            [1, arrays, colours, arrays].map(take);
        let (weights, len) = ([interpolation, restriction], [upper, end + WIDTH]);
        Self {
            cells,
            pattern,
            x,
            b,
            residual,
            mask,
            lower,
            upper,
            correction,
            entries,
            weights,
            len,
        }
    }

    /// The field of the entries at an offset, if they are stored.
    pub fn stored(&self, offset: Offset) -> Option<Place> {
        self.entries[index(offset, 1)]
    }

    /// The offsets that are stored, with their fields.
    pub fn stencil(&self) -> impl Iterator<Item = (Offset, Place)> {
        self.cells.offsets(1).filter_map(|offset| Some((offset, self.stored(offset)?)))
    }

    pub fn diagonal(&self) -> Place {
        self.stored(CENTRE).expect("every pattern has its centre")
    }

    /// The place of the entry at this offset, in the row of a position.
    pub fn entry(&self, position: Offset, offset: Offset) -> Option<Place> {
        let mirrored = || Some((self.stored(opposite(offset))?, plus(position, offset)));
        let own = self.stored(offset).map(|field| (field, position));
        own.or_else(mirrored).map(|(field, position)| self.cells.locate(field, position))
    }

    /// The offset and the place of each entry off the diagonal, in the row of a position.
    pub fn row(&self, position: Offset) -> impl Iterator<Item = (Offset, Place)> {
        let offsets = self.cells.offsets(1).filter(|&offset| offset != CENTRE);
        offsets.filter_map(move |offset| Some((offset, self.entry(position, offset)?)))
    }

    /// The terms aᵢⱼxⱼ in the rows of a colour, for the other colours that are `wanted`.
    pub fn product(&self, colour: usize, wanted: impl Fn(usize) -> bool) -> Vec<Term> {
        let position = Cells::position(colour);
        let neighbours = self.row(position).map(|(offset, entry)| (plus(position, offset), entry));
        let neighbours = neighbours.filter(|&(other, _)| wanted(Cells::colour(other)));
        neighbours.map(|(other, entry)| [entry, self.cells.locate(self.x, other)]).collect()
    }

    /// The place of the weight between the coarse point at a position and the point at an `offset`
    /// from it. Weights are kept in the cell of the fine point, and that of the coarse point itself
    /// is its mask.
    pub fn weight(&self, weights: Place, coarse: Offset, offset: Offset) -> Place {
        if offset == CENTRE {
            return self.cells.locate(self.mask, coarse);
        }
        let array =
            index(offset, 1) - if self.cells.dimension == 2 { index([-1, -1, 0], 1) } else { 0 };
        self.cells.in_array(weights + array * self.cells.spacing(), plus(coarse, offset))
    }
}
