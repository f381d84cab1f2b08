//! A problem in the solver's own order and storage.

use std::ops::Range;

use super::{Field, ZEROS};
use crate::error::{Error, Result};
use crate::layout::{Layout, SECTION, View};
use crate::memory::Vector;
use crate::method::Scheme;
use crate::partition::Order;
use crate::problem::{Phi, clamp};
use crate::simd::{LANES, Lanes, Level, widen};

/// The relative step of a difference quotient, about the square root of the rounding error.
const PROBE: f64 = 6e-8;

/// The rows that fill up the last slice are solved by clamp(0, l, u), and stay there.
pub(crate) struct System {
    pub layout: Layout,
    pub q: Vector,
    pub lower: Field,
    pub upper: Field,
    pub phi: Option<Phi>,
    pub order: Order,
    pub level: Level,
}

/// Room for φ on one section.
#[derive(Default)]
pub(crate) struct PhiScratch {
    rows: Vec<usize>,
    values: Vector,
    probes: Vector,
    slopes: Vector,
}

impl PhiScratch {
    pub fn reserve(&mut self, slices: usize) {
        let slices = slices.min(SECTION);
        self.rows.resize(slices * LANES, 0);
        for vector in [&mut self.values, &mut self.probes, &mut self.slopes] {
            vector.allocate(slices);
        }
    }
}

/// A term of w on some slices, which may be zero throughout.
#[derive(Clone, Copy)]
pub(crate) struct Term<'a>(pub Option<View<'a>>);

impl Term<'_> {
    #[inline(always)]
    pub fn tile(&self, tile: &Range<usize>) -> &[Lanes] {
        let len = tile.end - tile.start;
        &self.0.as_ref().map_or(&ZEROS.0[..], |values| &values[tile])[..len]
    }
}

impl System {
    pub fn size(&self) -> usize {
        self.layout.size()
    }

    pub fn slices(&self) -> usize {
        self.layout.slices()
    }

    #[inline]
    pub fn clamp(&self, row: usize, value: f64) -> f64 {
        clamp(value, self.lower.at(row), self.upper.at(row))
    }

    /// Fails with the caller's first row that is `unusable`, if there is one.
    pub fn refuse_diagonal(&self, method: Scheme, unusable: impl Fn(usize) -> bool) -> Result<()> {
        let rows = (0..self.size()).filter(|&row| unusable(row));
        rows.min_by_key(|&row| self.order.caller_row(row)).map_or(Ok(()), |row| {
            let value = self.layout.diagonal(row);
            Err(Error::BadDiagonal { method, row: self.order.caller_row(row), value })
        })
    }

    /// To be called whenever q or a bound has changed.
    pub fn settle_padding(&mut self) {
        for row in self.size()..self.slices() * LANES {
            self.q.as_flattened_mut()[row] = -self.clamp(row, 0.0);
        }
    }

    /// φ on at most a section.
    pub fn phi_at<'s>(
        &self,
        scratch: &'s mut PhiScratch,
        slices: &Range<usize>,
        z: View<'_>,
    ) -> Term<'s> {
        let Some(phi) = &self.phi else { return Term(None) };
        let rows = self.caller_rows(slices, &mut scratch.rows);
        evaluate(phi, rows, &z[slices], &mut scratch.values);
        Term(Some(View::new(&scratch.values, slices.start)))
    }

    /// φ and its slope where that is positive, from values within the bounds only.
    pub fn phi_and_slope_at<'s>(
        &self,
        scratch: &'s mut PhiScratch,
        slices: &Range<usize>,
        z: View<'_>,
    ) -> [Term<'s>; 2] {
        let Some(phi) = &self.phi else { return [Term(None); 2] };
        let PhiScratch { rows, values, probes, slopes } = scratch;
        let (rows, here) = (self.caller_rows(slices, rows), z[slices].as_flattened());
        widen(
            #[inline(always)]
            || {
                for tile in super::pieces(slices, super::TILE, true) {
                    let probes = probes[tile.start - slices.start..].as_flattened_mut();
                    let bounds = self.lower.tile(&tile).as_flattened().iter();
                    let bounds = bounds.zip(self.upper.tile(&tile).as_flattened());
                    for ((probe, &z), (&l, &u)) in
                        probes.iter_mut().zip(z[&tile].as_flattened()).zip(bounds)
                    {
                        let step = PROBE * (z.abs() + 0.01);
                        *probe = clamp(if z + step <= u { z + step } else { z - step }, l, u);
                    }
                }
            },
        );
        evaluate(phi, rows, &z[slices], values);
        evaluate(phi, rows, &probes[..slices.len()], slopes);
        widen(
            #[inline(always)]
            || {
                let points = probes.as_flattened().iter().zip(here);
                let slopes = slopes.as_flattened_mut().iter_mut();
                for ((slope, value), (probe, z)) in slopes.zip(values.as_flattened()).zip(points) {
                    let quotient = (*slope - value) / (probe - z);
                    *slope =
                        if quotient > 0.0 && quotient < f64::INFINITY { quotient } else { 0.0 };
                }
            },
        );
        [values, slopes].map(|values| Term(Some(View::new(values, slices.start))))
    }

    fn caller_rows<'s>(&self, slices: &Range<usize>, room: &'s mut [usize]) -> &'s [usize] {
        let (first, end) = (slices.start * LANES, self.size().min(slices.end * LANES));
        let rows = &mut room[..end - first];
        self.order.caller_rows(first, rows);
        rows
    }
}

fn evaluate(phi: &Phi, rows: &[usize], z: &[Lanes], values: &mut [Lanes]) {
    let (values, padding) = values[..z.len()].as_flattened_mut().split_at_mut(rows.len());
    phi.evaluate(rows, &z.as_flattened()[..rows.len()], values);
    padding.fill(0.0);
}
