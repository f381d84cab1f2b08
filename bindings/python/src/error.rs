//! The library's errors as Python's own exceptions.

use multisplit::Error;
use pyo3::PyErr;
use pyo3::exceptions::{PyMemoryError, PyRuntimeError, PyValueError};

pub fn exception(error: Error) -> PyErr {
    let message = error.to_string();
    match error {
        Error::MemoryLimit { .. } | Error::OutOfMemory { .. } => PyMemoryError::new_err(message),
        Error::Threads { .. } | Error::Panicked { .. } => PyRuntimeError::new_err(message),
        _ => PyValueError::new_err(message),
    }
}
