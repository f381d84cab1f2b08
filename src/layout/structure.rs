//! The shape of every slice, and where its entries lie.

use std::ops::Range;

use super::bsr::Inode;
use super::{Format, SECTION, Shape};
use crate::executor::{Pieces, Team, consecutive};
use crate::memory::zeroed_vec;
use crate::simd::{LANES, Lanes, prefetch};

#[derive(Default)]
pub(super) struct Structure {
    pub n: usize,
    pub nnz: usize,
    pub typical_bandwidth: usize,
    pub most_slots: u32,
    pub shape_of: Vec<u32>,
    pub shapes: Vec<Shape>,
    pub offsets: Vec<i32>,
    pub short_offsets: Vec<i16>,
    /// 0, 8, 16, …: the first place of each slot, for any slice whose slots are consecutive.
    pub consecutive_places: Vec<u32>,
}

impl Structure {
    /// The structures of the sections of a matrix, one after the other.
    pub fn join(team: &Team<'_>, n: usize, nnz: usize, sections: &[Self]) -> Self {
        let places = |len: fn(&Self) -> usize| consecutive(sections.iter().map(len));
        let (of_shapes, of_long, of_short) = (
            places(|it| it.shapes.len()),
            places(|it| it.offsets.len()),
            places(|it| it.short_offsets.len()),
        );
        let total = |places: &[Range<usize>]| places.last().map_or(0, |last| last.end);
        let most_slots = sections.iter().map(|it| it.most_slots).max().unwrap_or(0);
        let mut whole = Self {
            most_slots,
            n,
            nnz,
            typical_bandwidth: 0,
            shape_of: zeroed_vec(n.div_ceil(LANES)),
            shapes: zeroed_vec(total(&of_shapes)),
            offsets: zeroed_vec(total(&of_long)),
            short_offsets: zeroed_vec(total(&of_short)),
            consecutive_places: (0..most_slots)
                .map(|slot| slot.wrapping_mul(LANES as u32))
                .collect(),
        };
        let shapes = (
            Pieces::every(&mut whole.shape_of, SECTION),
            Pieces::at(&mut whole.shapes, &of_shapes),
        );
        let offsets = (
            Pieces::at(&mut whole.offsets, &of_long),
            Pieces::at(&mut whole.short_offsets, &of_short),
        );
        team.run(sections.len(), (shapes, offsets), |k, ((shape_of, shapes), (long, short))| {
            let section = &sections[k];
            shape_of
                .iter_mut()
                .zip(&section.shape_of)
                .for_each(|(to, own)| *to = of_shapes[k].start as u32 + own);
            for (to, &own) in shapes.iter_mut().zip(&section.shapes) {
                let places = if own.format == Format::Ell16 { &of_short } else { &of_long };
                *to = Shape { pattern: places[k].start + own.pattern, ..own };
            }
            long.copy_from_slice(&section.offsets);
            short.copy_from_slice(&section.short_offsets);
        });
        Self { typical_bandwidth: whole.sampled_reach(), ..whole }
    }

    /// The 90th percentile of the slices' half-bandwidths, in rows, from a sample.
    fn sampled_reach(&self) -> usize {
        const SAMPLES: usize = 256;
        let slices = self.shape_of.len();
        let shapes = (0..slices).step_by((slices / SAMPLES) | 1).map(|slice| self.shape(slice));
        let mut reaches: Vec<u32> = shapes.map(|shape| shape.below.max(shape.above)).collect();
        reaches.sort_unstable();
        reaches.get(reaches.len() * 9 / 10).map_or(0, |&reach| reach as usize * LANES)
    }

    #[inline(always)]
    pub fn shape(&self, slice: usize) -> &Shape {
        &self.shapes[self.shape_of[slice] as usize]
    }

    /// The offset of each slot of a [`Format::Dia`] shape, ascending.
    #[inline(always)]
    pub fn diagonals(&self, shape: &Shape) -> &[i32] {
        &self.offsets[shape.pattern..][..shape.slots as usize]
    }

    /// The 32-bit offsets of a shape, if it has any, and whatever follows them.
    #[inline(always)]
    pub fn long_offsets(&self, shape: &Shape) -> &[i32] {
        self.offsets.get(shape.pattern..).unwrap_or_default()
    }

    /// Prefetches the offsets of a typical slice, `distance` beyond those of this shape.
    #[inline(always)]
    pub fn prefetch_offsets(&self, shape: &Shape, distance: isize) {
        let ahead = shape.pattern.wrapping_add_signed(distance);
        let first: *const Lanes = match shape.format {
            Format::Ell16 => self.short_offsets.as_ptr().wrapping_add(ahead).cast(),
            _ => self.offsets.as_ptr().wrapping_add(ahead).cast(),
        };
        (0..3).for_each(|line| prefetch(first.wrapping_add(line)));
    }

    /// For a row of a [`Format::Csr`] shape: the place of its first value, and its offsets.
    #[inline(always)]
    pub fn csr_row(&self, shape: &Shape, lane: usize) -> (usize, &[i32]) {
        let pattern = &self.offsets[shape.pattern..];
        let (start, end) = (pattern[lane] as usize, pattern[lane + 1] as usize);
        (LANES + start, &pattern[LANES + 1..][start..end])
    }

    /// The column offset of a place in the far slots of an ELLPACK shape.
    #[inline(always)]
    pub fn indexed(&self, shape: &Shape, place: usize) -> isize {
        match shape.format {
            Format::Ell16 => self.short_offsets[shape.pattern + place].into(),
            _ => self.offsets[shape.pattern + place] as isize,
        }
    }

    /// Calls `visit(column, place)` for each place that a row has among the values of its slice.
    /// Places that only pad it may name any column, even outside the matrix.
    #[inline(always)]
    pub fn for_each_place(&self, row: usize, mut visit: impl FnMut(usize, usize)) {
        let (shape, lane) = (self.shape(row / LANES), row % LANES);
        let first_row = row - lane;
        match shape.format {
            Format::Dia => {
                for (slot, &offset) in self.diagonals(shape).iter().enumerate() {
                    visit(row.wrapping_add_signed(offset as isize), slot * LANES + lane);
                }
            }
            Format::Ell16 | Format::Ell32 => {
                for place in (0..shape.before as usize).map(|slot| slot * LANES + lane) {
                    let column = first_row.wrapping_add_signed(self.indexed(shape, place));
                    visit(if column == row { usize::MAX } else { column }, place);
                }
                if shape.is_coupled_within {
                    (0..LANES)
                        .for_each(|other| visit(first_row + other, shape.inner_place(lane, other)));
                } else {
                    for slot in shape.before as usize..shape.slots as usize {
                        visit(
                            (row + slot).wrapping_sub(shape.diagonal_slot()),
                            slot * LANES + lane,
                        );
                    }
                }
            }
            Format::Bsr => {
                (0..LANES)
                    .for_each(|other| visit(first_row + other, shape.inner_place(lane, other)));
                Inode::of(self.long_offsets(shape), lane).for_each_place(
                    #[inline(always)]
                    |column, place| visit(first_row.wrapping_add_signed(column), place),
                );
            }
            Format::Dense => {
                for slot in 0..shape.before as usize {
                    let column = first_row.wrapping_add_signed(shape.dense_column(slot));
                    visit(column, slot * LANES + lane);
                }
                (0..LANES)
                    .for_each(|other| visit(first_row + other, shape.inner_place(lane, other)));
            }
            Format::Csr => {
                visit(row, lane);
                let (first_place, offsets) = self.csr_row(shape, lane);
                for (k, &offset) in offsets.iter().enumerate() {
                    visit(first_row.wrapping_add_signed(offset as isize), first_place + k);
                }
            }
        }
    }

    /// The place of an entry among the values of its slice, if it has one. It is found by bisection,
    /// so that a dense row costs little.
    pub fn place_of(&self, row: usize, column: usize) -> Option<usize> {
        let (shape, lane) = (self.shape(row / LANES), row % LANES);
        let distance = column as isize - row as isize;
        let offset = distance + lane as isize;
        let in_slot = |slot: usize| slot * LANES + lane;
        match shape.format {
            Format::Dia => {
                self.diagonals(shape).binary_search(&(distance as i32)).ok().map(in_slot)
            }
            _ if shape.has_inner_columns() && (0..LANES as isize).contains(&offset) => {
                Some(shape.inner_place(lane, offset as usize))
            }
            _ if distance.unsigned_abs() <= usize::from(shape.chained) => {
                Some(in_slot(shape.diagonal_slot().wrapping_add_signed(distance)))
            }
            Format::Ell16 | Format::Ell32 => {
                // The entries ascend, and the padding after them points at its own row.
                let column_of = |slot| self.indexed(shape, in_slot(slot));
                let slot = partition_point(shape.before as usize, |slot| {
                    column_of(slot) < offset && column_of(slot) != lane as isize
                });
                (slot < shape.before as usize && column_of(slot) == offset).then(|| in_slot(slot))
            }
            Format::Bsr => {
                let inode = Inode::of(self.long_offsets(shape), lane);
                let after = inode.starts.partition_point(|&start| start as isize <= offset);
                inode.place_of(offset as i64, &mut after.checked_sub(1)?)
            }
            Format::Dense => shape.dense_slot(offset).map(in_slot),
            Format::Csr => {
                let (first_place, offsets) = self.csr_row(shape, lane);
                offsets.binary_search(&(offset as i32)).ok().map(|k| first_place + k)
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

/// The first number below `len` that fails a test which all earlier ones pass, or else `len`.
fn partition_point(len: usize, test: impl Fn(usize) -> bool) -> usize {
    let (mut low, mut high) = (0, len);
    while low < high {
        let middle = low.midpoint(high);
        (low, high) = if test(middle) { (middle + 1, high) } else { (low, middle) };
    }
    low
}
