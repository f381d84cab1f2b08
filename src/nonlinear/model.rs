//! The linearisation at a point, and the linear solver that works on it.

use std::ops::ControlFlow;
use std::sync::Arc;

use super::Jacobian;
use super::decay::Decay;
use super::differences::Colouring;
use super::equilibration::Equilibration;
use super::function::{Derivative, Evaluator, Point};
use super::problem::{Bounds, Problem};
use crate::driver::{Callback, Interrupt};
use crate::error::{Error, Result};
use crate::executor::{Each, Pieces, Team};
use crate::layout::SECTION_ROWS;
use crate::problem::{Csr, PerRow, add_scaled, all_finite, largest, norm};
use crate::report::{Progress, Report};
use crate::solver::{Corrector, Settings};

/// A guess at the entries in a row, for the number of threads when there is no pattern.
const TYPICAL_ROW: usize = 7;
/// A linear solve that fails still gives a step if it leaves no more than this of the residual.
const USEFUL_REDUCTION: f64 = 0.1;
/// The interior-point steps that one linear solve may take. A monotone problem needs 5 to 30, and
/// one that is not may wander for thousands.
const MOST_FACTORISATIONS: usize = 40;
/// The least share of its residual that a linear solve can be relied on to reach.
const LEAST_REDUCTION: f64 = 1e-10;

pub(super) struct Model {
    pub corrector: Corrector,
    jacobian: Jacobian,
    /// With the version of the pattern that it is for.
    colouring: Option<(usize, Colouring)>,
    /// `None` until a solve has linearised F.
    equilibration: Option<Arc<Equilibration>>,
    /// The version of the pattern that the corrector has, and the shift if its values are current.
    loaded: (usize, Option<f64>),
}

/// The parts of the solve that a step or a convergence test uses.
pub(super) struct StepContext<'a, 'f, 'callback> {
    pub model: &'a mut Model,
    pub evaluator: &'a mut Evaluator<'f>,
    pub interrupt: &'a mut Interrupt<'callback>,
    pub report: &'a mut Report,
}

/// The linear problem that gives a step d, where J is the Jacobian with its diagonal shifted.
#[derive(Clone, Copy, PartialEq)]
pub(super) enum Subproblem {
    /// l ≤ z + d ≤ u complementary to F + Jd (Josephy, *Newton's method for generalized
    /// equations*). It finds the active set too, but may be hard or unsolvable unless J is monotone.
    Complementarity,
    /// Newton's equation for z − clamp(z − F, l, u) = 0 in equilibrated units: the rows that are
    /// clamped move to their bounds, and F + Jd = 0 in the others.
    Semismooth,
}

/// A linear solve for a step.
#[derive(Clone, Copy)]
pub(super) struct Request {
    pub subproblem: Subproblem,
    /// What is added to the equilibrated diagonal.
    pub shift: f64,
    /// The relative tolerance.
    pub forcing: f64,
    /// Whether that applies to the measured error of the step too, and not only to its residual.
    pub measures_error: bool,
}

/// The solution of a linearised problem.
#[derive(Clone)]
pub(super) struct Step {
    pub subproblem: Subproblem,
    /// clamp(z + change, l, u), which is exactly on the bounds that it meets.
    pub target: Vec<f64>,
    pub change: Vec<f64>,
    /// The Jacobian times the change.
    pub response: Vec<f64>,
    /// The linear solver's estimate of the error in the change, or infinity.
    pub error: f64,
}

impl Model {
    pub fn new(problem: &Problem<'_>, settings: &Settings) -> Result<Self> {
        let n = problem.size;
        let entries = problem.pattern.as_ref().map_or(TYPICAL_ROW * n, |pattern| pattern.nnz());
        Ok(Self {
            jacobian: Jacobian::new(n, problem.pattern.as_ref())?,
            corrector: Corrector::new(settings, (entries, n), problem.hint.as_ref())?,
            colouring: None,
            equilibration: None,
            loaded: (0, None),
        })
    }

    pub fn begin_solve(&mut self) {
        self.equilibration = None;
    }

    pub fn matrix(&self) -> &Csr {
        &self.jacobian.matrix
    }

    pub fn equilibration(&self) -> &Arc<Equilibration> {
        self.equilibration.as_ref().expect("every step begins by linearising")
    }

    /// Slopes that are not given or not finite, as that of a root at 0, come from differences.
    pub fn linearise(
        &mut self,
        (evaluator, point): (&mut Evaluator<'_>, &Point),
        derivative: Option<&mut Derivative<'_>>,
        interrupt: &Interrupt<'_>,
    ) -> Result<()> {
        self.loaded.1 = None;
        if let Some(derivative) = derivative {
            self.jacobian.fill(|jacobian| derivative(&point.z, jacobian))?;
            let is_at_start = self.equilibration.is_none() && point.residual > 0.0;
            if is_at_start && !all_finite(&self.matrix().values) {
                refuse_nan(self.matrix())?;
            }
        } else {
            self.jacobian.require_pattern()?;
            self.jacobian.matrix.values.fill(f64::NAN);
        }
        let Jacobian { matrix, pattern_version, .. } = &mut self.jacobian;
        if !all_finite(&matrix.values) {
            self.colouring.take_if(|colouring| colouring.0 != *pattern_version);
            let (_, colouring) =
                self.colouring.get_or_insert_with(|| (*pattern_version, Colouring::of(matrix)));
            let sizes = match &self.equilibration {
                Some(equilibration) => equilibration.sizes(&point.z),
                None => {
                    point.z.iter().map(|&z| if z.is_normal() { z.abs() } else { 1.0 }).collect()
                }
            };
            colouring.complete(matrix, (evaluator, point), &sizes, || interrupt.is_raised());
        }
        let equilibration =
            self.corrector.session(|team| Equilibration::of(team, matrix, point))?;
        self.equilibration = Some(equilibration.into());
        Ok(())
    }

    /// Records the decay of each row, and returns the residual that the linearisation has at
    /// clamp(0, l, u).
    pub fn examine(
        &mut self,
        (bounds, point): (&Bounds, &Point),
        decays: &mut [Decay],
    ) -> Result<f64> {
        let (jacobian, Point { z, f, .. }) = (&self.jacobian.matrix, point);
        let to_origin: Vec<f64> =
            z.iter().enumerate().map(|(row, z)| bounds.clamp(row, 0.0) - z).collect();
        let largest_z = largest(z.iter().copied());
        let violation = |row: usize| {
            let f = f[row] + jacobian.row_times(row, &to_origin);
            bounds.violation(row, bounds.clamp(row, 0.0), f, 1.0)
        };
        let mut norms = vec![0.0; z.len().div_ceil(SECTION_ROWS)];
        self.corrector.session(|team: &Team<'_>| {
            let tasks = norms.len();
            team.run(
                tasks,
                (Pieces::every(decays, SECTION_ROWS), Each::of(&mut norms)),
                |task, (decays, own)| {
                    let rows = task * SECTION_ROWS..task * SECTION_ROWS + decays.len();
                    for (row, decay) in rows.clone().zip(decays) {
                        decay.record(row, (bounds, point, jacobian), largest_z);
                    }
                    *own = norm(rows.map(violation));
                },
            );
        })?;
        Ok(norm(norms.into_iter()))
    }

    /// The linear solver's convergence test of the point, on its own linearisation.
    pub fn check(
        &mut self,
        (bounds, point): (&Bounds, &Point),
        last: bool,
        interrupt: &mut Interrupt<'_>,
    ) -> Result<Option<Report>> {
        let offset = |row: usize| point.f[row] - self.matrix().row_times(row, &point.z);
        let q: Vec<f64> = (0..point.z.len()).map(offset).collect();
        let bounds = [&bounds.lower, &bounds.upper];
        unless_overflowing(self.load(0.0).and_then(|()| {
            watched(interrupt, |callback| {
                self.corrector.check(&q, bounds, &point.z, (last, MOST_FACTORISATIONS), callback)
            })
        }))
    }

    /// The step, unless the linear solve fails. That solve is added to the report.
    pub fn step(
        &mut self,
        (bounds, point): (&Bounds, &Point),
        Request { subproblem, shift, forcing, measures_error }: Request,
        interrupt: &mut Interrupt<'_>,
        report: &mut Report,
    ) -> Result<Option<Step>> {
        let rows = 0..point.z.len();
        let to_bounds =
            |row: usize| [&bounds.lower, &bounds.upper].map(|it| it.at(row) - point.z[row]);
        let step_bounds = |row: usize| {
            let ([lower, upper], f) = (to_bounds(row), point.f[row]);
            if subproblem == Subproblem::Complementarity {
                return [lower, upper];
            }
            match -f / self.equilibration().unit_diagonal(row) {
                change if change <= lower && lower.is_finite() => [lower, lower],
                change if change >= upper && upper.is_finite() => [upper, upper],
                _ => [f64::NEG_INFINITY, f64::INFINITY],
            }
        };
        let [lower, upper] = [(&bounds.lower, 0), (&bounds.upper, 1)].map(|(bound, side)| {
            let is_absent = bound.as_uniform().is_some_and(f64::is_infinite);
            match subproblem {
                Subproblem::Complementarity if is_absent => PerRow::from(bound.at(0)),
                _ => rows.clone().map(|row| step_bounds(row)[side]).collect::<Vec<_>>().into(),
            }
        });
        let solution = self.load(shift).and_then(|()| {
            let bounds = [&lower, &upper];
            let goal = self.goal(forcing, measures_error);
            watched(interrupt, |callback| {
                self.corrector.correct(&point.f, bounds, goal, MOST_FACTORISATIONS, callback)
            })
        });
        let Some(solution) = unless_overflowing(solution)? else { return Ok(None) };
        let (change, mut response, linear) = solution.into_parts();
        report.add_stages_of(&linear);
        let target = rows.clone().map(|row| match change[row] {
            change if change <= to_bounds(row)[0] => bounds.lower.at(row),
            change if change >= to_bounds(row)[1] => bounds.upper.at(row),
            change => bounds.clamp(row, point.z[row] + change),
        });
        let target: Vec<f64> = target.collect();
        add_scaled(&mut response, -1.0, &point.f);
        for row in rows.filter(|_| shift > 0.0) {
            response[row] -= shift * self.equilibration().unit_diagonal(row) * change[row];
        }
        let is_useful =
            linear.converged() || linear.residual <= USEFUL_REDUCTION * linear.first_residual;
        Ok(is_useful.then_some(Step {
            subproblem,
            target,
            change,
            response,
            error: linear.error_estimate,
        }))
    }

    /// The reduction of the plain residual to ask for, and whether that alone is enough. Where scales
    /// differ, it must be smaller by their spread to hold in each of them.
    fn goal(&self, forcing: f64, measures_error: bool) -> (f64, bool) {
        let equilibration = self.equilibration();
        let in_all_scales = forcing / equilibration.spread;
        match () {
            () if measures_error => (forcing, false),
            () if equilibration.is_well_scaled() => (forcing, true),
            () if in_all_scales >= LEAST_REDUCTION => (in_all_scales, true),
            () => (forcing, false),
        }
    }

    fn load(&mut self, shift: f64) -> Result<()> {
        let pattern_version = self.jacobian.pattern_version;
        if self.loaded == (pattern_version, Some(shift)) {
            return Ok(());
        }
        let shifted = (shift > 0.0).then(|| {
            let mut shifted = self.matrix().clone();
            for row in 0..shifted.size() {
                shifted.values[self.matrix().place(row, row)] +=
                    shift * self.equilibration().unit_diagonal(row);
            }
            shifted
        });
        let matrix = shifted.as_ref().unwrap_or(&self.jacobian.matrix).as_matrix();
        self.corrector.load(
            matrix,
            self.loaded.0 == pattern_version,
            self.equilibration().is_well_scaled(),
        )?;
        self.loaded = (pattern_version, Some(shift));
        Ok(())
    }
}

/// Runs the linear solver with a callback that stops it once the interrupt is raised.
fn watched<T>(interrupt: &mut Interrupt<'_>, work: impl FnOnce(Callback<'_>) -> T) -> T {
    let is_set = interrupt.is_set();
    let mut watch = move |_: &Progress| {
        let interrupt = &mut *interrupt;
        if interrupt.is_raised() { ControlFlow::Break(()) } else { ControlFlow::Continue(()) }
    };
    work(is_set.then_some(&mut watch))
}

/// At a start that is no solution, NaN is more likely a mistake than a slope that does not exist.
fn refuse_nan(matrix: &Csr) -> Result<()> {
    let row = (0..matrix.size()).find(|&row| matrix.row(row).any(|entry| entry.1.is_nan()));
    let name = "the Jacobian at the start";
    row.map_or(Ok(()), |row| Err(Error::NotFinite { name, row, value: f64::NAN }))
}

/// All that the caller gave was finite, so what is not comes from a diverging iterate.
fn unless_overflowing<T>(outcome: Result<T>) -> Result<Option<T>> {
    match outcome {
        Err(Error::NotFinite { .. }) => Ok(None),
        other => other.map(Some),
    }
}
