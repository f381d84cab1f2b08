//! New data for a solver that is already set up.

use std::mem::replace;

use super::Solver;
use super::load::{check_all_bounds, check_vector};
use super::state::State;
use crate::error::{Result, check_length};
use crate::executor::Team;
use crate::iteration::Change;
use crate::kernel::{Field, System};
use crate::operator::MatrixSample;
use crate::problem::{LOWER, Matrix, PerRow, Phi, UPPER, check_row_bounds};

/// The parts of a problem that change, for [`Solver::update`]. The rest stays as it is.
#[derive(Clone, Debug, Default)]
#[must_use = "pass it to `Solver::update`"]
pub struct Update<'a> {
    pub(super) matrix: Option<Matrix<'a>>,
    pub(super) q: Option<&'a [f64]>,
    pub(super) lower: Option<PerRow<'a>>,
    pub(super) upper: Option<PerRow<'a>>,
    pub(super) phi: Option<Option<Phi>>,
    pub(super) constraint_matrix: Option<Matrix<'a>>,
    pub(super) sides: Option<[PerRow<'a>; 2]>,
    /// Whether a hierarchy is kept until it proves slow, however the values of A have changed.
    pub(super) keeps_hierarchy: bool,
}

impl<'a> Update<'a> {
    /// No change.
    pub fn new() -> Self {
        Self::default()
    }

    /// New values of A, in a matrix with the same pattern, stored zeros included. Beside
    /// constraints it may have any pattern.
    pub fn matrix(self, matrix: impl Into<Matrix<'a>>) -> Self {
        Self { matrix: Some(matrix.into()), ..self }
    }

    /// A new q.
    pub fn q(self, q: &'a [f64]) -> Self {
        Self { q: Some(q), ..self }
    }

    /// New lower bounds.
    pub fn lower(self, lower: impl Into<PerRow<'a>>) -> Self {
        Self { lower: Some(lower.into()), ..self }
    }

    /// New upper bounds.
    pub fn upper(self, upper: impl Into<PerRow<'a>>) -> Self {
        Self { upper: Some(upper.into()), ..self }
    }

    /// A new φ, or `None` to remove it.
    pub fn phi(self, phi: impl Into<Option<Phi>>) -> Self {
        Self { phi: Some(phi.into()), ..self }
    }

    /// New constraints `low` ≤ Bz ≤ `high`, with any pattern and any number of rows, as in
    /// [`Problem::with_constraints`](crate::Problem::with_constraints). The hierarchy of A is kept.
    pub fn constraints(
        self,
        matrix: impl Into<Matrix<'a>>,
        low: impl Into<PerRow<'a>>,
        high: impl Into<PerRow<'a>>,
    ) -> Self {
        Self { constraint_matrix: Some(matrix.into()), ..self.sides(low, high) }
    }

    /// New sides for the same constraints.
    pub fn sides(self, low: impl Into<PerRow<'a>>, high: impl Into<PerRow<'a>>) -> Self {
        Self { sides: Some([low.into(), high.into()]), ..self }
    }
}

impl Solver {
    /// Changes the problem, and keeps the partition, the structure of the storage and the threads.
    /// If the values of A change only a little, warm starts keep a hierarchy too.
    ///
    /// If any part is refused, the solver stays as it was.
    pub fn update(&mut self, update: Update<'_>) -> Result<()> {
        self.executor.session(|team| self.state.update(team, update))
    }
}

impl State {
    pub(super) fn update(&mut self, team: &Team<'_>, update: Update<'_>) -> Result<()> {
        self.check(team, &update)?;
        if self.constraints.is_some() || update.sides.is_some() {
            return self.update_with_constraints(team, update);
        }
        self.check_bounds(team, &update)?;
        self.update_rows(team, update)
    }

    /// For an update that has been checked, and has entries for the rows of any constraints.
    pub(super) fn update_rows(&mut self, team: &Team<'_>, update: Update<'_>) -> Result<()> {
        if update.matrix.is_some() || update.phi.is_some() {
            self.change_operator(team, update.matrix.as_ref(), update.phi, update.keeps_hierarchy)?;
        }
        self.holds_solution = false;
        self.case.data.import(
            team,
            &self.operator,
            update.q,
            [update.lower.as_ref(), update.upper.as_ref()],
        );
        Ok(())
    }

    fn check(&self, team: &Team<'_>, update: &Update<'_>) -> Result<()> {
        let n = self.operator.unknowns();
        if let Some(matrix) = &update.matrix {
            matrix.check_shape()?;
            check_length("the diagonal of the new matrix", n, matrix.size())?;
        }
        if let Some(q) = update.q {
            check_length("q", n, q.len())?;
            check_vector(team, "q", q)?;
        }
        if let Some(Some(phi)) = &update.phi {
            phi.validate()?;
        }
        for (name, bound) in [(LOWER, &update.lower), (UPPER, &update.upper)] {
            bound.as_ref().map_or(Ok(()), |bound| bound.check_length(name, n))?;
        }
        Ok(())
    }

    fn check_bounds(&self, team: &Team<'_>, update: &Update<'_>) -> Result<()> {
        let (system, n) = (self.system(), self.operator.size());
        let given =
            |new: &Option<PerRow<'_>>, old: &Field| new.is_some() || old.as_uniform().is_some();
        let bound = |new: &Option<PerRow<'_>>, old: &Field, row| {
            new.as_ref().map_or_else(|| old.at(row), |new| system.order.value(new, row))
        };
        match (&update.lower, &update.upper) {
            (None, None) => Ok(()),
            (lower, upper)
                if given(lower, &system.bounds.lower) && given(upper, &system.bounds.upper) =>
            {
                check_all_bounds(
                    team,
                    &lower.as_ref().map_or_else(|| system.bounds.lower.at(0).into(), PerRow::from),
                    &upper.as_ref().map_or_else(|| system.bounds.upper.at(0).into(), PerRow::from),
                )
            }
            (lower, upper) => (0..n).try_for_each(|row| {
                let (lower, upper) = (
                    bound(lower, &system.bounds.lower, row),
                    bound(upper, &system.bounds.upper, row),
                );
                check_row_bounds(system.order.caller_row(row), lower, upper)
            }),
        }
    }

    /// A method may not apply to a new A or φ, so the old ones are restored if it refuses.
    fn change_operator(
        &mut self,
        team: &Team<'_>,
        matrix: Option<&Matrix<'_>>,
        phi: Option<Option<Phi>>,
        keeps_hierarchy: bool,
    ) -> Result<()> {
        let Self { operator, case, engine, sample, .. } = self;
        let values = matrix.map(|matrix| operator.values_of(team, matrix)).transpose()?;
        if values.is_some() {
            sample.get_or_insert_with(|| MatrixSample::of(operator));
        }
        let old_values = values.map(|values| operator.replace_values(values));
        let old_phi = phi.map(|phi| replace(&mut case.data.phi, phi));
        let change = match matrix.and(sample.as_ref()) {
            None => Change::Phi,
            Some(sample) if keeps_hierarchy || sample.resembles(&operator.layout) => Change::Drift,
            Some(_) => Change::Matrix,
        };
        let accepted = engine.ladder.update(team, &System::new(operator, &case.data), change);
        if accepted.is_err() {
            old_values.map(|values| operator.replace_values(values));
            old_phi.map(|phi| replace(&mut case.data.phi, phi));
        }
        sample.take_if(|_| change == Change::Matrix);
        engine.records.update(change);
        let (system, iterate) = case.on(operator);
        iterate.make_room_for_phi(&system);
        accepted
    }
}
