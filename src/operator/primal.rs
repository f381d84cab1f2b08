//! The block of a matrix that belongs to its primal unknowns, which is all of it unless there are
//! multipliers. Nodes, coordinates and modes refer to that block, in the caller's order.

use crate::layout::Layout;
use crate::partition::Order;

/// Stands for a row or a place that does not exist.
pub(crate) const ABSENT: u32 = u32::MAX;

pub(crate) struct PrimalBlock<'a> {
    pub layout: &'a Layout,
    order: &'a Order,
    /// The number of each row among the caller's primal unknowns or [`ABSENT`], and the row of each
    /// number. Both are empty if there are no multipliers.
    numbers: Vec<u32>,
    rows: Vec<u32>,
}

impl<'a> PrimalBlock<'a> {
    pub(super) fn new(layout: &'a Layout, order: &'a Order, multipliers: &[u32]) -> Self {
        let (mut numbers, mut rows) = (Vec::new(), Vec::new());
        if !multipliers.is_empty() {
            numbers.resize(layout.size(), 0);
            multipliers.iter().for_each(|&row| numbers[row as usize] = ABSENT);
            for row in (0..layout.size()).map(|row| order.own_row(row)) {
                if numbers[row] != ABSENT {
                    numbers[row] = rows.len() as u32;
                    rows.push(row as u32);
                }
            }
        }
        Self { layout, order, numbers, rows }
    }

    pub fn size(&self) -> usize {
        if self.numbers.is_empty() { self.layout.size() } else { self.rows.len() }
    }

    #[inline(always)]
    pub fn contains(&self, row: usize) -> bool {
        self.numbers.get(row) != Some(&ABSENT)
    }

    /// The caller's number of a primal row.
    #[inline]
    pub fn number(&self, row: usize) -> usize {
        self.numbers.get(row).map_or_else(|| self.order.caller_row(row), |&it| it as usize)
    }

    /// The row with this number.
    #[inline]
    pub fn row(&self, number: usize) -> usize {
        self.rows.get(number).map_or_else(|| self.order.own_row(number), |&it| it as usize)
    }

    /// Calls `visit(column, value)` for the entries of a row in primal columns.
    #[inline(always)]
    pub fn for_each_in_row(&self, row: usize, mut visit: impl FnMut(usize, f64)) {
        self.layout.for_each_in_row(
            row,
            #[inline(always)]
            |column, value| {
                if self.contains(column) {
                    visit(column, value);
                }
            },
        );
    }

    /// The number of the connected component of each primal row, and how many there are. In a
    /// problem of contact, these are the bodies.
    pub fn components(&self) -> (Vec<u32>, usize) {
        let (mut labels, mut count, mut pending) =
            (vec![ABSENT; self.layout.size()], 0, Vec::new());
        for seed in (0..self.layout.size()).filter(|&row| self.contains(row)) {
            if labels[seed] != ABSENT {
                continue;
            }
            labels[seed] = count;
            pending.push(seed);
            while let Some(row) = pending.pop() {
                self.layout.for_each_in_row(row, |column, _| {
                    if labels[column] == ABSENT && self.contains(column) {
                        labels[column] = count;
                        pending.push(column);
                    }
                });
            }
            count += 1;
        }
        (labels, count as usize)
    }
}
