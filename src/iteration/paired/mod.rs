//! Active sets for unknowns in complementary pairs, as in a model of cavitation that conserves mass.
//!
//! Of each pair, one unknown is free and the other bounded, and the w of the bounded one depends on
//! the free one alone. So either the bounded one is on a bound, or the free one has the value at
//! which that w is zero. A step solves the equations for the unknowns that remain, by multigrid.

mod pairs;

use pairs::Pair;

use super::grid::{self, GridOr};
use super::multilevel::Multilevel;
use super::{Change, Context, Cost, Fit, Kind, LoadCase, Setup, Step, Stepper, policy};
use crate::error::{Error, Result};
use crate::executor::{Each, Pieces, Team};
use crate::kernel::{Data, Interval, System};
use crate::layout::{Layout, SECTION_ROWS, Sharing};
use crate::operator::Operator;
use crate::partition::blocks_in_place;
use crate::problem::{Csr, Need};
use crate::scheme::Scheme;

/// The reduction of the residual that a step aims at, and the steps of multigrid that it may take.
/// With less, the errors of the solves would change states too.
const OF_STEP: (f64, usize) = (1e-3, 8);
/// A solve that leaves more than this share of its residual has failed, and so many end the method.
const LEAST_GAIN: f64 = 0.5;
const MOST_FAILURES: usize = 2;
/// The residual does not fall while many pairs change their state.
const PATIENCE: usize = 20;
/// The equations in three forms, and their vectors.
const COPIES: Need = Need::new(48, 100);

#[derive(Default)]
pub(crate) struct Paired {
    pairs: Vec<Pair>,
    /// Built when they are first needed, and kept until A changes.
    equations: Option<Equations>,
    /// For each pair, whether the bounded unknown is the one that is solved for.
    is_released: Vec<bool>,
    failures: usize,
}

struct Equations {
    matrix: Csr,
    /// For each of its entries, the values with either unknown.
    both: Vec<[f64; 2]>,
    /// The states that the operator is for.
    is_released: Vec<bool>,
    operator: Operator,
    case: LoadCase,
    method: GridOr<Multilevel>,
}

impl Equations {
    fn new(team: &Team<'_>, whole: &System<'_>, pairs: &[Pair]) -> Result<Self> {
        COPIES.ensure(whole.layout.extent(), team.workers())?;
        let (matrix, both) = pairs::equations(whole, pairs);
        let operator = Operator::new(Layout::new(team, &matrix, Sharing::Shared)?, whole.level);
        let case = LoadCase::new(team, &operator, Data::zero(&operator));
        let system = &System::new(&operator, &case.data);
        let blocks = &blocks_in_place(team, &system.layout);
        let mut method =
            GridOr::new(Multilevel::new(&Setup { team, system, blocks, memory_limit: 0 }));
        method.update(team, system, Change::Matrix)?;
        Ok(Self { matrix, both, is_released: vec![false; pairs.len()], operator, case, method })
    }

    /// Takes each column from the unknown that is solved for.
    fn choose_columns(&mut self, team: &Team<'_>, is_released: &[bool]) -> Result<()> {
        if self.is_released == is_released {
            return Ok(());
        }
        let (columns, both) = (&self.matrix.columns, &self.both);
        team.chunks(&mut self.matrix.values, SECTION_ROWS, |first, values| {
            for (value, (&column, both)) in
                values.iter_mut().zip(columns[first..].iter().zip(&both[first..]))
            {
                *value = both[usize::from(is_released[column as usize])];
            }
        });
        let values = self.operator.layout.values_of(team, &self.matrix.as_matrix());
        self.operator.replace_values(values.ok_or(Error::PatternChanged)?);
        self.is_released.copy_from_slice(is_released);
        self.method.update(team, &System::new(&self.operator, &self.case.data), Change::Matrix)
    }

    /// Solves for the changes that cancel w. Returns the share of the residual that is left, unless
    /// the team was halted.
    fn solve(&mut self, team: &Team<'_>, pairs: &[Pair], w: &[f64]) -> Result<Option<f64>> {
        let q = &mut self.case.data.q.as_flattened_mut()[..pairs.len()];
        team.chunks(q, SECTION_ROWS, |first, q| {
            q.iter_mut().zip(&pairs[first..]).for_each(|(q, pair)| *q = w[pair.free]);
        });
        let (system, iterate) = self.case.on(&self.operator);
        iterate.start(team, &system, None);
        self.case.improve(team, (&self.operator, &mut self.method), OF_STEP, true)
    }
}

impl Pair {
    /// Its new state and its two unknowns, after a `change` of the one that is solved for.
    fn moved(
        &self,
        system: &System<'_>,
        z: &[f64],
        is_released: bool,
        change: f64,
    ) -> (bool, [f64; 2]) {
        let (bounds, q) = (system.bounds.row(self.bounded), system.q.as_flattened()[self.bounded]);
        let mut z = [z[self.free], z[self.bounded]];
        z[usize::from(is_released)] += self.signs[usize::from(is_released)] * change;
        let is_released = match is_released {
            true => !bounds.is_violated(z[1]) && !bounds.is_fixed(),
            false => !bounds.is_active(z[1], self.link * z[0] + q),
        };
        (is_released, [if is_released { -q / self.link } else { z[0] }, bounds.project(z[1])])
    }
}

impl Paired {
    /// Adds these changes, or none, and renews the states.
    fn advance(&mut self, context: &mut Context<'_, '_>, has_changes: bool) {
        let Some(Equations { case, .. }) = &self.equations else { return };
        let (system, changes) = (context.system, case.iterate.z.as_flattened());
        let (pairs, z) = (&self.pairs, context.iterate.z.as_flattened_mut());
        let tasks = pairs.len().div_ceil(SECTION_ROWS);
        let mut moved = vec![Vec::new(); tasks];
        let parts = (Pieces::every(&mut self.is_released, SECTION_ROWS), Each::of(&mut moved));
        context.team.run(tasks, parts, |task, (states, moved)| {
            moved.extend((task * SECTION_ROWS..).zip(states).map(|(k, state)| {
                let change = if has_changes { changes[k] } else { 0.0 };
                let unknowns;
                (*state, unknowns) = pairs[k].moved(system, z, *state, change);
                unknowns
            }));
        });
        for (pair, &[free, bounded]) in pairs.iter().zip(moved.iter().flatten()) {
            (z[pair.free], z[pair.bounded]) = (system.project(pair.free, free), bounded);
        }
    }

    fn applies(&self, system: &System<'_>) -> bool {
        let is_free = |pair: &Pair| {
            let Interval { lower, upper } = system.bounds.row(pair.free);
            lower.is_infinite() && upper.is_infinite()
        };
        !system.has_phi() && self.pairs.iter().all(is_free)
    }
}

impl Stepper for Paired {
    fn update(&mut self, _: &Team<'_>, system: &System<'_>, change: Change) -> Result<()> {
        if change >= Change::Drift {
            let reason = "the unknowns do not form complementary pairs";
            let refusal = || Error::Unsupported { method: Scheme::Paired, reason: reason.into() };
            (self.pairs, self.equations) = (pairs::find(system).ok_or_else(refusal)?, None);
        }
        Ok(())
    }

    fn kind(&self) -> Kind {
        Kind::Hierarchy
    }

    fn cost(&self, system: &System<'_>) -> Cost {
        let step = grid::solve_cost(system, true);
        Cost { step, solve: policy::PAIRED_STEPS.get() * step, patience: Some(PATIENCE) }
    }

    fn fit(&self, system: &System<'_>) -> Fit {
        if self.applies(system) { Fit::Tailored } else { Fit::Never }
    }

    fn begin(&mut self, context: &mut Context<'_, '_>) -> Result<()> {
        let (team, system, z) = (context.team, context.system, context.iterate.z.as_flattened());
        self.failures = if self.applies(system) { 0 } else { MOST_FAILURES };
        if self.equations.is_none() {
            self.equations = Some(Equations::new(team, system, &self.pairs)?);
        }
        let is_interior =
            |pair: &Pair| system.bounds.row(pair.bounded).is_interior(z[pair.bounded]);
        self.is_released = self.pairs.iter().map(is_interior).collect();
        self.advance(context, false);
        context.measure();
        Ok(())
    }

    fn step(&mut self, context: &mut Context<'_, '_>) -> Result<Option<Step>> {
        let Some(equations) = self.equations.as_mut().filter(|_| self.failures < MOST_FAILURES)
        else {
            return Ok(None);
        };
        equations.choose_columns(context.team, &self.is_released)?;
        let Some(left) =
            equations.solve(context.team, &self.pairs, context.iterate.w.as_flattened())?
        else {
            return Ok(None);
        };
        self.failures += usize::from(left > LEAST_GAIN);
        self.advance(context, true);
        Ok(Some(Step::Checkpoint))
    }

    fn forget(&mut self) {
        self.equations.iter_mut().for_each(|it| it.method.forget());
    }
}
