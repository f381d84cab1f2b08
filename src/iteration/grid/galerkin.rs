//! The coarse stencil RAP. The weights of masked rows are zero, so it is that of the truncated A.

use super::arena::{Access, Term};
use super::cells::{Place, index, plus};
use super::coarse_points::CoarsePoints;
use super::fields::{CENTRE, Fields, INERT, LEAST_DIAGONAL};
use crate::simd::{Floats, Isa, Singles, WIDTH};

/// The most points in a row of RA.
pub(super) const MOST_POINTS: usize = 125;

pub(super) struct Galerkin {
    /// The entries of a row of RA that are needed, each by the [`index`] of its offset.
    left: Vec<(usize, Vec<Term>)>,
    /// The field of each coarse entry. Its terms are an entry of RA and a weight of P.
    entries: Vec<(Place, Vec<(usize, Place)>)>,
    /// The weights of a row of R.
    restriction: Vec<Place>,
    diagonal: Place,
    mask: Place,
}

impl Galerkin {
    pub fn new(fine: &Fields, [p, r]: [Place; 2], coarse: &Fields) -> Self {
        let (cells, centre) = (&fine.cells, fine.cells.coarse_point());
        let (mut left, mut restriction) = (vec![Vec::new(); MOST_POINTS], Vec::new());
        for to_row in cells.offsets(1) {
            let (weight, row) = (fine.weight(r, centre, to_row), plus(centre, to_row));
            restriction.push(weight);
            for (offset, entry) in fine.row(row).chain([(CENTRE, fine.diagonal_at(row))]) {
                left[index(plus(to_row, offset), 2)].push([entry, weight]);
            }
        }
        let mut entries: Vec<_> = coarse.stencil().map(|(_, field)| (field, Vec::new())).collect();
        let mut is_needed = [false; MOST_POINTS];
        for offset in cells.offsets(1) {
            // Along a periodic axis of one point, a point is its own neighbour.
            let is_closed =
                |axis: usize| cells.is_periodic[axis] && coarse.cells.extents[axis] == 1;
            let field = coarse.stored([0, 1, 2].map(|k| if is_closed(k) { 0 } else { offset[k] }));
            let Some((_, terms)) = entries.iter_mut().find(|it| Some(it.0) == field) else {
                continue;
            };
            let to_other = plus(offset, offset);
            for to_column in cells.offsets(1) {
                let column = plus(to_other, to_column);
                if column.iter().all(|step| step.abs() <= 2) && !left[index(column, 2)].is_empty() {
                    is_needed[index(column, 2)] = true;
                    terms.push((
                        index(column, 2),
                        fine.weight(p, plus(centre, to_other), to_column),
                    ));
                }
            }
        }
        let left = left.into_iter().enumerate().filter(|it| is_needed[it.0]).collect();
        Self { left, entries, restriction, diagonal: coarse.diagonal(), mask: coarse.mask }
    }

    /// The coarse rows of a tile, with their masks. `left` is scratch.
    #[inline(always)]
    pub fn compute<I: Isa>(
        &self,
        [fine, coarse]: [Access<'_, I>; 2],
        (points, tile): (&CoarsePoints, usize),
        left: &mut [Floats],
    ) {
        let (cell, zero) = (tile * WIDTH, fine.splat(0.0));
        let mut is_empty = true;
        for weight in &self.restriction {
            let weight = fine.load(weight + cell);
            is_empty = is_empty && (weight * weight).bits_above(zero) == 0;
            if !is_empty {
                break;
            }
        }
        for (column, terms) in if is_empty { &[] } else { &self.left[..] } {
            left[*column] = fine.product(terms, cell).floats();
        }
        for (field, terms) in &self.entries {
            let mut sum = zero;
            for &(column, weight) in if is_empty { &[] } else { &terms[..] } {
                sum = fine.isa.load_singles(&left[column]).mul_add(fine.load(weight + cell), sum);
            }
            if *field == self.diagonal {
                let least = fine.splat(LEAST_DIAGONAL);
                points.store(coarse, self.mask, tile, sum.if_above(least, fine.splat(1.0), zero));
                sum = sum.if_above(least, sum, fine.splat(INERT));
            }
            points.store(coarse, *field, tile, sum);
        }
    }
}
