//! Allocation of large arrays.
//!
//! A well-conditioned solve is over in a few passes, so first touching its memory in 4 KiB pages
//! would cost more than the sweeps. Large arrays therefore ask the system for huge pages.

use std::ops::{Deref, DerefMut};

const CACHE_LINE: usize = 64;
const HUGE_PAGE: usize = 2 << 20;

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

/// Zero-initialised numbers that start on a cache line.
#[derive(Debug, Default)]
pub(crate) struct Buffer {
    storage: Vec<f64>,
    start: usize,
    len: usize,
}

impl Buffer {
    pub fn zeros(len: usize) -> Self {
        let storage: Vec<f64> = zeroed_vec(len + CACHE_LINE / size_of::<f64>());
        let start = storage.as_ptr().addr().wrapping_neg() % CACHE_LINE / size_of::<f64>();
        Self { storage, start, len }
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
