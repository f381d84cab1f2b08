//! One solve: from the start to a verified result.

use std::fmt;
use std::ops::ControlFlow;
use std::sync::atomic::{AtomicBool, Ordering::Relaxed};
use std::time::Instant;

use super::load::check_vector;
use super::{Engine, Progress, Report, Solution, Solver, State, Status};
use crate::error::{Error, Result, check_length};
use crate::executor::Team;
use crate::iteration::{Callback, Context, Monitor};
use crate::layout::SECTION;
use crate::memory::zeroed_vec;
use crate::simd::LANES;

/// A solve that is being prepared, from [`Solver::run`].
///
/// ```
/// use std::ops::ControlFlow;
/// use multisplit::{Matrix, Problem, Scheme, Settings, Solver, Status};
///
/// let a = Matrix::csr(2, &[0, 2, 4], &[0, 1, 0, 1], &[2.0, -1.0, -1.0, 2.0]);
/// let settings = Settings::new().method(Scheme::Tmmgs);
/// let mut solver = Solver::new(&Problem::new(a, &[-1.0, -1.0]), &settings)?;
/// let solution = solver
///     .run()
///     .start(&[0.5, 0.5])
///     .progress(&mut |progress| match progress.iterations() {
///         3 => ControlFlow::Break(()),
///         _ => ControlFlow::Continue(()),
///     })
///     .solve()?;
/// assert_eq!(solution.report().status(), Status::Stopped);
/// # Ok::<(), multisplit::Error>(())
/// ```
#[must_use = "nothing runs until `solve` or `solve_into` is called"]
pub struct Run<'a> {
    solver: &'a mut Solver,
    start: Option<&'a [f64]>,
    previous: Option<&'a [f64]>,
    callback: Callback<'a>,
    w: Option<&'a mut [f64]>,
}

impl<'a> Run<'a> {
    pub(super) fn new(solver: &'a mut Solver) -> Self {
        Self { solver, start: None, previous: None, callback: None, w: None }
    }

    /// Starts from this z, brought within the bounds.
    pub fn start(self, start: &'a [f64]) -> Self {
        Self { start: Some(start), ..self }
    }

    /// The iterate before the start, for the two-sweep methods. The default is the start itself.
    pub fn previous(self, previous: &'a [f64]) -> Self {
        Self { previous: Some(previous), ..self }
    }

    /// Calls this before each iteration, and stops if it breaks. With more than one thread it is
    /// called on a worker.
    pub fn progress(
        self,
        callback: &'a mut (dyn FnMut(&Progress) -> ControlFlow<()> + Send),
    ) -> Self {
        Self { callback: Some(callback), ..self }
    }

    /// Also writes the final w here.
    pub fn w_into(self, w: &'a mut [f64]) -> Self {
        Self { w: Some(w), ..self }
    }

    /// Solves into new vectors.
    pub fn solve(self) -> Result<Solution> {
        let n = self.solver.size();
        let (mut z, mut w) = (zeroed_vec(n), zeroed_vec(n));
        let report = self.execute(&mut z, false, Some(&mut w))?;
        Ok(Solution { z, w, report })
    }

    /// Solves into `z`, which is also the start unless one was given. On an error it is unchanged.
    pub fn solve_into(self, z: &mut [f64]) -> Result<Report> {
        self.execute(z, true, None)
    }

    fn execute(
        self,
        z: &mut [f64],
        starts_from_z: bool,
        own_w: Option<&mut [f64]>,
    ) -> Result<Report> {
        let started = Instant::now();
        let Self { solver: Solver { executor, state }, start, previous, callback, w } = self;
        let lengths = [("z", Some(&*z)), ("w", w.as_deref()), (START, start), (PREVIOUS, previous)];
        for (name, vector) in lengths {
            vector
                .map_or(Ok(()), |vector| check_length(name, state.system.size(), vector.len()))?;
        }
        let mut report = executor.session(|team| {
            let start = start.or(starts_from_z.then_some(z));
            let report = state.solve(team, start, previous, callback, started)?;
            state.system.order.export(team, &state.iterate.z, z);
            for w in [own_w, w].into_iter().flatten() {
                state.system.order.export(team, &state.iterate.w, w);
            }
            Ok(report)
        })?;
        report.solve_time = started.elapsed();
        Ok(report)
    }
}

impl fmt::Debug for Run<'_> {
    fn fmt(&self, formatter: &mut fmt::Formatter<'_>) -> fmt::Result {
        formatter.debug_struct("Run").field("solver", &self.solver).finish_non_exhaustive()
    }
}

const START: &str = "the start";
const PREVIOUS: &str = "the previous iterate";

impl State {
    fn solve(
        &mut self,
        team: &Team<'_>,
        start: Option<&[f64]>,
        previous: Option<&[f64]>,
        callback: Callback<'_>,
        started: Instant,
    ) -> Result<Report> {
        for (name, vector) in [(START, start), (PREVIOUS, previous)] {
            vector.map_or(Ok(()), |vector| check_vector(team, name, vector))?;
        }
        if previous.is_some()
            && !matches!(&self.engine, Engine::Splitting(engine) if engine.takes_two_starts())
        {
            return Err(Error::parameter(
                "previous iterate",
                "only the two-sweep methods take one",
            ));
        }
        let mut start = start.filter(|start| !self.is_origin(team, start));
        let mut tolerance = self.limits.tol;
        if start.is_none() || self.limits.rtol > 0.0 {
            let reference = self.begin_at(team, None)?;
            tolerance = tolerance.max(self.limits.rtol * reference);
            // The origin is then exact, and no other start could meet a relative tolerance.
            start = start.filter(|_| reference > 0.0);
        }
        if start.is_some() {
            self.begin_at(team, start)?;
        }

        let first = self.iterate.residual;
        let mut monitor = Monitor::new(
            self.limits,
            started,
            callback,
            Report::new(first, tolerance, self.setup_time),
        );
        if monitor.accepts(first) {
            return Ok(monitor.report);
        }
        let mut context = Context {
            team,
            system: &self.system,
            iterate: &mut self.iterate,
            monitor: &mut monitor,
            start,
        };
        let status = match &mut self.engine {
            Engine::Splitting(engine) => engine.run(&mut context, previous),
            Engine::Auto(engine) => engine.run(&mut context)?,
        };
        // What a diverging run leaves is of no use to the caller, and the start may be.
        if status == Status::Diverged && context.iterate.residual > first
            || !context.iterate.residual.is_finite()
        {
            context.restart();
        }
        let residual = self.iterate.residual;
        let status = if monitor.accepts(residual) { Status::Converged } else { status };
        let mut report = monitor.report;
        (report.status, report.residual) = (status, residual);
        Ok(report)
    }

    /// Whether the start, brought within the bounds, is clamp(0, l, u).
    fn is_origin(&self, team: &Team<'_>, start: &[f64]) -> bool {
        let (system, len, differs) = (&self.system, SECTION * LANES, AtomicBool::new(false));
        let is_moved = |row| {
            let value = start[system.order.caller_row(row)];
            value != 0.0 && system.clamp(row, value) != system.clamp(row, 0.0)
        };
        team.run(start.len().div_ceil(len), (), |section, ()| {
            let mut rows = section * len..start.len().min((section + 1) * len);
            if !differs.load(Relaxed) && rows.any(is_moved) {
                differs.store(true, Relaxed);
            }
        });
        !differs.into_inner()
    }

    /// Sets the iterate and returns its residual, which must be finite to mean anything.
    fn begin_at(&mut self, team: &Team<'_>, start: Option<&[f64]>) -> Result<f64> {
        let residual = self.iterate.start(team, &self.system, start);
        if residual.is_finite() {
            return Ok(residual);
        }
        let name = match (self.system.phi.is_some(), start.is_some()) {
            (true, true) => "phi at the start",
            (true, false) => "phi at clamp(0, l, u)",
            (false, true) => "w at the start",
            (false, false) => "w at clamp(0, l, u)",
        };
        let w = &self.iterate.w.as_flattened()[..self.system.size()];
        let row = w.iter().position(|value| !value.is_finite()).unwrap_or(0);
        Err(Error::NotFinite { name, row: self.system.order.caller_row(row), value: w[row] })
    }
}
