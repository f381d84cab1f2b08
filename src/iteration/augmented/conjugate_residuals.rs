//! A Newton step for z and the active multipliers at once, by generalised conjugate residuals
//! (Eisenstat, Elman and Schultz, *Variational iterative methods for nonsymmetric systems of linear
//! equations*).
//!
//! Its preconditioner is one update of the multipliers with one V-cycle. So it accelerates the
//! method of multipliers, where B is ill-conditioned.

use super::linearisation::Linearisation;
use crate::executor::{Each, Pieces, Team};
use crate::iteration::Iterate;
use crate::iteration::conjugate::Role;
use crate::kernel::{System, advance};
use crate::layout::{SECTION, SECTION_ROWS, View};
use crate::memory::Vector;
use crate::simd::{LANES, Lanes, widen};

/// The directions that are kept. With two it can stagnate, and more than this gain little.
const DEPTH: usize = 6;
const MOST_ITERATIONS: usize = 25;

#[derive(Default)]
pub(super) struct ConjugateResiduals {
    /// The latest come last. The first `kept` belong to the current linear problem.
    directions: Vec<Direction>,
    kept: usize,
    /// The weight of each row in the inner product: its inverse stiffness, or zero if it is held.
    weights: Vector,
    /// The change of the multipliers, and B times that of z.
    forces: Vec<f64>,
    rates: Vec<f64>,
}

/// A direction p, Ap, and the square of the norm of Ap.
#[derive(Default)]
struct Direction {
    step: Vector,
    product: Vector,
    square: f64,
}

impl ConjugateResiduals {
    pub fn restart(&mut self) {
        self.kept = 0;
    }

    /// Iterates until the residual has fallen by the factor `gain`, and returns the factor reached.
    /// The iterate's w is kept up to date, and `slopes` are those of φ.
    pub fn step(
        &mut self,
        problem: &mut Linearisation<'_, '_>,
        (iterate, slopes): (&mut Iterate, &[Lanes]),
        gain: f64,
    ) -> f64 {
        let (team, system, scale) = (problem.team, problem.system, iterate.scale);
        if self.kept == 0 {
            self.weigh(problem);
        }
        let [first, ..] = dots(team, (&self.weights, scale), &iterate.w, [&*iterate.w]);
        let mut left = first;
        for _ in 0..MOST_ITERATIONS {
            if self.kept == DEPTH {
                self.directions.rotate_left(1);
                self.kept -= 1;
            }
            self.directions.resize_with(self.directions.len().max(self.kept + 1), Default::default);
            let mut new = std::mem::take(&mut self.directions[self.kept]);
            self.precondition(problem, &iterate.w, &mut new);
            new.multiply(team, system, slopes);
            let earlier = &self.directions[..self.kept];
            let products = earlier.iter().map(|it| &*it.product);
            let overlaps = dots(team, (&self.weights, scale), &new.product, products);
            new.subtract(team, system, earlier, overlaps);
            let [square, along, ..] =
                dots(team, (&self.weights, scale), &new.product, [&*new.product, &*iterate.w]);
            let length = -along / square;
            self.directions[self.kept] = Direction { square, ..new };
            if !length.is_finite() {
                break;
            }
            let Direction { step, product, .. } = &self.directions[self.kept];
            let parts =
                (Pieces::every(&mut iterate.z, SECTION), Pieces::every(&mut iterate.w, SECTION));
            team.run(step.len().div_ceil(SECTION), parts, |k, (z, w)| {
                advance::add(system, None, length, &step[k * SECTION..], z);
                advance::add(system, None, length, &product[k * SECTION..], w);
            });
            (self.kept, left) = (self.kept + 1, left + length * along);
            if left <= gain * gain * first || team.is_halted() {
                break;
            }
        }
        (left.max(0.0) / first).sqrt()
    }

    fn weigh(&mut self, problem: &Linearisation<'_, '_>) {
        let Linearisation { team, system, constraints, multipliers, roles, .. } = *problem;
        self.weights.allocate(system.slices());
        let weights = &mut self.weights.as_flattened_mut()[..system.size()];
        team.chunks(weights, SECTION_ROWS, |first, weights| {
            for (row, weight) in (first..).zip(weights) {
                let is_free = roles[row] == Role::Free;
                *weight = if is_free { system.layout.diagonal(row).recip() } else { 0.0 };
            }
        });
        for (it, &penalty) in constraints.rows.iter().zip(&multipliers.weights) {
            let weight = it.factor / (it.flexibility + it.compliance) * it.factor;
            weights[it.row] = if penalty > 0.0 && weight.is_finite() { weight } else { 0.0 };
        }
        self.forces.resize(constraints.rows.len(), 0.0);
        self.rates.resize(constraints.rows.len(), 0.0);
    }

    /// The step Δλ = −ρ · gap, Δz = −M⁻¹(w − BᵀΔλ), Δλ −= ρBΔz. The last is for the rows whose
    /// penalty is in M.
    fn precondition(
        &mut self,
        problem: &mut Linearisation<'_, '_>,
        w: &[Lanes],
        new: &mut Direction,
    ) {
        let Linearisation { team, system, constraints, multipliers, .. } = *problem;
        let rows = || constraints.rows.iter().zip(&multipliers.weights);
        for ((it, weight), force) in rows().zip(&mut self.forces) {
            *force = weight * it.factor * w.as_flattened()[it.row];
        }
        new.step.allocate(system.slices());
        new.product.allocate(system.slices());
        team.chunks(&mut new.product, SECTION, |first, right_side| {
            let rows = right_side.as_flattened_mut().iter_mut().zip(w[first..].as_flattened());
            rows.for_each(|(right_side, w)| *right_side = -w);
        });
        let (right_side, step) = (new.product.as_flattened_mut(), new.step.as_flattened_mut());
        constraints.subtract_forces(team, &self.forces, right_side);
        step[system.size()..].fill(0.0);
        problem.precondition(right_side, &mut step[..system.size()]);
        if rows().any(|(it, _)| it.is_assembled) {
            constraints.multiply(team, step, &mut self.rates);
        }
        for (((it, weight), force), rate) in rows().zip(&self.forces).zip(&self.rates) {
            step[it.row] = -force - if it.is_assembled { weight * rate } else { 0.0 };
        }
    }
}

impl Direction {
    fn multiply(&mut self, team: &Team<'_>, system: &System<'_>, slopes: &[Lanes]) {
        let step = &self.step;
        team.chunks(&mut self.product, SECTION, |first, product| {
            system.multiply(first, View::whole(step), product);
            let slopes = slopes.get(first..).unwrap_or_default().as_flattened();
            let terms = slopes.iter().zip(step[first..].as_flattened());
            let rows = product.as_flattened_mut().iter_mut().zip(terms);
            rows.for_each(|(product, (slope, step))| *product += slope * step);
        });
    }

    /// Makes its product orthogonal to those of the `earlier` ones, with which it has these
    /// `overlaps`.
    fn subtract(
        &mut self,
        team: &Team<'_>,
        system: &System<'_>,
        earlier: &[Self],
        overlaps: [f64; DEPTH],
    ) {
        let sections = self.step.len().div_ceil(SECTION);
        let parts =
            (Pieces::every(&mut self.step, SECTION), Pieces::every(&mut self.product, SECTION));
        team.run(sections, parts, |k, (step, product)| {
            for (other, overlap) in earlier.iter().zip(overlaps) {
                let factor = -overlap / other.square;
                advance::add(system, None, factor, &other.step[k * SECTION..], step);
                advance::add(system, None, factor, &other.product[k * SECTION..], product);
            }
        });
    }
}

/// The weighted inner products of x with some `others`, times the square of `scale`.
fn dots<'a>(
    team: &Team<'_>,
    (weights, scale): (&[Lanes], f64),
    x: &[Lanes],
    others: impl IntoIterator<Item = &'a [Lanes]> + Clone + Sync,
) -> [f64; DEPTH] {
    let mut sections = vec![[0.0; DEPTH]; x.len().div_ceil(SECTION)];
    team.run(sections.len(), Each::of(&mut sections), |k, sums| {
        let slices = k * SECTION..x.len().min((k + 1) * SECTION);
        for (sum, other) in sums.iter_mut().zip(others.clone()) {
            let [weights, x, other] = [weights, x, other].map(|it| &it[slices.clone()]);
            let mut lanes = [0.0; LANES];
            widen(
                #[inline(always)]
                || {
                    for ((weights, x), other) in weights.iter().zip(x).zip(other) {
                        for lane in 0..LANES {
                            lanes[lane] += scale * x[lane] * weights[lane] * (scale * other[lane]);
                        }
                    }
                },
            );
            *sum = lanes.iter().sum();
        }
    });
    std::array::from_fn(|k| sections.iter().map(|sums| sums[k]).sum())
}
