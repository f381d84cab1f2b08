//! Aggregation of the nodes, and the tentative prolongator (Vaněk, Mandel and Brezina, *Algebraic
//! multigrid by smoothed aggregation for second and fourth order elliptic problems*).
//!
//! A node with a dense row is an aggregate by itself.

use super::dense::{MAX_BLOCK_SIZE, RANK_TOLERANCE};
use super::level::{BlockLevel, NODES};
use super::modes::Modes;
use crate::executor::{Pieces, Team, consecutive};
use crate::operator::ABSENT;
use crate::problem::norm;
use crate::sparse::{BlockCsr, Dimensions, Entry};

/// Node j is strongly connected to i if sᵢⱼ ≥ θ maxₖ sᵢₖ with this θ, where
/// sᵢⱼ = ‖Aᵢⱼ‖ / √(‖Aᵢᵢ‖ ‖Aⱼⱼ‖) in the Frobenius norm. That keeps all 26 neighbours in a hexahedral
/// mesh, and separates materials whose stiffness differs a few hundred times.
const STRENGTH_THRESHOLD: f64 = 0.08;
/// A connection with a smaller sᵢⱼ is never strong.
const LEAST_STRENGTH: f64 = 1e-4;

/// The aggregates of one task.
const AGGREGATES_PER_TASK: usize = 16;

pub(super) struct Aggregates {
    pub count: usize,
    /// [`ABSENT`] for a node in no aggregate, which is left to the smoother.
    pub of_node: Vec<u32>,
}

impl Aggregates {
    pub fn new<T: Entry>(team: &Team<'_>, level: &BlockLevel<T>) -> Option<Self> {
        let strong = strong_neighbours(team, level)?;
        let (mut of_node, mut count) = (vec![ABSENT; level.nodes()], 0);
        // First pass: a node whose strong neighbourhood is unaggregated forms an aggregate with it.
        for node in 0..level.nodes() {
            let neighbours = strong.columns_of(node);
            let is_unaggregated = |&node: &u32| of_node[node as usize] == ABSENT;
            if is_unaggregated(&(node as u32))
                && (!neighbours.is_empty() || level.is_dense(node))
                && neighbours.iter().all(is_unaggregated)
            {
                neighbours
                    .iter()
                    .chain(&[node as u32])
                    .for_each(|&node| of_node[node as usize] = count);
                count += 1;
            }
        }
        // Second pass: each other node joins the aggregate of its strongest aggregated neighbour.
        let first = of_node.clone();
        team.chunks(&mut of_node, NODES, |start, of_node| {
            for (node, aggregate) in (start..).zip(of_node).filter(|(_, it)| **it == ABSENT) {
                let row = strong.row(node);
                let links = row.columns.iter().map(|&other| first[other as usize]).zip(row.values);
                let strongest =
                    links.filter(|link| link.0 != ABSENT).max_by(|a, b| a.1.total_cmp(b.1));
                *aggregate = strongest.map_or(ABSENT, |link| link.0);
            }
        });
        Some(Self { count: count as usize, of_node })
    }

    /// Factorises the near-null space as B = QR on each aggregate. Overwrites `modes` with Q, the
    /// tentative prolongator, and returns R, the coarse near-null space.
    pub fn tentative_prolongator(&self, team: &Team<'_>, modes: &mut Modes, width: usize) -> Modes {
        let (count, area) = (modes.count, modes.count * modes.count);
        let gathered = self.of_node.iter().zip(0..).filter(|it| *it.0 != ABSENT);
        let mut sizes = vec![0; self.count];
        gathered.clone().for_each(|(&aggregate, _)| sizes[aggregate as usize] += 1);
        let places = consecutive(sizes);
        let (mut members, mut unfilled) = (vec![0_u32; self.of_node.len()], places.clone());
        for (&aggregate, node) in gathered {
            unfilled[aggregate as usize].next().into_iter().for_each(|place| members[place] = node);
        }
        let members: Vec<&[u32]> = places.into_iter().map(|place| &members[place]).collect();
        let [mut r_factors, mut inverses] = [(); 2].map(|()| vec![0.0; self.count * area]);
        let parts = (
            Pieces::every(&mut r_factors, AGGREGATES_PER_TASK * area),
            Pieces::every(&mut inverses, AGGREGATES_PER_TASK * area),
        );
        team.run(self.count.div_ceil(AGGREGATES_PER_TASK), parts, |k, (r_factors, inverses)| {
            let mut rows = Vec::new();
            for (members, (r_factor, inverse)) in members[k * AGGREGATES_PER_TASK..]
                .iter()
                .zip(r_factors.chunks_mut(area).zip(inverses.chunks_mut(area)))
            {
                rows.clear();
                members.iter().for_each(|&node| {
                    rows.extend_from_slice(
                        &modes.values[node as usize * width * count..][..width * count],
                    )
                });
                orthonormalise(&mut rows, count, r_factor, inverse);
            }
        });
        team.chunks(&mut modes.values, NODES * width * count, |first, values| {
            for (place, row) in (first / count..).zip(values.chunks_mut(count)) {
                let inverse =
                    inverses.get(self.of_node[place / width] as usize * area..).unwrap_or_default();
                let mut fitted = [0.0; MAX_BLOCK_SIZE];
                for (mode, factors) in row.iter().zip(inverse.chunks(count)) {
                    fitted
                        .iter_mut()
                        .zip(factors)
                        .for_each(|(fitted, factor)| *fitted += mode * factor);
                }
                row.copy_from_slice(&fitted[..count]);
            }
        });
        Modes { count, values: r_factors }
    }
}

/// The strong neighbours of each node, with sᵢⱼ². A dense node has none, and is none.
fn strong_neighbours<T: Entry>(team: &Team<'_>, level: &BlockLevel<T>) -> Option<BlockCsr<f32>> {
    let area = level.width * level.width;
    let square = |block: &[T]| block.iter().map(|it| (T::UNIT * it.raw()).powi(2)).sum::<f64>();
    let mut sizes = vec![0.0; level.nodes()];
    team.chunks(&mut sizes, NODES, |first, sizes| {
        for (node, size) in (first..).zip(sizes) {
            let is_dense = level.is_dense(node);
            *size = if is_dense { f64::INFINITY } else { square(level.diagonal(node)).sqrt() };
        }
    });
    let dimensions = (Dimensions::scalar(level.nodes(), level.nodes()), level.nodes_per_task());
    BlockCsr::from_rows(team, &mut team.per_worker(|| ()), dimensions, |(), node, piece| {
        let (row, start, mut greatest) = (level.matrix.row(node), piece.columns.len(), 0.0_f32);
        for (&other, block) in
            row.columns.iter().zip(row.values.chunks(area)).filter(|it| *it.0 as usize != node)
        {
            let strength = (square(block) / (sizes[node] * sizes[other as usize])) as f32;
            greatest = greatest.max(strength);
            piece.columns.push(other);
            piece.values.push(strength);
        }
        let (least, mut kept) = (
            (STRENGTH_THRESHOLD * STRENGTH_THRESHOLD * f64::from(greatest))
                .max(LEAST_STRENGTH * LEAST_STRENGTH),
            start,
        );
        for k in start..piece.columns.len() {
            (piece.columns[kept], piece.values[kept]) = (piece.columns[k], piece.values[k]);
            kept += usize::from(f64::from(piece.values[k]) >= least);
        }
        piece.columns.truncate(kept);
        piece.values.truncate(kept);
    })
}

/// Modified Gram–Schmidt on the `count` columns of `rows` = QR. Writes R and R⁻¹, both row by row.
/// A linearly dependent column becomes zero in Q and R⁻¹.
fn orthonormalise(rows: &mut [f64], count: usize, r_factor: &mut [f64], inverse: &mut [f64]) {
    let length = |rows: &[f64], k: usize| norm(rows.chunks(count).map(|row| row[k]));
    for k in 0..count {
        let before = length(rows, k);
        inverse[k * count + k] = 1.0;
        for earlier in 0..k {
            let projection: f64 = rows.chunks(count).map(|row| row[earlier] * row[k]).sum();
            r_factor[earlier * count + k] = projection;
            rows.chunks_mut(count)
                .chain(inverse.chunks_mut(count))
                .for_each(|row| row[k] -= projection * row[earlier]);
        }
        let after = length(rows, k);
        let factor =
            if after > RANK_TOLERANCE * before && after.is_normal() { after.recip() } else { 0.0 };
        r_factor[k * count + k] = if factor > 0.0 { after } else { 0.0 };
        rows.chunks_mut(count).chain(inverse.chunks_mut(count)).for_each(|row| row[k] *= factor);
    }
}
