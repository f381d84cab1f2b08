//! The hierarchy of a solid, whose finest level is a scaled copy of A by nodes.

use super::coarsening::{Below, ByAggregates};
use super::interface::Interface;
use super::level::{BlockLevel, NODES};
use super::modes::Modes;
use super::penalty::{self, Penalty};
use super::widths::with_width;
use crate::error::Result;
use crate::executor::Team;
use crate::iteration::conjugate::Role;
use crate::iteration::multigrid;
use crate::kernel::System;
use crate::layout::{Layout, SECTION_ROWS};
use crate::operator::{ABSENT, Nodes};
use crate::sparse::{Accumulator, BlockCsr, Dimensions, Entry, Piece, SparseRows};

pub(super) struct SmoothedAggregation {
    /// aᵢᵢ^(−1/2), which scales A to a unit diagonal, or zero for a row that is not coupled.
    scales: Vec<f64>,
    finest: BlockLevel<i32>,
    coarse: Vec<Below>,
    /// One for each level, or none if there is no penalty.
    interfaces: Vec<Interface>,
}

impl SmoothedAggregation {
    /// Built for an empty active set, so that a solve does not depend on earlier ones. `None` if
    /// the team was halted.
    pub fn new(
        team: &Team<'_>,
        system: &System<'_>,
        nodes: &Nodes,
        roles: &[Role],
        slow_modes: &[Vec<f64>],
    ) -> Result<Option<Self>> {
        let mut scales = vec![0.0; system.size()];
        team.chunks(&mut scales, SECTION_ROWS, |first, scales| {
            for (row, scale) in (first..).zip(scales).filter(|(row, _)| roles[*row].is_coupled()) {
                *scale = system.layout.diagonal(row).sqrt().recip();
            }
        });
        let masks = nodes
            .rows
            .chunks(nodes.width)
            .map(|rows| mask(rows, |row| roles[row].is_coupled()))
            .collect();
        let Some(matrix) = in_blocks(team, &system.layout, nodes, &scales) else { return Ok(None) };
        let mut finest = BlockLevel::new(team, matrix, nodes.width, masks);
        let modes = Modes::new(team, system, nodes, &scales, slow_modes);
        let coarse = multigrid::build(team, &mut ByAggregates { modes }, &mut finest)?;
        Ok(coarse.map(|coarse| Self { scales, finest, coarse, interfaces: Vec::new() }))
    }

    pub fn complexity(&self) -> f64 {
        multigrid::complexity(self.finest.matrix.entries(), &self.coarse)
    }

    pub fn has_same_dirichlet_rows(&self, team: &Team<'_>, roles: &[Role]) -> bool {
        !team.any(roles.len().div_ceil(SECTION_ROWS), (), |k, ()| {
            let mut rows = roles.iter().zip(&self.scales).skip(k * SECTION_ROWS).take(SECTION_ROWS);
            rows.any(|(&role, &scale)| role.is_coupled() == (scale == 0.0))
        })
    }

    /// For a matrix with more or fewer multipliers after its last primal row.
    pub fn resize(&mut self, rows: usize) {
        self.scales.resize(rows, 0.0);
    }

    /// Recomputes the coarse rows near those whose role has changed, and removes any penalty.
    pub fn restrict_to(&mut self, team: &Team<'_>, nodes: &Nodes, roles: &[Role]) {
        penalty::remove(team, &mut self.finest, &mut self.coarse, &mut self.interfaces);
        let BlockLevel { matrix, masks, changes, .. } = &mut self.finest;
        team.chunks(masks, NODES, |first, masks| {
            let rows = nodes.rows[first * nodes.width..].chunks(nodes.width);
            for ((node, old), rows) in (first..).zip(masks).zip(rows) {
                let new = mask(rows, |row| roles[row] == Role::Free);
                if std::mem::replace(old, new) != new {
                    // The pattern is symmetric, so these are the rows with a block in this column.
                    matrix.columns_of(node).iter().for_each(|&row| changes.mark(row as usize));
                }
            }
        });
        self.finest.refresh(team);
        multigrid::update(team, &mut self.finest, &mut self.coarse);
    }

    /// Adds a penalty on all levels, until the next restriction. `None` if the team was halted.
    pub fn penalise(&mut self, team: &Team<'_>, nodes: &Nodes, penalty: Penalty<'_>) -> Option<()> {
        let matrix = penalty.in_blocks(team, nodes, &self.scales)?;
        penalty::add(
            team,
            (matrix, penalty.coarse_share),
            &mut self.finest,
            &mut self.coarse,
            &mut self.interfaces,
        )
    }

    /// One V-cycle.
    pub fn apply(&mut self, team: &Team<'_>, nodes: &Nodes, w: &[f64], out: &mut [f64]) {
        let (scales, masks) = (&self.scales, &self.finest.masks);
        team.chunks(&mut self.finest.right_side, SECTION_ROWS * nodes.width, |first, values| {
            for (node, values) in (first / nodes.width..).zip(values.chunks_mut(nodes.width)) {
                for (k, (value, &row)) in
                    values.iter_mut().zip(&nodes.rows[node * nodes.width..]).enumerate()
                {
                    *value = if masks[node] >> k & 1 == 1 {
                        scales[row as usize] * w[row as usize]
                    } else {
                        0.0
                    };
                }
            }
        });
        if self.interfaces.is_empty() {
            multigrid::v_cycle(team, &mut self.finest, &mut self.coarse);
        } else {
            penalty::v_cycle(team, &mut self.finest, &mut self.coarse, &mut self.interfaces);
        }
        let x = &self.finest.x;
        team.chunks(out, SECTION_ROWS, |first, out| {
            let rows = nodes.places[first..].iter().zip(&scales[first..]);
            out.iter_mut().zip(rows).for_each(|(out, (&place, scale))| {
                *out = x.get(place as usize).map_or(0.0, |x| scale * x)
            });
        });
    }
}

/// A bit for each row of a node that is present and `takes_part`.
fn mask(rows: &[u32], takes_part: impl Fn(usize) -> bool) -> u8 {
    rows.iter()
        .rev()
        .fold(0, |mask, &row| mask << 1 | u8::from(row != ABSENT && takes_part(row as usize)))
}

/// diag(`scales`) A diag(`scales`) in BSR storage, with one block row for each node.
fn in_blocks(
    team: &Team<'_>,
    layout: &Layout,
    nodes: &Nodes,
    scales: &[f64],
) -> Option<BlockCsr<i32>> {
    const NODES_PER_TASK: usize = 32;
    let dimensions =
        Dimensions { rows: nodes.count(), columns: nodes.count(), area: nodes.width.pow(2) };
    let longest = nodes.width * SparseRows::longest_row(layout) + 1;
    let mut sums =
        team.per_worker(|| Accumulator::new(dimensions.columns, longest, dimensions.area));
    BlockCsr::from_rows(team, &mut sums, (dimensions, NODES_PER_TASK), |sums, node, piece| {
        with_width!(nodes.width, [1 2 3], |B, L| {
            append_node::<B>((layout, nodes, scales), sums, node, piece)
        });
    })
}

fn append_node<const B: usize>(
    (layout, nodes, scales): (&Layout, &Nodes, &[f64]),
    sums: &mut Accumulator,
    node: usize,
    piece: &mut Piece<i32>,
) {
    let mut blocks = sums.row::<B, B>();
    blocks.block(node);
    for (k, &row) in nodes.rows[node * B..][..B].iter().enumerate().filter(|it| *it.1 != ABSENT) {
        let scale = scales[row as usize];
        layout.for_each_in_row(
            row as usize,
            #[inline(always)]
            |column, value| {
                let (place, value) =
                    (nodes.places[column] as usize, scale * value * scales[column]);
                if value != 0.0 {
                    blocks.block(place / B)[place % B][k] = value;
                }
            },
        );
    }
    blocks.drain_sorted(|column, block| {
        piece.columns.push(column as u32);
        piece.values.extend(block.as_flattened().iter().map(|&value| i32::stored(value)));
    });
}
