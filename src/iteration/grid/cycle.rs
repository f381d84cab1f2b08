//! Cycles for a problem with bounds, on any level: truncate the active rows, correct the others
//! from below, project and smooth.

use super::fields::Pattern;
use super::level::{GridLevel, OVER_RELAXATION, Smoothing};
use super::relaxation::{Kept, Known};
use super::stages::{Measurement, Stage};
use super::transfer::GridTransfer;
use crate::executor::Team;
use crate::iteration::multigrid::{self, Coarse};

pub(super) type Below = [Coarse<GridTransfer, GridLevel>];

/// The sweeps of a cycle and their factor. With one sweep of points, a solve takes twice the cycles,
/// and seven points smooth less well than any other stencil. One sweep of lines costs as much.
const SWEEPS: (usize, f32) = (2, OVER_RELAXATION);
const SWEEPS_OF_SEVEN_POINTS: (usize, f32) = (3, 1.2);
const SWEEPS_OF_LINES: (usize, f32) = (1, 1.0);
/// A coarse solution is only a start, and more sweeps there save no cycle.
const SWEEPS_OF_START: (usize, f32) = (1, 1.0);
/// Finds the active rows at x.
pub(super) fn begin(team: &Team<'_>, level: &mut GridLevel, known: Known) -> Measurement {
    level.run_and_wrap(team, Stage::Truncate(known, Kept::NotActive, level.sides));
    level.tables.measurement()
}

/// Replaces x by the solution on the coarser levels, each of which takes one cycle.
pub(super) fn nested_start(
    team: &Team<'_>,
    level: &mut GridLevel,
    below: &mut Below,
) -> Measurement {
    multigrid::nested_iteration(
        team,
        level,
        below,
        &mut |level: &mut GridLevel, below: &mut Below| {
            smooth(team, level, None, SWEEPS_OF_START);
            correct(team, level, below, SWEEPS_OF_START);
        },
    );
    smooth(team, level, None, sweeps_of(level))
}

/// Needs the masks and the residual of x, and renews them.
pub(super) fn cycle(team: &Team<'_>, level: &mut GridLevel, below: &mut Below) -> Measurement {
    correct(team, level, below, sweeps_of(level))
}

fn correct(
    team: &Team<'_>,
    level: &mut GridLevel,
    below: &mut Below,
    sweeps: (usize, f32),
) -> Measurement {
    multigrid::update(team, level, below);
    multigrid::coarse_correction(team, level, below);
    let sides = level.sides;
    let interpolation = below.first_mut().map(|Coarse { transfer, level: coarse }| {
        transfer.interpolation(team, (coarse, level), sides)
    });
    smooth(team, level, interpolation, sweeps)
}

fn smooth(
    team: &Team<'_>,
    level: &mut GridLevel,
    before: Option<Stage<'_>>,
    (sweeps, factor): (usize, f32),
) -> Measurement {
    let (known, sides) = (Known::Nothing, level.sides);
    let after = Some(Stage::Truncate(known, Kept::NotActive, sides));
    level.smooth(team, Smoothing { before, sweeps, factor, known, sides, after });
    level.tables.measurement()
}

fn sweeps_of(level: &GridLevel) -> (usize, f32) {
    match (level.fields().pattern, level.cells().dimension) {
        _ if level.has_lines() => SWEEPS_OF_LINES,
        (Pattern::Star, 3) => SWEEPS_OF_SEVEN_POINTS,
        _ => SWEEPS,
    }
}
