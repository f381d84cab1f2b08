//! NumPy's `.npy` arrays, and the `.npz` archives of them that hold SciPy's sparse matrices.

mod array;
mod sparse;

use std::io::{self, Cursor, Read, Write};

use zip::result::ZipError;
use zip::write::SimpleFileOptions;
use zip::{ZipArchive, ZipWriter};

use super::SparseMatrix;
use super::contents::{Contents, Dense};
use super::error::{Fault, Result, refuse};
use super::number::not_nan;
use super::source::Expanding;
use array::{Array, as_matrix_shape};
use sparse::Archive;

pub(super) fn read_npy(reader: impl Read) -> Result<Contents> {
    dense(Array::open(reader)?)
}

pub(super) fn read_npz(bytes: Vec<u8>, file_size: u64) -> Result<Contents> {
    let mut archive = Archive { zip: ZipArchive::new(Cursor::new(bytes))?, file_size };
    if archive.has("format.npy") {
        return archive.sparse().map(Contents::Sparse);
    }
    if archive.has("xl/workbook.xml")
        || archive.has("xl/workbook.bin")
        || archive.has("content.xml")
    {
        refuse!("the file is a spreadsheet workbook; save the sheet as CSV");
    }
    if archive.zip.len() != 1 {
        refuse!("the archive holds neither a matrix from scipy.sparse.save_npz nor just one array");
    }
    read_npy(Expanding::new(archive.zip.by_index(0)?, file_size))
}

fn dense(array: Array<impl Read>) -> Result<Contents> {
    let (shape, by_columns) = (as_matrix_shape(&array.shape)?, array.by_columns);
    Ok(Contents::Dense(Dense { shape, by_columns, values: array.items(&not_nan)? }))
}

impl From<ZipError> for Fault {
    fn from(error: ZipError) -> Self {
        Self::new(format!("the archive is damaged or truncated ({error})"))
    }
}

pub(super) fn write_npy(out: &mut dyn Write, vector: &[f64]) -> io::Result<()> {
    array::write(out, "<f8", Some(vector.len()), vector.iter().map(|value| value.to_le_bytes()))
}

pub(super) fn write_npz_vector(out: &mut dyn Write, vector: &[f64]) -> io::Result<()> {
    write_archive(out, &[("arr_0.npy", &|out| write_npy(out, vector))])
}

pub(super) fn write_npz_matrix(out: &mut dyn Write, matrix: &SparseMatrix) -> io::Result<()> {
    let write_sizes = |out: &mut dyn Write, sizes: &[usize]| {
        let items = sizes.iter().map(|&size| (size as u64).to_le_bytes());
        array::write(out, "<i8", Some(sizes.len()), items)
    };
    let indices = || matrix.indices().iter().map(|index| index.to_le_bytes());
    write_archive(
        out,
        &[
            ("format.npy", &|out| array::write(out, "|S3", None, [*b"csr"])),
            ("shape.npy", &|out| write_sizes(out, &[matrix.rows(), matrix.cols()])),
            ("indptr.npy", &|out| write_sizes(out, &matrix.proper_indptr())),
            ("indices.npy", &|out| array::write(out, "<i4", Some(matrix.nnz()), indices())),
            ("data.npy", &|out| write_npy(out, matrix.data())),
        ],
    )
}

type Member<'a> = (&'a str, &'a dyn Fn(&mut dyn Write) -> io::Result<()>);

fn write_archive(out: &mut dyn Write, members: &[Member<'_>]) -> io::Result<()> {
    // Built in memory, as a `ZipWriter` prints to the terminal when dropped after a failed write.
    let mut zip = ZipWriter::new(Cursor::new(Vec::new()));
    let options = SimpleFileOptions::default().compression_method(zip::CompressionMethod::Stored);
    for (name, write) in members {
        zip.start_file(name, options.large_file(true))?;
        write(&mut zip)?;
    }
    out.write_all(zip.finish()?.get_ref())
}
