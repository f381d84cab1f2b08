//! Cyclic reduction of a tridiagonal system, whose equations come as the even ones and the odd ones.
//!
//! Eliminating the even unknowns leaves such a system of half the size, with weaker couplings. It is
//! for smoothing, so it ends as soon as they are weak.

use std::ops::Range;

use super::cells::HALF;
use crate::simd::{Floats, Isa, Singles, WIDTH};

/// Couplings up to this share of the diagonal are left out.
const WEAK: f32 = 1.0 / 32.0;

/// The arrays of the even equations, and after them those of the odd ones: the entries towards the
/// point before and the one after, and the right side, all divided by the diagonal.
const BEFORE: usize = 0;
const AFTER: usize = 1;
const RIGHT: usize = 2;
const ODD: usize = 3;

/// A system, followed in each array by those that it is reduced to.
pub(super) struct Tridiagonal<'a, I> {
    isa: I,
    room: &'a mut [f32],
    /// The distance from one array to the next.
    spacing: usize,
    /// The tiles of equations of each parity.
    tiles: usize,
}

/// The floats that a system of so many tiles needs.
pub(super) fn room(tiles: usize) -> usize {
    let depths = 0..=(2 * WIDTH * tiles).next_power_of_two().ilog2();
    2 * ODD * (WIDTH + HALF + depths.map(|depth| span(tiles.div_ceil(1 << depth))).sum::<usize>())
}

/// The floats of a system in an array, with a gap for reads beyond its ends.
#[inline(always)]
fn span(tiles: usize) -> usize {
    (tiles + 1) * WIDTH
}

impl<'a, I: Isa> Tridiagonal<'a, I> {
    #[inline(always)]
    pub fn new(isa: I, room: &'a mut [f32], tiles: usize) -> Self {
        Self { isa, spacing: room.len() / (2 * ODD), room, tiles }
    }

    /// Sets a tile of the equations of one parity.
    #[inline(always)]
    pub fn set(&mut self, parity: usize, tile: usize, [before, after, right]: [I::Singles; 3]) {
        let place = WIDTH + tile * WIDTH;
        self.write(parity * ODD + BEFORE, place, before.floats());
        self.write(parity * ODD + AFTER, place, after.floats());
        self.write(parity * ODD + RIGHT, place, right.floats());
    }

    /// Continues the equations of one period to both ends of the system.
    #[inline(always)]
    pub fn repeat(&mut self, period: Range<usize>) {
        let before = (0..period.start).rev().map(|to| (to + period.len(), to));
        let after = (period.end..2 * WIDTH * self.tiles).map(|to| (to - period.len(), to));
        for (from, to) in before.chain(after) {
            for array in BEFORE..=RIGHT {
                self.room[self.place(array, to)] = self.room[self.place(array, from)];
            }
        }
    }

    #[inline(always)]
    pub fn clear_solution_outside(&mut self, kept: Range<usize>) {
        for unknown in (0..kept.start).chain(kept.end..2 * WIDTH * self.tiles) {
            self.room[self.place(RIGHT, unknown)] = 0.0;
        }
    }

    #[inline(always)]
    fn place(&self, array: usize, equation: usize) -> usize {
        (equation % 2 * ODD + array) * self.spacing + WIDTH + equation / 2
    }

    /// A tile of the unknowns of one parity, after [`Self::solve`].
    #[inline(always)]
    pub fn solution(&self, parity: usize, tile: usize) -> I::Singles {
        self.load(parity * ODD + RIGHT, WIDTH + tile * WIDTH)
    }

    /// Replaces the right sides by the solution.
    #[inline(always)]
    pub fn solve(&mut self) {
        let (tiles, mut first, mut depth) = (self.tiles, WIDTH, 0);
        (BEFORE..=RIGHT).for_each(|array| self.write(array, first + tiles * WIDTH, [0.0]));
        let mut is_coupled = true;
        while is_coupled && 1 << depth <= WIDTH * tiles {
            is_coupled = self.eliminate(first, tiles.div_ceil(1 << depth));
            (first, depth) = (first + span(tiles.div_ceil(1 << depth)), depth + 1);
        }
        for depth in (0..depth).rev() {
            first -= span(tiles.div_ceil(1 << depth));
            self.substitute(first, tiles.div_ceil(1 << depth));
        }
    }

    /// Writes the next system, and returns whether any of its couplings is not weak.
    #[inline(always)]
    fn eliminate(&mut self, first: usize, tiles: usize) -> bool {
        let (zero, one) = (self.isa.splat_singles(0.0), self.isa.splat_singles(1.0));
        let (next, mut strong) = (first + span(tiles), 0);
        for tile in 0..tiles {
            let place = first + tile * WIDTH;
            let before = zero - self.load(ODD + BEFORE, place);
            let after = zero - self.load(ODD + AFTER, place);
            let pivot = before.mul_add(self.load(AFTER, place), one);
            let pivot = after.mul_add(self.load(BEFORE, place + 1), pivot);
            let inverse = one / pivot.at_least(self.isa.splat_singles(f32::EPSILON));
            let right = before.mul_add(self.load(RIGHT, place), self.load(ODD + RIGHT, place));
            let right = after.mul_add(self.load(RIGHT, place + 1), right);
            self.unzip(RIGHT, next + tile * HALF, right * inverse);
            let before = before * inverse * self.load(BEFORE, place);
            self.unzip(BEFORE, next + tile * HALF, before);
            let after = after * inverse * self.load(AFTER, place + 1);
            self.unzip(AFTER, next + tile * HALF, after);
            let squares = before.mul_add(before, after * after);
            strong |= squares.bits_above(self.isa.splat_singles(2.0 * WEAK * WEAK));
        }
        for array in 0..2 * ODD {
            self.write(array, next + tiles * HALF, [0.0; WIDTH]);
        }
        strong != 0
    }

    /// Takes the odd unknowns from the next system, and solves for the even ones.
    #[inline(always)]
    fn substitute(&mut self, first: usize, tiles: usize) {
        let next = first + span(tiles);
        self.write(ODD + RIGHT, first - 1, [0.0]);
        for tile in 0..tiles {
            let place = next + tile * HALF;
            let halves: [[f32; HALF]; 2] = [self.read(RIGHT, place), self.read(ODD + RIGHT, place)];
            let odd = self.isa.load_singles(&bytemuck::cast(halves)).zip();
            self.write(ODD + RIGHT, first + tile * WIDTH, odd.floats());
        }
        for place in (first..).step_by(WIDTH).take(tiles) {
            let sum = self.load(BEFORE, place) * self.load(ODD + RIGHT, place - 1);
            let sum = self.load(AFTER, place).mul_add(self.load(ODD + RIGHT, place), sum);
            self.write(RIGHT, place, (self.load(RIGHT, place) - sum).floats());
        }
    }

    #[inline(always)]
    fn unzip(&mut self, array: usize, place: usize, values: I::Singles) {
        let [even, odd]: [[f32; HALF]; 2] = bytemuck::cast(values.unzip().floats());
        self.write(array, place, even);
        self.write(ODD + array, place, odd);
    }

    #[inline(always)]
    fn load(&self, array: usize, place: usize) -> I::Singles {
        self.isa.load_singles(&self.read(array, place) as &Floats)
    }

    #[inline(always)]
    fn read<const N: usize>(&self, array: usize, place: usize) -> [f32; N] {
        let start = array * self.spacing + place;
        self.room[start..start + N].try_into().expect("the range has that length")
    }

    #[inline(always)]
    fn write<const N: usize>(&mut self, array: usize, place: usize, values: [f32; N]) {
        let start = array * self.spacing + place;
        self.room[start..start + N].copy_from_slice(&values);
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::scatter::scatter;
    use crate::simd::{SimdLevel, vectorised};

    #[test]
    fn it_finds_a_planted_solution_whatever_its_room_held() {
        for (tiles, coupling) in [(1, 0.499), (3, 0.3), (8, 0.4999), (5, 0.45)] {
            let n = 2 * WIDTH * tiles;
            let x = |k: usize| if k < n { 1.0 + scatter(k, 0) as f32 } else { 0.0 };
            let entry = |other: usize| if other < n { -coupling } else { 0.0 };
            let equation = |k: usize| {
                let (before, after) = (k.wrapping_sub(1), k + 1);
                [
                    entry(before),
                    entry(after),
                    x(k) + entry(before) * x(before) + entry(after) * x(after),
                ]
            };
            let mut room = vec![f32::NAN; room(8)];
            let places = || (0..2).flat_map(|parity| (0..tiles).map(move |tile| (parity, tile)));
            let row =
                |(parity, tile): (usize, usize), lane: usize| 2 * (tile * WIDTH + lane) + parity;
            vectorised!(SimdLevel::best(), |isa| {
                let mut system = Tridiagonal::new(isa, &mut room, tiles);
                for place in places() {
                    let array =
                        |k: usize| std::array::from_fn(|lane| equation(row(place, lane))[k]);
                    system.set(place.0, place.1, [0, 1, 2].map(|k| isa.load_singles(&array(k))));
                }
                system.solve();
                for place in places() {
                    for (lane, found) in
                        system.solution(place.0, place.1).floats().iter().enumerate()
                    {
                        let error = (found - x(row(place, lane))).abs();
                        assert!(error <= 6.0 * WEAK, "{tiles} tiles at {coupling}: {error}");
                    }
                }
            });
        }
    }
}
