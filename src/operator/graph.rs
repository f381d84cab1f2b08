//! Paths in the graph of A, which show how far information has to travel.

use std::cmp::Ordering;
use std::iter::successors;

use crate::layout::Layout;

const SAMPLES: usize = 3;

/// The path that goes from each row to its farthest neighbour in one direction. On a mesh that is
/// numbered layer by layer, each step crosses a layer.
pub(crate) fn walk(
    layout: &Layout,
    start: usize,
    direction: Ordering,
) -> impl Iterator<Item = usize> {
    successors(Some(start), move |&row| {
        let mut farthest = row;
        layout.for_each_in_row(row, |column, _| {
            farthest = if column.cmp(&farthest) == direction { column } else { farthest };
        });
        (farthest != row).then_some(farthest)
    })
}

/// An estimate of the diameter: the most rows on a [`walk`] from one of a few rows.
pub(super) fn diameter(layout: &Layout) -> usize {
    /// A mesh with more layers than this many times √n is a strip, on which factors do not fill in.
    const SLENDER: usize = 4;
    let length =
        |row, direction| walk(layout, row, direction).take(SLENDER * layout.size().isqrt()).count();
    let longer = |row| length(row, Ordering::Less).max(length(row, Ordering::Greater));
    layout.sample_rows(SAMPLES).map(longer).max().unwrap_or(0)
}
