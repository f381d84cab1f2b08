//! From a path to plain bytes: compression, the format's signature and the text encoding.

use std::fs::File;
use std::io::{self, Cursor, Read};
use std::path::Path;

use flate2::read::MultiGzDecoder;

use super::error::{Result, refuse};
use super::{limits, petsc};

/// Stands in for the size of a pipe.
const UNKNOWN_SIZE: u64 = 256 << 20;
/// A null among this many bytes shows that a file is not text.
const TEXT_BYTES: usize = 64;
pub(super) const NPY_SIGNATURE: &[u8] = b"\x93NUMPY";

/// A MAT file's header is free text, and ends in its version and byte order.
const MAT_HEADER_BYTES: u64 = 128;
const MAT_ENDINGS: [&[u8]; 2] = [b"\0\x01IM", b"\x01\0MI"];

const DECOMPRESS: &str = "decompress it, or compress it with gzip";
/// The signature, what it is, and what to do.
const FOREIGN: &[(&[u8], &str, &str)] = &[
    (
        b"MATLAB 7.3 MAT",
        "a MATLAB .mat file of version 7.3, which is HDF5",
        "save it with save(..., '-v7')",
    ),
    (
        b"\x89HDF",
        "an HDF5 file",
        "save its arrays with scipy.sparse.save_npz and numpy.save, or in MATLAB or Octave with save(..., '-v7')",
    ),
    (b"Octave-1-", "in Octave's own binary format", "save it with save -v7"),
    (b"\xd0\xcf\x11\xe0", "an Excel workbook", "save the sheet as CSV"),
    (b"BZh9", "compressed with bzip2", DECOMPRESS),
    (b"\xfd7zXZ", "compressed with xz", DECOMPRESS),
    (b"\x28\xb5\x2f\xfd", "compressed with zstd", DECOMPRESS),
    (b"\x1f\x8b", "compressed twice", "decompress it"),
    (b"\xff\xfe\0\0", "UTF-32 text", "save it as UTF-8"),
    (b"\0\0\xfe\xff", "UTF-32 text", "save it as UTF-8"),
    (b"version https://git-lfs", "a Git LFS pointer", "fetch the file with git lfs pull"),
];

pub(super) type Reader = Box<dyn Read + Send>;

pub(super) enum Kind {
    Npy,
    Npz,
    Matlab,
    /// With the bytes of its integers.
    Petsc(usize),
    /// In an encoding that extends ASCII, with no byte-order mark.
    Text,
}

pub(super) struct Source {
    pub kind: Kind,
    pub reader: Reader,
    /// The size on disk, in bytes.
    pub size: u64,
}

impl Source {
    pub fn open(path: &Path) -> Result<Self> {
        let file = File::open(path)?;
        let metadata = file.metadata()?;
        let size = if metadata.is_file() { metadata.len() } else { UNKNOWN_SIZE };
        let (mut start, mut reader) = peek(Box::new(file))?;
        if start.starts_with(b"\x1f\x8b") {
            (start, reader) = peek(Box::new(Expanding::new(MultiGzDecoder::new(reader), size)))?;
        }
        if let Some((_, what, remedy)) = FOREIGN.iter().find(|it| start.starts_with(it.0)) {
            refuse!("the file is {what}; {remedy}");
        }
        let kind = if start.starts_with(NPY_SIGNATURE) {
            Kind::Npy
        } else if start.starts_with(b"PK\x03\x04") {
            Kind::Npz
        } else if let Some(width) = petsc::integer_width(&start) {
            Kind::Petsc(width)
        } else if start.starts_with(b"MATLAB 5.0 MAT")
            || MAT_ENDINGS.iter().any(|it| start.ends_with(it))
        {
            Kind::Matlab
        } else {
            reader = decode(&start[..start.len().min(TEXT_BYTES)], reader)?;
            Kind::Text
        };
        Ok(Self { kind, reader, size })
    }
}

/// The first bytes, and a reader that still yields them.
fn peek(mut reader: Reader) -> Result<(Vec<u8>, Reader)> {
    let mut start = Vec::new();
    reader.by_ref().take(MAT_HEADER_BYTES).read_to_end(&mut start)?;
    Ok((start.clone(), Box::new(Cursor::new(start).chain(reader))))
}

fn decode(start: &[u8], mut reader: Reader) -> Result<Reader> {
    match start {
        [0xef, 0xbb, 0xbf, ..] => reader.read_exact(&mut [0; 3])?,
        [0xff, 0xfe, ..] | [1..=127, 0, _, 0, ..] => return from_utf16(reader, u16::from_le_bytes),
        [0xfe, 0xff, ..] | [0, 1..=127, 0, ..] => return from_utf16(reader, u16::from_be_bytes),
        _ if start.contains(&0) => {
            refuse!(
                "the file is binary, but not .npy, .npz, PETSc, gzip, or a .mat file of version 5 to 7"
            )
        }
        _ => {}
    }
    Ok(reader)
}

fn from_utf16(mut reader: Reader, unit: fn([u8; 2]) -> u16) -> Result<Reader> {
    let mut bytes = Vec::new();
    reader.read_to_end(&mut bytes)?;
    let (pairs, []) = bytes.as_chunks() else {
        refuse!("the file is truncated: it ends inside a UTF-16 character");
    };
    let units = pairs.iter().map(|&pair| unit(pair)).skip_while(|&unit| unit == 0xfeff);
    let mut text = limits::with_capacity(pairs.len())?;
    for character in char::decode_utf16(units) {
        let character = character.unwrap_or(char::REPLACEMENT_CHARACTER);
        limits::extend(&mut text, character.encode_utf8(&mut [0; 4]).as_bytes())?;
    }
    Ok(Box::new(Cursor::new(text)))
}

/// A decompressor that stops at the limit for its file.
pub(super) struct Expanding<R> {
    decompressor: R,
    produced: u64,
    limit: u64,
}

impl<R> Expanding<R> {
    pub fn new(decompressor: R, file_size: u64) -> Self {
        Self { decompressor, produced: 0, limit: limits::max_expansion(file_size) }
    }
}

impl<R: Read> Read for Expanding<R> {
    fn read(&mut self, buffer: &mut [u8]) -> io::Result<usize> {
        let count = self.decompressor.read(buffer).map_err(|error| {
            let reason = format!("the compressed data is damaged or truncated ({error})");
            io::Error::new(error.kind(), reason)
        })?;
        self.produced += count as u64;
        if self.produced > self.limit {
            let reason = format!(
                "the file expands beyond the limit of {} bytes for its size; store it uncompressed",
                self.limit
            );
            return Err(io::Error::new(io::ErrorKind::FileTooLarge, reason));
        }
        Ok(count)
    }
}
