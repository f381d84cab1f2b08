//! The storage formats of a slice.

use crate::simd::LANES;

/// The slices in one task of a vector operation. It is a constant, so that reductions add in the
/// same order on any number of threads.
pub(crate) const SECTION: usize = 512;
pub(crate) const SECTION_ROWS: usize = SECTION * LANES;

#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub(super) enum Format {
    /// DIA: the rows share their column offsets, so a slot multiplies eight consecutive entries of
    /// x.
    #[default]
    Dia,
    /// Sliced ELLPACK, with a 16-bit column offset from the first row for each entry.
    Ell16,
    /// Sliced ELLPACK, with 32-bit offsets.
    Ell32,
    /// BSR: the rows of a node share one index for each 2 × 2 or 3 × 3 block. See [`Inode`].
    ///
    /// [`Inode`]: super::bsr::Inode
    Bsr,
    /// Dense: the far slots are consecutive columns, around the diagonal block. Each multiplies one
    /// entry of x, and needs no index.
    Dense,
    /// CSR, where the row lengths differ too much for ELLPACK.
    Csr,
}

/// The pattern of a slice. Its slots are `before` far ones, then the diagonal (between the sub- and
/// superdiagonal if `chained`), then the rest.
#[derive(Clone, Copy, Debug, Default, PartialEq)]
pub(super) struct Shape {
    pub format: Format,
    pub chained: bool,
    /// Whether the 8 × 8 diagonal block may have entries with |i − j| > 1.
    pub is_coupled_within: bool,
    pub before: u32,
    pub slots: u32,
    /// In ELLPACK: the number of leading far slots with no column right of the diagonal block, and
    /// of trailing ones with none left of it.
    pub one_sided: [u8; 2],
    /// The lower and upper bandwidth, in slices. It includes the chain only in DIA.
    pub below: u32,
    pub above: u32,
    /// Where its offsets begin. [`Format::Csr`] has nine row boundaries ahead of them.
    pub pattern: usize,
}

impl Shape {
    #[inline(always)]
    pub fn diagonal_slot(&self) -> usize {
        self.before as usize + usize::from(self.chained)
    }

    /// In [`Format::Dense`]: the column of a far slot, counted from the first row. The first lies
    /// `below` slices before that.
    #[inline(always)]
    pub fn dense_column(&self, slot: usize) -> isize {
        let left = self.below as usize * LANES;
        (if slot < left { slot } else { slot + LANES }) as isize - left as isize
    }

    /// The far slot of [`Format::Dense`] that holds such a column, if there is one.
    #[inline(always)]
    pub fn dense_slot(&self, column: isize) -> Option<usize> {
        let skipped = if column < 0 { 0 } else { LANES as isize };
        let slot = (self.below as usize * LANES).checked_add_signed(column - skipped)?;
        (slot < self.before as usize && self.dense_column(slot) == column).then_some(slot)
    }

    /// Whether it is DIA with a chain, and with no other couplings within the slice.
    #[inline(always)]
    pub fn is_stencil(&self) -> bool {
        self.format == Format::Dia && self.chained && !self.is_coupled_within
    }

    /// Whether its last eight slots are the columns of its diagonal block, without the diagonal.
    #[inline(always)]
    pub fn has_inner_columns(&self) -> bool {
        self.is_coupled_within && !matches!(self.format, Format::Dia | Format::Csr)
    }

    /// With such slots, the place of an entry of the diagonal block.
    #[inline(always)]
    pub fn inner_place(&self, lane: usize, column: usize) -> usize {
        let slot = if lane == column {
            self.diagonal_slot()
        } else {
            self.slots as usize - LANES + column
        };
        slot * LANES + lane
    }
}

/// The triangle whose far entries a product needs. It may include the others too.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(crate) enum Side {
    Lower,
    Upper,
    Both,
}
