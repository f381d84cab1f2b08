//! Builds the weighting matrices Eₖ.

use std::ops::Range;

use super::{BlockColouring, Order, Partition, Sweep, Weights};
use crate::error::{Error, Result, check_length};
use crate::executor::Team;
use crate::layout::{Layout, Ranges, SECTION, merged};
use crate::simd::LANES;

/// A block of this many slots, with its vectors, stays in a second-level cache.
const CACHED_SLOTS: usize = 8192;
/// Below this many slots, a block takes less time than handing it to a worker.
const LEAST_SLOTS: usize = 1536;
/// Enough to keep the cores of a workstation busy, even where the cache would ask for fewer.
const AMPLE_BLOCKS: usize = 32;
/// Fewer blocks would not make up for the work on their halos.
const FEWEST_BLOCKS: usize = 4;
/// The tolerance on |Σₖ (Eₖ)ᵢᵢ − 1|, for rounding in the caller's weights.
const WEIGHT_TOLERANCE: f64 = 1e-9;

/// The diagonal of one Eₖ.
pub(crate) struct Block {
    /// The rows of positive weight.
    pub rows: Ranges,
    /// Their weights, or nothing if all are 1.
    pub weights: Vec<f64>,
}

impl Block {
    pub fn members(&self) -> impl Iterator<Item = usize> + Clone + '_ {
        self.rows.iter().flat_map(Range::clone)
    }

    pub fn weighted_members(&self) -> impl Iterator<Item = (usize, f64)> + '_ {
        self.members().zip(self.weights.iter().copied().chain(std::iter::repeat(1.0)))
    }

    /// Its slices, if it has whole consecutive ones to itself.
    pub fn whole_slices(&self, n: usize) -> Option<Range<usize>> {
        let [rows] = &*self.rows else { return None };
        let aligned = rows.start % LANES == 0 && (rows.end % LANES == 0 || rows.end == n);
        (aligned && self.weights.is_empty()).then(|| rows.start / LANES..rows.end.div_ceil(LANES))
    }

    fn of(rows: impl IntoIterator<Item = Range<usize>>, weights: Vec<f64>) -> Self {
        Self { rows: merged(rows.into_iter().collect()), weights }
    }
}

impl Partition {
    pub(crate) fn validate(&self, n: usize) -> Result<()> {
        if self.blocks == Some(0) {
            return Err(Error::parameter("blocks", "there must be at least one"));
        }
        let Weights::Given(diagonals) = &self.weights else { return Ok(()) };
        let refuse = |reason: String| Err(Error::parameter("weights", reason));
        if self.blocks.is_some_and(|blocks| blocks != diagonals.len()) {
            return refuse(format!(
                "there are {}, which is not the number of blocks",
                diagonals.len()
            ));
        }
        for (block, diagonal) in diagonals.iter().enumerate() {
            check_length("a diagonal of weights", n, diagonal.len())?;
            if let Some(row) = diagonal.iter().position(|&weight| weight < 0.0 || weight.is_nan()) {
                return refuse(format!(
                    "block {block} has the weight {} in row {row}",
                    diagonal[row]
                ));
            }
        }
        let totals = (0..n).map(|row| diagonals.iter().map(|diagonal| diagonal[row]).sum::<f64>());
        match totals.enumerate().find(|(_, total)| (total - 1.0).abs() > WEIGHT_TOLERANCE) {
            Some((row, total)) => refuse(format!("they add up to {total} in row {row}, not to 1")),
            None => Ok(()),
        }
    }

    /// The directions of the two half-steps, which the blocks take in turn.
    pub(crate) fn sweeps_of_blocks(&self) -> &[[Sweep; 2]] {
        if self.sweeps.is_empty() { &[[Sweep::Forward, Sweep::Backward]] } else { &self.sweeps }
    }

    /// The blocks of a partition that has been validated.
    pub(crate) fn build(&self, team: &Team<'_>, layout: &Layout, order: &Order) -> Vec<Block> {
        let n = layout.size();
        let count = |default: usize| self.blocks.unwrap_or(default).min(n);
        let blocks = match &self.weights {
            Weights::Contiguous => {
                let cores = contiguous_rows(team, layout, count(default_count(layout)));
                cores.into_iter().map(|rows| Block::of([rows], Vec::new())).collect()
            }
            &Weights::Overlapping(overlap) => {
                let cores = contiguous_rows(team, layout, count(default_count(layout)));
                cores.into_iter().map(|core| with_linear_overlap(core, overlap.min(n), n)).collect()
            }
            Weights::Interleaved => {
                let rows = |block| (block..n).step_by(count(2)).map(|row| row..row + 1);
                (0..count(2)).map(|block| Block::of(rows(block), Vec::new())).collect()
            }
            Weights::Given(diagonals) => (diagonals.iter())
                .map(|diagonal| {
                    let weight = |row: usize| diagonal[order.caller_row(row)];
                    let rows = (0..n).filter(|&row| weight(row) > 0.0);
                    Block::of(rows.clone().map(|row| row..row + 1), rows.map(weight).collect())
                })
                .collect(),
        };
        normalised(blocks, n)
    }
}

/// For the splitting methods. A power of two, so that it divides evenly among most thread counts.
fn default_count(layout: &Layout) -> usize {
    let slots = layout.nnz() / LANES;
    // A block much thinner than the bandwidth would be mostly halo.
    let thick = (layout.size() / (3 * layout.typical_bandwidth()).max(1)).max(FEWEST_BLOCKS);
    let count = (slots / CACHED_SLOTS).max(AMPLE_BLOCKS).min(thick).min(slots / LEAST_SLOTS);
    if count < FEWEST_BLOCKS { 1 } else { 1 << count.ilog2() }
}

/// For sweeps in place.
pub(crate) fn count_in_place(layout: &Layout) -> usize {
    /// A product also reads the slices beside its own, and blocks are not cut quite evenly.
    const MARGIN: f64 = 1.03;
    /// They have no halo, so smaller ones are worth a task.
    const LEAST_SLOTS_IN_PLACE: usize = LEAST_SLOTS / 3;
    let (slots, band) =
        (layout.nnz() / LANES, MARGIN * (layout.typical_bandwidth() + LANES) as f64);
    if slots < FEWEST_BLOCKS * LEAST_SLOTS {
        return 1;
    }
    BlockColouring::count((layout.size() as f64 / band) as usize, slots / LEAST_SLOTS_IN_PLACE)
}

/// The default blocks for sweeps in place, as ranges of slices.
pub(crate) fn blocks_in_place(team: &Team<'_>, layout: &Layout) -> Vec<Range<usize>> {
    contiguous_slices(team, layout, count_in_place(layout))
}

/// At most `count` ranges of slices, with about equal work.
pub(crate) fn contiguous_slices(
    team: &Team<'_>,
    layout: &Layout,
    count: usize,
) -> Vec<Range<usize>> {
    /// The chunks for each block. Cutting between chunks balances the work to a percent or two.
    const CHUNKS: usize = 64;
    let slices = layout.slices();
    let chunk = (slices / count.max(1).saturating_mul(CHUNKS)).max(1);
    let in_slices = |chunks: Range<usize>| chunks.start * chunk..slices.min(chunks.end * chunk);
    let mut work = vec![0; slices.div_ceil(chunk)];
    team.chunks(&mut work, SECTION.div_ceil(chunk), |first, work| {
        for (k, work) in (first..).zip(work) {
            *work = in_slices(k..k + 1).map(|slice| layout.work(slice)).sum();
        }
    });
    balanced(work.len(), count, |k| work[k]).into_iter().map(in_slices).collect()
}

fn contiguous_rows(team: &Team<'_>, layout: &Layout, count: usize) -> Vec<Range<usize>> {
    let n = layout.size();
    // Cuts between slices are faster, and fair enough unless the blocks are tiny.
    if count == 1 || layout.slices() >= 8 * count {
        let rows = |slices: Range<usize>| slices.start * LANES..n.min(slices.end * LANES);
        return contiguous_slices(team, layout, count).into_iter().map(rows).collect();
    }
    balanced(n, count, |row| layout.work(row / LANES))
}

/// Cuts `0..items` into `count` ranges, none empty, of about equal total `work`.
fn balanced(items: usize, count: usize, work: impl Fn(usize) -> usize) -> Vec<Range<usize>> {
    let count = count.min(items);
    let mut remaining: usize = (0..items).map(&work).sum();
    let mut end = 0;
    let next = |left: usize| {
        let (start, share, mut taken) = (end, remaining / left, 0);
        while end == start || (end + left <= items && taken + work(end) / 2 < share + 1) {
            taken += work(end);
            end += 1;
        }
        remaining -= taken;
        start..end
    };
    (1..=count).rev().map(next).collect()
}

fn with_linear_overlap(core: Range<usize>, overlap: usize, n: usize) -> Block {
    let rows = core.start.saturating_sub(overlap)..n.min(core.end + overlap);
    let distance =
        |row: usize| core.start.saturating_sub(row).max((row + 1).saturating_sub(core.end));
    Block::of([rows.clone()], rows.map(|row| (overlap + 1 - distance(row)) as f64).collect())
}

/// Scales the weights so that Σₖ Eₖ = I. Any error there would shift the fixed point.
fn normalised(mut blocks: Vec<Block>, n: usize) -> Vec<Block> {
    if blocks.iter().all(|block| block.weights.is_empty()) {
        return blocks;
    }
    let mut totals = vec![0.0; n];
    blocks.iter().flat_map(Block::weighted_members).for_each(|(row, weight)| totals[row] += weight);
    for block in &mut blocks {
        block.weights =
            block.weighted_members().map(|(row, weight)| weight / totals[row]).collect();
    }
    blocks
}
