//! One array of a MAT file: dense, sparse, or a structure of others.

use super::element::Elements;
use crate::files::contents::{Contents, Dense};
use crate::files::entries::Entries;
use crate::files::error::{Result, refuse};
use crate::files::limits;
use crate::files::number::{not_nan, whole};

const STRUCTURE: u32 = 2;
pub(super) const SPARSE: u32 = 5;
pub(super) const DOUBLES: u32 = 6;
/// An object of a class that is defined in MATLAB. It has no dimensions.
const OPAQUE: u32 = 17;
const COMPLEX: u32 = 1 << 11;
const LOGICAL: u32 = 1 << 9;
const MOST_DIMENSIONS: usize = 64;
/// MATLAB's own limit is 2,048.
const LONGEST_NAME: usize = 2048;

pub(super) struct Array<'a> {
    pub name: String,
    flags: u32,
    sizes: Vec<u64>,
    body: Elements<'a>,
}

impl<'a> Array<'a> {
    /// It reads no more than the head.
    pub fn open(mut body: Elements<'a>) -> Result<Self> {
        if body.bytes.is_empty() {
            return Ok(Self { name: String::new(), flags: DOUBLES, sizes: vec![0, 0], body });
        }
        let flags = body.next()?.numbers(1, whole)?.first().map_or(0, |&flags| flags as u32);
        let sizes = match flags & 0xff {
            OPAQUE => Vec::new(),
            _ => body.next()?.numbers(MOST_DIMENSIONS, whole)?,
        };
        Ok(Self { name: name(body.next()?.data.bytes), flags, sizes, body })
    }

    fn class(&self) -> u32 {
        self.flags & 0xff
    }

    pub fn has_fields(&self) -> bool {
        self.class() == STRUCTURE && self.sizes.iter().all(|&size| size == 1)
    }

    /// The rows and columns, or what it is if not a real matrix.
    pub fn shape(&self) -> Result<(u64, u64), &'static str> {
        match (self.class(), &self.sizes[..]) {
            (1, _) => Err("a cell array"),
            (STRUCTURE, _) => Err("a structure"),
            (4, _) => Err("text"),
            (SPARSE..=15, _) if self.flags & COMPLEX != 0 => Err("complex"),
            (SPARSE..=15, &[rows, columns]) => Ok((rows, columns)),
            (SPARSE..=15, _) => Err("an array with other than 2 dimensions"),
            _ => Err("an object"),
        }
    }

    /// Gives each field of a structure to `visit`, with a name like `Problem.A`.
    pub fn for_each_field(mut self, visit: &mut dyn FnMut(Self) -> Result<()>) -> Result<()> {
        let width =
            self.body.next()?.numbers(1, whole)?.first().map_or(1, |&it| it.max(1) as usize);
        for field in self.body.next()?.data.bytes.chunks_exact(width) {
            let name = name(format!("{}.{}", self.name, name(field)).as_bytes());
            visit(Self { name, ..Self::open(self.body.next()?.data)? })?;
        }
        Ok(())
    }

    pub fn contents(mut self, (rows, columns): (u64, u64)) -> Result<Contents> {
        let shape = limits::check_shape(rows, columns)?;
        if self.class() == SPARSE {
            return self.entries(shape).map(Contents::Sparse);
        }
        let count = limits::check_entries(rows * columns)?;
        let values =
            if count == 0 { Vec::new() } else { self.body.next()?.numbers(usize::MAX, not_nan)? };
        if values.len() != count {
            refuse!("the {rows} × {columns} array has {} numbers", values.len());
        }
        Ok(Contents::Dense(Dense { shape, by_columns: true, values }))
    }

    /// The indices and the values may have spare room at the end.
    fn entries(mut self, shape: (usize, usize)) -> Result<Entries> {
        let (indices, offsets) = (self.body.next()?, self.body.next()?.numbers(usize::MAX, whole)?);
        let count = offsets.last().map_or(0, |&count| count as usize);
        let rows = indices.numbers(count, |row| limits::check_index(whole(row)?, shape.0))?;
        let columns = Entries::lines(&offsets, shape.1, rows.len())?;
        let mut values = self.body.next()?;
        // MATLAB says that the values of a logical matrix are doubles, yet stores bytes.
        if self.flags & LOGICAL != 0 && values.data.bytes.len() < count * size_of::<f64>() {
            values.kind = super::element::INT8;
        }
        Entries::checked(shape, rows, columns, values.numbers(count, not_nan)?)
    }
}

fn name(bytes: &[u8]) -> String {
    let length = bytes.iter().take(LONGEST_NAME).take_while(|&&byte| byte != 0).count();
    String::from_utf8_lossy(&bytes[..length]).into_owned()
}
