//! The shape of every slice, and where its entries lie.

use super::bundle::{Bundle, inner_place};
use super::{Kind, Shape};
use crate::memory::large_vec;
use crate::simd::{LANES, Lanes, prefetch};

#[derive(Default)]
pub(super) struct Structure {
    pub n: usize,
    pub nnz: usize,
    pub typical_reach: usize,
    pub shape_of: Vec<u32>,
    pub shapes: Vec<Shape>,
    pub offsets: Vec<i32>,
    pub short_offsets: Vec<i16>,
}

impl Structure {
    /// The structures of the sections of a matrix, one after the other.
    pub fn join(n: usize, nnz: usize, sections: Vec<Self>) -> Self {
        let total = |len: fn(&Self) -> usize| sections.iter().map(len).sum();
        let mut whole = Self {
            n,
            nnz,
            typical_reach: 0,
            shape_of: large_vec(n.div_ceil(LANES)),
            shapes: large_vec(total(|section| section.shapes.len())),
            offsets: large_vec(total(|section| section.offsets.len())),
            short_offsets: large_vec(total(|section| section.short_offsets.len())),
        };
        sections.into_iter().for_each(|section| whole.append(section));
        Self { typical_reach: whole.sampled_reach(), ..whole }
    }

    /// The rows that nine slices in ten reach no further than.
    fn sampled_reach(&self) -> usize {
        const SAMPLES: usize = 256;
        let slices = self.shape_of.len();
        let shapes = (0..slices).step_by((slices / SAMPLES) | 1).map(|slice| self.shape(slice));
        let mut reaches: Vec<u32> = shapes.map(|shape| shape.below.max(shape.above)).collect();
        reaches.sort_unstable();
        reaches.get(reaches.len() * 9 / 10).map_or(0, |&reach| reach as usize * LANES)
    }

    fn append(&mut self, section: Self) {
        let first_shape = self.shapes.len() as u32;
        self.shape_of.extend(section.shape_of.iter().map(|shape| first_shape + shape));
        self.shapes.extend(section.shapes.iter().map(|&shape| {
            let first = match shape.kind {
                Kind::ShortIndices => self.short_offsets.len(),
                _ => self.offsets.len(),
            };
            Shape { pattern: first + shape.pattern, ..shape }
        }));
        self.offsets.extend(section.offsets);
        self.short_offsets.extend(section.short_offsets);
    }

    #[inline(always)]
    pub fn shape(&self, slice: usize) -> &Shape {
        &self.shapes[self.shape_of[slice] as usize]
    }

    /// The offset of each slot of a [`Kind::Diagonals`] shape, ascending.
    #[inline(always)]
    pub fn diagonals(&self, shape: &Shape) -> &[i32] {
        &self.offsets[shape.pattern..][..shape.slots as usize]
    }

    /// The 32-bit offsets of a shape, if it has any, and whatever follows them.
    #[inline(always)]
    pub fn long_offsets(&self, shape: &Shape) -> &[i32] {
        self.offsets.get(shape.pattern..).unwrap_or_default()
    }

    /// Asks for as many offsets as a slice typically has, `distance` beyond those of this shape.
    #[inline(always)]
    pub fn prefetch_offsets(&self, shape: &Shape, distance: isize) {
        let ahead = shape.pattern.wrapping_add_signed(distance);
        let first: *const Lanes = match shape.kind {
            Kind::ShortIndices => self.short_offsets.as_ptr().wrapping_add(ahead).cast(),
            _ => self.offsets.as_ptr().wrapping_add(ahead).cast(),
        };
        (0..3).for_each(|line| prefetch(first.wrapping_add(line)));
    }

    /// For a row of a [`Kind::Rows`] shape: the place of its first value, and its offsets.
    #[inline(always)]
    pub fn packed_row(&self, shape: &Shape, lane: usize) -> (usize, &[i32]) {
        let pattern = &self.offsets[shape.pattern..];
        let (start, end) = (pattern[lane] as usize, pattern[lane + 1] as usize);
        (LANES + start, &pattern[LANES + 1..][start..end])
    }

    /// The offset that an indexed shape holds for a place in its far slots.
    #[inline(always)]
    pub fn indexed(&self, shape: &Shape, place: usize) -> isize {
        match shape.kind {
            Kind::ShortIndices => self.short_offsets[shape.pattern + place].into(),
            _ => self.offsets[shape.pattern + place] as isize,
        }
    }

    /// Calls `visit(column, place)` for each place that a row has among the values of its slice.
    /// Places that only pad it may name any column, even outside the matrix.
    #[inline(always)]
    pub fn for_each_place(&self, row: usize, mut visit: impl FnMut(usize, usize)) {
        let (shape, lane) = (self.shape(row / LANES), row % LANES);
        let first_row = row - lane;
        match shape.kind {
            Kind::Diagonals => {
                for (slot, &offset) in self.diagonals(shape).iter().enumerate() {
                    visit(row.wrapping_add_signed(offset as isize), slot * LANES + lane);
                }
            }
            Kind::ShortIndices | Kind::LongIndices => {
                for slot in 0..shape.slots as usize {
                    let place = slot * LANES + lane;
                    if slot >= shape.before as usize {
                        visit((row + slot).wrapping_sub(shape.diagonal_slot()), place);
                    } else {
                        let column = first_row.wrapping_add_signed(self.indexed(shape, place));
                        visit(if column == row { usize::MAX } else { column }, place);
                    }
                }
            }
            Kind::Blocks => {
                (0..LANES).for_each(|other| {
                    visit(first_row + other, inner_place(shape.slots, lane, other))
                });
                Bundle::of(self.long_offsets(shape), lane).for_each_place(
                    #[inline(always)]
                    |column, place| visit(first_row.wrapping_add_signed(column), place),
                );
            }
            Kind::Rows => {
                visit(row, lane);
                let (first_place, offsets) = self.packed_row(shape, lane);
                for (k, &offset) in offsets.iter().enumerate() {
                    visit(first_row.wrapping_add_signed(offset as isize), first_place + k);
                }
            }
        }
    }

    pub fn bytes(&self) -> usize {
        size_of_val(&*self.shape_of)
            + size_of_val(&*self.shapes)
            + size_of_val(&*self.offsets)
            + size_of_val(&*self.short_offsets)
    }
}
