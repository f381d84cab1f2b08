//! Arithmetic that the attempts share.

/// The largest magnitude, which is infinite if a value is NaN.
pub(super) fn largest(values: impl IntoIterator<Item = f64>) -> f64 {
    let magnitude = |value: f64| if value.is_nan() { f64::INFINITY } else { value.abs() };
    values.into_iter().map(magnitude).fold(0.0, f64::max)
}

/// x + length · direction.
pub(super) fn moved(x: &[f64], length: f64, direction: &[f64]) -> Vec<f64> {
    x.iter().zip(direction).map(|(x, direction)| x + length * direction).collect()
}
