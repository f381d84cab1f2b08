//! Certificates of infeasibility for a mesh with constraints, which need no factorisation of K.
//!
//! Each is a candidate in the solver's order, and has yet to be verified on the whole matrix.

use crate::direct::Data;
use crate::direct::infeasibility::search;
use crate::executor::Team;
use crate::kernel::System;
use crate::layout::{SECTION, View};
use crate::memory::Vector;
use crate::operator::{ABSENT, Saddle};
use crate::problem::Csr;

/// A translation is a null vector of K if it leaves less than this share of each diagonal entry.
const NULL: f64 = 1e-12;
/// A rate of a gap may be rounding below this share of its terms.
const ROUNDING: f64 = 1e-13;
/// The bodies that are tried alone, for each axis.
const MOST_BODIES: usize = 64;

/// Translations along an axis, in the direction of the load, which no support and no constraint
/// resists: of one body, or of all that are unsupported.
pub(super) fn free_translations(
    team: &Team<'_>,
    system: &System<'_>,
    saddle: &Saddle,
    mut is_proof: impl FnMut(&[f64]) -> bool,
) -> Option<Vec<f64>> {
    let (properties, n) = (system.properties(), system.size());
    let nodes = properties.nodes(team).unwrap_or_else(|| properties.consecutive_nodes(1));
    let (bodies, count) = properties.primal_block().components();
    for axis in 0..nodes.width {
        let is_along =
            |row: usize| bodies[row] != ABSENT && nodes.places[row] as usize % nodes.width == axis;
        let [mut translation, mut forces] = [(); 2].map(|()| Vector::zeros(system.slices()));
        (0..n)
            .filter(|&row| is_along(row))
            .for_each(|row| translation.as_flattened_mut()[row] = 1.0);
        team.chunks(&mut forces, SECTION, |first, forces| {
            system.multiply(first, View::whole(&translation), forces);
        });
        // The net load on each body, or NaN if it is supported.
        let mut loads = vec![0.0; count];
        for row in (0..n).filter(|&row| bodies[row] != ABSENT) {
            let is_held = forces.as_flattened()[row].abs() > NULL * system.layout.diagonal(row);
            let load = -system.q.as_flattened()[row] * translation.as_flattened()[row];
            loads[bodies[row] as usize] += if is_held { f64::NAN } else { load };
        }
        let floating = || (0..count).filter(|&body| !loads[body].is_nan());
        let alone = floating().filter(|&body| loads[body] != 0.0).take(MOST_BODIES);
        let total: f64 = floating().map(|body| loads[body]).sum();
        let together = (floating().count() > 1 && total != 0.0).then_some((None, total));
        for (chosen, load) in alone.map(|body| (Some(body), loads[body])).chain(together) {
            let moves = |body: usize| chosen.map_or(!loads[body].is_nan(), |chosen| chosen == body);
            let y = |row: usize| match is_along(row) && moves(bodies[row] as usize) {
                true => load.signum(),
                false => 0.0,
            };
            if opens_all_gaps(system, saddle, y) {
                let y: Vec<_> = (0..n).map(y).collect();
                if is_proof(&y) {
                    return Some(y);
                }
            }
        }
    }
    None
}

/// Whether no multiplier can resist this motion.
fn opens_all_gaps(system: &System<'_>, saddle: &Saddle, y: impl Fn(usize) -> f64) -> bool {
    saddle.multipliers.iter().zip(&saddle.factors).all(|(&row, factor)| {
        let (mut rate, mut terms) = (0.0, 0.0);
        system.layout.for_each_in_row(row as usize, |column, value| {
            (rate, terms) = (rate + value * y(column), terms + (value * y(column)).abs());
        });
        let bounds = system.bounds.row(row as usize);
        rate.abs() <= ROUNDING * terms
            || if factor * rate > 0.0 { bounds.lower } else { bounds.upper }.is_finite()
    })
}

/// Multipliers that show the constraints to contradict each other or the bounds. That does not
/// depend on K, so they are sought with its diagonal, on the unknowns that the constraints touch.
pub(super) fn contradiction(
    team: &Team<'_>,
    system: &System<'_>,
    saddle: &Saddle,
    limits: (u64, f64),
) -> Option<Vec<f64>> {
    let (layout, mut is_kept) = (&system.layout, vec![false; system.size()]);
    for &row in &saddle.multipliers {
        is_kept[row as usize] = true;
        layout.for_each_in_row(row as usize, |column, _| is_kept[column] = true);
    }
    let rows: Vec<_> = (0..system.size()).filter(|&row| is_kept[row]).collect();
    let is_multiplier = |row: usize| saddle.factor_of(row).is_some();
    let (mut matrix, mut entries) = (Csr::with_capacity(rows.len(), 0), Vec::new());
    for &row in &rows {
        let keeps_all = is_multiplier(row);
        layout.for_each_in_row(row, |column, value| {
            if keeps_all || column == row || is_kept[column] && is_multiplier(column) {
                entries.push((rows.partition_point(|&it| it < column) as u32, value));
            }
        });
        matrix.push_unsorted_row(&mut entries);
    }
    let gather =
        |value: &dyn Fn(usize) -> f64| rows.iter().map(|&row| value(row)).collect::<Vec<_>>();
    let q = gather(&|row| if is_multiplier(row) { system.q.as_flattened()[row] } else { 0.0 });
    let [lower, upper] =
        [&system.bounds.lower, &system.bounds.upper].map(|side| gather(&|row| side.at(row)).into());
    let origin = gather(&|row| system.bounds.row(row).origin());
    let found = search(team, &matrix, &Data { q: &q, lower, upper, phi: None }, &origin, limits)?;
    let mut y = vec![0.0; system.size()];
    rows.iter().zip(found).for_each(|(&row, value)| y[row] = value);
    Some(y)
}
