//! Conjugate gradients under bounds, for symmetric positive semidefinite matrices.
//!
//! A step fixes the active rows, reduces the error on the others by half a digit or more while
//! ignoring their bounds, and then projects and updates the active set. The recurrence restarts
//! only if that set changes or there is a φ.

mod active_set;
mod krylov;
mod preconditioner;

pub(crate) use active_set::ActiveSet;
pub(crate) use krylov::Krylov;
pub(crate) use preconditioner::{Jacobi, Preconditioner, Role};

use super::{Advice, Change, Context, Cost, Fit, Kind, Step, Stepper};
use crate::error::{Error, Result};
use crate::executor::Team;
use crate::kernel::System;
use crate::report::Reason;

/// The reduction of the error in the energy norm by one step: while the active set changes, and
/// once it has settled.
const REDUCTIONS: [f64; 2] = [0.3, 0.02];
/// Beyond this many iterations for each digit, the preconditioner is adapted.
const SLOW: f64 = 16.0;
/// A step along a p that may be a null vector stops at the first bound if it would go this many times as far.
pub(super) const MAX_STEP_RATIO: f64 = 100.0;
/// It goes slightly past that bound, so that rows that tie in the ratio test all become active.
pub(super) const OVERSHOOT: f64 = 1.001;
/// After this many restarts without progress, the residual is at the level of rounding.
const MOST_RESTARTS: usize = 3;
/// The steps over which the rate of convergence is averaged, as the residual is not monotone.
const WINDOW: usize = 40;

#[derive(Default)]
pub(crate) struct ConjugateGradients<P> {
    pub preconditioner: P,
    active: ActiveSet,
    krylov: Krylov,
    state: CgState,
}

/// The state from one call of `begin` to the next.
#[derive(Default)]
struct CgState {
    steps: usize,
    has_broken_down: bool,
    /// The restarts for lost conjugacy since the weighted residual last halved.
    restarts: usize,
    /// The least weighted residual so far, and its value at the start of the current window.
    least: f64,
    earlier: f64,
}

impl<P: Preconditioner> ConjugateGradients<P> {
    /// Iterates on the free rows until the energy norm of the error has fallen by the factor
    /// `gain`.
    fn solve_on_free_rows(&mut self, context: &mut Context<'_, '_>, gain: f64) {
        let Context { team, system, iterate, .. } = context;
        let Self { preconditioner, krylov, active, state } = self;
        let (mut target, mut gained) = (None, 0.0);
        for iteration in 1..=P::MOST_ITERATIONS {
            let energy = krylov.next_direction(team, system, iterate, |w, out| {
                preconditioner.apply(team, system, &active.roles, w, out)
            });
            if energy == 0.0 {
                break;
            }
            let curvature = krylov.curvature(team, system, iterate.scale);
            let length = Some(energy / curvature.along).filter(|it| *it > 0.0 && it.is_finite());
            let max_step = if curvature.is_small() {
                krylov.feasible_step(system, &active.roles, iterate)
            } else {
                f64::INFINITY
            };
            let Some(length) = length.filter(|length| *length <= MAX_STEP_RATIO * max_step) else {
                state.has_broken_down = max_step.is_infinite();
                if max_step.is_finite() {
                    krylov.advance(team, system, OVERSHOOT * max_step + f64::MIN_POSITIVE, iterate);
                }
                break;
            };
            krylov.advance(team, system, length, iterate);
            // The decrease α wᵀM⁻¹w of the squared energy norm estimates the remaining error.
            gained += length * energy;
            let target = *target.get_or_insert(gain.powi(4) * energy);
            if length * energy <= gain * gain * gained
                || energy <= target
                || iteration == P::MOST_ITERATIONS
                || team.is_halted()
            {
                return;
            }
            let is_slow = iteration as f64 > SLOW * -gain.log10();
            if is_slow
                && preconditioner.adapt(
                    system,
                    iterate.z.as_flattened(),
                    krylov.direction.as_flattened(),
                )
            {
                break;
            }
        }
        krylov.energy = None;
    }

    fn update_active_set(&mut self, context: &mut Context<'_, '_>) {
        let Context { team, system, iterate, .. } = context;
        let slopes = self.krylov.slopes.as_flattened();
        let changes = self.active.update(team, system, iterate, slopes, self.state.steps);
        if changes > 0 || system.has_phi() {
            self.krylov.energy = None;
        }
    }
}

impl<P: Preconditioner> Stepper for ConjugateGradients<P> {
    fn update(&mut self, team: &Team<'_>, system: &System<'_>, change: Change) -> Result<()> {
        if change >= Change::Drift {
            system.require_positive_diagonal(P::SCHEME)?;
            if !system.properties().seems_symmetric() {
                return Err(Error::Unsupported {
                    method: P::SCHEME,
                    reason: "the matrix is not symmetric".into(),
                });
            }
            self.active = ActiveSet::default();
            self.preconditioner.update(team, system, change);
        }
        Ok(())
    }

    fn forget(&mut self) {
        self.preconditioner.forget();
    }

    fn kind(&self) -> Kind {
        P::KIND
    }

    fn cycles(&self) -> usize {
        self.preconditioner.cycles()
    }

    fn cost(&self, system: &System<'_>) -> Cost {
        self.preconditioner.cost(system)
    }

    fn fit(&self, system: &System<'_>) -> Fit {
        self.preconditioner.fit(system)
    }

    fn begin(&mut self, context: &mut Context<'_, '_>) -> Result<()> {
        self.state = CgState {
            least: context.weighted_residual,
            earlier: context.weighted_residual,
            ..CgState::default()
        };
        self.krylov.prepare(context.team, context.system, context.iterate);
        if self.active.reset(context.team, context.system) {
            self.update_active_set(context);
            context.measure();
        }
        self.update_active_set(context);
        self.krylov.energy = None;
        Ok(())
    }

    fn step(&mut self, context: &mut Context<'_, '_>) -> Result<Option<Step>> {
        if self.krylov.has_lost_conjugacy(context.team, context.system, context.iterate) {
            (self.krylov.energy, self.state.restarts) = (None, self.state.restarts + 1);
        }
        if self.krylov.energy.is_none() {
            self.krylov.prepare(context.team, context.system, context.iterate);
            self.preconditioner.restrict_to(context.team, context.system, &self.active.roles)?;
        }
        if context.team.is_halted() {
            return Ok(None);
        }
        self.state.steps += 1;
        let has_settled = self.krylov.energy.is_some() || self.active.is_cycling;
        let to_go = (context.goal / context.weighted_residual).min(REDUCTIONS[0]);
        self.solve_on_free_rows(context, REDUCTIONS[usize::from(has_settled)].max(to_go));
        self.update_active_set(context);
        Ok(Some(Step::Checkpoint))
    }

    fn review(&mut self, context: &mut Context<'_, '_>, _: bool) -> Advice {
        let state = &mut self.state;
        if context.weighted_residual < state.least / 2.0 {
            state.restarts = 0;
        }
        state.least = state.least.min(context.weighted_residual);
        if state.restarts > MOST_RESTARTS {
            return Advice::GiveUp(Reason::Stalled);
        }
        if state.has_broken_down {
            return Advice::GiveUp(Reason::Diverged);
        }
        if !state.steps.is_multiple_of(WINDOW) {
            return Advice::Continue;
        }
        let gain = std::mem::replace(&mut state.earlier, state.least) / state.least;
        if gain > 1.0 {
            Advice::Expect(context.steps_needed(gain, WINDOW))
        } else {
            Advice::Continue
        }
    }

    fn reweight(&mut self, context: &Context<'_, '_>) {
        (self.state.least, self.state.earlier) =
            (context.weighted_residual, context.weighted_residual);
    }
}
