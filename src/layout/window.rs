//! A stretch of a vector that keeps the numbering of the whole.

use std::ops::{Deref, DerefMut, Index, IndexMut, Range};

use crate::simd::{LANES, Lanes};

/// Consecutive slices of a vector. A block works in a window of scratch memory that it reuses, and
/// which therefore stays in the cache.
#[derive(Clone, Copy)]
pub(crate) struct Window<D> {
    data: D,
    first: usize,
}

pub(crate) type View<'a> = Window<&'a [Lanes]>;
pub(crate) type ViewMut<'a> = Window<&'a mut [Lanes]>;

impl<D: Deref<Target = [Lanes]>> Window<D> {
    #[inline(always)]
    pub fn new(data: D, first: usize) -> Self {
        Self { data, first }
    }

    #[inline(always)]
    pub fn view(&self) -> View<'_> {
        Window { data: &self.data, first: self.first }
    }

    #[inline(always)]
    pub fn range(&self) -> Range<usize> {
        self.first..self.first + self.data.len()
    }

    /// Where a slice lies, or would lie, for a prefetch.
    #[inline(always)]
    pub fn address(&self, slice: isize) -> *const Lanes {
        self.data.as_ptr().wrapping_offset(slice - self.first as isize)
    }

    #[inline(always)]
    pub fn row(&self, row: usize) -> f64 {
        self.data.as_flattened()[row - self.first * LANES]
    }
}

impl ViewMut<'_> {
    #[inline(always)]
    pub(super) fn data_mut(&mut self) -> &mut [Lanes] {
        self.data
    }

    #[inline(always)]
    pub fn view_mut(&mut self) -> ViewMut<'_> {
        Window { data: self.data, first: self.first }
    }
}

impl<'a> View<'a> {
    #[inline(always)]
    pub(super) fn data(self) -> &'a [Lanes] {
        self.data
    }

    #[inline(always)]
    pub fn whole(data: &'a [Lanes]) -> Self {
        Self::new(data, 0)
    }
}

impl<D: Deref<Target = [Lanes]>> Index<usize> for Window<D> {
    type Output = Lanes;

    #[inline(always)]
    fn index(&self, slice: usize) -> &Lanes {
        &self.data[slice - self.first]
    }
}

impl<D: DerefMut<Target = [Lanes]>> IndexMut<usize> for Window<D> {
    #[inline(always)]
    fn index_mut(&mut self, slice: usize) -> &mut Lanes {
        &mut self.data[slice - self.first]
    }
}

impl<D: Deref<Target = [Lanes]>> Index<&Range<usize>> for Window<D> {
    type Output = [Lanes];

    #[inline(always)]
    fn index(&self, slices: &Range<usize>) -> &[Lanes] {
        &self.data[slices.start - self.first..][..slices.end - slices.start]
    }
}

impl<D: DerefMut<Target = [Lanes]>> IndexMut<&Range<usize>> for Window<D> {
    #[inline(always)]
    fn index_mut(&mut self, slices: &Range<usize>) -> &mut [Lanes] {
        &mut self.data[slices.start - self.first..][..slices.end - slices.start]
    }
}
