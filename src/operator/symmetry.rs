//! Two tests of symmetry: one on a sample of the rows, and a randomised one on all entries.

use super::products::multiply;
use crate::executor::Team;
use crate::layout::{Layout, SECTION, SECTION_ROWS, View};
use crate::memory::Vector;
use crate::scatter::scatter;
use crate::simd::{LANES, SimdLevel};

const SAMPLES: usize = 16;
/// The relative tolerance on aᵢⱼ − aⱼᵢ, which allows for a file with six digits.
pub(super) const ROUGHLY_EQUAL: f64 = 1e-6;
/// The tolerance on |aᵢⱼ − aⱼᵢ| / aᵢᵢ, for rounding in the assembly and in the test itself.
pub(super) const EQUAL: f64 = 1e-13;

/// Whether |aᵢⱼ − aⱼᵢ| ≤ [`ROUGHLY_EQUAL`] √(aᵢᵢaⱼⱼ) in a sample of the rows. Rows of the identity
/// may keep their columns.
pub(super) fn holds_on_sample(layout: &Layout) -> bool {
    let is_identity_row = |row| {
        let mut entries = 0;
        layout.for_each_in_row(row, |_, _| entries += 1);
        entries == 1
    };
    layout.sample_rows(SAMPLES).all(|row| {
        let mut is_symmetric = true;
        layout.for_each_in_row(row, |column, value| {
            let size = || layout.diagonal(row).sqrt() * layout.diagonal(column).sqrt();
            let is_mirrored =
                || (value - layout.entry(column, row)).abs() <= ROUGHLY_EQUAL * size();
            is_symmetric =
                is_symmetric && (column == row || is_mirrored() || is_identity_row(column));
        });
        is_symmetric
    })
}

/// Whether tᵢ |aᵢⱼ| = tⱼ |aⱼᵢ| in a large sample of the rows, as in a saddle point whose rows have
/// the factors 1 / t.
pub(super) fn holds_but_for_signs(layout: &Layout, t: impl Fn(usize) -> f64) -> bool {
    /// The constraints may be few, but then their columns are long.
    const MANY_SAMPLES: usize = 1024;
    layout.sample_rows(MANY_SAMPLES).all(|row| {
        let mut holds = true;
        layout.for_each_in_row(row, |column, value| {
            let (own, mirror) = (t(row) * value.abs(), t(column) * layout.entry(column, row).abs());
            holds &= (own - mirror).abs() <= ROUGHLY_EQUAL * own;
        });
        holds
    })
}

/// Whether the diagonal is positive, and xᵀAy = yᵀAx for random vectors y and Dx. That weighs
/// aᵢⱼ − aⱼᵢ against the lesser of aᵢᵢ and aⱼⱼ, so a huge diagonal entry hides nothing.
pub(super) fn holds(team: &Team<'_>, layout: &Layout, level: SimdLevel) -> bool {
    if layout.least_diagonal() <= 0.0 {
        return false;
    }
    let [x, y] = [1, 2].map(|draw| {
        let mut vector = Vector::zeros(layout.slices());
        let rows = &mut vector.as_flattened_mut()[..layout.size()];
        team.chunks(rows, SECTION_ROWS, |first, values| {
            for (row, value) in (first..).zip(values) {
                let divisor = if draw == 1 { layout.diagonal(row) } else { 1.0 };
                *value = (scatter(draw, row) - 0.5) / divisor;
            }
        });
        vector
    });
    let sums = team.map(layout.slices().div_ceil(SECTION), |section| {
        let slices = section * SECTION..layout.slices().min((section + 1) * SECTION);
        let [ax, ay] = [&x, &y].map(|vector| {
            let mut product = vec![[0.0; LANES]; slices.len()];
            multiply(layout, level, slices.start, View::whole(vector), &mut product);
            product.into_flattened()
        });
        let factors = x[slices.clone()].as_flattened().iter().zip(y[slices].as_flattened());
        factors.zip(ax.iter().zip(ay)).map(|((x, y), (ax, ay))| x * ay - y * ax).sum::<f64>()
    });
    sums.iter().sum::<f64>().abs() <= EQUAL * (layout.size() as f64).sqrt()
}
