//! The interpolation P from the coarse rows.
//!
//! It is distance-two interpolation only where a strong F-neighbour has no C-point in common with
//! the row (De Sterck, Falgout, Nolting and Yang, *Distance-two interpolation for parallel
//! algebraic multigrid*).

use super::coarsening::{CoarseRows, F_DISTANCE_ONE, F_DISTANCE_TWO, F_ISOLATED};
use super::sparse_rows::{ROWS, SparseRows};
use super::strength::LEAST_DENOMINATOR;
use crate::executor::{Pieces, Team};
use crate::iteration::multigrid::NearNullVector;
use crate::layout::Layout;
use crate::memory::Buffer;
use crate::simd::{LANES, Lanes};

/// Weights below this fraction of a row's largest are dropped.
const SMALL_WEIGHT: f32 = 0.25;
/// The most weights in a row, in two dimensions and in three: the corners of a cell.
const WIDTHS: [usize; 2] = [4, 8];

/// In sliced ELLPACK storage, so that a product has no branch for each row.
pub(super) struct Interpolation {
    width: usize,
    /// The length of the longest row in each slice. Shorter ones end in zeros.
    lengths: Vec<u8>,
    columns: Buffer<[u32; LANES]>,
    weights: Buffer<[f32; LANES]>,
}

impl Interpolation {
    pub fn new(
        team: &Team<'_>,
        layout: &Layout,
        near_null: &NearNullVector,
        strong: &SparseRows,
        coarse: &CoarseRows,
    ) -> Option<Self> {
        const SLICES: usize = ROWS / LANES;
        let (slices, width) = (layout.slices(), WIDTHS[usize::from(layout.is_wide())]);
        let mut lengths = vec![0; slices];
        let (mut columns, mut weights): (Buffer<[u32; LANES]>, Buffer<[f32; LANES]>) =
            (Buffer::zeros(slices * width), Buffer::zeros(slices * width));
        let parts = (
            Pieces::every(&mut lengths, SLICES),
            Pieces::every(&mut columns, SLICES * width),
            Pieces::every(&mut weights, SLICES * width),
        );
        let mut workspaces = team.per_worker(|| Workspace::new(coarse.rows.len()));
        team.try_run_with(
            &mut workspaces,
            slices.div_ceil(SLICES),
            parts,
            |workspace, task, (lengths, columns, weights)| {
                for (k, row) in (task * ROWS..layout.size()).take(ROWS).enumerate() {
                    let (slice, lane, scale) = (k / LANES, k % LANES, near_null.smooth(row) as f32);
                    let found = workspace.weights_of(strong, &coarse.numbers, row, width);
                    for (place, &(column, weight)) in (slice * width..).zip(found) {
                        (columns[place][lane], weights[place][lane]) = (column, weight * scale);
                    }
                    lengths[slice] = lengths[slice].max(found.len() as u8);
                }
            },
        )?;
        Some(Self { width, lengths, columns, weights })
    }

    /// Calls `visit(column, weight)` for the entries of a row.
    #[inline(always)]
    pub fn for_each_in_row(&self, row: usize, mut visit: impl FnMut(usize, f32)) {
        let (places, lane) =
            (row / LANES * self.width..(row / LANES + 1) * self.width, row % LANES);
        for (columns, weights) in self.columns[places.clone()].iter().zip(&self.weights[places]) {
            if weights[lane] == 0.0 {
                break;
            }
            visit(columns[lane] as usize, weights[lane]);
        }
    }

    /// The product of one slice with a coarse vector.
    #[inline(always)]
    pub fn slice_times(&self, slice: usize, x: &[f64]) -> Lanes {
        let places = slice * self.width..slice * self.width + usize::from(self.lengths[slice]);
        let mut sums = [0.0; LANES];
        for (columns, weights) in self.columns[places.clone()].iter().zip(&self.weights[places]) {
            let operands = columns.map(|column| x[column as usize]);
            (0..LANES).for_each(|lane| sums[lane] += f64::from(weights[lane]) * operands[lane]);
        }
        sums
    }

    /// Pᵀ diag(`factors`). A task builds a range of its rows, from the chunks of P that may have
    /// entries in those columns.
    pub fn transpose(
        &self,
        team: &Team<'_>,
        (fine, coarse): (usize, usize),
        factors: Option<&[f64]>,
    ) -> Option<SparseRows> {
        /// Each task tests the column range of every chunk, so their number is limited.
        const MOST_TASKS: usize = 256;
        let rows_of = |chunk: usize| chunk * ROWS..fine.min((chunk + 1) * ROWS);
        let reaches = team.map(fine.div_ceil(ROWS), |chunk| {
            let (mut least, mut end, mut entries) = (u32::MAX, 0, 0);
            let places = rows_of(chunk).start / LANES * self.width
                ..rows_of(chunk).end.div_ceil(LANES) * self.width;
            for (&column, &weight) in self.columns[places.clone()]
                .as_flattened()
                .iter()
                .zip(self.weights[places].as_flattened())
            {
                least = least.min(if weight == 0.0 { u32::MAX } else { column });
                (end, entries) = (end.max(column + 1), entries + u32::from(weight != 0.0));
            }
            (least as usize..end as usize, entries as usize)
        });
        let mean_reach = reaches.iter().map(|it| it.0.len()).sum::<usize>() / reaches.len();
        let len = (2 * mean_reach).max(coarse / MOST_TASKS).max(ROWS);
        let mut capacities = vec![0; coarse.div_ceil(len)];
        for (reach, entries) in reaches.iter().filter(|it| it.1 > 0) {
            capacities[reach.start / len..reach.end.div_ceil(len)]
                .iter_mut()
                .for_each(|it| *it += entries);
        }
        SparseRows::new(team, (coarse, len), capacities, |own, out| {
            let near = (0..reaches.len())
                .filter(|&k| reaches[k].0.start < own.end && reaches[k].0.end > own.start);
            let mut entries = Vec::with_capacity(out.columns.len());
            for row in near.flat_map(rows_of) {
                self.for_each_in_row(row, |column, weight| {
                    if let Some([_, count]) = out.spans.get_mut(column.wrapping_sub(own.start)) {
                        *count += 1;
                        entries.push(((column - own.start) as u32, row as u32, weight));
                    }
                });
            }
            out.spans
                .iter_mut()
                .fold(0, |start, span| start + std::mem::replace(span, [start; 2])[1]);
            for (list, row, weight) in entries {
                let end = &mut out.spans[list as usize][1];
                let weight = factors
                    .map_or(weight, |factors| (f64::from(weight) * factors[row as usize]) as f32);
                (out.columns[*end as usize], out.weights[*end as usize]) = (row, weight);
                *end += 1;
            }
        })
    }
}

/// One worker's workspace for the weights of a row.
#[repr(align(128))]
struct Workspace {
    /// For each coarse row, one more than its place among the weights. All zero between rows.
    places: Buffer<u32>,
    weights: Vec<(u32, f32)>,
    /// The weights wₖⱼ from each F-neighbour k to its C-points j, one neighbour after the other.
    second_weights: Vec<(u32, f32)>,
    neighbours: Vec<Neighbour>,
}

struct Neighbour {
    /// Where its coarse entries end.
    end: usize,
    /// wᵢₖ and wₖᵢ, for the row i and this neighbour k.
    w_ik: f32,
    w_ki: f32,
}

impl Workspace {
    fn new(coarse_rows: usize) -> Self {
        let (weights, second_weights, neighbours) = Default::default();
        Self { places: Buffer::zeros(coarse_rows), weights, second_weights, neighbours }
    }

    /// At most `width` positive weights, by coarse number.
    #[inline(always)]
    fn weights_of(
        &mut self,
        strong: &SparseRows,
        numbers: &[u32],
        row: usize,
        width: usize,
    ) -> &[(u32, f32)] {
        self.weights.clear();
        if numbers[row] < F_DISTANCE_ONE {
            self.weights.push((numbers[row], 1.0));
            return &self.weights;
        }
        self.neighbours.clear();
        let (mut lumped, mut end) = (0.0, 0);
        for (neighbour, w_ik) in strong.row(row) {
            match numbers[neighbour] {
                F_ISOLATED => {}
                F_DISTANCE_TWO => lumped += w_ik,
                F_DISTANCE_ONE => {
                    let (needed, mut w_ki) = (end + strong.columns(neighbour).len(), 0.0);
                    self.second_weights.resize(self.second_weights.len().max(needed), (0, 0.0));
                    for (other, weight) in strong.row(neighbour) {
                        self.second_weights[end] = (numbers[other], weight);
                        end += usize::from(numbers[other] < F_DISTANCE_ONE);
                        w_ki = if other == row { weight } else { w_ki };
                    }
                    self.neighbours.push(Neighbour { end, w_ik, w_ki });
                }
                coarse => self.weights.push((coarse, w_ik)),
            }
        }
        if !self.neighbours.is_empty() {
            lumped += self.distribute_fine_neighbours();
        }
        self.truncate(lumped, width);
        &self.weights
    }

    /// Distributes each F-neighbour k over the interpolatory set: wᵢⱼ += wᵢₖwₖⱼ / sₖ, where
    /// sₖ = wₖᵢ + Σⱼ wₖⱼ. Returns Σₖ wᵢₖwₖᵢ / sₖ, which is lumped into the diagonal.
    #[inline(always)]
    fn distribute_fine_neighbours(&mut self) -> f32 {
        let Self { places, weights, second_weights, neighbours } = self;
        let (places, mut start) = (&mut **places, 0);
        (1..).zip(&*weights).for_each(|(place, entry)| places[entry.0 as usize] = place);
        let direct = weights.len() as u32;
        for neighbour in &*neighbours {
            let second_weights =
                &second_weights[std::mem::replace(&mut start, neighbour.end)..neighbour.end];
            if !second_weights.iter().fold(false, |shared, entry| {
                shared | (places[entry.0 as usize].wrapping_sub(1) < direct)
            }) {
                for &(column, _) in second_weights {
                    if places[column as usize] == 0 {
                        weights.push((column, 0.0));
                        places[column as usize] = weights.len() as u32;
                    }
                }
            }
        }
        let (mut start, mut lumped) = (0, 0.0);
        for &Neighbour { end, w_ik, w_ki } in &*neighbours {
            let second_weights = second_weights[std::mem::replace(&mut start, end)..end]
                .iter()
                .map(|&(column, weight)| {
                    let place = places[column as usize] as usize;
                    (place.saturating_sub(1), if place > 0 { weight } else { 0.0 })
                });
            let w_ik = w_ik
                / (w_ki + second_weights.clone().map(|it| it.1).sum::<f32>())
                    .max(f32::MIN_POSITIVE);
            second_weights.for_each(|(place, weight)| weights[place].1 += w_ik * weight);
            lumped += w_ik * w_ki;
        }
        weights.iter().for_each(|entry| places[entry.0 as usize] = 0);
        lumped
    }

    /// Keeps the largest weights, and scales them to the row sum Σⱼ wᵢⱼ / (1 − `lumped`).
    #[inline(always)]
    fn truncate(&mut self, lumped: f32, width: usize) {
        let (sum, largest) = self.weights.iter().fold((0.0, 0.0), |(sum, largest), entry| {
            (sum + entry.1, if entry.1 > largest { entry.1 } else { largest })
        });
        self.weights.retain(|entry| entry.1 > SMALL_WEIGHT * largest);
        if self.weights.len() > width {
            self.weights.sort_by(|a, b| b.1.total_cmp(&a.1));
            self.weights.truncate(width);
        }
        let kept: f32 = self.weights.iter().map(|entry| entry.1).sum();
        let scale = sum / ((1.0 - lumped).max(LEAST_DENOMINATOR as f32 * sum) * kept);
        self.weights.iter_mut().for_each(|entry| entry.1 *= scale);
    }
}
