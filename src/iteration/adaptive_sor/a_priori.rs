//! An a-priori estimate of the number of sweeps, from the matrix and the start.
//!
//! On a mesh, the Jacobi radius is μ = 1 − gap. The gap is that due to dominance and convection,
//! plus about (π / width)² / 2 for an inactive region of that width. By Young's theory the optimal
//! rate is ω − 1, with ω = 2 / (1 + √(1 − μ²)).

use std::cmp::Ordering;
use std::f64::consts::PI;

use crate::iteration::{Context, Iterate, policy};
use crate::kernel::System;
use crate::layout::Layout;
use crate::operator::walk;

const SAMPLES: usize = 31;
/// At this width the sweeps lose to every other method, so a walk need go no further.
const LONGEST_WALK: usize = 300;

/// `None` for a warm start, whose error may be rough, and with a φ, which may be stiff.
pub(super) fn sweeps(context: &Context<'_, '_>) -> Option<f64> {
    let (system, layout) = (context.system, &context.system.layout);
    let trial = policy::FIRST_FORECAST.get() * system.properties().work().sweep;
    let may_pay = trial > policy::PREDICTION_OPERATIONS.get();
    (!context.is_warm && !system.has_phi() && may_pay).then_some(())?;
    let rows: Vec<usize> = layout.sample_rows(SAMPLES).collect();
    let mut gaps: Vec<f64> = rows.iter().map(|&row| gap_of_row(layout, row)).collect();
    gaps.sort_by(f64::total_cmp);
    let sweeps_at = |gap: f64| {
        let gap = (gaps[gaps.len() / 2] + gap).min(1.0);
        let best_factor = 2.0 / (1.0 + (gap * (2.0 - gap)).sqrt());
        policy::ADAPTATION_OVERHEAD.get() * context.steps_needed((best_factor - 1.0).recip(), 1)
    };
    (sweeps_at(0.0) > context.budget).then_some(())?;
    let iterate = &*context.iterate;
    let mut widths = context.team.map(rows.len(), |k| {
        free_length(system, iterate, rows[k], Ordering::Less)
            + free_length(system, iterate, rows[k], Ordering::Greater)
    });
    widths.sort_unstable();
    // A high quantile, since the widest region sets the rate.
    let width = widths[widths.len() * 7 / 8].max(1);
    Some(sweeps_at((PI / width as f64).powi(2) / 2.0))
}

/// |Σⱼ sign(aᵢⱼ) √|aᵢⱼaⱼᵢ|| / aᵢᵢ: the relative row sum of the symmetric matrix to which a
/// convection operator is similar.
fn gap_of_row(layout: &Layout, row: usize) -> f64 {
    let mut sum = 0.0;
    layout.for_each_in_row(row, |column, value| {
        sum += (value.abs().sqrt() * layout.entry(column, row).abs().sqrt()).copysign(value);
    });
    (sum / layout.diagonal(row)).abs()
}

/// The length of a [`walk`] up to the first active row.
fn free_length(system: &System<'_>, iterate: &Iterate, start: usize, direction: Ordering) -> usize {
    let (z, w) = (iterate.z.as_flattened(), iterate.w.as_flattened());
    let is_active = |row: usize| system.bounds.row(row).is_strongly_active(z[row], w[row], 0.0);
    walk(&system.layout, start, direction)
        .take_while(|&row| !is_active(row))
        .take(LONGEST_WALK)
        .count()
}
