//! One array in NumPy's `.npy` format.
//!
//! The header is a Python literal, but always the same three keys. Looking for just those avoids
//! a general parser, whose time and stack a header could exhaust.

use std::io::{self, Read, Write};

use crate::files::error::{Fault, Result, quoted, refuse};
use crate::files::limits;
use crate::files::source::NPY_SIGNATURE;

const MAX_HEADER_BYTES: usize = 10_000;
const CHUNK_ITEMS: usize = 8192;

/// An array whose header has been read.
pub(super) struct Array<R> {
    pub shape: Vec<u64>,
    pub by_columns: bool,
    item_type: String,
    reader: R,
}

impl<R: Read> Array<R> {
    pub fn open(mut reader: R) -> Result<Self> {
        let mut start = [0; 8];
        fill(&mut reader, &mut start)?;
        let mut length = [0; 4];
        match start.strip_prefix(NPY_SIGNATURE) {
            Some([1, 0]) => fill(&mut reader, &mut length[..2])?,
            Some([2 | 3, 0]) => fill(&mut reader, &mut length)?,
            _ => refuse!("this is not version 1, 2 or 3 of the .npy format"),
        }
        let length = u32::from_le_bytes(length) as usize;
        if length > MAX_HEADER_BYTES {
            refuse!("the header of {length} bytes is above the limit of {MAX_HEADER_BYTES}");
        }
        let mut header = vec![0; length];
        fill(&mut reader, &mut header)?;
        let compact = String::from_utf8_lossy(&header).replace(' ', "").replace('"', "'");
        if compact.contains("'descr':[") {
            refuse!("the array holds records, and only plain numbers can be used");
        }
        Self::with_header(&compact, reader)
            .ok_or_else(|| Fault::new(format!("the header {} is malformed", quoted(&header))))
    }

    fn with_header(header: &str, reader: R) -> Option<Self> {
        let between =
            |start: &str, end: &[char]| Some(header.split_once(start)?.1.split_once(end)?.0);
        let sizes = between("'shape':(", &[')'])?.split_terminator(',');
        // Python 2 wrote long integers with a suffix.
        let shape = sizes.map(|size| size.trim_end_matches('L').parse().ok());
        let by_columns = match between("'fortran_order':", &[',', '}'])? {
            "True" => true,
            "False" => false,
            _ => return None,
        };
        let item_type = between("'descr':'", &['\''])?.to_owned();
        Some(Self { shape: shape.collect::<Option<_>>()?, by_columns, item_type, reader })
    }

    /// Every item, in the order stored, passed through `convert`.
    pub fn items<T>(self, convert: &dyn Fn(f64) -> Result<T>) -> Result<Vec<T>> {
        macro_rules! decode {
            ($type:ty) => {
                self.decode(|bytes| convert(<$type>::from_le_bytes(bytes) as f64))
            };
        }
        match self.item_type.trim_start_matches(['<', '>', '|', '=']) {
            "f8" => self.decode(|bytes| convert(f64::from_le_bytes(bytes))),
            "f4" => decode!(f32),
            "f2" => self.decode(|bytes| convert(from_half(u16::from_le_bytes(bytes)))),
            "i8" => decode!(i64),
            "i4" => decode!(i32),
            "i2" => decode!(i16),
            "i1" => decode!(i8),
            "u8" => decode!(u64),
            "u4" => decode!(u32),
            "u2" => decode!(u16),
            "u1" | "b1" => decode!(u8),
            "c8" | "c16" | "c32" => {
                refuse!("the array holds complex numbers, and only real ones can be used")
            }
            "O" => refuse!("the array holds pickled objects; save a sparse matrix with save_npz"),
            other => {
                refuse!("the item type {} cannot be used; save float64", quoted(other.as_bytes()))
            }
        }
    }

    /// The text of a short ASCII string, be it stored as bytes or as Unicode.
    pub fn text(self) -> Result<Vec<u8>> {
        let mut bytes = Vec::new();
        self.reader.take(256).read_to_end(&mut bytes)?;
        bytes.retain(|&byte| byte != 0);
        Ok(bytes)
    }

    fn decode<T, const N: usize>(mut self, item: impl Fn([u8; N]) -> Result<T>) -> Result<Vec<T>> {
        let count = self.shape.iter().fold(1, |count: u64, &size| count.saturating_mul(size));
        let count = limits::check_entries(count)?;
        let is_big_endian = self.item_type.starts_with('>');
        // Memory grows with the data that is really there, whatever the header claims.
        let mut items = Vec::new();
        let mut buffer = vec![[0; N]; CHUNK_ITEMS.min(count)];
        while items.len() < count {
            let chunk = &mut buffer[..CHUNK_ITEMS.min(count - items.len())];
            fill(&mut self.reader, chunk.as_flattened_mut())?;
            limits::reserve(&mut items, chunk.len())?;
            for bytes in chunk {
                if is_big_endian {
                    bytes.reverse();
                }
                items.push(item(*bytes)?);
            }
        }
        // Reaching the end also makes a decompressor verify its checksum.
        if self.reader.read(&mut [0])? > 0 {
            refuse!("more data follows the {count} numbers that the header gives");
        }
        Ok(items)
    }
}

fn fill(reader: &mut impl Read, buffer: &mut [u8]) -> Result<()> {
    reader.read_exact(buffer).map_err(|error| match error.kind() {
        io::ErrorKind::UnexpectedEof => {
            Fault::new("the file is truncated: it ends inside an array")
        }
        _ => error.into(),
    })
}

fn from_half(bits: u16) -> f64 {
    let (exponent, fraction) = (bits >> 10 & 0x1f, f64::from(bits & 0x3ff));
    let magnitude = match exponent {
        0 => 2.0 * fraction,
        0x1f if fraction == 0.0 => f64::INFINITY,
        0x1f => f64::NAN,
        _ => (1024.0 + fraction) * f64::from(1_u32 << exponent),
    };
    magnitude / f64::from(if bits >> 15 == 0 { 1 << 25 } else { -1 << 25 })
}

/// Writes an array with no or one dimension.
pub(super) fn write<const N: usize>(
    out: &mut dyn Write,
    item_type: &str,
    len: Option<usize>,
    items: impl IntoIterator<Item = [u8; N]>,
) -> io::Result<()> {
    // With the ten bytes before it, this aligns the data to 64 bytes.
    const HEADER_BYTES: usize = 118;
    let shape = len.map_or(String::new(), |len| format!("{len},"));
    let header =
        format!("{{'descr': '{item_type}', 'fortran_order': False, 'shape': ({shape}), }}");
    let mut out = io::BufWriter::new(out);
    out.write_all(NPY_SIGNATURE)?;
    out.write_all(&[1, 0, HEADER_BYTES as u8, 0])?;
    writeln!(out, "{header:0$}", HEADER_BYTES - 1)?;
    items.into_iter().try_for_each(|bytes| out.write_all(&bytes))?;
    out.flush()
}

/// A scalar or a vector counts as one row, as it does in SciPy.
pub(super) fn as_matrix_shape(shape: &[u64]) -> Result<(usize, usize)> {
    match *shape {
        [] => Ok((1, 1)),
        [columns] => limits::check_shape(1, columns),
        [rows, columns] => limits::check_shape(rows, columns),
        _ => refuse!("the array has {} dimensions, and at most 2 can be used", shape.len()),
    }
}
