//! Whether the errors that sweeps leave are smooth, as multigrid assumes.

use crate::layout::Layout;

const SAMPLES: usize = 15;
/// The share of the largest possible that the couplings of a row must add up to. It is 1 for an
/// M-matrix and for a row that annihilates constants, and about 0 for couplings of random signs.
const LEAST_SHARE: f64 = 0.5;

/// Whether −Σⱼ≠ᵢ sᵢⱼ ≥ [`LEAST_SHARE`] · min(1, Σⱼ≠ᵢ |sᵢⱼ|) in most rows of a sample. No scaling of
/// the rows or columns changes sᵢⱼ = sign(aᵢⱼ) √|aᵢⱼaⱼᵢ / (aᵢᵢaⱼⱼ)|.
pub(super) fn has_smooth_slow_modes(layout: &Layout) -> bool {
    let passes = |&row: &usize| {
        let (own, mut sum, mut size) = (layout.diagonal(row), 0.0, 0.0);
        layout.for_each_in_row(row, |column, value| {
            let other = layout.diagonal(column);
            if column != row && other > 0.0 {
                let coupling = (value / own * (layout.entry(column, row) / other)).abs().sqrt();
                (sum, size) = (sum - coupling.copysign(value), size + coupling);
            }
        });
        own > 0.0 && sum >= LEAST_SHARE * f64::min(size, 1.0)
    };
    let rows = layout.sample_rows(SAMPLES.min(layout.slices()).max(1));
    2 * rows.clone().filter(passes).count() > rows.count()
}
