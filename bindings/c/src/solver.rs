//! The handle that is set up once and solves many times.

use std::ffi::c_void;
use std::mem::MaybeUninit;
use std::sync::{Mutex, MutexGuard, TryLockError};

use crate::callbacks::{Callback, IterateCallback, ProgressCallback};
use crate::engine::Engine;
use crate::error::{Error, Result, guard};
use crate::pointers::{Array, required};
use crate::problem::Problem;
use crate::report::{OwnedReport, Report};
use crate::settings::Settings;

/// A problem that has been set up, with its threads. It keeps none of the caller's arrays.
///
/// It may move between threads, but serves one call at a time. Solvers share no state.
pub struct Solver {
    state: Mutex<State>,
}

struct State {
    engine: Engine,
    progress: Option<Callback<ProgressCallback>>,
    on_iterate: Option<Callback<IterateCallback>>,
    /// For the next solve alone.
    previous: Option<Vec<f64>>,
    latest: Option<OwnedReport>,
    latest_gradient: Option<OwnedReport>,
    /// That gradient itself, if there are constraints.
    of_constraints: Option<multisplit::Gradient>,
}

/// It takes no `&mut`, because a callback or another thread may be using the same pointer.
///
/// # Safety
///
/// `solver` is null, or is not freed during `'a`.
unsafe fn claim<'a>(solver: *mut Solver) -> Result<MutexGuard<'a, State>> {
    // SAFETY: the caller promises it.
    let solver = unsafe { solver.as_ref() };
    required("solver", solver)?.state.try_lock().map_err(|error| match error {
        TryLockError::WouldBlock => Error::Busy.because("the solver is in another call"),
        TryLockError::Poisoned(_) => Error::Internal.because("the solver panicked earlier"),
    })
}

/// Checks and copies the problem, and starts the threads. `settings` may be null for the defaults.
///
/// It stores the new solver in `*solver`, or null on an error.
///
/// # Safety
///
/// The problem's arrays exist, and nobody writes to them during the call.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn multisplit_solver_new(
    problem: Option<&Problem>,
    settings: Option<&Settings>,
    solver: Option<&mut MaybeUninit<Option<Box<Solver>>>>,
) -> Error {
    guard(|| {
        let place = required("solver", solver)?.write(None);
        let settings = settings.map(Settings::assemble).unwrap_or_default();
        // SAFETY: the caller promises it.
        let engine = unsafe { Engine::new(&required("problem", problem)?.parts, &settings) }?;
        let state = Mutex::new(State {
            engine,
            progress: None,
            on_iterate: None,
            previous: None,
            latest: None,
            latest_gradient: None,
            of_constraints: None,
        });
        *place = Some(Box::new(Solver { state }));
        Ok(())
    })
}

/// Ends the threads and frees the solver, which may be null but must not be in a call.
#[unsafe(no_mangle)]
pub extern "C" fn multisplit_solver_free(solver: Option<Box<Solver>>) {
    guard(|| {
        drop(solver);
        Ok(())
    });
}

/// Replaces the parts that are set in `changes`, and keeps the rest.
///
/// A new matrix has the old pattern, stored zeros included. A solver with F takes new bounds and
/// functions. On an error nothing changes.
///
/// # Safety
///
/// The solver and the arrays of `changes` exist, and nobody writes to those during the call.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn multisplit_solver_update(
    solver: *mut Solver,
    changes: Option<&Problem>,
) -> Error {
    guard(|| {
        // SAFETY: the caller promises it.
        unsafe { claim(solver)?.engine.update(&required("changes", changes)?.parts) }
    })
}

/// Takes those of tol, rtol, max_iterations and time_limit that are set in `settings` for later
/// solves, and keeps the set-up and the others. The rest of `settings` is ignored.
///
/// One tolerance alone turns the other off, and a time limit of INFINITY lifts the limit.
///
/// # Safety
///
/// The solver exists.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn multisplit_solver_set_limits(
    solver: *mut Solver,
    settings: Option<&Settings>,
) -> Error {
    guard(|| {
        let settings = required("settings", settings)?.assemble();
        // SAFETY: the caller promises it.
        unsafe { claim(solver) }?.engine.set_limits(&settings)
    })
}

/// Sets the progress callback of later solves. A null function removes it.
///
/// # Safety
///
/// The solver exists, and `progress` and `user` stay valid for as long as it has this callback.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn multisplit_solver_set_progress(
    solver: *mut Solver,
    progress: ProgressCallback,
    user: *mut c_void,
) -> Error {
    guard(|| {
        // SAFETY: the caller promises it.
        unsafe { claim(solver)?.progress = progress.map(|_| Callback::new(progress, user)) };
        Ok(())
    })
}

/// Sets the callback that sees the iterates of later solves. A null function removes it.
///
/// It changes neither the result nor the iterations, but sweeps take longer.
///
/// # Safety
///
/// The solver exists, and `on_iterate` and `user` stay valid for as long as it has this callback.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn multisplit_solver_set_on_iterate(
    solver: *mut Solver,
    on_iterate: IterateCallback,
    user: *mut c_void,
) -> Error {
    guard(|| {
        // SAFETY: the caller promises it.
        unsafe { claim(solver)?.on_iterate = on_iterate.map(|_| Callback::new(on_iterate, user)) };
        Ok(())
    })
}

/// Gives the next solve the iterate before its start, for a two-sweep method. It is copied.
///
/// # Safety
///
/// The solver exists, and `previous` has `size` entries.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn multisplit_solver_set_previous(
    solver: *mut Solver,
    previous: *const f64,
    size: usize,
) -> Error {
    guard(|| {
        // SAFETY: the caller promises it.
        unsafe {
            claim(solver)?.previous = Some(Array::new("previous", previous, size)?.read().to_vec())
        };
        Ok(())
    })
}

/// Solves from `z`, and leaves the result there. Zeros give a cold start. `w` may be null.
///
/// Failing to converge is no error, so look at `(*report)->status`. The solver owns the report,
/// which is valid until its next solve. On an error `*report` is null and `z` is unchanged.
///
/// # Safety
///
/// The solver exists. `z` and `w` have `size` entries, and nobody else uses them during the call.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn multisplit_solver_solve_into(
    solver: *mut Solver,
    z: *mut f64,
    w: *mut f64,
    size: usize,
    report: Option<&mut MaybeUninit<*const Report>>,
) -> Error {
    // SAFETY: the caller promises it.
    unsafe { solve(solver, (z, w, size), None, report) }
}

/// The same for a problem with `count` constraints, whose `multipliers` are a start and a result as
/// z is. multisplit_solver_solve_into starts them at zero.
///
/// # Safety
///
/// As there, and `multipliers` has `count` entries.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn multisplit_solver_solve_with_multipliers(
    solver: *mut Solver,
    z: *mut f64,
    w: *mut f64,
    size: usize,
    multipliers: *mut f64,
    count: usize,
    report: Option<&mut MaybeUninit<*const Report>>,
) -> Error {
    // SAFETY: the caller promises it.
    unsafe { solve(solver, (z, w, size), Some((multipliers, count)), report) }
}

/// # Safety
///
/// As for [`multisplit_solver_solve_with_multipliers`].
unsafe fn solve(
    solver: *mut Solver,
    (z, w, size): (*mut f64, *mut f64, usize),
    multipliers: Option<(*mut f64, usize)>,
    report: Option<&mut MaybeUninit<*const Report>>,
) -> Error {
    guard(|| {
        let place = required("report", report)?.write(std::ptr::null());
        let multipliers =
            multipliers.map(|(it, count)| Array::new("multipliers", it, count)).transpose()?;
        let z = Array::new("z", z, size)?;
        let w = (!w.is_null()).then(|| Array::new("w", w, size)).transpose()?;
        if w.is_some_and(|w| w.overlaps(&z)) {
            return Err(Error::BadArgument.because("z and w overlap"));
        }
        if multipliers.is_some_and(|it| it.overlaps(&z) || w.is_some_and(|w| it.overlaps(&w))) {
            return Err(Error::BadArgument.because("the multipliers overlap z or w"));
        }
        // SAFETY: the caller promises it.
        let State { engine, progress, on_iterate, previous, latest, .. } =
            &mut *unsafe { claim(solver) }?;
        // SAFETY: they do not overlap, and the caller promises the rest.
        let vectors = unsafe { (z.write(), [w, multipliers].map(|it| Some(it?.write()))) };
        let callback = progress.map(|callback| move |now: &_| callback.report(now));
        let on_iterate = on_iterate.map(|callback| move |now: &_, z: &_| callback.show(now, z));
        let report =
            engine.solve_into(vectors, previous.take().as_deref(), callback, on_iterate)?;
        *place = &latest.insert(OwnedReport::new(engine.threads_and_blocks(), report)).for_caller;
        Ok(())
    })
}

/// Turns the gradient of a loss with respect to z into those with respect to q and each bound, by
/// one linear solve. The latest solve must have converged, with no update since.
///
/// Any of the results may be null. The entry of A in row i and column j gets `q[i] * z[j]`; those go to
/// `values`, in the order of the matrix of `pattern`, which may be null if `values` is.
/// A row that is on a bound with w = 0 counts as held there. multisplit_solver_gradient_report
/// tells how accurate the gradient is. `dloss_dz` may go on with an entry for each multiplier, which
/// `size` then counts too.
///
/// # Safety
///
/// The solver and the arrays of `pattern` exist. `values` has as many entries as that matrix, and the
/// other arrays have `size`.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn multisplit_solver_gradient(
    solver: *mut Solver,
    dloss_dz: *const f64,
    size: usize,
    q: *mut f64,
    lower: *mut f64,
    upper: *mut f64,
    pattern: Option<&Problem>,
    values: *mut f64,
) -> Error {
    guard(|| {
        // SAFETY: the caller promises it.
        let (mut state, dloss_dz) =
            unsafe { (claim(solver)?, Array::new("dloss_dz", dloss_dz, size)?.read()) };
        let Engine::Linear(solver) = &mut state.engine else {
            return Err(Error::NoGradient.because("a problem with F has no gradient"));
        };
        let gradient = solver.gradient(dloss_dz)?;
        let of_matrix = match values.is_null() {
            true => Vec::new(),
            // SAFETY: the caller promises it.
            false => gradient.matrix(unsafe { required("pattern", pattern)?.parts.matrix() }?)?,
        };
        let results = [
            (q, gradient.q()),
            (lower, gradient.lower()),
            (upper, gradient.upper()),
            (values, &of_matrix),
        ];
        // SAFETY: the caller promises it, and no other of its arrays is in use by now.
        unsafe { write_all(&results) }?;
        let division = state.engine.threads_and_blocks();
        state.latest_gradient = Some(OwnedReport::new(division, gradient.report().clone()));
        state.of_constraints = (!gradient.low().is_empty()).then_some(gradient);
        Ok(())
    })
}

/// Writes the rest of the latest gradient: that for the `low` and `high` side of each of the `count`
/// constraints, and for the `values` of the matrix B of `pattern`, in its order.
///
/// Any of the results may be null, and `pattern` may be if `values` is. Moving both sides of a tie
/// gets the sum of their entries.
///
/// # Safety
///
/// The solver and the arrays of `pattern` exist. `values` has as many entries as that matrix, and the
/// other arrays have `count`.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn multisplit_solver_constraint_gradient(
    solver: *mut Solver,
    low: *mut f64,
    high: *mut f64,
    count: usize,
    pattern: Option<&Problem>,
    values: *mut f64,
) -> Error {
    guard(|| {
        // SAFETY: the caller promises it.
        let Some(gradient) = &unsafe { claim(solver) }?.of_constraints else {
            return Err(Error::NoGradient.because("no gradient with constraints has been taken"));
        };
        if count != gradient.low().len() {
            let message = format!("there are {} constraints, not {count}", gradient.low().len());
            return Err(Error::WrongLength.because(message));
        }
        let mut of_matrix = Vec::new();
        if !values.is_null() {
            let matrix = required("pattern", pattern)?.parts.constraints.as_ref();
            let missing = || Error::BadArgument.because("the constraints have not been set");
            // SAFETY: the caller promises it.
            of_matrix =
                gradient.constraint_matrix(unsafe { matrix.ok_or_else(missing)?.view() })?;
        }
        // SAFETY: the caller promises it, and no other of its arrays is in use by now.
        unsafe {
            write_all(&[(low, gradient.low()), (high, gradient.high()), (values, &of_matrix)])
        }
    })
}

/// Copies each result whose place is not null, or else none.
///
/// # Safety
///
/// Each place has room for its result, and nobody else uses it.
unsafe fn write_all(results: &[(*mut f64, &[f64])]) -> Result<()> {
    let wanted = results.iter().filter(|(place, _)| !place.is_null());
    let arrays =
        wanted.map(|&(place, found)| Ok((Array::new("a gradient", place, found.len())?, found)));
    for (array, found) in arrays.collect::<Result<Vec<_>>>()? {
        // SAFETY: the caller promises it.
        unsafe { array.write() }.copy_from_slice(found);
    }
    Ok(())
}

/// Stores the report of the latest gradient's linear solve in `*report`, or null on an error. Its
/// warning and error estimate are of the gradient for q. It is valid until the next gradient.
///
/// # Safety
///
/// The solver exists.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn multisplit_solver_gradient_report(
    solver: *mut Solver,
    report: Option<&mut MaybeUninit<*const Report>>,
) -> Error {
    guard(|| {
        let place = required("report", report)?.write(std::ptr::null());
        // SAFETY: the caller promises it.
        let Some(latest) = &unsafe { claim(solver) }?.latest_gradient else {
            return Err(Error::NoGradient.because("no gradient has been taken"));
        };
        *place = &latest.for_caller;
        Ok(())
    })
}
