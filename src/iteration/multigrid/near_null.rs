//! The near-null vector and the symmetriser of a matrix whose rows and columns may be scaled. With
//! them, the hierarchy is that of the unscaled matrix.

use crate::executor::Team;
use crate::kernel::in_order;
use crate::layout::Layout;
use crate::operator::Operator;

/// The rows on which the defect is sampled.
const SAMPLES: usize = 1024;
/// A candidate is preferred to a simpler one if its defect is this many times smaller.
const PREFERENCE: f64 = 2.0;
/// A row with a greater defect outweighs all others, as only bad scaling can cause it.
const HUGE_DEFECT: f64 = 100.0;

#[derive(Default)]
pub(crate) struct NearNullVector {
    /// A vector v with Av ≈ 0, which interpolation must reproduce. `None` stands for v = 1.
    smooth: Option<Vec<f64>>,
    /// The diagonal T that makes TA symmetric, if the rows are badly scaled.
    symmetriser: Option<Vec<f64>>,
}

impl NearNullVector {
    pub fn of(team: &Team<'_>, operator: &Operator) -> Self {
        let (layout, properties) = (&operator.layout, operator.properties());
        let groups = properties.unscaling(team);
        let samples = if groups.is_some() { layout.size() } else { SAMPLES };
        let t = |row: usize| groups.as_ref().map_or(1.0, |groups| groups.symmetriser[row]);
        // What the constant becomes if only rows were scaled, only columns, or both.
        let candidates: [&dyn Fn(usize) -> f64; 3] = [&|_| 1.0, &|row| t(row).recip(), &|row| {
            (t(row) * layout.diagonal(row)).sqrt().recip()
        }];
        let has_even_diagonal = layout.least_diagonal() == layout.greatest_diagonal();
        let is_new = [true, groups.is_some(), groups.is_some() || !has_even_diagonal];
        let defects = [0, 1, 2].map(|k| {
            if is_new[k] { defect(layout, candidates[k], samples) } else { f64::INFINITY }
        });
        let is_better = |best: usize, other: usize| PREFERENCE * defects[other] < defects[best];
        let best = (1..3).fold(0, |best, other| if is_better(best, other) { other } else { best });
        let all_rows = |vector: &dyn Fn(usize) -> f64| (0..layout.size()).map(vector).collect();
        let mut smooth: Option<Vec<f64>> = (best > 0).then(|| all_rows(candidates[best]));

        if let (Some(smooth), 2) = (&mut smooth, best) {
            relax(layout, smooth);
        }

        // Transfers are in single precision, so their greatest weights are brought to 1.
        let Some(groups) = groups else {
            if let Some(smooth) = &mut smooth {
                let greatest = smooth.iter().copied().fold(0.0, f64::max);
                smooth.iter_mut().for_each(|value| *value /= greatest);
            }
            return Self { smooth, symmetriser: None };
        };
        let normalised = |values: &[f64], times: &(dyn Fn(usize) -> f64 + Sync)| -> Vec<f64> {
            let mut greatest = Vec::new();
            groups.greatest_into(team, &mut greatest, |row| values[row] * times(row));
            all_rows(&|row| values[row] / greatest[groups.group_of[row] as usize])
        };
        let smooth = smooth.map(|smooth| normalised(&smooth, &|_| 1.0));
        let smooth_at = |row: usize| smooth.as_ref().map_or(1.0, |smooth| smooth[row]);
        let symmetriser = Some(normalised(&groups.symmetriser, &smooth_at));
        Self { smooth, symmetriser }
    }

    #[inline]
    pub fn smooth(&self, row: usize) -> f64 {
        self.smooth.as_ref().map_or(1.0, |smooth| smooth[row])
    }

    pub fn is_constant(&self) -> bool {
        self.smooth.is_none()
    }

    pub fn symmetriser(&self) -> Option<&[f64]> {
        self.symmetriser.as_deref()
    }
}

/// Σᵢ min(1, |(Av)ᵢ / (aᵢᵢvᵢ)|) over a sample of rows, but see [`HUGE_DEFECT`].
fn defect(layout: &Layout, vector: &dyn Fn(usize) -> f64, samples: usize) -> f64 {
    let of_row = |row| {
        let mut sum = 0.0;
        layout.for_each_in_row(row, |column, value| sum += value * vector(column));
        let defect = (sum / (layout.diagonal(row) * vector(row))).abs();
        if defect <= HUGE_DEFECT { defect.min(1.0) } else { samples as f64 }
    };
    layout.sample_rows(samples).map(of_row).sum()
}

/// Gauss–Seidel sweeps on Av = 0. They remove the jumps that a v derived from the diagonal has
/// where the coefficients jump.
fn relax(layout: &Layout, vector: &mut [f64]) {
    const SWEEPS: usize = 12;
    /// No entry falls below this share of its last value, so that none dies out where A is
    /// dominant.
    const KEPT: f64 = 0.5;

    for row in (0..SWEEPS).flat_map(|sweep| in_order(0..layout.size(), sweep % 2 == 0)) {
        let mut sum = 0.0;
        layout.for_each_in_row(row, |column, value| sum += value * vector[column]);
        vector[row] = (vector[row] - sum / layout.diagonal(row)).max(KEPT * vector[row]);
    }
}
