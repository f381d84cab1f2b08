//! The preconditioner interface of conjugate gradients, and the Jacobi preconditioner.

use crate::error::Result;
use crate::executor::Team;
use crate::iteration::{Change, Cost, Fit, Kind, policy};
use crate::kernel::System;
use crate::layout::SECTION_ROWS;
use crate::scheme::Scheme;
use crate::simd::{LANES, widen};

/// The part of a row in the linear system of a step.
#[derive(Clone, Copy, Default, PartialEq)]
pub(crate) enum Role {
    #[default]
    Free,
    /// It is fixed at a bound.
    Active,
    /// It prescribes its own value, by a penalty or as a row of the identity.
    Dirichlet,
    /// It is no part of K in a saddle-point matrix.
    Multiplier,
}

impl Role {
    /// Whether it belongs to a hierarchy, whatever the active set.
    pub fn is_coupled(self) -> bool {
        matches!(self, Self::Free | Self::Active)
    }
}

pub(crate) trait Preconditioner: Default + Send {
    const SCHEME: Scheme;
    const KIND: Kind;
    /// The most iterations in one step, so that the driver can test convergence often enough.
    const MOST_ITERATIONS: usize;

    /// Takes new values of A.
    fn update(&mut self, team: &Team<'_>, system: &System<'_>, change: Change);

    fn fit(&self, system: &System<'_>) -> Fit;

    fn cost(&self, system: &System<'_>) -> Cost;

    /// Called when convergence is slow. Returns whether the preconditioner has changed.
    fn adapt(&mut self, _system: &System<'_>, _z: &[f64], _direction: &[f64]) -> bool {
        false
    }

    /// The V-cycles so far, if it counts them.
    fn cycles(&self) -> usize {
        0
    }

    /// Undoes [`Self::adapt`].
    fn forget(&mut self) {}

    /// Restricts the preconditioner to the free rows.
    fn restrict_to(&mut self, team: &Team<'_>, system: &System<'_>, roles: &[Role]) -> Result<()>;

    /// Sets `out` to about A⁻¹w on the free rows, and to zero on the others.
    fn apply(
        &mut self,
        team: &Team<'_>,
        system: &System<'_>,
        roles: &[Role],
        w: &[f64],
        out: &mut [f64],
    );
}

#[derive(Default)]
pub(crate) struct Jacobi {
    /// Those since the recurrence restarted, as it does in each step that changes the active set.
    iterations: usize,
}

impl Preconditioner for Jacobi {
    const SCHEME: Scheme = Scheme::ConjugateGradients;
    const KIND: Kind = Kind::Sweeps;
    const MOST_ITERATIONS: usize = 100;

    fn update(&mut self, _: &Team<'_>, _: &System<'_>, _: Change) {}

    /// On a dense matrix the sweeps are slow unless it is dominant, and then either method takes less
    /// time than the set-up.
    fn fit(&self, system: &System<'_>) -> Fit {
        if system.properties().is_dense() { Fit::Tailored } else { Fit::Fair }
    }

    fn cost(&self, system: &System<'_>) -> Cost {
        /// The steps allowed without progress.
        const PATIENCE: usize = 100;
        let properties = system.properties();
        let of_rows = policy::CG_ROW_OPERATIONS.get() * system.size() as f64;
        let iteration = 1.0 + Cost::sweeps_of(system, of_rows);
        let of_step = match self.iterations {
            0 => Self::MOST_ITERATIONS / 2,
            latest => latest.min(Self::MOST_ITERATIONS),
        };
        let mut of_solve = policy::CG_LEAST_ITERATIONS.get()
            + policy::CG_ITERATIONS_PER_EDGE.get() * properties.diameter() as f64;
        if !properties.has_positive_entries() {
            of_solve *= policy::CG_ON_M_MATRIX.get();
        }
        Cost {
            step: iteration * of_step as f64,
            solve: iteration * of_solve,
            patience: Some(PATIENCE),
        }
    }

    fn forget(&mut self) {
        self.iterations = 0;
    }

    fn restrict_to(&mut self, _: &Team<'_>, _: &System<'_>, _: &[Role]) -> Result<()> {
        self.iterations = 0;
        Ok(())
    }

    fn apply(
        &mut self,
        team: &Team<'_>,
        system: &System<'_>,
        roles: &[Role],
        w: &[f64],
        out: &mut [f64],
    ) {
        self.iterations += 1;
        let scaled = |role, w, diagonal: f64| if role == Role::Free { w / diagonal } else { 0.0 };
        team.chunks(out, SECTION_ROWS, |first, out| {
            let (slices, rest) = out.as_chunks_mut::<LANES>();
            for (row, out) in (first + slices.len() * LANES..).zip(rest) {
                *out = scaled(roles[row], w[row], system.layout.diagonal(row));
            }
            let rows =
                roles[first..].as_chunks::<LANES>().0.iter().zip(w[first..].as_chunks::<LANES>().0);
            widen(
                #[inline(always)]
                || {
                    for (slice, (out, (roles, w))) in
                        (first / LANES..).zip(slices.iter_mut().zip(rows))
                    {
                        let (diagonal, w) = (*system.layout.diagonals(slice), *w);
                        let mut quotients = [0.0; LANES];
                        for lane in 0..LANES {
                            quotients[lane] = scaled(roles[lane], w[lane], diagonal[lane]);
                        }
                        *out = quotients;
                    }
                },
            );
        });
    }
}
