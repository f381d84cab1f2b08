//! Rows in which F decays together with its Jacobian.
//!
//! That happens on the way to a multiple root, as in z³, where the Newton steps shrink. It also
//! happens along an asymptote, as in exp(−z), where they do not. Both may end at a computed F of
//! zero, and then only the earlier iterates tell them apart.

use super::function::Point;
use super::problem::Bounds;
use crate::problem::Csr;

/// A slope has fallen if a step leaves at most this share of it. A Newton step leaves 1/2 at a
/// double root, and 1/e on an exponential.
const FALL: f64 = 0.6;
/// A row decays after this many falls. A piecewise linear F has a few at its kinks.
const LEAST_FALLS: u8 = 8;
/// The Newton steps have shrunk below this share of their longest. Along an asymptote they are
/// 1 / |(ln F)′|, which even for exp(−exp(z)) falls by only 745 before F underflows.
const SHRUNK: f64 = 1e-3;
/// A step below this share of the largest unknown is too short to tell anything.
const NEGLIGIBLE: f64 = 1e-6;

/// The history of a row, up to the latest iterate at which neither Fᵢ nor its slope was zero.
#[derive(Clone, Copy, Default)]
pub(super) struct Decay {
    /// Σⱼ |Jᵢⱼ|.
    slope: f64,
    falls: u8,
    /// The greatest Newton distance after a fall: |Fᵢ| / slope, or that to a bound if it is less.
    longest: f64,
    /// Whether the row decays while its Newton distance does not shrink.
    pub is_asymptotic: bool,
}

impl Decay {
    /// Adds a point, with the Jacobian there, to the histories of all rows.
    #[inline]
    pub fn record(
        &mut self,
        row: usize,
        (bounds, point, jacobian): (&Bounds, &Point, &Csr),
        largest_z: f64,
    ) {
        let (f, slope) = (point.f[row], jacobian.row(row).map(|(_, a)| a.abs()).sum::<f64>());
        if f == 0.0 || slope == 0.0 {
            return;
        }
        let distance = bounds.violation(row, point.z[row], f / slope, 1.0).abs();
        if slope <= FALL * self.slope {
            self.falls = self.falls.saturating_add(1);
            self.longest = self.longest.max(distance);
        }
        self.slope = slope;
        // A start near underflow leaves too few steps to count.
        let decays = self.falls >= LEAST_FALLS || f.is_subnormal();
        self.is_asymptotic =
            decays && distance > (NEGLIGIBLE * largest_z).max(SHRUNK * self.longest);
    }
}
