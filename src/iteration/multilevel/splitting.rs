//! The C/F splitting: a greedy independent set, as in Ruge and Stüben, *Algebraic multigrid*.
//!
//! Where rows have few strong neighbours, that would keep every second one, and the next level
//! would cost more than this one. Aggressive coarsening is then used (Stüben, *A review of
//! algebraic multigrid*), which on a five-point grid keeps one row in four.
//!
//! A dense row is a C-point on every level, and takes no part in the choice of the others.

use std::ops::Range;

use super::strength::Strength;
use crate::executor::{Each, Pieces, Team, consecutive};
use crate::layout::Layout;
use crate::memory::Buffer;

/// The finest level is coarsened aggressively if rows have at most this many strong neighbours on
/// average.
const FEW_NEIGHBOURS: f64 = 4.5;
/// It also needs max aᵢᵢ ≤ this · min aᵢᵢ, since with jumping coefficients it would double the
/// cycles.
const MOST_DIAGONAL_RATIO: f64 = 1e3;
/// A block is a multiple of this many layers thick. The C/F pattern on a grid has a period of two
/// or three layers, so it then continues across blocks.
const LAYERS: usize = 6;
/// Smaller blocks would have too many interfaces on an unstructured mesh.
const LEAST_BLOCK: usize = 2048;
const AMPLE_BLOCKS: usize = 64;

/// Markers in place of a coarse number: an F-point with a strong C-neighbour, one with only strong
/// F-neighbours, and one with no strong neighbours.
pub(super) const F_DISTANCE_ONE: u32 = u32::MAX - 2;
pub(super) const F_DISTANCE_TWO: u32 = u32::MAX - 1;
pub(super) const F_ISOLATED: u32 = u32::MAX;

pub(super) struct CoarseRows {
    /// The coarse number of each C-point, and the marker of each F-point.
    pub numbers: Buffer<u32>,
    /// The row of each coarse number.
    pub rows: Buffer<u32>,
}

#[derive(Clone, Copy, PartialEq)]
enum PointType {
    Undecided,
    Coarse,
    Fine,
}

impl CoarseRows {
    pub fn choose(team: &Team<'_>, layout: &Layout, strength: &Strength, is_finest: bool) -> Self {
        const SAMPLES: usize = 128;
        let Strength { weights: strong, dense_rows } = strength;
        let (n, sample) = (layout.size(), layout.sample_rows(SAMPLES));
        let neighbours: usize = sample.clone().map(|row| strong.columns_of(row).len()).sum();
        let is_uniform =
            layout.greatest_diagonal() <= MOST_DIAGONAL_RATIO * layout.least_diagonal();
        let is_aggressive =
            is_finest && is_uniform && neighbours as f64 <= FEW_NEIGHBOURS * sample.count() as f64;

        let (blocks, mut types) = (slabs(layout), vec![PointType::Undecided; n]);
        team.run(blocks.len(), Pieces::at(&mut types, &blocks), |k, types| {
            choose_in_block(strength, blocks[k].start, types, is_aggressive);
        });

        // Strength is not symmetric, so an F-point may have no C-point to interpolate from. It then
        // becomes one.
        let has_coarse_neighbour = |row: usize| {
            strong
                .columns_of(row)
                .iter()
                .fold(false, |any, &it| any | (types[it as usize] == PointType::Coarse))
        };
        let (mut numbers, mut counts) = (Buffer::zeros(n), vec![0; blocks.len()]);
        let parts = (Pieces::at(&mut numbers, &blocks), Each::of(&mut counts));
        team.run(blocks.len(), parts, |k, (numbers, count)| {
            for (own, row) in blocks[k].clone().enumerate() {
                let neighbours = strong.columns_of(row);
                let is_promoted = |&it: &u32| {
                    numbers[..own].get((it as usize).wrapping_sub(blocks[k].start)) == Some(&0)
                };
                numbers[own] = match () {
                    () if types[row] == PointType::Coarse || dense_rows.contains(row) => 0,
                    () if neighbours.is_empty() => F_ISOLATED,
                    () if has_coarse_neighbour(row)
                        || neighbours.iter().any(is_promoted)
                        || strength.are_all_dense(neighbours) =>
                    {
                        F_DISTANCE_ONE
                    }
                    () if is_aggressive
                        && neighbours.iter().any(|&it| has_coarse_neighbour(it as usize)) =>
                    {
                        F_DISTANCE_TWO
                    }
                    () => 0,
                };
            }
            *count = numbers.iter().filter(|&&number| number < F_DISTANCE_ONE).count();
        });

        let places = consecutive(counts);
        let mut rows = Buffer::zeros(places.last().map_or(0, |last| last.end));
        let parts = (Pieces::at(&mut numbers, &blocks), Pieces::at(&mut rows, &places));
        team.run(places.len(), parts, |task, (numbers, rows)| {
            let coarse =
                blocks[task].clone().zip(numbers).filter(|(_, number)| **number < F_DISTANCE_ONE);
            for ((row, number), (next, place)) in coarse.zip(places[task].clone().zip(rows)) {
                (*number, *place) = (next as u32, row as u32);
            }
        });
        Self { numbers, rows }
    }
}

/// The greedy pass, in row order, which on a grid gives a regular pattern. It ignores other blocks.
fn choose_in_block(
    strength: &Strength,
    first: usize,
    types: &mut [PointType],
    is_aggressive: bool,
) {
    let strong = &strength.weights;
    let local = |row: u32| (row as usize).wrapping_sub(first);
    let make_fine = |types: &mut [PointType], row: u32| {
        if let Some(point @ PointType::Undecided) = types.get_mut(local(row)) {
            *point = PointType::Fine;
        }
    };
    let mut reached = Vec::new();
    for own in 0..types.len() {
        if types[own] != PointType::Undecided {
            continue;
        }
        let neighbours = strong.columns_of(first + own);
        if strength.are_all_dense(neighbours)
            || neighbours.iter().any(|&it| types.get(local(it)) == Some(&PointType::Coarse))
        {
            continue;
        }
        types[own] = PointType::Coarse;
        neighbours.iter().for_each(|&neighbour| make_fine(types, neighbour));
        // At distance two, F-points are the rows reached by two strong paths, or by one along a
        // line.
        reached.clear();
        for &neighbour in neighbours.iter().filter(|_| is_aggressive) {
            let theirs = strong.columns_of(neighbour as usize);
            for &row in theirs.iter().filter(|&&row| row as usize > first + own) {
                if theirs.len() <= 2 || reached.contains(&row) {
                    make_fine(types, row);
                }
                reached.push(row);
            }
        }
    }
}

/// Blocks of whole layers, such as the lines of a grid or the level sets of a breadth-first order.
fn slabs(layout: &Layout) -> Vec<Range<usize>> {
    let (n, most) = (layout.size(), 2 * layout.typical_bandwidth().max(1));
    // The same point in the next layer: the nearest neighbour beyond 3/4 of the row's bandwidth.
    let above = |row: usize| {
        let mut distances = Vec::new();
        layout.for_each_in_row(row, |column, _| {
            distances
                .extend(column.checked_sub(row).filter(|distance| (1..=most).contains(distance)));
        });
        let farthest = distances.iter().copied().max().unwrap_or(most);
        n.min(row + distances.into_iter().filter(|it| 4 * it > 3 * farthest).min().unwrap_or(most))
    };
    let (mut blocks, mut start, least) = (Vec::new(), 0, LEAST_BLOCK.max(n / AMPLE_BLOCKS));
    while start < n {
        let first_layers = (0..LAYERS).fold(start, |row, _| if row < n { above(row) } else { n });
        let end = n.min(start + least.next_multiple_of(first_layers - start));
        blocks.push(std::mem::replace(&mut start, end)..end);
    }
    blocks
}
