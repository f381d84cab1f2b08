//! Chooses among the methods that need no parameters, and runs those by name too.
//!
//! `auto` climbs a ladder: elimination if the matrix is tridiagonal, sweeps, the multilevel method,
//! the interior-point method. It leaves a rung when it expects the rest of the way to cost more
//! than the next rung would. Costs are counted in iterations and never in seconds, so the choice is
//! the same on every run.

use std::ops::Range;

use super::best::Best;
use super::multilevel::Multilevel;
use super::relaxation::AdaptiveSor;
use super::tridiagonal::Tridiagonal;
use super::{Context, Outcome, interior};
use crate::direct::InteriorPoint;
use crate::error::{Error, Result};
use crate::executor::Team;
use crate::kernel::System;
use crate::layout::Layout;
use crate::method::Scheme;
use crate::partition::{Partition, default_count};
use crate::solver::{Reason, Status};

const ELIMINATION_STEPS: usize = 10;
/// What a multilevel solve costs in sweeps, for a mesh in one or two dimensions and in more.
const MULTILEVEL_COST: [f64; 2] = [500.0, 1500.0];
/// What an interior-point solve costs in cycles, for a mesh in one or two dimensions and in more.
const INTERIOR_POINT_COST: [f64; 2] = [150.0, 600.0];

pub(crate) struct Auto {
    scheme: Scheme,
    memory_limit: u64,
    sweeps: AdaptiveSor,
    tridiagonal: Option<Tridiagonal>,
    /// These two are built when they are first needed, and kept until A changes.
    multilevel: Option<Multilevel>,
    interior_point: Option<InteriorPoint>,
    /// The method that ended the previous solve, which a warm start goes straight to.
    remembered: Option<Scheme>,
    /// Whether the matrix is as wide as that of a mesh in three or more dimensions.
    wide: bool,
    best: Best,
}

impl Auto {
    pub fn new(
        team: &Team<'_>,
        system: &System,
        scheme: Scheme,
        partition: &Partition,
        memory_limit: u64,
    ) -> Result<Self> {
        let layout = &system.layout;
        let blocks = partition.blocks.unwrap_or_else(|| default_count(layout));
        let mut auto = Self {
            scheme,
            memory_limit,
            sweeps: AdaptiveSor::new(team, layout, blocks),
            tridiagonal: None,
            multilevel: None,
            interior_point: None,
            remembered: None,
            wide: layout.typical_reach().pow(2) > 16 * layout.size(),
            best: Best::new(layout.slices()),
        };
        auto.refresh(system, true)?;
        Ok(auto)
    }

    /// Follows a new φ, and new values of A if `new_matrix`. If it fails, nothing has changed.
    pub fn refresh(&mut self, system: &System, new_matrix: bool) -> Result<()> {
        let (method, layout) = (self.scheme, &system.layout);
        let unsupported = |reason: &str| Err(Error::Unsupported { method, reason: reason.into() });
        if method == Scheme::Tridiagonal && system.phi.is_some() {
            return unsupported("it solves linear problems only, and there is a phi");
        }
        if !new_matrix {
            return Ok(());
        }
        if matches!(method, Scheme::Multilevel | Scheme::Tridiagonal)
            && layout.least_diagonal() <= 0.0
        {
            system.refuse_diagonal(method, |row| layout.diagonal(row) <= 0.0)?;
        }
        let tridiagonal = matches!(method, Scheme::Auto | Scheme::Tridiagonal)
            .then(|| Tridiagonal::new(layout))
            .flatten();
        if method == Scheme::Tridiagonal && tridiagonal.is_none() {
            return unsupported(
                "the matrix is not tridiagonal, or elimination meets a pivot that is not positive",
            );
        }
        (self.tridiagonal, self.multilevel, self.interior_point) = (tridiagonal, None, None);
        self.sweeps.refresh(layout);
        Ok(())
    }

    pub fn blocks(&self) -> &[Range<usize>] {
        self.sweeps.sweeper.blocks()
    }

    /// The bytes of the matrix that a sweep of the latest solve read.
    pub fn matrix_bytes(&self, layout: &Layout) -> usize {
        self.sweeps.matrix_bytes(layout)
    }

    pub fn run(&mut self, context: &mut Context<'_, '_, '_>) -> Result<Status> {
        if context.start.is_none() {
            self.remembered = None;
            self.sweeps.forget();
        }
        self.best.begin(context);
        if let Some(status) = context.monitor.interruption(context.iterate.residual) {
            return Ok(status);
        }
        if self.scheme == Scheme::Auto {
            return self.climb(context);
        }
        self.attempt(context, self.scheme, Reason::Requested, f64::INFINITY).map(Outcome::status)
    }

    fn climb(&mut self, context: &mut Context<'_, '_, '_>) -> Result<Status> {
        let layout: &Layout = &context.system.layout;
        let (positive, wide) = (layout.least_diagonal() > 0.0, usize::from(self.wide));
        let eliminates = self.tridiagonal.is_some() && context.system.phi.is_none();
        let remembered = self.remembered.take().filter(|_| positive);

        let ladder = [
            (Scheme::Tridiagonal, eliminates, ELIMINATION_STEPS as f64),
            (Scheme::Gfp, positive, MULTILEVEL_COST[wide]),
            (Scheme::Multilevel, positive, INTERIOR_POINT_COST[wide]),
            (Scheme::InteriorPoint, true, f64::INFINITY),
        ];
        // Elimination and sweeps are cheap enough to be tried every time.
        let resumed = remembered
            .filter(|method| matches!(method, Scheme::Multilevel | Scheme::InteriorPoint));
        let skipped = ladder.iter().position(|rung| Some(rung.0) == resumed).unwrap_or(0);
        let mut reason = match (positive, skipped) {
            (false, _) => Reason::Diagonal,
            (true, 0) => Reason::Cheapest,
            (true, _) => Reason::Remembered,
        };
        for (method, _, budget) in ladder.into_iter().skip(skipped).filter(|rung| rung.1) {
            let outcome = match self.attempt(context, method, reason, budget) {
                Err(Error::MemoryLimit { .. }) if positive => return self.persevere(context),
                outcome => outcome?,
            };
            match outcome {
                Outcome::Final(status) => {
                    self.remembered = Some(method);
                    return Ok(status);
                }
                Outcome::GaveUp(_) if context.iterate.is_at_rounding_level(context.system) => break,
                Outcome::GaveUp(why) => reason = why,
            }
        }
        Ok(Status::Stalled)
    }

    /// With no factorisation to fall back on, slow progress is better than none.
    fn persevere(&mut self, context: &mut Context<'_, '_, '_>) -> Result<Status> {
        match self.attempt(context, Scheme::Multilevel, Reason::MemoryLimit, f64::INFINITY)? {
            Outcome::Final(status) => Ok(status),
            Outcome::GaveUp(_) => self
                .attempt(context, Scheme::Gfp, Reason::MemoryLimit, f64::INFINITY)
                .map(Outcome::status),
        }
    }

    /// Runs one method for at most about `budget` iterations, and leaves the best iterate so far.
    fn attempt(
        &mut self,
        context: &mut Context<'_, '_, '_>,
        method: Scheme,
        reason: Reason,
        budget: f64,
    ) -> Result<Outcome> {
        let (system, best) = (context.system, &mut self.best);
        if method == Scheme::InteriorPoint && self.interior_point.is_none() {
            self.interior_point =
                Some(InteriorPoint::new(system.layout.to_csr(), self.memory_limit)?);
        }
        context.monitor.begin(method, reason);
        let outcome = match (method, &mut self.tridiagonal, &mut self.interior_point) {
            (Scheme::Tridiagonal, Some(tridiagonal), _) => {
                tridiagonal.run(context, best, budget as usize)
            }
            (Scheme::InteriorPoint, _, Some(interior_point)) => {
                interior::run(interior_point, context, best)
            }
            (Scheme::Multilevel, ..) => {
                let blocks = self.sweeps.sweeper.blocks().len();
                let build = || Multilevel::new(context.team, system, blocks);
                self.multilevel.get_or_insert_with(build).run(context, best, budget)
            }
            _ => self.sweeps.run(context, best, budget),
        };
        if !matches!(outcome, Outcome::Final(Status::Converged)) {
            best.consider(context);
            best.restore(context);
        }
        Ok(outcome)
    }
}
