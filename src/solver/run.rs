//! One solve, as the caller asks for it.

use std::fmt;
use std::ops::ControlFlow;
use std::time::Instant;

use super::engine::Starts;
use super::state::{MULTIPLIERS, PREVIOUS, START};
use super::{Settings, Solver};
use crate::driver::{Callback, Interrupt, IterateCallback};
use crate::error::{Result, check_length};
use crate::executor::Team;
use crate::memory::{HUGE_PAGE, SMALL_PAGES_OF_TASK, ensure, populate, zeroed_vec};
use crate::problem::Problem;
use crate::report::{Phase, Progress, Report, Solution};

/// Solves a problem with the default [`Settings`].
///
/// ```
/// use multisplit::{Matrix, Problem};
///
/// let a = Matrix::csr(2, &[0, 2, 4], &[0, 1, 0, 1], &[2.0, -1.0, -1.0, 2.0]);
/// let solution = multisplit::solve(&Problem::new(a, &[-2.0, 3.0]))?;
/// assert!(solution.report().converged());
/// assert_eq!(solution.z(), [1.0, 0.0]);
/// # Ok::<(), multisplit::Error>(())
/// ```
pub fn solve(problem: &Problem<'_>) -> Result<Solution> {
    Solver::new(problem, &Settings::new())?.solve()
}

impl Solver {
    /// Solves from clamp(0, l, u). The result does not depend on earlier solves.
    pub fn solve(&mut self) -> Result<Solution> {
        self.run().solve()
    }

    /// Solves from `z`, and leaves the result there. On an error `z` is unchanged.
    pub fn solve_into(&mut self, z: &mut [f64]) -> Result<Report> {
        self.run().solve_into(z)
    }

    /// Prepares a solve with a start or callbacks.
    pub fn run(&mut self) -> Run<'_> {
        Run::new(self)
    }
}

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
    on_iterate: IterateCallback<'a>,
    w: Option<&'a mut [f64]>,
    start_multipliers: Option<&'a [f64]>,
    multipliers: Option<&'a mut [f64]>,
}

impl<'a> Run<'a> {
    fn new(solver: &'a mut Solver) -> Self {
        let (start, previous, start_multipliers, callback, on_iterate, w, multipliers) =
            Default::default();
        Self { solver, start, previous, callback, on_iterate, w, start_multipliers, multipliers }
    }

    /// Starts from this z, brought within the bounds.
    pub fn start(self, start: &'a [f64]) -> Self {
        Self { start: Some(start), ..self }
    }

    /// Starts from these multipliers of the constraints. The default is zero.
    pub fn start_multipliers(self, multipliers: &'a [f64]) -> Self {
        Self { start_multipliers: Some(multipliers), ..self }
    }

    /// The iterate before the start, for the two-sweep methods. The default is the start itself.
    pub fn previous(self, previous: &'a [f64]) -> Self {
        Self { previous: Some(previous), ..self }
    }

    /// Calls this before each iteration, and four times a second within a long one, and stops if it
    /// breaks. With more than one thread it is called on a worker.
    pub fn progress(
        self,
        callback: &'a mut (dyn FnMut(&Progress) -> ControlFlow<()> + Send),
    ) -> Self {
        Self { callback: Some(callback), ..self }
    }

    /// Calls this once before each iteration with the iterate z, which is within its bounds, and
    /// stops if it breaks. The first z is the start. With more than one thread it is called on a
    /// worker.
    ///
    /// It changes neither the result nor the iterations. Sweeps take longer, since each iterate is
    /// then formed and measured.
    pub fn on_iterate(
        self,
        callback: &'a mut (dyn FnMut(&Progress, &[f64]) -> ControlFlow<()> + Send),
    ) -> Self {
        Self { on_iterate: Some(callback), ..self }
    }

    /// Also writes the final w here.
    pub fn w_into(self, w: &'a mut [f64]) -> Self {
        Self { w: Some(w), ..self }
    }

    /// Also writes the final multipliers here. In [`Self::solve_into`] they are the start too,
    /// unless one was given.
    pub fn multipliers_into(self, multipliers: &'a mut [f64]) -> Self {
        Self { multipliers: Some(multipliers), ..self }
    }

    /// Solves into new vectors.
    pub fn solve(self) -> Result<Solution> {
        let n = self.solver.size();
        ensure(2 * n * size_of::<f64>())?;
        let (mut z, mut w) = (zeroed_vec(n), zeroed_vec(n));
        let mut multipliers = vec![0.0; self.solver.constraints()];
        let report = self.execute(&mut z, false, Some((&mut w, &mut multipliers)))?;
        Ok(Solution { z, w, multipliers, report })
    }

    /// Solves into `z`, which is also the start unless one was given. On an error it is unchanged.
    pub fn solve_into(self, z: &mut [f64]) -> Result<Report> {
        self.execute(z, true, None)
    }

    fn execute(
        self,
        z: &mut [f64],
        starts_from_z: bool,
        own: Option<(&mut [f64], &mut [f64])>,
    ) -> Result<Report> {
        let started = Instant::now();
        let Self {
            solver: Solver { executor, state, setup_time },
            start,
            previous,
            callback,
            on_iterate,
            w,
            start_multipliers,
            multipliers,
        } = self;
        let (own_w, own_multipliers) = own.unzip();
        let lengths = [("z", Some(&*z)), ("w", w.as_deref()), (START, start), (PREVIOUS, previous)];
        for (name, vector) in lengths {
            vector.map_or(Ok(()), |vector| {
                check_length(name, state.operator.unknowns(), vector.len())
            })?;
        }
        let lengths = [
            ("the array of multipliers", multipliers.as_deref()),
            (MULTIPLIERS, start_multipliers),
        ];
        for (name, vector) in lengths {
            vector.map_or(Ok(()), |vector| {
                check_length(name, state.constraint_count(), vector.len())
            })?;
        }
        if on_iterate.is_some() && !state.operator.order.is_natural() {
            ensure(size_of_val(z))?;
        }
        let mut report = executor.session(|team| {
            team.during(Phase::Iteration, || {
                let start = start.or(starts_from_z.then_some(z));
                let interrupt = Interrupt::new(started, state.limits.time, callback)
                    .with_on_iterate(on_iterate);
                let from = start_multipliers.or(multipliers.as_deref().filter(|_| starts_from_z));
                let report = state.solve(team, Starts { start, previous }, from, &interrupt)?;
                [own_multipliers, multipliers]
                    .into_iter()
                    .flatten()
                    .for_each(|it| state.export_multipliers(it));
                let mut own_w = own_w;
                if let Some(w) = own_w.as_deref_mut() {
                    [&mut *z, w].into_iter().for_each(|fresh| populate_in_parallel(team, fresh));
                }
                state.operator.order.export(team, &state.case.iterate.z, z);
                for w in [own_w, w].into_iter().flatten() {
                    state.operator.order.export(team, &state.case.iterate.w, w);
                }
                Ok(report)
            })
        })?;
        (report.setup_time, report.solve_time) = (*setup_time, started.elapsed());
        Ok(report)
    }
}

impl fmt::Debug for Run<'_> {
    fn fmt(&self, formatter: &mut fmt::Formatter<'_>) -> fmt::Result {
        formatter.debug_struct("Run").field("solver", &self.solver).finish_non_exhaustive()
    }
}

fn populate_in_parallel(team: &Team<'_>, vector: &mut [f64]) {
    /// Less than this may well be memory that the allocator has used before.
    const LEAST: usize = HUGE_PAGE / 2;
    // A vector begins anywhere, so only one of several huge pages is sure to be mostly on such.
    let piece = if size_of_val(vector) < 2 * HUGE_PAGE { SMALL_PAGES_OF_TASK } else { LEAST };
    if size_of_val(vector) >= LEAST {
        team.chunks(vector, piece / size_of::<f64>(), |_, piece| populate(piece));
    }
}
