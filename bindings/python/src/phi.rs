//! φ as an expression or a Python function.

use std::panic::resume_unwind;
use std::sync::atomic::{AtomicBool, Ordering::Relaxed};
use std::sync::{Arc, Mutex, PoisonError};

use multisplit::Nonlinearity;
use numpy::PyArray1;
use pyo3::exceptions::{PyTypeError, PyValueError};
use pyo3::prelude::*;
use pyo3::types::PyString;
use pyo3::{PyTraverseError, PyVisit};

use crate::arrays::Array;
use crate::error::exception;

/// A phi that depends on the row, or whose slope is known.
///
/// `function` is an expression in z, or a function of an array of z. With `by_row` it is called as
/// `function(rows, z)`. `slopes` promises the least and greatest slope within the bounds, and
/// `global_slopes` on the whole real line.
#[pyclass(frozen, module = "multisplit")]
pub struct Phi {
    function: Py<PyAny>,
    by_row: bool,
    slopes: Option<[f64; 2]>,
    global_slopes: Option<[f64; 2]>,
}

#[pymethods]
impl Phi {
    #[new]
    #[pyo3(signature = (function, *, by_row = false, slopes = None, global_slopes = None))]
    fn new(
        function: Py<PyAny>,
        by_row: bool,
        slopes: Option<[f64; 2]>,
        global_slopes: Option<[f64; 2]>,
    ) -> Self {
        Self { function, by_row, slopes, global_slopes }
    }

    fn __traverse__(&self, visit: PyVisit<'_>) -> Result<(), PyTraverseError> {
        visit.call(&self.function)
    }
}

/// A `phi` argument in the library's terms.
pub struct Term {
    pub phi: multisplit::Phi,
    /// `None` for an expression.
    pub function: Option<Arc<Function>>,
}

impl Term {
    pub fn new(object: &Bound<'_, PyAny>) -> PyResult<Self> {
        let Ok(given) = object.cast::<Phi>().map(Bound::get) else {
            return Self::plain(object, false);
        };
        let Self { mut phi, function } =
            Self::plain(given.function.bind(object.py()), given.by_row)?;
        if let Some([least, greatest]) = given.slopes {
            phi = phi.with_slopes(least, greatest);
        }
        if let Some([least, greatest]) = given.global_slopes {
            phi = phi.with_global_slopes(least, greatest);
        }
        Ok(Self { phi, function })
    }

    fn plain(object: &Bound<'_, PyAny>, by_row: bool) -> PyResult<Self> {
        if let (Ok(text), false) = (object.cast::<PyString>(), by_row) {
            let phi = multisplit::Phi::parse(text.to_str()?).map_err(exception)?;
            return Ok(Self { phi, function: None });
        }
        if !object.is_callable() {
            let message =
                "phi must be a function, or an expression that does not depend on the row";
            return Err(PyTypeError::new_err(message));
        }
        let function = Arc::new(Function {
            callable: object.clone().unbind(),
            by_row,
            probed: AtomicBool::new(false),
            raised: Mutex::new(None),
        });
        Ok(Self { phi: multisplit::Phi::by_slice(function.clone()), function: Some(function) })
    }
}

/// A Python function that the solver's threads call.
pub struct Function {
    pub callable: Py<PyAny>,
    by_row: bool,
    probed: AtomicBool,
    raised: Mutex<Option<PyErr>>,
}

impl Function {
    /// The exception that ended the solve, if this function raised it.
    pub fn take_raised(&self) -> Option<PyErr> {
        self.raised.lock().unwrap_or_else(PoisonError::into_inner).take()
    }

    /// The function gets arrays of its own, so it may keep or change them.
    fn call(&self, py: Python<'_>, rows: &[usize], z: &[f64], values: &mut [f64]) -> PyResult<()> {
        let (callable, argument) = (self.callable.bind(py), PyArray1::from_slice(py, z));
        let returned = match self.by_row {
            true => {
                let rows = PyArray1::from_iter(py, rows.iter().map(|&row| row as i64));
                callable.call1((rows, argument))?
            }
            false => callable.call1((argument,))?,
        };
        let returned = Array::<f64>::new("the result of phi", &returned)?;
        if returned.shape() != [z.len()] {
            return Err(PyValueError::new_err(format!(
                "phi must be elementwise, but returned shape {:?} for shape [{}]; it is called on \
                 some rows at a time, so one that depends on the row needs Phi(function, by_row=True)",
                returned.shape(),
                z.len()
            )));
        }
        values.copy_from_slice(returned.as_slice());
        Ok(())
    }
}

impl Nonlinearity for Function {
    fn evaluate(&self, rows: &[usize], z: &[f64], values: &mut [f64]) {
        let outcome = Python::attach(|py| {
            // A function that holds an array over all rows would pass on a small problem, and meet
            // the rows in another order. A call on one row shows it up.
            if !self.probed.load(Relaxed) {
                self.call(py, &rows[..1], &z[..1], &mut values[..1])?;
                self.probed.store(true, Relaxed);
            }
            self.call(py, rows, z, values)
        });
        if let Err(raised) = outcome {
            self.raised.lock().unwrap_or_else(PoisonError::into_inner).get_or_insert(raised);
            // The solver catches this. Unlike `panic!`, it prints nothing.
            resume_unwind(Box::new("phi raised an exception"));
        }
    }
}
