//! The caller's near-null space of A, as vectors or as nodal coordinates.

use std::borrow::Cow;

use super::check_finite;
use crate::error::{Error, Result};

/// The unknowns of a node, and its coordinates, are at most this many.
const MOST_DIMENSIONS: usize = 3;

/// A table of numbers, row after row.
#[derive(Clone, Debug)]
pub(crate) struct Hint<'a> {
    pub kind: HintKind,
    pub columns: usize,
    pub values: Cow<'a, [f64]>,
}

#[derive(Clone, Copy, Debug, PartialEq)]
pub(crate) enum HintKind {
    /// A row for each node.
    Coordinates,
    /// A row for each unknown.
    Modes,
}

impl Hint<'_> {
    pub fn rows(&self) -> usize {
        self.values.len() / self.columns
    }

    pub fn row(&self, row: usize) -> &[f64] {
        &self.values[row * self.columns..][..self.columns]
    }

    pub fn to_owned(&self) -> Hint<'static> {
        Hint { kind: self.kind, columns: self.columns, values: self.values.to_vec().into() }
    }

    /// Whether its rows are right for n unknowns.
    pub fn fits(&self, n: usize) -> bool {
        match self.kind {
            HintKind::Modes => self.rows() == n,
            HintKind::Coordinates => (1..=MOST_DIMENSIONS).any(|width| self.rows() * width == n),
        }
    }

    /// For a problem of n unknowns.
    pub fn validate(&self, n: usize) -> Result<()> {
        let (name, columns, len) = (self.name(), self.columns, self.values.len());
        let refuse = |reason: String| Err(Error::parameter(name, reason));
        if columns == 0 || !len.is_multiple_of(columns) {
            return refuse(format!("{len} numbers do not make rows of {columns}"));
        }
        let rows = self.rows();
        match self.kind {
            HintKind::Modes if !self.fits(n) => {
                return refuse(format!(
                    "there are {rows} rows of {columns}, but there must be a row for each of the \
                     {n} unknowns and a column for each vector"
                ));
            }
            HintKind::Coordinates if columns > MOST_DIMENSIONS => {
                return refuse(format!(
                    "there are {rows} rows of {columns}, but there must be a row for each node \
                     and a column for each of at most three axes"
                ));
            }
            HintKind::Coordinates if !self.fits(n) => {
                return refuse(format!(
                    "there are {rows} nodes, and {n} unknowns are not one, two or three for \
                     each; leave out clamped nodes, and if single components were eliminated \
                     give modes instead"
                ));
            }
            _ => {}
        }
        check_finite(name, &self.values).map_err(|error| match error {
            Error::NotFinite { name, row, value } => {
                Error::NotFinite { name, row: row / columns, value }
            }
            other => other,
        })
    }

    fn name(&self) -> &'static str {
        match self.kind {
            HintKind::Coordinates => "table of coordinates",
            HintKind::Modes => "table of modes",
        }
    }
}
