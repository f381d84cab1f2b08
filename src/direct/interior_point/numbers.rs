//! Arithmetic that the attempts share.

/// The rows of one task in a pass over the matrix.
pub(super) const ROWS: usize = 4096;

/// The largest magnitude, which is infinite if a value is NaN.
#[inline]
pub(super) fn largest(values: impl IntoIterator<Item = f64>) -> f64 {
    // The bits of magnitudes are ordered as they are, with NaN last, and compare without a branch.
    let bits = values.into_iter().map(|value| value.abs().to_bits()).fold(0, u64::max);
    f64::from_bits(bits.min(f64::INFINITY.to_bits()))
}

/// x + length · direction.
pub(super) fn moved(x: &[f64], length: f64, direction: &[f64]) -> Vec<f64> {
    x.iter().zip(direction).map(|(x, direction)| x + length * direction).collect()
}
