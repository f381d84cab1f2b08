//! Tells whether the rows and columns of a matrix have been scaled apart.

use crate::executor::Team;
use crate::kernel::scrutiny::magnitudes;
use crate::kernel::{System, TILE, Tile, ZEROS};
use crate::layout::{Layout, SECTION, View};
use crate::memory::Vector;
use crate::simd::LANES;

const SAMPLES: usize = 1024;
/// A diffusion or convection operator has columns whose other entries add up to at most the
/// diagonal. This allows for the excess in a mesh with obtuse angles.
const HEAVY_COLUMN: f64 = 1.5;

/// A matrix counts as unscaled if at most one sampled column in this many is heavy.
const RARE: usize = 16;

/// Mirrored entries that differ by less are equal but for rounding.
const ASYMMETRY: f64 = 1e-6;
/// No mesh has a row whose entries add up to this many times its diagonal.
const HEAVY_ROW: f64 = 1e3;

/// The diagonal must be positive. Two fields may meet in so few rows that a sample misses them.
pub(super) fn may_be_lopsided(team: &Team<'_>, system: &System) -> bool {
    let layout = &system.layout;
    layout.has_widely_spread_diagonal() || has_heavy_row(team, system) || is_lopsided(layout)
}

fn has_heavy_row(team: &Team<'_>, system: &System) -> bool {
    let mut ones = Vector::zeros(system.slices());
    team.chunks(&mut ones, SECTION, |_, ones| ones.fill([1.0; LANES]));
    team.any(system.slices().div_ceil(TILE), (), |k, ()| {
        let [mut sums, mut diagonal] = [(); 2].map(|()| Tile(ZEROS.0));
        let tile = k * TILE..system.slices().min((k + 1) * TILE);
        magnitudes(system, &tile, View::whole(&ones), [&mut sums, &mut diagonal]);
        let rows = sums.0.as_flattened().iter().zip(diagonal.0.as_flattened());
        rows.fold(false, |any, (sum, diagonal)| any | (*sum > HEAVY_ROW * diagonal))
    })
}

/// Whether the matrix is neither symmetric nor as balanced as a convection operator.
fn is_lopsided(layout: &Layout) -> bool {
    let (mut is_symmetric, mut heavy, mut samples) = (true, 0, 0);
    for row in layout.sample_rows(SAMPLES) {
        let (mut row_sum, mut column_sum) = (0.0, 0.0);
        layout.for_each_in_row(row, |column, value| {
            let mirror = layout.entry(column, row);
            // A row of the identity has no mirror, and is no part of the hierarchy either.
            if mirror != 0.0 && column != row {
                is_symmetric &= (value - mirror).abs() <= ASYMMETRY * value.abs();
                (row_sum, column_sum) = (row_sum + value.abs(), column_sum + mirror.abs());
            }
        });
        samples += 1;
        heavy += usize::from(row_sum.max(column_sum) > HEAVY_COLUMN * layout.diagonal(row));
    }
    !is_symmetric && heavy * RARE > samples
}
