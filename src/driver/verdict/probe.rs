//! Linear problems with the Jacobian J on the free rows, posed to find out what the residual hides.
//!
//! Vectors are measured in the max norm, each entry over its *unit*. S is the diagonal of J.

use std::ops::ControlFlow::{Break, Continue};

use super::movement::max_norm;
use super::saddle::is_null_vector;
use crate::error::Result;
use crate::executor::Team;
use crate::iteration::{Context, LoadCase, Stepper};
use crate::kernel::backward_error::STEP_NOISE;
use crate::kernel::{Data, Interval};
use crate::layout::{SECTION, SECTION_ROWS, View};
use crate::memory::Vector;
use crate::operator::{Operator, Saddle};
use crate::problem::{Need, Phi};
use crate::scatter::scatter;
use crate::simd::{LANES, Lanes};

/// The vectors of a probe.
const VECTORS: Need = Need::new(0, 96);
/// A vector that is positive, or already dominated by the weakest modes, is resolved when this
/// share of it is left.
const RESOLVED: f64 = 0.5;
/// A random vector has a share of about 1/√n along each mode, and more than this much of that in
/// all but one case of a thousand.
const UNLUCKY: f64 = 1e-3;

/// The factor by which a Jacobi step understates the error. For any error that is ‖J⁻¹S‖.
#[derive(Clone, Copy)]
pub(super) struct Condition {
    pub relative: f64,
    /// With the error over the greatest unit, instead of its own.
    pub absolute: f64,
}

pub(super) enum Finding {
    Measured(Condition),
    /// J annihilates what is left but for rounding, so no method can do better.
    Singular,
    /// The method was too weak, or the team was halted.
    Failed,
}

pub(super) struct Probe<'a, 'team> {
    team: &'a Team<'team>,
    operator: &'a Operator,
    case: LoadCase,
    /// Zero in the rows that are fixed.
    units: Vector,
    slopes: Vector,
    has_uniform_units: bool,
    /// Those of the solve, if its method minimises an energy in them. It must do so here too.
    energy_weights: Option<Vec<f64>>,
}

impl<'a, 'team> Probe<'a, 'team> {
    /// Linearises at the context's iterate. Each unit is at most 1, and zero for a row to be fixed.
    pub fn new(
        context: &mut Context<'a, 'team>,
        unit: impl Fn(usize, f64, f64) -> f64 + Sync,
        has_uniform_units: bool,
    ) -> Result<Self> {
        let (team, system, n) = (context.team, context.system, context.system.size());
        VECTORS.ensure((0, n), 1)?;
        let mut units = Vector::zeros(system.slices());
        let (z, w) = (context.iterate.z.as_flattened(), context.iterate.w.as_flattened());
        team.chunks(&mut units.as_flattened_mut()[..n], SECTION_ROWS, |first, units| {
            (first..).zip(units).for_each(|(row, own)| *own = unit(row, z[row], w[row]));
        });
        let mut data = Data::zero(system);
        let is_free = |row: usize| units.as_flattened()[row] > 0.0;
        data.set_bounds(team, |row| if is_free(row) { Interval::FREE } else { Interval::FIXED });

        let mut slopes = Vector::zeros(if system.has_phi() { system.slices() } else { 0 });
        context.iterate.find_slopes(team, system, f64::MIN, &mut slopes);
        data.phi = system.has_phi().then(|| {
            let (slopes, order) = (slopes.as_flattened().to_vec(), system.order.clone());
            Phi::by_row(move |row, x| slopes[order.own_row(row)] * x)
        });
        let energy_weights = context.weights.of_energy().map(<[f64]>::to_vec);
        let case = LoadCase::new(team, system, data);
        Ok(Self {
            team,
            operator: system.operator,
            case,
            units,
            slopes,
            has_uniform_units,
            energy_weights,
        })
    }

    /// Solves J x = S y for the signs y of the weakest mode, as in Hager, *Condition estimates*.
    /// Those of a Z-matrix are all positive, and any other shows them in its response to noise.
    pub fn condition(
        &mut self,
        method: &mut dyn Stepper,
        most_steps: f64,
        is_warm: bool,
    ) -> Result<Finding> {
        let (team, n) = (self.team, self.operator.size());
        let mut signs = Vector::default();
        if !self.operator.properties().row_sums(team).is_z_matrix {
            self.set_load(|row| 2.0 * scatter(1, row) - 0.5);
            if !self.solve(method, (most_steps, is_warm), UNLUCKY / (n as f64).sqrt())? {
                return Ok(Finding::Failed);
            }
            self.case.iterate.save(team, &mut signs);
        }
        let signs = signs.as_flattened();
        self.set_load(|row| signs.get(row).map_or(1.0, |sign| sign.signum()));
        if !self.solve(method, (most_steps, is_warm), RESOLVED)? {
            return Ok(Finding::Failed);
        }
        let (x, units) = (self.case.iterate.z.as_flattened(), self.units.as_flattened());
        // With a residual of half the load, x is at least half of the solution.
        let [relative, absolute] =
            [max_norm(team, n, |row| x[row] / units[row]), max_norm(team, n, |row| x[row])]
                .map(|norm| norm / (1.0 - RESOLVED));
        Ok(Finding::Measured(Condition { relative, absolute }))
    }

    /// The greatest ratio of an error that this method leaves to its Jacobi step. It solves
    /// J x = J p for a planted p, until half of p is recovered in every row.
    ///
    /// That is enough for a Z-matrix, whose weakest modes are positive as p is. Otherwise p varies
    /// on all scales, and the probe goes on for `spare_steps`, or until any mode would have shown.
    pub fn amplification(
        &mut self,
        method: &mut dyn Stepper,
        most_steps: f64,
        spare_steps: f64,
    ) -> Result<Finding> {
        let (team, operator, n) = (self.team, self.operator, self.operator.size());
        let is_z_matrix = operator.properties().row_sums(team).is_z_matrix;
        let varied = (!is_z_matrix).then(|| self.varied_units());
        self.plant(varied.as_deref());
        let least_steps = if is_z_matrix { 0.0 } else { spare_steps };
        // Redundant constraints leave their multipliers open, which is no error of z.
        let (judged, saddle) = (operator.unknowns(), operator.properties().saddle());
        let thorough = UNLUCKY / (n as f64).sqrt();
        let (planted, units) =
            (varied.as_ref().unwrap_or(&self.units).as_flattened(), self.units.as_flattened());
        let (slopes, has_uniform_units) = (self.slopes.as_flattened(), self.has_uniform_units);

        let (mut condition, mut finding) =
            (Condition { relative: 1.0, absolute: 1.0 }, Finding::Failed);
        // Once half of p is recovered, each further step is to halve the rest.
        let mut allowed = RESOLVED;
        self.case.run(team, (operator, method), true, |context, steps| {
            context.budget = most_steps;
            if steps == 0 {
                match &self.energy_weights {
                    Some(weights) => context.set_energy_weights(weights),
                    None => weigh(context, (!has_uniform_units).then_some(units)),
                }
                context.goal = RESOLVED * context.weighted_residual;
                return Continue(());
            }
            let x = context.iterate.z.as_flattened();
            let left = max_norm(team, judged, |row| (x[row] - planted[row]) / units[row]);
            let step = jacobi_step(context, units, (slopes, saddle)).max(f64::EPSILON);
            let largest = if has_uniform_units {
                left
            } else {
                max_norm(team, judged, |row| x[row] - planted[row])
            };
            condition.relative = condition.relative.max(left / step);
            condition.absolute = condition.absolute.max(largest / step);
            if !context.weighted_residual.is_finite() {
                return Break(());
            }
            let is_on_course = left <= allowed;
            allowed *= if allowed < RESOLVED || is_on_course { RESOLVED } else { 1.0 };
            if left <= thorough || is_on_course && steps as f64 >= least_steps {
                finding = Finding::Measured(condition);
            } else if step <= STEP_NOISE
                || is_null_vector(context, |row| x[row] - planted[row], units)
            {
                finding = Finding::Singular;
            }
            context.goal = RESOLVED * context.weighted_residual;
            if matches!(finding, Finding::Failed) && (steps as f64) < most_steps {
                Continue(())
            } else {
                Break(())
            }
        })?;
        Ok(if team.is_halted() { Finding::Failed } else { finding })
    }

    /// Sets the right-hand side to S times the units times `factor`, and x to zero.
    fn set_load(&mut self, factor: impl Fn(usize) -> f64 + Sync) {
        let (operator, units, slopes) =
            (self.operator, self.units.as_flattened(), self.slopes.as_flattened());
        self.team.chunks(self.case.data.q.as_flattened_mut(), SECTION_ROWS, |first, q| {
            for (row, q) in (first..).zip(q) {
                *q = -stiffness(operator, slopes, row) * units[row] * factor(row);
            }
        });
        let (system, iterate) = self.case.on(operator);
        iterate.start(self.team, &system, None);
    }

    fn varied_units(&self) -> Vector {
        let (n, units) = (self.operator.size(), self.units.as_flattened());
        let mut varied = Vector::zeros(self.operator.slices());
        self.team.chunks(varied.as_flattened_mut(), SECTION_ROWS, |first, varied| {
            for (row, value) in (first..).zip(varied) {
                *value = units[row] * (1.0 + noise_on_all_scales(row, n));
            }
        });
        varied
    }

    /// Sets the right-hand side to J p and x to zero. By default p is the units.
    fn plant(&mut self, planted: Option<&[Lanes]>) {
        let (operator, slopes) = (self.operator, self.slopes.as_flattened());
        let planted = planted.unwrap_or(&self.units);
        self.team.chunks(&mut self.case.data.q, SECTION, |first, q| {
            operator.multiply(first, View::whole(planted), q);
            for (row, q) in (first * LANES..).zip(q.as_flattened_mut()) {
                *q = -*q - slopes.get(row).map_or(0.0, |slope| slope * planted.as_flattened()[row]);
            }
        });
        let (system, iterate) = self.case.on(operator);
        iterate.start(self.team, &system, None);
    }

    /// Whether the method brings the Jacobi step down to `goal` within so many steps.
    fn solve(
        &mut self,
        method: &mut dyn Stepper,
        (most_steps, is_warm): (f64, bool),
        goal: f64,
    ) -> Result<bool> {
        let (units, slopes) = (self.units.as_flattened(), self.slopes.as_flattened());
        let mut is_solved = false;
        self.case.run(self.team, (self.operator, method), is_warm, |context, steps| {
            if steps == 0 {
                weigh(context, (!self.has_uniform_units).then_some(units));
            }
            // Once rounding is all that is left, x is so large that it shows the weakest mode
            // anyway.
            let x = context.iterate.z.as_flattened();
            let noise = STEP_NOISE
                * max_norm(context.team, context.system.size(), |row| x[row] / units[row]);
            let excess = jacobi_step(context, units, (slopes, None)) / noise.clamp(goal, RESOLVED);
            (context.goal, context.budget) =
                (context.weighted_residual / excess.max(2.0), most_steps);
            let is_finite = context.weighted_residual.is_finite();
            is_solved = excess <= 1.0 && is_finite;
            if is_solved || !is_finite || steps as f64 >= most_steps {
                Break(())
            } else {
                Continue(())
            }
        })?;
        Ok(is_solved)
    }
}

fn stiffness(operator: &Operator, slopes: &[f64], row: usize) -> f64 {
    (operator.layout.diagonal(row) + slopes.get(row).unwrap_or(&0.0)).abs()
}

/// max |wᵢ| / (sᵢ · unitᵢ) over the free rows that have a diagonal entry. With a `saddle`, sᵢ is that of
/// its Schur complement.
fn jacobi_step(
    context: &Context<'_, '_>,
    units: &[f64],
    (slopes, saddle): (&[f64], Option<&Saddle>),
) -> f64 {
    let (operator, w) = (context.system.operator, context.iterate.w.as_flattened());
    max_norm(context.team, operator.size(), |row| {
        let own = stiffness(operator, slopes, row);
        let of_schur = saddle.filter(|_| own > 0.0).map(|it| it.stiffness(&operator.layout, row));
        let scale = of_schur.map_or(own, |it| it.max(own)) * units[row];
        if scale > 0.0 { w[row] / scale } else { 0.0 }
    })
}

/// Lets the method see its progress in these units.
fn weigh(context: &mut Context<'_, '_>, units: Option<&[f64]>) {
    let system = context.system;
    let Some(units) = units.filter(|_| system.has_positive_diagonal()) else { return };
    let weights = context.weights.balance(system.slices(), false).as_flattened_mut();
    context.team.chunks(weights, SECTION_ROWS, |first, weights| {
        for (row, weight) in (first..).zip(weights) {
            let inverse = (units[row] * system.layout.diagonal(row).sqrt()).recip();
            *weight = if inverse.is_finite() { inverse } else { 0.0 };
        }
    });
    context.weigh_residual();
}

/// A sum of random numbers that are constant on stretches of 1, 8, 64, … rows, well within ±1. Rows that are near
/// in their order are near in space, so it has a fair share of a rotation or of a local motion.
fn noise_on_all_scales(row: usize, rows: usize) -> f64 {
    let shifts = (0..usize::BITS - rows.leading_zeros()).step_by(3);
    let scales = shifts.clone().count() as f64;
    shifts.map(|shift| scatter(shift as usize, row >> shift) - 0.5).sum::<f64>()
        / scales.sqrt()
        / 2.0
}
