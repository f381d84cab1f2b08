//! The diagonal T and V that undo the units of the rows and the columns, and bring a typical
//! diagonal entry of TAV to 1.

use crate::executor::Team;
use crate::iteration::iterate::scale_for;
use crate::iteration::multigrid::NearNullVector;
use crate::kernel::Field;
use crate::layout::{Layout, SECTION_ROWS};
use crate::operator::Operator;

/// The rows of which the typical one is the median, and the columns whose sums are tested.
const SAMPLED_ROWS: usize = 15;
const SAMPLED_COLUMNS: usize = 64;
/// Those of them that need not be dominant.
const MOST_EXCEPTIONS: usize = 2;
/// Σⱼ |aᵢⱼ| / aᵢᵢ is at most 2 in a dominant row. One with more than this is far from dominant.
const HEAVY_ROW: f64 = 4.0;
/// A column counts as dominant up to this ratio, which allows for a file with six digits.
const DOMINANT_COLUMN: f64 = 2.00001;

pub(super) struct Units {
    /// T, which is zero in the rows that prescribe their value.
    pub rows: Field,
    /// V⁻¹.
    pub columns: Field,
    pub has_prescribed_rows: bool,
}

/// Whether the columns are dominant, and some rows are outweighed by entries that have no mirror
/// image. The matrix then conserves something whose unknowns differ in kind, as the pressure in a
/// film and the share of oil in a cavity do.
pub(super) fn is_conservative(team: &Team<'_>, operator: &Operator) -> bool {
    let (layout, sums) = (&operator.layout, operator.properties().row_sums(team));
    let is_dominant = |column: usize| {
        let mut sum = 0.0;
        layout.for_each_in_row(column, |row, _| sum += layout.entry(row, column).abs());
        sum <= DOMINANT_COLUMN * layout.diagonal(column)
    };
    let exceptions = || layout.sample_rows(SAMPLED_COLUMNS).filter(|&it| !is_dominant(it)).count();
    if !sums.is_z_matrix || sums.heaviest <= HEAVY_ROW || exceptions() > MOST_EXCEPTIONS {
        return false;
    }
    // The rows that tell it from a mere scaling may be so few that a sample misses them.
    let found = team.map(layout.size().div_ceil(SECTION_ROWS), |section| {
        let mut balance = 0_isize;
        for row in section * SECTION_ROWS..layout.size().min((section + 1) * SECTION_ROWS) {
            let diagonal = layout.diagonal(row);
            layout.for_each_in_row(row, |column, value| {
                let outweighs_column = -2.0 * value > DOMINANT_COLUMN * layout.diagonal(column);
                let is_one_sided = -value > diagonal && layout.entry(column, row) == 0.0;
                balance += if outweighs_column { -1 } else { is_one_sided.into() };
            });
        }
        balance
    });
    // A few faces whose two cells disagree on the conductance leave it conservative enough.
    found.iter().sum::<isize>() > 0
}

impl Units {
    /// Those in which a constant is smooth, and A is symmetric if it can be.
    pub fn of(team: &Team<'_>, operator: &Operator) -> Self {
        let (layout, near_null) = (&operator.layout, NearNullVector::of(team, operator));
        let t =
            |row: usize| near_null.smooth(row) * near_null.symmetriser().map_or(1.0, |it| it[row]);
        let mut diagonals: [f64; SAMPLED_ROWS] = std::array::from_fn(|k| {
            let row = (2 * k + 1) * layout.size() / (2 * SAMPLED_ROWS);
            t(row) * layout.diagonal(row) * near_null.smooth(row)
        });
        let scale =
            scale_for(*diagonals.select_nth_unstable_by(SAMPLED_ROWS / 2, f64::total_cmp).1);
        let (rows, columns) = if near_null.symmetriser().is_none() && near_null.is_constant() {
            (Field::uniform(scale), Field::uniform(1.0))
        } else {
            let columns = by_row(team, layout, |row| near_null.smooth(row).recip());
            (by_row(team, layout, |row| scale * t(row)), columns)
        };
        Self { rows, columns, has_prescribed_rows: false }
    }

    pub fn are_uniform(&self) -> bool {
        self.rows.as_uniform().and(self.columns.as_uniform()).is_some()
    }

    /// Those in which each unknown is what flows out of its point.
    pub fn of_columns(team: &Team<'_>, Operator { layout, .. }: &Operator) -> Self {
        let columns = by_row(team, layout, |row| layout.diagonal(row));
        Self { rows: Field::uniform(1.0), columns, has_prescribed_rows: false }
    }
}

fn by_row(team: &Team<'_>, layout: &Layout, value: impl Fn(usize) -> f64 + Sync) -> Field {
    let mut field = Field::Zero;
    let (values, padding) =
        field.by_row(layout.slices()).as_flattened_mut().split_at_mut(layout.size());
    team.chunks(values, SECTION_ROWS, |first, values| {
        (first..).zip(values).for_each(|(row, it)| *it = value(row));
    });
    padding.fill(1.0);
    field
}
