//! F and its Jacobian as Python functions.

use std::cell::OnceCell;
use std::panic::resume_unwind;

use multisplit::nonlinear::{Derivative, Function, Jacobian};
use pyo3::exceptions::{PyTypeError, PyValueError};
use pyo3::prelude::*;

use crate::arrays::Array;
use crate::error::exception;
use crate::matrix::AnyMatrix;
use crate::problem::Optional;
use crate::run::Caller;

#[derive(Clone, Copy)]
pub struct Functions<'a> {
    f: &'a Py<PyAny>,
    jacobian: Option<&'a Py<PyAny>>,
}

impl<'a> Functions<'a> {
    pub fn new(f: &'a Bound<'_, PyAny>, jacobian: Optional<'a, '_>) -> PyResult<Self> {
        if !f.is_callable() {
            return Err(PyTypeError::new_err("F must be a function"));
        }
        if jacobian.is_some_and(|jacobian| !jacobian.is_callable()) {
            let message =
                "jacobian must be a function; a NonlinearSolver takes a pattern when it is made";
            return Err(PyTypeError::new_err(message));
        }
        Ok(Self { f: f.as_unbound(), jacobian: jacobian.map(Bound::as_unbound) })
    }

    /// Lends them to the library. An exception in one ends `work`, and is the error.
    pub fn lend<T>(
        self,
        caller: &Caller<'a>,
        work: impl FnOnce(&mut Function<'_>, Option<&mut Derivative<'_>>) -> multisplit::Result<T>,
    ) -> PyResult<T> {
        let raised = &OnceCell::new();
        let escape = |error| -> Box<&str> {
            _ = raised.set(error);
            Box::new("a function raised an exception")
        };
        let mut f = |z: &[f64], values: &mut [f64]| {
            let outcome = caller.call(self.f, z).and_then(|returned| take_values(returned, values));
            // The library catches this. Unlike `panic!`, it prints nothing.
            outcome.unwrap_or_else(|error| resume_unwind(escape(error)))
        };
        let mut derivative = self.jacobian.map(|function| {
            move |z: &[f64], jacobian: &mut Jacobian| {
                let outcome = caller.call(function, z).and_then(|it| take_matrix(it, jacobian));
                outcome.unwrap_or_else(|error| resume_unwind(escape(error)))
            }
        });
        work(&mut f, derivative.as_mut().map(|it| it as _)).map_err(|error| {
            raised.get().map_or_else(
                || exception(error),
                |it: &PyErr| Python::attach(|py| it.clone_ref(py)),
            )
        })
    }
}

fn take_values(returned: Py<PyAny>, values: &mut [f64]) -> PyResult<bool> {
    Python::attach(|py| {
        let returned = returned.into_bound(py);
        if returned.is_none() {
            return Ok(false);
        }
        let array = Array::vector("the result of F", &returned)?;
        let (found, expected) = (array.as_slice().len(), values.len());
        if found != expected {
            let message = format!("F returned {found} values for {expected} unknowns");
            return Err(PyValueError::new_err(message));
        }
        values.copy_from_slice(array.as_slice());
        Ok(true)
    })
}

fn take_matrix(returned: Py<PyAny>, jacobian: &mut Jacobian) -> PyResult<()> {
    Python::attach(|py| {
        jacobian.set(AnyMatrix::new("the Jacobian", &returned.into_bound(py))?.view());
        Ok(())
    })
}
