//! A sample of a matrix, by which to tell later whether its values have changed much.

use super::Operator;
use crate::layout::Layout;

const SAMPLES: usize = 64;
/// A hierarchy for values that differ by this share still gains about a digit a cycle.
const LITTLE: f64 = 0.1;

pub(crate) struct MatrixSample {
    /// The rows of the sample, each with its entries.
    rows: Vec<(usize, Vec<(usize, f64)>)>,
    diagonal: [f64; 2],
}

impl MatrixSample {
    /// It leaves out the rows and columns of the caller's constraints.
    pub fn of(operator: &Operator) -> Self {
        let (layout, n) = (&operator.layout, operator.unknowns());
        let with_entries = |row| {
            let mut entries = Vec::new();
            layout.for_each_in_row(row, |column, value| entries.push((column, value)));
            entries.retain(|entry| entry.0 < n);
            (row, entries)
        };
        Self {
            rows: layout.sample_rows(SAMPLES).filter(|&row| row < n).map(with_entries).collect(),
            diagonal: extremes(layout),
        }
    }

    pub fn resembles(&self, layout: &Layout) -> bool {
        let is_near = |(then, now): (&f64, f64)| (now - then).abs() <= LITTLE * then.abs();
        let row_is_near = |(row, entries): &(usize, Vec<(usize, f64)>)| {
            let (mut change, mut size) = (0.0, 0.0);
            for &(column, value) in entries {
                change += (layout.entry(*row, column) - value).abs();
                size += value.abs();
            }
            change <= LITTLE * size
        };
        self.diagonal.iter().zip(extremes(layout)).all(is_near) && self.rows.iter().all(row_is_near)
    }
}

/// These detect a penalty in a row that the sample misses.
fn extremes(layout: &Layout) -> [f64; 2] {
    [layout.least_diagonal(), layout.greatest_diagonal()]
}
