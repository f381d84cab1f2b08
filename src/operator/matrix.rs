//! A with its order, its hint and its properties.

use std::ops::Range;

use super::products;
use super::properties::{Cache, Properties};
use crate::error::{Error, Result};
use crate::layout::{Layout, Values, View};
use crate::partition::Order;
use crate::problem::Hint;
use crate::scheme::Scheme;
use crate::simd::{Lanes, SimdLevel};

pub(crate) struct Operator {
    pub layout: Layout,
    pub order: Order,
    /// In the caller's order.
    pub hint: Option<Hint<'static>>,
    /// The last rows, which stand for the caller's constraints and are no part of the caller's z.
    pub constraint_rows: usize,
    /// Rows of the identity that keep the places of multipliers, and so belong to no node.
    pub placeholders: Vec<u32>,
    pub level: SimdLevel,
    cache: Cache,
}

impl Operator {
    /// In the order of its layout, and without a hint.
    pub fn new(layout: Layout, level: SimdLevel) -> Self {
        let (order, placeholders, cache) = Default::default();
        Self { layout, order, hint: None, constraint_rows: 0, placeholders, level, cache }
    }

    pub fn in_order(self, order: Order, hint: Option<&Hint<'_>>) -> Self {
        Self { order, hint: hint.map(Hint::to_owned), ..self }
    }

    /// Installs new values on the same pattern, and returns the earlier ones.
    pub fn replace_values(&mut self, values: Values) -> Values {
        self.cache = Cache::default();
        self.layout.replace_values(values)
    }

    pub fn size(&self) -> usize {
        self.layout.size()
    }

    /// The length of the caller's z.
    pub fn unknowns(&self) -> usize {
        self.size() - self.constraint_rows
    }

    pub fn slices(&self) -> usize {
        self.layout.slices()
    }

    pub fn properties(&self) -> Properties<'_> {
        let Self { layout, order, hint, placeholders, level, cache, .. } = self;
        Properties { layout, order, hint: hint.as_ref(), placeholders, level: *level, cache }
    }

    /// Writes Ax for the slices from `first` on.
    pub fn multiply(&self, first: usize, x: View<'_>, out: &mut [Lanes]) {
        products::multiply(&self.layout, self.level, first, x, out);
    }

    /// Writes |A| |x| and the magnitudes of the diagonal.
    pub fn magnitudes(&self, slices: &Range<usize>, x: View<'_>, out: [&mut [Lanes]; 2]) {
        products::magnitudes(&self.layout, self.level, slices, x, out);
    }

    /// Writes |A| · 1 and the diagonal. `x` is any vector that a product with these slices may
    /// read.
    pub fn row_sums(&self, slices: &Range<usize>, x: View<'_>, out: [&mut [Lanes]; 2]) {
        products::row_sums(&self.layout, self.level, slices, x, out);
    }

    /// Writes A · 1 for the slices from `first` on. `x` is as for [`Self::row_sums`].
    pub fn signed_row_sums(&self, first: usize, x: View<'_>, out: &mut [Lanes]) {
        products::signed_row_sums(&self.layout, self.level, first, x, out);
    }

    pub fn has_positive_diagonal(&self) -> bool {
        self.layout.least_diagonal() > 0.0
    }

    pub fn require_positive_diagonal(&self, method: Scheme) -> Result<()> {
        if self.has_positive_diagonal() {
            return Ok(());
        }
        self.refuse_diagonal(method, |row| self.layout.diagonal(row) <= 0.0)
    }

    /// Fails with the caller's first row that is `unusable`, if there is one.
    pub fn refuse_diagonal(&self, method: Scheme, unusable: impl Fn(usize) -> bool) -> Result<()> {
        let rows = (0..self.size()).filter(|&row| unusable(row));
        rows.min_by_key(|&row| self.order.caller_row(row)).map_or(Ok(()), |row| {
            let value = self.layout.diagonal(row);
            Err(Error::BadDiagonal { method, row: self.order.caller_row(row), value })
        })
    }
}
