//! A partition as the caller states it.

use crate::names::named_choices;

/// How the rows are divided into blocks, that is, the weighting matrices Eₖ.
///
/// Blocks are not threads. The result depends on the partition, and never on the thread count.
///
/// ```
/// use multisplit::{Partition, Sweep};
///
/// // The two branches of Wang and Tan.
/// let published = Partition::interleaved().blocks(2).sweeps([
///     [Sweep::ForwardWhole, Sweep::ForwardWhole],
///     [Sweep::BackwardWhole, Sweep::BackwardWhole],
/// ]);
/// ```
#[derive(Clone, Debug, Default)]
pub struct Partition {
    pub(crate) weights: Weights,
    pub(crate) blocks: Option<usize>,
    pub(crate) ordering: Ordering,
    /// Empty for the default.
    pub(crate) sweeps: Vec<[Sweep; 2]>,
}

#[derive(Clone, Debug, Default, PartialEq)]
pub(crate) enum Weights {
    #[default]
    Contiguous,
    Overlapping(usize),
    Interleaved,
    Given(Vec<Vec<f64>>),
}

impl Partition {
    /// Consecutive rows, with about the same number of nonzeros in each block. The default.
    pub fn contiguous() -> Self {
        Self::default()
    }

    /// Contiguous blocks that each reach `rows` further on both sides, with weights that fade.
    pub fn overlapping(rows: usize) -> Self {
        Self { weights: Weights::Overlapping(rows), ..Self::default() }
    }

    /// Row i goes to block i modulo the number of blocks, which by default is 2.
    pub fn interleaved() -> Self {
        Self { weights: Weights::Interleaved, ..Self::default() }
    }

    /// The diagonal of each Eₖ. They must be nonnegative and add up to 1 in every row.
    pub fn weights(diagonals: Vec<Vec<f64>>) -> Self {
        Self { weights: Weights::Given(diagonals), ..Self::default() }
    }

    /// The number of blocks, of which there are never more than rows. The default depends on the
    /// matrix alone. One block gives the published sequential method, in the natural order.
    #[must_use]
    pub fn blocks(self, blocks: usize) -> Self {
        Self { blocks: Some(blocks), ..self }
    }

    /// The order in which rows are divided and swept.
    #[must_use]
    pub fn ordering(self, ordering: Ordering) -> Self {
        Self { ordering, ..self }
    }

    /// The first and second half-step of each block. A list shorter than the number of blocks
    /// repeats, and one-step methods take the first of each pair. The default is forward, then
    /// backward.
    #[must_use]
    pub fn sweeps(self, sweeps: impl IntoIterator<Item = [Sweep; 2]>) -> Self {
        Self { sweeps: sweeps.into_iter().collect(), ..self }
    }
}

/// The direction and reach of a half-step. Rows outside its reach take a diagonal (Jacobi) step.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum Sweep {
    /// Forward over the block.
    Forward,
    /// Backward over the block.
    Backward,
    /// Forward over the whole matrix, which every block then pays for.
    ForwardWhole,
    /// Backward over the whole matrix, which every block then pays for.
    BackwardWhole,
}

named_choices!(Sweep, "sweep", {
    Forward => "forward",
    Backward => "backward",
    ForwardWhole => "forward-whole",
    BackwardWhole => "backward-whole",
});

impl Sweep {
    pub(crate) fn is_forward(self) -> bool {
        matches!(self, Self::Forward | Self::ForwardWhole)
    }

    pub(crate) fn is_whole(self) -> bool {
        matches!(self, Self::ForwardWhole | Self::BackwardWhole)
    }
}

/// The order of the rows inside the solver. Input and output are always in the caller's order.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
#[non_exhaustive]
pub enum Ordering {
    /// Restores locality if the matrix lacks it, unless a setting refers to the caller's order:
    /// one block, weights that are not contiguous, sweeps, or a matrix M, M₂ or Φ.
    #[default]
    Automatic,
    /// The caller's order.
    Natural,
    /// A breadth-first order, in which coupled rows lie close together.
    Locality,
}

named_choices!(Ordering, "ordering", {
    Automatic => "automatic" | "auto",
    Natural => "natural",
    Locality => "locality",
});
