//! Writing in the format that a file's name asks for.

use std::path::Path;

use super::error::{Fault, FileError};
use super::{Output, market, matlab, numpy, petsc, table};
use crate::Matrix;

/// Writes a matrix: as SciPy's `.npz`, MATLAB's `.mat` or PETSc's `.petsc` under those extensions, and
/// otherwise as Matrix Market.
///
/// A further `.gz` compresses it. The file is replaced as by [`Output`].
pub fn write_matrix(path: impl AsRef<Path>, matrix: &Matrix<'_>) -> Result<(), FileError> {
    let path = path.as_ref();
    let refusal = |reason: String| Fault::new(reason).in_file(path);
    let extension = extension(path);
    if ["npy", "csv", "tsv"].contains(&extension.as_str()) {
        return Err(refusal(format!(
            "a matrix is written as .mtx, .npz, .mat or .petsc, not as .{extension}"
        )));
    }
    let matrix = matrix.to_sprs().map_err(|error| refusal(error.to_string()))?;
    Output::create(path)?.write(|out| match extension.as_str() {
        "npz" => numpy::write_npz_matrix(out, &matrix),
        "mat" => matlab::write_matrix(out, variable(path).unwrap_or("A"), &matrix),
        "petsc" => petsc::write_matrix(out, &matrix),
        _ => market::write_matrix(out, &matrix),
    })
}

/// Writes a vector, as [`Output::write_vector`] does.
pub fn write_vector(path: impl AsRef<Path>, vector: &[f64]) -> Result<(), FileError> {
    Output::create(path)?.write_vector(vector)
}

impl Output {
    /// Writes a vector so that it reads back to the same bits.
    ///
    /// The extensions `.mtx` and `.mm` give Matrix Market, `.npy` and `.npz` NumPy's formats, `.petsc`
    /// PETSc's, `.mat` a MATLAB variable with the name of the file, and any other one number a line.
    /// A further `.gz` compresses the file.
    pub fn write_vector(&self, vector: &[f64]) -> Result<(), FileError> {
        self.write(|out| match extension(self.path()).as_str() {
            "mtx" | "mm" => market::write_vector(out, vector),
            "npy" => numpy::write_npy(out, vector),
            "npz" => numpy::write_npz_vector(out, vector),
            "mat" => matlab::write_vector(out, variable(self.path()).unwrap_or("z"), vector),
            "petsc" => petsc::write_vector(out, vector),
            _ => table::write_column(out, vector),
        })
    }

    /// Writes a text as it is, or compressed if the name ends in `.gz`.
    pub fn write_text(&self, text: &str) -> Result<(), FileError> {
        self.write(|out| out.write_all(text.as_bytes()))
    }
}

/// The extension in lower case, apart from any `.gz`.
fn extension(path: &Path) -> String {
    let name = path.file_name().unwrap_or_default().to_string_lossy().to_ascii_lowercase();
    let name = name.strip_suffix(".gz").unwrap_or(&name);
    name.rsplit_once('.').map_or("", |(_, extension)| extension).to_owned()
}

/// The file's name without extensions, if MATLAB allows that for a variable.
fn variable(path: &Path) -> Option<&str> {
    const LONGEST: usize = 63;
    let stem = path.file_name()?.to_str()?.split('.').next()?;
    let is_plain = stem.bytes().all(|byte| byte.is_ascii_alphanumeric() || byte == b'_');
    (is_plain && stem.len() <= LONGEST && stem.bytes().next()?.is_ascii_alphabetic())
        .then_some(stem)
}
