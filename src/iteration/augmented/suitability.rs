//! Whether a saddle-point problem is one of a mesh, from a sample of its rows.

use crate::iteration::{Fit, policy};
use crate::kernel::System;
use crate::operator::Saddle;
use crate::simd::LANES;

const SAMPLES: usize = 64;
/// A row of a stiffness matrix has |Σⱼ kᵢⱼ| below this share of kᵢᵢ, unless it is next to a support.
const BALANCED: f64 = 0.1;
/// Every dense row adds an iteration to each step.
const MOST_DENSE_ROWS: usize = 12;

pub(super) fn fit(system: &System<'_>, saddle: &Saddle) -> Fit {
    let (layout, count) = (&system.layout, saddle.multipliers.len());
    let primal = (system.size() - count) as f64;
    if primal < policy::LEAST_CONSTRAINED_MESH.get() {
        return Fit::Never;
    }
    let is_primal = |row: usize| saddle.factor_of(row).is_none();
    let (mut sampled, mut coupled, mut balanced) = (0, 0, 0);
    for row in layout.sample_rows(SAMPLES).filter(|&row| is_primal(row)) {
        let (mut entries, mut sum) = (0, 0.0);
        layout.for_each_in_row(row, |column, value| {
            if is_primal(column) {
                (entries, sum) = (entries + 1, sum + value);
            }
        });
        sampled += 1;
        // The factors of a chain have no fill.
        coupled += usize::from(entries > 3);
        balanced += usize::from(sum.abs() <= BALANCED * layout.diagonal(row));
    }
    // The penalty of such a row alone would have more entries than the matrix.
    let longest = layout.nnz().isqrt();
    let is_dense = |&&row: &&u32| {
        let mut entries = 0;
        if layout.longest_row(row as usize / LANES) > longest {
            layout.for_each_in_row(row as usize, |_, _| entries += 1);
        }
        entries > longest
    };
    let dense = || saddle.multipliers.iter().filter(is_dense).count();
    if 2 * coupled <= sampled || dense() > MOST_DENSE_ROWS.min(count - 1) {
        Fit::Never
    } else if 2 * balanced > sampled || system.properties().hint().is_some() {
        Fit::Tailored
    } else if primal >= policy::LEAST_CONSTRAINED_MATRIX.get() {
        Fit::Fair
    } else {
        Fit::Never
    }
}
