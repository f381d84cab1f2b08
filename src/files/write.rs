//! Writing in the format that a file's name asks for.

use std::path::Path;

use super::error::{Fault, FileError};
use super::{Output, market, numpy, table};
use crate::Matrix;

/// Writes a matrix: as SciPy's `.npz` under that extension, and otherwise as Matrix Market.
///
/// A further `.gz` compresses it. The file is replaced as by [`Output`].
pub fn write_matrix(path: impl AsRef<Path>, matrix: &Matrix<'_>) -> Result<(), FileError> {
    let path = path.as_ref();
    let refusal = |reason: String| Fault::new(reason).in_file(path);
    let write = match extension(path).as_str() {
        "npz" => numpy::write_npz_matrix,
        other @ ("npy" | "csv" | "tsv") => {
            return Err(refusal(format!("a matrix is written as .mtx or .npz, not as .{other}")));
        }
        _ => market::write_matrix,
    };
    let matrix = matrix.to_sprs().map_err(|error| refusal(error.to_string()))?;
    Output::create(path)?.write(|out| write(out, &matrix))
}

/// Writes a vector, as [`Output::write_vector`] does.
pub fn write_vector(path: impl AsRef<Path>, vector: &[f64]) -> Result<(), FileError> {
    Output::create(path)?.write_vector(vector)
}

impl Output {
    /// Writes a vector so that it reads back to the same bits.
    ///
    /// The extensions `.mtx` and `.mm` give Matrix Market, `.npy` and `.npz` NumPy's formats, and
    /// any other one number a line. A further `.gz` compresses the file.
    pub fn write_vector(&self, vector: &[f64]) -> Result<(), FileError> {
        let write = match extension(self.path()).as_str() {
            "mtx" | "mm" => market::write_vector,
            "npy" => numpy::write_npy,
            "npz" => numpy::write_npz_vector,
            _ => table::write_column,
        };
        self.write(|out| write(out, vector))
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
