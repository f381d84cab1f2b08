//! Properties derived from A · 1 and |A| · 1, over all rows.

use std::ops::Range;

use super::products::{row_sums, signed_row_sums};
use crate::executor::Team;
use crate::layout::{Layout, SECTION, View};
use crate::memory::Vector;
use crate::simd::{Isa, LANES, Lanes, Simd, SimdLevel, vectorised};

/// The slices whose sums are kept on the stack at once.
const STRETCH: usize = 64;
/// Positive entries below this share of Σⱼ |aᵢⱼ| count as rounding noise.
const NEGLIGIBLE: f64 = 1e-12;

#[derive(Clone, Copy)]
pub(crate) struct RowSums {
    /// The greatest Σⱼ |aᵢⱼ| / |aᵢᵢ|.
    pub heaviest: f64,
    /// Whether the diagonal is positive, and no other entry is.
    pub is_z_matrix: bool,
    /// Σᵢ |Σⱼ aᵢⱼ| / Σⱼ |aᵢⱼ|, which is zero if the constant is a null vector.
    pub anchoring: f64,
}

impl RowSums {
    pub(super) fn of(team: &Team<'_>, layout: &Layout, level: SimdLevel) -> Self {
        // It is never read, and so takes no memory.
        let any_vector = Vector::zeros(layout.slices());
        let none =
            Self { heaviest: 0.0, is_z_matrix: layout.least_diagonal() > 0.0, anchoring: 0.0 };
        let sections = team.map(layout.slices().div_ceil(SECTION), |k| {
            let section = k * SECTION..layout.slices().min((k + 1) * SECTION);
            let mut scratch = [[[0.0; LANES]; STRETCH]; 3];
            let mut of =
                |slices| Self::of_slices((layout, level), slices, &any_vector, &mut scratch);
            if layout.shares_most_slots() {
                let runs = layout.equal_slices(section);
                runs.fold(none, |all, run| all.with(of(run.start..run.start + 1), run.len()))
            } else {
                let stretches = section.clone().step_by(STRETCH);
                stretches.fold(none, |all, it| all.with(of(it..section.end.min(it + STRETCH)), 1))
            }
        });
        sections.into_iter().fold(none, |all, section| all.with(section, 1))
    }

    /// For these rows, and so many copies of those others.
    fn with(self, other: Self, copies: usize) -> Self {
        Self {
            heaviest: self.heaviest.max(other.heaviest),
            is_z_matrix: self.is_z_matrix && other.is_z_matrix,
            anchoring: self.anchoring + copies as f64 * other.anchoring,
        }
    }

    fn of_slices(
        (layout, level): (&Layout, SimdLevel),
        slices: Range<usize>,
        any_vector: &[Lanes],
        [sums, magnitudes, diagonal]: &mut [[Lanes; STRETCH]; 3],
    ) -> Self {
        let (x, sums) = (View::whole(any_vector), &mut sums[..slices.len()]);
        signed_row_sums(layout, level, slices.start, x, sums);
        row_sums(layout, level, &slices, x, [magnitudes, diagonal]);
        let rows = layout.size() - slices.start * LANES;
        sums.as_flattened_mut().iter_mut().skip(rows).for_each(|padding| *padding = 0.0);
        vectorised!(level, |isa| {
            let [mut heaviest, mut positive, mut anchoring] = [isa.splat(0.0); 3];
            for ((sum, size), own) in sums.iter().zip(&*magnitudes).zip(&*diagonal) {
                let (sum, size, own) = (isa.load(sum), isa.load(size), isa.load(own));
                let inverse = isa.splat(1.0) / (size + isa.splat(f64::MIN_POSITIVE));
                heaviest = heaviest.at_least(size / isa.abs(own));
                positive = positive.at_least((sum + size - (own + own)) * inverse);
                anchoring = isa.abs(sum).mul_add(inverse, anchoring);
            }
            Self {
                heaviest: heaviest.lanes().into_iter().fold(0.0, f64::max),
                is_z_matrix: positive.lanes().iter().all(|&share| share <= NEGLIGIBLE),
                anchoring: anchoring.total(),
            }
        })
    }
}
