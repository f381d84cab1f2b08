//! Why a problem or a setting was refused.

use crate::scheme::Scheme;

/// The result of a call that can refuse its input.
pub type Result<T, E = Error> = std::result::Result<T, E>;

/// Bad input. A solve that merely fails to converge is no error: see [`Status`](crate::Status).
///
/// Rows and columns count from 0.
#[derive(Clone, Debug, PartialEq, thiserror::Error)]
#[non_exhaustive]
pub enum Error {
    /// The matrix is not square.
    #[error("the matrix must be square, but has {rows} rows and {columns} columns")]
    #[non_exhaustive]
    NotSquare {
        /// Its number of rows.
        rows: usize,
        /// Its number of columns.
        columns: usize,
    },

    /// An array has the wrong number of entries.
    #[error("{name} has length {found}, but must have length {expected}")]
    #[non_exhaustive]
    WrongLength {
        /// The array.
        name: &'static str,
        /// The length that it needs.
        expected: usize,
        /// The length that it has.
        found: usize,
    },

    /// The index arrays do not describe a sparse matrix.
    #[error("the matrix is malformed: {reason}")]
    #[non_exhaustive]
    MalformedMatrix {
        /// What is wrong, and where.
        reason: String,
    },

    /// A number is NaN, or infinite where it may not be.
    #[error("{name} has the value {value} in row {row} (counting from 0)")]
    #[non_exhaustive]
    NotFinite {
        /// The matrix, vector or function that holds it.
        name: &'static str,
        /// Its row.
        row: usize,
        /// The number.
        value: f64,
    },

    /// A lower bound lies above its upper bound.
    #[error(
        "the lower bound {lower} exceeds the upper bound {upper} in row {row} (counting from 0)"
    )]
    #[non_exhaustive]
    CrossedBounds {
        /// The first such row.
        row: usize,
        /// Its lower bound.
        lower: f64,
        /// Its upper bound.
        upper: f64,
    },

    /// The chosen method cannot divide by a diagonal entry.
    #[error(
        "{method} cannot use the diagonal entry {value} in row {row} (counting from 0); \
         the methods auto and interior-point need no positive diagonal"
    )]
    #[non_exhaustive]
    BadDiagonal {
        /// The method.
        method: Scheme,
        /// The first such row.
        row: usize,
        /// Its diagonal entry.
        value: f64,
    },

    /// A setting is out of range, or does not belong to the chosen method.
    #[error("invalid {name}: {reason}")]
    #[non_exhaustive]
    BadParameter {
        /// The setting.
        name: &'static str,
        /// What is wrong with it.
        reason: String,
    },

    /// The chosen method does not apply to this problem.
    #[error("{method} does not apply: {reason}")]
    #[non_exhaustive]
    Unsupported {
        /// The method.
        method: Scheme,
        /// What stands in its way.
        reason: String,
    },

    /// New matrix values came with another sparsity pattern.
    #[error(
        "the new matrix has another sparsity pattern; keep stored zeros, or set up a new solver"
    )]
    PatternChanged,

    /// A factorisation would exceed [`Settings::memory_limit`](crate::Settings::memory_limit).
    #[error(
        "the factorisation needs about {needed} bytes, above the memory limit of {limit} bytes"
    )]
    #[non_exhaustive]
    MemoryLimit {
        /// The estimate, in bytes.
        needed: u64,
        /// The limit, in bytes.
        limit: u64,
    },

    /// The system would not give the memory that the next stage of the work may need.
    #[error("the system refused about {needed} bytes of memory")]
    #[non_exhaustive]
    OutOfMemory {
        /// The estimate, in bytes.
        needed: u64,
    },

    /// The worker threads could not be started, or are gone.
    #[error("the worker threads are not available: {reason}")]
    #[non_exhaustive]
    Threads {
        /// Why not.
        reason: String,
    },

    /// There is no solution to differentiate, or it has no derivative.
    #[error("there is no gradient: {reason}")]
    #[non_exhaustive]
    NoGradient {
        /// Why not.
        reason: String,
    },

    /// One of the caller's functions panicked. The solver remains usable.
    #[error("a callback panicked: {message}")]
    #[non_exhaustive]
    Panicked {
        /// The panic's message.
        message: String,
    },
}

impl Error {
    pub(crate) fn parameter(name: &'static str, reason: impl Into<String>) -> Self {
        let reason = reason.into();
        Self::BadParameter { name, reason }
    }
}

pub(crate) fn check_length(name: &'static str, expected: usize, found: usize) -> Result<()> {
    if expected == found {
        return Ok(());
    }
    Err(Error::WrongLength { name, expected, found })
}

/// The value that `name` stands for, ignoring case, or an error that suggests the nearest name.
pub(crate) fn look_up<T: Copy>(what: &'static str, name: &str, known: &[(&str, T)]) -> Result<T> {
    let wanted = name.trim().to_ascii_lowercase().replace('_', "-");
    if let Some((_, value)) = known.iter().find(|(known, _)| known.replace('_', "-") == wanted) {
        return Ok(*value);
    }
    let names: Vec<&str> = known.iter().map(|(name, _)| *name).collect();
    let nearest = names.iter().min_by_key(|name| strsim::damerau_levenshtein(name, &wanted));
    let reason = format!(
        "`{name}` is unknown; did you mean `{}`? The choices are {}",
        nearest.unwrap_or(&""),
        names.join(", ")
    );
    Err(Error::parameter(what, reason))
}
