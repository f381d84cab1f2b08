//! The fields of a level: its matrix, its vectors and the weights of its transfers.
//!
//! If the rows repeat along the last axis, the matrix keeps only the layers at its ends and a few
//! from between them, which stay in the cache. A band then finds its entries some layers earlier than
//! its vectors, by its *shift*.

use std::ops::Range;

use super::arena::Term;
use super::cells::{Cells, Place, index, opposite, plus};
use crate::operator::Offset;
use crate::simd::WIDTH;

/// A row with a lesser diagonal entry takes no part. The typical one is 1.
pub(super) const LEAST_DIAGONAL: f32 = 1e-14;
/// The diagonal entry of a row that takes no part although it has other entries. It keeps x at zero.
pub(super) const INERT: f32 = 1e30;

/// The layers at the start and at the end of the last axis whose rows may differ from the others.
/// Each end has two lines of boundary rows at most, and the last layer may be half padding.
const END_LAYERS: [usize; 2] = [1, 2];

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
    /// Those for which the matrix is stored.
    pub matrix: Cells,
    /// The tiles of a band, and its layers.
    pub band: usize,
    layers_of_band: usize,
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
    pub fn new(cells: Cells, pattern: Pattern, repeats: bool) -> Self {
        let (spacing, colours, band) = (cells.spacing(), cells.colours(), cells.band());
        let layers_of_band = band * WIDTH / cells.layer();
        // A band reads the layer before it and the one after it too.
        let needed = END_LAYERS[0] + 1 + layers_of_band + 1 + END_LAYERS[1];
        let matrix =
            cells.without_layers(if repeats { cells.layers().saturating_sub(needed) } else { 0 });
        let mut end = spacing - cells.tiles() * WIDTH;
        let mut take = |len: usize| {
            end += len;
            end - len
        };
        let [x, b, residual, mask, lower] = [cells.field_len(); 5].map(&mut take);
        let mut entries = [None; 27];
        for offset in cells.offsets(1) {
            let is_stored = match pattern {
                Pattern::Star => offset.iter().filter(|&&step| step != 0).count() <= 1,
                Pattern::Box => true,
                Pattern::SymmetricBox => index(offset, 1) >= index(CENTRE, 1),
            };
            entries[index(offset, 1)] = is_stored.then(|| take(matrix.field_len()));
        }
        let arrays = cells.offsets(1).count();
        let [correction, interpolation, upper, restriction] =
            [1, arrays, colours, arrays].map(|arrays| take(arrays * spacing));
        let (weights, len) = ([interpolation, restriction], [upper, end + WIDTH]);
        Self {
            cells,
            matrix,
            band,
            layers_of_band,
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

    /// The shift of a band that begins with this layer, in cells.
    #[inline(always)]
    pub fn shift(&self, layer: usize) -> usize {
        let left_out = self.cells.layers() - self.matrix.layers();
        layer.saturating_sub(END_LAYERS[0] + 1).min(left_out) * self.cells.layer()
    }

    /// Whether the entries of a layer are those of another, which is stored in its place.
    pub fn is_left_out(&self, layer: usize) -> bool {
        let first = END_LAYERS[0] + 2;
        (first..first + self.cells.layers() - self.matrix.layers()).contains(&layer)
    }

    /// Whether all stored layers between the ends are equal, as each may stand for any that is left out.
    pub fn stored_layers_repeat(&self, arena: &[f32]) -> bool {
        let (layer, spacing) = (self.matrix.layer(), self.matrix.spacing());
        let between = END_LAYERS[0] * layer..(self.matrix.layers() - END_LAYERS[1]) * layer;
        let arrays = |field| (0..self.matrix.colours()).map(move |colour| field + colour * spacing);
        self.stencil().flat_map(|(_, field)| arrays(field)).all(|array| {
            let entries = &arena[array..][between.clone()];
            entries[layer..] == entries[..entries.len() - layer]
        })
    }

    pub fn leaves_layers_out(&self) -> bool {
        self.matrix.layers() < self.cells.layers()
    }

    /// The tiles of a band that are among these, and its shift.
    #[inline(always)]
    pub fn band(&self, number: usize, tiles: &Range<usize>) -> (Range<usize>, usize) {
        let own = tiles.start.max(number * self.band)..tiles.end.min((number + 1) * self.band);
        (own, self.shift(number * self.layers_of_band))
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

    /// The place of the diagonal entry in the row of a position.
    pub fn diagonal_at(&self, position: Offset) -> Place {
        self.matrix.locate(self.diagonal(), position)
    }

    /// The place of the entry at this offset, in the row of a position.
    pub fn entry(&self, position: Offset, offset: Offset) -> Option<Place> {
        let mirrored = || Some((self.stored(opposite(offset))?, plus(position, offset)));
        let own = self.stored(offset).map(|field| (field, position));
        own.or_else(mirrored).map(|(field, position)| self.matrix.locate(field, position))
    }

    /// The offset and the place of each entry off the diagonal, in the row of a position.
    pub fn row(&self, position: Offset) -> impl Iterator<Item = (Offset, Place)> {
        let offsets = self.cells.offsets(1).filter(|&offset| offset != CENTRE);
        offsets.filter_map(move |offset| Some((offset, self.entry(position, offset)?)))
    }

    /// The places of aᵢⱼ and aⱼᵢ, and of aᵢᵢ and aⱼⱼ, once for each pair of neighbours.
    pub fn mirror_images(&self) -> Vec<[Term; 2]> {
        let of_row = |position: Offset| {
            let upper = self.row(position).filter(|it| it.0 > opposite(it.0));
            upper.map(move |(offset, own)| {
                let other = plus(position, offset);
                let mirror = self.entry(other, opposite(offset)).unwrap_or(own);
                [[own, mirror], [position, other].map(|it| self.diagonal_at(it))]
            })
        };
        (0..self.cells.colours()).map(Cells::position).flat_map(of_row).collect()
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
