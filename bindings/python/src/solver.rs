//! `solve` and `Solver`.

#![expect(non_snake_case, reason = "Python callers know the matrix as A")]

use std::sync::{Arc, Mutex};

use multisplit::{Run, Update};
use pyo3::prelude::*;
use pyo3::types::PyDict;
use pyo3::{PyTraverseError, PyVisit};

use crate::arrays::{self, Array};
use crate::constraints::{Constraints, Sides};
use crate::error::{claim, exception};
use crate::iterates::with_on_iterate;
use crate::matrix::AnyMatrix;
use crate::pattern::Pattern;
use crate::phi::{Function, Term};
use crate::problem::{Arguments, Optional};
use crate::results::{self, Instance};
use crate::run::supervise;
use crate::settings;

/// Finds z with lower <= z <= upper and w = A z + q + phi(z), where w >= 0 at a lower bound,
/// w <= 0 at an upper bound, and w = 0 in between.
///
/// A is a SciPy sparse matrix or a dense one. Each bound is a number or a vector; the defaults are
/// 0 and infinity. phi is an expression in z, an elementwise function of an array, or a `Phi`.
/// `constraints=(B, low, high)` adds low <= B z <= high, where equal sides make a tie and None is no
/// limit. Then w has the further term -B.T @ multipliers, which are positive where the low side holds.
/// A solid is solved faster with `coordinates`, which has a row for each node, or with `modes`,
/// which has a column for each rigid-body motion.
/// The starts, `progress` and `on_iterate` are as in `Solver.solve`, and the settings as in `Solver`.
///
/// Bad input raises ValueError or TypeError. Failing to converge does not: look at the status.
#[pyfunction]
#[pyo3(signature = (
    A, q, *, lower = None, upper = None, phi = None, constraints = None, coordinates = None,
    modes = None, start = None, start_multipliers = None, previous = None, progress = None,
    on_iterate = None, **settings
))]
#[expect(clippy::too_many_arguments, reason = "they are keywords")]
pub fn solve<'py>(
    A: &Bound<'py, PyAny>,
    q: &Bound<'py, PyAny>,
    lower: Optional<'_, 'py>,
    upper: Optional<'_, 'py>,
    phi: Optional<'_, 'py>,
    constraints: Optional<'_, 'py>,
    coordinates: Optional<'_, 'py>,
    modes: Optional<'_, 'py>,
    start: Optional<'_, 'py>,
    start_multipliers: Optional<'_, 'py>,
    previous: Optional<'_, 'py>,
    progress: Optional<'_, 'py>,
    on_iterate: Optional<'_, 'py>,
    settings: Option<&Bound<'py, PyDict>>,
) -> Instance<'py> {
    let arguments = Arguments::new(A, Some(q), [lower, upper, phi])?
        .with_hint([coordinates, modes])?
        .with_constraints(constraints)?;
    let solver = Solver::of(A.py(), &arguments, settings)?;
    // The caller's arrays are borrowed until here, and a callback may want to write to them.
    drop(arguments);
    solver.solve(A.py(), start, start_multipliers, previous, progress, on_iterate)
}

/// A problem that has been set up, with its threads. It keeps none of the caller's arrays.
///
/// The problem is as in `solve`. The settings are those of the command line, with underscores:
/// - method, alpha and beta (a number, or a sequence for the blocks), anderson, inner_sweeps, gamma,
///   theta, shift (a number, a vector, a multiple of the diagonal such as "0.6D", or "quasi-optimal"),
///   omega1 to omega4, second_splitting, splitting (a matrix or "whole"), coupling (a matrix or a
///   number);
/// - partition ("contiguous" or "interleaved"), overlap, weights (a vector for each block), blocks,
///   sweeps (a name or a pair of names for each block), ordering;
/// - threads, pinning, instruction_set;
/// - tol, rtol, max_iterations, time_limit (seconds), memory_limit (bytes), history.
#[pyclass(frozen, weakref, module = "multisplit")]
pub struct Solver {
    /// The number of unknowns.
    #[pyo3(get)]
    size: usize,
    /// The number of threads that a solve runs on.
    #[pyo3(get)]
    threads: usize,
    /// The number of blocks.
    #[pyo3(get)]
    blocks: usize,
    state: Mutex<State>,
}

struct State {
    solver: multisplit::Solver,
    /// The Python function behind the solver's φ.
    function: Option<Arc<Function>>,
    /// Those of A and B if they are sparse, for gradients.
    patterns: [Option<Pattern>; 2],
}

/// The `phi` of an update, where `None` is a change.
enum NewPhi {
    Unchanged,
    Changed(Option<Term>),
}

fn new_phi(object: &Bound<'_, PyAny>) -> PyResult<NewPhi> {
    Ok(NewPhi::Changed((!object.is_none()).then(|| Term::new(object)).transpose()?))
}

impl State {
    fn run<T: Send>(
        &mut self,
        (py, [progress, on_iterate]): (Python<'_>, [Optional<'_, '_>; 2]),
        [start, start_multipliers, previous]: [Option<&[f64]>; 3],
        [w, multipliers]: [Option<&mut [f64]>; 2],
        finish: impl FnOnce(Run<'_>) -> multisplit::Result<T> + Send,
    ) -> PyResult<T> {
        let solver = &mut self.solver;
        let on_workers = solver.threads() > 1 || !solver.pinned_cpus().is_empty();
        let outcome = with_on_iterate(on_iterate, |on_iterate| {
            supervise(py, on_workers, progress, |callback, _| {
                let run = start.into_iter().fold(solver.run().progress(callback), Run::start);
                let run = start_multipliers.into_iter().fold(run, Run::start_multipliers);
                let run = multipliers.into_iter().fold(run, |run, it| run.multipliers_into(it));
                let run = previous.into_iter().fold(run, Run::previous);
                let run = on_iterate.into_iter().fold(run, |run, it| run.on_iterate(it));
                finish(w.into_iter().fold(run, |run, w| run.w_into(w)))
            })
        });
        let raised = self.function.as_deref().and_then(Function::take_raised);
        outcome?.map_err(|error| raised.unwrap_or_else(|| exception(error)))
    }
}

impl Solver {
    fn of(
        py: Python<'_>,
        arguments: &Arguments<'_>,
        settings: Option<&Bound<'_, PyDict>>,
    ) -> PyResult<Self> {
        let settings = settings::from_keywords(settings)?;
        let solver = arguments.study(py, |problem| multisplit::Solver::new(problem, &settings))?;
        let function = arguments.term.as_ref().and_then(|term| term.function.clone());
        Ok(Self {
            size: solver.size(),
            threads: solver.threads(),
            blocks: solver.blocks(),
            state: Mutex::new(State { solver, function, patterns: [None, None] }),
        })
    }
}

#[pymethods]
impl Solver {
    #[new]
    #[pyo3(signature = (
        A, q, *, lower = None, upper = None, phi = None, constraints = None, coordinates = None,
        modes = None, **settings
    ))]
    #[expect(clippy::too_many_arguments, reason = "they are keywords")]
    fn new<'py>(
        A: &Bound<'py, PyAny>,
        q: &Bound<'py, PyAny>,
        lower: Optional<'_, 'py>,
        upper: Optional<'_, 'py>,
        phi: Optional<'_, 'py>,
        constraints: Optional<'_, 'py>,
        coordinates: Optional<'_, 'py>,
        modes: Optional<'_, 'py>,
        settings: Option<&Bound<'py, PyDict>>,
    ) -> PyResult<Self> {
        let arguments = Arguments::new(A, Some(q), [lower, upper, phi])?
            .with_hint([coordinates, modes])?
            .with_constraints(constraints)?;
        let solver = Self::of(A.py(), &arguments, settings)?;
        let of_constraints = arguments.constraints.as_ref().and_then(|it| it.matrix.pattern());
        claim(&solver.state)?.patterns = [arguments.matrix.pattern(), of_constraints];
        Ok(solver)
    }

    /// Solves from `start`, or else from the point within the bounds that is nearest to 0.
    ///
    /// `start_multipliers` are those of the constraints, and zero by default.
    /// `previous` is the iterate before the start, for the two-sweep methods.
    /// `progress` is called with a `Progress` before each iteration, and stops the solve by
    /// returning True. `on_iterate` is called likewise, with a `Progress` and a copy of the iterate
    /// z. It changes neither the result nor the iterations, but sweeps take longer.
    #[pyo3(signature = (
        *, start = None, start_multipliers = None, previous = None, progress = None,
        on_iterate = None
    ))]
    fn solve<'py>(
        &self,
        py: Python<'py>,
        start: Optional<'_, 'py>,
        start_multipliers: Optional<'_, 'py>,
        previous: Optional<'_, 'py>,
        progress: Optional<'_, 'py>,
        on_iterate: Optional<'_, 'py>,
    ) -> Instance<'py> {
        let starts = [
            Array::optional("start", start)?,
            Array::optional("start_multipliers", start_multipliers)?,
            Array::optional("previous", previous)?,
        ];
        let starts = starts.each_ref().map(|it| it.as_ref().map(Array::as_slice));
        let mut state = claim(&self.state)?;
        let solution =
            state.run((py, [progress, on_iterate]), starts, [None, None], |run| run.solve())?;
        results::solution(py, (self.threads, self.blocks), solution)
    }

    /// Solves from `z` and leaves the result there, and in `w` if that is given. The `multipliers` of any
    /// constraints are a start and a result too.
    ///
    /// All are contiguous and writable vectors of float64. After a KeyboardInterrupt they hold the
    /// iterate that was reached. `progress` and `on_iterate` are as in `solve`.
    #[pyo3(signature = (z, *, w = None, multipliers = None, progress = None, on_iterate = None))]
    fn solve_into<'py>(
        &self,
        z: &Bound<'py, PyAny>,
        w: Optional<'_, 'py>,
        multipliers: Optional<'_, 'py>,
        progress: Optional<'_, 'py>,
        on_iterate: Optional<'_, 'py>,
    ) -> Instance<'py> {
        let (py, mut state) = (z.py(), claim(&self.state)?);
        let mut z = arrays::output("z", z)?;
        let mut w = w.map(|w| arrays::output("w", w)).transpose()?;
        let (z, w) = (z.as_slice_mut()?, w.as_mut().map(|w| w.as_slice_mut()).transpose()?);
        let mut multipliers =
            multipliers.map(|it| arrays::output("multipliers", it)).transpose()?;
        let multipliers = multipliers.as_mut().map(|it| it.as_slice_mut()).transpose()?;
        let report =
            state.run((py, [progress, on_iterate]), [None; 3], [w, multipliers], |run| {
                run.solve_into(z)
            })?;
        results::report(py, (self.threads, self.blocks), &report)
    }

    /// Replaces the parts that are given, and keeps the rest. `phi=None` removes phi.
    ///
    /// A new A has the old pattern, stored zeros included. New `constraints=(B, low, high)` may have
    /// any pattern and any number of rows, and `sides=(low, high)` keeps B. If it raises, nothing
    /// has changed.
    #[pyo3(signature = (
        *, A = None, q = None, lower = None, upper = None, phi = NewPhi::Unchanged,
        constraints = None, sides = None
    ))]
    #[expect(clippy::too_many_arguments, reason = "they are keywords")]
    fn update<'py>(
        &self,
        py: Python<'py>,
        A: Optional<'_, 'py>,
        q: Optional<'_, 'py>,
        lower: Optional<'_, 'py>,
        upper: Optional<'_, 'py>,
        #[pyo3(from_py_with = new_phi)] phi: NewPhi,
        constraints: Optional<'_, 'py>,
        sides: Optional<'_, 'py>,
    ) -> PyResult<()> {
        let matrix = A.map(|matrix| AnyMatrix::new("A", matrix)).transpose()?;
        let q = Array::optional("q", q)?;
        let (lower, upper) = (Array::optional("lower", lower)?, Array::optional("upper", upper)?);
        let constraints = constraints.map(Constraints::new).transpose()?;
        let sides = sides.map(Sides::new).transpose()?;
        let mut update = matrix.iter().map(AnyMatrix::view).fold(Update::new(), Update::matrix);
        update = q.iter().map(Array::as_slice).fold(update, Update::q);
        update = lower.iter().map(Array::per_row).fold(update, Update::lower);
        update = upper.iter().map(Array::per_row).fold(update, Update::upper);
        if let NewPhi::Changed(term) = &phi {
            update = update.phi(term.as_ref().map(|term| term.phi.clone()));
        }
        if let Some((matrix, low, high)) = constraints.as_ref().map(Constraints::view) {
            update = update.constraints(matrix, low, high);
        }
        if let Some((low, high)) = sides.as_ref().map(Sides::view) {
            update = update.sides(low, high);
        }
        let State { solver, function, patterns } = &mut *claim(&self.state)?;
        py.detach(|| solver.update(update)).map_err(exception)?;
        if let Some(constraints) = &constraints {
            patterns[1] = constraints.matrix.pattern();
        }
        // Beside constraints, A may take another pattern.
        if let Some(matrix) = matrix.as_ref().filter(|_| solver.constraints() > 0) {
            patterns[0] = matrix.pattern();
        }
        if let NewPhi::Changed(term) = phi {
            *function = term.and_then(|term| term.function);
        }
        Ok(())
    }

    /// Replaces those of tol, rtol, max_iterations and time_limit that are given, and keeps the
    /// set-up. One tolerance alone turns the other off, and `time_limit=math.inf` lifts that limit.
    #[pyo3(signature = (**limits))]
    fn set_limits(&self, limits: Option<&Bound<'_, PyDict>>) -> PyResult<()> {
        let settings = settings::limits_from_keywords(limits)?;
        claim(&self.state)?.solver.set_limits(&settings).map_err(exception)
    }

    /// The gradient of a loss with respect to q, the bounds, A and any constraints, given that with
    /// respect to the z of the latest solve. That must have converged, with no update since.
    /// `dloss_dz` may go on with an entry for each multiplier.
    ///
    /// It takes one linear solve. A row that is on a bound with w = 0 counts as held there.
    fn gradient<'py>(&self, dloss_dz: &Bound<'py, PyAny>) -> Instance<'py> {
        let (py, given) = (dloss_dz.py(), Array::vector("dloss_dz", dloss_dz)?);
        let (State { solver, function, patterns }, dloss_dz) =
            (&mut *claim(&self.state)?, given.as_slice());
        let gradient = py.detach(|| solver.gradient(dloss_dz)).map_err(|error| {
            function.as_deref().and_then(Function::take_raised).unwrap_or_else(|| exception(error))
        })?;
        let [of_a, of_b] =
            patterns.each_ref().map(|it| it.as_ref().map(|it| it.unpack(py)).transpose());
        results::gradient(py, (self.threads, self.blocks), &gradient, [of_a?, of_b?])
    }

    fn __repr__(&self) -> String {
        format!("Solver(size={}, threads={}, blocks={})", self.size, self.threads, self.blocks)
    }

    // A model whose method is its solver's φ forms a cycle, which would keep the threads for ever.
    fn __traverse__(&self, visit: PyVisit<'_>) -> Result<(), PyTraverseError> {
        let Ok(state) = self.state.try_lock() else { return Ok(()) };
        visit.call(state.function.as_ref().map(|function| &function.callable))
    }
}
