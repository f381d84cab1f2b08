//! Recognises a matrix that couples the neighbouring points of a grid, numbered line by line.

use crate::layout::Layout;
use crate::scatter::scatter;

/// A step along each axis.
pub(crate) type Offset = [isize; 3];

/// The rows from whose entries the extents are guessed, and on which a guess is tested.
const GUESSED: usize = 8;
const TESTED: usize = 48;
const MOST_POINTS: usize = 27;
/// Along a shorter axis all points are neighbours, like the unknowns of one node.
const LEAST_EXTENT: usize = 4;
/// Point relaxation smooths poorly across an axis whose couplings are this many times weaker.
const ANISOTROPY: f64 = 3.0;
/// Nor does it follow a flow whose skew part is more than this share of the coupling.
const UPWIND: f64 = 0.5;
/// Line relaxation smooths poorly across planes whose couplings are this many times weaker.
const LAYERED: f64 = 30.0;
/// An axis is strong if it is so in more than one tested row of this many.
const RARE: usize = 24;

#[derive(Clone, Copy, Debug, PartialEq)]
pub(crate) struct Grid {
    /// The points along each axis, the fastest first. In two dimensions the last is 1.
    pub extents: [usize; 3],
    pub is_periodic: [bool; 3],
    /// Whether any entry is off the axes.
    pub has_corners: bool,
    /// The axes along which some rows are coupled much more strongly than along another, or
    /// mostly to one side.
    pub is_strong: [bool; 3],
    /// Whether the planes are hardly coupled to each other in most rows.
    pub is_layered: bool,
    /// Whether the rows are the same all along the last axis, except near its ends.
    pub repeats: bool,
}

impl Grid {
    /// The grid that a sample of the rows lies on. The other rows may not.
    pub fn detect(layout: &Layout) -> Option<Self> {
        let n = layout.size();
        let (mut distances, mut count) = ([0; GUESSED * MOST_POINTS], 0);
        for row in sample(n, GUESSED) {
            let mut entries = 0;
            layout.for_each_in_row(row, |column, _| {
                entries += 1;
                if entries <= MOST_POINTS && !distances[..count].contains(&column.abs_diff(row)) {
                    distances[count] = column.abs_diff(row);
                    count += 1;
                }
            });
            (entries <= MOST_POINTS).then_some(())?;
        }
        // The lengths of a line and of a plane are the distance to a neighbour, or lie halfway
        // between two, since an entry on an axis may be zero.
        let distances = &distances[..count];
        let is_stride = |stride: usize| stride >= LEAST_EXTENT && n.is_multiple_of(stride);
        let halfway = distances.iter().filter(|&it| distances.contains(&(it + 2))).map(|it| it + 1);
        let missing = halfway.filter(|it| !distances.contains(it));
        let strides = distances.iter().copied().chain(missing).filter(|&it| is_stride(it));
        let candidates = strides.clone().flat_map(|line| {
            let planes = strides.clone().filter(move |plane| plane.is_multiple_of(line));
            planes.chain([n]).map(move |plane| [line, plane / line, n / plane])
        });
        let is_extended =
            |&[_, y, z]: &[usize; 3]| y >= LEAST_EXTENT && (z == 1 || z >= LEAST_EXTENT);
        // A periodic line is also a helix with corners, so the plainest reading is taken.
        let grids = candidates.filter(is_extended).filter_map(|it| Self::tested(layout, it));
        let grid =
            grids.min_by_key(|grid| (grid.has_corners, grid.is_periodic, grid.dimension()))?;
        Some(Self { repeats: grid.repeats_on_sample(layout), ..grid })
    }

    fn repeats_on_sample(&self, layout: &Layout) -> bool {
        let (n, axis) = (layout.size(), self.dimension() - 1);
        let layer = n / self.extents[axis];
        let is_in_middle = |row: &usize| (n / 8..n - n / 8 - layer).contains(row);
        let repeats = |row: usize| {
            let (other, mut is_equal) = (n / layer / 2 * layer + row % layer, true);
            layout.for_each_in_row(row, |column, value| {
                let column = (column + other).checked_sub(row).filter(|&it| it < n);
                is_equal &= column.is_some_and(|column| layout.entry(other, column) == value);
            });
            is_equal
        };
        !self.is_periodic[axis] && sample(n, TESTED).filter(is_in_middle).all(repeats)
    }

    fn tested(layout: &Layout, extents: [usize; 3]) -> Option<Self> {
        let mut grid = Self {
            extents,
            is_periodic: [false; 3],
            has_corners: false,
            is_strong: [false; 3],
            is_layered: false,
            repeats: false,
        };
        let (dimension, mut strong_rows, mut layered_rows) = (grid.dimension(), [0; 3], 0);
        for (k, row) in sample(layout.size(), TESTED).enumerate() {
            let [couplings, convection] = grid.admit(layout, row)?;
            let weakest = couplings[..dimension].iter().fold(f64::INFINITY, |a, &b| a.min(b));
            let is_heavier = couplings.map(|it| it > ANISOTROPY * weakest.max(0.0));
            for axis in (0..dimension).filter(|&axis| couplings[axis] > 0.0) {
                let is_upwind = convection[axis].abs() > UPWIND * couplings[axis];
                strong_rows[axis] += usize::from(is_heavier[axis] || is_upwind);
            }
            let is_in_plane = |it: &&f64| **it > LAYERED * weakest.max(0.0);
            layered_rows += usize::from(couplings.iter().filter(is_in_plane).count() == 2);
            // Only the boundary shows whether an axis is periodic, or its extent is wrong.
            let (mut point, axis) = (grid.point(row), k % dimension);
            point[axis] = if k / dimension % 2 == 0 { 0 } else { extents[axis] - 1 };
            grid.admit(layout, point[0] + extents[0] * (point[1] + extents[1] * point[2]))?;
        }
        let is_strong = strong_rows.map(|rows| rows * RARE > TESTED);
        Some(Self { is_strong, is_layered: dimension == 3 && 2 * layered_rows > TESTED, ..grid })
    }

    /// Adds the corners and the periodic axes that a row needs, and returns its coupling along each
    /// axis and the skew part of that. `None` if it has an entry for a point that is no neighbour.
    fn admit(&mut self, layout: &Layout, row: usize) -> Option<[[f64; 3]; 2]> {
        let (point, mut fits) = (self.point(row), true);
        let (mut couplings, mut convection) = ([0.0; 3], [0.0; 3]);
        let closed = Self { is_periodic: [true; 3], has_corners: true, ..*self };
        layout.for_each_in_row(row, |column, value| {
            let other = closed.point(column);
            let Some(offset) = closed.offset(point, other) else { return fits = false };
            self.has_corners |= is_corner(offset);
            for axis in (0..3).filter(|&axis| offset[axis] != 0) {
                self.is_periodic[axis] |= point[axis].abs_diff(other[axis]) > 1;
                couplings[axis] -= value;
                convection[axis] += offset[axis] as f64 * value;
            }
        });
        // A row on the boundary is lopsided without any convection.
        let is_inner = |axis: usize| (1..self.extents[axis] - 1).contains(&point[axis]);
        fits.then(|| [couplings, [0, 1, 2].map(|k| if is_inner(k) { convection[k] } else { 0.0 })])
    }

    pub fn dimension(&self) -> usize {
        if self.extents[2] == 1 { 2 } else { 3 }
    }

    #[inline]
    pub fn point(&self, row: usize) -> [usize; 3] {
        let line = row / self.extents[0];
        [row % self.extents[0], line % self.extents[1], line / self.extents[1]]
    }

    /// The step from one point to another, if they are neighbours.
    #[inline]
    pub fn offset(&self, from: [usize; 3], to: [usize; 3]) -> Option<Offset> {
        let mut offset = [0; 3];
        for axis in 0..3 {
            offset[axis] = match to[axis] as isize - from[axis] as isize {
                step @ -1..=1 => step,
                step if self.is_periodic[axis] && step.unsigned_abs() + 1 == self.extents[axis] => {
                    -step.signum()
                }
                _ => return None,
            };
        }
        (self.has_corners || !is_corner(offset)).then_some(offset)
    }

    /// j − i for an entry at this offset that crosses no boundary.
    pub fn distance(&self, [x, y, z]: Offset) -> isize {
        x + self.extents[0] as isize * (y + self.extents[1] as isize * z)
    }
}

fn is_corner(offset: Offset) -> bool {
    offset.iter().filter(|&&step| step != 0).count() > 1
}

/// Rows at random, since evenly spaced ones may all lie on one boundary.
fn sample(rows: usize, count: usize) -> impl Iterator<Item = usize> {
    (0..count).map(move |k| (scatter(0, k) * rows as f64) as usize % rows)
}
