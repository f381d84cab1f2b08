//! The coarse matrix PᵀAP, without the rows and columns of A that are frozen.
//!
//! Building it and following the frozen set use one routine, so a row always has the same bits for
//! the same frozen set, however it came to be.

use super::coarsening::Transfer;
use super::flags::Flags;
use super::lists::Staged;
use crate::executor::Team;
use crate::layout::{Layout, Sharing};
use crate::memory::{release, zeroed_vec};
use crate::problem::Matrix;

/// A coarse matrix may have this many times the entries of the finer one, judged on some rows.
const MOST_GROWTH: usize = 2;
const SAMPLES: usize = 64;

/// Packed, because all entries of the largest coarse matrix are held at the peak of memory use.
#[derive(Clone, Copy)]
#[repr(C, packed(4))]
struct Entry {
    column: u32,
    value: f64,
}

/// Room to add up the entries of a sparse row. It is all zero between rows.
#[derive(Default)]
struct Accumulator {
    values: Vec<f64>,
    present: Vec<bool>,
    columns: Vec<u32>,
}

/// A row that is being added up. It lives on the stack, so that its length stays in a register.
struct Row<'a> {
    values: &'a mut [f64],
    present: &'a mut [bool],
    /// The first `len` are the columns that are present.
    columns: &'a mut [u32],
    len: usize,
}

impl Accumulator {
    fn new(n: usize) -> Self {
        Self { values: zeroed_vec(n), present: zeroed_vec(n), columns: vec![0; n + 1] }
    }

    #[inline(always)]
    fn row(&mut self) -> Row<'_> {
        let present = &mut self.present[..self.values.len()];
        Row { values: &mut self.values, present, columns: &mut self.columns, len: 0 }
    }
}

impl Row<'_> {
    /// Has no branch, as whether a column is new cannot be predicted.
    #[inline(always)]
    fn add(&mut self, column: usize, value: f64) {
        self.columns[self.len] = column as u32;
        self.len += usize::from(!std::mem::replace(&mut self.present[column], true));
        self.values[column] += value;
    }

    #[inline(always)]
    fn drain(self, mut visit: impl FnMut(usize, f64)) {
        for &column in &self.columns[..self.len] {
            self.present[column as usize] = false;
            visit(column as usize, std::mem::take(&mut self.values[column as usize]));
        }
    }
}

/// What one worker needs for a row of the product, on any level.
#[derive(Default)]
pub(super) struct Multiplier {
    fine: Accumulator,
    coarse: Accumulator,
}

/// A level as the next coarser one is computed from it.
#[derive(Clone, Copy)]
pub(super) struct Source<'a> {
    pub layout: &'a Layout,
    pub flags: &'a Flags,
    pub transfer: &'a Transfer,
}

impl Multiplier {
    /// Takes its size from the first source, which is the largest.
    fn fit(&mut self, Source { layout, transfer, .. }: Source<'_>) {
        if self.fine.values.is_empty() {
            self.fine = Accumulator::new(layout.size());
            self.coarse = Accumulator::new(transfer.coarse_rows.len());
        }
    }

    /// A row of the product, which must be drained, and whether its diagonal is positive.
    #[inline(always)]
    fn row(
        &mut self,
        Source { layout, flags, transfer }: Source<'_>,
        row: usize,
    ) -> (Row<'_>, bool) {
        let (mut fine, mut coarse) = (self.fine.row(), self.coarse.row());
        for &(fine_row, weight) in transfer.restriction.row(row) {
            if !flags.is_left_out(fine_row as usize) {
                layout.for_each_in_row(
                    fine_row as usize,
                    #[inline(always)]
                    |column, value| fine.add(column, f64::from(weight) * value),
                );
            }
        }
        fine.drain(
            #[inline(always)]
            |column, value| {
                if !flags.is_left_out(column) {
                    for &(coarse_column, weight) in transfer.interpolation.row(column) {
                        coarse.add(coarse_column as usize, value * f64::from(weight));
                    }
                }
            },
        );
        let alive = coarse.values[row] > 0.0;
        (coarse, alive)
    }
}

/// A row that has nothing left to correct becomes a row of the identity, and is flagged as empty.
#[inline(always)]
fn entry(alive: bool, row: usize, column: usize, value: f64) -> f64 {
    if alive { value } else { f64::from(row == column) }
}

/// The coarse matrix with nothing frozen, or `None` if it overflows or would fill in, as it does
/// for a graph that is not a mesh.
pub(super) fn build(
    team: &Team<'_>,
    scratch: &mut [Multiplier],
    source: Source<'_>,
    flags: &Flags,
) -> Option<Layout> {
    let (rows, step) =
        (source.transfer.coarse_rows.len(), (source.transfer.coarse_rows.len() / SAMPLES) | 1);
    scratch.iter_mut().for_each(|multiplier| multiplier.fit(source));
    let mut expected = 0;
    for row in (step / 2..rows).step_by(step) {
        scratch[0].row(source, row).0.drain(|_, _| expected += step);
    }
    if expected > MOST_GROWTH * source.layout.nnz() {
        return None;
    }
    let size = (rows, expected);
    let staged = Staged::new(team, scratch, size, |multiplier, row, entries| {
        let (start, (mut product, alive)) = (entries.len(), multiplier.row(source, row));
        flags.set_empty(row, !alive);
        product.add(row, 0.0);
        product.drain(|column, value| {
            entries.push(Entry { column: column as u32, value: entry(alive, row, column, value) })
        });
        entries[start..].sort_unstable_by_key(|entry| entry.column);
    })?;
    let (columns, values) =
        (staged.collect(team, |entry| entry.column), staged.collect(team, |entry| entry.value));
    let offsets = staged.into_offsets();
    let matrix = Matrix::csr(rows, &offsets, &columns, &values);
    let layout = Layout::of_canonical(team, &matrix, Sharing::Separate);
    release(columns);
    release(values);
    layout
}

/// Recomputes the coarse rows that depend on a changed fine row, and flags them as changed.
pub(super) fn update(
    team: &Team<'_>,
    scratch: &mut [Multiplier],
    source: Source<'_>,
    coarse: &mut Layout,
    flags: &Flags,
) {
    coarse.rewrite(team, scratch, |multiplier, rows, section| {
        for row in rows {
            let fine_rows = source.transfer.restriction.row(row).iter();
            if !fine_rows.fold(false, |any, entry| any | source.flags.is_changed(entry.0 as usize))
            {
                continue;
            }
            let (product, alive) = multiplier.row(source, row);
            let values = &*product.values;
            section.set_row(row, |column| {
                entry(alive, row, column, values.get(column).copied().unwrap_or(0.0))
            });
            product.drain(|_, _| {});
            flags.set_empty(row, !alive);
            flags.set_changed(row);
        }
    });
}
