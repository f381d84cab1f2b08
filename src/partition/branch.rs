//! Works out, for one block, which slices each half-step must compute and read.
//!
//! The last half-step computes the block. The one before it must also compute the halo, or *ring*:
//! the other rows that the last one reads. Those lie outside the block's triangle and take a Jacobi
//! step, so no block waits for another between its half-steps.

use std::ops::Range;

use super::{Block, Sweep};
use crate::layout::{Layout, Ranges, difference, hull, merged};
use crate::simd::LANES;

/// Consecutive slices in which the same lanes are swept. The other lanes take a Jacobi step.
pub(crate) struct Segment {
    pub slices: Range<usize>,
    /// One bit for each lane.
    pub members: u8,
}

pub(crate) struct HalfStep {
    pub forward: bool,
    /// In the order of the sweep.
    pub segments: Vec<Segment>,
    /// The slices of x that it reads.
    pub inputs: Ranges,
    /// Where δ must be zero beforehand.
    pub cleared: Ranges,
    /// Whether all its segments are whole slices of centred stencils.
    pub is_regular: bool,
    /// The slices that its sweep reads after it has passed them, and does not sweep.
    pub behind: Ranges,
}

pub(crate) struct Branch {
    pub half_steps: Vec<HalfStep>,
}

impl Branch {
    /// `matrices` are all that the method multiplies by, the last being the one that it solves
    /// with.
    pub fn new(block: &Block, sweeps: &[Sweep], matrices: &[&Layout]) -> Self {
        let (coupling, others) = (matrices[matrices.len() - 1], &matrices[..matrices.len() - 1]);
        let mut half_steps = Vec::new();
        let mut needed = Ranges::new();
        for sweep in sweeps.iter().rev() {
            let all = 0..coupling.size();
            let rows = if sweep.is_whole() { std::slice::from_ref(&all) } else { &block.rows };
            let mut segments = segments(rows, coupling.size());
            let swept = merged(segments.iter().map(|segment| segment.slices.clone()).collect());
            let computed = merged([needed, swept.clone()].concat());

            let one_sided = (segments.iter())
                .all(|it| it.members == u8::MAX && coupling.keeps_sides_apart(&it.slices));
            let read = coupling.reads(&swept);
            let cleared = if one_sided { difference(&read, &swept) } else { read.clone() };

            let ring = difference(&computed, &swept);
            let by_others = others.iter().flat_map(|matrix| matrix.reads(&computed));
            needed = merged(by_others.chain(read).chain(coupling.reads(&ring)).collect());
            segments.extend(ring.into_iter().map(|slices| Segment { slices, members: 0 }));
            segments.sort_unstable_by_key(|segment| segment.slices.start);
            if !sweep.is_forward() {
                segments.reverse();
            }
            let (forward, inputs) = (sweep.is_forward(), needed.clone());
            let is_regular =
                one_sided && computed.iter().all(|slices| coupling.has_centred_stencils(slices));
            let all = hull(&swept);
            let is_behind =
                |it: &&Range<usize>| if forward { it.start < all.end } else { it.end > all.start };
            let behind = cleared.iter().filter(is_behind).cloned().collect();
            let half_step = HalfStep { forward, segments, inputs, cleared, is_regular, behind };
            half_steps.insert(0, half_step);
        }
        Self { half_steps }
    }

    /// The slices of the old iterate that it reads.
    pub fn inputs(&self) -> &Ranges {
        &self.half_steps[0].inputs
    }

    /// The slices that its scratch vectors must cover.
    pub fn window(&self) -> Range<usize> {
        hull(self.inputs())
    }

    /// The slices that it computes in all its half-steps, and those among them that are ring.
    pub fn work(&self, layout: &Layout) -> (usize, usize) {
        let segments = self.half_steps.iter().flat_map(|half_step| &half_step.segments);
        let work = |segment: &Segment| {
            segment.slices.clone().map(|slice| layout.work(slice)).sum::<usize>()
        };
        let ring = segments.clone().filter(|segment| segment.members == 0);
        (segments.map(work).sum(), ring.map(work).sum())
    }
}

fn segments(rows: &[Range<usize>], n: usize) -> Vec<Segment> {
    let mut segments: Vec<Segment> = Vec::new();
    for rows in rows.iter().filter(|rows| !rows.is_empty()) {
        // The padding joins the last row, so that its slice can be swept whole.
        let (mut row, end) =
            (rows.start, if rows.end == n { n.next_multiple_of(LANES) } else { rows.end });
        while row < end {
            let (slice, lane) = (row / LANES, row % LANES);
            let lanes = (end - row).min(LANES - lane);
            let count = if lanes == LANES { (end - row) / LANES } else { 1 };
            let members = u8::MAX >> (LANES - lanes) << lane;
            match segments.last_mut() {
                Some(last) if last.slices.contains(&slice) => last.members |= members,
                _ => segments.push(Segment { slices: slice..slice + count, members }),
            }
            row += lanes * count;
        }
    }
    segments.dedup_by(|later, kept| {
        let continues = kept.slices.end == later.slices.start && kept.members == later.members;
        if continues {
            kept.slices.end = later.slices.end;
        }
        continues
    });
    segments
}
