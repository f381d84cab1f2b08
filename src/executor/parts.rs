//! Mutable data cut into one part for each task.

use std::marker::PhantomData;
use std::ops::Range;

/// Data of which each task gets a part of its own.
pub(crate) trait Parts: Sync {
    type Part;

    /// # Safety
    /// No two live parts may have the same number.
    unsafe fn part(&self, number: usize) -> Self::Part;
}

/// A mutable slice cut into disjoint pieces.
pub(crate) struct Pieces<'a, T> {
    start: *mut T,
    len: usize,
    cuts: Cuts<'a>,
    borrow: PhantomData<&'a mut [T]>,
}

enum Cuts<'a> {
    Every(usize),
    At(&'a [Range<usize>]),
}

// SAFETY: sharing this only moves disjoint `&mut [T]` to other threads.
unsafe impl<T: Send> Sync for Pieces<'_, T> {}

impl<'a, T> Pieces<'a, T> {
    /// The pieces of [`slice::chunks_mut`], followed by empty ones.
    pub fn every(data: &'a mut [T], len: usize) -> Self {
        Self::new(data, Cuts::Every(len))
    }

    /// The given ranges, which must ascend without overlap.
    pub fn at(data: &'a mut [T], ranges: &'a [Range<usize>]) -> Self {
        let ends = ranges.iter().flat_map(|range| [range.start, range.end]);
        assert!(ends.chain([data.len()]).is_sorted(), "the pieces overlap or overrun");
        Self::new(data, Cuts::At(ranges))
    }

    fn new(data: &'a mut [T], cuts: Cuts<'a>) -> Self {
        Self { start: data.as_mut_ptr(), len: data.len(), cuts, borrow: PhantomData }
    }
}

impl<'a, T: Send> Parts for Pieces<'a, T> {
    type Part = &'a mut [T];

    unsafe fn part(&self, number: usize) -> &'a mut [T] {
        let range = match self.cuts {
            Cuts::Every(len) => {
                let cut = |number: usize| number.saturating_mul(len).min(self.len);
                cut(number)..cut(number + 1)
            }
            Cuts::At(ranges) => ranges[number].clone(),
        };
        // SAFETY: the range lies in the borrowed slice, those of other numbers are disjoint from
        // it, and the caller takes this number once.
        unsafe { std::slice::from_raw_parts_mut(self.start.add(range.start), range.len()) }
    }
}

/// A mutable slice with one element for each task.
pub(crate) struct Each<'a, T>(Pieces<'a, T>);

impl<'a, T> Each<'a, T> {
    pub fn of(data: &'a mut [T]) -> Self {
        Self(Pieces::every(data, 1))
    }
}

impl<'a, T: Send> Parts for Each<'a, T> {
    type Part = &'a mut T;

    unsafe fn part(&self, number: usize) -> &'a mut T {
        // SAFETY: the caller's promise is passed on.
        unsafe { &mut self.0.part(number)[0] }
    }
}

impl Parts for () {
    type Part = ();

    unsafe fn part(&self, _: usize) {}
}

macro_rules! tuples {
    ($(($($member:ident $position:tt),+)),+) => {$(
        impl<$($member: Parts),+> Parts for ($($member,)+) {
            type Part = ($($member::Part,)+);

            unsafe fn part(&self, number: usize) -> Self::Part {
                // SAFETY: the caller's promise is passed on.
                unsafe { ($(self.$position.part(number),)+) }
            }
        }
    )+};
}
tuples!((A 0, B 1), (A 0, B 1, C 2));

/// Ranges of these lengths, one after the other.
pub(crate) fn consecutive(lengths: impl IntoIterator<Item = usize>) -> Vec<Range<usize>> {
    let next = |end: &mut usize, len| Some(std::mem::replace(end, *end + len)..*end);
    lengths.into_iter().scan(0, next).collect()
}
