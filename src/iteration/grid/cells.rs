//! Where the values of a grid's points lie in memory.
//!
//! A *cell* is 2 × 2 (× 2) points, whose *colours* are their parities along the axes. A field keeps
//! one array for each colour, in the order of the cells. The neighbours of a colour then lie at
//! constant distances, so every kernel is one flat loop in any dimension. A read across the boundary
//! lands in another line or in a margin, and meets a zero coefficient.
//!
//! The last point of a cell is its coarse point. A periodic axis has *ghosts* at both ends, which
//! are copies of the points at the other end.

use crate::operator::Offset;
use crate::simd::WIDTH;

/// A line of cells is padded to a multiple of this, so that it fills whole halves of a tile.
pub(super) const HALF: usize = WIDTH / 2;
/// A coarse row depends on the fine rows within three points of it. Ghosts come in whole cells.
const GHOSTS: usize = 4;
/// The tiles that repay the call of a stage.
const LEAST_BAND: usize = 4;

/// The place of the first cell of an array, or of a field's first array.
pub(super) type Place = usize;

#[derive(Clone, Copy)]
pub(super) struct Cells {
    pub dimension: usize,
    /// The points along each axis, and the position of the first.
    pub extents: [usize; 3],
    pub origin: [usize; 3],
    pub is_periodic: [bool; 3],
    /// The cells along each axis, padding included.
    pub counts: [usize; 3],
    /// A line of cells is padded to a multiple of this.
    alignment: usize,
}

impl Cells {
    pub fn finest(
        dimension: usize,
        extents: [usize; 3],
        is_periodic: [bool; 3],
        alignment: usize,
    ) -> Self {
        let (origin, counts) = ([0; 3], [1; 3]);
        let cells = Self { dimension, extents, origin, is_periodic, counts, alignment };
        // The rows are copied a tile at a time.
        cells.covering(|axis, origin| {
            origin + extents[axis].next_multiple_of(if axis == 0 { WIDTH } else { 1 })
        })
    }

    /// The cells of the coarse points, unless there is one point only.
    pub fn coarser(&self) -> Option<Self> {
        let coarse = Self { extents: self.extents.map(|it| (it / 2).max(1)), ..*self };
        let end = |axis: usize, origin| origin - self.origin[axis] / 2 + self.counts[axis];
        (self.points() > 1).then(|| coarse.covering(end))
    }

    /// `end(axis, origin)` is the least number of positions along an axis.
    fn covering(mut self, end: impl Fn(usize, usize) -> usize) -> Self {
        for axis in 0..self.dimension {
            let (extent, ghosts) = (self.extents[axis], self.ghosts(axis));
            // A single point is a coarse one, so that the other axes can be coarsened further.
            self.origin[axis] = ghosts + usize::from(extent == 1);
            let positions = end(axis, self.origin[axis]).max(self.origin[axis] + extent + ghosts);
            self.counts[axis] = positions.div_ceil(2);
        }
        self.counts[0] = self.counts[0].next_multiple_of(self.alignment);
        self
    }

    fn ghosts(&self, axis: usize) -> usize {
        if self.is_periodic[axis] { GHOSTS } else { 0 }
    }

    pub fn points(&self) -> usize {
        self.extents.iter().product()
    }

    pub fn colours(&self) -> usize {
        1 << self.dimension
    }

    pub fn count(&self) -> usize {
        self.counts.iter().product()
    }

    /// A *tile* is [`WIDTH`] consecutive cells.
    pub fn tiles(&self) -> usize {
        self.count().div_ceil(WIDTH)
    }

    /// The distance between neighbouring cells along each axis.
    pub fn strides(&self) -> [usize; 3] {
        [1, self.counts[0], self.counts[0] * self.counts[1]]
    }

    /// The tiles within which all neighbours of a cell lie.
    pub fn reach(&self) -> usize {
        self.strides()[..self.dimension].iter().sum::<usize>().div_ceil(WIDTH)
    }

    /// The cells of a *layer*, which have one position on the last axis.
    pub fn layer(&self) -> usize {
        self.strides()[self.dimension - 1]
    }

    pub fn layers(&self) -> usize {
        self.counts[self.dimension - 1]
    }

    /// The tiles of a *band*, which is some whole layers.
    pub fn band(&self) -> usize {
        let least = self.layer() / if self.layer().is_multiple_of(WIDTH) { WIDTH } else { HALF };
        LEAST_BAND.next_multiple_of(least)
    }

    pub fn without_layers(mut self, layers: usize) -> Self {
        self.counts[self.dimension - 1] -= layers;
        self.extents[self.dimension - 1] -= 2 * layers;
        self
    }

    /// The distance from an array to the next, with the margin between them. It is an odd number of
    /// cache lines, so that the arrays do not compete for the same cache sets.
    pub fn spacing(&self) -> usize {
        (self.tiles() + self.reach()) * WIDTH + HALF
    }

    /// The length of a field.
    pub fn field_len(&self) -> usize {
        self.colours() * self.spacing()
    }

    /// The position of a colour in its cell.
    pub fn position(colour: usize) -> Offset {
        [0, 1, 2].map(|axis| (colour >> axis & 1) as isize)
    }

    pub fn colour(position: Offset) -> usize {
        (0..3).map(|axis| (position[axis] as usize & 1) << axis).sum()
    }

    pub fn coarse_point(&self) -> Offset {
        Self::position(self.colours() - 1)
    }

    /// The place in an array of the cell that holds a position, counted from the first cell.
    pub fn in_array(&self, array: Place, position: Offset) -> Place {
        let steps = position.iter().zip(self.strides());
        array.wrapping_add_signed(steps.map(|(it, stride)| (it >> 1) * stride as isize).sum())
    }

    /// The place of a position in a field.
    pub fn locate(&self, field: Place, position: Offset) -> Place {
        self.in_array(field + Self::colour(position) * self.spacing(), position)
    }

    /// All offsets of at most `radius` along each axis, ascending.
    pub fn offsets(&self, radius: isize) -> impl Iterator<Item = Offset> + Clone + use<> {
        let depth = if self.dimension == 3 { radius } else { 0 };
        let line = move |y, z| (-radius..=radius).map(move |x| [x, y, z]);
        (-depth..=depth).flat_map(move |z| (-radius..=radius).flat_map(move |y| line(y, z)))
    }

    /// The position of each ghost, and of the point that it copies.
    pub fn ghost_pairs(&self) -> Vec<[Offset; 2]> {
        let positions = |axis: usize| {
            let (origin, extent) = (self.origin[axis] as isize, self.extents[axis] as isize);
            let ghosts = self.ghosts(axis) as isize;
            (-ghosts..extent + ghosts).map(move |k| [origin + k, origin + k.rem_euclid(extent)])
        };
        let ends: Vec<_> = positions(0).filter(|x| x[0] != x[1]).collect();
        let mut pairs = Vec::new();
        for (y, z) in positions(2).flat_map(|z| positions(1).map(move |y| (y, z))) {
            let pair = |x: [isize; 2]| [0, 1].map(|k| [x[k], y[k], z[k]]);
            if y[0] == y[1] && z[0] == z[1] {
                pairs.extend(ends.iter().copied().map(pair));
            } else {
                pairs.extend(positions(0).map(pair));
            }
        }
        pairs
    }
}

pub(super) fn plus(a: Offset, b: Offset) -> Offset {
    [0, 1, 2].map(|axis| a[axis] + b[axis])
}

pub(super) fn opposite(offset: Offset) -> Offset {
    offset.map(|step| -step)
}

/// The index of an offset among the [`Cells::offsets`] of three dimensions.
pub(super) fn index(offset: Offset, radius: isize) -> usize {
    offset.iter().rev().fold(0, |index, step| index * (2 * radius + 1) + step + radius) as usize
}
