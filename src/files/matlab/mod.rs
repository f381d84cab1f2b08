//! MATLAB's MAT files of versions 5 to 7, which differ only in what they may hold and compress.

mod array;
mod element;
mod write;

use std::io::Read;

use flate2::read::ZlibDecoder;

use super::choices::Wanted;
use super::contents::Contents;
use super::error::{Fault, Result, quoted, refuse};
use super::limits;
use super::source::Expanding;
use super::variables::{Variable, choose};
use array::Array;
use element::{ARRAY, COMPRESSED, Element, Elements, TAG_BYTES};
pub(super) use write::{write_matrix, write_vector};

const HEADER_BYTES: usize = 128;
/// Enough of an array to hold its shape and its name.
const HEAD_BYTES: u64 = 4096;
/// Structures within this many others are not entered.
const DEEPEST: usize = 8;

pub(super) fn read(
    bytes: &[u8],
    file_size: u64,
    name: Option<&str>,
    wanted: Wanted,
) -> Result<Contents> {
    let Some(([.., mark], bytes)) = bytes.split_first_chunk::<HEADER_BYTES>() else {
        refuse!("the .mat file is truncated: it ends inside its header");
    };
    let mut elements = Elements { bytes, is_big_endian: *mark == b'I' };
    let (mut variables, mut homes) = (Vec::new(), Vec::new());
    while !elements.bytes.is_empty() {
        let home = elements.next()?;
        let is_structure = with_array(home, file_size, HEAD_BYTES, |array| Ok(array.has_fields()))?;
        with_array(home, file_size, if is_structure { u64::MAX } else { HEAD_BYTES }, |array| {
            // The one without a name holds MATLAB's own data about objects.
            for_each_leaf(array, 0, &mut |leaf| {
                if !leaf.name.is_empty() {
                    limits::check_variables(variables.len() + 1)?;
                    variables.push(Variable { shape: leaf.shape(), name: leaf.name });
                    homes.push(home);
                }
                Ok(())
            })
        })?;
    }

    let position = choose(&variables, name, wanted)?;
    let (name, mut contents) = (&variables[position].name, None);
    let mut take = |leaf: Array<'_>| {
        if let (true, Ok(shape)) = (leaf.name == *name && contents.is_none(), leaf.shape()) {
            contents = Some(leaf.contents(shape)?);
        }
        Ok(())
    };
    with_array(homes[position], file_size, u64::MAX, |array| for_each_leaf(array, 0, &mut take))
        .and_then(|()| contents.ok_or_else(|| Fault::new("the file is damaged")))
        .map_err(|fault| fault.during(&quoted(name.as_bytes())))
}

/// Opens a variable, of which no more than `most` bytes are decompressed.
fn with_array<T>(
    element: Element<'_>,
    file_size: u64,
    most: u64,
    then: impl FnOnce(Array<'_>) -> Result<T>,
) -> Result<T> {
    match element.kind {
        ARRAY => then(Array::open(element.data)?),
        COMPRESSED => {
            let mut expanded = Vec::new();
            let decoder = Expanding::new(ZlibDecoder::new(element.data.bytes), file_size);
            decoder.take(most).read_to_end(&mut expanded)?;
            let Some(bytes) = expanded.get(TAG_BYTES..) else {
                refuse!("the file is truncated: it ends inside a variable");
            };
            then(Array::open(Elements { bytes, ..element.data })?)
        }
        other => refuse!("the file is damaged: {other} is not a type of variable"),
    }
}

fn for_each_leaf(
    array: Array<'_>,
    depth: usize,
    visit: &mut dyn FnMut(Array<'_>) -> Result<()>,
) -> Result<()> {
    if array.has_fields() && depth < DEEPEST {
        array.for_each_field(&mut |field| for_each_leaf(field, depth + 1, visit))
    } else {
        visit(array)
    }
}
