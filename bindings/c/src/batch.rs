//! Many independent problems in one call.

use std::mem::MaybeUninit;

use multisplit::solve_batch;

use crate::error::{Error, Failure, guard};
use crate::pointers::{Array, required};
use crate::problem::Problem;
use crate::report::Status;
use crate::settings::Settings;

/// How one problem of a batch ended.
#[repr(C)]
pub struct Outcome {
    /// Why it was refused, if it was. multisplit_solver_new would give the message.
    pub error: Error,
    /// How its solve ended. It is not MULTISPLIT_STATUS_CONVERGED after an error.
    pub status: Status,
    /// Its iterations.
    pub iterations: usize,
    /// Its residual.
    pub residual: f64,
}

/// Solves `count` problems from clamp(0, l, u), each on one of the threads. `settings` may be null.
///
/// `z` gets their solutions one after the other, and `size` is the sum of the lengths of their q.
/// A problem that is refused leaves its part of `z` unchanged, and the others are still solved.
///
/// # Safety
///
/// `problems` and `outcomes` have `count` entries, and `z` has `size`. The problems' arrays exist,
/// and do not overlap `z` or `outcomes`.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn multisplit_solve_batch(
    problems: *const *const Problem,
    count: usize,
    settings: Option<&Settings>,
    z: *mut f64,
    size: usize,
    outcomes: *mut Outcome,
) -> Error {
    guard(|| {
        let outcomes = Array::new("outcomes", outcomes.cast::<MaybeUninit<Outcome>>(), count)?;
        // SAFETY: the caller promises it.
        let (problems, mut z, outcomes) = unsafe {
            let problems = Array::new("problems", problems, count)?.read().iter();
            let problems = problems
                .map(|problem| required("a problem", problem.as_ref())?.parts.problem(true));
            (
                problems.collect::<Result<Vec<_>, _>>()?,
                Array::new("z", z, size)?.write(),
                outcomes.write(),
            )
        };
        let needed: usize = problems.iter().map(|problem| problem.q().len()).sum();
        if needed != size {
            return Err(Error::WrongLength
                .because(format!("z has length {size}, but must have length {needed}")));
        }
        let results =
            solve_batch(&problems, &settings.map(Settings::assemble).unwrap_or_default())?;
        for ((problem, result), outcome) in problems.iter().zip(results).zip(outcomes) {
            let z = z.split_off_mut(..problem.q().len()).unwrap_or_default();
            outcome.write(match result {
                Ok(solution) => {
                    z.copy_from_slice(solution.z());
                    let report = solution.report();
                    Outcome {
                        error: Error::None,
                        status: report.status().into(),
                        iterations: report.iterations(),
                        residual: report.residual(),
                    }
                }
                Err(error) => Outcome {
                    error: Failure::from(error).code,
                    status: Status::Stalled,
                    iterations: 0,
                    residual: f64::INFINITY,
                },
            });
        }
        Ok(())
    })
}
