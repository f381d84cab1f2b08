//! The library's errors as Python's own exceptions.

use std::sync::{Mutex, MutexGuard, TryLockError};

use multisplit::Error;
use pyo3::exceptions::{PyMemoryError, PyRuntimeError, PyValueError};
use pyo3::{PyErr, PyResult};

pub fn exception(error: Error) -> PyErr {
    let message = error.to_string();
    match error {
        Error::MemoryLimit { .. } | Error::OutOfMemory { .. } => PyMemoryError::new_err(message),
        Error::Threads { .. } | Error::Panicked { .. } => PyRuntimeError::new_err(message),
        _ => PyValueError::new_err(message),
    }
}

/// Never waits, because the call that holds the solver may be waiting for this one.
pub fn claim<T>(solver: &Mutex<T>) -> PyResult<MutexGuard<'_, T>> {
    solver.try_lock().map_err(|error| {
        PyRuntimeError::new_err(match error {
            TryLockError::WouldBlock => {
                "the solver is in use by another thread or by the call that invoked this \
                 callback, or was in use when the process forked"
            }
            TryLockError::Poisoned(_) => "the solver panicked earlier",
        })
    })
}
