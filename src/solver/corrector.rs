//! The inner solver of Newton's method. It keeps its threads when the sparsity pattern changes.

use std::time::Instant;

use super::engine::Starts;
use super::state::State;
use super::{Settings, Update};
use crate::driver::{Callback, Interrupt, Ladder, Limits};
use crate::error::Result;
use crate::executor::{Executor, Team};
use crate::method::Description;
use crate::problem::{Hint, Matrix, PerRow, Problem};
use crate::report::{Report, Solution};

/// The greatest forcing term of the first solve, which chooses the method for the later ones.
/// Sweeps would meet a looser tolerance and leave all of the smooth error.
const FIRST_FORCING: f64 = 1e-4;

pub(crate) struct Corrector {
    executor: Executor,
    settings: Settings,
    limits: Limits,
    description: Option<Description>,
    hint: Option<Hint<'static>>,
    zeros: Vec<f64>,
    state: Option<State>,
    has_corrected: bool,
}

impl Corrector {
    /// For matrices of about this many entries, and this many rows.
    pub fn new(
        settings: &Settings,
        extent: (usize, usize),
        hint: Option<&Hint<'_>>,
    ) -> Result<Self> {
        hint.map_or(Ok(()), |hint| hint.validate(extent.1))?;
        Ok(Self {
            limits: settings.limits()?,
            description: settings.describe(extent.1)?,
            executor: settings.executor(extent)?,
            settings: settings.clone(),
            hint: hint.map(Hint::to_owned),
            zeros: vec![0.0; extent.1],
            state: None,
            has_corrected: false,
        })
    }

    /// The limits of the outer iteration. Each inner solve has its own.
    pub fn limits(&self) -> Limits {
        self.limits
    }

    pub fn set_limits(&mut self, settings: &Settings) -> Result<()> {
        self.limits = settings.applied_to(self.limits)?;
        Ok(())
    }

    pub fn threads(&self) -> usize {
        self.executor.workers()
    }

    /// Lends the threads to a pass of Newton's method.
    pub fn session<R: Send>(&mut self, pass: impl FnOnce(&Team<'_>) -> R + Send) -> Result<R> {
        self.executor.session(|team| Ok(pass(team)))
    }

    pub fn blocks(&self) -> usize {
        self.state.as_ref().map_or(0, |state| state.engine.block_count())
    }

    /// Keeps the set-up if the matrix `has_same_pattern` as the one before. Keeps the hierarchy too
    /// if the rows `are_alike`, since the matrix is then within a modest factor of the earlier one.
    pub fn load(
        &mut self,
        matrix: Matrix<'_>,
        has_same_pattern: bool,
        are_alike: bool,
    ) -> Result<()> {
        let Self { executor, settings, limits, description, hint, zeros, state, has_corrected } =
            self;
        executor.session(|team| {
            if let Some(state) = state.as_mut().filter(|_| has_same_pattern) {
                let mut update = Update::new().matrix(matrix);
                update.keeps_hierarchy = are_alike;
                return state.update(team, update);
            }
            (*state, *has_corrected) = (None, false);
            let mut problem = Problem::new(matrix, &zeros[..]);
            problem.hint.clone_from(hint);
            *state = Some(State::new(team, &problem, description.clone(), settings, *limits)?);
            Ok(())
        })
    }

    /// Solves for the Newton step, until residual ≤ `forcing` · initial residual. The other
    /// convergence tests cost several iterations, and are skipped if the residual alone is reliable
    /// (`is_fair`).
    ///
    /// The zero step counts as a warm start, except in the first solve on this set-up.
    pub fn correct(
        &mut self,
        q: &[f64],
        [lower, upper]: [&PerRow<'_>; 2],
        (forcing, is_fair): (f64, bool),
        max_factorisations: usize,
        callback: Callback<'_>,
    ) -> Result<Solution> {
        let Self { executor, limits, zeros, state, has_corrected, .. } = self;
        let state = state.as_mut().expect("a matrix is loaded first");
        let start = std::mem::replace(has_corrected, true).then_some(&zeros[..]);
        let defaults = Limits {
            memory: limits.memory,
            is_rough: true,
            max_factorisations,
            ..Settings::new().limits()?
        };
        executor.session(|team| {
            state.update(team, Update::new().q(q).lower(lower).upper(upper))?;
            let State { operator, case, engine, .. } = state;
            let forcing = if start.is_none() { forcing.min(FIRST_FORCING) } else { forcing };
            let goal = forcing * case.begin_at(team, operator, None)?;
            let (tol, rtol) = if is_fair { (goal, 0.0) } else { (0.0, forcing) };
            let (starts, interrupt) =
                (Starts { start, previous: None }, Interrupt::new(Instant::now(), None, callback));
            let report = engine.drive(
                team,
                (operator, case),
                starts,
                (Limits { tol, rtol, ..defaults }, goal),
                &interrupt,
                Ladder::solve,
            )?;
            Ok(case.export(team, operator, report))
        })
    }

    /// Tests z for convergence. If it is the `last` iterate, it may pass with a warning.
    pub fn check(
        &mut self,
        q: &[f64],
        [lower, upper]: [&PerRow<'_>; 2],
        z: &[f64],
        (last, max_factorisations): (bool, usize),
        callback: Callback<'_>,
    ) -> Result<Report> {
        let Self { executor, limits, state, .. } = self;
        let state = state.as_mut().expect("a matrix is loaded first");
        executor.session(|team| {
            state.update(team, Update::new().q(q).lower(lower).upper(upper))?;
            let State { operator, case, engine, .. } = state;
            let goal = limits.tol.max(limits.rtol * case.begin_at(team, operator, None)?);
            case.begin_at(team, operator, Some(z))?;
            let limits = Limits {
                max_iterations: Settings::new().limits()?.max_iterations,
                max_factorisations,
                history: false,
                ..*limits
            };
            let (starts, interrupt) = (
                Starts { start: Some(z), previous: None },
                Interrupt::new(Instant::now(), None, callback),
            );
            engine.drive(
                team,
                (operator, case),
                starts,
                (limits, goal),
                &interrupt,
                |ladder, driver| ladder.check(driver, last),
            )
        })
    }
}
