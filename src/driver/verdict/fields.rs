//! The size of the field that each row belongs to, in the units of that row.
//!
//! A row whose true value is about zero never passes a componentwise test. It is judged beside
//! |A| u, where u holds those sizes (after Arioli, Demmel and Duff, *Solving sparse linear systems
//! with sparse backward error*).

use crate::iteration::Context;
use crate::kernel::{System, TILE, Tile, ZEROS};
use crate::layout::{SECTION, SECTION_ROWS, View};
use crate::memory::Vector;

#[derive(Default)]
pub(super) struct Fields {
    /// Of each group: its largest z in the units of the matrix and in those of the caller, its
    /// largest |q| and its largest unit.
    amplitudes: Vec<f64>,
    largest: Vec<f64>,
    loads: Vec<f64>,
    largest_units: Vec<f64>,
    /// u and |A| u.
    sizes: Vector,
    pub floor: Vector,
}

impl Fields {
    /// Finds the sizes at the context's iterate.
    pub fn measure(&mut self, &Context { team, system, ref iterate, .. }: &Context<'_, '_>) {
        let (groups, z, q) =
            (system.properties().groups(team), iterate.z.as_flattened(), system.q.as_flattened());
        groups.greatest_into(team, &mut self.amplitudes, |row| z[row].abs() / groups.units[row]);
        groups.greatest_into(team, &mut self.largest, |row| z[row].abs());
        groups.greatest_into(team, &mut self.loads, |row| q[row].abs());
        groups.greatest_into(team, &mut self.largest_units, |row| groups.units[row]);
        // Under strong convection in a badly scaled matrix, only z itself shows the units.
        let room = if system.properties().has_widely_spread_diagonal() {
            room(system)
        } else {
            f64::INFINITY
        };
        let is_distorted = |group: usize| {
            self.largest_units[group] * self.amplitudes[group] > room * self.largest[group]
        };
        // A field without a load may be zero, and then holds the rounding errors of the others.
        let least_unloaded = f64::EPSILON * self.largest.iter().copied().fold(0.0, f64::max);

        self.sizes.allocate(system.slices());
        team.chunks(self.sizes.as_flattened_mut(), SECTION_ROWS, |first, sizes| {
            for (row, size) in (first..system.size()).zip(sizes) {
                let group = groups.group_of[row] as usize;
                let of_field =
                    (groups.units[row] * self.amplitudes[group]).min(self.largest[group]);
                let least = if self.loads[group] == 0.0 { least_unloaded } else { 0.0 };
                *size = if is_distorted(group) { z[row].abs() } else { of_field }.max(least);
            }
        });
        self.floor.allocate(system.slices());
        team.chunks(&mut self.floor, TILE, |first, floor| {
            let (slices, mut diagonal) = (first..first + floor.len(), Tile(ZEROS.0));
            system.magnitudes(&slices, View::whole(&self.sizes), [floor, &mut diagonal.0]);
        });
    }

    /// The size of z that a row's field, its neighbours and its load give it: (|A| u + |q|)ᵢ / aᵢᵢ.
    fn unit(&self, system: &System<'_>, row: usize) -> f64 {
        let [size, floor, q] =
            [&self.sizes, &self.floor, system.q].map(|it| it.as_flattened()[row]);
        let diagonal = system.layout.diagonal(row);
        if diagonal > 0.0 { (floor + q.abs()) / diagonal } else { size }
    }

    /// That unit within the `largest` z, which is the unit of all rows if there are no fields.
    #[inline]
    pub fn unit_or(fields: Option<&Self>, system: &System<'_>, row: usize, largest: f64) -> f64 {
        fields.map_or(largest, |fields| fields.unit(system, row).min(largest))
    }

    /// Gives every field the same weight in the residual. The diagonal must be positive.
    pub fn weigh(&self, context: &mut Context<'_, '_>) {
        let (system, groups) = (context.system, context.system.properties().groups(context.team));
        let room = room(system);
        let weights = context.weights.balance(system.slices(), true).as_flattened_mut();
        context.team.chunks(&mut weights[..system.size()], SECTION_ROWS, |first, weights| {
            for (row, weight) in (first..).zip(weights) {
                let group = groups.group_of[row] as usize;
                let own =
                    (groups.units[row] * self.amplitudes[group]).min(room * self.largest[group]);
                let has_own =
                    groups.sizes[group] > 1 && own >= self.sizes.as_flattened()[row] && own > 0.0;
                let unit = if has_own { own } else { self.unit(system, row) };
                let inverse = (unit * system.layout.diagonal(row).sqrt()).recip();
                *weight = if inverse.is_finite() { inverse } else { 0.0 };
            }
        });
        discount_pressures(system, weights);
        context.weigh_residual();
    }
}

/// Convection distorts the units that the matrix suggests, so those of the caller cap them. Jumps
/// in the diagonal need this much room under the cap, or the weights would not make A symmetric.
fn room(system: &System<'_>) -> f64 {
    (system.layout.greatest_diagonal() / system.layout.least_diagonal()).sqrt()
}

/// Weighs the residual as if there were one field, which is all that penalties and scaled rows call
/// for. The diagonal must be positive.
pub(super) fn weigh_rows(context: &mut Context<'_, '_>) {
    let (layout, slices) = (&context.system.layout, context.system.slices());
    // As in the plain residual, this keeps the squares of the steps in range.
    let scale = context.iterate.scale;
    let weights = context.weights.balance(slices, false);
    context.team.chunks(weights, SECTION, |first, weights| {
        for (slice, weights) in (first..).zip(weights) {
            *weights = layout.diagonals(slice).map(|diagonal| scale / diagonal.sqrt());
        }
    });
    discount_pressures(context.system, weights.as_flattened_mut());
    context.weigh_residual();
}

/// The weights are for Jacobi steps, which in the row of a pressure overstate the error.
fn discount_pressures(system: &System<'_>, weights: &mut [f64]) {
    if let Some(saddle) = system.properties().saddle() {
        for (&row, flexibility) in saddle.multipliers.iter().zip(&saddle.flexibilities) {
            weights[row as usize] /= 1.0 + flexibility / system.layout.diagonal(row as usize);
        }
    }
}
