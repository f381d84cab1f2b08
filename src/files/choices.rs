//! What a file may leave open.

use crate::names::named_choices;

/// How a table of text holds a matrix.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum MatrixFormat {
    /// Each line is a row.
    Dense,
    /// Each line is an entry: its row, its column and its value.
    Triplet,
}

named_choices!(MatrixFormat, "matrix format", { Dense => "dense", Triplet => "triplet" });

/// The decimal mark of numbers in text.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum Decimal {
    /// One half is `0.5`, and commas separate numbers.
    Point,
    /// One half is `0,5`.
    Comma,
}

named_choices!(Decimal, "decimal mark", { Point => "point", Comma => "comma" });

/// What the caller wants of a file.
#[derive(Clone, Copy)]
pub(super) enum Wanted {
    Matrix(Option<MatrixFormat>),
    /// A sparse matrix with so many columns, and any number of rows.
    Rows(Option<MatrixFormat>, usize),
    Vector,
    /// Of any shape.
    Table,
}
