//! The arguments that state constraints.

use multisplit::{Matrix, PerRow};
use pyo3::exceptions::PyTypeError;
use pyo3::prelude::*;
use pyo3::types::{PyList, PyTuple};

use crate::arrays::Array;
use crate::matrix::AnyMatrix;

/// `(B, low, high)`.
pub struct Constraints<'py> {
    pub matrix: AnyMatrix<'py>,
    sides: Sides<'py>,
}

/// `(low, high)`, where `None` stands for no limit.
pub struct Sides<'py>([Option<Array<'py, f64>>; 2]);

impl<'py> Constraints<'py> {
    pub fn new(object: &Bound<'py, PyAny>) -> PyResult<Self> {
        let [matrix, low, high] = unpack(object, "constraints must be a tuple (B, low, high)")?;
        Ok(Self { matrix: AnyMatrix::rectangular("B", &matrix)?, sides: Sides::of(&low, &high)? })
    }

    pub fn view(&self) -> (Matrix<'_>, PerRow<'_>, PerRow<'_>) {
        let (low, high) = self.sides.view();
        (self.matrix.view(), low, high)
    }
}

impl<'py> Sides<'py> {
    pub fn new(object: &Bound<'py, PyAny>) -> PyResult<Self> {
        let [low, high] = unpack(object, "sides must be a tuple (low, high)")?;
        Self::of(&low, &high)
    }

    fn of(low: &Bound<'py, PyAny>, high: &Bound<'py, PyAny>) -> PyResult<Self> {
        let side =
            |name, it: &Bound<'py, PyAny>| Array::optional(name, (!it.is_none()).then_some(it));
        Ok(Self([side("low", low)?, side("high", high)?]))
    }

    pub fn view(&self) -> (PerRow<'_>, PerRow<'_>) {
        let side = |k: usize, open: f64| self.0[k].as_ref().map_or(open.into(), Array::per_row);
        (side(0, f64::NEG_INFINITY), side(1, f64::INFINITY))
    }
}

fn unpack<'py, const N: usize>(
    object: &Bound<'py, PyAny>,
    refusal: &'static str,
) -> PyResult<[Bound<'py, PyAny>; N]> {
    let is_sequence = object.is_instance_of::<PyTuple>() || object.is_instance_of::<PyList>();
    let items = if is_sequence { object.try_iter()?.collect::<PyResult<_>>()? } else { Vec::new() };
    items.try_into().map_err(|_| PyTypeError::new_err(refusal))
}
