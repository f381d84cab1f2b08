//! Line searches, on the merit and on an energy.

use super::equilibration::Equilibration;
use super::function::{Evaluator, Point};
use super::model::{Step, Subproblem};
use super::tiles::{TILE, norm_by_tiles};
use crate::problem::{Csr, add_scaled, dot};

/// Enough to come back from 10¹⁵ times too far, and from further if the cuts are deep.
const MOST_TRIALS: usize = 50;
/// A trial that fails is shortened to between these shares of its length.
const CUTS: [f64; 2] = [0.1, 0.5];
/// A semismooth step that is halved this often has the wrong active set, and a shift does better.
const MOST_HALVINGS: usize = 10;
/// The share of the predicted fall in the merit that a trial must achieve (Armijo).
const SUFFICIENT_DECREASE: f64 = 1e-4;
/// A trial agrees with the model if the model error is at most this share of its length.
const MODEL_AGREEMENT: f64 = 0.5;
/// The curvature condition (Wolfe): the energy's slope lies between these shares of |Fᵀd| at the
/// start. The upper one is tight, since F may level off far beyond the minimum.
const CURVATURE: [f64; 2] = [-0.3, 0.1];
/// The rows that are looked at to see whether the Jacobian is symmetric, and by how much
/// differences may leave it short of that.
const SAMPLES: usize = 200;
const ASYMMETRY: f64 = 1e-4;

/// The segment from a point to the target of a step.
pub(super) struct Line<'a> {
    pub from: &'a Point,
    pub step: &'a Step,
    pub equilibration: &'a Equilibration,
}

#[derive(Clone)]
pub(super) struct Trial {
    pub point: Point,
    /// The share of the step that it took.
    pub length: f64,
    /// Its merit, over the merit before.
    pub merit: f64,
    /// The norm of the actual less the predicted residual, over the merit before.
    pub model_error: f64,
}

impl Trial {
    pub fn agrees_with_model(&self) -> bool {
        self.model_error <= MODEL_AGREEMENT * self.length
    }

    fn lowers_merit(&self) -> bool {
        self.merit <= 1.0 - SUFFICIENT_DECREASE * self.length
    }

    /// The merit may rise along a step that changes which rows are at a bound, however good it is.
    pub fn is_acceptable(&self) -> bool {
        self.lowers_merit() || self.agrees_with_model()
    }
}

impl Line<'_> {
    /// The first trial from this length down at which F is defined, unless that no longer moves z.
    pub fn trial(&self, evaluator: &mut Evaluator<'_>, longest: f64) -> Option<Trial> {
        let (Self { from, step, equilibration }, bounds) = (self, evaluator.bounds);
        let lengths = std::iter::successors(Some(longest), |length| Some(CUTS[1] * length));
        let places = lengths.take(MOST_TRIALS).map(|length| {
            let along = from.z.iter().zip(&step.change).map(|(z, change)| z + length * change);
            (length, if length == 1.0 { step.target.clone() } else { bounds.project(along) })
        });
        let (length, point) = places
            .take_while(|(_, z)| *z != from.z)
            .find_map(|(length, z)| Some((length, evaluator.at(z)?)))?;
        let mut predicted = [0.0; TILE];
        let error = norm_by_tiles(
            from.z.len(),
            #[inline(always)]
            |rows, errors| {
                let predicted = &mut predicted[..rows.len()];
                predicted.copy_from_slice(&from.f[rows.clone()]);
                add_scaled(predicted, length, &step.response[rows.clone()]);
                equilibration.violations(bounds, &rows, &point.z, predicted);
                errors.copy_from_slice(&point.f[rows.clone()]);
                equilibration.violations(bounds, &rows, &point.z, errors);
                add_scaled(errors, -1.0, predicted);
            },
        );
        let before = equilibration.merit(bounds, from);
        let model_error = error / before;
        Some(Trial {
            length,
            merit: equilibration.merit(bounds, &point) / before,
            model_error,
            point,
        })
    }

    /// Shortens a trial until it is acceptable.
    pub fn backtrack(&self, evaluator: &mut Evaluator<'_>, mut trial: Trial) -> Option<Trial> {
        for _ in 0..MOST_TRIALS {
            if trial.is_acceptable() {
                return Some(trial);
            }
            // The model error grows with the square of the length.
            let cut = share_up_to(MODEL_AGREEMENT * trial.length / trial.model_error, CUTS[1]);
            trial = self.trial(evaluator, cut * trial.length)?;
        }
        None
    }

    /// Halves a trial until it lowers the merit. A semismooth step guesses its active set, so it
    /// may be poor even where it agrees with the model.
    pub fn halve(&self, evaluator: &mut Evaluator<'_>, mut trial: Trial) -> Option<Trial> {
        for _ in 0..MOST_HALVINGS {
            if trial.lowers_merit() {
                return Some(trial);
            }
            trial = self.trial(evaluator, trial.length / 2.0)?;
        }
        None
    }

    /// Whether F looks like the gradient of an energy that falls along the step, and is convex there.
    pub fn has_energy(&self, jacobian: &Csr) -> bool {
        let (change, n) = (&self.step.change, jacobian.size());
        let is_symmetric = |row: usize| {
            let diagonal = jacobian.get(row, row);
            let is_mirrored = |(column, a): (usize, f64)| {
                let size = diagonal.sqrt() * jacobian.get(column, column).sqrt();
                change[column] == 0.0 || (a - jacobian.get(column, row)).abs() <= ASYMMETRY * size
            };
            diagonal > 0.0 && jacobian.row(row).all(is_mirrored)
        };
        let moving = (0..n).filter(|&row| change[row] != 0.0);
        let stride = (moving.clone().count() / SAMPLES) | 1;
        // The bounds may bend a semismooth step, and then Fᵀd is not the energy's slope.
        self.step.subproblem == Subproblem::Complementarity
            && dot(&self.from.f, change) < 0.0
            && dot(&self.step.response, change) > 0.0
            && moving.step_by(stride).all(is_symmetric)
    }

    /// Minimises the energy up to the first trial. Unlike the merit, the energy does not overweight
    /// rough errors, so the steps do not shorten as a mesh is refined.
    pub fn minimise_energy(
        &self,
        evaluator: &mut Evaluator<'_>,
        mut trial: Trial,
    ) -> Option<Trial> {
        let fall = -dot(&self.from.f, &self.step.change);
        let (mut short, mut long) = ((0.0, -1.0), None);
        for _ in 0..MOST_TRIALS {
            let slope = dot(&trial.point.f, &self.step.change) / fall;
            if slope <= CURVATURE[1] && (slope >= CURVATURE[0] || long.is_none())
                || trial.merit <= CUTS[0]
            {
                return Some(trial);
            }
            if slope < 0.0 {
                short = (trial.length, slope);
            } else {
                long = Some((trial.length, slope));
            }
            let long = long?;
            let share = share_up_to(short.1 / (short.1 - long.1), 1.0 - CUTS[0]);
            trial = self.trial(evaluator, short.0 + share * (long.0 - short.0))?;
        }
        None
    }
}

/// NaN, which comes of overflow, gives the deepest cut.
fn share_up_to(share: f64, most: f64) -> f64 {
    if share > CUTS[0] { share.min(most) } else { CUTS[0] }
}
