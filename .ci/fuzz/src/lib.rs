//! What the targets share.

use multisplit::files::{Decimal, MatrixFormat, ReadOptions};

/// Reads the bytes as a file, in the way that `choice` picks.
pub fn read(choice: u8, bytes: &[u8]) {
    let file = tempfile::NamedTempFile::new().expect("there is room for a file");
    std::fs::write(&file, bytes).expect("there is room for a file");
    let options = match choice / 4 % 4 {
        0 => ReadOptions::new().decimal(Decimal::Comma).matrix_format(MatrixFormat::Triplet),
        1 => ReadOptions::new().decimal(Decimal::Point).matrix_format(MatrixFormat::Dense),
        _ => ReadOptions::new(),
    };
    match choice % 4 {
        0 => drop(options.read_matrix(&file)),
        1 => drop(options.read_vector(&file)),
        2 => drop(options.read_table(&file)),
        _ => drop(options.read_matrix(format!("{}:A", file.path().display()))),
    }
}
