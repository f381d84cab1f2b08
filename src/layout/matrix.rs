//! A matrix in slices, and checked access to its entries.

use std::ops::Range;

use super::classify::classify;
use super::rows::with_rows;
use super::shape::{Format, Shape};
use super::structure::Structure;
use super::values::{Sharing, Values, assign_slots, by_sections, with_period};
use crate::error::{Error, Result};
use crate::executor::Team;
use crate::problem::{Csr, Matrix};
use crate::simd::{LANES, Lanes, widen};

/// A square matrix in slices. Rows that fill up the last slice belong to the identity.
pub(crate) struct Layout {
    pub(super) structure: Structure,
    pub(super) values: Values,
}

impl Layout {
    /// `None` unless the matrix has sorted rows of finite entries, in range and free of duplicates.
    pub fn of_canonical(team: &Team<'_>, matrix: &Matrix<'_>, sharing: Sharing) -> Option<Self> {
        if matrix.by_columns {
            return None;
        }
        with_rows!(matrix, |rows| with_period(&rows, sharing, |period| {
            // In one task, so that a section is fetched from memory once.
            let (starts, sections) = by_sections(team, rows.n, |slices, starts| {
                widen(
                    #[inline(always)]
                    || {
                        let own = classify(&rows, slices.clone())?;
                        let assignment = assign_slots(
                            (&own.shape_of, &own.shapes),
                            &rows,
                            slices.start,
                            starts,
                            (sharing, period),
                        )?;
                        Some((own, assignment))
                    },
                )
            })?;
            let (sections, assignments): (Vec<_>, Vec<_>) = sections.into_iter().unzip();
            let structure = Structure::join(team, rows.n, rows.columns.len(), &sections);
            drop(sections);
            let values =
                Values::fill(team, &structure, &rows, (starts, &assignments), (sharing, period))?;
            Some(Self { structure, values })
        }))
    }

    pub fn new(team: &Team<'_>, matrix: &Csr, sharing: Sharing) -> Result<Self> {
        Self::of_canonical(team, &matrix.as_matrix(), sharing).ok_or_else(|| refusal(matrix))
    }

    /// Values for this structure, or `None` unless the matrix is canonical and has its pattern.
    pub fn values_of(&self, team: &Team<'_>, matrix: &Matrix<'_>) -> Option<Values> {
        if matrix.by_columns || matrix.nnz() != self.nnz() {
            return None;
        }
        let values =
            with_rows!(matrix, |rows| Values::new(team, &self.structure, &rows, Sharing::Shared));
        values.filter(|values| values.pattern == self.values.pattern)
    }

    /// Installs values from [`Self::values_of`], and returns the earlier ones.
    pub fn replace_values(&mut self, values: Values) -> Values {
        assert_eq!(values.structure, self.values.structure, "values of another layout");
        std::mem::replace(&mut self.values, values)
    }

    pub fn size(&self) -> usize {
        self.structure.n
    }

    pub fn nnz(&self) -> usize {
        self.structure.nnz
    }

    /// The entries and the rows.
    pub fn extent(&self) -> (usize, usize) {
        (self.nnz(), self.size())
    }

    pub fn slices(&self) -> usize {
        self.structure.shape_of.len()
    }

    /// The number of slots in a slice, as a measure of its work.
    #[inline]
    pub fn work(&self, slice: usize) -> usize {
        self.structure.shape(slice).slots as usize
    }

    /// An upper bound on the length of the rows of a slice.
    #[inline]
    pub fn longest_row(&self, slice: usize) -> usize {
        let shape = self.structure.shape(slice);
        shape.slots as usize
            * if matches!(shape.format, Format::Bsr | Format::Csr) { LANES } else { 1 }
    }

    /// An upper bound on the length of the rows of these slices.
    pub fn longest_row_of(&self, slices: &Range<usize>) -> usize {
        self.runs(slices).map(|(_, run)| self.longest_row(run.start)).max().unwrap_or(0)
    }

    /// The bytes that a pass over the matrix reads.
    pub fn bytes(&self) -> usize {
        self.structure.bytes() + self.values.bytes()
    }

    pub fn least_diagonal(&self) -> f64 {
        self.values.extremes.least_diagonal
    }

    pub fn greatest_diagonal(&self) -> f64 {
        self.values.extremes.greatest_diagonal
    }

    /// Whether no sub- or superdiagonal entry is positive.
    pub fn has_monotone_chains(&self) -> bool {
        self.values.extremes.greatest_neighbour <= 0.0
    }

    #[inline]
    pub fn diagonal(&self, row: usize) -> f64 {
        self.diagonals(row / LANES)[row % LANES]
    }

    /// The diagonal entries of a slice.
    #[inline(always)]
    pub fn diagonals(&self, slice: usize) -> &Lanes {
        let shape = self.structure.shape(slice);
        &self.slots(slice)[if self.is_in_bands(shape) { 0 } else { shape.diagonal_slot() }]
    }

    /// Whether a product with one triangle of these slices reads no entry of x in the other.
    pub fn keeps_sides_apart(&self, slices: &Range<usize>) -> bool {
        self.runs(slices).all(|(shape, _)| shape.format == Format::Dia && !shape.is_coupled_within)
    }

    #[inline(always)]
    pub(super) fn is_in_bands(&self, shape: &Shape) -> bool {
        !self.values.band_places.is_empty() && shape.is_stencil()
    }

    /// The first place of each slot of a shape, counted from the slice's start.
    #[inline(always)]
    pub(super) fn places(&self, shape: &Shape) -> &[u32] {
        match self.is_in_bands(shape) {
            true => &self.values.band_places[shape.pattern..],
            false => &self.structure.consecutive_places,
        }
    }

    /// A range among all slots that holds those of a slice.
    #[inline(always)]
    pub(super) fn slot_range(&self, slice: usize) -> Range<usize> {
        let (start, shape) = (self.values.starts[slice] as usize, self.structure.shape(slice));
        start..if self.is_in_bands(shape) {
            self.values.slots.len()
        } else {
            start + shape.slots as usize
        }
    }

    #[inline(always)]
    fn slots(&self, slice: usize) -> &[Lanes] {
        &self.values.slots[self.slot_range(slice)]
    }

    /// Calls `visit(column, value)` for the nonzero entries of a row, in a fixed order.
    #[inline(always)]
    pub fn for_each_in_row(&self, row: usize, mut visit: impl FnMut(usize, f64)) {
        let value_at = self.values_by_place(row / LANES);
        self.structure.for_each_place(
            row,
            #[inline(always)]
            |column, place| {
                let value = value_at(place);
                if value != 0.0 {
                    visit(column, value);
                }
            },
        );
    }

    /// One entry, found without reading all of its row.
    pub fn entry(&self, row: usize, column: usize) -> f64 {
        self.structure.place_of(row, column).map_or(0.0, self.values_by_place(row / LANES))
    }

    #[inline(always)]
    fn values_by_place(&self, slice: usize) -> impl Fn(usize) -> f64 {
        let (values, shape) = (self.slots(slice).as_flattened(), self.structure.shape(slice));
        let band_places = self.is_in_bands(shape).then(|| self.places(shape));
        #[inline(always)]
        move |place| {
            values[band_places.map_or(place, |it| it[place / LANES] as usize + place % LANES)]
        }
    }

    /// About `count` rows, spread evenly. The odd step keeps them off one line of a grid.
    pub fn sample_rows(&self, count: usize) -> impl Iterator<Item = usize> + Clone + use<> {
        (0..self.size()).step_by((self.size() / count) | 1)
    }

    /// The nonzero entries in compressed rows.
    pub fn to_csr(&self) -> Csr {
        let mut csr = Csr::with_capacity(self.size(), self.nnz());
        let mut entries = Vec::new();
        for row in 0..self.size() {
            self.for_each_in_row(row, |column, value| entries.push((column as u32, value)));
            csr.push_unsorted_row(&mut entries);
        }
        csr
    }
}

/// The error for a canonical matrix that could not be laid out.
fn refusal(matrix: &Csr) -> Error {
    matrix.check_finite().err().unwrap_or(Error::PatternChanged)
}
