//! PETSc's binary format: objects one after another, big-endian, each beginning with its class.
//!
//! The file does not tell the width of its numbers. That of the integers shows in the first class, and
//! that of the scalars in where the objects end.

use std::io::{self, Write};

use super::choices::Wanted;
use super::contents::{Contents, Dense};
use super::entries::Entries;
use super::error::{Result, refuse};
use super::number::not_nan;
use super::variables::{Variable, choose};
use super::{SparseMatrix, limits};

const VECTOR: i64 = 1_211_214;
const MATRIX: i64 = 1_211_216;
const INDEX_SET: i64 = 1_211_218;
/// In place of the number of entries.
const DENSE: i64 = -1;

/// The bytes of an integer, if these begin such a file.
pub(super) fn integer_width(start: &[u8]) -> Option<usize> {
    let is_class = |bytes: &[u8]| [VECTOR, MATRIX, INDEX_SET].contains(&integer(bytes));
    [4, 8].into_iter().find(|&width| start.get(..width).is_some_and(is_class))
}

fn integer(bytes: &[u8]) -> i64 {
    bytes.iter().skip(1).fold(i64::from(bytes[0] as i8), |sum, &byte| sum << 8 | i64::from(byte))
}

#[derive(Clone, Copy)]
struct Widths {
    integer: usize,
    scalar: usize,
}

struct Object<'a> {
    class: i64,
    shape: (usize, usize),
    /// The length of each row and the column of each entry, if it is sparse.
    pattern: Option<[&'a [u8]; 2]>,
    values: &'a [u8],
}

pub(super) fn read(
    bytes: &[u8],
    integer: usize,
    name: Option<&str>,
    wanted: Wanted,
) -> Result<Contents> {
    let [double, single, complex] = [8, 4, 16].map(|scalar| Widths { integer, scalar });
    let (objects, widths) = match objects(bytes, double) {
        Ok(objects) => (objects, double),
        Err(_) if objects(bytes, complex).is_ok() => {
            refuse!("the file holds complex numbers, and only real ones can be used")
        }
        // A file of doubles that was cut in the right place looks just the same.
        Err(fault) if objects(bytes, single).is_ok() => {
            refuse!(
                "{}; if it is from a PETSc in single precision, save it in double",
                fault.reason
            )
        }
        Err(fault) => return Err(fault),
    };
    let describe = |(object, position): (&Object<'_>, usize)| Variable {
        name: position.to_string(),
        shape: match object.class {
            INDEX_SET => Err("an index set"),
            _ => Ok((object.shape.0 as u64, object.shape.1 as u64)),
        },
    };
    let variables: Vec<Variable> = objects.iter().zip(1..).map(describe).collect();
    objects[choose(&variables, name, wanted)?].contents(widths)
}

fn objects(bytes: &[u8], widths: Widths) -> Result<Vec<Object<'_>>> {
    let (mut cursor, mut objects) = (Cursor { bytes, widths }, Vec::new());
    while !cursor.bytes.is_empty() {
        limits::check_variables(objects.len() + 1)?;
        objects.push(cursor.object()?);
    }
    Ok(objects)
}

struct Cursor<'a> {
    bytes: &'a [u8],
    widths: Widths,
}

impl<'a> Cursor<'a> {
    fn take(&mut self, count: usize, width: usize) -> Result<&'a [u8]> {
        let Some(taken) = self.bytes.split_off(..count.saturating_mul(width)) else {
            refuse!("the file is truncated: it ends inside a PETSc object");
        };
        Ok(taken)
    }

    fn integer(&mut self) -> Result<i64> {
        self.take(1, self.widths.integer).map(integer)
    }

    fn object(&mut self) -> Result<Object<'a>> {
        let (class, Widths { integer, scalar }) = (self.integer()?, self.widths);
        let (rows, columns, count) = match class {
            VECTOR | INDEX_SET => (self.integer()?, 1, DENSE),
            MATRIX => (self.integer()?, self.integer()?, self.integer()?),
            _ => refuse!("the file goes on with something other than a PETSc matrix or vector"),
        };
        if rows < 0 || columns < 0 || count < DENSE {
            refuse!("the file is damaged: a PETSc object has a negative size");
        }
        let shape = limits::check_shape(rows as u64, columns as u64)?;
        let is_sparse = count != DENSE;
        let count = limits::check_entries(if is_sparse { count } else { rows * columns } as u64)?;
        let pattern = match is_sparse {
            true => Some([self.take(shape.0, integer)?, self.take(count, integer)?]),
            false => None,
        };
        let values = self.take(count, if class == INDEX_SET { integer } else { scalar })?;
        Ok(Object { class, shape, pattern, values })
    }
}

impl Object<'_> {
    fn contents(&self, widths: Widths) -> Result<Contents> {
        let (shape, doubles) = (self.shape, self.values.as_chunks().0.iter());
        let values = limits::collect(doubles.map(|&bytes| not_nan(f64::from_be_bytes(bytes))))?;
        let Some(pattern) = self.pattern else {
            return Ok(Contents::Dense(Dense { shape, by_columns: false, values }));
        };
        let [lengths, columns] =
            pattern.map(|bytes| bytes.chunks_exact(widths.integer).map(integer));
        let mut offsets = limits::zeros::<u64>(shape.0 + 1)?;
        for (row, length) in lengths.enumerate() {
            offsets[row + 1] = offsets[row].saturating_add(length as u64);
        }
        let rows = Entries::lines(&offsets, shape.0, values.len())?;
        let columns =
            limits::collect(columns.map(|column| limits::check_index(column as u64, shape.1)))?;
        Entries::checked(shape, rows, columns, values).map(Contents::Sparse)
    }
}

pub(super) fn write_vector(out: &mut dyn Write, vector: &[f64]) -> io::Result<()> {
    write(out, &mut [VECTOR as usize, vector.len()].into_iter(), vector)
}

pub(super) fn write_matrix(out: &mut dyn Write, matrix: &SparseMatrix) -> io::Result<()> {
    let head = [MATRIX as usize, matrix.rows(), matrix.cols(), matrix.nnz()];
    let lengths = matrix.outer_iterator().map(|row| row.nnz());
    let columns = matrix.indices().iter().map(|&column| column as usize);
    write(out, &mut head.into_iter().chain(lengths).chain(columns), matrix.data())
}

/// With the 32-bit integers of PETSc's default build.
fn write(
    out: &mut dyn Write,
    integers: &mut dyn Iterator<Item = usize>,
    values: &[f64],
) -> io::Result<()> {
    for integer in integers {
        let too_large = |_| io::Error::other("it is too large for PETSc's 32-bit integers");
        out.write_all(&i32::try_from(integer).map_err(too_large)?.to_be_bytes())?;
    }
    values.iter().try_for_each(|value| out.write_all(&value.to_be_bytes()))
}
