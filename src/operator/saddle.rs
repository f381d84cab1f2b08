//! Recognises a saddle-point matrix [K −Bᵀ; B C], in any order and with any factor on each row of
//! the second block.
//!
//! K and C are symmetric, and K has a positive diagonal. The unknowns of K are *primal*, and the
//! others are *multipliers*. A pressure is a multiplier with the compliance C.

use super::symmetry::{EQUAL, ROUGHLY_EQUAL};
use crate::executor::Team;
use crate::layout::{Layout, SECTION_ROWS};

/// The rows that are searched for a pressure block, and those on which the form is verified.
const FEW_SAMPLES: usize = 16;
const SAMPLES: usize = 256;
/// The mirror image of a dense row is verified in about this many entries.
const ENTRIES_OF_SAMPLE: usize = 256;
/// Below this share of √(aᵢᵢaⱼⱼ), an entry may be a rounding error with either sign.
const NOISE: f64 = 1e-10;

pub(crate) struct Saddle {
    /// The rows of the multipliers, ascending.
    pub multipliers: Vec<u32>,
    /// For each, the factor t that brings its row to the form above: aⱼᵢ = −t aᵢⱼ for primal j.
    pub factors: Vec<f64>,
    /// For each, Σⱼ |aᵢⱼaⱼᵢ| / aⱼⱼ over the primal j.
    pub flexibilities: Vec<f64>,
}

impl Saddle {
    /// `None` unless the matrix has that form on a sample of its rows, with unknowns of both kinds.
    pub(super) fn find(layout: &Layout) -> Option<Self> {
        let has_pressure = has_pressure_block(layout);
        (has_pressure || layout.least_diagonal() <= 0.0).then_some(())?;
        let mut is_multiplier: Vec<_> =
            (0..layout.size()).map(|row| layout.diagonal(row) <= 0.0).collect();
        if has_pressure {
            mark_pressures(layout, &mut is_multiplier);
        }
        let multipliers: Vec<_> =
            (0..layout.size() as u32).filter(|&row| is_multiplier[row as usize]).collect();
        (1..layout.size()).contains(&multipliers.len()).then_some(())?;
        let factor = |&row: &u32| factor(layout, &is_multiplier, row as usize);
        let (factors, flexibilities) = multipliers.iter().map(factor).collect::<Option<_>>()?;
        let saddle = Self { multipliers, factors, flexibilities };
        let of_multipliers =
            saddle.multipliers.iter().step_by((saddle.multipliers.len() / SAMPLES) | 1);
        let mut sample = layout.sample_rows(SAMPLES).chain(of_multipliers.map(|&row| row as usize));
        sample.all(|row| saddle.holds_in_row(layout, row)).then_some(saddle)
    }

    /// The factor t of a row, if it is that of a multiplier.
    pub fn factor_of(&self, row: usize) -> Option<f64> {
        Some(self.factors[self.multipliers.binary_search(&(row as u32)).ok()?])
    }

    /// The diagonal entry of a row, which for a multiplier is that of the Schur complement with the
    /// diagonal of K. The compliance alone may be as small as one likes, and says nothing of the error.
    pub fn stiffness(&self, layout: &Layout, row: usize) -> f64 {
        let own = layout.diagonal(row).abs();
        self.multipliers.binary_search(&(row as u32)).map_or(own, |k| own + self.flexibilities[k])
    }

    /// The factor on a row that makes the whole matrix symmetric.
    pub fn symmetriser(&self, row: usize) -> f64 {
        self.factor_of(row).map_or(1.0, |factor| -factor)
    }

    /// Whether that holds to rounding, in every entry.
    pub fn is_exact(&self, team: &Team<'_>, layout: &Layout) -> bool {
        let mut factors = vec![1.0; layout.size()];
        self.multipliers.iter().zip(&self.factors).for_each(|(&row, t)| factors[row as usize] = -t);
        !team.any(layout.size().div_ceil(SECTION_ROWS), (), |section, ()| {
            (section * SECTION_ROWS..layout.size()).take(SECTION_ROWS).any(|row| {
                let (mut largest, mut defect) = (0.0_f64, 0.0_f64);
                layout.for_each_in_row(row, |column, value| {
                    let mirror = layout.entry(column, row) * (factors[column] / factors[row]);
                    defect = defect.max((value - mirror).abs());
                    largest = largest.max(if column == row { 0.0 } else { value.abs() });
                });
                defect > EQUAL * largest
            })
        })
    }

    /// Rows of the identity may keep their columns.
    fn holds_in_row(&self, layout: &Layout, row: usize) -> bool {
        let mut entries = Vec::new();
        layout.for_each_in_row(row, |column, value| entries.push((column, value)));
        let largest = entries.iter().fold(0.0, |largest: f64, entry| largest.max(entry.1.abs()));
        let own = self.symmetriser(row);
        entries.iter().step_by((entries.len() / ENTRIES_OF_SAMPLE) | 1).all(|&(column, value)| {
            let mirror = layout.entry(column, row) * (self.symmetriser(column) / own);
            let is_identity_row = || {
                let mut length = 0;
                layout.for_each_in_row(column, |_, _| length += 1);
                length == 1 && self.factor_of(column).is_none()
            };
            (value - mirror).abs() <= ROUGHLY_EQUAL * value.abs() + NOISE * largest
                || is_identity_row()
        })
    }
}

/// The factor, from the largest entry of the row, and the flexibility. `None` if the compliance would be negative.
fn factor(layout: &Layout, is_multiplier: &[bool], row: usize) -> Option<(f64, f64)> {
    let (mut column, mut largest, mut squares) = (row, 0.0_f64, 0.0);
    layout.for_each_in_row(row, |other, value| {
        if !is_multiplier[other] {
            squares += value / layout.diagonal(other) * value;
            if value.abs() > largest.abs() {
                (column, largest) = (other, value);
            }
        }
    });
    let diagonal = layout.diagonal(row);
    let factor = match column == row {
        true if diagonal < 0.0 => -1.0,
        true => 1.0,
        false => -layout.entry(column, row) / largest,
    };
    (factor.is_normal() && factor * diagonal >= 0.0).then_some((factor, factor.abs() * squares))
}

/// aⱼᵢ / aᵢⱼ for two rows with positive diagonal entries, unless either entry is noise.
fn mirror_ratio(layout: &Layout, row: usize, column: usize, value: f64) -> Option<f64> {
    let (own, other) = (layout.diagonal(row), layout.diagonal(column));
    (column != row && own > 0.0 && other > 0.0).then_some(())?;
    let mirror = layout.entry(column, row);
    ((value / own * (mirror / other)).abs() > NOISE * NOISE).then_some(mirror / value)
}

/// Whether some pairs of entries have opposite signs, and all others, of which there are some, are
/// equal. Convection fails that.
fn has_pressure_block(layout: &Layout) -> bool {
    let (mut opposite, mut equal, mut unequal) = (false, false, false);
    for row in layout.sample_rows(FEW_SAMPLES) {
        layout.for_each_in_row(row, |column, value| {
            match (!unequal).then(|| mirror_ratio(layout, row, column, value)).flatten() {
                Some(ratio) if ratio < 0.0 => opposite = true,
                Some(ratio) if (ratio - 1.0).abs() <= ROUGHLY_EQUAL.sqrt() => equal = true,
                Some(_) => unequal = true,
                None => {}
            }
        });
    }
    opposite && equal && !unequal
}

/// Two-colours the graph, so that the colour changes where aᵢⱼaⱼᵢ < 0. In each connected component,
/// the rarer colour is that of the pressures.
fn mark_pressures(layout: &Layout, is_multiplier: &mut [bool]) {
    let (mut is_seen, mut component) = (is_multiplier.to_vec(), Vec::new());
    for seed in 0..layout.size() {
        if std::mem::replace(&mut is_seen[seed], true) {
            continue;
        }
        component.push(seed);
        let mut visited = 0;
        while let Some(&row) = component.get(visited) {
            visited += 1;
            layout.for_each_in_row(row, |column, value| {
                if !is_seen[column]
                    && let Some(ratio) = mirror_ratio(layout, row, column, value)
                {
                    (is_seen[column], is_multiplier[column]) =
                        (true, is_multiplier[row] != (ratio < 0.0));
                    component.push(column);
                }
            });
        }
        let marked = component.iter().filter(|&&row| is_multiplier[row]).count();
        let is_reversed = 2 * marked > component.len();
        component.drain(..).for_each(|row| is_multiplier[row] ^= is_reversed);
    }
}
