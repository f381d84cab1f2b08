//! Anderson acceleration of slow cycles, on the free rows.
//!
//! It takes x − ΔX γ with Yᵀ(r − ΔR γ) = 0, where the columns are the latest steps of x and r. They
//! obey ΔR = −A ΔX, so they need no product, and outlast a change of b.

use super::fields::Fields;
use super::level::GridLevel;
use super::relaxation::Sides;
use crate::error::Result;
use crate::executor::{Each, Pieces, Team};
use crate::memory::{Buffer, ensure};
use crate::simd::{Floats, Isa, Singles, WIDTH, vectorised};

const DEPTH: usize = 4;
const TILES_OF_TASK: usize = 128;
/// A step is left out if the later ones explain all but this share of its energy.
const DEPENDENT: f64 = 1e-5;

/// For one tile: the steps of x and of r.
type Steps = [[Floats; 2]; DEPTH];
/// YᵀΔR, with Yᵀr as its last column.
type Products = [[f64; DEPTH + 1]; DEPTH];

/// What the extrapolation minimises.
#[derive(Clone, Copy)]
pub(super) enum Least {
    /// Y = ΔX, which minimises the energy if A is symmetric, and is still the better choice near that.
    Energy,
    /// Y = ΔR, which cannot break down.
    Residual,
}

#[derive(Default)]
pub(super) struct Acceleration {
    steps: Buffer<Steps>,
    /// The steps that are valid, and the place of the next.
    known: usize,
    next: usize,
    /// Whether that place holds the x and r from which the next step starts.
    has_start: bool,
    products: Vec<Products>,
}

impl Acceleration {
    /// For a change of the matrix or of many masks.
    pub fn forget(&mut self) {
        (self.known, self.has_start) = (0, false);
    }

    /// For a change of b and of the origin of x.
    pub fn interrupt(&mut self) {
        self.has_start = false;
    }

    /// Takes the level after a cycle, and leaves its residual up to date.
    pub fn extrapolate(
        &mut self,
        team: &Team<'_>,
        level: &mut GridLevel,
        least: Least,
    ) -> Result<()> {
        let (simd, sides, len) = (level.simd, level.sides, level.cells().field_len());
        let (tiles, &Fields { x, residual, mask, lower, upper, .. }) =
            (len / WIDTH, level.fields());
        if self.steps.is_empty() {
            ensure(tiles * size_of::<Steps>())?;
            self.steps = Buffer::zeros(tiles);
            self.products = vec![Products::default(); tiles.div_ceil(TILES_OF_TASK)];
        }
        let fields = [x, residual, mask, lower, upper].map(|field| field..field + len);
        let fields = level.arena.0.get_disjoint_mut(fields).expect("fields do not overlap");
        let [x, r, mask, lower, upper] = fields.map(|field| field.as_chunks_mut::<WIDTH>().0);
        let (latest, tasks) = (self.next, self.products.len());

        let mut weights = [0.0; DEPTH];
        if self.has_start {
            let parts =
                (Pieces::every(&mut self.steps, TILES_OF_TASK), Each::of(&mut self.products));
            team.run(tasks, parts, |task, (steps, products)| {
                let vectors = [&*x, r, mask].map(|it| &it[task * TILES_OF_TASK..]);
                *products = vectorised!(simd, |isa| record(isa, vectors, steps, (latest, least)));
            });
            (self.known, self.next) = (DEPTH.min(self.known + 1), (latest + 1) % DEPTH);
            weights = self.least_squares(latest);
        }
        let places = [self.has_start.then_some(latest), Some(self.next)];
        let vectors = (Pieces::every(x, TILES_OF_TASK), Pieces::every(r, TILES_OF_TASK));
        let parts = (vectors, Pieces::every(&mut self.steps, TILES_OF_TASK));
        team.run(tasks, parts, |task, ((x, r), steps)| {
            let [mask, lower, upper] = [&*mask, lower, upper].map(|it| &it[task * TILES_OF_TASK..]);
            let limits = (mask, lower, (sides == Sides::Both).then_some(upper));
            vectorised!(simd, |isa| combine(isa, [x, r], limits, (steps, places), weights));
        });
        self.has_start = true;
        level.wrap(level.fields().x);
        Ok(())
    }

    /// By Gauss–Jordan elimination, from the latest step back.
    fn least_squares(&self, latest: usize) -> [f32; DEPTH] {
        let mut rows = Products::default();
        for products in &self.products {
            let terms = rows.as_flattened_mut().iter_mut().zip(products.as_flattened());
            terms.for_each(|(sum, term)| *sum += term);
        }
        let (squares, mut is_used) = (rows, [false; DEPTH]);
        for k in (0..self.known).map(|age| (latest + DEPTH - age) % DEPTH) {
            let pivot = rows[k];
            is_used[k] = pivot[k] / squares[k][k] > DEPENDENT;
            for (_, row) in rows.iter_mut().enumerate().filter(|it| is_used[k] && it.0 != k) {
                let factor = row[k] / pivot[k];
                row.iter_mut().zip(pivot).for_each(|(entry, other)| *entry -= factor * other);
            }
        }
        std::array::from_fn(|k| if is_used[k] { (rows[k][DEPTH] / rows[k][k]) as f32 } else { 0.0 })
    }
}

/// Turns the start of the latest step into the step, and takes the products on the free rows.
#[inline(always)]
fn record<I: Isa>(
    isa: I,
    [x, r, mask]: [&[Floats]; 3],
    steps: &mut [Steps],
    (latest, least): (usize, Least),
) -> Products {
    let mut sums = [[isa.splat_singles(0.0); DEPTH + 1]; DEPTH];
    for (tile, steps) in steps.iter_mut().enumerate() {
        for (step, now) in steps[latest].iter_mut().zip([&x[tile], &r[tile]]) {
            *step = (isa.load_singles(now) - isa.load_singles(step)).floats();
        }
        let mut columns = [isa.load_singles(&r[tile]); DEPTH + 1];
        for (column, step) in columns.iter_mut().zip(&*steps) {
            *column = isa.load_singles(&mask[tile]) * isa.load_singles(&step[1]);
        }
        for (sums, step) in sums.iter_mut().zip(&*steps) {
            let left = isa.load_singles(&mask[tile]) * isa.load_singles(&step[least as usize]);
            for (sum, right) in sums.iter_mut().zip(columns) {
                *sum = left.mul_add(right, *sum);
            }
        }
    }
    let mut products = Products::default();
    for (product, sum) in products.as_flattened_mut().iter_mut().zip(sums.as_flattened()) {
        *product = sum.total().into();
    }
    products
}

/// Extrapolates x and r. That becomes part of the latest step, and the start of the next.
#[inline(always)]
fn combine<I: Isa>(
    isa: I,
    [x, r]: [&mut [Floats]; 2],
    (mask, lower, upper): (&[Floats], &[Floats], Option<&[Floats]>),
    (steps, [latest, next]): (&mut [Steps], [Option<usize>; 2]),
    weights: [f32; DEPTH],
) {
    for (tile, steps) in steps.iter_mut().enumerate() {
        for (k, vector) in [&mut x[tile], &mut r[tile]].into_iter().enumerate() {
            let (old, mut change) = (isa.load_singles(vector), isa.splat_singles(0.0));
            for (step, weight) in steps.iter().zip(weights) {
                if weight != 0.0 {
                    change = isa.load_singles(&step[k]).mul_add(isa.splat_singles(weight), change);
                }
            }
            let mut new = old - isa.load_singles(&mask[tile]) * change;
            if k == 0 {
                let upper = upper.map_or(&[f32::INFINITY; WIDTH], |upper| &upper[tile]);
                new = new.within(isa.load_singles(&lower[tile]), isa.load_singles(upper));
            }
            *vector = new.floats();
            if let Some(step) = latest.map(|latest| &mut steps[latest][k]) {
                *step = (isa.load_singles(step) + (new - old)).floats();
            }
            next.into_iter().for_each(|next| steps[next][k] = *vector);
        }
    }
}
