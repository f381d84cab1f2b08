//! The caller's index arrays, of whichever integer type, seen as one of two widths.

use std::borrow::Cow;

/// An integer type that index arrays may have: `i32`, `u32`, `i64`, `u64`, `isize` or `usize`.
pub trait Index: sealed::Sealed {}

mod sealed {
    pub trait Sealed: bytemuck::Pod {}
}

macro_rules! index_types {
    ($($type:ty),+) => {$(
        impl sealed::Sealed for $type {}
        impl Index for $type {}
    )+};
}
index_types!(i32, u32, i64, u64, isize, usize);

/// A negative index turns into a huge one here, which the range checks then catch.
#[derive(Clone, Debug, PartialEq)]
pub(crate) enum Indices<'a> {
    Narrow(Cow<'a, [u32]>),
    Wide(Cow<'a, [u64]>),
}

impl<'a> Indices<'a> {
    pub fn borrowed<I: Index>(indices: &'a [I]) -> Self {
        match size_of::<I>() {
            4 => Self::Narrow(bytemuck::cast_slice(indices).into()),
            _ => Self::Wide(bytemuck::cast_slice(indices).into()),
        }
    }

    pub fn owned<I: Index>(indices: Vec<I>) -> Self {
        match size_of::<I>() {
            4 => Self::Narrow(bytemuck::cast_vec(indices).into()),
            _ => Self::Wide(bytemuck::cast_vec(indices).into()),
        }
    }

    pub fn view(&self) -> Indices<'_> {
        match self {
            Self::Narrow(indices) => Indices::borrowed(indices),
            Self::Wide(indices) => Indices::borrowed(indices),
        }
    }

    pub fn into_owned(self) -> Indices<'static> {
        match self {
            Self::Narrow(indices) => Indices::owned(indices.into_owned()),
            Self::Wide(indices) => Indices::owned(indices.into_owned()),
        }
    }

    pub fn len(&self) -> usize {
        match self {
            Self::Narrow(indices) => indices.len(),
            Self::Wide(indices) => indices.len(),
        }
    }

    #[inline]
    pub fn at(&self, position: usize) -> usize {
        match self {
            Self::Narrow(indices) => indices[position] as usize,
            Self::Wide(indices) => usize::try_from(indices[position]).unwrap_or(usize::MAX),
        }
    }

    /// The entry as the caller most likely wrote it, for messages.
    pub fn signed(&self, position: usize) -> i64 {
        match self {
            Self::Narrow(indices) => i64::from(indices[position] as i32),
            Self::Wide(indices) => indices[position] as i64,
        }
    }
}
