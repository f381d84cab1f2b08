//! Arithmetic that the attempts share.

/// A number in [0, 1) that looks random, and is the same on every run.
pub(super) fn scatter(draw: usize, row: usize) -> f64 {
    const GOLDEN_RATIO_BITS: u64 = 0x9e37_79b9_7f4a_7c15;
    let mix = |bits: u64| (bits ^ (bits >> 29)).wrapping_add(1).wrapping_mul(GOLDEN_RATIO_BITS);
    let bits = mix(mix(mix(draw as u64) ^ row as u64));
    f64::from((bits >> 32) as u32) / 2f64.powi(32)
}

/// The largest magnitude, which is infinite if a value is NaN.
pub(super) fn largest(values: impl IntoIterator<Item = f64>) -> f64 {
    let magnitude = |value: f64| if value.is_nan() { f64::INFINITY } else { value.abs() };
    values.into_iter().map(magnitude).fold(0.0, f64::max)
}

/// x + length · direction.
pub(super) fn moved(x: &[f64], length: f64, direction: &[f64]) -> Vec<f64> {
    x.iter().zip(direction).map(|(x, direction)| x + length * direction).collect()
}
