//! Allocation of large arrays.
//!
//! A well-conditioned solve is over in a few passes, so first touching its memory in 4 KiB pages
//! would cost more than the sweeps. Large arrays therefore ask the system for huge pages.

use std::ops::{Deref, DerefMut};
use std::ptr::NonNull;

use bytemuck::Pod;
use memmap2::MmapMut;
use system::advise_huge_pages;
pub(crate) use system::populate;

use crate::error::{Error, Result};
use crate::simd::Lanes;

const CACHE_LINE: usize = size_of::<Lanes>();
pub(crate) const HUGE_PAGE: usize = 2 << 20;
/// The bytes of small pages that are worth a task to [`populate`].
pub(crate) const SMALL_PAGES_OF_TASK: usize = 128 << 10;
/// The last huge page of a buffer is worth its waste only if it is mostly used.
const MOST_WASTE: usize = HUGE_PAGE / 4;
/// Vectors that all began on a huge page would compete for the same cache sets.
const STAGGER: usize = 17 * CACHE_LINE;
const STAGGERS: usize = 61;

/// Fails unless this many more bytes can be allocated.
///
/// A failed allocation aborts the process. So each stage of the work first maps all that it may
/// need, and unmaps it untouched.
pub(crate) fn ensure(bytes: usize) -> Result<()> {
    /// Smaller sizes are not checked, as that takes some microseconds.
    const LEAST_CHECKED: usize = 1 << 18;
    /// Aligning to huge pages and the arenas of the allocator take address space too.
    const MOST_MARGIN: usize = 64 << 20;
    /// Mapped in pieces, since heuristic overcommit limits each single request.
    const PIECE: usize = 1 << 30;
    if bytes < LEAST_CHECKED {
        return Ok(());
    }
    let wanted = bytes.saturating_add(bytes.min(MOST_MARGIN) + HUGE_PAGE);
    let pieces =
        (0..wanted).step_by(PIECE).map(|start| MmapMut::map_anon(PIECE.min(wanted - start)));
    pieces
        .collect::<std::io::Result<Vec<_>>>()
        .map(drop)
        .map_err(|_| Error::OutOfMemory { needed: wanted as u64 })
}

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
pub(crate) struct Buffer<T = f64> {
    /// Points into the storage, so that loops over single rows need not find it there each time.
    numbers: NonNull<[T]>,
    _storage: Storage,
}

#[derive(Debug)]
enum Storage {
    Heap(Vec<u8>),
    /// Straight from the system. An allocator would clear recycled memory on the calling thread.
    Mapped(MmapMut),
}

// SAFETY: a buffer owns its numbers as a `Vec` does.
unsafe impl<T: Send> Send for Buffer<T> {}
// SAFETY: as above.
unsafe impl<T: Sync> Sync for Buffer<T> {}

impl<T: Pod> Buffer<T> {
    pub fn zeros(len: usize) -> Self {
        Self::new(len, |bytes| (bytes >= HUGE_PAGE / 2).then(|| Storage::mapped(bytes))?)
    }

    /// The same for scratch memory that is to stay in the second-level cache. Small pages would
    /// fill the cache's sets unevenly.
    pub fn cached(len: usize) -> Self {
        Self::new(len, |bytes| {
            (bytes >= HUGE_PAGE / 8).then(|| Storage::mapped(bytes.max(HUGE_PAGE * 3 / 4)))?
        })
    }

    fn new(len: usize, mapped: impl FnOnce(usize) -> Option<(Storage, usize)>) -> Self {
        if len == 0 {
            return Self::default();
        }
        let bytes = len * size_of::<T>();
        let (mut storage, start) = mapped(bytes).unwrap_or_else(|| Storage::on_heap(bytes));
        let all = match &mut storage {
            Storage::Heap(bytes) => &mut **bytes,
            Storage::Mapped(bytes) => bytes,
        };
        Self {
            numbers: bytemuck::cast_slice_mut(&mut all[start..][..bytes]).into(),
            _storage: storage,
        }
    }

    pub fn has_huge_pages(&self) -> bool {
        size_of_val(&**self) + STAGGER * STAGGERS + MOST_WASTE >= HUGE_PAGE
    }

    /// Allocates a buffer that was left empty until it was needed.
    pub fn allocate(&mut self, len: usize) {
        if self.len() != len {
            *self = Self::zeros(len);
        }
    }
}

/// Each constructor also returns the byte at which the numbers begin.
impl Storage {
    fn on_heap(bytes: usize) -> (Self, usize) {
        let storage = vec![0; bytes + CACHE_LINE];
        let start = storage.as_ptr().addr().wrapping_neg() % CACHE_LINE;
        (Self::Heap(storage), start)
    }

    fn mapped(bytes: usize) -> Option<(Self, usize)> {
        let used = bytes + STAGGER * STAGGERS + MOST_WASTE;
        let mut map = MmapMut::map_anon(HUGE_PAGE + used).ok()?;
        let address = map.as_ptr().addr();
        let aligned = address.wrapping_neg() % HUGE_PAGE;
        advise_huge_pages(&mut map[aligned..][..used]);
        Some((Self::Mapped(map), aligned + address / HUGE_PAGE % STAGGERS * STAGGER))
    }
}

impl<T> Default for Buffer<T> {
    fn default() -> Self {
        let numbers = NonNull::slice_from_raw_parts(NonNull::dangling(), 0);
        Self { numbers, _storage: Storage::Heap(Vec::new()) }
    }
}

impl<T> Deref for Buffer<T> {
    type Target = [T];

    #[inline(always)]
    fn deref(&self) -> &[T] {
        // SAFETY: the storage stays where it is, and is reached by this pointer alone.
        unsafe { self.numbers.as_ref() }
    }
}

impl<T> DerefMut for Buffer<T> {
    #[inline(always)]
    fn deref_mut(&mut self) -> &mut [T] {
        // SAFETY: as above.
        unsafe { self.numbers.as_mut() }
    }
}

/// A [`Buffer`] in whole slices.
pub(crate) type Vector = Buffer<Lanes>;

#[cfg(target_os = "linux")]
mod system {
    const PAGE: usize = 4096;

    pub fn advise_huge_pages<T>(memory: &mut [T]) {
        advise(memory, super::HUGE_PAGE, libc::MADV_HUGEPAGE);
    }

    /// Maps fresh memory that is about to be written. One call costs far less than a fault for each
    /// page. Where the system does not know the advice, those faults follow as usual.
    pub fn populate<T>(memory: &mut [T]) {
        advise(memory, PAGE, libc::MADV_POPULATE_WRITE);
    }

    fn advise<T>(memory: &mut [T], page: usize, advice: libc::c_int) {
        if let Some((start, len)) = whole_pages(memory, page) {
            // SAFETY: the range lies inside `memory`, and neither advice changes its contents.
            unsafe { libc::madvise(start, len, advice) };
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

    pub fn populate<T>(_: &mut [T]) {}
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_buffer_behaves_like_a_vector_of_zeros_and_starts_on_a_cache_line() {
        for len in [1, 1000, HUGE_PAGE + 5] {
            let (mut buffer, mut twin) = (Buffer::<u32>::zeros(len), vec![0; len]);
            (buffer[len - 1], twin[len - 1]) = (7, 7);
            let moved = Box::new(buffer);
            assert!(**moved == twin && moved.as_ptr().addr().is_multiple_of(CACHE_LINE));
        }
        assert!(Buffer::<f64>::zeros(0).is_empty());
    }
}
