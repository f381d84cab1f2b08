//! Looks for a proof that there is no solution, with an effort that suits the occasion.

use super::saddle_certificates::{contradiction, free_translations};
use crate::direct::infeasibility::{guess, proves, search};
use crate::iteration::{Context, with_data};
use crate::kernel::System;
use crate::problem::Need;

/// Operations of a factorisation that take as long as a sweep does for one entry of the matrix.
const FLOPS_PER_ENTRY: f64 = 10.0;
/// A factorisation of this many operations takes milliseconds, and is always worth a proof.
const TRIFLING_FLOPS: f64 = 1e8;

/// Without this much memory, there is no proof.
const GUESS: Need = Need::new(12, 48);
const SEARCH: Need = Need::new(200, 1000);

/// Each kind of search is made once in a solve.
#[derive(Default)]
pub(super) struct InfeasibilitySearch {
    has_tried_translations: bool,
    has_tried_contradiction: bool,
    has_guessed: bool,
    has_searched: bool,
    /// In the solver's order.
    pub certificate: Option<Vec<f64>>,
}

impl InfeasibilitySearch {
    /// Tries whether a body of a saddle-point problem is pulled off its support.
    pub fn try_translations(&mut self, context: &Context<'_, '_>) -> bool {
        let Context { team, system, .. } = *context;
        if self.certificate.is_none()
            && !std::mem::replace(&mut self.has_tried_translations, true)
            && let Some(saddle) = system.properties().saddle()
            && may_run_off(context)
            && GUESS.ensure(system.layout.extent(), 1).is_ok()
        {
            self.certificate = free_translations(team, system, saddle, |y| is_proof(system, y));
        }
        self.certificate.is_some()
    }

    /// Tries that too, and whether the constraints contradict each other. Its factorisations are of
    /// the constraints alone, and take no longer than these sweeps each.
    pub fn try_constraints(
        &mut self,
        context: &Context<'_, '_>,
        memory_limit: u64,
        sweeps: f64,
    ) -> bool {
        let Context { team, system, .. } = *context;
        if !self.try_translations(context)
            && !std::mem::replace(&mut self.has_tried_contradiction, true)
            && let Some(saddle) = system.properties().saddle()
            && may_run_off(context)
            && GUESS.ensure(system.layout.extent(), 1).is_ok()
        {
            let limits = (memory_limit, flops(system, sweeps));
            self.certificate =
                contradiction(team, system, saddle, limits).filter(|y| is_proof(system, y));
        }
        self.certificate.is_some()
    }

    /// Tries what takes a few passes over the matrix, and tells whether there is a proof.
    pub fn guess(&mut self, context: &Context<'_, '_>) -> bool {
        let system = context.system;
        if self.certificate.is_none()
            && !std::mem::replace(&mut self.has_guessed, true)
            && may_run_off(context)
            && GUESS.ensure(system.layout.extent(), 1).is_ok()
        {
            let z = &context.iterate.z.as_flattened()[..system.size()];
            self.certificate = with_data(system, |data| guess(&system.layout.to_csr(), data, z));
        }
        self.certificate.is_some()
    }

    /// Also tries factorisations that fit the memory and take no longer than these sweeps each.
    pub fn search(&mut self, context: &Context<'_, '_>, memory_limit: u64, sweeps: f64) -> bool {
        let system = context.system;
        if !self.guess(context)
            && !std::mem::replace(&mut self.has_searched, true)
            && may_run_off(context)
            && SEARCH.ensure(system.layout.extent(), 1).is_ok()
        {
            let z = &context.iterate.z.as_flattened()[..system.size()];
            let matrix = system.layout.to_csr();
            self.certificate = with_data(system, |data| {
                search(context.team, &matrix, data, z, (memory_limit, flops(system, sweeps)))
            });
        }
        self.certificate.is_some()
    }
}

fn flops(system: &System<'_>, sweeps: f64) -> f64 {
    TRIFLING_FLOPS + FLOPS_PER_ENTRY * sweeps * system.layout.nnz() as f64
}

fn is_proof(system: &System<'_>, y: &[f64]) -> bool {
    with_data(system, |data| proves(&system.layout.to_csr(), data, y))
}

/// Within finite bounds there is always a solution, and nothing can be proved of an unknown φ.
fn may_run_off(Context { system, .. }: &Context<'_, '_>) -> bool {
    let is_open = |row| system.bounds.row(row).is_unbounded();
    system.phi.is_none() && (0..system.size()).any(is_open)
}
