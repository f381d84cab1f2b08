//! The levels, and the update of their matrices when the active set changes.

use std::ops::Range;

use super::galerkin::{self, FineLevel, GalerkinWorkspace};
use super::transfer::{SLICES, Transfer};
use super::truncation::Truncation;
use crate::error::Result;
use crate::executor::Team;
use crate::iteration::LoadCase;
use crate::iteration::multigrid::NearNullVector;
use crate::iteration::sweeper::Sweeper;
use crate::kernel::Data;
use crate::layout::Layout;
use crate::memory::Vector;
use crate::operator::Operator;
use crate::partition::{contiguous_slices, count_in_place};
use crate::problem::Need;
use crate::simd::LANES;

/// A few sweeps solve a level this small.
const COARSEST: usize = 2 * LANES;

/// The transfers from a level, and a coarse matrix of twice its entries in all its forms.
pub(super) const NEXT_LEVEL: Need = Need { row_of_worker: 32, ..Need::new(100, 300) };

/// What every level has besides its problem and its iterate.
pub(super) struct Level {
    pub truncation: Truncation,
    pub sweeper: Sweeper,
    /// The projected coarse correction.
    pub step: Vector,
    /// The step length that the line search chose.
    pub step_length: f64,
    /// φ linearised on the free rows. These two are empty until they are needed.
    pub slopes: Vector,
    pub constant_part: Vector,
    pub near_null: NearNullVector,
    /// Each task's share of the slope along the step.
    pub sums: Vec<f64>,
}

/// A level below the finest.
pub(super) struct Coarse {
    /// From the level above.
    pub transfer: Transfer,
    pub operator: Operator,
    /// The coarse problem of a V-cycle or of the nested start.
    pub case: LoadCase,
    pub level: Level,
}

impl Level {
    pub fn new(
        team: &Team<'_>,
        layout: &Layout,
        blocks: &[Range<usize>],
        near_null: NearNullVector,
    ) -> Self {
        Self::with_truncation(team, layout, Truncation::new(layout.size()), blocks, near_null)
    }

    fn with_truncation(
        team: &Team<'_>,
        layout: &Layout,
        truncation: Truncation,
        blocks: &[Range<usize>],
        near_null: NearNullVector,
    ) -> Self {
        Self {
            truncation,
            sweeper: Sweeper::new(team, layout, blocks),
            step: Vector::zeros(layout.slices()),
            step_length: 1.0,
            slopes: Vector::default(),
            constant_part: Vector::default(),
            near_null,
            sums: vec![0.0; layout.slices().div_ceil(SLICES)],
        }
    }

    /// Empties the active set. The coarse matrices must be updated afterwards.
    pub fn clear_active(&mut self, team: &Team<'_>, layout: &Layout) {
        self.truncation.set_active(team, layout, (), |_, ()| |_| 0);
    }
}

/// Adds levels until coarsening no longer pays. `None` if the team was halted.
pub(super) fn coarsen(
    team: &Team<'_>,
    scratch: &mut [GalerkinWorkspace],
    finest: (&Operator, &Level),
) -> Result<Option<Vec<Coarse>>> {
    let mut levels: Vec<Coarse> = Vec::new();
    loop {
        let (operator, level) =
            levels.last().map_or(finest, |coarse| (&coarse.operator, &coarse.level));
        NEXT_LEVEL.ensure(operator.layout.extent(), team.workers())?;
        match coarser(team, scratch, operator, level, levels.is_empty()) {
            Some(coarse) => levels.push(coarse),
            None => return Ok((!team.is_halted()).then_some(levels)),
        }
    }
}

fn coarser(
    team: &Team<'_>,
    scratch: &mut [GalerkinWorkspace],
    operator: &Operator,
    level: &Level,
    is_finest: bool,
) -> Option<Coarse> {
    if operator.size() <= COARSEST {
        return None;
    }
    let transfer = Transfer::new(team, &operator.layout, &level.near_null, is_finest)?;
    let truncation = Truncation::new(transfer.coarse_rows.len());
    let fine_level =
        FineLevel { layout: &operator.layout, truncation: &level.truncation, transfer: &transfer };
    let layout = galerkin::build(team, scratch, fine_level, &truncation)?;
    let blocks = contiguous_slices(team, &layout, count_in_place(&layout));
    let level =
        Level::with_truncation(team, &layout, truncation, &blocks, NearNullVector::default());
    let operator = Operator::new(layout, operator.level);
    Some(Coarse {
        transfer,
        case: LoadCase::new(team, &operator, Data::zero(&operator)),
        operator,
        level,
    })
}

/// Recomputes the rows of all coarser matrices that depend on a changed row of this level.
pub(super) fn update_coarse_matrices(
    team: &Team<'_>,
    scratch: &mut [GalerkinWorkspace],
    layout: &Layout,
    truncation: &mut Truncation,
    below: &mut [Coarse],
) {
    let Some((Coarse { transfer, operator, level, .. }, rest)) = below.split_first_mut() else {
        return;
    };
    if truncation.any_changed() {
        galerkin::update(
            team,
            scratch,
            FineLevel { layout, truncation, transfer },
            &mut operator.layout,
            &level.truncation,
        );
        truncation.forget_changes();
    }
    update_coarse_matrices(team, scratch, &operator.layout, &mut level.truncation, rest);
}
