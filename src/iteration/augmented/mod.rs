//! The method of multipliers for [K −Bᵀ; B C], around the hierarchy of K.
//!
//! The augmented Lagrangian is convex, and its Hessian K + Bᵀ diag(ρ) B suits multigrid. A step is
//! an inexact Newton step on it, and the centre of the multipliers moves once the gradient is small.
//! If that is slow while the active set stands still, the penalties on a surface grow. For the others,
//! as for pressures, *coupled* steps solve for z and the multipliers at once.

mod conjugate_residuals;
mod constraints;
mod linearisation;
mod minimisation;
mod multipliers;
mod preconditioner;
mod schedule;
mod suitability;

use conjugate_residuals::ConjugateResiduals;
use constraints::Constraints;
use linearisation::Linearisation;
use minimisation::{Descent, Minimisation};
use multipliers::Multipliers;
use preconditioner::PenalisedCycle;
use schedule::PenaltySchedule;

use super::conjugate::{ActiveSet, Preconditioner, Role};
use super::{Advice, Change, Context, Cost, Fit, Iterate, Kind, Setup, Step, Stepper, policy};
use crate::error::{Error, Result};
use crate::executor::Team;
use crate::kernel::System;
use crate::layout::SECTION_ROWS;
use crate::problem::Need;
use crate::report::Reason;
use crate::scheme::Scheme;

/// The centre moves once the gradient is below this share of the force that the move would add.
const SMALL_GRADIENT: f64 = 1.0 / 3.0;
/// The reduction of the residual by a step for z and the multipliers at once: after a change of the
/// active bounds, and otherwise.
const REDUCTIONS: [f64; 2] = [0.3, 0.1];
/// Such a step has failed if it leaves more than this share.
const STAGNATION: f64 = 0.7;
/// The residual does not fall while the active set changes.
const PATIENCE: usize = 30;
/// B in two forms, its penalty, and the vectors of both Krylov methods.
const MEMORY: Need = Need::new(16, 240);

#[derive(Default)]
pub(crate) struct AugmentedLagrangian {
    /// The greatest change of the matrix that the parts below have not followed yet.
    pending: Option<Change>,
    constraints: Option<Constraints>,
    schedule: PenaltySchedule,
    cycle: PenalisedCycle,
    bounds: ActiveSet,
    multipliers: Multipliers,
    minimisation: Minimisation,
    residuals: ConjugateResiduals,
    state: State,
}

/// The state from one call of `begin` to the next.
#[derive(Default)]
struct State {
    steps: usize,
    /// Whether the multipliers have bounds that keep the problem monotone.
    applies: bool,
    has_same_bounds: bool,
    /// Whether the latest step was for z and the multipliers at once.
    was_coupled: bool,
    /// The failures of such steps, and the first step that may be one again.
    failures: u32,
    next_try: usize,
    descent: Option<Descent>,
    falls: usize,
}

impl AugmentedLagrangian {
    pub fn new(setup: &Setup<'_, '_>) -> Self {
        Self { schedule: PenaltySchedule::new(setup.memory_limit), ..Self::default() }
    }

    /// Follows the changes of the matrix, unless the team is halted.
    fn set_up(&mut self, team: &Team<'_>, system: &System<'_>) -> Result<()> {
        let Some((change, saddle)) = self.pending.zip(system.properties().saddle()) else {
            return Ok(());
        };
        MEMORY.ensure(system.layout.extent(), 1)?;
        self.constraints = Constraints::new(team, system, saddle);
        if let Some(constraints) = &self.constraints {
            (self.bounds, self.minimisation, self.residuals) = Default::default();
            self.bounds.reset(team, system);
            self.cycle.update(team, (system, change), constraints, &mut self.bounds.roles);
            self.pending = None;
        }
        Ok(())
    }

    /// Projects z, and renews the active bounds.
    fn update_bounds(&mut self, context: &mut Context<'_, '_>) {
        let Context { team, system, iterate, .. } = context;
        let slopes = self.minimisation.krylov.slopes.as_flattened();
        let changes = self.bounds.update(team, system, iterate, slopes, self.state.steps);
        self.state.has_same_bounds = changes == 0;
    }

    /// Renews the active constraints, and decides whether the step is for z and the multipliers at
    /// once. If not, it projects the multipliers, and moves their centre if that is due.
    fn update_multipliers(&mut self, context: &mut Context<'_, '_>) -> bool {
        let Self { constraints: Some(constraints), multipliers, schedule, state, .. } = self else {
            return false;
        };
        let (team, system, iterate) = (context.team, context.system, &mut *context.iterate);
        if state.was_coupled {
            multipliers.centre_at(constraints, iterate);
        }
        let mut is_same = multipliers.find_active(system, constraints, iterate) == 0;
        if state.was_coupled && !is_same && !constraints.has_pressure {
            // Such steps have no line search, and the active set could cycle.
            state.postpone_coupled_steps();
        }
        let is_coupled = is_same
            && (schedule.is_exhausted || constraints.has_pressure)
            && state.steps >= state.next_try
            && multipliers.are_inactive_projected(system, constraints, iterate);
        let mut has_moved = false;
        if !is_coupled {
            multipliers.project(team, system, constraints, iterate);
            let update = multipliers.squared_update(constraints, iterate);
            let gradient = squared_gradient(team, system, iterate, &self.bounds.roles);
            has_moved = gradient <= SMALL_GRADIENT * SMALL_GRADIENT * update;
            if has_moved {
                schedule.adjust(constraints, &multipliers.weights, (update, is_same));
                multipliers.centre_at(constraints, iterate);
                is_same &= multipliers.find_active(system, constraints, iterate) == 0;
                multipliers.project(team, system, constraints, iterate);
            }
            if !is_same {
                schedule.forget_rate();
            }
        }
        let was_coupled = std::mem::replace(&mut state.was_coupled, is_coupled);
        let has_changed = !is_same || !state.has_same_bounds || system.has_phi();
        if has_changed || has_moved || was_coupled {
            self.minimisation.krylov.energy = None;
        }
        if has_changed || !was_coupled {
            self.residuals.restart();
        }
        is_coupled
    }
}

impl State {
    /// For twice as long as the last time.
    fn postpone_coupled_steps(&mut self) {
        self.failures += 1;
        self.next_try = self.steps.saturating_add(2_usize.saturating_pow(self.failures));
    }
}

impl Stepper for AugmentedLagrangian {
    fn update(&mut self, _: &Team<'_>, system: &System<'_>, change: Change) -> Result<()> {
        if system.properties().saddle().is_none() {
            let reason = "the matrix is not [K -B'; B C] with a symmetric K of positive diagonal";
            let (method, reason) = (Scheme::AugmentedLagrangian, reason.into());
            return Err(Error::Unsupported { method, reason });
        }
        if change >= Change::Drift {
            (self.pending, self.constraints) = (self.pending.max(Some(change)), None);
        }
        Ok(())
    }

    fn kind(&self) -> Kind {
        Kind::Hierarchy
    }

    fn cost(&self, system: &System<'_>) -> Cost {
        let solve = policy::AUGMENTED_SWEEPS.get()
            + Cost::sweeps_of(system, policy::AUGMENTED_OPERATIONS.get());
        Cost { step: solve / policy::AUGMENTED_STEPS.get(), solve, patience: Some(PATIENCE) }
    }

    fn fit(&self, system: &System<'_>) -> Fit {
        system.properties().saddle().map_or(Fit::Never, |it| suitability::fit(system, it))
    }

    fn begin(&mut self, context: &mut Context<'_, '_>) -> Result<()> {
        let (team, system) = (context.team, context.system);
        self.state = State::default();
        self.set_up(team, system)?;
        let Some(constraints) = &mut self.constraints else { return Ok(()) };
        self.schedule.begin(constraints, context.is_warm);
        self.state.applies = constraints.rows.iter().all(|it| {
            let bounds = system.bounds.row(it.row);
            it.factor > 0.0 || bounds.is_fixed() || bounds.lower.max(-bounds.upper).is_infinite()
        });
        self.cycle.invalidate();
        self.multipliers.weights.clear();
        self.multipliers.centre_at(constraints, context.iterate);
        self.minimisation.krylov.prepare(team, system, context.iterate);
        if self.bounds.reset(team, system) {
            self.update_bounds(context);
            context.measure();
        }
        self.update_bounds(context);
        self.state.has_same_bounds = false;
        Ok(())
    }

    fn step(&mut self, context: &mut Context<'_, '_>) -> Result<Option<Step>> {
        if !self.state.applies {
            return Ok(None);
        }
        let (team, system) = (context.team, context.system);
        if self.minimisation.krylov.has_lost_conjugacy(team, system, context.iterate) {
            self.minimisation.krylov.energy = None;
        }
        self.minimisation.krylov.prepare(team, system, context.iterate);
        let is_coupled = self.update_multipliers(context);
        let Self { constraints: Some(constraints), multipliers, cycle, state, .. } = self else {
            return Ok(None);
        };
        let roles = &self.bounds.roles;
        cycle.restrict_to(team, (system, constraints), roles, &multipliers.weights)?;
        if team.is_halted() {
            return Ok(None);
        }
        let problem = &mut Linearisation { team, system, constraints, multipliers, roles, cycle };
        (state.steps, state.descent) = (state.steps + 1, None);
        if is_coupled {
            let to_go = (context.goal / context.weighted_residual).min(REDUCTIONS[0]);
            let gain = REDUCTIONS[usize::from(state.has_same_bounds)].max(to_go);
            let slopes = &self.minimisation.krylov.slopes;
            let left = self.residuals.step(problem, (context.iterate, slopes), gain);
            if left > STAGNATION || left.is_nan() {
                state.postpone_coupled_steps();
            }
        } else {
            state.descent = Some(self.minimisation.step(problem, context.iterate));
            multipliers.follow(team, system, constraints, context.iterate);
        }
        // Bodies land one after the other, and the residual cannot fall before the last has.
        state.falls += usize::from(state.descent == Some(Descent::Fall));
        let is_falling =
            state.descent == Some(Descent::Fall) && state.falls <= constraints.rows.len();
        self.update_bounds(context);
        Ok(Some(if is_falling { Step::Unknown } else { Step::Checkpoint }))
    }

    fn review(&mut self, _: &mut Context<'_, '_>, _: bool) -> Advice {
        match self.state.descent.take() {
            Some(Descent::Impossible) => Advice::GiveUp(Reason::Diverged),
            Some(Descent::Unrestrained) => Advice::Unrestrained,
            Some(Descent::Taken | Descent::Fall) | None => Advice::Continue,
        }
    }

    fn cycles(&self) -> usize {
        self.cycle.aggregation.cycles()
    }

    fn forget(&mut self) {
        // A cold solve takes no hierarchy of another K, however near.
        self.pending = self.pending.map(|_| Change::Matrix);
        self.cycle.aggregation.forget();
        self.schedule.forget();
    }
}

/// Σ wᵢ² / kᵢᵢ over the free rows, times the square of the iterate's scale.
fn squared_gradient(
    team: &Team<'_>,
    system: &System<'_>,
    iterate: &Iterate,
    roles: &[Role],
) -> f64 {
    let (layout, w, scale) = (&system.layout, iterate.w.as_flattened(), iterate.scale);
    let sections = team.map(roles.len().div_ceil(SECTION_ROWS), |section| {
        let rows = (section * SECTION_ROWS..roles.len()).take(SECTION_ROWS);
        let free = rows.filter(|&row| roles[row] == Role::Free);
        free.map(|row| scale * w[row] / layout.diagonal(row) * (scale * w[row])).sum::<f64>()
    });
    sections.iter().sum()
}
