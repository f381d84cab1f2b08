//! Preconditioned conjugate gradients on the free rows, ignoring the bounds.

use super::preconditioner::Role;
use crate::executor::{Each, Pieces, Team};
use crate::iteration::Iterate;
use crate::kernel::{System, advance, residual};
use crate::layout::{SECTION, SECTION_ROWS, View};
use crate::memory::Vector;

#[derive(Default)]
pub(crate) struct Krylov {
    /// M⁻¹w, the search direction p, and Ap.
    preconditioned: Vector,
    pub direction: Vector,
    pub product: Vector,
    /// The slopes of φ, if there is one.
    pub slopes: Vector,
    /// wᵀM⁻¹w when p was chosen. `None` restarts the recurrence.
    pub energy: Option<f64>,
    sums: Vec<[f64; 2]>,
}

/// pᵀAp, and an estimate of pᵀDp.
pub(crate) struct Curvature {
    pub along: f64,
    pub of_diagonal: f64,
}

impl Curvature {
    /// Whether p may be a null vector, as when a body falls onto its support.
    pub fn is_small(&self) -> bool {
        /// The limit on pᵀAp / pᵀDp.
        const SMALL: f64 = 1e-8;
        self.along <= SMALL * self.of_diagonal
    }
}

impl Krylov {
    /// Linearises φ at the iterate.
    pub fn prepare(&mut self, team: &Team<'_>, system: &System<'_>, iterate: &mut Iterate) {
        for vector in [&mut self.preconditioned, &mut self.direction, &mut self.product] {
            vector.allocate(system.slices());
        }
        self.sums.resize(system.slices().div_ceil(SECTION), [0.0; 2]);
        self.slopes.allocate(if system.has_phi() { system.slices() } else { 0 });
        iterate.find_slopes(team, system, 0.0, &mut self.slopes);
    }

    /// Sets p ← βp − M⁻¹w, where β is the ratio of wᵀM⁻¹w to its previous value, and returns
    /// wᵀM⁻¹w. Inner products are multiplied by the square of the iterate's scale.
    pub fn next_direction(
        &mut self,
        team: &Team<'_>,
        system: &System<'_>,
        iterate: &Iterate,
        precondition: impl FnOnce(&[f64], &mut [f64]),
    ) -> f64 {
        let (n, w) = (system.size(), iterate.w.as_flattened());
        precondition(w, &mut self.preconditioned.as_flattened_mut()[..n]);
        let preconditioned = &self.preconditioned;
        let energy = dot_with_w(team, system, iterate, preconditioned, &mut self.sums);
        let kept = self.energy.replace(energy).map(|earlier| energy / earlier);
        team.chunks(&mut self.direction, SECTION, |first, direction| {
            let terms =
                direction.as_flattened_mut().iter_mut().zip(preconditioned[first..].as_flattened());
            terms.for_each(|(old, new)| *old = kept.map_or(0.0, |kept| kept * *old) - new);
        });
        energy
    }

    pub fn curvature(&mut self, team: &Team<'_>, system: &System<'_>, scale: f64) -> Curvature {
        let (direction, slopes) = (&self.direction, &self.slopes);
        let parts = (Pieces::every(&mut self.product, SECTION), Each::of(&mut self.sums));
        team.run(system.slices().div_ceil(SECTION), parts, |k, (product, sums)| {
            let (first, own) = (k * SECTION, &direction[k * SECTION..][..product.len()]);
            system.multiply(first, View::whole(direction), product);
            let slopes = slopes.get(first..).unwrap_or_default().as_flattened();
            let terms =
                product.as_flattened_mut().iter_mut().zip(slopes.iter().zip(own.as_flattened()));
            terms.for_each(|(product, (slope, direction))| *product += slope * direction);
            let along = residual::dot(system, product.as_flattened(), scale, own.as_flattened());
            // One row of each slice is enough for an order of magnitude.
            let sample = (first..).zip(own).map(|(slice, own)| {
                let lane = slice % own.len();
                system.layout.diagonals(slice)[lane]
                    * (scale * own[lane]).powi(2)
                    * own.len() as f64
            });
            *sums = [scale * along, sample.sum()];
        });
        let [along, of_diagonal] = [0, 1].map(|k| self.sums.iter().map(|sums| sums[k]).sum());
        Curvature { along, of_diagonal }
    }

    /// Whether the recomputed w is no longer orthogonal to p. Only rounding causes that, and
    /// continuing would make the error grow.
    pub fn has_lost_conjugacy(
        &mut self,
        team: &Team<'_>,
        system: &System<'_>,
        iterate: &Iterate,
    ) -> bool {
        /// The limit on |wᵀp| / wᵀM⁻¹w.
        const ORTHOGONALITY: f64 = 0.1;
        self.energy.is_some_and(|energy| {
            dot_with_w(team, system, iterate, &self.direction, &mut self.sums).abs()
                > ORTHOGONALITY * energy
        })
    }

    /// The ratio test: the greatest t with l ≤ z + tp ≤ u in the free rows.
    pub fn feasible_step(&self, system: &System<'_>, roles: &[Role], iterate: &Iterate) -> f64 {
        let rows = self.direction.as_flattened().iter().zip(iterate.z.as_flattened());
        let steps = rows
            .take(system.size())
            .enumerate()
            .filter(|it| *it.1.0 != 0.0 && roles[it.0] == Role::Free)
            .map(|(row, (&direction, &z))| system.bounds.row(row).longest_step(z, direction));
        steps.fold(f64::INFINITY, f64::min).max(0.0)
    }

    /// z += `length` p and w += `length` Ap.
    pub fn advance(
        &self,
        team: &Team<'_>,
        system: &System<'_>,
        length: f64,
        iterate: &mut Iterate,
    ) {
        let parts =
            (Pieces::every(&mut iterate.z, SECTION), Pieces::every(&mut iterate.w, SECTION));
        team.run(self.sums.len(), parts, |k, (z, w)| {
            advance::add(system, None, length, &self.direction[k * SECTION..], z);
            advance::add(system, None, length, &self.product[k * SECTION..], w);
        });
    }
}

/// scale² wᵀ`vector`, added up section by section in `sums`.
fn dot_with_w(
    team: &Team<'_>,
    system: &System<'_>,
    iterate: &Iterate,
    vector: &Vector,
    sums: &mut [[f64; 2]],
) -> f64 {
    let (w, vector, scale) = (iterate.w.as_flattened(), vector.as_flattened(), iterate.scale);
    team.run(sums.len(), Each::of(sums), |k, [sum, _]| {
        let rows = k * SECTION_ROWS..w.len().min((k + 1) * SECTION_ROWS);
        *sum = scale * residual::dot(system, &w[rows.clone()], scale, &vector[rows]);
    });
    sums.iter().map(|sums| sums[0]).sum()
}
