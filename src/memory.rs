//! Allocation of large arrays.
//!
//! A well-conditioned solve is over in a few passes, so first touching its memory in 4 KiB pages
//! would cost more than the sweeps. Large arrays therefore ask the system for huge pages.

use std::ops::{Deref, DerefMut};

use memmap2::MmapMut;
use system::advise_huge_pages;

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
#[derive(Debug)]
pub(crate) struct Buffer {
    storage: Storage,
    start: usize,
    len: usize,
}

#[derive(Debug)]
enum Storage {
    Heap(Vec<f64>),
    /// Straight from the system. An allocator would clear recycled memory on the calling thread.
    Mapped(MmapMut),
}

impl Buffer {
    pub fn zeros(len: usize) -> Self {
        let bytes = len * size_of::<f64>();
        let mapped = (bytes >= HUGE_PAGE / 2).then(|| Self::mapped(len)).flatten();
        mapped.unwrap_or_else(|| {
            let storage = vec![0.0; len + LANES];
            let start = storage.as_ptr().addr().wrapping_neg() % CACHE_LINE / size_of::<f64>();
            Self { storage: Storage::Heap(storage), start, len }
        })
    }

    fn mapped(len: usize) -> Option<Self> {
        // The last huge page is worth its waste only if it is mostly used.
        let used = len * size_of::<f64>() + STAGGER * STAGGERS + HUGE_PAGE / 4;
        let mut map = MmapMut::map_anon((HUGE_PAGE + used).next_multiple_of(CACHE_LINE)).ok()?;
        let address = map.as_ptr().addr();
        let aligned = address.wrapping_neg() % HUGE_PAGE;
        advise_huge_pages(&mut map[aligned..][..used]);
        let start = (aligned + address / HUGE_PAGE % STAGGERS * STAGGER) / size_of::<f64>();
        Some(Self { storage: Storage::Mapped(map), start, len })
    }
}

impl Default for Buffer {
    fn default() -> Self {
        Self { storage: Storage::Heap(Vec::new()), start: 0, len: 0 }
    }
}

impl Deref for Buffer {
    type Target = [f64];

    #[inline(always)]
    fn deref(&self) -> &[f64] {
        let all = match &self.storage {
            Storage::Heap(numbers) => numbers,
            Storage::Mapped(bytes) => bytemuck::cast_slice(bytes),
        };
        &all[self.start..][..self.len]
    }
}

impl DerefMut for Buffer {
    #[inline(always)]
    fn deref_mut(&mut self) -> &mut [f64] {
        let all = match &mut self.storage {
            Storage::Heap(numbers) => numbers,
            Storage::Mapped(bytes) => bytemuck::cast_slice_mut(bytes),
        };
        &mut all[self.start..][..self.len]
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

/// Drops a large temporary, and hands its pages back to the system. An allocator would keep them for
/// its own use, and the [`Buffer`]s that follow would come on top.
pub(crate) fn release<T>(mut vector: Vec<T>) {
    vector.clear();
    if size_of_val(vector.spare_capacity_mut()) >= HUGE_PAGE {
        system::discard(vector.spare_capacity_mut());
    }
}

#[cfg(target_os = "linux")]
mod system {
    use std::mem::MaybeUninit;

    const LARGEST_BASE_PAGE: usize = 64 << 10;

    pub fn advise_huge_pages<T>(memory: &mut [T]) {
        if let Some((start, len)) = whole_pages(memory, super::HUGE_PAGE) {
            // SAFETY: the range lies inside `memory`, and this advice leaves its contents alone.
            unsafe { libc::madvise(start, len, libc::MADV_HUGEPAGE) };
        }
    }

    pub fn discard<T>(memory: &mut [MaybeUninit<T>]) {
        if let Some((start, len)) = whole_pages(memory, LARGEST_BASE_PAGE) {
            // SAFETY: the range lies inside `memory`, which may hold any bytes.
            unsafe { libc::madvise(start, len, libc::MADV_DONTNEED) };
        }
    }

    fn whole_pages<T>(memory: &mut [T], page: usize) -> Option<(*mut libc::c_void, usize)> {
        let start = memory.as_mut_ptr().cast::<u8>();
        let skipped = start.addr().wrapping_neg() % page;
        let len = size_of_val(memory).saturating_sub(skipped) / page * page;
        (len > 0).then_some((start.wrapping_add(skipped).cast(), len))
    }
}

#[cfg(not(target_os = "linux"))]
mod system {
    pub fn advise_huge_pages<T>(_: &mut [T]) {}

    pub fn discard<T>(_: &mut [T]) {}
}

#[cfg(test)]
mod tests {
    #[test]
    fn discarding_spare_memory_leaves_the_rest_alone() {
        let (mut vector, kept) = (vec![1u8; 9 << 20], (3 << 20) + 5);
        vector.truncate(kept);
        super::system::discard(vector.spare_capacity_mut());
        assert!(vector == vec![1; kept]);
    }
}
