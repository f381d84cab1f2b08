//! A semismooth Newton step on the augmented Lagrangian, by conjugate gradients and a line search.
//!
//! A direction p carries −ρBp in the rows of the active multipliers. One product with the whole
//! matrix then gives (K + Bᵀ diag(ρ) B)p.

use super::linearisation::Linearisation;
use crate::iteration::Iterate;
use crate::iteration::conjugate::{Krylov, MAX_STEP_RATIO, OVERSHOOT, Preconditioner};
use crate::kernel::advance;
use crate::layout::SECTION;
use crate::memory::Vector;

/// A step ends when an iteration gains less than this share of the mean so far, which takes two or
/// three. More accuracy would be lost when the centre moves.
const SETTLED: f64 = 0.4;
/// Beyond this many, the hierarchy is adapted.
const SLOW: usize = 12;
const MOST_ITERATIONS: usize = 25;
/// If wᵀM⁻¹w grows by this factor, the V-cycle has found a load on a null vector, and is no longer the
/// M of the recurrence.
const JUMP: f64 = 1e4;

#[derive(Default)]
pub(super) struct Minimisation {
    pub krylov: Krylov,
    /// Where the step began, and then the step itself.
    step: Vector,
    /// B times a direction.
    rates: Vec<f64>,
}

/// How a step has ended.
#[derive(Clone, Copy, PartialEq)]
pub(super) enum Descent {
    Taken,
    /// A body has moved along a null vector until it met a constraint or a bound.
    Fall,
    /// Neither a constraint nor a bound held a direction with next to no curvature.
    Unrestrained,
    /// The same with no curvature at all, so there was no step.
    Impossible,
}

impl Minimisation {
    /// The iterate has the projected multipliers, and its w is kept up to date.
    pub fn step(&mut self, problem: &mut Linearisation<'_, '_>, iterate: &mut Iterate) -> Descent {
        let (team, system) = (problem.team, problem.system);
        self.rates.resize(problem.constraints.rows.len(), 0.0);
        iterate.save(team, &mut self.step);
        let (mut descent, mut gained) = (Descent::Taken, 0.0);
        for iteration in 1..=MOST_ITERATIONS {
            let earlier = self.krylov.energy.unwrap_or(f64::INFINITY);
            let energy = self.krylov.next_direction(team, system, iterate, |w, out| {
                problem.precondition(w, out);
            });
            if energy == 0.0 || energy > JUMP * earlier {
                self.krylov.energy = None;
                break;
            }
            let (curvature, is_small) = self.curvature(problem, iterate.scale);
            let length = Some(energy / curvature).filter(|it| *it > 0.0 && it.is_finite());
            if is_small || length.is_none() {
                let fall = self.fall(problem, iterate, (energy, curvature));
                if length.is_none_or(|length| length > MAX_STEP_RATIO * fall) {
                    self.krylov.energy = None;
                    if iteration > 1 {
                        break;
                    } else if fall.is_infinite() {
                        return Descent::Impossible;
                    }
                    self.krylov.advance(team, system, fall, iterate);
                    return Descent::Fall;
                }
                descent = Descent::Unrestrained;
            }
            let length = energy / curvature;
            self.krylov.advance(team, system, length, iterate);
            // The decrease of the squared energy norm estimates the remaining error, but only if it
            // is well below the mean decrease.
            gained += length * energy;
            if length * energy <= SETTLED * gained / iteration as f64 || team.is_halted() {
                break;
            }
            let (z, direction) = (iterate.z.as_flattened(), self.krylov.direction.as_flattened());
            if iteration > SLOW && problem.cycle.aggregation.adapt(system, z, direction) {
                problem.cycle.invalidate();
                self.krylov.energy = None;
                break;
            }
        }
        // The test of conjugacy is for the primal rows.
        let direction = self.krylov.direction.as_flattened_mut();
        problem.constraints.rows.iter().for_each(|it| direction[it.row] = 0.0);
        self.backtrack(problem, iterate, gained);
        descent
    }

    /// Completes the direction p. Returns pᵀ(K + Bᵀ diag(ρ) B)p, and whether p may be a null vector.
    fn curvature(&mut self, problem: &Linearisation<'_, '_>, scale: f64) -> (f64, bool) {
        let Linearisation { team, system, constraints, multipliers, .. } = *problem;
        let direction = self.krylov.direction.as_flattened_mut();
        constraints.multiply(team, direction, &mut self.rates);
        for ((it, rate), weight) in
            constraints.rows.iter().zip(&self.rates).zip(&multipliers.weights)
        {
            direction[it.row] = -weight * rate;
        }
        let mut curvature = self.krylov.curvature(team, system, scale);
        let [direction, product] =
            [&self.krylov.direction, &self.krylov.product].map(|it| it.as_flattened());
        let of_multipliers =
            constraints.rows.iter().map(|it| scale * direction[it.row] * (scale * product[it.row]));
        curvature.along -= of_multipliers.sum::<f64>();
        (curvature.along, curvature.is_small())
    }

    /// How far a body would move along the direction until constraints or bounds carry it.
    fn fall(
        &self,
        problem: &Linearisation<'_, '_>,
        iterate: &Iterate,
        (energy, curvature): (f64, f64),
    ) -> f64 {
        /// No step is this long, and its products do not yet overflow.
        const ENDLESS: f64 = 1e100;
        let Linearisation { system, constraints, multipliers, roles, .. } = *problem;
        let along = (-energy, curvature.max(0.0), iterate.scale);
        let searched = multipliers.line_search((system, constraints), along, &self.rates, ENDLESS);
        let feasible = self.krylov.feasible_step(system, roles, iterate);
        let searched = if searched < ENDLESS { searched } else { f64::INFINITY };
        searched.min(OVERSHOOT * feasible + f64::MIN_POSITIVE)
    }

    /// Shortens a step that has `gained` so much on the quadratic model, if rows that it has made
    /// active push it back.
    fn backtrack(&mut self, problem: &Linearisation<'_, '_>, iterate: &mut Iterate, gained: f64) {
        let Linearisation { team, system, constraints, multipliers, .. } = *problem;
        team.chunks(&mut self.step, SECTION, |first, step| {
            let z = iterate.z[first..].as_flattened();
            step.as_flattened_mut().iter_mut().zip(z).for_each(|(step, z)| *step = z - *step);
        });
        constraints.multiply(team, self.step.as_flattened(), &mut self.rates);
        let along = (-gained, gained, iterate.scale);
        let length = multipliers.line_search((system, constraints), along, &self.rates, 1.0);
        if length < 1.0 {
            team.chunks(&mut iterate.z, SECTION, |first, z| {
                advance::add(system, None, length - 1.0, &self.step[first..], z);
            });
            iterate.evaluate_w(team, system);
            self.krylov.energy = None;
        }
    }
}
