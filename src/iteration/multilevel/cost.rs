//! The work of the method in sweeps, from the operator complexity of its hierarchy.

use crate::iteration::multigrid::RowSet;
use crate::iteration::{Cost, policy};
use crate::layout::Layout;
use crate::scatter::scatter;
use crate::simd::LANES;

/// The rate varies while the active set moves, so a stall takes this many cycles without progress.
const PATIENCE: usize = 32;

/// An estimated dimension up to the first of these counts as two, and from the second on as three.
const DIMENSIONS: [f64; 2] = [2.4, 2.7];
/// The dimension is estimated from this many balls. Each stops growing once it has so many rows,
/// or an eighth of all, as it would otherwise meet the boundary.
const BALLS: usize = 4;
const BALL_ROWS: usize = 400;
/// A row with more entries is not followed, as it would put the whole graph into one ball.
const LONGEST_ROW: usize = 256;

pub(super) fn at_complexity(complexity: f64) -> Cost {
    Cost {
        step: policy::MULTILEVEL_CYCLE.get() * complexity,
        solve: policy::MULTILEVEL_SOLVE.get() * complexity.powi(2),
        patience: Some(PATIENCE),
    }
}

/// The complexity to expect before there is a hierarchy. Coarse rows fill in with the dimension of
/// the graph of A, which does not depend on its numbering.
pub(super) fn expected_complexity(layout: &Layout) -> f64 {
    let centre = |k| (scatter(0, k) * layout.size() as f64) as usize % layout.size();
    // The boundary only lowers an estimate.
    let dimension = (0..BALLS).map(|k| dimension_at(layout, centre(k))).fold(0.0, f64::max);
    let share = (dimension - DIMENSIONS[0]) / (DIMENSIONS[1] - DIMENSIONS[0]);
    let (planar, spatial) = (policy::PLANAR_COMPLEXITY.get(), policy::SPATIAL_COMPLEXITY.get());
    planar + share.clamp(0.0, 1.0) * (spatial - planar)
}

/// The d for which the rows within r steps of `centre` grow like (r + ½)ᵈ, by breadth-first search.
fn dimension_at(layout: &Layout, centre: usize) -> f64 {
    let (mut ball, is_reached) = (vec![centre], RowSet::new(layout.size()));
    is_reached.set(centre, true);
    let (mut inner, mut radius) = (0, 0.0_f64);
    while inner == 0 || inner < ball.len() && ball.len() < BALL_ROWS.min(layout.size() / 8) {
        for k in std::mem::replace(&mut inner, ball.len())..inner {
            if layout.work(ball[k] / LANES) <= LONGEST_ROW {
                layout.for_each_in_row(ball[k], |column, _| {
                    if !is_reached.contains(column) {
                        is_reached.set(column, true);
                        ball.push(column);
                    }
                });
            }
        }
        radius += 1.0;
    }
    (ball.len() as f64 / inner as f64).ln() / ((radius + 0.5) / (radius - 0.5)).ln()
}
