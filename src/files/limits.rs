//! What a file may ask for. Memory whose size a file decides is requested here, so that a lack of
//! it is an error and not an abort.

use std::io;

use super::error::{Fault, Result, refuse};
use crate::memory::{large_vec, zeroed_vec};

const MAX_ROWS: u64 = 2_000_000_000;
const MAX_ENTRIES: u64 = 100_000_000_000;
/// Rows cost memory even when empty, so a tiny file may not claim any number of them.
const MAX_EMPTY_ROWS: usize = 100_000_000;
const MAX_VARIABLES: usize = 100_000;
pub(super) const MAX_LINE_BYTES: usize = 512 << 20;

/// The most bytes that a compressed file of `size` bytes may expand to.
pub(super) fn max_expansion(size: u64) -> u64 {
    size.saturating_mul(100).saturating_add(256 << 20)
}

pub(super) fn check_shape(rows: u64, columns: u64) -> Result<(usize, usize)> {
    if rows.max(columns) > MAX_ROWS {
        refuse!("the size {rows} × {columns} is above the limit of {MAX_ROWS} rows or columns");
    }
    Ok((rows as usize, columns as usize))
}

pub(super) fn check_entries(count: u64) -> Result<usize> {
    match usize::try_from(count) {
        Ok(entries) if count <= MAX_ENTRIES => Ok(entries),
        _ => refuse!("{count} entries are above the limit of {MAX_ENTRIES}"),
    }
}

pub(super) fn check_variables(count: usize) -> Result<()> {
    if count > MAX_VARIABLES {
        refuse!("the file holds more arrays than the limit of {MAX_VARIABLES}");
    }
    Ok(())
}

pub(super) fn check_index(index: u64, size: usize) -> Result<u32> {
    if index >= size as u64 {
        refuse!("the index {}, counted from 0, is not below the size {size}", index as i64);
    }
    Ok(index as u32)
}

pub(super) fn check_filled((rows, columns): (usize, usize), entries: usize) -> Result<()> {
    if rows.max(columns).saturating_sub(entries) > MAX_EMPTY_ROWS {
        refuse!(
            "the size {rows} × {columns} with only {entries} entries is above the limit of \
             {MAX_EMPTY_ROWS} empty rows or columns"
        );
    }
    Ok(())
}

pub(super) fn reserve<T>(vector: &mut Vec<T>, additional: usize) -> Result<()> {
    vector.try_reserve(additional).map_err(|_| {
        let bytes = vector.len().saturating_add(additional).saturating_mul(size_of::<T>());
        let reason = format!("there is not enough memory for an array of {bytes} bytes");
        Fault::from(io::Error::new(io::ErrorKind::OutOfMemory, reason))
    })
}

#[inline]
pub(super) fn push<T>(vector: &mut Vec<T>, value: T) -> Result<()> {
    if vector.len() == vector.capacity() {
        reserve(vector, 1)?;
    }
    vector.push(value);
    Ok(())
}

pub(super) fn extend<T: Copy>(vector: &mut Vec<T>, values: &[T]) -> Result<()> {
    reserve(vector, values.len())?;
    vector.extend_from_slice(values);
    Ok(())
}

pub(super) fn collect<T>(items: impl ExactSizeIterator<Item = Result<T>>) -> Result<Vec<T>> {
    let mut vector = with_capacity(items.len())?;
    for item in items {
        vector.push(item?);
    }
    Ok(vector)
}

pub(super) fn with_capacity<T>(capacity: usize) -> Result<Vec<T>> {
    check_available::<T>(capacity)?;
    Ok(large_vec(capacity))
}

pub(super) fn zeros<T: Clone + Default>(len: usize) -> Result<Vec<T>> {
    check_available::<T>(len)?;
    Ok(zeroed_vec(len))
}

/// Safe Rust has no fallible way to get untouched zeroed pages, so try the size first.
fn check_available<T>(len: usize) -> Result<()> {
    reserve(std::hint::black_box(&mut Vec::<T>::new()), len)
}
