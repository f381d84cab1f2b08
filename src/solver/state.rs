//! The state of a solver, apart from its threads.

use super::Settings;
use super::constrained::ConstraintRows;
use super::engine::{Engine, Starts};
use super::load::check_vector;
use crate::driver::{Interrupt, Ladder, Limits};
use crate::error::{Error, Result};
use crate::executor::Team;
use crate::iteration::LoadCase;
use crate::kernel::{Data, System};
use crate::layout::SECTION_ROWS;
use crate::memory::zeroed_vec;
use crate::method::Description;
use crate::operator::{MatrixSample, Operator};
use crate::problem::{Problem, checked_matrix, largest};
use crate::report::{Report, Solution};
use crate::scheme::Family;

/// The names of the starts in error messages.
pub(super) const START: &str = "the start";
pub(super) const PREVIOUS: &str = "the previous iterate";
pub(super) const MULTIPLIERS: &str = "the start of the multipliers";

pub(super) struct State {
    pub operator: Operator,
    /// The caller's problem.
    pub case: LoadCase,
    pub constraints: Option<ConstraintRows>,
    pub engine: Engine,
    /// For the engine that new constraints need.
    pub settings: Settings,
    /// A sample of A after its latest large change. It is taken when an update first needs it.
    pub sample: Option<MatrixSample>,
    pub limits: Limits,
    /// Whether the iterate solves the problem as it stands.
    pub holds_solution: bool,
    takes_two_starts: bool,
}

impl State {
    /// Checks and copies a problem whose sizes agree.
    pub fn new(
        team: &Team<'_>,
        problem: &Problem<'_>,
        splitting: Option<Description>,
        settings: &Settings,
        limits: Limits,
    ) -> Result<Self> {
        let rows = |(matrix, low, high)| {
            settings.allow_constraints()?;
            ConstraintRows::new(checked_matrix(matrix, problem.size())?, low, high)
        };
        let mut constraints = problem.constraints().map(rows).transpose()?;
        let operator = Operator::load(team, problem, constraints.as_mut(), settings)?;
        let data = Data::load(team, &operator, problem, constraints.as_ref())?;
        let takes_two_starts = splitting.as_ref().is_some_and(|it| it.family == Family::TwoSweep);
        let engine =
            Engine::new(team, &System::new(&operator, &data), splitting, settings, limits.memory)?;
        let case = LoadCase::new(team, &operator, data);
        Ok(Self {
            operator,
            case,
            constraints,
            engine,
            settings: settings.of_engine(),
            sample: None,
            limits,
            holds_solution: false,
            takes_two_starts,
        })
    }

    pub fn system(&self) -> System<'_> {
        System::new(&self.operator, &self.case.data)
    }

    pub fn constraint_count(&self) -> usize {
        self.constraints.as_ref().map_or(0, ConstraintRows::count)
    }

    /// Writes the multipliers of the iterate.
    pub fn export_multipliers(&self, multipliers: &mut [f64]) {
        let unknowns = &self.case.iterate.z.as_flattened()[self.operator.unknowns()..];
        self.constraints.iter().for_each(|it| it.write_multipliers(unknowns, multipliers));
    }

    /// Solves from a start, and from `multipliers` for any constraints. Either may be missing.
    pub fn solve(
        &mut self,
        team: &Team<'_>,
        Starts { start, previous }: Starts<'_>,
        multipliers: Option<&[f64]>,
        interrupt: &Interrupt<'_>,
    ) -> Result<Report> {
        for (name, vector) in [(START, start), (PREVIOUS, previous), (MULTIPLIERS, multipliers)] {
            vector.map_or(Ok(()), |vector| check_vector(team, name, vector))?;
        }
        let n = self.operator.unknowns();
        let joined =
            self.constraints.as_ref().filter(|_| start.or(multipliers).is_some()).map(|rows| {
                let mut joined = start.map_or_else(|| vec![0.0; n], <[f64]>::to_vec);
                multipliers.iter().for_each(|it| joined.extend(rows.unknowns_of(it)));
                joined.resize(self.operator.size(), 0.0);
                joined
            });
        let starts = Starts { start: joined.as_deref().or(start), previous };
        let mut report = self.solve_rows(team, starts, interrupt)?;
        if let Some((certificate, rows)) =
            report.certificate.as_mut().zip(self.constraints.as_ref())
        {
            let of_rows = certificate.split_off(n);
            certificate.resize(n + rows.count(), 0.0);
            rows.write_multipliers(&of_rows, &mut certificate[n..]);
            let greatest = largest(certificate.iter().copied());
            certificate.iter_mut().for_each(|entry| *entry /= greatest);
        }
        Ok(report)
    }

    /// The starts have been checked, and have entries for the rows of any constraints.
    fn solve_rows(
        &mut self,
        team: &Team<'_>,
        Starts { start, previous }: Starts<'_>,
        interrupt: &Interrupt<'_>,
    ) -> Result<Report> {
        if previous.is_some() && !self.takes_two_starts {
            let reason = "only the two-sweep methods take one";
            return Err(Error::parameter("previous iterate", reason));
        }
        self.holds_solution = false;
        let mut start = start.filter(|start| !self.is_origin(team, start));
        let Self { operator, case, engine, limits, .. } = self;
        let mut tolerance = limits.tol;
        if start.is_none() || limits.rtol > 0.0 {
            let reference = case.begin_at(team, operator, None)?;
            tolerance = limits.tolerances().residual_goal(reference);
            // The origin is then exact, and no other start could meet a relative tolerance.
            start = start.filter(|_| reference > 0.0);
        }
        if start.is_some() {
            case.begin_at(team, operator, start)?;
        }
        let starts = Starts { start, previous };
        let report = engine.drive(
            team,
            (operator, case),
            starts,
            (*limits, tolerance),
            interrupt,
            Ladder::solve,
        )?;
        self.holds_solution = report.converged();
        Ok(report)
    }

    /// Whether the start, brought within the bounds, is clamp(0, l, u).
    fn is_origin(&self, team: &Team<'_>, start: &[f64]) -> bool {
        let (order, bounds) = (&self.operator.order, &self.case.data.bounds);
        let is_moved = |row| {
            let value = start[order.caller_row(row)];
            value != 0.0 && bounds.row(row).project(value) != bounds.row(row).origin()
        };
        !team.any(start.len().div_ceil(SECTION_ROWS), (), |section, ()| {
            (section * SECTION_ROWS..start.len().min((section + 1) * SECTION_ROWS)).any(is_moved)
        })
    }
}

impl LoadCase {
    /// Sets the iterate and returns its residual, which must be finite to mean anything.
    pub(super) fn begin_at(
        &mut self,
        team: &Team<'_>,
        operator: &Operator,
        start: Option<&[f64]>,
    ) -> Result<f64> {
        let (system, iterate) = self.on(operator);
        let residual = iterate.start(team, &system, start);
        if residual.is_finite() {
            return Ok(residual);
        }
        let name = match (system.phi.is_some(), start.is_some()) {
            (true, true) => "phi at the start",
            (true, false) => "phi at clamp(0, l, u)",
            (false, true) => "w at the start",
            (false, false) => "w at clamp(0, l, u)",
        };
        let w = &iterate.w.as_flattened()[..system.size()];
        let row = w.iter().position(|value| !value.is_finite()).unwrap_or(0);
        Err(Error::NotFinite { name, row: system.order.caller_row(row), value: w[row] })
    }

    /// The iterate in new vectors, in the caller's order.
    pub(super) fn export(&self, team: &Team<'_>, operator: &Operator, report: Report) -> Solution {
        let [z, w] = [&self.iterate.z, &self.iterate.w].map(|own| {
            let mut vector = zeroed_vec(operator.size());
            operator.order.export(team, own, &mut vector);
            vector
        });
        Solution { z, w, multipliers: Vec::new(), report }
    }
}
