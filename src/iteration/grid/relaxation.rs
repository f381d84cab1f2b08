//! Multicolour Gauss–Seidel on the points, and the residual.

use super::arena::{Access, Term};
use super::cells::Place;
use super::fields::{Fields, INERT, LEAST_DIAGONAL, Pattern};
use crate::simd::{Floats, Isa, Singles};

/// The greatest entry of the defect is about 1, so x is flushed at about 10⁻¹⁶ of that.
pub(super) const FLUSHED_X: f32 = 1.0 / (1 << 30) as f32;

/// Which bounds x has. As a number, it counts them.
#[derive(Clone, Copy, PartialEq)]
pub(super) enum Sides {
    None,
    Lower,
    Both,
}

/// The rows of one colour, and some of their terms.
pub(super) struct Rows {
    x: Place,
    b: Place,
    residual: Place,
    mask: Place,
    diagonal: Place,
    bounds: [Place; 2],
    /// All terms off the diagonal. Those for the colours that a sweep takes earlier come first.
    terms: Vec<Term>,
    earlier: usize,
}

/// What is known of x, which spares terms.
#[derive(Clone, Copy, PartialEq)]
pub(super) enum Known {
    Nothing,
    Zero,
    /// It is the result of one sweep from zero.
    OneSweep,
}

/// The rows that the mask keeps, of those that take part.
#[derive(Clone, Copy, PartialEq)]
pub(super) enum Kept {
    All,
    NotFixed,
    NotActive,
}

/// The rows of each colour, and the colours in the order of a sweep. Those of one class are not
/// coupled to each other.
pub(super) fn colour_classes(fields: &Fields) -> (Vec<Rows>, Vec<Vec<usize>>) {
    let (cells, colours) = (&fields.cells, fields.cells.colours());
    // The coarse points come first, as an interpolation leaves them the greatest residual.
    let class_of = |colour: usize| match fields.pattern {
        Pattern::Star => (colours - 1 - colour).count_ones() as usize % 2,
        _ => colours - 1 - colour,
    };
    let rows = (0..colours).map(|colour| {
        let place = |field: Place| field + colour * cells.spacing();
        let mut terms = fields.product(colour, |other| class_of(other) < class_of(colour));
        let earlier = terms.len();
        terms.extend(fields.product(colour, |other| class_of(other) > class_of(colour)));
        let [x, b, residual, mask, diagonal] =
            [fields.x, fields.b, fields.residual, fields.mask, fields.diagonal()].map(place);
        let bounds = [fields.lower, fields.upper].map(place);
        Rows { x, b, residual, mask, diagonal, bounds, terms, earlier }
    });
    let members = |class| (0..colours).filter(|&it| class_of(it) == class).collect::<Vec<_>>();
    (rows.collect(), (0..colours).map(members).filter(|it| !it.is_empty()).collect())
}

/// What [`Rows::truncate`] finds on a tile.
pub(super) struct Truncated<V> {
    pub residual: V,
    /// aᵢᵢxᵢ in the rows that are kept, whose rounding limits the residual.
    pub largest_term: V,
    /// A bit for each row whose mask has changed.
    pub flipped: u32,
}

impl Rows {
    /// The entries of a row.
    pub fn len(&self) -> usize {
        self.terms.len() + 1
    }

    #[inline(always)]
    pub fn x<I: Isa>(&self, arena: Access<'_, I>, cell: usize) -> I::Singles {
        arena.load(self.x + cell)
    }

    #[inline(always)]
    pub fn diagonal<I: Isa>(&self, arena: Access<'_, I>, cell: usize) -> I::Singles {
        arena.stream(self.diagonal + cell)
    }

    #[inline(always)]
    fn bounds<I: Isa>(&self, arena: Access<'_, I>, sides: Sides, cell: usize) -> [I::Singles; 2] {
        let infinity = arena.splat(f32::INFINITY);
        match sides {
            Sides::None => [arena.splat(f32::NEG_INFINITY), infinity],
            Sides::Lower => [arena.stream(self.bounds[0] + cell), infinity],
            Sides::Both => {
                [arena.stream(self.bounds[0] + cell), arena.stream(self.bounds[1] + cell)]
            }
        }
    }

    /// Stores x within its bounds.
    #[inline(always)]
    pub fn set_x<I: Isa>(&self, arena: Access<'_, I>, sides: Sides, cell: usize, x: I::Singles) {
        let [lower, upper] = self.bounds(arena, sides, cell);
        arena.prefetch(self.x + cell);
        arena.store(self.x + cell, arena.flushed(x, FLUSHED_X).within(lower, upper));
    }

    /// xᵢ ← clamp(xᵢ + ω rᵢ / aᵢᵢ). From zero, ω is 1.
    #[inline(always)]
    pub fn relax<I: Isa>(
        &self,
        arena: Access<'_, I>,
        (known, sides, factor): (Known, Sides, f32),
        cell: usize,
    ) {
        let terms = if known == Known::Zero { &self.terms[..self.earlier] } else { &self.terms };
        let pivot = self.diagonal(arena, cell).at_least(arena.splat(LEAST_DIAGONAL));
        let mut x = (arena.stream(self.b + cell) - arena.sum(terms, cell)) / pivot;
        if factor != 1.0 {
            x = (x - self.x(arena, cell)).mul_add(arena.splat(factor - 1.0), x);
        }
        self.set_x(arena, sides, cell, x);
    }

    /// r = b − Ax.
    #[inline(always)]
    pub fn residual<I: Isa>(&self, arena: Access<'_, I>, known: Known, cell: usize) -> I::Singles {
        match known {
            Known::Zero => arena.stream(self.b + cell),
            Known::OneSweep => arena.splat(0.0) - arena.sum(&self.terms[self.earlier..], cell),
            Known::Nothing => {
                let others = arena.sum(&self.terms, cell);
                let product = self.diagonal(arena, cell).mul_add(self.x(arena, cell), others);
                arena.stream(self.b + cell) - product
            }
        }
    }

    #[inline(always)]
    pub fn store_residual<I: Isa>(&self, arena: Access<'_, I>, known: Known, cell: usize) {
        arena.prefetch(self.residual + cell);
        arena.store(self.residual + cell, self.residual(arena, known, cell));
    }

    /// Keeps a correction of x in place of the residual, until [`Self::add_correction`].
    #[inline(always)]
    pub fn store_correction<I: Isa>(&self, arena: Access<'_, I>, cell: usize, correction: Floats) {
        arena.write(self.residual + cell, correction);
    }

    #[inline(always)]
    pub fn add_correction<I: Isa>(&self, arena: Access<'_, I>, sides: Sides, cell: usize) {
        self.set_x(arena, sides, cell, self.x(arena, cell) + arena.stream(self.residual + cell));
    }

    /// 1 in the rows that are kept, given their residual, and 0 in the others.
    #[inline(always)]
    pub fn mask<I: Isa>(
        &self,
        arena: Access<'_, I>,
        (kept, sides): (Kept, Sides),
        cell: usize,
        residual: I::Singles,
    ) -> I::Singles {
        let (zero, diagonal) = (arena.splat(0.0), self.diagonal(arena, cell));
        let takes_part = diagonal.if_above(arena.splat(LEAST_DIAGONAL), arena.splat(1.0), zero);
        let mask = arena.splat(INERT).if_above(diagonal, takes_part, zero);
        let [lower, upper] = self.bounds(arena, sides, cell);
        if kept == Kept::All {
            return mask;
        }
        let (mask, x) = (upper.if_above(lower, mask, zero), self.x(arena, cell));
        if kept == Kept::NotFixed {
            return mask;
        }
        let mask = x.if_above(lower, mask, residual.if_above(zero, mask, zero));
        upper.if_above(x, mask, zero.if_above(residual, mask, zero))
    }

    /// Renews the mask, and stores the residual of the rows that it keeps.
    #[inline(always)]
    pub fn truncate<I: Isa>(
        &self,
        arena: Access<'_, I>,
        (known, kept, sides): (Known, Kept, Sides),
        cell: usize,
    ) -> Truncated<I::Singles> {
        let (zero, residual) = (arena.splat(0.0), self.residual(arena, known, cell));
        let (old, mask) =
            (arena.stream(self.mask + cell), self.mask(arena, (kept, sides), cell, residual));
        let flipped = mask.bits_above(old) | old.bits_above(mask);
        if flipped != 0 {
            arena.store(self.mask + cell, mask);
        }
        let residual = mask.if_above(zero, residual, zero);
        arena.prefetch(self.residual + cell);
        arena.store(self.residual + cell, residual);
        let largest_term = mask * self.x(arena, cell) * self.diagonal(arena, cell);
        Truncated { residual, largest_term, flipped }
    }
}
