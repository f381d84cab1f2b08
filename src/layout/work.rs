//! The work of a pass over the matrix as it is stored.

use super::{Format, Layout};
use crate::simd::LANES;

const SAMPLES: usize = 32;
/// The vectors of a row.
const PER_ROW: f64 = 2.0;
/// What a sweep adds for each row of a slice whose couplings it resolves a column at a time.
const PER_COUPLED_ROW: f64 = 30.0;

/// In *operations*, each of which takes as long as an entry of a stencil does.
#[derive(Clone, Copy)]
pub(crate) struct Work {
    /// Of a product. A sweep over a stencil takes as much.
    pub product: f64,
    pub sweep: f64,
}

impl Layout {
    /// From a sample of the slices.
    pub fn sampled_work(&self) -> Work {
        let rows = self.sample_rows(SAMPLES.min(self.slices()).max(1));
        // The slice of a dense row must not stand for many others.
        let most_slots = (2 * (self.nnz() / self.size().max(1) + LANES)) as f64;
        let (mut product, mut coupled) = (0.0, 0.0);
        for shape in rows.clone().map(|row| self.structure.shape(row / LANES)) {
            let per_entry = match shape.format {
                Format::Dia | Format::Dense => 1.0,
                Format::Ell16 | Format::Ell32 | Format::Bsr => 2.0,
                Format::Csr => 4.0,
            };
            product += PER_ROW + per_entry * f64::from(shape.slots).min(most_slots);
            coupled += f64::from(shape.is_coupled_within);
        }
        let scale = self.size() as f64 / rows.count().max(1) as f64;
        let product = (scale * product).max(1.0);
        Work { product, sweep: product + scale * coupled * PER_COUPLED_ROW }
    }

    /// Whether most entries are nonzero, and the matrix is large enough to be stored as such.
    pub fn is_dense(&self) -> bool {
        2 * self.nnz() > self.size().saturating_pow(2)
            && self.structure.shapes.iter().any(|shape| shape.format == Format::Dense)
    }
}
