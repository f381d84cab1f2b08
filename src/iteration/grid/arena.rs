//! The memory of a level, which tasks read and write a tile at a time.

use std::marker::PhantomData;

use super::cells::{HALF, Place};
use crate::memory::Buffer;
use crate::simd::{Floats, Isa, Singles, WIDTH, prefetch};

/// The prefetch distance, in tiles.
pub(super) const LOOKAHEAD: usize = 4;

/// The places of two arrays whose entries are multiplied.
pub(super) type Term = [Place; 2];

/// All fields of a level, each at its [`Place`].
pub(super) struct Arena(pub Buffer<f32>);

/// An arena that is borrowed for a parallel loop.
#[derive(Clone, Copy)]
pub(super) struct SharedArena<'a> {
    start: *mut f32,
    /// The last place at which a tile fits.
    last: usize,
    borrow: PhantomData<&'a mut [f32]>,
}

// SAFETY: only `SharedArena::access` reaches the memory, and its caller rules out races.
unsafe impl Sync for SharedArena<'_> {}

/// One task's access to an arena.
#[derive(Clone, Copy)]
pub(super) struct Access<'a, I> {
    pub isa: I,
    arena: SharedArena<'a>,
    lookahead: usize,
    /// See [`Fields::shift`](super::fields::Fields::shift).
    matrix_shift: usize,
    thread: PhantomData<*mut ()>,
}

impl Arena {
    pub fn new(len: usize) -> Self {
        Self(Buffer::zeros(len.max(WIDTH)))
    }

    pub fn share(&mut self) -> SharedArena<'_> {
        let last = self.0.len().checked_sub(WIDTH).expect("an arena holds a tile");
        SharedArena { start: self.0.as_mut_ptr(), last, borrow: PhantomData }
    }
}

impl<'a> SharedArena<'a> {
    /// # Safety
    /// No other thread may touch what is stored through it, or store what is loaded through it.
    #[inline(always)]
    pub unsafe fn access<I>(self, isa: I) -> Access<'a, I> {
        Access {
            isa,
            arena: self,
            lookahead: LOOKAHEAD * WIDTH,
            matrix_shift: 0,
            thread: PhantomData,
        }
    }
}

impl<I: Isa> Access<'_, I> {
    #[inline(always)]
    fn address<const N: usize>(self, place: Place) -> *mut [f32; N] {
        assert!(N <= WIDTH && place <= self.arena.last, "outside the arena");
        self.arena.start.wrapping_add(place).cast()
    }

    #[inline(always)]
    pub fn read<const N: usize>(self, place: Place) -> [f32; N] {
        // SAFETY: it lies in the arena, and no other thread stores it.
        unsafe { self.address::<N>(place).read() }
    }

    #[inline(always)]
    pub fn write<const N: usize>(self, place: Place, values: [f32; N]) {
        // SAFETY: it lies in the arena, and no other thread touches it.
        unsafe { self.address::<N>(place).write(values) }
    }

    #[inline(always)]
    pub fn load(self, place: Place) -> I::Singles {
        self.isa.load_singles(&self.read::<WIDTH>(place) as &Floats)
    }

    /// A load from an array that is walked through. A pass walks through too many for the
    /// processor to prefetch them.
    #[inline(always)]
    pub fn stream(self, place: Place) -> I::Singles {
        self.prefetch(place);
        self.load(place)
    }

    #[inline(always)]
    pub fn prefetch(self, place: Place) {
        let ahead = self.arena.start.wrapping_add(place + self.lookahead);
        prefetch(ahead);
        prefetch(ahead.wrapping_add(HALF));
    }

    /// Entries of the matrix. Those that a shift leads to are in the cache already.
    #[inline(always)]
    pub fn entries(self, place: Place) -> I::Singles {
        if self.matrix_shift == 0 {
            self.prefetch(place);
        }
        self.load(place - self.matrix_shift)
    }

    #[inline(always)]
    pub fn with_matrix_shift(self, matrix_shift: usize) -> Self {
        Self { matrix_shift, ..self }
    }

    /// The same, prefetching this many cells ahead.
    #[inline(always)]
    pub fn looking_ahead(self, lookahead: usize) -> Self {
        Self { lookahead, ..self }
    }

    #[inline(always)]
    pub fn store(self, place: Place, values: I::Singles) {
        self.write(place, values.floats());
    }

    #[inline(always)]
    pub fn splat(self, value: f32) -> I::Singles {
        self.isa.splat_singles(value)
    }

    #[inline(always)]
    pub fn lane_numbers(self) -> I::Singles {
        self.isa.load_singles(&std::array::from_fn(|lane| lane as f32))
    }

    /// The sum of the terms, on the tile that begins with this cell.
    #[inline(always)]
    pub fn sum(self, terms: &[Term], cell: usize) -> I::Singles {
        let mut sum = self.splat(0.0);
        for &[left, right] in terms {
            sum = self.stream(left + cell).mul_add(self.load(right + cell), sum);
        }
        sum
    }

    /// The same, where the first factor of each term is an entry of the matrix.
    #[inline(always)]
    pub fn product(self, terms: &[Term], cell: usize) -> I::Singles {
        let mut sum = self.splat(0.0);
        for &[entry, right] in terms {
            sum = self.entries(entry + cell).mul_add(self.load(right + cell), sum);
        }
        sum
    }

    /// Rounds to a multiple of ε · `unit`, so that values which decay along the grid become zero
    /// and not subnormal.
    #[inline(always)]
    pub fn flushed(self, values: I::Singles, unit: f32) -> I::Singles {
        (values + self.splat(unit)) - self.splat(unit)
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::simd::{SimdLevel, vectorised};

    #[test]
    fn it_behaves_like_a_vector() {
        let (mut arena, mut twin) = (Arena::new(100), vec![0.0; 100]);
        let values: Floats = std::array::from_fn(|k| k as f32);
        twin[3..3 + WIDTH].copy_from_slice(&values);
        (0..WIDTH).for_each(|k| twin[68 + k] = twin[2 + k] * twin[5 + k]);
        vectorised!(SimdLevel::best(), |isa| {
            // SAFETY: there is no other thread.
            let access = unsafe { arena.share().access(isa) };
            access.write(3, values);
            access.store(68, access.sum(&[[1, 4]], 1));
        });
        assert_eq!(*arena.0, twin);
    }
}
