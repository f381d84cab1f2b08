//! Zebra line relaxation, for an axis along which the couplings are strong.
//!
//! Each line of one colour is solved for a correction by the Thomas algorithm, with its active rows
//! held. A *bundle* of [`WIDTH`] lines is solved at once, one in each lane.

use super::arena::{Access, LOOKAHEAD};
use super::cells::{Cells, HALF, Place};
use super::fields::{Fields, LEAST_DIAGONAL};
use super::relaxation::{FLUSHED_X, Kept, Known, Rows, Sides};
use crate::simd::{Floats, Isa, Singles, WIDTH};

/// One number for each of [`WIDTH`] lines and as many cells along them.
type Square = [Floats; WIDTH];

/// For the two colours of a line: the sub- and superdiagonal and the right side, divided by the
/// diagonal.
pub(super) type Equations = [[Square; 3]; 2];

/// The lines along an axis that have one colour across it.
pub(super) struct Lines {
    cells: Cells,
    axis: usize,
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

    pub fn bundles(&self) -> usize {
        (self.cells.count() / self.cells.counts[self.axis]).div_ceil(WIDTH)
    }

    /// The [`Equations`] that a bundle needs.
    pub fn squares(&self) -> usize {
        self.cells.counts[self.axis].div_ceil(WIDTH)
    }

    /// The first cell of each tile of a bundle, with its square and its row in that, in the order of
    /// memory. Along the first axis a tile is part of one line, and along another it crosses all.
    #[inline(always)]
    fn tiles(&self, bundle: usize) -> impl Iterator<Item = (usize, [usize; 2])> {
        let (count, stride) = (self.cells.counts[self.axis], self.cells.strides()[self.axis]);
        let (line, is_first_axis) = (bundle * WIDTH, self.axis == 0);
        let (first, distance, tiles) = match is_first_axis {
            true => (line * count, WIDTH, self.lines_in(bundle) * self.squares()),
            false => (line / stride * stride * count + line % stride, stride, count),
        };
        let (period, mut next) = (if is_first_axis { self.squares() } else { WIDTH }, [0, 0]);
        (0..tiles).map(move |k| {
            let [slow, fast] = next;
            next = if fast + 1 == period { [slow + 1, 0] } else { [slow, fast + 1] };
            (first + k * distance, if is_first_axis { [fast, slow] } else { [slow, fast] })
        })
    }

    fn lines_in(&self, bundle: usize) -> usize {
        WIDTH.min(self.cells.count() / self.cells.counts[self.axis] - bundle * WIDTH)
    }

    /// Leaves the corrections in place of the residual. A line reads the ends of its neighbours, if
    /// only to multiply them by zero, so x must wait for all bundles.
    #[inline(always)]
    pub fn solve_bundle<I: Isa>(
        &self,
        arena: Access<'_, I>,
        (rows, sides): (&[Rows], Sides),
        bundle: usize,
        equations: &mut [Equations],
    ) {
        let (equations, stride) =
            (&mut equations[..self.squares()], self.cells.strides()[self.axis]);
        let arena = arena.looking_ahead(LOOKAHEAD * stride.max(WIDTH));
        for (parity, [before, after]) in self.couplings.into_iter().enumerate() {
            let rows = &rows[self.colours[parity]];
            for (cell, [square, k]) in self.tiles(bundle) {
                let residual = rows.residual(arena, Known::Nothing, cell);
                let mask = rows.mask(arena, (Kept::NotActive, sides), cell, residual);
                let factor =
                    mask / rows.diagonal(arena, cell).at_least(arena.splat(LEAST_DIAGONAL));
                let equations = &mut equations[square][parity];
                equations[0][k] = (factor * arena.load(before + cell)).floats();
                equations[1][k] = (factor * arena.load(after + cell)).floats();
                equations[2][k] = (factor * residual).floats();
            }
        }
        for square in equations.as_flattened_mut().as_flattened_mut() {
            if self.axis == 0 {
                square[self.lines_in(bundle)..].fill([0.0; WIDTH]);
                transpose(arena.isa, square);
            }
        }
        self.solve(arena, equations);
        for (parity, rows) in self.colours.map(|colour| &rows[colour]).into_iter().enumerate() {
            for equations in equations.iter_mut().filter(|_| self.axis == 0) {
                transpose(arena.isa, &mut equations[parity][2]);
            }
            for (cell, [square, k]) in self.tiles(bundle) {
                rows.store_correction(arena, cell, equations[square][parity][2][k]);
            }
        }
    }

    /// Replaces the right sides by the solutions. Ghosts and padding get zero.
    #[inline(always)]
    fn solve<I: Isa>(&self, arena: Access<'_, I>, equations: &mut [Equations]) {
        let (isa, zero, one) = (arena.isa, arena.splat(0.0), arena.splat(1.0));
        let origin = self.cells.origin[self.axis];
        let points = origin..origin + self.cells.extents[self.axis];
        let (mut ratio, mut value) = (zero, zero);
        for position in 0..2 * WIDTH * equations.len() {
            let [before, after, right] = &mut equations[position / 2 / WIDTH][position % 2];
            let k = position / 2 % WIDTH;
            if points.contains(&position) {
                let before = zero - isa.load_singles(&before[k]);
                let inverse = one / before.mul_add(ratio, one).at_least(arena.splat(f32::EPSILON));
                ratio = isa.load_singles(&after[k]) * inverse;
                value = before.mul_add(value, isa.load_singles(&right[k])) * inverse;
                value = arena.flushed(value, FLUSHED_X);
                (after[k], right[k]) = (ratio.floats(), value.floats());
            } else {
                right[k] = [0.0; WIDTH];
            }
        }
        value = zero;
        for position in points.rev() {
            let [_, after, right] = &mut equations[position / 2 / WIDTH][position % 2];
            let k = position / 2 % WIDTH;
            let ratio = zero - isa.load_singles(&after[k]);
            value = arena.flushed(ratio.mul_add(value, isa.load_singles(&right[k])), FLUSHED_X);
            right[k] = value.floats();
        }
    }
}

/// By five perfect shuffles.
#[inline(always)]
fn transpose<I: Isa>(isa: I, square: &mut Square) {
    let mut other = [[0.0; WIDTH]; WIDTH];
    for _ in 0..2 {
        shuffle(isa, square, &mut other);
        shuffle(isa, &other, square);
    }
    shuffle(isa, square, &mut other);
    *square = other;
}

#[inline(always)]
fn shuffle<I: Isa>(isa: I, from: &Square, to: &mut Square) {
    let (upper, lower) = from.as_flattened().as_chunks::<HALF>().0.split_at(WIDTH);
    for (to, (&a, &b)) in to.iter_mut().zip(upper.iter().zip(lower)) {
        *to = isa.load_singles(&bytemuck::cast([a, b])).zip().floats();
    }
}
