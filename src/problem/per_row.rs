//! A value for every row: a bound, or the diagonal of a parameter matrix.

use std::borrow::Cow;

use crate::error::{Result, check_length};

/// One number for all rows, or one for each. Made by `into()` from a number, slice or `Vec`.
#[derive(Clone, Debug, PartialEq)]
pub struct PerRow<'a>(Storage<'a>);

#[derive(Clone, Debug, PartialEq)]
enum Storage<'a> {
    Uniform(f64),
    Each(Cow<'a, [f64]>),
}

impl PerRow<'_> {
    /// The number that was given for all rows, if that is how the values were given.
    pub fn as_uniform(&self) -> Option<f64> {
        match self.0 {
            Storage::Uniform(value) => Some(value),
            Storage::Each(_) => None,
        }
    }

    /// The numbers that were given row by row, if that is how the values were given.
    pub fn as_slice(&self) -> Option<&[f64]> {
        match &self.0 {
            Storage::Uniform(_) => None,
            Storage::Each(values) => Some(values),
        }
    }

    /// The numbers as they were given: one, or one a row.
    pub(crate) fn given(&self) -> &[f64] {
        match &self.0 {
            Storage::Uniform(value) => std::slice::from_ref(value),
            Storage::Each(values) => values,
        }
    }

    #[inline]
    pub(crate) fn at(&self, row: usize) -> f64 {
        match &self.0 {
            Storage::Uniform(value) => *value,
            Storage::Each(values) => values[row],
        }
    }

    pub(crate) fn check_length(&self, name: &'static str, n: usize) -> Result<()> {
        self.as_slice().map_or(Ok(()), |values| check_length(name, n, values.len()))
    }

    pub(crate) fn into_owned(self) -> PerRow<'static> {
        match self.0 {
            Storage::Uniform(value) => value.into(),
            Storage::Each(values) => values.into_owned().into(),
        }
    }
}

impl From<f64> for PerRow<'_> {
    fn from(value: f64) -> Self {
        Self(Storage::Uniform(value))
    }
}

impl From<Vec<f64>> for PerRow<'_> {
    fn from(values: Vec<f64>) -> Self {
        Self(Storage::Each(values.into()))
    }
}

impl<'a> From<&'a [f64]> for PerRow<'a> {
    fn from(values: &'a [f64]) -> Self {
        Self(Storage::Each(values.into()))
    }
}

impl<'a> From<&'a Vec<f64>> for PerRow<'a> {
    fn from(values: &'a Vec<f64>) -> Self {
        values.as_slice().into()
    }
}

impl<'a, const N: usize> From<&'a [f64; N]> for PerRow<'a> {
    fn from(values: &'a [f64; N]) -> Self {
        values.as_slice().into()
    }
}

impl<'a> From<&'a PerRow<'_>> for PerRow<'a> {
    fn from(values: &'a PerRow<'_>) -> Self {
        match &values.0 {
            Storage::Uniform(value) => (*value).into(),
            Storage::Each(values) => values.as_ref().into(),
        }
    }
}
