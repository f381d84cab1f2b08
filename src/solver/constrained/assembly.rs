//! Assembles [K −Bᵀ; B 0] in compressed rows, in the solver's order.

use super::rows::ConstraintRows;
use crate::error::{Error, Result};
use crate::executor::Team;
use crate::layout::Layout;
use crate::partition::Order;
use crate::problem::{Csr, Matrix, Need, largest};
use crate::sparse::{BlockCsr, Dimensions, Piece};

/// The compressed rows, with room to grow.
const ROWS: Need = Need::new(24, 32);
const ROWS_PER_TASK: usize = 128;

/// K, in the solver's order.
#[derive(Clone, Copy)]
pub(in crate::solver) enum Stiffness<'a> {
    /// A canonical matrix.
    Given(&'a Matrix<'a>),
    /// The first so many rows and columns of a layout.
    Kept(&'a Layout, usize),
}

impl Stiffness<'_> {
    /// Scales the constraints, and runs `work` on the whole matrix.
    pub fn with_constraints<R>(
        self,
        team: &Team<'_>,
        order: &Order,
        constraints: &mut ConstraintRows,
        work: impl FnOnce(&Matrix<'_>) -> Result<R>,
    ) -> Result<R> {
        let (entries, n) = self.extent();
        let size = n + constraints.rows().count();
        ROWS.ensure((entries + 4 * constraints.matrix.nnz(), size), 1)?;
        self.scale(order, constraints);
        let border = scaled_rows(order, constraints);
        let columns = border.transpose_of_width(n);
        let tasks = (Dimensions::scalar(size, size), ROWS_PER_TASK);
        let mut scratch = team.per_worker(Vec::new);
        let whole = BlockCsr::from_rows(team, &mut scratch, tasks, |scratch, row, piece| {
            if row < n {
                self.append_row(row, scratch, piece);
                columns.row(row).for_each(|(k, value)| piece.push(n + k, -value));
            } else {
                border.row(row - n).for_each(|(column, value)| piece.push(column, value));
            }
        });
        let reason = "with the matrix, they have more than 2³² entries";
        let whole = whole.ok_or_else(|| Error::parameter("constraints", reason))?;
        let (offsets, columns, values) = whole.arrays();
        work(&Matrix::csr(size, offsets, columns, values))
    }

    fn extent(self) -> (usize, usize) {
        match self {
            Self::Given(matrix) => (matrix.nnz(), matrix.size()),
            Self::Kept(layout, n) => (layout.nnz(), n),
        }
    }

    /// An unknown without a diagonal entry counts as the stiffest that the constraints touch.
    fn scale(self, order: &Order, constraints: &mut ConstraintRows) {
        let mut diagonal = vec![f64::NAN; self.extent().1];
        for &column in &constraints.matrix.columns {
            if diagonal[column as usize].is_nan() {
                diagonal[column as usize] = self.diagonal(order.own_row(column as usize)).abs();
            }
        }
        let stiffest = largest(diagonal.iter().copied().filter(|it| it.is_normal()));
        let otherwise = if stiffest > 0.0 { stiffest } else { 1.0 };
        constraints.scale(|j| if diagonal[j].is_normal() { diagonal[j] } else { otherwise });
    }

    fn diagonal(self, row: usize) -> f64 {
        match self {
            Self::Given(matrix) => {
                let mut entries = matrix.span(row);
                let found = entries.find(|&entry| matrix.indices.at(entry) - matrix.base == row);
                found.map_or(0.0, |entry| matrix.values[entry])
            }
            Self::Kept(layout, _) => layout.diagonal(row),
        }
    }

    fn append_row(self, row: usize, scratch: &mut Vec<(usize, f64)>, piece: &mut Piece<f64>) {
        match self {
            Self::Given(matrix) => {
                let column = |entry| (matrix.indices.at(entry) - matrix.base) as u32;
                piece.columns.extend(matrix.span(row).map(column));
                piece.values.extend_from_slice(&matrix.values[matrix.span(row)]);
            }
            Self::Kept(layout, n) => {
                layout.for_each_in_row(row, |column, value| scratch.push((column, value)));
                scratch.sort_by_key(|entry| entry.0);
                let entries = scratch.drain(..).filter(|entry| entry.0 < n);
                entries.for_each(|(column, value)| piece.push(column, value));
            }
        }
    }
}

/// The rows that stand for the constraints, with the solver's numbers of the columns.
fn scaled_rows(order: &Order, constraints: &ConstraintRows) -> Csr {
    let (matrix, mut entries) = (&constraints.matrix, Vec::new());
    let mut rows = Csr::with_capacity(constraints.rows().count(), matrix.nnz());
    for k in constraints.rows() {
        let entry = |(column, value)| (order.own_row(column) as u32, constraints.scales[k] * value);
        entries.extend(matrix.row(k).map(entry));
        rows.push_unsorted_row(&mut entries);
    }
    rows
}
