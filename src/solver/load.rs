//! Brings the caller's data into the solver's order and storage.

use super::Settings;
use crate::error::Result;
use crate::executor::Team;
use crate::kernel::{Field, System};
use crate::layout::{self, Layout, SECTION_ROWS, Sharing, Values};
use crate::partition::{Order, Ordering, Weights};
use crate::problem::{Hint, Matrix, PerRow, Problem, all_finite, check_bounds, check_finite};
use crate::simd::Level;

impl System {
    /// Checks and copies a problem whose sizes agree.
    pub(super) fn load(
        team: &Team<'_>,
        problem: &Problem<'_>,
        settings: &Settings,
    ) -> Result<Self> {
        let level = Level::choose(settings.instruction_set)?;
        let reorder = wants_locality(problem.matrix(), settings);
        let in_place =
            (!reorder).then(|| Layout::of_canonical(team, problem.matrix(), Sharing::Shared));
        let (layout, order) = match in_place.flatten() {
            Some(layout) => (layout, Order::default()),
            None => {
                let matrix = problem.matrix().to_csr()?;
                let order = if reorder { Order::breadth_first(&matrix) } else { Order::default() };
                (Layout::new(team, &order.permute(team, matrix), Sharing::Shared)?, order)
            }
        };
        let (phi, hint) = (problem.phi().cloned(), problem.hint.as_ref().map(Hint::to_owned));
        let mut system = Self { phi, order, hint, ..Self::linear(layout, level) };
        check_vector(team, "q", problem.q())?;
        check_bounds(problem.lower(), problem.upper())?;
        system.set_vectors(team, Some(problem.q()), [Some(problem.lower()), Some(problem.upper())]);
        Ok(system)
    }

    /// Copies q and bounds that have been checked, into the memory that they had if they can.
    pub(super) fn set_vectors(
        &mut self,
        team: &Team<'_>,
        q: Option<&[f64]>,
        bounds: [Option<&PerRow<'_>>; 2],
    ) {
        if let Some(q) = q {
            self.order.import(team, q, &mut self.q);
        }
        for (field, bound) in [&mut self.lower, &mut self.upper].into_iter().zip(bounds) {
            let Some(bound) = bound else { continue };
            match bound.as_slice().filter(|values| values.iter().any(|&value| value != values[0])) {
                None => field.set_uniform(bound.given().first().copied().unwrap_or(0.0)),
                Some(values) => self.order.import(team, values, field.by_row(self.layout.slices())),
            }
        }
        // Bounds that are given by row leave zeros in the padding, which the other may contradict.
        let n = self.size();
        let uniform = self.lower.as_uniform().or(self.upper.as_uniform());
        for field in [&mut self.lower, &mut self.upper] {
            if let Field::Each(values) = field {
                values.as_flattened_mut()[n..]
                    .fill(uniform.filter(|bound| bound.is_finite()).unwrap_or(0.0));
            }
        }
        self.settle_padding();
    }

    /// The values of a matrix with the pattern that the layout was built for.
    pub(super) fn values_of(&self, team: &Team<'_>, matrix: &Matrix<'_>) -> Result<Values> {
        if let Some(values) =
            self.order.is_natural().then(|| self.layout.values_of(team, matrix)).flatten()
        {
            return Ok(values);
        }
        let matrix = self.order.permute(team, matrix.to_csr()?);
        self.layout.values_of(team, &matrix.as_matrix()).ok_or_else(|| layout::refusal(&matrix))
    }
}

/// Refuses a vector with an entry that is not finite.
pub(super) fn check_vector(team: &Team<'_>, name: &'static str, values: &[f64]) -> Result<()> {
    let len = 4 * SECTION_ROWS;
    let spoilt = team.any(values.len().div_ceil(len), (), |piece, ()| {
        !all_finite(&values[piece * len..values.len().min((piece + 1) * len)])
    });
    if spoilt { check_finite(name, values) } else { Ok(()) }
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
