//! Cycles for a problem with bounds, on any level: truncate the active rows, correct the others
//! from below, project and smooth.

use super::fields::Pattern;
use super::level::{GridLevel, Smoothing};
use super::relaxation::{Kept, Known};
use super::stages::{Measurement, Stage};
use super::transfer::GridTransfer;
use crate::executor::Team;
use crate::iteration::multigrid::{self, Coarse};

pub(super) type Below = [Coarse<GridTransfer, GridLevel>];

/// The sweeps of a cycle and their factor. With one, a solve takes twice the cycles. Seven points
/// smooth less well than any other stencil.
const SWEEPS: (usize, f32) = (2, 1.0);
const SWEEPS_OF_SEVEN_POINTS: (usize, f32) = (3, 1.2);
/// The cycles of a nested start on the level below the finest, and on the cheaper ones.
const NESTED_CYCLES: [usize; 2] = [1, 2];

/// Finds the active rows at x = 0.
pub(super) fn begin(team: &Team<'_>, level: &mut GridLevel) -> Measurement {
    level.run_and_wrap(team, Stage::Truncate(Known::Zero, Kept::NotActive, level.sides));
    level.tables.measurement()
}

/// Replaces x by the solution on the coarser levels, smoothed.
pub(super) fn nested_start(
    team: &Team<'_>,
    level: &mut GridLevel,
    below: &mut Below,
) -> Measurement {
    let depth = below.len();
    multigrid::nested_iteration(
        team,
        level,
        below,
        &mut |level: &mut GridLevel, below: &mut Below| {
            smooth(team, level, None);
            for _ in 0..[super::knob("N0", 1.0) as usize, super::knob("N1", 2.0) as usize][usize::from(below.len() + 1 < depth)] {
                cycle(team, level, below);
            }
        },
    );
    smooth(team, level, None)
}

/// Needs the masks and the residual of x, and renews them.
pub(super) fn cycle(team: &Team<'_>, level: &mut GridLevel, below: &mut Below) -> Measurement {
    multigrid::update(team, level, below);
    multigrid::coarse_correction(team, level, below);
    let sides = level.sides;
    let interpolation = below.first_mut().map(|Coarse { transfer, level: coarse }| {
        transfer.interpolation(team, (coarse, level), sides)
    });
    smooth(team, level, interpolation)
}

fn smooth(team: &Team<'_>, level: &mut GridLevel, before: Option<Stage<'_>>) -> Measurement {
    let has_seven_points = level.fields().pattern == Pattern::Star && level.cells().dimension == 3;
    let (sweeps, factor) = if has_seven_points { SWEEPS_OF_SEVEN_POINTS } else { SWEEPS };
    let (sweeps, factor) = if level.fields().pattern == Pattern::Star { (super::knob("NU", sweeps as f64) as usize, super::knob("OM", factor as f64) as f32) } else { (super::knob("NU9", 2.0) as usize, super::knob("OM9", 1.0) as f32) };
    let (known, sides) = (Known::Nothing, level.sides);
    let after = Some(Stage::Truncate(known, Kept::NotActive, sides));
    level.smooth(team, Smoothing { before, sweeps, factor, known, sides, after });
    level.tables.measurement()
}
