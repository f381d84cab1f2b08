//! The sparse accumulator (SPA), which adds up the blocks of one row (Gilbert, Moler and Schreiber,
//! *Sparse matrices in MATLAB*).

use crate::memory::Buffer;

/// It is all zero between rows.
pub(crate) struct Accumulator {
    /// For each column, where its block lies in `sums`. Place 0 stays zero, and stands for those
    /// that are absent.
    places: Buffer<u32>,
    columns: Buffer<u32>,
    sums: Buffer,
}

/// A row of blocks with `W` columns of `L` numbers, which is being added up. It lives on the stack,
/// so that its length stays in a register, and must be drained or cleared in the end.
#[must_use]
pub(crate) struct RowSum<'a, const W: usize, const L: usize> {
    places: &'a mut [u32],
    /// The first `len` are the columns that are present.
    columns: &'a mut [u32],
    sums: &'a mut [[[f64; L]; W]],
    len: usize,
}

impl Accumulator {
    /// For rows of at most `longest` blocks among so many `columns`, with `area` numbers each.
    pub fn new(columns: usize, longest: usize, area: usize) -> Self {
        let room = longest.min(columns) + 1;
        Self {
            places: Buffer::zeros(columns),
            columns: Buffer::zeros(room),
            sums: Buffer::zeros(room * area),
        }
    }

    /// An empty row.
    #[inline(always)]
    pub fn row<const W: usize, const L: usize>(&mut self) -> RowSum<'_, W, L> {
        let sums = &mut self.sums.as_chunks_mut().0.as_chunks_mut().0[..self.columns.len()];
        RowSum { places: &mut self.places, columns: &mut self.columns, sums, len: 0 }
    }
}

impl<const W: usize, const L: usize> RowSum<'_, W, L> {
    /// The block of a column, which is then present. This has no branch, as whether a column is new
    /// cannot be predicted.
    #[inline(always)]
    pub fn block(&mut self, column: usize) -> &mut [[f64; L]; W] {
        let place = &mut self.places[column];
        self.columns[self.len] = column as u32;
        self.len += usize::from(*place == 0);
        *place = std::hint::select_unpredictable(*place == 0, self.len as u32, *place);
        &mut self.sums[*place as usize]
    }

    /// The block of any column, even beyond the matrix. It is zero if absent.
    #[inline(always)]
    pub fn get(&self, column: usize) -> &[[f64; L]; W] {
        &self.sums[self.places.get(column).map_or(0, |&place| place as usize)]
    }

    /// Sets the blocks to zero, and keeps them present.
    pub fn set_zero(&mut self) {
        self.sums[..=self.len].fill([[0.0; L]; W]);
    }

    /// Calls `visit(column, block)` in the order in which the columns first came.
    #[inline(always)]
    pub fn drain(self, mut visit: impl FnMut(usize, &[[f64; L]; W])) {
        for (&column, sum) in self.columns[..self.len].iter().zip(&mut self.sums[1..]) {
            self.places[column as usize] = 0;
            visit(column as usize, sum);
            *sum = [[0.0; L]; W];
        }
    }

    /// The same by ascending columns.
    #[inline(always)]
    pub fn drain_sorted(self, mut visit: impl FnMut(usize, &[[f64; L]; W])) {
        self.columns[..self.len].sort_unstable();
        for &column in &self.columns[..self.len] {
            let sum = &mut self.sums[std::mem::take(&mut self.places[column as usize]) as usize];
            visit(column as usize, sum);
            *sum = [[0.0; L]; W];
        }
    }

    #[inline(always)]
    pub fn clear(self) {
        self.drain(|_, _| {});
    }
}
