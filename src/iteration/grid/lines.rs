//! Zebra line relaxation, for an axis along which the couplings are strong.
//!
//! Each line of one colour is solved for a correction, with its active rows held. Lines along the
//! first axis lie in the lanes, and take cyclic reduction. Along another axis, a *bundle* of
//! [`WIDTH`] lines takes the Thomas algorithm at once, one in each lane.
//!
//! The corrections are left in place of the residual. A line reads the ends of its neighbours, if
//! only to multiply them by zero, so x must wait for all of them.

use std::ops::Range;

use super::arena::{Access, LOOKAHEAD};
use super::cells::{Cells, Place};
use super::fields::{Fields, LEAST_DIAGONAL};
use super::reduction::{self, Tridiagonal};
use super::relaxation::{FLUSHED_X, Kept, Known, Rows, Sides};
use crate::simd::{Floats, Isa, Singles, WIDTH};

/// Short lines are reduced together, as one system of up to this many tiles.
const TILES_OF_SYSTEM: usize = 8;
/// A periodic line is continued at both ends by this many points, a tile of each colour. Where it is
/// cut off matters little after so many, unless it is a thousand times stronger than the other axes.
const OVERLAP: usize = 2 * WIDTH;

/// The lines along an axis that have one colour across it.
pub(super) struct Lines {
    cells: Cells,
    pub axis: usize,
    pub colours: [usize; 2],
    /// For each of those, the entries towards the point before and the one after.
    couplings: [[Place; 2]; 2],
}

impl Lines {
    /// In the order of a sweep.
    pub fn along(fields: &Fields, axis: usize) -> impl Iterator<Item = Self> {
        let evens = (0..fields.cells.colours()).rev().filter(move |it| it >> axis & 1 == 0);
        evens.map(move |even| {
            let colours = [even, even | 1 << axis];
            let entry = |colour, step| {
                let offset = std::array::from_fn(|k| if k == axis { step } else { 0 });
                fields.entry(Cells::position(colour), offset).expect("every pattern has the axes")
            };
            let couplings = colours.map(|colour| [entry(colour, -1), entry(colour, 1)]);
            Self { cells: fields.cells, axis, colours, couplings }
        })
    }

    /// The floats of scratch that a task needs.
    pub fn room(&self) -> usize {
        match self.axis {
            0 => reduction::room(self.tiles_of_system() + self.overlap() / WIDTH),
            _ => 2 * (self.cells.extents[self.axis] + 2 * self.overlap()) * WIDTH,
        }
    }

    #[inline(always)]
    fn tiles_of_system(&self) -> usize {
        let line = self.cells.counts[0] / WIDTH;
        if self.cells.is_periodic[0] { line } else { line * (TILES_OF_SYSTEM / line).max(1) }
    }

    #[inline(always)]
    fn overlap(&self) -> usize {
        if self.cells.is_periodic[self.axis] { OVERLAP } else { 0 }
    }

    /// The positions along the axis that are neither ghosts nor padding.
    #[inline(always)]
    fn points(&self) -> Range<usize> {
        let origin = self.cells.origin[self.axis];
        origin..origin + self.cells.extents[self.axis]
    }

    /// The couplings and the residual of a tile, divided by the diagonal. They are zero in a held
    /// row. The bits are those of the other rows.
    #[inline(always)]
    fn equations<I: Isa>(
        &self,
        arena: Access<'_, I>,
        (rows, known, sides): (&[Rows], Known, Sides),
        (parity, cell): (usize, usize),
    ) -> ([I::Singles; 3], u32) {
        let (rows, [before, after]) = (&rows[self.colours[parity]], self.couplings[parity]);
        let (zero, residual) = (arena.splat(0.0), rows.residual(arena, known, cell));
        let margin = rows.margin(arena, (Kept::NotActive, sides), cell, residual);
        let pivot = rows.diagonal(arena, cell).at_least(arena.splat(LEAST_DIAGONAL));
        let factor = margin.if_above(zero, arena.splat(1.0) / pivot, zero);
        let [before, after] = [arena.entries(before + cell), arena.entries(after + cell)];
        ([factor * before, factor * after, factor * residual], margin.bits_above(zero))
    }

    /// For whole lines along the first axis.
    #[inline(always)]
    pub fn reduce<I: Isa>(
        &self,
        arena: Access<'_, I>,
        (rows, known, sides): (&[Rows], Known, Sides),
        tiles: Range<usize>,
        room: &mut [f32],
    ) {
        let (margin, zero) = (self.overlap() / (2 * WIDTH), arena.splat(0.0));
        for first in tiles.clone().step_by(self.tiles_of_system()) {
            let all = first..tiles.end.min(first + self.tiles_of_system());
            let mut system = Tridiagonal::new(arena.isa, room, all.len() + 2 * margin);
            // Tiles that are held throughout are left out at both ends, unless those meet.
            let mut solved = if margin > 0 { all.clone() } else { first..first };
            for tile in all.clone() {
                let mut is_free = false;
                for parity in 0..2 {
                    let place = (parity, tile * WIDTH);
                    let (equations, free) = self.equations(arena, (rows, known, sides), place);
                    is_free |= free != 0;
                    system.set(parity, margin + tile - solved.start, equations);
                }
                if is_free {
                    solved.end = solved.end.max(tile + 1);
                } else if solved.is_empty() {
                    solved = tile + 1..tile + 1;
                }
            }
            match margin {
                0 => system.solve(solved.len()),
                _ => system.solve_periodic(
                    solved.len() + 2 * margin,
                    OVERLAP + self.points().start..OVERLAP + self.points().end,
                ),
            }
            for (parity, colour) in self.colours.into_iter().enumerate() {
                for tile in all.clone() {
                    let correction = match solved.contains(&tile) {
                        true => system.solution(parity, margin + tile - solved.start),
                        false => zero,
                    };
                    rows[colour].store_correction(arena, tile * WIDTH, correction);
                }
            }
        }
    }

    pub fn bundles(&self) -> usize {
        self.cells.count() / self.cells.counts[self.axis] / WIDTH
    }

    /// For lines along another axis than the first. Ghosts and padding get zero.
    #[inline(always)]
    pub fn solve_bundle<I: Isa>(
        &self,
        (arena, fields): (Access<'_, I>, &Fields),
        (rows, known, sides): (&[Rows], Known, Sides),
        bundle: usize,
        room: &mut [f32],
    ) {
        let (count, stride) = (self.cells.counts[self.axis], self.cells.strides()[self.axis]);
        let first = bundle * WIDTH / stride * stride * count + bundle * WIDTH % stride;
        let place = |position: usize| (position % 2, first + position / 2 * stride);
        let arena = arena.looking_ahead(LOOKAHEAD * stride);
        let (isa, zero, one) = (arena.isa, arena.splat(0.0), arena.splat(1.0));
        let eliminated: &mut [[Floats; 2]] = room.as_chunks_mut().0.as_chunks_mut().0;

        let (points, overlap) = (self.points(), self.overlap());
        let eliminated = &mut eliminated[..points.len() + 2 * overlap];
        let continued =
            points.clone().cycle().skip(overlap.next_multiple_of(points.len()) - overlap);
        let (mut ratio, mut value) = (zero, zero);
        for (position, eliminated) in continued.zip(&mut *eliminated) {
            let arena = arena.with_matrix_shift(fields.shift(self.layer(bundle, position)));
            let ([before, after, right], _) =
                self.equations(arena, (rows, known, sides), place(position));
            let before = zero - before;
            let inverse = one / before.mul_add(ratio, one).at_least(arena.splat(f32::EPSILON));
            ratio = after * inverse;
            value = arena.flushed(before.mul_add(value, right) * inverse, FLUSHED_X);
            *eliminated = [ratio.floats(), value.floats()];
        }
        value = zero;
        for (k, [ratio, right]) in eliminated.iter().enumerate().skip(overlap).rev() {
            value =
                arena.flushed(isa.load_singles(right) - isa.load_singles(ratio) * value, FLUSHED_X);
            if k - overlap < points.len() {
                let (parity, cell) = place(points.start + k - overlap);
                rows[self.colours[parity]].store_correction(arena, cell, value);
            }
        }
        for (parity, cell) in (0..points.start).chain(points.end..2 * count).map(place) {
            rows[self.colours[parity]].store_correction(arena, cell, zero);
        }
    }

    /// That of a position in a bundle.
    #[inline(always)]
    fn layer(&self, bundle: usize, position: usize) -> usize {
        let is_last_axis = self.axis + 1 == self.cells.dimension;
        if is_last_axis { position / 2 } else { bundle * WIDTH / self.cells.counts[0] }
    }
}
