//! A mesh problem with a few constraints: Newton's method on their multipliers λ.
//!
//! For a given λ the rest is an ordinary problem, which multigrid solves. The *responses* ∂z/∂λₖ
//! give the Schur complement, and so a small complementarity problem for the next λ.

mod border;
mod mesh;

use border::Border;
use mesh::Mesh;

use super::{Change, Context, Cost, Fit, Kind, Setup, Step, Stepper, policy};
use crate::error::{Error, Result};
use crate::executor::Team;
use crate::kernel::System;
use crate::problem::Need;
use crate::scheme::Scheme;

/// Each constraint costs a few cycles a step, so with more a factorisation is as fast.
const MOST_CONSTRAINTS: usize = 12;
/// It allows for Newton steps that do not reduce the residual.
const PATIENCE: usize = 12;
/// A second matrix in two forms, and a response for each constraint.
const COPIES: Need = Need { row_of_worker: 8, ..Need::new(72, 400 + 8 * MOST_CONSTRAINTS) };

#[derive(Default)]
pub(crate) struct Bordered {
    /// The rows whose diagonal entry is not positive.
    constraints: Vec<usize>,
    /// Built when they are first needed, and kept until A changes.
    parts: Option<(Border, Mesh)>,
    /// The mesh of an earlier matrix, and the greatest change since. Its hierarchy may still serve.
    outdated: Option<(Mesh, Change)>,
    steps: usize,
    cycles: usize,
}

impl Bordered {
    pub fn new(_: &Setup<'_, '_>) -> Self {
        Self::default()
    }
}

impl Stepper for Bordered {
    fn update(&mut self, _: &Team<'_>, system: &System<'_>, change: Change) -> Result<()> {
        if change >= Change::Drift {
            let suspects = 0..if system.has_positive_diagonal() { 0 } else { system.size() };
            let constraints: Vec<_> = suspects
                .filter(|&row| system.layout.diagonal(row) <= 0.0)
                .take(MOST_CONSTRAINTS + 1)
                .collect();
            if constraints.len() > MOST_CONSTRAINTS {
                let reason =
                    format!("more than {MOST_CONSTRAINTS} diagonal entries are not positive");
                return Err(Error::Unsupported { method: Scheme::Bordered, reason });
            }
            let outdated =
                self.parts.take().map(|parts| (parts.1, change)).or(self.outdated.take());
            self.outdated = outdated.map(|(mesh, earlier)| (mesh, earlier.max(change)));
            self.constraints = constraints;
        }
        Ok(())
    }

    fn kind(&self) -> Kind {
        Kind::Hierarchy
    }

    fn cost(&self, system: &System<'_>) -> Cost {
        let solve = policy::BORDERED_SWEEPS.get()
            + policy::BORDERED_SWEEPS_PER_CONSTRAINT.get() * self.constraints.len() as f64
            + Cost::sweeps_of(system, policy::BORDERED_OPERATIONS.get());
        Cost { step: solve / policy::BORDERED_STEPS.get(), solve, patience: Some(PATIENCE) }
    }

    fn fit(&self, _: &System<'_>) -> Fit {
        if self.constraints.is_empty() { Fit::Never } else { Fit::Fair }
    }

    fn begin(&mut self, context: &mut Context<'_, '_>) -> Result<()> {
        let (team, system) = (context.team, context.system);
        if self.parts.is_none() {
            COPIES.ensure(system.layout.extent(), team.workers())?;
            let (border, matrix) = Border::split(team, &system.layout, &self.constraints);
            let kept = self.outdated.take().and_then(|(mut mesh, change)| {
                mesh.update(team, (&matrix, &self.constraints), change).then_some(mesh)
            });
            let new = || Mesh::new(team, system, &matrix, &self.constraints);
            self.parts = Some((border, kept.map_or_else(new, Ok)?));
        }
        self.steps = 0;
        self.parts.iter_mut().for_each(|(border, mesh)| {
            border.begin(context.iterate.z.as_flattened());
            mesh.begin(context, &self.constraints);
        });
        Ok(())
    }

    fn step(&mut self, context: &mut Context<'_, '_>) -> Result<Option<Step>> {
        let Some((border, mesh)) = &mut self.parts else { return Ok(None) };
        let (team, system) = (context.team, context.system);
        let earlier_cycles = mesh.cycles();
        if self.steps > 0 {
            if !mesh.find_responses(team, border.columns())? {
                return Ok(None);
            }
            let changes = border.newton_step(
                team,
                system,
                context.iterate.w.as_flattened(),
                mesh.responses(),
            );
            mesh.predict(team, &changes);
        }
        let is_cold = self.steps == 0 && !context.is_warm;
        if !mesh.solve(team, system.q, border.loads(), is_cold)? {
            return Ok(None);
        }
        (self.steps, self.cycles) = (self.steps + 1, self.cycles + mesh.cycles() - earlier_cycles);
        context.iterate.load(team, system, mesh.z(), false);
        border.write_multipliers(context.iterate.z.as_flattened_mut());
        Ok(Some(Step::Checkpoint))
    }

    fn cycles(&self) -> usize {
        self.cycles
    }

    fn forget(&mut self) {
        self.outdated = None;
        self.parts.iter_mut().for_each(|(_, mesh)| mesh.forget());
    }
}
