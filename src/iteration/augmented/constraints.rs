//! The block B of a saddle-point matrix, and the penalty of each of its rows.

use crate::executor::Team;
use crate::kernel::System;
use crate::memory::ensure;
use crate::operator::{PrimalBlock, Saddle};
use crate::sparse::{BlockCsr, Dimensions, SparseRows, transpose};

/// The penalty ρᵢ is this over the flexibility Σⱼ Bᵢⱼ² / Kⱼⱼ. A greater one speeds up the multipliers,
/// but is too much for sweeps, so that the unknowns which it touches must be factorised.
pub(super) const STIFFNESS: f64 = 10.0;
/// The limit then. It resolves rows that are dependent but for a body a thousand times as stiff.
pub(super) const GREATEST_STIFFNESS: f64 = 3e5;
/// They lie on a surface, whose factors cost no more than the mesh, if they are fewer than this times
/// the number of all unknowns to the power ⅔.
const SURFACE: f64 = 4.0;
/// The bytes of those factors for each, on the largest meshes in three dimensions.
const FACTOR_BYTES: usize = 10_000;
/// The stiffness for a row that the hierarchy does not hold, which it is cheaper to keep soft.
const STIFFNESS_OUTSIDE: f64 = 1.0;
/// The penalty of a longer row would fill the hierarchy. Mortar rows of quadratic
/// elements are shorter.
const LONGEST_ROW: usize = 500;
/// Rows fill the volume if they touch more than this share of the unknowns.
const VOLUME: f64 = 0.75;

/// The constraints in one task.
pub(super) const ROWS_PER_TASK: usize = 256;

#[derive(Clone, Copy)]
pub(super) struct Constraint {
    /// That of its multiplier in the system.
    pub row: usize,
    /// The factor that turns w in that row into the gap Bz + Cλ + q.
    pub factor: f64,
    /// Σⱼ Bᵢⱼ² / Kⱼⱼ, and Σⱼ |Cᵢⱼ|.
    pub flexibility: f64,
    pub compliance: f64,
    pub penalty: f64,
    /// Whether the hierarchy holds its penalty.
    pub is_assembled: bool,
}

pub(super) struct Constraints {
    pub rows: Vec<Constraint>,
    /// B and Bᵀ, with a column and a row for each row of the system.
    pub matrix: BlockCsr<f64>,
    pub transpose: BlockCsr<f64>,
    pub has_pressure: bool,
    /// That of the rows which the hierarchy holds.
    pub stiffness: f64,
}

impl Constraints {
    /// Without penalties as yet. `None` if the team was halted.
    pub fn new(team: &Team<'_>, system: &System<'_>, saddle: &Saddle) -> Option<Self> {
        let (block, count) = (system.properties().primal_block(), saddle.multipliers.len());
        let tasks = (Dimensions::scalar(count, system.size()), ROWS_PER_TASK);
        let matrix =
            BlockCsr::from_rows(team, &mut team.per_worker(|| ()), tasks, |(), k, piece| {
                block.for_each_in_row(saddle.multipliers[k] as usize, |column, value| {
                    piece.push(column, saddle.factors[k] * value);
                });
            })?;
        let transpose = transpose(team, &matrix, |_, from, to| to.copy_from_slice(from))?;
        let bodies = fills_volume(&block, &matrix).then(|| block.components().0);
        let is_pressure = |k: usize| {
            let (columns, bodies) = (matrix.columns_of(k), bodies.as_ref());
            columns.len() > LARGEST_NODE
                && bodies.is_some_and(|bodies| {
                    columns.iter().all(|&it| bodies[it as usize] == bodies[columns[0] as usize])
                })
        };
        let constraint = |k: usize| {
            let (row, factor) = (saddle.multipliers[k] as usize, saddle.factors[k]);
            let flexibility = factor.abs() * saddle.flexibilities[k];
            let mut compliance = 0.0;
            system.layout.for_each_in_row(row, |column, value| {
                compliance += if block.contains(column) { 0.0 } else { (factor * value).abs() };
            });
            let is_assembled = matrix.columns_of(k).len() <= LONGEST_ROW && !is_pressure(k);
            Constraint { row, factor, flexibility, compliance, penalty: 0.0, is_assembled }
        };
        let pieces = team.map(count.div_ceil(ROWS_PER_TASK), |task| {
            (task * ROWS_PER_TASK..count).take(ROWS_PER_TASK).map(constraint).collect::<Vec<_>>()
        });
        let (rows, has_pressure) = (pieces.concat(), (0..count).any(is_pressure));
        Some(Self { rows, matrix, transpose, has_pressure, stiffness: 0.0 })
    }

    /// Sets the penalties.
    pub fn set_stiffness(&mut self, stiffness: f64) {
        if std::mem::replace(&mut self.stiffness, stiffness) == stiffness {
            return;
        }
        for it in &mut self.rows {
            let stiffness = if it.is_assembled { stiffness } else { STIFFNESS_OUTSIDE };
            let penalty = (it.flexibility / stiffness + it.compliance).recip();
            // Any penalty will do for an empty row.
            it.penalty = if penalty.is_finite() { penalty } else { 1.0 };
        }
    }

    /// Whether the rows with these `weights` may become stiffer still, with factors of so many bytes.
    pub fn may_stiffen(&self, weights: &[f64], memory_limit: u64) -> bool {
        let active =
            (0..self.rows.len()).filter(|&k| self.rows[k].is_assembled && weights[k] > 0.0);
        let touched = touched_columns(&self.matrix, active);
        let most = SURFACE * (self.transpose.rows() as f64).powf(2.0 / 3.0);
        self.stiffness < GREATEST_STIFFNESS
            && (1..=most as usize).contains(&touched)
            && (FACTOR_BYTES * touched) as u64 <= memory_limit
            && ensure(FACTOR_BYTES * touched).is_ok()
    }

    /// `out` = Bx.
    pub fn multiply(&self, team: &Team<'_>, x: &[f64], out: &mut [f64]) {
        team.chunks(out, ROWS_PER_TASK, |first, out| {
            (first..).zip(out).for_each(|(k, out)| *out = self.matrix.row_times(k, x));
        });
    }

    /// Subtracts Bᵀ `forces` from a vector of the system.
    pub fn subtract_forces(&self, team: &Team<'_>, forces: &[f64], vector: &mut [f64]) {
        let rows = self.transpose.dimensions().rows;
        team.chunks(&mut vector[..rows], 16 * ROWS_PER_TASK, |first, vector| {
            for (row, value) in (first..).zip(vector) {
                *value -= self.transpose.row_times(row, forces);
            }
        });
    }
}

/// The unknowns of a node. A row with more entries couples several.
const LARGEST_NODE: usize = 3;

/// Whether the rows cover the mesh, and their penalty would have more entries than K. Those that
/// lie within one body are then divergences. Like K, they nearly annihilate smooth vectors, so the
/// hierarchy of K alone is as good.
fn fills_volume(block: &PrimalBlock<'_>, matrix: &BlockCsr<f64>) -> bool {
    let sparse = (0..matrix.rows()).filter(|&k| matrix.columns_of(k).len() <= LONGEST_ROW);
    let entries: usize = sparse.clone().map(|k| matrix.columns_of(k).len().pow(2)).sum();
    entries > block.layout.nnz().saturating_sub(2 * matrix.entries())
        && touched_columns(matrix, sparse) as f64 > VOLUME * block.size() as f64
}

/// The number of columns in which these rows have entries.
fn touched_columns(matrix: &BlockCsr<f64>, rows: impl Iterator<Item = usize>) -> usize {
    let mut is_touched = vec![false; matrix.dimensions().columns];
    let columns = rows.flat_map(|row| matrix.columns_of(row));
    columns.filter(|&&column| !std::mem::replace(&mut is_touched[column as usize], true)).count()
}
