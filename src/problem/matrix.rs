//! The sparse matrix as the caller holds it.

use std::borrow::Cow;
use std::ops::{Deref, Range};

use sprs::{CsMatBase, CsMatI, SpIndex};

use super::Csr;
use super::index::{Index, Indices};
use crate::error::{Error, Result, check_length};

/// The most rows that a problem may have, so that the distance between two fits 32 bits.
pub(crate) const MAX_ROWS: usize = 2_000_000_000;

/// A sparse matrix in compressed rows or columns, borrowed or owned. It is square, unless it holds
/// constraints.
///
/// Entries may be unsorted, and duplicates are added up. Sorted rows without duplicates set up
/// fastest, as they need no temporary copy. A [`sprs`] matrix converts with `into()`.
///
/// ```
/// use multisplit::Matrix;
///
/// // [2 -1; 0 3], as C and as Fortran would store it.
/// let by_rows = Matrix::csr(2, &[0, 2, 3], &[0, 1, 1], &[2.0, -1.0, 3.0]);
/// let by_columns = Matrix::csc(2, &[1, 2, 4], &[1, 1, 2], &[2.0, -1.0, 3.0]).one_based();
/// assert_eq!(by_rows.to_sprs()?, by_columns.to_sprs()?);
/// # Ok::<(), multisplit::Error>(())
/// ```
#[derive(Clone, Debug)]
pub struct Matrix<'a> {
    shape: (usize, usize),
    pub(crate) by_columns: bool,
    /// The number of the first row, column and entry.
    pub(crate) base: usize,
    pub(crate) offsets: Indices<'a>,
    pub(crate) indices: Indices<'a>,
    pub(crate) values: Cow<'a, [f64]>,
}

impl<'a> Matrix<'a> {
    /// Borrows compressed rows: row i has the entries `offsets[i]..offsets[i + 1]`.
    pub fn csr(
        n: usize,
        offsets: &'a [impl Index],
        columns: &'a [impl Index],
        values: &'a [f64],
    ) -> Self {
        Self {
            shape: (n, n),
            by_columns: false,
            base: 0,
            offsets: Indices::borrowed(offsets),
            indices: Indices::borrowed(columns),
            values: values.into(),
        }
    }

    /// Borrows compressed columns: column j has the entries `offsets[j]..offsets[j + 1]`.
    pub fn csc(
        n: usize,
        offsets: &'a [impl Index],
        rows: &'a [impl Index],
        values: &'a [f64],
    ) -> Self {
        Self { by_columns: true, ..Self::csr(n, offsets, rows, values) }
    }

    /// Reads the offsets and indices as counting from 1.
    #[must_use]
    pub fn one_based(self) -> Self {
        Self { base: 1, ..self }
    }

    /// Makes it rectangular, as the matrix of constraints is. This replaces the n that it was made
    /// with.
    #[must_use]
    pub fn with_shape(self, rows: usize, columns: usize) -> Self {
        Self { shape: (rows, columns), ..self }
    }

    /// The numbers of rows and of columns.
    pub fn shape(&self) -> (usize, usize) {
        self.shape
    }

    /// The number of rows.
    pub fn size(&self) -> usize {
        self.shape.0
    }

    /// The number of stored entries.
    pub fn nnz(&self) -> usize {
        self.values.len()
    }

    /// A checked copy with sorted rows and no duplicates.
    pub fn to_sprs(&self) -> Result<CsMatI<f64, u32, usize>> {
        let Csr { offsets, columns, values } = self.to_rectangular_csr()?;
        Ok(CsMatI::new(self.shape, offsets, columns, values))
    }

    pub(crate) fn into_owned(self) -> Matrix<'static> {
        Matrix {
            offsets: self.offsets.into_owned(),
            indices: self.indices.into_owned(),
            values: self.values.into_owned().into(),
            ..self
        }
    }

    /// Whether both store the same entries in the same way.
    pub(crate) fn has_pattern_of(&self, other: &Matrix<'_>) -> bool {
        let form = |it: &Matrix<'_>| (it.shape, it.by_columns, it.base, it.nnz());
        form(self) == form(other) && self.offsets == other.offsets && self.indices == other.indices
    }

    /// The checks that take constant time.
    pub(crate) fn check_shape(&self) -> Result<()> {
        let (rows, columns) = self.shape;
        if rows != columns {
            return Err(Error::NotSquare { rows, columns });
        }
        self.check_lengths()
    }

    /// The number of rows and their length, or the same for the columns if it is stored by them.
    pub(crate) fn lines(&self) -> (usize, usize) {
        if self.by_columns { (self.shape.1, self.shape.0) } else { self.shape }
    }

    fn check_lengths(&self) -> Result<()> {
        let (lines, rows) = (self.lines().0, self.shape.0.max(self.shape.1));
        if rows > MAX_ROWS {
            return Err(malformed(format!("it has {rows} rows, and the limit is {MAX_ROWS}")));
        }
        check_length("the array of matrix offsets", lines + 1, self.offsets.len())?;
        check_length("the array of matrix values", self.indices.len(), self.values.len())?;
        for (position, expected) in [(0, self.base), (lines, self.base + self.nnz())] {
            if self.offsets.at(position) != expected {
                return Err(malformed(format!(
                    "offset {position} is {}, but with {} entries counted from {} it must be {expected}",
                    self.offsets.signed(position),
                    self.nnz(),
                    self.base
                )));
            }
        }
        Ok(())
    }

    /// Whether some rows of a matrix with the right shape are as [`Self::to_csr`] would leave them.
    pub(crate) fn are_canonical(&self, rows: Range<usize>) -> bool {
        fn ascend<I: Copy + Into<u64>>(columns: &[I], allowed: Range<u64>) -> bool {
            let is_allowed =
                |end: Option<&I>| end.is_none_or(|&column| allowed.contains(&column.into()));
            is_allowed(columns.first())
                && is_allowed(columns.last())
                && columns
                    .windows(2)
                    .fold(true, |all, pair| all & (pair[0].into() < pair[1].into()))
        }
        let allowed = self.base as u64..(self.base + self.size()) as u64;
        let is_canonical = |row: usize| {
            let span = self.span(row);
            self.values
                .get(span.clone())
                .is_some_and(|values| values.iter().fold(true, |all, it| all & it.is_finite()))
                && match &self.indices {
                    Indices::Narrow(columns) => ascend(&columns[span], allowed.clone()),
                    Indices::Wide(columns) => ascend(&columns[span], allowed.clone()),
                }
        };
        !self.by_columns && rows.into_iter().all(is_canonical)
    }

    /// Where a row, or a column, lies among the entries.
    #[inline(always)]
    pub(crate) fn span(&self, line: usize) -> Range<usize> {
        self.offsets.at(line).wrapping_sub(self.base)
            ..self.offsets.at(line + 1).wrapping_sub(self.base)
    }

    /// Checks every offset and index.
    pub(crate) fn check_pattern(&self) -> Result<()> {
        self.check_shape().and_then(|()| self.check_rectangular_pattern())
    }

    /// The same for a matrix of any shape.
    pub(crate) fn check_rectangular_pattern(&self) -> Result<()> {
        self.check_lengths()?;
        let (lines, n) = self.lines();
        if let Some(line) =
            (0..lines).find(|&line| self.offsets.at(line) > self.offsets.at(line + 1))
        {
            return Err(malformed(format!("its offsets decrease after position {line}")));
        }
        let is_outside = |&entry: &usize| self.indices.at(entry).wrapping_sub(self.base) >= n;
        (0..self.nnz()).find(is_outside).map_or(Ok(()), |entry| {
            Err(malformed(format!(
                "entry {entry} has the index {}, outside {} to {}",
                self.indices.signed(entry),
                self.base,
                (n + self.base) as i64 - 1
            )))
        })
    }

    /// Checks every entry and brings the matrix into canonical form. Stored zeros are kept.
    pub(crate) fn to_csr(&self) -> Result<Csr> {
        self.check_shape().and_then(|()| self.to_rectangular_csr())
    }

    /// The same for a matrix of any shape.
    pub(crate) fn to_rectangular_csr(&self) -> Result<Csr> {
        self.check_rectangular_pattern()?;
        let ((lines, length), mut entries) = (self.lines(), Vec::new());
        let mut stored = Csr::with_capacity(lines, self.nnz());
        for line in 0..lines {
            let entry = |at| ((self.indices.at(at) - self.base) as u32, self.values[at]);
            entries.extend(self.span(line).map(entry));
            stored.push_unsorted_row(&mut entries);
        }
        let csr = if self.by_columns { stored.transpose_of_width(length) } else { stored };
        csr.check_finite()?;
        Ok(csr)
    }
}

fn malformed(reason: String) -> Error {
    Error::MalformedMatrix { reason }
}

impl<'a> From<&'a Matrix<'_>> for Matrix<'a> {
    fn from(matrix: &'a Matrix<'_>) -> Self {
        Self {
            offsets: matrix.offsets.view(),
            indices: matrix.indices.view(),
            values: matrix.values.as_ref().into(),
            ..*matrix
        }
    }
}

impl<'a, I, P, Offsets, Inner, Values> From<&'a CsMatBase<f64, I, Offsets, Inner, Values, P>>
    for Matrix<'a>
where
    I: Index + SpIndex,
    P: Index + SpIndex,
    Offsets: Deref<Target = [P]>,
    Inner: Deref<Target = [I]>,
    Values: Deref<Target = [f64]>,
{
    fn from(matrix: &'a CsMatBase<f64, I, Offsets, Inner, Values, P>) -> Self {
        Self {
            shape: matrix.shape(),
            by_columns: matrix.is_csc(),
            base: 0,
            offsets: match matrix.proper_indptr() {
                Cow::Borrowed(offsets) => Indices::borrowed(offsets),
                Cow::Owned(offsets) => Indices::owned(offsets),
            },
            indices: Indices::borrowed(matrix.indices()),
            values: matrix.data().into(),
        }
    }
}

impl<I: Index + SpIndex, P: Index + SpIndex> From<CsMatI<f64, I, P>> for Matrix<'_> {
    fn from(matrix: CsMatI<f64, I, P>) -> Self {
        let (shape, by_columns) = (matrix.shape(), matrix.is_csc());
        let (offsets, indices, values) = matrix.into_raw_storage();
        Self {
            shape,
            by_columns,
            base: 0,
            offsets: Indices::owned(offsets),
            indices: Indices::owned(indices),
            values: values.into(),
        }
    }
}

impl Csr {
    pub fn as_matrix(&self) -> Matrix<'_> {
        Matrix::csr(self.size(), &self.offsets, &self.columns, &self.values)
    }

    pub fn into_matrix(self) -> Matrix<'static> {
        Matrix {
            shape: (self.size(), self.size()),
            by_columns: false,
            base: 0,
            offsets: Indices::owned(self.offsets),
            indices: Indices::owned(self.columns),
            values: self.values.into(),
        }
    }
}
