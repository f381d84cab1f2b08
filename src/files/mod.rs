//! Reading and writing matrices and vectors.
//!
//! Matrix Market, MATLAB's MAT, PETSc binary, Harwell-Boeing, Rutherford-Boeing, NumPy's `.npy`,
//! SciPy's `.npz` and tables of text are read, with or without gzip, and told apart by their content.
//! A path such as `data.mat:A` chooses among the arrays of a file. A text with two possible readings is
//! refused until [`ReadOptions`] picks one. Written files take their format from their extension.
//!
//! ```
//! use multisplit::files;
//!
//! # let folder = tempfile::tempdir()?;
//! # let path = folder.path().join("q.mtx");
//! files::write_vector(&path, &[0.1, -2.0])?;
//! assert_eq!(files::read_vector(&path)?, [0.1, -2.0]);
//! # Ok::<(), Box<dyn std::error::Error>>(())
//! ```

mod boeing;
mod choices;
mod contents;
mod entries;
mod error;
mod limits;
mod lines;
mod market;
mod matlab;
mod number;
mod numpy;
mod output;
mod petsc;
mod read;
mod source;
mod table;
mod variables;
mod workers;
mod write;

pub use choices::{Decimal, MatrixFormat};
pub use error::FileError;
pub use output::Output;
pub use read::{ReadOptions, read_matrix, read_vector};
pub use write::{write_matrix, write_vector};

type SparseMatrix = sprs::CsMatI<f64, u32, usize>;
