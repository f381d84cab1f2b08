//! Cyclic reduction of a tridiagonal system, whose equations come as the even ones and the odd ones.
//!
//! Eliminating the even unknowns leaves such a system of half the size, with weaker couplings. It is
//! for smoothing, so it ends as soon as they are weak.

use std::ops::Range;

use super::cells::HALF;
use crate::simd::{Floats, Isa, Singles, WIDTH, inlined};

/// Couplings up to this share of the diagonal are left out.
const WEAK: f32 = 1.0 / 32.0;

/// The arrays of the equations of one parity: the entries towards the point before and the one after,
/// and the right side, all divided by the diagonal. Each has a tile to spare at both ends.
type Equations<'a> = [&'a mut [Floats]; 3];
const RIGHT: usize = 2;
const SPARE: usize = 2;

/// A system, and the room for those that it is reduced to.
pub(super) struct Tridiagonal<'a, I> {
    isa: I,
    by_parity: [Equations<'a>; 2],
    room: &'a mut [Floats],
}

/// The floats that a system of so many tiles needs.
pub(super) fn room(tiles: usize) -> usize {
    let depths = 0..=(2 * WIDTH * tiles).next_power_of_two().ilog2();
    6 * WIDTH * depths.map(|depth| tiles.div_ceil(1 << depth) + SPARE).sum::<usize>()
}

/// The system of so many tiles with which the room begins.
#[inline(always)]
fn arrays(room: &mut [Floats], tiles: usize) -> [Equations<'_>; 2] {
    let len = tiles + SPARE;
    let (a, rest) = room[..6 * len].split_at_mut(len);
    let (b, rest) = rest.split_at_mut(len);
    let (c, rest) = rest.split_at_mut(len);
    let (d, rest) = rest.split_at_mut(len);
    let (e, f) = rest.split_at_mut(len);
    [[a, b, c], [d, e, f]]
}

/// So many tiles of an array, from the entry with this index on, which may be −1.
#[inline(always)]
fn from(array: &[Floats], first: isize, tiles: usize) -> &[Floats] {
    &array.as_flattened()[WIDTH.wrapping_add_signed(first)..].as_chunks().0[..tiles]
}

/// So many half tiles of an array.
#[inline(always)]
fn halves(array: &mut [Floats], count: usize) -> &mut [[f32; HALF]] {
    &mut array[1..].as_flattened_mut().as_chunks_mut().0[..count]
}

impl<'a, I: Isa> Tridiagonal<'a, I> {
    /// For at most so many tiles of each parity.
    #[inline(always)]
    pub fn new(isa: I, room: &'a mut [f32], tiles: usize) -> Self {
        let (own, room) = room.as_chunks_mut().0.split_at_mut(6 * (tiles + SPARE));
        Self { isa, by_parity: arrays(own, tiles), room }
    }

    /// Sets a tile of the equations of one parity.
    #[inline(always)]
    pub fn set(&mut self, parity: usize, tile: usize, [before, after, right]: [I::Singles; 3]) {
        let [befores, afters, rights] = &mut self.by_parity[parity];
        (befores[tile + 1], afters[tile + 1], rights[tile + 1]) =
            (before.floats(), after.floats(), right.floats());
    }

    /// A tile of the unknowns of one parity, after [`Self::solve`].
    #[inline(always)]
    pub fn solution(&self, parity: usize, tile: usize) -> I::Singles {
        self.isa.load_singles(&self.by_parity[parity][RIGHT][tile + 1])
    }

    /// Like [`Self::solve`], with the equations of one period continued to both ends. The solution is
    /// zero outside that period.
    #[inline(always)]
    pub fn solve_periodic(&mut self, tiles: usize, period: Range<usize>) {
        let (before, after) = (0..period.start, period.end..2 * WIDTH * tiles);
        let from_later = before.clone().rev().map(|to| (to + period.len(), to));
        for (from, to) in from_later.chain(after.clone().map(|to| (to - period.len(), to))) {
            for array in 0..=RIGHT {
                *self.entry(array, to) = *self.entry(array, from);
            }
        }
        self.solve(tiles);
        for unknown in before.chain(after) {
            *self.entry(RIGHT, unknown) = 0.0;
        }
    }

    #[inline(always)]
    fn entry(&mut self, array: usize, equation: usize) -> &mut f32 {
        &mut self.by_parity[equation % 2][array].as_flattened_mut()[WIDTH + equation / 2]
    }

    /// Replaces the right sides by the solution, for so many tiles of each parity.
    #[inline(always)]
    pub fn solve(&mut self, tiles: usize) {
        let Self { isa, by_parity, room } = self;
        let size = |depth: u32| tiles.div_ceil(1 << depth);
        let len = |depth: u32| 6 * (size(depth) + SPARE);
        let (mut first, mut depth) = (0, 1);
        let mut is_coupled = eliminate(*isa, by_parity, tiles, arrays(room, size(1)));
        while is_coupled && 1 << depth <= WIDTH * tiles {
            let (own, next) = room[first..].split_at_mut(len(depth));
            is_coupled = eliminate(
                *isa,
                &mut arrays(own, size(depth)),
                size(depth),
                arrays(next, size(depth + 1)),
            );
            (first, depth) = (first + len(depth), depth + 1);
        }
        for depth in (1..depth).rev() {
            first -= len(depth);
            let (own, next) = room[first..].split_at_mut(len(depth));
            substitute(
                *isa,
                &mut arrays(own, size(depth)),
                size(depth),
                arrays(next, size(depth + 1)),
            );
        }
        substitute(*isa, by_parity, tiles, arrays(room, size(1)));
    }
}

/// Writes the next system, and returns whether any of its couplings is not weak.
#[inline(always)]
fn eliminate<I: Isa>(
    isa: I,
    [even, odd]: &mut [Equations<'_>; 2],
    tiles: usize,
    [[a, b, c], [d, e, f]]: [Equations<'_>; 2],
) -> bool {
    even.iter_mut().for_each(|array| array[tiles + 1][0] = 0.0);
    let mut next = [[a, d], [b, e], [c, f]].map(
        #[inline(always)]
        |[even, odd]| [halves(even, tiles + 1), halves(odd, tiles + 1)],
    );
    next.as_flattened_mut().iter_mut().for_each(|array| array[tiles] = [0.0; HALF]);
    let [own, previous, following] = [(&*odd, 0), (&*even, 0), (&*even, 1)].map(
        #[inline(always)]
        |([a, b, c], first)| [from(a, first, tiles), from(b, first, tiles), from(c, first, tiles)],
    );
    let (zero, one, mut strong) = (isa.splat_singles(0.0), isa.splat_singles(1.0), 0);
    for tile in 0..tiles {
        let load = inlined(
            #[inline(always)]
            |array: &[Floats]| isa.load_singles(&array[tile]),
        );
        let mut unzip = inlined(
            #[inline(always)]
            |array: usize, values: I::Singles| {
                let [even, odd] = &mut next[array];
                [even[tile], odd[tile]] = bytemuck::cast(values.unzip().floats());
            },
        );
        let (before, after) = (zero - load(own[0]), zero - load(own[1]));
        let pivot = after.mul_add(load(following[0]), before.mul_add(load(previous[1]), one));
        let inverse = one / pivot.at_least(isa.splat_singles(f32::EPSILON));
        let right = before.mul_add(load(previous[RIGHT]), load(own[RIGHT]));
        unzip(RIGHT, after.mul_add(load(following[RIGHT]), right) * inverse);
        let before = before * inverse * load(previous[0]);
        unzip(0, before);
        let after = after * inverse * load(following[1]);
        unzip(1, after);
        strong |=
            before.mul_add(before, after * after).bits_above(isa.splat_singles(2.0 * WEAK * WEAK));
    }
    strong != 0
}

/// Takes the odd unknowns from the next system, and solves for the even ones.
#[inline(always)]
fn substitute<I: Isa>(
    isa: I,
    [[before, after, even], [.., odd]]: &mut [Equations<'_>; 2],
    tiles: usize,
    [[.., next_even], [.., next_odd]]: [Equations<'_>; 2],
) {
    odd[0][WIDTH - 1] = 0.0;
    let next = halves(next_even, tiles).iter().zip(&*halves(next_odd, tiles));
    for (odd, (&a, &b)) in odd[1..].iter_mut().zip(next) {
        *odd = isa.load_singles(&bytemuck::cast([a, b])).zip().floats();
    }
    let (before, after) = (from(before, 0, tiles), from(after, 0, tiles));
    let (previous, following) = (from(odd, -1, tiles), from(odd, 0, tiles));
    for (tile, even) in even[1..][..tiles].iter_mut().enumerate() {
        let sum = isa.load_singles(&before[tile]) * isa.load_singles(&previous[tile]);
        let sum = isa.load_singles(&after[tile]).mul_add(isa.load_singles(&following[tile]), sum);
        *even = (isa.load_singles(even) - sum).floats();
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
                let mut system = Tridiagonal::new(isa, &mut room, 8);
                for place in places() {
                    let array =
                        |k: usize| std::array::from_fn(|lane| equation(row(place, lane))[k]);
                    system.set(place.0, place.1, [0, 1, 2].map(|k| isa.load_singles(&array(k))));
                }
                system.solve(tiles);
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
