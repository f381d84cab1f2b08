//! Runs of slices with one stencil of five, seven or nine points, whose values seldom change.

use std::ops::Range;

use super::traversal::run_length;
use super::{Layout, Shape};
use crate::simd::{Lanes, prefetch};

/// A section has its own copy of the few stencils of a grid, so the next one's lie about this many
/// slots on.
const LOOKAHEAD: isize = 16;

#[derive(Clone, Copy)]
pub(crate) struct StencilRun<'a> {
    /// For each slice, a number that is the same where the values are.
    keys: &'a [u32],
    slots: &'a [Lanes],
    offsets: &'a [i32],
    /// The slot of the subdiagonal.
    chain: usize,
}

impl<'a> StencilRun<'a> {
    #[inline(always)]
    pub fn key(self, k: usize) -> u32 {
        self.keys[k]
    }

    /// Takes the slices with equal values off the front or the back of `rest`, which counts from
    /// the start of the run.
    #[inline(always)]
    pub fn split_off_equal<const FORWARD: bool>(self, rest: &mut Range<usize>) -> Range<usize> {
        split_off(rest, run_length::<FORWARD>(&self.keys[rest.clone()]), FORWARD)
    }

    #[inline(always)]
    pub fn far_count(self) -> usize {
        self.offsets.len() - 3
    }

    #[inline(always)]
    pub fn far_offset(self, k: usize) -> isize {
        self.offsets[self.far_slot(k)] as isize
    }

    #[inline(always)]
    pub fn far(self, key: u32, k: usize) -> &'a Lanes {
        &self.slots[key as usize + self.far_slot(k)]
    }

    /// The subdiagonal, the diagonal and the superdiagonal.
    #[inline(always)]
    pub fn near(self, key: u32) -> &'a [Lanes] {
        &self.slots[key as usize + self.chain..][..3]
    }

    #[inline(always)]
    fn far_slot(self, k: usize) -> usize {
        if k < self.chain { k } else { k + 3 }
    }
}

impl Layout {
    /// Takes slices off the front or the back of `rest`, which is not empty: a run with its
    /// stencil, or all up to the next run.
    #[inline(always)]
    pub fn split_off_run(
        &self,
        rest: &mut Range<usize>,
        forward: bool,
    ) -> (Range<usize>, Option<StencilRun<'_>>) {
        let nth = |step: usize| if forward { rest.start + step } else { rest.end - 1 - step };
        let (shape, shapes) =
            (self.structure.shape(nth(0)), &self.structure.shape_of[rest.clone()]);
        let is_run = self.shares_most_slots() && is_narrow_stencil(shape);
        let is_other = |&step: &usize| !is_narrow_stencil(self.structure.shape(nth(step)));
        let len = match () {
            () if is_run && forward => run_length::<true>(shapes),
            () if is_run => run_length::<false>(shapes),
            () if self.shares_most_slots() => (0..rest.len()).take_while(is_other).count(),
            () => rest.len(),
        };
        let taken = split_off(rest, len, forward);
        let run = is_run.then(
            #[inline(always)]
            || {
                let (keys, slots) = (&self.values.starts[taken.clone()], &self.values.slots);
                self.prefetch_indices(if forward { taken.end } else { taken.start }, len, forward);
                let next = slots
                    .as_ptr()
                    .wrapping_add(keys[0] as usize)
                    .wrapping_offset(if forward { LOOKAHEAD } else { -LOOKAHEAD });
                (0..LOOKAHEAD as usize).for_each(|slot| prefetch(next.wrapping_add(slot)));
                StencilRun {
                    keys,
                    slots,
                    offsets: self.structure.diagonals(shape),
                    chain: shape.before as usize,
                }
            },
        );
        (taken, run)
    }

    /// Whether these slices all have such stencils, with as many entries before the diagonal as
    /// after it.
    pub fn has_centred_stencils(&self, slices: &Range<usize>) -> bool {
        let is_centred = |shape: &Shape| shape.diagonal_slot() == shape.slots as usize / 2;
        self.runs(slices).all(|(shape, _)| is_narrow_stencil(shape) && is_centred(shape))
    }

    /// These slices in runs that are known to have the same entries at the same offsets.
    #[inline(always)]
    pub fn equal_slices(&self, mut rest: Range<usize>) -> impl Iterator<Item = Range<usize>> {
        let may_share = self.shares_most_slots();
        std::iter::from_fn(move || {
            let keys = Some(&self.values.starts[rest.clone()]).filter(|keys| !keys.is_empty())?;
            Some(split_off(&mut rest, if may_share { run_length::<true>(keys) } else { 1 }, true))
        })
    }

    /// Prefetches the shapes and starts of this many slices, from `first` on in this direction.
    #[inline(always)]
    pub(super) fn prefetch_indices(&self, first: usize, len: usize, forward: bool) {
        const INDICES_IN_LINE: usize = size_of::<Lanes>() / size_of::<u32>();
        for step in (0..len).step_by(INDICES_IN_LINE) {
            let slice = if forward { first.wrapping_add(step) } else { first.wrapping_sub(step) };
            prefetch(self.structure.shape_of.as_ptr().wrapping_add(slice));
            prefetch(self.values.starts.as_ptr().wrapping_add(slice));
        }
    }

    /// Whether most slices have the slots of one just before them, which stay in the cache.
    #[inline(always)]
    pub fn shares_most_slots(&self) -> bool {
        self.values.varying_slots <= self.slices()
    }
}

#[inline(always)]
fn split_off(rest: &mut Range<usize>, len: usize, forward: bool) -> Range<usize> {
    let taken = if forward { rest.start..rest.start + len } else { rest.end - len..rest.end };
    *rest = if forward { taken.end..rest.end } else { rest.start..taken.start };
    taken
}

#[inline(always)]
fn is_narrow_stencil(shape: &Shape) -> bool {
    shape.is_stencil() && matches!(shape.slots, 5 | 7 | 9)
}
