//! A SciPy sparse matrix or a dense one, as compressed rows or columns.

use multisplit::{Index, Matrix};
use numpy::prelude::*;
use numpy::{Element, PyArrayDescr, dtype};
use pyo3::exceptions::{PyTypeError, PyValueError};
use pyo3::intern;
use pyo3::prelude::*;

use crate::arrays::Array;
use crate::pattern::Pattern;

pub enum AnyMatrix<'py> {
    Narrow(Sparse<'py, i32>),
    Wide(Sparse<'py, i64>),
    /// The nonzeros of a dense matrix, by rows.
    Dense {
        shape: (usize, usize),
        offsets: Vec<usize>,
        columns: Vec<usize>,
        values: Vec<f64>,
    },
}

pub struct Sparse<'py, I: Element> {
    /// The matrix in SciPy's own compressed form.
    source: Bound<'py, PyAny>,
    shape: (usize, usize),
    by_columns: bool,
    offsets: Array<'py, I>,
    indices: Array<'py, I>,
    values: Array<'py, f64>,
}

impl<'py> AnyMatrix<'py> {
    /// A square one.
    pub fn new(name: &str, object: &Bound<'py, PyAny>) -> PyResult<Self> {
        Self::with_shape(name, object, square)
    }

    /// A vector counts as one row.
    pub fn rectangular(name: &str, object: &Bound<'py, PyAny>) -> PyResult<Self> {
        Self::with_shape(name, object, rectangle)
    }

    fn with_shape(name: &str, object: &Bound<'py, PyAny>, check: ShapeCheck) -> PyResult<Self> {
        let py = object.py();
        if !object.hasattr(intern!(py, "tocsr"))? {
            if object.hasattr(intern!(py, "matvec"))? {
                return Err(PyTypeError::new_err(format!(
                    "{name} is a LinearOperator, but the solver needs its entries: assemble it as a sparse matrix"
                )));
            }
            return Self::dense(name, object, check);
        }
        let shape = check(name, &object.getattr(intern!(py, "shape"))?.extract::<Vec<usize>>()?)?;
        let format = object.getattr(intern!(py, "format"))?;
        let by_columns = format.eq(intern!(py, "csc"))?;
        let matrix = if by_columns || format.eq(intern!(py, "csr"))? {
            object.clone()
        } else {
            widened(object)?.call_method0(intern!(py, "tocsr"))?
        };
        let offsets = matrix.getattr(intern!(py, "indptr"))?;
        let indices = matrix.getattr(intern!(py, "indices"))?;
        let values = Array::new(name, &matrix.getattr(intern!(py, "data"))?)?;
        Ok(match (Array::borrow(&offsets), Array::borrow(&indices)) {
            (Some(offsets), Some(indices)) => {
                Self::Narrow(Sparse { source: matrix, shape, by_columns, offsets, indices, values })
            }
            _ => {
                let (offsets, indices) = (Array::new(name, &offsets)?, Array::new(name, &indices)?);
                Self::Wide(Sparse { source: matrix, shape, by_columns, offsets, indices, values })
            }
        })
    }

    fn dense(name: &str, object: &Bound<'py, PyAny>, check: ShapeCheck) -> PyResult<Self> {
        let array = Array::<f64>::new(name, object)?;
        let shape = check(name, array.shape())?;
        let (mut offsets, mut columns, mut values) = (vec![0], Vec::new(), Vec::new());
        for row in (0..shape.0).map(|row| &array.as_slice()[row * shape.1..][..shape.1]) {
            for (column, &value) in row.iter().enumerate().filter(|(_, value)| **value != 0.0) {
                columns.push(column);
                values.push(value);
            }
            offsets.push(values.len());
        }
        Ok(Self::Dense { shape, offsets, columns, values })
    }

    /// For a matrix that the solver has accepted. A dense one has none.
    pub fn pattern(&self) -> Option<Pattern> {
        match self {
            Self::Narrow(matrix) => Some(matrix.pattern()),
            Self::Wide(matrix) => Some(matrix.pattern()),
            Self::Dense { .. } => None,
        }
    }

    pub fn view(&self) -> Matrix<'_> {
        match self {
            Self::Narrow(matrix) => matrix.view(),
            Self::Wide(matrix) => matrix.view(),
            Self::Dense { shape, offsets, columns, values } => {
                Matrix::csr(shape.0, offsets, columns, values).with_shape(shape.0, shape.1)
            }
        }
    }
}

impl<I: Element + Index + TryInto<usize> + Into<i64>> Sparse<'_, I> {
    fn pattern(&self) -> Pattern {
        let class = self.source.get_type().into_any().unbind();
        Pattern::new(class, self.offsets.as_slice(), self.indices.as_slice())
    }

    fn view(&self) -> Matrix<'_> {
        let (offsets, indices, values) =
            (self.offsets.as_slice(), self.indices.as_slice(), self.values.as_slice());
        // SciPy allows spare room after the last entry.
        let nnz = offsets.last().and_then(|&end| end.try_into().ok()).unwrap_or(usize::MAX);
        let (indices, values) =
            (indices.get(..nnz).unwrap_or(indices), values.get(..nnz).unwrap_or(values));
        let (rows, columns) = self.shape;
        match self.by_columns {
            true => Matrix::csc(rows, offsets, indices, values).with_shape(rows, columns),
            false => Matrix::csr(rows, offsets, indices, values).with_shape(rows, columns),
        }
    }
}

/// The matrix in doubles if it is real, so that adding up duplicates cannot overflow or round.
fn widened<'py>(matrix: &Bound<'py, PyAny>) -> PyResult<Bound<'py, PyAny>> {
    let py = matrix.py();
    let given = matrix.getattr(intern!(py, "dtype"))?.cast_into::<PyArrayDescr>()?;
    if given.kind() == b'c' || given.is_equiv_to(&dtype::<f64>(py)) {
        return Ok(matrix.clone());
    }
    matrix.call_method1(intern!(py, "astype"), (dtype::<f64>(py),))
}

type ShapeCheck = fn(&str, &[usize]) -> PyResult<(usize, usize)>;

fn rectangle(name: &str, shape: &[usize]) -> PyResult<(usize, usize)> {
    match *shape {
        [columns] => Ok((1, columns)),
        [rows, columns] => Ok((rows, columns)),
        _ => {
            Err(PyValueError::new_err(format!("{name} must be a matrix, but has shape {shape:?}")))
        }
    }
}

fn square(name: &str, shape: &[usize]) -> PyResult<(usize, usize)> {
    match *shape {
        [rows, columns] if rows == columns => Ok((rows, columns)),
        _ => Err(PyValueError::new_err(format!(
            "{name} must be a square matrix, but has shape {shape:?}"
        ))),
    }
}
