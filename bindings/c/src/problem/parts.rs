//! The places of the caller's arrays, and the views that the library takes of them.

use std::borrow::Cow;
use std::ffi::c_int;

use multisplit::{Index, Matrix, PerRow, Phi, Update, nonlinear};

use super::Format;
use crate::error::{Error, Result};
use crate::functions::Functions;
use crate::pointers::Array;

#[derive(Default)]
pub struct Parts {
    pub(crate) functions: Option<Functions>,
    pub matrix: Option<AnyMatrix>,
    pub q: Option<Array<f64>>,
    pub lower: Option<Bound>,
    pub upper: Option<Bound>,
    pub constraints: Option<AnyMatrix>,
    pub sides: Option<[Bound; 2]>,
    /// `Some(None)` removes φ in an update.
    pub phi: Option<Option<Phi>>,
    /// With the numbers in each of its rows.
    pub hint: Option<(Hint, usize, Array<f64>)>,
}

#[derive(Clone, Copy)]
pub enum Hint {
    Coordinates,
    Modes,
}

pub enum AnyMatrix {
    Narrow(Compressed<i32>),
    Wide(Compressed<i64>),
}

pub struct Compressed<I> {
    by_columns: bool,
    one_based: bool,
    shape: (usize, usize),
    offsets: Array<I>,
    indices: Array<I>,
    values: Array<f64>,
}

#[derive(Clone, Copy)]
pub enum Bound {
    Uniform(f64),
    Each(Array<f64>),
}

impl<I: Index> Compressed<I> {
    pub fn new(
        (format, base): (c_int, c_int),
        (shape, nnz): ((usize, usize), usize),
        (offsets, indices, values): (*const I, *const I, *const f64),
    ) -> Result<Self> {
        if format != Format::Csr as c_int && format != Format::Csc as c_int {
            return Err(Error::BadArgument.because(format!("{format} is not a matrix format")));
        }
        if base != 0 && base != 1 {
            return Err(Error::BadArgument.because(format!("the base is {base}, not 0 or 1")));
        }
        let by_columns = format == Format::Csc as c_int;
        let lines = if by_columns { shape.1 } else { shape.0 };
        Ok(Self {
            by_columns,
            one_based: base == 1,
            shape,
            offsets: Array::new("offsets", offsets, lines.saturating_add(1))?,
            indices: Array::new("indices", indices, nnz)?,
            values: Array::new("values", values, nnz)?,
        })
    }

    /// # Safety
    ///
    /// As for [`Parts::update`].
    unsafe fn view(&self) -> Matrix<'_> {
        // SAFETY: the caller promises it.
        let (offsets, indices, values) =
            unsafe { (self.offsets.read(), self.indices.read(), self.values.read()) };
        let (rows, columns) = self.shape;
        let matrix = match self.by_columns {
            true => Matrix::csc(rows, offsets, indices, values).with_shape(rows, columns),
            false => Matrix::csr(rows, offsets, indices, values).with_shape(rows, columns),
        };
        if self.one_based { matrix.one_based() } else { matrix }
    }
}

impl AnyMatrix {
    /// # Safety
    ///
    /// As for [`Parts::update`].
    pub unsafe fn view(&self) -> Matrix<'_> {
        // SAFETY: the caller promises it.
        unsafe {
            match self {
                Self::Narrow(matrix) => matrix.view(),
                Self::Wide(matrix) => matrix.view(),
            }
        }
    }
}

impl Bound {
    /// # Safety
    ///
    /// As for [`Parts::update`].
    unsafe fn view<'a>(self) -> PerRow<'a> {
        match self {
            Self::Uniform(value) => value.into(),
            // SAFETY: the caller promises it.
            Self::Each(values) => unsafe { values.read() }.into(),
        }
    }
}

/// B if it has been set, and the sides.
type ConstraintViews<'a> = (Option<Matrix<'a>>, [PerRow<'a>; 2]);
type Views<'a> = (Option<Matrix<'a>>, Option<&'a [f64]>, [Option<PerRow<'a>>; 2]);

impl Parts {
    pub fn has_terms_of_w(&self) -> bool {
        self.q.is_some() || matches!(self.phi, Some(Some(_)))
    }

    pub fn has_constraints(&self) -> bool {
        self.constraints.is_some() || self.sides.is_some()
    }

    /// # Safety
    ///
    /// As for [`Self::update`].
    unsafe fn constraint_views(&self) -> Result<Option<ConstraintViews<'_>>> {
        if self.constraints.is_some() && self.sides.is_none() {
            return Err(Error::BadArgument.because("constraints need their sides too"));
        }
        // SAFETY: the caller promises it.
        Ok(self.sides.map(|sides| unsafe {
            (self.constraints.as_ref().map(|it| it.view()), sides.map(|side| side.view()))
        }))
    }

    /// # Safety
    ///
    /// As for [`Self::update`].
    pub unsafe fn views(&self) -> Views<'_> {
        // SAFETY: the caller promises it.
        unsafe {
            let matrix = self.matrix.as_ref().map(|matrix| matrix.view());
            let bounds = [self.lower, self.upper].map(|bound| Some(bound?.view()));
            (matrix, self.q.map(|q| q.read()), bounds)
        }
    }

    /// # Safety
    ///
    /// As for [`Self::update`].
    pub unsafe fn matrix(&self) -> Result<Matrix<'_>> {
        // SAFETY: the caller promises it.
        unsafe { self.views() }
            .0
            .ok_or_else(|| Error::BadArgument.because("the matrix has not been set"))
    }

    /// Unless it `needs_q`, one that has not been set is zero.
    ///
    /// # Safety
    ///
    /// As for [`Self::update`].
    pub unsafe fn problem(&self, needs_q: bool) -> Result<multisplit::Problem<'_>> {
        if self.functions.is_some() {
            return Err(Error::Unsupported.because("this call takes no problem with F"));
        }
        // SAFETY: the caller promises it.
        let (matrix, q, [lower, upper]) = unsafe { self.views() };
        let zeros = || matrix.as_ref().filter(|_| !needs_q).map(|it| vec![0.0; it.size()].into());
        let (Some(q), Some(matrix)) = (q.map(Cow::Borrowed).or_else(zeros), matrix) else {
            return Err(Error::BadArgument.because("a problem needs both a matrix and q"));
        };
        let mut problem = multisplit::Problem::new(matrix, q);
        problem = lower.into_iter().fold(problem, multisplit::Problem::with_lower);
        problem = upper.into_iter().fold(problem, multisplit::Problem::with_upper);
        // SAFETY: the caller promises it.
        if let Some((matrix, [low, high])) = unsafe { self.constraint_views() }? {
            let missing = || Error::BadArgument.because("sides need the matrix of the constraints");
            problem = problem.with_constraints(matrix.ok_or_else(missing)?, low, high);
        }
        if let Some((hint, columns, values)) = self.hint {
            // SAFETY: the caller promises it.
            let values = unsafe { values.read() };
            problem = match hint {
                Hint::Coordinates => problem.with_coordinates(columns, values),
                Hint::Modes => problem.with_modes(columns, values),
            };
        }
        Ok(self.phi.iter().flatten().cloned().fold(problem, multisplit::Problem::with_phi))
    }

    /// # Safety
    ///
    /// As for [`Self::update`].
    pub(crate) unsafe fn nonlinear(&self, functions: Functions) -> Result<nonlinear::Problem<'_>> {
        use nonlinear::Problem;
        if self.has_terms_of_w() {
            return Err(Error::BadParameter.because("a problem with F has neither q nor phi"));
        }
        if self.has_constraints() {
            return Err(Error::BadParameter.because("a problem with F takes no constraints"));
        }
        // SAFETY: the caller promises it.
        let (pattern, _, [lower, upper]) = unsafe { self.views() };
        let mut problem =
            pattern.into_iter().fold(Problem::new(functions.size), Problem::with_pattern);
        problem = lower.into_iter().fold(problem, Problem::with_lower);
        problem = upper.into_iter().fold(problem, Problem::with_upper);
        // SAFETY: the caller promises it.
        Ok(
            match self.hint.map(|(hint, columns, values)| (hint, columns, unsafe { values.read() }))
            {
                Some((Hint::Coordinates, columns, values)) => {
                    problem.with_coordinates(columns, values)
                }
                Some((Hint::Modes, columns, values)) => problem.with_modes(columns, values),
                None => problem,
            },
        )
    }

    /// # Safety
    ///
    /// The arrays exist and nobody writes to them while the result lives.
    pub unsafe fn update(&self) -> Result<Update<'_>> {
        // SAFETY: the caller promises it.
        let (matrix, q, [lower, upper]) = unsafe { self.views() };
        let mut update = matrix.into_iter().fold(Update::new(), Update::matrix);
        update = q.into_iter().fold(update, Update::q);
        update = lower.into_iter().fold(update, Update::lower);
        update = upper.into_iter().fold(update, Update::upper);
        // SAFETY: the caller promises it.
        update = match unsafe { self.constraint_views() }? {
            Some((Some(matrix), [low, high])) => update.constraints(matrix, low, high),
            Some((None, [low, high])) => update.sides(low, high),
            None => update,
        };
        Ok(self.phi.iter().cloned().fold(update, Update::phi))
    }
}
