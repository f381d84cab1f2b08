//! An update of a problem that has constraints, or gets them.

use super::constrained::{ConstraintRows, Stiffness, Vectors, without_multipliers};
use super::engine::Engine;
use super::load::canonical;
use super::state::State;
use super::update::Update;
use crate::error::{Error, Result};
use crate::executor::Team;
use crate::iteration::{Change, LoadCase};
use crate::kernel::{Data, Field, System};
use crate::operator::{MatrixSample, Operator};
use crate::problem::{Matrix, PerRow, check_bounds, checked_matrix};

impl State {
    /// The lengths and the values of the update's q and φ have been checked.
    pub(super) fn update_with_constraints(
        &mut self,
        team: &Team<'_>,
        update: Update<'_>,
    ) -> Result<()> {
        let (n, mut constraints) = (self.operator.unknowns(), self.constraints_after(&update)?);
        let vectors = self.vectors_after(&update)?;
        let phi = update.phi.map(|phi| phi.map(|phi| without_multipliers(&phi, n)));
        let has_same_matrix = |old: &&ConstraintRows| {
            update.matrix.is_none()
                && (old.two_sided == constraints.two_sided && old.matrix == constraints.matrix)
        };
        if let Some(old) = self.constraints.as_ref().filter(has_same_matrix) {
            constraints.scales.clone_from(&old.scales);
            let Vectors { q, lower, upper } = constraints.extend(vectors)?;
            self.update_rows(
                team,
                Update { phi, ..Update::new().q(&q).lower(lower).upper(upper) },
            )?;
            self.constraints = Some(constraints);
            return Ok(());
        }

        let operator = self.operator_with(team, update.matrix.as_ref(), &mut constraints)?;
        let phi = phi.unwrap_or_else(|| match (&self.case.data.phi, &self.constraints) {
            (Some(phi), None) => Some(without_multipliers(phi, n)),
            (phi, _) => phi.clone(),
        });
        let data = Data::of_vectors(team, &operator, constraints.extend(vectors)?, phi);
        let system = &System::new(&operator, &data);
        let mut engine = Engine::new(team, system, None, &self.settings, self.limits.memory)?;
        let sample = self.sample.take().unwrap_or_else(|| MatrixSample::of(&self.operator));
        let is_near = update.matrix.is_none() || sample.resembles(&operator.layout);
        let change = if is_near { Change::Drift } else { Change::Matrix };
        engine.ladder.inherit(team, (system, change), &mut self.engine.ladder);
        engine.records = std::mem::take(&mut self.engine.records);
        engine.records.update(change);
        self.case = LoadCase::new(team, &operator, data);
        (self.operator, self.engine, self.constraints) = (operator, engine, Some(constraints));
        (self.sample, self.holds_solution) = (is_near.then_some(sample), false);
        Ok(())
    }

    /// Checked, but not yet scaled.
    fn constraints_after(&self, update: &Update<'_>) -> Result<ConstraintRows> {
        self.settings.allow_constraints()?;
        let old = self.constraints.as_ref();
        let missing = || Error::parameter("sides", "the problem has no constraints");
        let matrix = match (&update.constraint_matrix, old) {
            (Some(matrix), _) => checked_matrix(matrix, self.operator.unknowns())?,
            (None, Some(old)) => old.matrix.clone(),
            (None, None) => return Err(missing()),
        };
        let sides = update.sides.as_ref().map(<[_; 2]>::each_ref);
        let [low, high] = sides.or(old.map(|it| [&it.low, &it.high])).ok_or_else(missing)?;
        ConstraintRows::new(matrix, low, high)
    }

    /// Those of the unknowns alone.
    fn vectors_after(&self, update: &Update<'_>) -> Result<Vectors> {
        let (order, Data { q, bounds, .. }) = (&self.operator.order, &self.case.data);
        let rows = 0..self.operator.unknowns();
        let bound = |new: &Option<PerRow<'_>>, old: &Field| -> Vec<f64> {
            match new {
                Some(new) => rows.clone().map(|row| new.at(row)).collect(),
                None => rows.clone().map(|row| old.at(order.own_row(row))).collect(),
            }
        };
        let (lower, upper) =
            (bound(&update.lower, &bounds.lower), bound(&update.upper, &bounds.upper));
        check_bounds(&(&lower).into(), &(&upper).into())?;
        let old_q = || rows.clone().map(|row| q.as_flattened()[order.own_row(row)]).collect();
        Ok(Vectors { q: update.q.map_or_else(old_q, <[f64]>::to_vec), lower, upper })
    }

    /// The operator for these constraints and any new K, in the order that K has had.
    fn operator_with(
        &self,
        team: &Team<'_>,
        matrix: Option<&Matrix<'_>>,
        constraints: &mut ConstraintRows,
    ) -> Result<Operator> {
        let Operator { layout, order, hint, level, .. } = &self.operator;
        let n = self.operator.unknowns();
        let order = order.resized(n, n);
        let mut of = |stiffness: Stiffness<'_>| {
            Operator::with_constraints(
                team,
                (stiffness, &order),
                constraints,
                (*level, hint.as_ref()),
            )
        };
        match matrix {
            Some(matrix) => {
                order.with_permuted(team, &canonical(team, matrix)?, |it| of(Stiffness::Given(it)))
            }
            None => of(Stiffness::Kept(layout, n)),
        }
    }
}
