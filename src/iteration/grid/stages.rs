//! The stages that a pass over a level may have.

use std::ops::Range;
use std::sync::atomic::{AtomicU32, Ordering::Relaxed};

use super::arena::{Access, Term};
use super::cells::Place;
use super::changes::{Changes, Stale};
use super::coarse_points::CoarsePoints;
use super::fields::Fields;
use super::galerkin::Galerkin;
use super::lines::Lines;
use super::relaxation::{Kept, Known, Rows, Sides};
use super::weights::Weights;
use crate::simd::{Isa, Singles, WIDTH};

/// Entries count as symmetric if they differ by less than this share of the greater diagonal entry,
/// which allows for their rounding.
const SYMMETRIC: f32 = 4.0 * f32::EPSILON;

/// Work on each tile. It writes only the cells of that tile and their coarse points, and reads only
/// neighbouring cells. Of those, it reads nothing that it writes.
#[derive(Clone, Copy)]
pub(super) enum Stage<'a> {
    /// x = 0.
    Clear,
    /// Relaxes the points of this class, with this factor.
    Relax(usize, Known, Sides, f32),
    /// Solves for the corrections of these lines, and adds those to x.
    SolveLines(usize, Known, Sides),
    Correct(usize, Known, Sides),
    Residual(Known),
    /// Renews the masks and the residual, and measures that.
    Truncate(Known, Kept, Sides),
    /// Counts the entries that differ from their mirror images as flipped, and finds the greatest skew.
    CompareWithTranspose(&'a [[Term; 2]]),
    /// Sets a coarse field to the sum of these terms.
    Restrict(&'a CoarsePoints, Place, &'a [Term]),
    /// Gives the coarse points their bounds, relative to x, and clears the coarse x.
    InjectBounds(&'a CoarsePoints, &'a Fields, Sides),
    /// Copies a coarse field to the correction.
    Gather(&'a CoarsePoints, Place),
    /// Adds the sum of its terms to the x of each colour.
    Interpolate(&'a [Vec<Term>], Sides),
    /// These two are for the stale tiles only.
    Weights(&'a [Weights]),
    Galerkin(&'a CoarsePoints, &'a Galerkin),
}

/// What stages read of a level, besides its arena.
pub(super) struct Tables {
    pub fields: Fields,
    /// By colour.
    pub rows: Vec<Rows>,
    /// The colours that are relaxed at once.
    pub classes: Vec<Vec<usize>>,
    /// If there are any, they are relaxed in place of the points.
    pub lines: Vec<Lines>,
    pub changes: Changes,
    /// For each tile, the bits of its share of a [`Measurement`].
    pub sums: Vec<[AtomicU32; 3]>,
}

#[derive(Clone, Copy, Default)]
pub(super) struct Measurement {
    /// The 2-norm of the residual, and what rounding contributes to it.
    pub residual: f64,
    pub noise: f64,
    /// The rows whose mask has changed.
    pub flipped: usize,
}

impl Measurement {
    pub fn over(self, residual: f64) -> Self {
        Self { residual: self.residual / residual, noise: self.noise / residual, ..self }
    }
}

impl Tables {
    /// That of the latest stage that makes one.
    pub fn measurement(&mut self) -> Measurement {
        let (mut squares, mut flipped) = ([0.0; 2], 0);
        for [residual, term, count] in &mut self.sums {
            squares[0] += f64::from(f32::from_bits(*residual.get_mut()));
            squares[1] += f64::from(f32::from_bits(*term.get_mut()));
            flipped += *count.get_mut() as usize;
        }
        let noise = f64::from(f32::EPSILON) / 2.0 * squares[1].sqrt();
        // A row whose x is not finite is masked, and shows only in the noise.
        let residual = if noise.is_finite() { squares[0].sqrt() } else { f64::INFINITY };
        Measurement { residual, noise, flipped }
    }

    /// After [`Stage::CompareWithTranspose`]: the greatest |aᵢⱼ − aⱼᵢ| / (|aᵢⱼ| + |aⱼᵢ|) among those.
    pub fn greatest_skew(&mut self) -> f64 {
        let bits = self.sums.iter_mut().map(|[skew, ..]| *skew.get_mut()).max();
        f32::from_bits(bits.unwrap_or(0)).into()
    }

    /// Those that a stage solves, unless they run along the first axis.
    pub fn lines_across_bands(&self, stage: &Stage<'_>) -> Option<(&Lines, Known, Sides)> {
        let &Stage::SolveLines(lines, known, sides) = stage else { return None };
        Some((&self.lines[lines], known, sides)).filter(|it| it.0.axis > 0)
    }

    /// About the products that a stage takes on a tile.
    pub fn work(&self, stage: &Stage<'_>) -> usize {
        let (colours, entries) = (self.rows.len(), self.rows[0].len());
        match stage {
            Stage::Clear | Stage::Correct(..) | Stage::InjectBounds(..) | Stage::Gather(..) => {
                2 * colours
            }
            &Stage::Relax(class, ..) => {
                self.classes[class].len() * (entries + self.classes[class].len())
            }
            Stage::SolveLines(..) => 2 * (entries + 16),
            Stage::Restrict(..) | Stage::Interpolate(..) => 4 * colours,
            Stage::Galerkin(..) => 4 * colours * entries,
            _ => colours * (entries + colours),
        }
    }

    #[inline(always)]
    pub fn run<I: Isa>(
        &self,
        arenas: [Access<'_, I>; 2],
        stage: Stage<'_>,
        tiles: Range<usize>,
        room: &mut [f32],
    ) {
        let (Self { fields, rows, .. }, [arena, coarse]) = (self, arenas);
        let (cells, zero) =
            ((tiles.start * WIDTH..tiles.end * WIDTH).step_by(WIDTH), arena.splat(0.0));
        match stage {
            Stage::Clear => {
                for rows in rows {
                    for cell in cells.clone() {
                        rows.set_x(arena, Sides::None, cell, zero);
                    }
                }
            }
            Stage::Relax(class, known, sides, factor) => {
                for &colour in &self.classes[class] {
                    for cell in cells.clone() {
                        rows[colour].relax(arena, (known, sides, factor), cell);
                    }
                }
            }
            Stage::SolveLines(lines, known, sides) => {
                self.lines[lines].reduce(arena, (rows, known, sides), tiles, room)
            }
            Stage::Correct(lines, known, sides) => {
                for colour in self.lines[lines].colours {
                    for cell in cells.clone() {
                        rows[colour].add_correction(arena, (known, sides), cell);
                    }
                }
            }
            Stage::Residual(known) => {
                for rows in rows {
                    for cell in cells.clone() {
                        rows.store_residual(arena, known, cell);
                    }
                }
            }
            Stage::Truncate(known, kept, sides) => {
                self.truncate(arena, (known, kept, sides), tiles)
            }
            Stage::CompareWithTranspose(pairs) => self.compare_with_transpose(arena, pairs, tiles),
            Stage::Restrict(points, field, terms) => {
                for tile in tiles {
                    points.store(coarse, field, tile, arena.sum(terms, tile * WIDTH));
                }
            }
            Stage::InjectBounds(points, to, sides) => {
                let place = |field| fields.cells.locate(field, fields.cells.coarse_point());
                let bounds = [(place(fields.lower), to.lower), (place(fields.upper), to.upper)];
                let x = place(fields.x);
                for (tile, cell) in tiles.zip(cells) {
                    points.store(coarse, to.x, tile, zero);
                    for &(from, to) in &bounds[..sides as usize] {
                        points.store(
                            coarse,
                            to,
                            tile,
                            arena.load(from + cell) - arena.load(x + cell),
                        );
                    }
                }
            }
            Stage::Gather(points, field) => {
                for (tile, cell) in tiles.zip(cells) {
                    arena.store(fields.correction + cell, points.load(coarse, field, tile));
                }
            }
            Stage::Interpolate(terms, sides) => {
                for (rows, terms) in rows.iter().zip(terms) {
                    for cell in cells.clone() {
                        rows.set_x(
                            arena,
                            sides,
                            cell,
                            rows.x(arena, cell) + arena.sum(terms, cell),
                        );
                    }
                }
            }
            Stage::Weights(colours) => {
                let room = room.as_chunks_mut().0;
                for weights in colours {
                    for tile in self.changes.stale_tiles(Stale::Weights, tiles.clone()) {
                        weights.compute(arena, tile * WIDTH, room);
                    }
                }
            }
            Stage::Galerkin(points, galerkin) => {
                let left = room.as_chunks_mut().0;
                for tile in self.changes.stale_tiles(Stale::CoarseRows, tiles) {
                    galerkin.compute(arenas, (points, tile), left);
                }
            }
        }
    }

    #[inline(always)]
    fn truncate<I: Isa>(
        &self,
        arena: Access<'_, I>,
        how: (Known, Kept, Sides),
        tiles: Range<usize>,
    ) {
        let mut count = 0;
        for rows in &self.rows {
            for tile in tiles.clone() {
                let flipped = rows.truncate(arena, how, tile * WIDTH);
                if flipped != 0 {
                    count += flipped.count_ones();
                    self.changes.add(tile, flipped);
                }
            }
        }
        // In the loop above, these sums would not fit into the registers.
        let mut squares = [arena.splat(0.0); 2];
        for rows in &self.rows {
            for tile in tiles.clone() {
                let [residual, term] = rows.residual_and_term(arena, tile * WIDTH);
                squares = [residual.mul_add(residual, squares[0]), term.mul_add(term, squares[1])];
            }
        }
        self.record(tiles, [squares[0].total().to_bits(), squares[1].total().to_bits(), count]);
    }

    /// The first tile holds the sums of all. How a pass groups the tiles depends on the level alone.
    #[inline(always)]
    fn record(&self, tiles: Range<usize>, mut sums: [u32; 3]) {
        for to in &self.sums[tiles] {
            to.iter().zip(std::mem::take(&mut sums)).for_each(|(to, bits)| to.store(bits, Relaxed));
        }
    }

    #[inline(always)]
    fn compare_with_transpose<I: Isa>(
        &self,
        arena: Access<'_, I>,
        pairs: &[[Term; 2]],
        tiles: Range<usize>,
    ) {
        let (zero, mut count, mut skew) = (arena.splat(0.0), 0, arena.splat(0.0));
        for &[[own, mirror], diagonals] in pairs {
            for cell in tiles.clone().map(|tile| tile * WIDTH) {
                let [a, b] = [arena.entries(own + cell), arena.entries(mirror + cell)];
                let [c, d] =
                    [arena.entries(diagonals[0] + cell), arena.entries(diagonals[1] + cell)];
                // A ghost's neighbour may be padding, whose diagonal is zero.
                let difference = c.at_most(d).if_above(zero, (a - b).at_least(b - a), zero);
                let allowed = arena.splat(SYMMETRIC) * c.at_least(d);
                let different = difference.bits_above(allowed);
                if different != 0 {
                    let size = difference.at_least(a + b).at_least(zero - (a + b));
                    skew = skew.at_least(difference.if_above(allowed, difference / size, zero));
                    count += different.count_ones();
                }
            }
        }
        self.record(tiles, [skew.max_norm().to_bits(), 0, count]);
    }
}
