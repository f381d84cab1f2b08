//! Finds which unknowns belong to one node, and which component each is, from the matrix alone.
//!
//! A numbering is accepted if the translations are null vectors: in a row of one component, the
//! entries of each other component add up to zero.

use super::primal::{ABSENT, PrimalBlock};
use crate::executor::{Pieces, Team};
use crate::layout::SECTION_ROWS;
use crate::scatter::scramble;

const SAMPLES: usize = 64;
/// No common finite element gives longer rows.
const LONGEST_ROW: usize = 1100;
/// A sum counts as zero if |Σ aᵢⱼ| < this · Σ |aᵢⱼ|. Files may have only six digits.
const BALANCED: f64 = 1e-4;
/// In a solid the entries between components, and the positive ones, are above this share of the
/// diagonal.
const COUPLED: f64 = 0.05;
/// The similarity of patterns is above this within a node, and below or near it between nodes.
const LEAST_SIMILARITY: f32 = 0.5;

#[derive(PartialEq)]
pub(crate) struct Nodes {
    pub width: usize,
    /// The row of each component of each node, or [`ABSENT`].
    pub rows: Vec<u32>,
    /// The place of each row in `rows`, or [`ABSENT`] for a multiplier.
    pub places: Vec<u32>,
}

impl Nodes {
    /// `place_of(caller's row)` is its node times `width`, plus its component. Nodes are renumbered
    /// in the solver's order, which has locality.
    pub(super) fn new(
        matrix: &PrimalBlock<'_>,
        width: usize,
        place_of: impl Fn(usize) -> usize,
    ) -> Self {
        let n = matrix.layout.size();
        let (mut numbers, mut rows) = (vec![ABSENT; n], Vec::with_capacity(n));
        let place = |row| {
            if !matrix.contains(row) {
                return ABSENT;
            }
            let given = place_of(matrix.number(row));
            let number = &mut numbers[given / width];
            if *number == ABSENT {
                *number = (rows.len() / width) as u32;
                rows.resize(rows.len() + width, ABSENT);
            }
            let place = *number as usize * width + given % width;
            rows[place] = row as u32;
            place as u32
        };
        let places = (0..n).map(place).collect();
        Self { width, rows, places }
    }

    pub fn count(&self) -> usize {
        self.rows.len() / self.width
    }

    /// `None` unless the matrix, which has positive entries, is that of a solid.
    pub(super) fn find(team: &Team<'_>, matrix: &PrimalBlock<'_>) -> Option<Self> {
        let n = matrix.size();
        for width in [3, 2].into_iter().filter(|&width| n.is_multiple_of(width)) {
            let by_component = |row| row % (n / width) * width + row / (n / width);
            for place_of in [&(|row| row) as &dyn Fn(usize) -> usize, &by_component] {
                if reveals_translations(matrix, width, |row| place_of(row) % width)
                    && gathers_columns(matrix, |row| place_of(row) / width)
                {
                    return Some(Self::new(matrix, width, place_of));
                }
            }
        }
        reveals_translations(matrix, 1, |_| 0).then_some(())?;
        let try_nodes = |width, sizes: Vec<usize>, order: &dyn Fn(usize) -> usize| {
            let places = label(matrix, width, &sizes, order);
            reveals_translations(matrix, width, |row| places[row] % width)
                .then(|| Self::new(matrix, width, |row| places[row]))
        };
        let among_neighbours = || {
            let similarity =
                may_have_adjacent_components(matrix).then(|| similarity_to_next(team, matrix))?;
            [3, 2]
                .into_iter()
                .find_map(|width| try_nodes(width, segments(&similarity, width), &|k| k))
        };
        let by_pattern = || {
            let rows_by_pattern =
                has_indistinguishable_rows(matrix).then(|| rows_by_pattern(team, matrix))?;
            [3, 2].into_iter().find_map(|width| {
                let nodes =
                    rows_by_pattern.chunk_by(|a, b| a.0 == b.0).flat_map(|same| same.chunks(width));
                try_nodes(width, nodes.map(<[_]>::len).collect(), &|k| {
                    rows_by_pattern[k].1 as usize
                })
            })
        };
        among_neighbours().or_else(by_pattern)
    }
}

fn columns(matrix: &PrimalBlock<'_>, row: usize) -> Vec<usize> {
    let mut columns = Vec::new();
    matrix.for_each_in_row(row, |column, _| columns.push(column));
    columns.sort_unstable();
    columns
}

/// The rows of a node are about equally long. This test rules out most scalar problems cheaply.
fn may_have_adjacent_components(matrix: &PrimalBlock<'_>) -> bool {
    const LEAST_RATIO: f64 = 0.7;
    let length = |row| columns(matrix, matrix.row(row % matrix.size())).len() as f64;
    holds_on_sample(matrix, |row| {
        let [a, b, c] = [row, row + 1, row + 2].map(length);
        [a, c].into_iter().any(|other| other.min(b) >= LEAST_RATIO * other.max(b))
    })
}

fn has_indistinguishable_rows(matrix: &PrimalBlock<'_>) -> bool {
    holds_on_sample(matrix, |row| {
        let own = columns(matrix, row);
        own.len() <= LONGEST_ROW
            && own.iter().any(|&other| other != row && columns(matrix, other) == own)
    })
}

/// Whether most sampled rows pass a test.
fn holds_on_sample(matrix: &PrimalBlock<'_>, test: impl Fn(usize) -> bool) -> bool {
    // A step that is a multiple of three would see one component only.
    let rows = matrix.layout.sample_rows(SAMPLES).enumerate();
    let rows = rows.map(|(k, row)| (row + k / 2 % 3) % matrix.layout.size());
    let rows = rows.filter(|&row| matrix.contains(row));
    rows.clone().filter(|&row| test(row)).count() > rows.count() / 2
}

/// Whether the matrix is far from an M-matrix.
pub(super) fn has_positive_entries(matrix: &PrimalBlock<'_>) -> bool {
    holds_on_sample(matrix, |row| {
        let mut positive = 0.0;
        matrix.for_each_in_row(row, |column, value| {
            positive += if column == row { 0.0 } else { value.max(0.0) }
        });
        positive > COUPLED * matrix.layout.diagonal(row)
    })
}

/// Whether in most rows the entries of each other component add up to zero. With one component,
/// whether the whole row does. Rows next to a support need not.
fn reveals_translations(
    matrix: &PrimalBlock<'_>,
    width: usize,
    component: impl Fn(usize) -> usize,
) -> bool {
    let component = |row| component(matrix.number(row));
    holds_on_sample(matrix, |row| {
        let (mut sums, mut size) = ([0.0_f64; 3], 0.0);
        matrix.for_each_in_row(row, |column, value| {
            if width == 1 || component(column) != component(row) {
                sums[component(column)] += value;
                size += value.abs();
            }
        });
        size > COUPLED * matrix.layout.diagonal(row)
            && sums.iter().all(|sum| sum.abs() < BALANCED * size)
    })
}

/// Whether the columns of a row fall into markedly fewer nodes. The components may be right and the
/// nodes wrong, if each component has lost as many unknowns as the others, but in other places.
fn gathers_columns(matrix: &PrimalBlock<'_>, node: impl Fn(usize) -> usize) -> bool {
    /// Even without its zeros, a row of a solid has more than three entries for two nodes.
    const MOST_NODES_PER_ENTRY: f64 = 0.8;
    holds_on_sample(matrix, |row| {
        let mut nodes = Vec::new();
        matrix.for_each_in_row(row, |column, _| nodes.push(node(matrix.number(column))));
        nodes.sort_unstable();
        (nodes.chunk_by(usize::eq).count() as f64) < MOST_NODES_PER_ENTRY * nodes.len() as f64
    })
}

/// The similarity 2 |S ∩ T| / (|S| + |T|) of the patterns of each of the caller's rows and the
/// next.
fn similarity_to_next(team: &Team<'_>, matrix: &PrimalBlock<'_>) -> Vec<f32> {
    let mut similarity = vec![0.0; matrix.size() - 1];
    let mut marks = team.per_worker(|| vec![ABSENT; matrix.layout.size()]);
    let tasks = similarity.len().div_ceil(SECTION_ROWS);
    team.run_with(
        &mut marks,
        tasks,
        Pieces::every(&mut similarity, SECTION_ROWS),
        |marks, k, similarity| {
            for (row, similarity) in (k * SECTION_ROWS..).zip(similarity) {
                let (mut entries, mut common) = (0, 0);
                matrix.for_each_in_row(matrix.row(row), |column, _| {
                    (marks[column], entries) = (row as u32, entries + 1)
                });
                matrix.for_each_in_row(matrix.row(row + 1), |column, _| {
                    (entries, common) =
                        (entries + 1, common + usize::from(marks[column] == row as u32));
                });
                *similarity = 2.0 * common as f32 / entries as f32;
            }
        },
    );
    similarity
}

/// Cuts the rows into nodes of at most `width` by dynamic programming. It maximises Σ
/// (similarity − [`LEAST_SIMILARITY`]) over consecutive rows in the same node.
fn segments(similarity: &[f32], width: usize) -> Vec<usize> {
    // For each prefix of the rows: the best score, and the size of the last node.
    let mut best = vec![(0.0_f64, 0)];
    for end in 1..=similarity.len() + 1 {
        let score = |size: usize| {
            best[end - size].0
                + similarity[end - size..end - 1]
                    .iter()
                    .map(|it| f64::from(it - LEAST_SIMILARITY))
                    .sum::<f64>()
        };
        best.extend(
            (1..=width.min(end)).map(|size| (score(size), size)).max_by(|a, b| a.0.total_cmp(&b.0)),
        );
    }
    let ends = std::iter::successors(Some(best.len() - 1), |&end| {
        Some(end - best[end].1).filter(|&end| end > 0)
    });
    let mut sizes: Vec<usize> = ends.map(|end| best[end].1).collect();
    sizes.reverse();
    sizes
}

/// The caller's rows with a hash of their columns, sorted so that equal patterns are adjacent.
fn rows_by_pattern(team: &Team<'_>, matrix: &PrimalBlock<'_>) -> Vec<(u64, u32)> {
    let mut rows = vec![(0_u64, 0); matrix.size()];
    team.chunks(&mut rows, SECTION_ROWS, |first, rows| {
        for (number, (hash, caller_row)) in (first..).zip(rows) {
            *caller_row = number as u32;
            matrix.for_each_in_row(matrix.row(number), |column, _| {
                *hash = hash.wrapping_add(scramble(column as u64));
            });
        }
    });
    rows.sort_unstable();
    rows
}

/// The place of each of the caller's rows, if those in this `order` form nodes of these sizes. An
/// incomplete node gets the components to which its rows have the most negative couplings, among
/// the neighbours already labelled.
fn label(
    matrix: &PrimalBlock<'_>,
    width: usize,
    sizes: &[usize],
    order: &dyn Fn(usize) -> usize,
) -> Vec<usize> {
    let (mut places, mut is_known) = (vec![0; matrix.size()], vec![false; matrix.size()]);
    let starts = sizes.iter().scan(0, |end, size| Some(std::mem::replace(end, *end + size)));
    let (whole, partial): (Vec<_>, Vec<_>) =
        starts.zip(sizes).enumerate().partition(|(_, (_, size))| **size == width);
    for (node, (start, &size)) in whole.into_iter().chain(partial) {
        let mut couplings = [[0.0; 3]; 3];
        for (k, couplings) in
            couplings.iter_mut().enumerate().take(if size < width { size } else { 0 })
        {
            matrix.for_each_in_row(matrix.row(order(start + k)), |column, value| {
                let column = matrix.number(column);
                couplings[places[column] % width] += if is_known[column] { value } else { 0.0 };
            });
        }
        let components =
            |set: u32| (0..width).filter(move |component| set >> component & 1 == 1).enumerate();
        let coupling =
            |set: &u32| components(*set).map(|(k, component)| couplings[k][component]).sum::<f64>();
        let sets = (1..1 << width).filter(|set: &u32| set.count_ones() as usize == size);
        for (k, component) in
            components(sets.min_by(|a, b| coupling(a).total_cmp(&coupling(b))).unwrap_or(0))
        {
            (places[order(start + k)], is_known[order(start + k)]) =
                (node * width + component, true);
        }
    }
    places
}
