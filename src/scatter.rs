//! Numbers that look random, and are the same on every run.

pub(crate) const GOLDEN_RATIO_BITS: u64 = 0x9e37_79b9_7f4a_7c15;

/// Spreads every bit over the others. A sum of these is a hash of a set.
#[inline(always)]
pub(crate) fn scramble(bits: u64) -> u64 {
    let round = |bits: u64| (bits ^ bits >> 29).wrapping_add(1).wrapping_mul(GOLDEN_RATIO_BITS);
    round(round(bits))
}

/// A number in [0, 1).
#[inline]
pub(crate) fn scatter(draw: usize, row: usize) -> f64 {
    f64::from((scramble(scramble(draw as u64) ^ row as u64) >> 32) as u32) / 2f64.powi(32)
}
