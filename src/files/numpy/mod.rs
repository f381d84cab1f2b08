//! NumPy's `.npy` arrays, and the `.npz` archives of them that hold SciPy's sparse matrices.

mod array;

use std::io::{self, Cursor, Read, Write};
use std::iter;

use zip::result::ZipError;
use zip::write::SimpleFileOptions;
use zip::{ZipArchive, ZipWriter};

use super::contents::{Contents, Dense};
use super::entries::Entries;
use super::error::{Fault, Result, quoted, refuse};
use super::source::Expanding;
use super::{SparseMatrix, limits};
use array::Array;

pub(super) fn read_npy(reader: impl Read) -> Result<Contents> {
    dense(Array::open(reader)?)
}

pub(super) fn read_npz(mut reader: impl Read, file_size: u64) -> Result<Contents> {
    let mut bytes = Vec::new();
    reader.read_to_end(&mut bytes)?;
    let mut archive = Archive { zip: ZipArchive::new(Cursor::new(bytes))?, file_size };
    if archive.has("format.npy") {
        return archive.sparse().map(Contents::Sparse);
    }
    if archive.has("xl/workbook.xml") || archive.has("content.xml") {
        refuse!("the file is a spreadsheet; save the sheet as CSV");
    }
    if archive.zip.len() != 1 {
        refuse!("the archive holds neither a matrix from scipy.sparse.save_npz nor just one array");
    }
    read_npy(Expanding::new(archive.zip.by_index(0)?, file_size))
}

fn dense(array: Array<impl Read>) -> Result<Contents> {
    let (shape, by_columns) = (as_matrix_shape(&array.shape)?, array.by_columns);
    Ok(Contents::Dense(Dense { shape, by_columns, values: array.items(not_nan)? }))
}

/// A scalar or a vector counts as one row, as it does in SciPy.
fn as_matrix_shape(shape: &[u64]) -> Result<(usize, usize)> {
    match *shape {
        [] => Ok((1, 1)),
        [columns] => limits::check_shape(1, columns),
        [rows, columns] => limits::check_shape(rows, columns),
        _ => refuse!("the array has {} dimensions, and at most 2 can be used", shape.len()),
    }
}

fn not_nan(value: f64) -> Result<f64> {
    if value.is_nan() {
        refuse!("the array holds NaN, which cannot be used");
    }
    Ok(value)
}

fn whole(value: f64) -> Result<u64> {
    if value as u64 as f64 != value {
        refuse!("{value} is neither a size nor an index");
    }
    Ok(value as u64)
}

struct Archive {
    zip: ZipArchive<Cursor<Vec<u8>>>,
    file_size: u64,
}

impl Archive {
    fn has(&self, name: &str) -> bool {
        self.zip.index_for_name(name).is_some()
    }

    fn open(&mut self, name: &str) -> Result<Array<impl Read>> {
        Array::open(Expanding::new(self.zip.by_name(name)?, self.file_size))
    }

    fn items<T>(&mut self, name: &str, convert: impl Fn(f64) -> Result<T>) -> Result<Vec<T>> {
        self.open(name).and_then(|array| array.items(convert)).map_err(|fault| fault.during(name))
    }

    fn indices(&mut self, name: &str, size: usize) -> Result<Vec<u32>> {
        self.first_indices(name, size, usize::MAX)
    }

    /// What follows the first `count` may be anything.
    fn first_indices(&mut self, name: &str, size: usize, count: usize) -> Result<Vec<u32>> {
        let seen = std::cell::Cell::new(0);
        let mut indices = self.items(name, |index| {
            if seen.replace(seen.get() + 1) >= count {
                return Ok(0);
            }
            match whole(index)? {
                index if index < size as u64 => Ok(index as u32),
                index => refuse!("the index {index} is not below the size {size}"),
            }
        })?;
        indices.truncate(count);
        Ok(indices)
    }

    fn sparse(&mut self) -> Result<Entries> {
        let format = self.open("format.npy")?.text()?;
        let sizes = self.items("shape.npy", whole)?;
        let shape = as_matrix_shape(&sizes)?;
        let mut values = self.items("data.npy", not_nan)?;
        let count = values.len();
        let (rows, columns) = match format.as_slice() {
            b"csr" => self.compressed(shape, &mut values)?,
            b"csc" => {
                let (columns, rows) = self.compressed((shape.1, shape.0), &mut values)?;
                (rows, columns)
            }
            b"coo" if sizes.len() == 1 && self.has("coords.npy") => {
                (limits::zeros(count)?, self.indices("coords.npy", shape.1)?)
            }
            b"coo" => (self.indices("row.npy", shape.0)?, self.indices("col.npy", shape.1)?),
            _ => refuse!("the format {} is not read; save the matrix's .tocsr()", quoted(&format)),
        };
        if rows.len() != values.len() || columns.len() != values.len() {
            refuse!("the archive has {count} values, but another number of indices");
        }
        Ok(Entries { shape, rows, columns, values })
    }

    /// The line of each entry and its index within that line. SciPy may leave spare room at the end
    /// of the arrays, which is cut off.
    fn compressed(
        &mut self,
        (size, length): (usize, usize),
        values: &mut Vec<f64>,
    ) -> Result<(Vec<u32>, Vec<u32>)> {
        let (offsets, count) = (self.items("indptr.npy", whole)?, values.len());
        let is_complete = offsets.len() == size + 1 && offsets[0] == 0;
        if !(is_complete && offsets[size] <= count as u64 && offsets.is_sorted()) {
            refuse!(
                "indptr.npy must hold {} offsets that rise from 0 to at most {count}",
                size + 1
            );
        }
        values.truncate(offsets[size] as usize);
        let within = self.first_indices("indices.npy", length, values.len())?;
        let mut indices = limits::with_capacity(count)?;
        for (index, ends) in (0..).zip(offsets.windows(2)) {
            indices.extend(iter::repeat_n(index, (ends[1] - ends[0]) as usize));
        }
        Ok((indices, within))
    }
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
