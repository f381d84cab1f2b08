//! The strength of connection of classical algebraic multigrid.
//!
//! Below, aᵢⱼ is an entry of A diag(v), where v is the near-null vector.

use crate::executor::Team;
use crate::iteration::multigrid::{NearNullVector, RowSet};
use crate::layout::Layout;
use crate::simd::LANES;
use crate::sparse::{BlockCsr, Dimensions};

/// The rows of one task, in a loop that takes some tens of nanoseconds for each.
pub(super) const ROWS: usize = 256;
/// An entry is strong if −aᵢⱼ ≥ θ maxₖ(−aᵢₖ), with this θ.
const STRENGTH_THRESHOLD: f64 = 0.15;
/// A row with Σ |strong aᵢⱼ| ≤ this · aᵢᵢ is left to the smoother.
const NEGLIGIBLE: f64 = 0.1;
/// A row with more strong entries is dense. They are not listed, as each neighbour would read them
/// all.
const MOST_STRONG: usize = 256;
/// Limits a row sum of the interpolation to 1 over this. Much more than 1 would amplify errors.
pub(super) const LEAST_DENOMINATOR: f64 = 0.8;

pub(super) struct Strength {
    /// −aᵢⱼ / (aᵢᵢ + Σ weak aᵢₖ) for the strong entries. Positive entries are always weak.
    pub weights: BlockCsr<f32>,
    pub dense_rows: RowSet,
}

impl Strength {
    #[inline(always)]
    pub fn are_all_dense(&self, rows: &[u32]) -> bool {
        rows.iter().all(|&row| self.dense_rows.contains(row as usize))
    }
}

/// `None` if the team was halted.
pub(super) fn strong_couplings(
    team: &Team<'_>,
    layout: &Layout,
    near_null: &NearNullVector,
) -> Option<Strength> {
    let dimensions = Dimensions::scalar(layout.size(), layout.size());
    let dense_rows = RowSet::new(layout.size());
    let weights = BlockCsr::from_rows(
        team,
        &mut team.per_worker(Entries::default),
        (dimensions, ROWS),
        |Entries(entries), row, piece| {
            entries.resize(entries.len().max(layout.longest_row(row / LANES) + 1), (0, 0.0));
            let (mut total, mut least, mut count) = (0.0, 0.0, 0);
            layout.for_each_in_row(
                row,
                #[inline(always)]
                |column, value| {
                    let value = value * near_null.smooth(column);
                    total += value;
                    least = if value < least { value } else { least };
                    entries[count] = (column as u32, value);
                    count += usize::from(value < 0.0);
                },
            );
            let (mut strong_sum, mut strong) = (0.0, 0);
            for k in 0..count {
                let is_strong = entries[k].1 <= STRENGTH_THRESHOLD * least;
                strong_sum -= if is_strong { entries[k].1 } else { 0.0 };
                entries[strong] = entries[k];
                strong += usize::from(is_strong);
            }
            let diagonal = layout.diagonal(row) * near_null.smooth(row);
            let is_coupled = diagonal > 0.0 && strong_sum > NEGLIGIBLE * diagonal;
            if is_coupled && strong > MOST_STRONG {
                return dense_rows.set(row, true);
            }
            let scale = -1.0 / (total + strong_sum).max(LEAST_DENOMINATOR * strong_sum);
            let kept = &entries[..if is_coupled { strong } else { 0 }];
            piece.columns.extend(kept.iter().map(|entry| entry.0));
            piece.values.extend(kept.iter().map(|entry| (entry.1 * scale) as f32));
        },
    )?;
    Some(Strength { weights, dense_rows })
}

/// One worker's copy of the negative entries of a row.
#[derive(Default)]
#[repr(align(128))]
struct Entries(Vec<(u32, f64)>);
