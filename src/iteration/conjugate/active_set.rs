//! The active set, by the rule of Hintermüller, Ito and Kunisch, *The primal-dual active set
//! strategy as a semismooth Newton method*.

use super::preconditioner::Role;
use crate::executor::{Each, Pieces, Team};
use crate::iteration::Iterate;
use crate::kernel::{System, TILE, Tile, ZEROS};
use crate::layout::{SECTION, SECTION_ROWS, View};
use crate::memory::Vector;

/// With B = |D^(−1/2) A D^(−1/2) − I|, row i is a Dirichlet row if (B · 1)ᵢ and (B² · 1)ᵢ are below
/// these. A Jacobi step then reduces the error by about the second, which is large where many such
/// rows share a dense neighbour.
const NEGLIGIBLE: [f64; 2] = [0.02, 0.2];
/// After this many steps without a new least number of changes, the active set may be cycling.
const CYCLING: usize = 12;

#[derive(Default)]
pub(crate) struct ActiveSet {
    /// Empty until the Dirichlet rows have been found for this matrix.
    pub roles: Vec<Role>,
    counts: Vec<Changes>,
    latest: Changes,
    /// The fewest changes in a step, and that step.
    fewest: Option<(usize, usize)>,
    pub is_cycling: bool,
}

/// The numbers of rows that have entered and left the active set.
#[derive(Clone, Copy, Default)]
struct Changes {
    activated: usize,
    released: usize,
}

impl ActiveSet {
    /// Empties the active set, and returns whether there is a Dirichlet row.
    pub fn reset(&mut self, team: &Team<'_>, system: &System<'_>) -> bool {
        if self.roles.len() != system.size() {
            self.find_dirichlet_rows(team, system);
        }
        (self.latest, self.fewest, self.is_cycling) = Default::default();
        self.counts.resize(system.size().div_ceil(SECTION_ROWS), Changes::default());
        team.any(self.counts.len(), Pieces::every(&mut self.roles, SECTION_ROWS), |_, roles| {
            roles
                .iter_mut()
                .filter(|role| **role == Role::Active)
                .for_each(|role| *role = Role::Free);
            roles.contains(&Role::Dirichlet)
        })
    }

    fn find_dirichlet_rows(&mut self, team: &Team<'_>, system: &System<'_>) {
        let mut scales = Vector::zeros(system.slices());
        team.chunks(&mut scales, SECTION, |first, scales| {
            for (slice, scales) in (first..).zip(scales) {
                *scales = system.layout.diagonals(slice).map(|diagonal| diagonal.sqrt().recip());
            }
        });
        let multipliers = system.properties().multipliers().iter().map(|&row| row as usize);
        multipliers.clone().for_each(|row| scales.as_flattened_mut()[row] = 0.0);
        let mut couplings = Vector::zeros(system.slices());
        team.chunks(&mut couplings, TILE, |first, couplings| {
            let [mut sums, mut diagonal] = [(); 2].map(|()| Tile(ZEROS.0));
            let tile = first..first + couplings.len();
            system.magnitudes(&tile, View::whole(&scales), [&mut sums.0, &mut diagonal.0]);
            let rows = sums.0.as_flattened().iter().zip(scales[tile].as_flattened());
            for (coupling, (sum, scale)) in couplings.as_flattened_mut().iter_mut().zip(rows) {
                *coupling = sum * scale - 1.0;
            }
        });
        let (scales, couplings) = (scales.as_flattened(), couplings.as_flattened());
        let at_two_steps = |row: usize| {
            let mut sum = 0.0;
            system.layout.for_each_in_row(row, |column, value| {
                sum += value.abs() * scales[column] * couplings[column];
            });
            sum * scales[row] - couplings[row]
        };
        self.roles = vec![Role::Free; system.size()];
        team.chunks(&mut self.roles, SECTION_ROWS, |first, roles| {
            for (row, role) in (first..).zip(roles) {
                if couplings[row] < NEGLIGIBLE[0] && at_two_steps(row) < NEGLIGIBLE[1] {
                    *role = Role::Dirichlet;
                }
            }
        });
        multipliers.for_each(|row| self.roles[row] = Role::Multiplier);
    }

    /// Projects z, whose w must be up to date, and takes a Jacobi step on the Dirichlet rows. Rows
    /// that reached a bound become active, and active rows whose w has the wrong sign become free.
    /// Returns the number of changes after so many `steps`.
    pub fn update(
        &mut self,
        team: &Team<'_>,
        system: &System<'_>,
        iterate: &mut Iterate,
        slopes: &[f64],
        steps: usize,
    ) -> usize {
        // Against cycling, rows are released only after a step that activated none.
        let may_release = !self.is_cycling || self.latest.activated == 0;
        let (w, sections) = (iterate.w.as_flattened(), self.counts.len());
        let vectors = (
            Pieces::every(&mut self.roles, SECTION_ROWS),
            Pieces::every(iterate.z.as_flattened_mut(), SECTION_ROWS),
        );
        team.run(sections, (vectors, Each::of(&mut self.counts)), |k, ((roles, z), changes)| {
            *changes = Changes::default();
            for (row, (role, z)) in (k * SECTION_ROWS..).zip(roles.iter_mut().zip(z)) {
                let bounds = system.bounds.row(row);
                let is_active = bounds.is_active(*z, w[row]);
                match *role {
                    Role::Dirichlet => {
                        *z -=
                            w[row] / (system.layout.diagonal(row) + slopes.get(row).unwrap_or(&0.0))
                    }
                    Role::Free if is_active || bounds.is_violated(*z) => {
                        (*role, changes.activated) = (Role::Active, changes.activated + 1)
                    }
                    Role::Active if may_release && !is_active => {
                        (*role, changes.released) = (Role::Free, changes.released + 1)
                    }
                    _ => {}
                }
                *z = bounds.project(*z);
            }
        });
        let total = |of: fn(&Changes) -> usize| self.counts.iter().map(of).sum();
        self.latest =
            Changes { activated: total(|it| it.activated), released: total(|it| it.released) };
        let count = self.latest.activated + self.latest.released;
        match self.fewest {
            Some((fewest, since)) if count >= fewest => {
                self.is_cycling |= count > 0 && steps > since + CYCLING
            }
            _ if steps > 0 && count > 0 => self.fewest = Some((count, steps)),
            _ => {}
        }
        count
    }
}
