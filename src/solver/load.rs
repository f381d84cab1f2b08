//! Brings the caller's data into the solver's order and storage.

use super::Settings;
use super::constrained::{ConstraintRows, Stiffness, Vectors, overflow, without_multipliers};
use crate::error::{Error, Result};
use crate::executor::Team;
use crate::kernel::{Data, Field};
use crate::layout::{Layout, SECTION_ROWS, Sharing, Values};
use crate::operator::Operator;
use crate::partition::{Order, Ordering, Weights};
use crate::problem::{
    Hint, Matrix, Need, PerRow, Phi, Problem, all_finite, check_bounds, check_finite, is_interval,
};
use crate::report::Phase;
use crate::simd::{SimdLevel, widen};

/// A layout with its padding and a system's vectors, and the copies that sort or renumber a matrix.
const LAYOUT: Need = Need::new(32, 160);
const COPIES: Need = Need::new(72, 224);

impl Operator {
    /// Checks and copies the matrix of a problem whose sizes agree, and scales its constraints.
    pub(super) fn load(
        team: &Team<'_>,
        problem: &Problem<'_>,
        constraints: Option<&mut ConstraintRows>,
        settings: &Settings,
    ) -> Result<Self> {
        let level = SimdLevel::choose(settings.instruction_set)?;
        LAYOUT.ensure((problem.matrix().nnz(), problem.size()), 1)?;
        let reorder = wants_locality(problem.matrix(), settings);
        let in_place = (!reorder && constraints.is_none())
            .then(|| Layout::of_canonical(team, problem.matrix(), Sharing::Shared));
        let hint = problem.hint.as_ref();
        let operator = match in_place.flatten() {
            Some(layout) => Self::new(layout, level).in_order(Order::default(), hint),
            None => {
                let matrix = canonical(team, problem.matrix())?;
                let breadth_first =
                    || team.during(Phase::Ordering, || Order::breadth_first(team, &matrix));
                let order = if reorder { breadth_first() } else { Order::default() };
                order.with_permuted(team, &matrix, |it| match constraints {
                    Some(rows) => Self::with_constraints(
                        team,
                        (Stiffness::Given(it), &order),
                        rows,
                        (level, hint),
                    ),
                    None => Layout::of_canonical(team, it, Sharing::Shared)
                        .map(|layout| Self::new(layout, level).in_order(order.clone(), hint))
                        .ok_or(Error::PatternChanged),
                })?
            }
        };
        hint.map_or(Ok(()), |hint| operator.check_hint(hint)).map(|()| operator)
    }

    /// [K −Bᵀ; B 0], for a K in this order. It scales the constraints.
    pub(super) fn with_constraints(
        team: &Team<'_>,
        (stiffness, order): (Stiffness<'_>, &Order),
        constraints: &mut ConstraintRows,
        (level, hint): (SimdLevel, Option<&Hint<'_>>),
    ) -> Result<Self> {
        let layout = stiffness.with_constraints(team, order, constraints, |whole| {
            LAYOUT.ensure((whole.nnz(), whole.size()), 1)?;
            Layout::of_canonical(team, whole, Sharing::Shared).ok_or_else(overflow)
        })?;
        let (size, rows) = (layout.size(), constraints.rows().count());
        let mut operator =
            Self::new(layout, level).in_order(order.resized(size - rows, size), hint);
        operator.constraint_rows = rows;
        Ok(operator)
    }

    /// A hint is for all of the caller's unknowns, or for those that are not multipliers.
    fn check_hint(&self, hint: &Hint<'_>) -> Result<()> {
        hint.validate(self.unknowns()).or_else(|error| {
            match hint.validate(self.size() - self.properties().multipliers().len()) {
                Err(Error::BadParameter { .. }) => Err(error),
                other => other,
            }
        })
    }

    /// The values of a matrix with the pattern that the layout was built for.
    pub(super) fn values_of(&self, team: &Team<'_>, matrix: &Matrix<'_>) -> Result<Values> {
        LAYOUT.ensure(self.layout.extent(), 1)?;
        if let Some(values) =
            self.order.is_natural().then(|| self.layout.values_of(team, matrix)).flatten()
        {
            return Ok(values);
        }
        let values = |permuted: &Matrix<'_>| self.layout.values_of(team, permuted);
        self.order
            .with_permuted(team, &canonical(team, matrix)?, values)
            .ok_or(Error::PatternChanged)
    }
}

impl Data {
    /// Checks and copies the rest of that problem.
    pub(super) fn load(
        team: &Team<'_>,
        operator: &Operator,
        problem: &Problem<'_>,
        constraints: Option<&ConstraintRows>,
    ) -> Result<Self> {
        check_vector(team, "q", problem.q())?;
        check_all_bounds(team, problem.lower(), problem.upper())?;
        if let Some(constraints) = constraints {
            let n = problem.size();
            let [lower, upper] =
                [problem.lower(), problem.upper()].map(|it| (0..n).map(|row| it.at(row)).collect());
            let vectors = constraints.extend(Vectors { q: problem.q().to_vec(), lower, upper })?;
            let phi = problem.phi().map(|phi| without_multipliers(phi, n));
            return Ok(Self::of_vectors(team, operator, vectors, phi));
        }
        let mut data = Self { phi: problem.phi().cloned(), ..Self::zero(operator) };
        data.import(
            team,
            operator,
            Some(problem.q()),
            [Some(problem.lower()), Some(problem.upper())],
        );
        Ok(data)
    }

    /// For vectors that have been checked, and then extended by the rows of constraints.
    pub(super) fn of_vectors(
        team: &Team<'_>,
        operator: &Operator,
        Vectors { q, lower, upper }: Vectors,
        phi: Option<Phi>,
    ) -> Self {
        let mut data = Self { phi, ..Self::zero(operator) };
        data.import(team, operator, Some(&q), [Some(&lower.into()), Some(&upper.into())]);
        data
    }

    /// Copies q and bounds that have been checked, into the memory that they had if they can.
    pub(super) fn import(
        &mut self,
        team: &Team<'_>,
        operator: &Operator,
        q: Option<&[f64]>,
        bounds: [Option<&PerRow<'_>>; 2],
    ) {
        if let Some(q) = q {
            operator.order.import(team, q, &mut self.q);
        }
        for (field, bound) in
            [&mut self.bounds.lower, &mut self.bounds.upper].into_iter().zip(bounds)
        {
            let Some(bound) = bound else { continue };
            match bound.as_slice().filter(|values| values.iter().any(|&value| value != values[0])) {
                None => field.set_uniform(bound.given().first().copied().unwrap_or(0.0)),
                Some(values) => {
                    operator.order.import(team, values, field.by_row(operator.slices()))
                }
            }
        }
        // Bounds that are given by row leave zeros in the padding, which the other may contradict.
        let n = operator.size();
        let uniform = self.bounds.lower.as_uniform().or(self.bounds.upper.as_uniform());
        for field in [&mut self.bounds.lower, &mut self.bounds.upper] {
            if let Field::Each(values) = field {
                values.as_flattened_mut()[n..]
                    .fill(uniform.filter(|bound| bound.is_finite()).unwrap_or(0.0));
            }
        }
        self.solve_padding(n);
    }
}

/// The matrix in sorted rows of finite entries. It is copied only if it is not so already.
pub(super) fn canonical<'a>(team: &Team<'_>, matrix: &'a Matrix<'_>) -> Result<Matrix<'a>> {
    let n = matrix.size();
    COPIES.ensure((matrix.nnz(), n), 1)?;
    let needs_copy = team.any(n.div_ceil(SECTION_ROWS).max(1), (), |k, ()| {
        !matrix.are_canonical(k * SECTION_ROWS..n.min((k + 1) * SECTION_ROWS))
    });
    Ok(if needs_copy { matrix.to_csr()?.into_matrix() } else { matrix.into() })
}

/// Refuses a vector with an entry that is not finite.
pub(super) fn check_vector(team: &Team<'_>, name: &'static str, values: &[f64]) -> Result<()> {
    let len = 4 * SECTION_ROWS;
    let spoilt = team.any(values.len().div_ceil(len), (), |piece, ()| {
        !all_finite(&values[piece * len..values.len().min((piece + 1) * len)])
    });
    if spoilt { check_finite(name, values) } else { Ok(()) }
}

/// A parallel [`check_bounds`], which calls that only to find the first bad row.
pub(super) fn check_all_bounds(
    team: &Team<'_>,
    lower: &PerRow<'_>,
    upper: &PerRow<'_>,
) -> Result<()> {
    let rows = lower.as_slice().or(upper.as_slice()).map_or(1, <[f64]>::len);
    let spoilt = team.any(rows.div_ceil(SECTION_ROWS), (), |k, ()| {
        let rows = k * SECTION_ROWS..rows.min((k + 1) * SECTION_ROWS);
        // Without an early exit, so that it vectorises.
        widen(
            #[inline(always)]
            || match (lower.as_slice(), upper.as_slice()) {
                (Some(lower), Some(upper)) => {
                    let pairs = lower[rows.clone()].iter().zip(&upper[rows]);
                    pairs.fold(false, |any, (&lower, &upper)| any | !is_interval(lower, upper))
                }
                (Some(lower), None) => {
                    let upper = upper.at(0);
                    lower[rows].iter().fold(false, |any, &lower| any | !is_interval(lower, upper))
                }
                (None, _) => rows.into_iter().any(|row| !is_interval(lower.at(0), upper.at(row))),
            },
        )
    });
    if spoilt { check_bounds(lower, upper) } else { Ok(()) }
}

fn wants_locality(matrix: &Matrix<'_>, Settings { method, partition, .. }: &Settings) -> bool {
    match partition.ordering {
        Ordering::Natural => false,
        Ordering::Locality => true,
        Ordering::Automatic => {
            !method.depends_on_order()
                && partition.blocks != Some(1)
                && partition.sweeps.is_empty()
                && matches!(partition.weights, Weights::Contiguous | Weights::Overlapping(_))
                && Order::lacks_locality(matrix)
        }
    }
}
