use std::fmt::Debug;
use std::io::{Cursor, Write};
use std::path::Path;

use flate2::Compression;
use flate2::write::GzEncoder;
use multisplit::files::{self, FileError};
use multisplit::sprs::CsMatI;
use tempfile::NamedTempFile;

pub type Sparse = CsMatI<f64, u32, usize>;

pub fn saved(content: impl AsRef<[u8]>) -> NamedTempFile {
    let mut file = NamedTempFile::new().unwrap();
    file.write_all(content.as_ref()).unwrap();
    file
}

pub fn rows(matrix: &Sparse) -> Vec<Vec<f64>> {
    let entry = |row, column| matrix.get(row, column).copied().unwrap_or(0.0);
    (0..matrix.rows()).map(|row| (0..matrix.cols()).map(|at| entry(row, at)).collect()).collect()
}

pub fn matrix(content: impl AsRef<[u8]>) -> Result<Vec<Vec<f64>>, FileError> {
    files::read_matrix(saved(content)).map(|matrix| rows(&matrix))
}

pub fn vector(content: impl AsRef<[u8]>) -> Result<Vec<f64>, FileError> {
    files::read_vector(saved(content))
}

#[track_caller]
pub fn assert_refused(result: Result<impl Debug, FileError>, line: Option<usize>, cause: &str) {
    let error = result.unwrap_err();
    assert!(error.reason().contains(cause), "expected `{cause}` in: {error}");
    assert_eq!(error.line(), line, "{error}");
    assert!(error.to_string().starts_with(error.path().to_str().unwrap()));
}

pub fn market(kind: &str, body: &str) -> String {
    format!("%%MatrixMarket matrix {kind}\n{body}")
}

pub fn gzip(content: impl AsRef<[u8]>) -> Vec<u8> {
    let mut encoder = GzEncoder::new(Vec::new(), Compression::default());
    encoder.write_all(content.as_ref()).unwrap();
    encoder.finish().unwrap()
}

pub fn npy(item_type: &str, shape: &str, data: &[u8]) -> Vec<u8> {
    let header = format!("{{'descr': '{item_type}', 'fortran_order': False, 'shape': {shape}}}\n");
    [b"\x93NUMPY\x01\0", &(header.len() as u16).to_le_bytes()[..], header.as_bytes(), data].concat()
}

pub fn npy_of(integers: &[i64]) -> Vec<u8> {
    let data: Vec<u8> = integers.iter().flat_map(|value| value.to_le_bytes()).collect();
    npy("<i8", &format!("({},)", integers.len()), &data)
}

pub fn npz(format: &str, arrays: &[(&str, &[i64])]) -> Vec<u8> {
    let mut zip = zip::ZipWriter::new(Cursor::new(Vec::new()));
    let members = arrays.iter().map(|&(name, integers)| (name, npy_of(integers)));
    for (name, bytes) in members.chain([("format", npy("|S3", "()", format.as_bytes()))]) {
        zip.start_file(format!("{name}.npy"), zip::write::SimpleFileOptions::default()).unwrap();
        zip.write_all(&bytes).unwrap();
    }
    zip.finish().unwrap().into_inner()
}

/// The ways in which editors and systems store the same text.
pub fn encodings(text: &str) -> Vec<Vec<u8>> {
    let marked = format!("\u{feff}{text}");
    let utf16 =
        |text: &str, bytes: fn(u16) -> [u8; 2]| text.encode_utf16().flat_map(bytes).collect();
    vec![
        text.into(),
        text.trim_end().into(),
        text.to_uppercase().into(),
        text.replace('\n', "\r\n").into(),
        text.replace('\n', "\r").into(),
        text.replace('\n', " \n\n  ").into(),
        text.replace(' ', "\t").into(),
        text.chars().map(|latin1| latin1 as u8).collect(),
        utf16(&marked, u16::to_le_bytes),
        utf16(&marked, u16::to_be_bytes),
        utf16(text, u16::to_le_bytes),
        gzip(&marked),
        marked.into(),
    ]
}

/// The edges of the range, and random bits.
pub fn awkward_numbers() -> Vec<f64> {
    let mut rng = fastrand::Rng::with_seed(3);
    let random = (0..2000).map(|_| f64::from_bits(rng.u64(..))).filter(|value| value.is_finite());
    [-0.0, 0.0, 0.1, 1.0, 1e23, 5e-324, f64::MIN_POSITIVE, f64::MAX]
        .into_iter()
        .chain(random)
        .collect()
}

pub fn bits(values: &[f64]) -> Vec<u64> {
    values.iter().map(|value| value.to_bits()).collect()
}

pub fn names_in(folder: &Path) -> Vec<String> {
    let entries = folder.read_dir().unwrap();
    let mut names: Vec<_> =
        entries.map(|it| it.unwrap().file_name().into_string().unwrap()).collect();
    names.sort();
    names
}

pub fn run_script(python: &str, script: &str, task: &str, folder: &Path) {
    let mut command = std::process::Command::new(python);
    let output = command.args(["-c", script, task]).current_dir(folder).output().unwrap();
    assert!(output.status.success(), "{}", String::from_utf8_lossy(&output.stderr));
}

/// The path of a part of a file.
pub fn part(file: impl AsRef<Path>, name: &str) -> String {
    format!("{}:{name}", file.as_ref().display())
}
