//! Chooses the coarse rows: a greedy independent set, as in Ruge and Stüben, *Algebraic multigrid*.
//!
//! Where rows have few strong neighbours, that would keep every second one, and the next level
//! would cost more than this. Coarse rows are then kept further apart (Stüben, *A review of
//! algebraic multigrid*), which on a five-point grid leaves one in four.

use std::ops::Range;

use super::lists::Lists;
use crate::executor::{Each, Pieces, Team, consecutive};
use crate::layout::Layout;
use crate::memory::Buffer;

/// The finest level is coarsened aggressively if rows have at most this many strong neighbours on
/// average.
const FEW_NEIGHBOURS: f64 = 4.5;
/// Nor may its diagonal spread further, as where coefficients jump it would double the cycles.
const EVEN: f64 = 1e3;
/// A block is a multiple of this many layers thick. The pattern on a grid repeats after two or
/// three layers, so that of one block continues into the next without a seam.
const LAYERS: usize = 6;
/// Smaller blocks would have too many seams on an unstructured mesh.
const LEAST_BLOCK: usize = 2048;
const AMPLE_BLOCKS: usize = 64;

/// In place of a coarse number: a fine row with a coarse neighbour, one that has only fine
/// neighbours, and one that has none.
pub(super) const NEAR: u32 = u32::MAX - 2;
pub(super) const FAR: u32 = u32::MAX - 1;
pub(super) const LONE: u32 = u32::MAX;

pub(super) struct CoarseRows {
    /// The coarse number of each row, or what stands in its place.
    pub numbers: Buffer<u32>,
    /// The row of each coarse number.
    pub rows: Buffer<u32>,
}

#[derive(Clone, Copy, PartialEq)]
enum Role {
    Open,
    Coarse,
    Fine,
}

impl CoarseRows {
    pub fn choose(team: &Team<'_>, layout: &Layout, strong: &Lists, is_finest: bool) -> Self {
        const SAMPLES: usize = 128;
        let (n, sample) = (strong.rows(), layout.sample_rows(SAMPLES));
        let neighbours: usize = sample.clone().map(|row| strong.columns(row).len()).sum();
        let is_even = layout.greatest_diagonal() <= EVEN * layout.least_diagonal();
        let is_aggressive =
            is_finest && is_even && neighbours as f64 <= FEW_NEIGHBOURS * sample.count() as f64;

        let (blocks, mut roles) = (slabs(layout), vec![Role::Open; n]);
        team.run(blocks.len(), Pieces::at(&mut roles, &blocks), |k, roles| {
            choose_in_block(strong, blocks[k].start, roles, is_aggressive);
        });

        // Strength need not be mutual, so a row that was passed over may have nothing to lean on.
        let is_near = |row: usize| {
            strong
                .columns(row)
                .iter()
                .fold(false, |any, &it| any | (roles[it as usize] == Role::Coarse))
        };
        let (mut numbers, mut counts) = (Buffer::zeros(n), vec![0; blocks.len()]);
        let parts = (Pieces::at(&mut numbers, &blocks), Each::of(&mut counts));
        team.run(blocks.len(), parts, |k, (numbers, count)| {
            for (own, row) in blocks[k].clone().enumerate() {
                let neighbours = strong.columns(row);
                let is_promoted = |&it: &u32| {
                    numbers[..own].get((it as usize).wrapping_sub(blocks[k].start)) == Some(&0)
                };
                numbers[own] = match () {
                    () if roles[row] == Role::Coarse => 0,
                    () if neighbours.is_empty() => LONE,
                    () if is_near(row) || neighbours.iter().any(is_promoted) => NEAR,
                    () if is_aggressive && neighbours.iter().any(|&it| is_near(it as usize)) => FAR,
                    () => 0,
                };
            }
            *count = numbers.iter().filter(|&&number| number < NEAR).count();
        });

        let places = consecutive(counts);
        let mut rows = Buffer::zeros(places.last().map_or(0, |last| last.end));
        let parts = (Pieces::at(&mut numbers, &blocks), Pieces::at(&mut rows, &places));
        team.run(places.len(), parts, |task, (numbers, rows)| {
            let coarse = blocks[task].clone().zip(numbers).filter(|(_, number)| **number < NEAR);
            for ((row, number), (next, place)) in coarse.zip(places[task].clone().zip(rows)) {
                (*number, *place) = (next as u32, row as u32);
            }
        });
        Self { numbers, rows }
    }
}

/// In the order of the rows, which on a grid gives the regular pattern. It sees no other block.
fn choose_in_block(strong: &Lists, first: usize, roles: &mut [Role], is_aggressive: bool) {
    let local = |row: u32| (row as usize).wrapping_sub(first);
    let cover = |roles: &mut [Role], row: u32| {
        if let Some(role @ Role::Open) = roles.get_mut(local(row)) {
            *role = Role::Fine;
        }
    };
    let mut reached = Vec::new();
    for own in 0..roles.len() {
        if roles[own] != Role::Open {
            continue;
        }
        let neighbours = strong.columns(first + own);
        if neighbours.is_empty()
            || neighbours.iter().any(|&it| roles.get(local(it)) == Some(&Role::Coarse))
        {
            continue;
        }
        roles[own] = Role::Coarse;
        neighbours.iter().for_each(|&neighbour| cover(roles, neighbour));
        // At distance two, it covers the rows that two paths lead to, and the next along a line.
        reached.clear();
        for &neighbour in neighbours.iter().filter(|_| is_aggressive) {
            let theirs = strong.columns(neighbour as usize);
            for &row in theirs.iter().filter(|&&row| row as usize > first + own) {
                if theirs.len() <= 2 || reached.contains(&row) {
                    cover(roles, row);
                }
                reached.push(row);
            }
        }
    }
}

/// Blocks of whole layers, such as the lines of a grid or the fronts of a breadth-first order.
fn slabs(layout: &Layout) -> Vec<Range<usize>> {
    let (n, most) = (layout.size(), 2 * layout.typical_reach().max(1));
    // The nearest of the farthest neighbours lies straight above.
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
