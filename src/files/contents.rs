//! What a file holds, whatever its format.

use super::entries::Entries;
use super::error::{Result, refuse};
use super::workers::Workers;
use super::{SparseMatrix, limits};

pub(super) enum Contents {
    Dense(Dense),
    Sparse(Entries),
}

pub(super) struct Dense {
    pub shape: (usize, usize),
    pub by_columns: bool,
    pub values: Vec<f64>,
}

impl Contents {
    pub fn into_matrix(self, workers: &Workers) -> Result<SparseMatrix> {
        match self {
            Self::Dense(dense) => dense.nonzeros()?.compress(workers),
            Self::Sparse(entries) => entries.compress(workers),
        }
    }

    /// The number of columns, and the rows one after the other.
    pub fn into_table(self) -> Result<(usize, Vec<f64>)> {
        let entries = match self {
            Self::Dense(dense) => dense.nonzeros()?,
            Self::Sparse(entries) => entries,
        };
        let (rows, columns) = entries.shape;
        limits::check_filled((rows.saturating_mul(columns), 0), entries.len())?;
        let mut values: Vec<f64> = limits::zeros(rows.saturating_mul(columns))?;
        entries.iter().for_each(|(row, column, value)| {
            values[row as usize * columns + column as usize] += value
        });
        Ok((columns, values))
    }

    pub fn into_vector(self) -> Result<Vec<f64>> {
        let (Self::Dense(Dense { shape, .. }) | Self::Sparse(Entries { shape, .. })) = self;
        let (rows, columns) = shape;
        if rows != 1 && columns != 1 && shape != (0, 0) {
            refuse!("a vector is one row or one column, but this is a {rows} × {columns} matrix");
        }
        match self {
            Self::Dense(dense) => Ok(dense.values),
            Self::Sparse(entries) => {
                limits::check_filled(shape, entries.len())?;
                let mut vector: Vec<f64> = limits::zeros(rows * columns)?;
                for (row, column, value) in entries.iter() {
                    // Adding to zero would lose the sign of -0.
                    let sum = &mut vector[row.max(column) as usize];
                    *sum = if *sum == 0.0 { value } else { *sum + value };
                }
                Ok(vector)
            }
        }
    }
}

impl Dense {
    fn nonzeros(self) -> Result<Entries> {
        let (rows, columns) = self.shape;
        let mut entries = Entries::with_capacity(self.shape, 0)?;
        for (at, &value) in self.values.iter().enumerate().filter(|(_, value)| **value != 0.0) {
            let (row, column) =
                if self.by_columns { (at % rows, at / rows) } else { (at / columns, at % columns) };
            entries.push(row as u32, column as u32, value)?;
        }
        Ok(entries)
    }
}
