//! The tagged elements that a MAT file consists of.

use crate::files::error::{Result, refuse};
use crate::files::limits;

pub(super) const INT8: u32 = 1;
pub(super) const INT32: u32 = 5;
pub(super) const UINT32: u32 = 6;
pub(super) const DOUBLE: u32 = 9;
pub(super) const ARRAY: u32 = 14;
pub(super) const COMPRESSED: u32 = 15;
/// The size of a tag, to a multiple of which elements are padded.
pub(super) const TAG_BYTES: usize = 8;

/// Elements that follow one another.
#[derive(Clone, Copy)]
pub(super) struct Elements<'a> {
    pub bytes: &'a [u8],
    pub is_big_endian: bool,
}

#[derive(Clone, Copy)]
pub(super) struct Element<'a> {
    pub kind: u32,
    pub data: Elements<'a>,
}

impl<'a> Elements<'a> {
    pub fn next(&mut self) -> Result<Element<'a>> {
        let Some((tag, rest)) = self.bytes.split_first_chunk::<TAG_BYTES>() else {
            refuse!("the file is truncated: it ends inside a variable");
        };
        let read = if self.is_big_endian { u32::from_be_bytes } else { u32::from_le_bytes };
        let [kind, size] = [0, 1].map(|half| read(tag.as_chunks().0[half]));
        // Up to four bytes fit in the tag itself.
        let (kind, data, skipped) = match (kind >> 16, size as usize) {
            (0, size) if kind == COMPRESSED => (kind, rest.get(..size), size),
            (0, size) => (kind, rest.get(..size), size.next_multiple_of(TAG_BYTES)),
            (size, _) => (kind & 0xffff, tag[4..].get(..size as usize), 0),
        };
        let Some(bytes) = data else { refuse!("the file is truncated: it ends inside a variable") };
        self.bytes = rest.get(skipped..).unwrap_or_default();
        Ok(Element { kind, data: Self { bytes, ..*self } })
    }
}

impl Element<'_> {
    /// The first `most` numbers, which may be stored in any narrower type, passed through `convert`.
    pub fn numbers<T>(self, most: usize, convert: impl Fn(f64) -> Result<T>) -> Result<Vec<T>> {
        macro_rules! width_and_reader {
            ($type:ty) => {
                (size_of::<$type>(), |bytes| {
                    <$type>::from_le_bytes(std::array::from_fn(|k| bytes[k])) as f64
                })
            };
        }
        let (width, read): (usize, fn([u8; 8]) -> f64) = match self.kind {
            INT8 => width_and_reader!(i8),
            2 => width_and_reader!(u8),
            3 => width_and_reader!(i16),
            4 => width_and_reader!(u16),
            INT32 => width_and_reader!(i32),
            UINT32 => width_and_reader!(u32),
            7 => width_and_reader!(f32),
            DOUBLE => (8, f64::from_le_bytes),
            12 => width_and_reader!(i64),
            13 => width_and_reader!(u64),
            other => refuse!("the file is damaged: {other} is not a type of number"),
        };
        let items = self.data.bytes.chunks_exact(width).take(most);
        let mut numbers = limits::with_capacity(items.len())?;
        for item in items {
            let mut bytes = [0; 8];
            bytes[..width].copy_from_slice(item);
            if self.data.is_big_endian {
                bytes[..width].reverse();
            }
            numbers.push(convert(read(bytes))?);
        }
        Ok(numbers)
    }
}
