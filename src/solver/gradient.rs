//! Gradients by the adjoint method.
//!
//! With J = A + φ′(z) and g = ∂loss/∂z, let y = 0 on the active rows, and Jᵀy + g = 0 on the
//! others. Then y is the gradient for q, and the rest of Jᵀy + g is that for the bounds. This is
//! itself a complementarity problem, whose bounds are infinite or both 0.

use std::time::Instant;

use super::adjoint::{slopes_of_phi, transposed};
use super::engine::{Engine, Starts};
use super::load::check_vector;
use super::state::State;
use super::{Settings, Solver};
use crate::driver::{Interrupt, Ladder, Limits};
use crate::error::{Error, Result, check_length};
use crate::executor::Team;
use crate::iteration::{Iterate, LoadCase};
use crate::kernel::{Data, Interval, System};
use crate::memory::zeroed_vec;
use crate::operator::Operator;
use crate::problem::{Matrix, Need, Phi};
use crate::report::{Cause, Gradient, Report, Solution};

const DLOSS_DZ: &str = "dloss_dz";
const VECTORS: Need = Need::new(0, 160);

impl Solver {
    /// The gradient of a loss with respect to the problem, given that with respect to the z of the
    /// latest solve. That must have converged, with no update since.
    ///
    /// With constraints, `dloss_dz` may go on with an entry for each multiplier.
    ///
    /// It takes one linear solve, on this solver's own set-up if A is symmetric. A row that is on a
    /// bound with w = 0 has no derivative. It counts as active, which gives a one-sided derivative.
    ///
    /// ```
    /// use multisplit::{Matrix, Problem, Settings, Solver};
    ///
    /// let a = Matrix::csr(2, &[0, 2, 4], &[0, 1, 0, 1], &[2.0, -1.0, -1.0, 2.0]);
    /// let mut solver = Solver::new(&Problem::new(&a, &[-2.0, 3.0]), &Settings::new())?;
    /// assert_eq!(solver.solve()?.z(), [1.0, 0.0]);
    /// let of_first = solver.gradient(&[1.0, 0.0])?;
    /// assert_eq!((of_first.q(), of_first.lower()), (&[-0.5, 0.0][..], &[0.0, 0.5][..]));
    /// assert_eq!(of_first.matrix(&a)?, [-0.5, 0.0, 0.0, 0.0]);
    /// # Ok::<(), multisplit::Error>(())
    /// ```
    pub fn gradient(&mut self, dloss_dz: &[f64]) -> Result<Gradient> {
        let started = Instant::now();
        if dloss_dz.len() != self.size() + self.constraints() {
            check_length(DLOSS_DZ, self.size(), dloss_dz.len())?;
        }
        if !self.state.holds_solution {
            let reason = "it needs a solve that has converged, with no update since".into();
            return Err(Error::NoGradient { reason });
        }
        let mut gradient =
            self.executor.session(|team| self.state.gradient(team, dloss_dz, started))?;
        (gradient.report.setup_time, gradient.report.solve_time) =
            (self.setup_time, started.elapsed());
        Ok(gradient)
    }
}

impl Gradient {
    /// With respect to each value that this matrix stores, in its order. Only its pattern counts.
    pub fn matrix<'a>(&self, pattern: impl Into<Matrix<'a>>) -> Result<Vec<f64>> {
        let pattern = pattern.into();
        pattern.check_pattern()?;
        check_length("the diagonal of the matrix", self.z.len(), pattern.size())?;
        Ok(on_pattern(&pattern, |row, column| self.q[row] * self.z[column]))
    }

    /// The same for the matrix of the constraints.
    pub fn constraint_matrix<'a>(&self, pattern: impl Into<Matrix<'a>>) -> Result<Vec<f64>> {
        let pattern = pattern.into();
        pattern.check_rectangular_pattern()?;
        check_length("a column of the constraints", self.low.len(), pattern.shape().0)?;
        check_length("a row of the constraints", self.z.len(), pattern.shape().1)?;
        Ok(on_pattern(&pattern, |row, column| {
            -(self.low[row] + self.high[row]) * self.z[column]
                - self.multipliers[row] * self.q[column]
        }))
    }
}

/// `value(row, column)` for each entry that the matrix stores, in its order.
fn on_pattern(pattern: &Matrix<'_>, value: impl Fn(usize, usize) -> f64) -> Vec<f64> {
    let mut values = Vec::with_capacity(pattern.nnz());
    for line in 0..pattern.lines().0 {
        let within = pattern.span(line).map(|entry| pattern.indices.at(entry) - pattern.base);
        values.extend(
            within.map(|k| if pattern.by_columns { value(k, line) } else { value(line, k) }),
        );
    }
    values
}

#[derive(Clone, Copy, PartialEq)]
enum ActiveBound {
    Free,
    Lower,
    Upper,
}

impl State {
    fn gradient(
        &mut self,
        team: &Team<'_>,
        dloss_dz: &[f64],
        started: Instant,
    ) -> Result<Gradient> {
        let limits = self.limits_of_adjoint()?;
        let mut multipliers = vec![0.0; self.constraint_count()];
        self.export_multipliers(&mut multipliers);
        let Self { operator, case: LoadCase { data, iterate, .. }, engine, constraints, .. } = self;
        let (system, n) = (System::new(operator, data), operator.size());
        check_vector(team, DLOSS_DZ, dloss_dz)?;
        VECTORS.ensure((0, n), 1)?;
        let active: Vec<ActiveBound> =
            (0..n).map(|row| active_bound(&system, iterate, row)).collect();
        let mut adjoint = Data::zero(operator);
        let (of_z, of_multipliers) = dloss_dz.split_at(operator.unknowns());
        let of_rows = constraints.iter().flat_map(|it| {
            it.rows().map(|k| of_multipliers.get(k).map_or(0.0, |value| it.scales[k] * value))
        });
        let dloss_dz: Vec<_> = of_z.iter().copied().chain(of_rows).collect();
        operator.order.import(team, &dloss_dz, &mut adjoint.q);
        if active.iter().any(|&bound| bound != ActiveBound::Free) {
            let is_free = |row| active.get(row) == Some(&ActiveBound::Free);
            adjoint.set_bounds(
                team,
                |row| if is_free(row) { Interval::FREE } else { Interval::FIXED },
            );
        }

        let slopes = slopes_of_phi(&system, iterate);
        // If SA is symmetric for a diagonal S, then Aᵀ = SAS⁻¹.
        let saddle =
            operator.properties().saddle().filter(|it| it.is_exact(team, &operator.layout));
        let symmetriser = || {
            let rows = saddle.iter().flat_map(|it| it.multipliers.iter().zip(&it.factors));
            rows.map(|(&row, factor)| (row as usize, -factor))
        };
        symmetriser().for_each(|(row, factor)| adjoint.q.as_flattened_mut()[row] /= factor);
        let solution = if saddle.is_some() || operator.properties().is_symmetric(team) {
            let order = operator.order.clone();
            adjoint.phi =
                slopes.map(|slopes| Phi::by_row(move |row, y| slopes[order.own_row(row)] * y));
            solve_adjoint(team, (operator, engine), adjoint, (limits, started))?
        } else {
            let transpose = transposed(team, operator, slopes.as_deref())?;
            let system = System::new(&transpose, &adjoint);
            let mut own_engine = Engine::new(team, &system, None, &Settings::new(), limits.memory)?;
            own_engine.ladder.learn_from(&engine.ladder);
            solve_adjoint(team, (&transpose, &mut own_engine), adjoint, (limits, started))?
        };
        let (mut q, mut response, report) = solution.into_parts();
        if !report.converged() {
            return Err(refusal(&report));
        }
        for (row, factor) in symmetriser().map(|it| (operator.order.caller_row(it.0), it.1)) {
            (q[row], response[row]) = (factor * q[row], factor * response[row]);
        }
        let n = operator.unknowns();
        let of_rows = q.split_off(n);
        let of_sides = constraints.as_ref().map(|it| it.gradients_of_sides(&of_rows, &multipliers));
        let [low, high] = of_sides.unwrap_or_default();
        let of_bound = |side| {
            let on_side = |row| active[operator.order.own_row(row)] == side;
            (0..n).map(|row| if on_side(row) { response[row] } else { 0.0 }).collect()
        };
        let mut z = zeroed_vec(n);
        operator.order.export(team, &iterate.z, &mut z);
        Ok(Gradient {
            q,
            lower: of_bound(ActiveBound::Lower),
            upper: of_bound(ActiveBound::Upper),
            low,
            high,
            multipliers,
            z,
            report,
        })
    }

    /// An absolute tolerance is in the units of w, which mean nothing here.
    fn limits_of_adjoint(&self) -> Result<Limits> {
        let (own, defaults) = (self.limits, Settings::new().limits()?);
        let rtol = if own.rtol > 0.0 { own.rtol } else { defaults.rtol };
        Ok(Limits { rtol, time: own.time, memory: own.memory, ..defaults })
    }
}

/// As a warm start, it goes straight to the method that the problem itself needed.
fn solve_adjoint(
    team: &Team<'_>,
    (operator, engine): (&Operator, &mut Engine),
    data: Data,
    (limits, started): (Limits, Instant),
) -> Result<Solution> {
    let mut case = LoadCase::new(team, operator, data);
    let goal = limits.rtol * case.begin_at(team, operator, None)?;
    let zeros = zeroed_vec(operator.size());
    let starts = Starts { start: Some(&zeros), previous: None };
    let interrupt = Interrupt::new(started, limits.time, None);
    let report = engine.drive(
        team,
        (operator, &mut case),
        starts,
        (limits, goal),
        &interrupt,
        Ladder::solve,
    )?;
    Ok(case.export(team, operator, report))
}

/// Some methods only approach a bound, so a row is also active if z − w / aᵢᵢ reaches it.
fn active_bound(system: &System<'_>, iterate: &Iterate, row: usize) -> ActiveBound {
    let (z, w) = (iterate.z.as_flattened()[row], iterate.w.as_flattened()[row]);
    let (Interval { lower, upper }, diagonal) =
        (system.bounds.row(row), system.layout.diagonal(row));
    let pushed = if diagonal > 0.0 { z - w / diagonal } else { z };
    match (z.min(pushed) <= lower, z.max(pushed) >= upper) {
        (false, false) => ActiveBound::Free,
        (true, false) => ActiveBound::Lower,
        (true, true) if w >= 0.0 => ActiveBound::Lower,
        (_, true) => ActiveBound::Upper,
    }
}

fn refusal(report: &Report) -> Error {
    let reason = match report.cause() {
        Some(cause @ (Cause::TimeLimit | Cause::MemoryLimit)) => format!("its linear solve met the {}", cause.name().replace('_', " ")),
        _ => "its linear solve failed; if A is singular on the rows that no bound holds, z is not unique".into(),
    };
    Error::NoGradient { reason }
}
