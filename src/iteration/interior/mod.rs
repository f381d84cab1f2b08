//! The interior-point method, whose candidates are measured like any other iterate.

use super::{Advice, Change, Context, Cost, Kind, Setup, Step, Stepper, policy};
use crate::direct::{Data, ErrorEstimate, Fill, InteriorPoint};
use crate::error::Result;
use crate::executor::Team;
use crate::kernel::{Field, System};
use crate::problem::{Need, PerRow};

/// The matrix in its scaled and mirrored forms, and the vectors of a solve with those of the
/// verdict.
const COPIES: Need = Need::new(128, 300);
const VECTORS: Need = Need::new(8, 700);
/// The matrix in compressed rows.
const ROWS: Need = Need::new(12, 8);

pub(crate) struct Interior {
    memory_limit: u64,
    /// Built when it is first needed, and kept until A changes.
    method: Option<InteriorPoint>,
    /// That of earlier values, whose symbolic factorisation may still serve.
    outdated: Option<InteriorPoint>,
    /// Found when a choice depends on it. Until then the cost is that of factors without fill.
    fill: Option<Fill>,
}

impl Interior {
    pub fn new(setup: &Setup<'_, '_>) -> Self {
        Self { memory_limit: setup.memory_limit, method: None, outdated: None, fill: None }
    }
}

impl Stepper for Interior {
    fn update(&mut self, _: &Team<'_>, _: &System<'_>, change: Change) -> Result<()> {
        if change >= Change::Drift {
            self.outdated = self.method.take().or(self.outdated.take());
        }
        Ok(())
    }

    fn kind(&self) -> Kind {
        Kind::Factorisation
    }

    fn cost(&self, system: &System<'_>) -> Cost {
        let (entries, n) = system.layout.extent();
        let properties = system.properties();
        let fill = match self.fill {
            _ if properties.is_dense() => Fill::of_dense(n),
            Some(fill) => fill,
            None => Fill { entries: entries.saturating_sub(n) as f64 / 2.0, flops: 0.0 },
        };
        let sides = if properties.seems_symmetric() { 1.0 } else { 2.0 };
        let factors = policy::INTERIOR_FILL_OPERATIONS.get() * fill.entries
            + fill.flops / policy::FLOPS_PER_OPERATION.get();
        let operations = policy::INTERIOR_ROW_OPERATIONS.get() * n as f64
            + policy::INTERIOR_ENTRY_OPERATIONS.get() * entries as f64
            + sides * factors;
        let bounds = [&system.bounds.lower, &system.bounds.upper].map(Field::as_uniform);
        let is_linear_system =
            !system.has_phi() && bounds == [Some(f64::NEG_INFINITY), Some(f64::INFINITY)];
        let steps = match is_linear_system {
            true => policy::INTERIOR_STEPS_WITHOUT_BOUNDS,
            false => policy::INTERIOR_STEPS,
        };
        let step = Cost::sweeps_of(system, operations).max(1.0);
        Cost { step, solve: steps.get() * step, patience: None }
    }

    /// The symbolic factorisation takes a hundred sweeps or more.
    fn refine_cost(&mut self, team: &Team<'_>, system: &System<'_>) -> bool {
        if self.fill.is_some() || system.properties().is_dense() {
            return false;
        }
        // Without the memory for it, the method itself will soon say so.
        let fill = ROWS
            .ensure(system.layout.extent(), 1)
            .and_then(|()| Fill::of(team, &system.layout.to_csr()));
        self.fill = fill.unwrap_or(None);
        self.fill.is_some()
    }

    fn forget(&mut self) {
        self.fill = None;
    }

    fn begin(&mut self, context: &mut Context<'_, '_>) -> Result<()> {
        let (team, system) = (context.team, context.system);
        if self.method.is_none() {
            COPIES.ensure(system.layout.extent(), 1)?;
            let row_factors = system.properties().unscaling(team).map(|it| it.symmetriser.clone());
            self.method = InteriorPoint::new(
                team,
                self.outdated.take(),
                (system.layout.to_csr(), row_factors),
                self.memory_limit,
            )?;
        }
        if let Some(method) = &mut self.method {
            VECTORS.ensure(system.layout.extent(), 1)?;
            let z = &context.iterate.z.as_flattened()[..system.size()];
            with_data(system, |data| method.restart(team, data, z, context.is_warm));
        }
        Ok(())
    }

    fn step(&mut self, context: &mut Context<'_, '_>) -> Result<Option<Step>> {
        let Some(method) = &mut self.method else { return Ok(None) };
        let Some(candidate) = with_data(context.system, |data| method.step(context.team, data))
        else {
            return method.refusal().filter(|_| !context.team.is_halted()).map_or(Ok(None), Err);
        };
        context.iterate.z.as_flattened_mut()[..candidate.len()].copy_from_slice(candidate);
        Ok(Some(Step::Checkpoint))
    }

    fn review(&mut self, _: &mut Context<'_, '_>, _: bool) -> Advice {
        let is_lost = self.method.as_ref().is_some_and(InteriorPoint::has_lost_the_path);
        if is_lost { Advice::Suspect } else { Advice::Continue }
    }

    fn error(&mut self, context: &Context<'_, '_>) -> Option<ErrorEstimate> {
        let z = &context.iterate.z.as_flattened()[..context.system.size()];
        with_data(context.system, |data| self.method.as_mut()?.error_of(context.team, data, z))
    }
}

/// Runs `work` on the system as the direct methods take it.
pub(crate) fn with_data<R>(system: &System<'_>, work: impl FnOnce(&Data<'_>) -> R) -> R {
    let n = system.size();
    let phi = |z: &[f64], values: &mut [f64]| system.phi_of_all_rows(z, values);
    work(&Data {
        q: &system.q.as_flattened()[..n],
        lower: per_row(&system.bounds.lower, n),
        upper: per_row(&system.bounds.upper, n),
        phi: system.phi.map(|_| &phi as _),
    })
}

fn per_row(field: &Field, n: usize) -> PerRow<'_> {
    match field {
        Field::Each(values) => values.as_flattened()[..n].into(),
        uniform => uniform.at(0).into(),
    }
}
