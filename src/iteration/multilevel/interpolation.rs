//! The interpolation P from the coarse rows.
//!
//! It is distance-two interpolation only where a strong F-neighbour has no C-point in common with
//! the row (De Sterck, Falgout, Nolting and Yang, *Distance-two interpolation for parallel
//! algebraic multigrid*).

use std::ops::Range;

use super::splitting::{CoarseRows, F_DISTANCE_ONE, F_DISTANCE_TWO, F_ISOLATED};
use super::strength::{LEAST_DENOMINATOR, ROWS};
use crate::executor::{Pieces, Team};
use crate::iteration::multigrid::NearNullVector;
use crate::layout::Layout;
use crate::memory::Buffer;
use crate::simd::{LANES, Lanes};
use crate::sparse::{BlockCsr, Dimensions, SparseRows};

/// Weights below this fraction of a row's largest are dropped.
const SMALL_WEIGHT: f32 = 0.25;
/// The most weights in a row: the corners of a cell in two dimensions, or in three.
const WIDTHS: [usize; 2] = [4, 8];
/// The wider one is taken if the narrower would cut more than this share of the rows short.
const MOST_TRUNCATED: f64 = 0.1;
/// The rows on which that is estimated.
const SAMPLES: usize = 256;

/// In sliced ELLPACK storage, so that a product has no branch for each row.
pub(super) struct Interpolation {
    dimensions: Dimensions,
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
        strong: &BlockCsr<f32>,
        coarse: &CoarseRows,
    ) -> Option<Self> {
        const SLICES: usize = ROWS / LANES;
        let mut workspaces = team.per_worker(|| Workspace::new(coarse.rows.len()));
        let sample = layout.sample_rows(SAMPLES);
        let too_long = sample.clone().filter(|&row| {
            workspaces[0].weights_of(strong, &coarse.numbers, row, WIDTHS[1]).len() > WIDTHS[0]
        });
        let is_wide = too_long.count() as f64 > MOST_TRUNCATED * sample.count() as f64;
        let (slices, width) = (layout.slices(), WIDTHS[usize::from(is_wide)]);
        let mut lengths = vec![0; slices];
        let (mut columns, mut weights): (Buffer<[u32; LANES]>, Buffer<[f32; LANES]>) =
            (Buffer::zeros(slices * width), Buffer::zeros(slices * width));
        let parts = (
            Pieces::every(&mut lengths, SLICES),
            Pieces::every(&mut columns, SLICES * width),
            Pieces::every(&mut weights, SLICES * width),
        );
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
        Some(Self {
            dimensions: Dimensions::scalar(layout.size(), coarse.rows.len()),
            width,
            lengths,
            columns,
            weights,
        })
    }

    /// The product of one slice with a coarse vector.
    #[inline(always)]
    pub fn slice_times(&self, slice: usize, x: &[f64]) -> Lanes {
        let places = slice * self.width..slice * self.width + usize::from(self.lengths[slice]);
        let mut sums = [0.0; LANES];
        for (columns, weights) in self.columns[places.clone()].iter().zip(&self.weights[places]) {
            let mut operands = [0.0; LANES];
            (0..LANES).for_each(|lane| operands[lane] = x[columns[lane] as usize]);
            (0..LANES).for_each(|lane| sums[lane] += f64::from(weights[lane]) * operands[lane]);
        }
        sums
    }
}

impl SparseRows for Interpolation {
    type Entry = f32;

    fn dimensions(&self) -> Dimensions {
        self.dimensions
    }

    fn longest_row(&self) -> usize {
        self.width
    }

    #[inline(always)]
    fn for_each_block(&self, row: usize, _: usize, mut visit: impl FnMut(usize, &[f32])) {
        let (places, lane) =
            (row / LANES * self.width..(row / LANES + 1) * self.width, row % LANES);
        for (columns, weights) in self.columns[places.clone()].iter().zip(&self.weights[places]) {
            if weights[lane] == 0.0 {
                break;
            }
            visit(columns[lane] as usize, &[weights[lane]]);
        }
    }

    /// For whole slices, in a loop without branches.
    fn reach(&self, rows: Range<usize>) -> Range<usize> {
        let places = rows.start / LANES * self.width..rows.end.div_ceil(LANES) * self.width;
        let columns = self.columns[places.clone()].as_flattened();
        let (mut start, mut end) = (u32::MAX, 0);
        for (&column, &weight) in columns.iter().zip(self.weights[places].as_flattened()) {
            start = start.min(if weight == 0.0 { u32::MAX } else { column });
            end = end.max(column + 1);
        }
        start.min(end) as usize..end as usize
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
        strong: &BlockCsr<f32>,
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
        for (neighbour, w_ik) in strong.scalars(row) {
            match numbers[neighbour] {
                F_ISOLATED => {}
                F_DISTANCE_TWO => lumped += w_ik,
                F_DISTANCE_ONE => {
                    let (needed, mut w_ki) = (end + strong.columns_of(neighbour).len(), 0.0);
                    self.second_weights.resize(self.second_weights.len().max(needed), (0, 0.0));
                    for (other, weight) in strong.scalars(neighbour) {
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
