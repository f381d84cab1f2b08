//! Any array-like object as contiguous doubles, copied only if it is not that already.

use multisplit::PerRow;
use numpy::prelude::*;
use numpy::{Element, PyArray1, PyArrayDyn, PyReadonlyArrayDyn, PyReadwriteArray1, PyUntypedArray};
use pyo3::exceptions::{PyTypeError, PyValueError};
use pyo3::intern;
use pyo3::prelude::*;

/// An aligned array in row-major order.
pub struct Array<'py, T: Element>(PyReadonlyArrayDyn<'py, T>);

impl<'py, T: Element> Array<'py, T> {
    /// The object itself, if it has this type and layout.
    pub fn borrow(object: &Bound<'py, PyAny>) -> Option<Self> {
        let array = object.cast_exact::<PyUntypedArray>().ok()?.cast::<PyArrayDyn<T>>().ok()?;
        let array = array.try_readonly().ok()?;
        (array.is_c_contiguous() && array.as_slice().is_ok()).then_some(Self(array))
    }

    /// Refuses what is not real, because NumPy would drop imaginary parts and parse strings.
    pub fn new(name: &str, object: &Bound<'py, PyAny>) -> PyResult<Self> {
        if let Some(array) = Self::borrow(object) {
            return Ok(array);
        }
        let py = object.py();
        let numpy = py.import(intern!(py, "numpy"))?;
        let dense = match object.getattr_opt(intern!(py, "toarray"))? {
            Some(toarray) => toarray.call0()?,
            None => object.clone(),
        };
        let array = numpy.call_method1(intern!(py, "asarray"), (dense,))?;
        let dtype = array.cast::<PyUntypedArray>()?.dtype();
        if object.is_none() || !b"biufO".contains(&dtype.kind()) {
            let found = if object.is_none() { "None".into() } else { dtype.str()?.to_string() };
            return Err(PyTypeError::new_err(format!("{name} must be real numbers, not {found}")));
        }
        let array = numpy.call_method1(intern!(py, "require"), (array, T::get_dtype(py), "CA"))?;
        Ok(Self(array.extract()?))
    }

    pub fn shape(&self) -> &[usize] {
        self.0.shape()
    }

    pub fn as_slice(&self) -> &[T] {
        self.0.as_slice().expect("both constructors give a contiguous and aligned array")
    }
}

impl<'py> Array<'py, f64> {
    /// A number, a vector, or a matrix of one row or column.
    pub fn vector(name: &str, object: &Bound<'py, PyAny>) -> PyResult<Self> {
        let array = Self::new(name, object)?;
        match array.shape() {
            [] | [_] | [1, _] | [_, 1] => Ok(array),
            shape => Err(PyValueError::new_err(format!(
                "{name} must be a vector, but has shape {shape:?}"
            ))),
        }
    }

    pub fn optional(name: &str, object: Option<&Bound<'py, PyAny>>) -> PyResult<Option<Self>> {
        object.map(|object| Self::vector(name, object)).transpose()
    }

    /// A matrix, or a vector as its one column, with the number of its columns.
    pub fn table(name: &str, object: &Bound<'py, PyAny>) -> PyResult<(usize, Self)> {
        let array = Self::new(name, object)?;
        match *array.shape() {
            [_] => Ok((1, array)),
            [_, columns] => Ok((columns, array)),
            ref shape => Err(PyValueError::new_err(format!(
                "{name} must be a matrix, but has shape {shape:?}"
            ))),
        }
    }

    /// A plain number stands for all rows.
    pub fn per_row(&self) -> PerRow<'_> {
        match (self.shape(), self.as_slice()) {
            ([], &[value]) => value.into(),
            (_, values) => values.into(),
        }
    }
}

/// A vector to write to, which is never converted because the caller would not see the copy.
pub fn output<'py>(
    name: &str,
    object: &Bound<'py, PyAny>,
) -> PyResult<PyReadwriteArray1<'py, f64>> {
    let not_doubles = |_| PyTypeError::new_err(format!("{name} must be a NumPy vector of float64"));
    let array = object.cast::<PyArray1<f64>>().map_err(not_doubles)?.try_readwrite().ok();
    array.filter(|array| array.as_slice().is_ok()).ok_or_else(|| {
        PyValueError::new_err(format!(
            "{name} must be contiguous, writable and not otherwise in use"
        ))
    })
}
