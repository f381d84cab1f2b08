//! Reading a file of any format.

use std::path::Path;

use sprs::CsMatI;

use super::choices::{Decimal, MatrixFormat, Wanted};
use super::contents::Contents;
use super::error::{FileError, Result, refuse};
use super::lines::Blocks;
use super::source::{Kind, Reader, Source};
use super::workers::Workers;
use super::{boeing, market, matlab, numpy, petsc, table, variables};

/// Reads a matrix into sorted compressed rows, adding up duplicates.
///
/// Zeros that a sparse format stores are kept, and those of a dense format are dropped.
pub fn read_matrix(path: impl AsRef<Path>) -> Result<CsMatI<f64, u32, usize>, FileError> {
    ReadOptions::new().read_matrix(path)
}

/// Reads a vector, saved as a row or as a column.
pub fn read_vector(path: impl AsRef<Path>) -> Result<Vec<f64>, FileError> {
    ReadOptions::new().read_vector(path)
}

/// Settles what a file leaves open. Whatever is not set is found from the file.
///
/// ```
/// use multisplit::files::{self, Decimal, ReadOptions};
///
/// # let folder = tempfile::tempdir()?;
/// # let path = folder.path().join("q.csv");
/// std::fs::write(&path, "1,234")?;
/// assert!(files::read_vector(&path).is_err());
/// assert_eq!(ReadOptions::new().decimal(Decimal::Comma).read_vector(&path)?, [1.234]);
/// # Ok::<(), Box<dyn std::error::Error>>(())
/// ```
#[derive(Clone, Debug, Default)]
pub struct ReadOptions {
    matrix_format: Option<MatrixFormat>,
    decimal: Option<Decimal>,
    threads: Option<usize>,
}

impl ReadOptions {
    /// Options with nothing set.
    pub fn new() -> Self {
        Self::default()
    }

    /// How a table of text holds its matrix. The other formats say so themselves.
    #[must_use]
    pub fn matrix_format(self, format: MatrixFormat) -> Self {
        Self { matrix_format: Some(format), ..self }
    }

    /// The decimal mark in text. A Matrix Market file may use the point all the same.
    #[must_use]
    pub fn decimal(self, decimal: Decimal) -> Self {
        Self { decimal: Some(decimal), ..self }
    }

    /// The most threads to read a large file on. The default is every core, up to 16.
    #[must_use]
    pub fn threads(self, threads: usize) -> Self {
        Self { threads: Some(threads), ..self }
    }

    /// Like [`read_matrix`], with these options.
    pub fn read_matrix(
        &self,
        path: impl AsRef<Path>,
    ) -> Result<CsMatI<f64, u32, usize>, FileError> {
        self.read(path.as_ref(), Wanted::Matrix(self.matrix_format))
            .and_then(|(contents, workers)| contents.into_matrix(&workers))
            .map_err(|fault| fault.in_file(path.as_ref()))
    }

    /// Reads a matrix with any number of rows, such as that of constraints. `columns` is the number
    /// of unknowns, which triplets do not tell, and which chooses among the arrays of a file.
    pub fn read_rectangular(
        &self,
        path: impl AsRef<Path>,
        columns: usize,
    ) -> Result<CsMatI<f64, u32, usize>, FileError> {
        self.read(path.as_ref(), Wanted::Rows(self.matrix_format, columns))
            .and_then(|(contents, workers)| contents.into_matrix(&workers))
            .map_err(|fault| fault.in_file(path.as_ref()))
    }

    /// Like [`read_vector`], with these options.
    pub fn read_vector(&self, path: impl AsRef<Path>) -> Result<Vec<f64>, FileError> {
        self.read(path.as_ref(), Wanted::Vector)
            .and_then(|(contents, _)| contents.into_vector())
            .map_err(|fault| fault.in_file(path.as_ref()))
    }

    /// Reads a dense table of any shape, such as coordinates. Returns the number of its columns,
    /// and its rows one after the other.
    pub fn read_table(&self, path: impl AsRef<Path>) -> Result<(usize, Vec<f64>), FileError> {
        self.read(path.as_ref(), Wanted::Table)
            .and_then(|(contents, _)| contents.into_table())
            .map_err(|fault| fault.in_file(path.as_ref()))
    }

    fn read(&self, path: &Path, wanted: Wanted) -> Result<(Contents, Workers)> {
        let (file, name) = variables::split(path);
        let Source { kind, reader, size } = Source::open(file)?;
        let workers = Workers::new(self.threads, size);
        let contents = match kind {
            Kind::Matlab => matlab::read(&all_of(reader)?, size, name, wanted)?,
            Kind::Petsc(width) => petsc::read(&all_of(reader)?, width, name, wanted)?,
            _ if name.is_some() => {
                refuse!("only .mat and PETSc files have parts to choose after a colon")
            }
            Kind::Npy => numpy::read_npy(reader)?,
            Kind::Npz => numpy::read_npz(all_of(reader)?, size)?,
            Kind::Text => {
                let (mut blocks, mut text) = (Blocks::new(reader), Vec::new());
                blocks.append_to(&mut text)?;
                if let Some(banner) = market::find_banner(&text) {
                    market::read(banner, text, blocks, size, self.decimal, &workers)?
                } else {
                    while blocks.append_to(&mut text)? {}
                    match boeing::is_recognised(&text) {
                        true => boeing::read(&text, wanted)?,
                        false => table::read(&text, wanted, self.decimal)?,
                    }
                }
            }
        };
        Ok((contents, workers))
    }
}

fn all_of(mut reader: Reader) -> Result<Vec<u8>> {
    let mut bytes = Vec::new();
    reader.read_to_end(&mut bytes)?;
    Ok(bytes)
}
