//! The properties of A. Each is computed on first use, and cached until A changes.

use std::sync::{Arc, OnceLock};

use super::nodes::{Nodes, has_positive_entries};
use super::primal::PrimalBlock;
use super::row_sums::RowSums;
use super::{Groups, Saddle, graph, scaling, smoothness, symmetry};
use crate::executor::Team;
use crate::layout::{Layout, Work};
use crate::partition::Order;
use crate::problem::{Hint, HintKind};
use crate::simd::SimdLevel;

/// The rows on which dominance is sampled.
const DOMINANCE_SAMPLES: usize = 128;

#[derive(Default)]
pub(super) struct Cache {
    seems_symmetric: OnceLock<bool>,
    is_symmetric: OnceLock<bool>,
    is_badly_scaled: OnceLock<bool>,
    has_positive_entries: OnceLock<bool>,
    has_smooth_slow_modes: OnceLock<bool>,
    dominance: OnceLock<f64>,
    diameter: OnceLock<usize>,
    work: OnceLock<Work>,
    symmetriser_helps: OnceLock<bool>,
    row_sums: OnceLock<RowSums>,
    groups: OnceLock<Groups>,
    nodes: OnceLock<Option<Arc<Nodes>>>,
    saddle: OnceLock<Option<Saddle>>,
}

#[derive(Clone, Copy)]
pub(crate) struct Properties<'a> {
    pub(super) layout: &'a Layout,
    pub(super) order: &'a Order,
    pub(super) hint: Option<&'a Hint<'static>>,
    pub(super) placeholders: &'a [u32],
    pub(super) level: SimdLevel,
    pub(super) cache: &'a Cache,
}

impl<'a> Properties<'a> {
    /// Whether a sample of the rows is symmetric. That is enough to choose a method, whose result
    /// is checked anyway.
    pub fn seems_symmetric(self) -> bool {
        *self.cache.seems_symmetric.get_or_init(|| symmetry::holds_on_sample(self.layout))
    }

    /// Whether A = Aᵀ to rounding, with a positive diagonal.
    pub fn is_symmetric(self, team: &Team<'_>) -> bool {
        *self.cache.is_symmetric.get_or_init(|| symmetry::holds(team, self.layout, self.level))
    }

    /// Whether the diagonal is positive, and max aᵢᵢ / min aᵢᵢ is more than jumps in the
    /// coefficients usually cause.
    pub fn has_widely_spread_diagonal(self) -> bool {
        scaling::has_widely_spread_diagonal(self.layout)
    }

    /// Whether the diagonal is positive, and rows or columns may be in different units.
    pub fn is_badly_scaled(self, team: &Team<'_>) -> bool {
        let find = || scaling::is_bad(self.layout, || self.row_sums(team));
        *self.cache.is_badly_scaled.get_or_init(find)
    }

    /// The fields and their units. Finding them costs about thirty sweeps.
    pub fn groups(self, team: &Team<'_>) -> &'a Groups {
        self.cache.groups.get_or_init(|| Groups::of(team, self.layout))
    }

    /// The groups, if the matrix is badly scaled and their symmetriser undoes that.
    pub fn unscaling(self, team: &Team<'_>) -> Option<&'a Groups> {
        let (layout, groups) = (self.layout, || self.groups(team));
        let helps = || match layout.least_diagonal() > 0.0 {
            true => self.is_badly_scaled(team) && groups().symmetriser_helps(team, layout),
            false => {
                !symmetry::holds_but_for_signs(layout, |_| 1.0)
                    && symmetry::holds_but_for_signs(layout, |row| groups().symmetriser[row])
            }
        };
        self.cache.symmetriser_helps.get_or_init(helps).then(groups)
    }

    pub fn row_sums(self, team: &Team<'_>) -> RowSums {
        *self.cache.row_sums.get_or_init(|| RowSums::of(team, self.layout, self.level))
    }

    /// The mean of 1 − Σⱼ≠ᵢ |aᵢⱼ| / aᵢᵢ over a sample of the rows.
    pub fn dominance(self) -> f64 {
        *self.cache.dominance.get_or_init(|| {
            let (mut sum, mut count) = (0.0, 0.0);
            for row in self.layout.sample_rows(DOMINANCE_SAMPLES) {
                let mut row_sum = 0.0;
                self.layout.for_each_in_row(row, |_, value| row_sum += value.abs());
                let margin = 2.0 - row_sum / self.layout.diagonal(row).max(f64::MIN_POSITIVE);
                (sum, count) = (sum + margin, count + 1.0);
            }
            sum / count
        })
    }

    /// The form [K −Bᵀ; B C], if the matrix has it.
    pub fn saddle(self) -> Option<&'a Saddle> {
        let is_definite = || self.layout.least_diagonal() > 0.0 && self.seems_symmetric();
        self.cache
            .saddle
            .get_or_init(|| (!is_definite()).then(|| Saddle::find(self.layout))?)
            .as_ref()
    }

    /// The rows that are no part of K, ascending.
    pub fn multipliers(self) -> &'a [u32] {
        self.saddle().map_or(self.placeholders, |saddle| &saddle.multipliers)
    }

    /// K. With multipliers, making it takes a pass over the rows.
    pub fn primal_block(self) -> PrimalBlock<'a> {
        PrimalBlock::new(self.layout, self.order, self.multipliers())
    }

    /// The caller's coordinates or modes, if they fit K. Modes may have rows for the multipliers too.
    pub fn hint(self) -> Option<&'a Hint<'static>> {
        self.hint.filter(|hint| {
            hint.fits(self.layout.size() - self.multipliers().len())
                || hint.kind == HintKind::Modes && hint.fits(self.layout.size())
        })
    }

    /// Whether most rows of K have sizeable positive entries off the diagonal, unlike an M-matrix.
    pub fn has_positive_entries(self) -> bool {
        *self.cache.has_positive_entries.get_or_init(|| has_positive_entries(&self.primal_block()))
    }

    /// Whether the errors that sweeps leave vary little from a row to its neighbours.
    pub fn has_smooth_slow_modes(self) -> bool {
        let find = || !self.is_dense() && smoothness::has_smooth_slow_modes(self.layout);
        *self.cache.has_smooth_slow_modes.get_or_init(find)
    }

    pub fn is_dense(self) -> bool {
        self.layout.is_dense()
    }

    /// An estimate of the diameter of the graph.
    pub fn diameter(self) -> usize {
        *self.cache.diameter.get_or_init(|| graph::diameter(self.layout))
    }

    /// The operations of a product and of a sweep.
    pub fn work(self) -> Work {
        *self.cache.work.get_or_init(|| self.layout.sampled_work())
    }

    /// The nodes that the caller's coordinates imply, if there are any.
    pub fn given_nodes(self) -> Option<Arc<Nodes>> {
        let is_coordinates =
            |hint: &&Hint<'_>| hint.kind == HintKind::Coordinates && hint.rows() > 0;
        let count = self.hint().filter(is_coordinates)?.rows();
        let width = (self.layout.size() - self.multipliers().len()) / count;
        self.cache.nodes.get_or_init(|| Some(self.consecutive_nodes(width))).clone()
    }

    /// The nodes of a solid: those that are given, or else those that the matrix reveals.
    pub fn nodes(self, team: &Team<'_>) -> Option<Arc<Nodes>> {
        let find =
            || self.has_positive_entries().then(|| Nodes::find(team, &self.primal_block()))?;
        self.given_nodes().or_else(|| self.cache.nodes.get_or_init(|| find().map(Arc::new)).clone())
    }

    /// Nodes of `width` rows that are consecutive in the caller's order.
    pub fn consecutive_nodes(self, width: usize) -> Arc<Nodes> {
        Arc::new(Nodes::new(&self.primal_block(), width, |row| row))
    }
}
