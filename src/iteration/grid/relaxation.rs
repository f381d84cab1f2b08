//! Multicolour Gauss–Seidel on the points, and the residual.

use super::arena::{Access, Term};
use super::cells::{Cells, Place};
use super::fields::{Fields, INERT, LEAST_DIAGONAL, Pattern};
use crate::simd::{Isa, Singles};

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
    /// All terms off the diagonal. Those for the colours that a sweep takes earlier come first,
    /// and those for the later ones last. Between them are those along a line that is relaxed.
    terms: Vec<Term>,
    earlier: usize,
    first_later: usize,
}

/// What is known of x, which spares terms.
#[derive(Clone, Copy, PartialEq)]
pub(super) enum Known {
    Nothing,
    Zero,
    /// It counts as zero where a first sweep has not been yet.
    FirstSweep,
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
/// coupled to each other, unless along the axis of the `lines`.
pub(super) fn colour_classes(
    fields: &Fields,
    lines: Option<usize>,
) -> (Vec<Rows>, Vec<Vec<usize>>) {
    let (cells, colours) = (&fields.cells, fields.cells.colours());
    // The coarse points come first, as an interpolation leaves them the greatest residual.
    let class_of = |colour: usize| match (lines, fields.pattern) {
        (Some(axis), _) => colours - 1 - (colour | 1 << axis),
        (None, Pattern::Star) => (colours - 1 - colour).count_ones() as usize % 2,
        _ => colours - 1 - colour,
    };
    let rows = (0..colours).map(|colour| {
        let place = |field: Place| field + colour * cells.spacing();
        let mut terms = fields.product(colour, |other| class_of(other) < class_of(colour));
        let earlier = terms.len();
        terms.extend(fields.product(colour, |other| class_of(other) == class_of(colour)));
        let first_later = terms.len();
        terms.extend(fields.product(colour, |other| class_of(other) > class_of(colour)));
        let [x, b, residual, mask] = [fields.x, fields.b, fields.residual, fields.mask].map(place);
        let diagonal = fields.diagonal_at(Cells::position(colour));
        let bounds = [fields.lower, fields.upper].map(place);
        Rows { x, b, residual, mask, diagonal, bounds, terms, earlier, first_later }
    });
    let members = |class| (0..colours).filter(|&it| class_of(it) == class).collect::<Vec<_>>();
    (rows.collect(), (0..colours).map(members).filter(|it| !it.is_empty()).collect())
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
        arena.entries(self.diagonal + cell)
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
        let terms =
            if known == Known::FirstSweep { &self.terms[..self.earlier] } else { &self.terms };
        let pivot = self.diagonal(arena, cell).at_least(arena.splat(LEAST_DIAGONAL));
        let mut x = (arena.stream(self.b + cell) - arena.product(terms, cell)) / pivot;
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
            Known::FirstSweep => {
                arena.stream(self.b + cell) - arena.product(&self.terms[..self.earlier], cell)
            }
            Known::OneSweep => {
                arena.splat(0.0) - arena.product(&self.terms[self.first_later..], cell)
            }
            Known::Nothing => {
                let others = arena.product(&self.terms, cell);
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
    pub fn store_correction<I: Isa>(
        &self,
        arena: Access<'_, I>,
        cell: usize,
        correction: I::Singles,
    ) {
        arena.store(self.residual + cell, correction);
    }

    #[inline(always)]
    pub fn add_correction<I: Isa>(
        &self,
        arena: Access<'_, I>,
        (known, sides): (Known, Sides),
        cell: usize,
    ) {
        let x = if known == Known::FirstSweep { arena.splat(0.0) } else { self.x(arena, cell) };
        self.set_x(arena, sides, cell, x + arena.load(self.residual + cell));
    }

    /// A number that is positive in the rows that are kept, given their residual.
    #[inline(always)]
    pub fn margin<I: Isa>(
        &self,
        arena: Access<'_, I>,
        (kept, sides): (Kept, Sides),
        cell: usize,
        residual: I::Singles,
    ) -> I::Singles {
        let diagonal = self.diagonal(arena, cell);
        let takes_part =
            (diagonal - arena.splat(LEAST_DIAGONAL)).at_most(arena.splat(INERT) - diagonal);
        if kept == Kept::All || sides == Sides::None {
            return takes_part;
        }
        let (lower, x) = (arena.stream(self.bounds[0] + cell), self.x(arena, cell));
        let margin = match kept {
            Kept::NotActive => (x - lower).at_least(residual).at_most(takes_part),
            _ => takes_part,
        };
        if sides == Sides::Lower {
            return margin;
        }
        let upper = arena.stream(self.bounds[1] + cell);
        let margin = margin.at_most(upper - lower);
        match kept {
            Kept::NotActive => margin.at_most((upper - x).at_least(arena.splat(0.0) - residual)),
            _ => margin,
        }
    }

    /// Renews the mask, and stores the residual of the rows that it keeps. Returns a bit for each row
    /// whose mask has changed.
    #[inline(always)]
    pub fn truncate<I: Isa>(
        &self,
        arena: Access<'_, I>,
        (known, kept, sides): (Known, Kept, Sides),
        cell: usize,
    ) -> u32 {
        let (zero, residual) = (arena.splat(0.0), self.residual(arena, known, cell));
        let margin = self.margin(arena, (kept, sides), cell, residual);
        arena.prefetch(self.residual + cell);
        arena.store(self.residual + cell, margin.if_above(zero, residual, zero));
        let mask = margin.if_above(zero, arena.splat(1.0), zero);
        let change = mask - arena.stream(self.mask + cell);
        let flipped = (change * change).bits_above(zero);
        if flipped != 0 {
            arena.store(self.mask + cell, mask);
        }
        flipped
    }

    /// After [`Self::truncate`]: the residual, and aᵢᵢxᵢ in the rows that are kept, whose rounding
    /// limits it.
    #[inline(always)]
    pub fn residual_and_term<I: Isa>(&self, arena: Access<'_, I>, cell: usize) -> [I::Singles; 2] {
        let x = arena.load(self.mask + cell) * self.x(arena, cell);
        [arena.load(self.residual + cell), x * self.diagonal(arena, cell)]
    }
}
