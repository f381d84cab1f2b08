//! Allocation of large arrays.
//!
//! A well-conditioned solve is over in a few passes, so first touching its memory in 4 KiB pages
//! would cost more than the sweeps. Large arrays therefore ask the system for huge pages.

use std::ops::{Deref, DerefMut};

use crate::simd::{LANES, Lanes};

const CACHE_LINE: usize = size_of::<Lanes>();
const HUGE_PAGE: usize = 2 << 20;
/// Vectors that all began on a huge page would compete for the same cache sets.
const STAGGER: usize = 17 * CACHE_LINE;
const STAGGERS: usize = 61;

/// Like [`Vec::with_capacity`], on huge pages where it is large enough.
pub(crate) fn large_vec<T>(capacity: usize) -> Vec<T> {
    let mut vector = Vec::with_capacity(capacity);
    advise_huge_pages(vector.spare_capacity_mut());
    vector
}

/// Like `vec![0; len]`, on huge pages where it is large enough. The pages are left untouched, so
/// each lands on the memory node of the worker that first writes it.
pub(crate) fn zeroed_vec<T: Clone + Default>(len: usize) -> Vec<T> {
    let mut vector = vec![T::default(); len];
    advise_huge_pages(&mut vector);
    vector
}

/// Zero-initialised numbers that start on a cache line, and if many, on a huge page.
#[derive(Debug, Default)]
pub(crate) struct Buffer {
    storage: Vec<f64>,
    start: usize,
    len: usize,
}

impl Buffer {
    pub fn zeros(len: usize) -> Self {
        let bytes = len * size_of::<f64>();
        let (alignment, stagger) =
            if bytes < HUGE_PAGE / 2 { (CACHE_LINE, 0) } else { (HUGE_PAGE, STAGGER) };
        // The last huge page is worth its waste only if it is mostly used.
        let spare = if stagger == 0 { 0 } else { stagger * STAGGERS + HUGE_PAGE / 4 };
        let mut storage = vec![0.0; (alignment + bytes + spare) / size_of::<f64>()];
        let address = storage.as_ptr().addr();
        let aligned = address.wrapping_neg() % alignment;
        advise_huge_pages(
            &mut storage[aligned / size_of::<f64>()..][..(bytes + spare) / size_of::<f64>()],
        );
        let skipped = aligned + address / HUGE_PAGE % STAGGERS * stagger;
        Self { storage, start: skipped / size_of::<f64>(), len }
    }
}

impl Deref for Buffer {
    type Target = [f64];

    #[inline]
    fn deref(&self) -> &[f64] {
        &self.storage[self.start..][..self.len]
    }
}

impl DerefMut for Buffer {
    #[inline]
    fn deref_mut(&mut self) -> &mut [f64] {
        &mut self.storage[self.start..][..self.len]
    }
}

/// A [`Buffer`] in whole slices.
#[derive(Debug, Default)]
pub(crate) struct Vector(Buffer);

impl Vector {
    pub fn zeros(slices: usize) -> Self {
        Self(Buffer::zeros(slices * LANES))
    }

    /// Allocates a vector that was left empty until it was needed.
    pub fn allocate(&mut self, slices: usize) {
        if self.len() != slices {
            *self = Self::zeros(slices);
        }
    }
}

impl Deref for Vector {
    type Target = [Lanes];

    #[inline]
    fn deref(&self) -> &[Lanes] {
        self.0.as_chunks().0
    }
}

impl DerefMut for Vector {
    #[inline]
    fn deref_mut(&mut self) -> &mut [Lanes] {
        self.0.as_chunks_mut().0
    }
}

#[cfg(target_os = "linux")]
fn advise_huge_pages<T>(memory: &mut [T]) {
    let start = memory.as_mut_ptr().cast::<u8>();
    let skipped = start.addr().wrapping_neg() % HUGE_PAGE;
    let len = size_of_val(memory).saturating_sub(skipped) / HUGE_PAGE * HUGE_PAGE;
    if len > 0 {
        // SAFETY: the range lies inside `memory`, and this advice leaves its contents alone.
        unsafe { libc::madvise(start.add(skipped).cast(), len, libc::MADV_HUGEPAGE) };
    }
}

#[cfg(not(target_os = "linux"))]
fn advise_huge_pages<T>(_: &mut [T]) {}
