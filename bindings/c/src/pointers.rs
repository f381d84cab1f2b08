//! Checks what can be checked of the caller's pointers.

use std::ffi::{CStr, c_char};
use std::ptr::NonNull;

use crate::error::{Error, Result};

/// Refuses a null pointer.
pub fn required<T>(name: &str, pointer: Option<T>) -> Result<T> {
    pointer.ok_or_else(|| Error::BadArgument.because(format!("{name} is a null pointer")))
}

/// # Safety
///
/// `text` is null, or ends in a null character and is unchanged during `'a`.
pub unsafe fn string<'a>(name: &str, text: *const c_char) -> Result<&'a str> {
    required(name, NonNull::new(text.cast_mut()))?;
    // SAFETY: it is not null, and the caller promises the rest.
    let text = unsafe { CStr::from_ptr(text) };
    text.to_str().map_err(|_| Error::BadParameter.because(format!("{name} is not UTF-8")))
}

/// The place of a caller's array, which is aligned and has a possible length.
///
/// It is no reference, because the caller may write to the array between calls.
#[derive(Clone, Copy)]
pub struct Array<T>(NonNull<[T]>);

impl<T> Array<T> {
    /// An empty array may be null.
    pub fn new(name: &str, first: *const T, length: usize) -> Result<Self> {
        let first = match length {
            0 => NonNull::dangling(),
            _ => required(name, NonNull::new(first.cast_mut()))?,
        };
        if !first.is_aligned() {
            return Err(Error::BadArgument.because(format!("{name} is misaligned")));
        }
        if length > isize::MAX as usize / size_of::<T>() {
            let message = format!("the length of {name} is negative or impossibly large");
            return Err(Error::BadArgument.because(message));
        }
        Ok(Self(NonNull::slice_from_raw_parts(first, length)))
    }

    pub fn overlaps(&self, other: &Self) -> bool {
        let [own, other] = [self, other].map(|it| {
            it.0.addr().get()..it.0.addr().get().saturating_add(size_of::<T>() * it.0.len())
        });
        own.start.max(other.start) < own.end.min(other.end)
    }

    /// # Safety
    ///
    /// The array exists and nobody writes to it during `'a`.
    pub unsafe fn read<'a>(self) -> &'a [T] {
        // SAFETY: `new` checked the alignment and length, and the caller promises the rest.
        unsafe { self.0.as_ref() }
    }

    /// # Safety
    ///
    /// The array is writable and nobody else uses it during `'a`.
    pub unsafe fn write<'a>(mut self) -> &'a mut [T] {
        // SAFETY: `new` checked the alignment and length, and the caller promises the rest.
        unsafe { self.0.as_mut() }
    }
}
