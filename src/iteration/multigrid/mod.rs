//! The skeleton of all hierarchies: their set-up, cycles and updates, over a coarsening and a
//! smoother. The algebraic ones also share the Galerkin product and the tracking of changed rows.

mod changes;
mod cycle;
mod galerkin;
mod hierarchy;
mod level;
mod near_null;

pub(super) use changes::{Changes, RowSet};
pub(crate) use cycle::{coarse_correction, cycle, nested_iteration, v_cycle};
pub(crate) use galerkin::{Galerkin, GalerkinWorkspace};
pub(crate) use hierarchy::{build, complexity, update};
pub(crate) use level::{Coarse, Coarsening, Level, ProblemTransfer, Transfer};
pub(super) use near_null::NearNullVector;
