//! Chooses among the methods that need no parameters, and runs those by name too.

use std::ops::Range;

use super::best::Best;
use super::relaxation::AdaptiveSor;
use super::{Context, Outcome, interior};
use crate::direct::InteriorPoint;
use crate::error::{Error, Result};
use crate::executor::Team;
use crate::kernel::System;
use crate::method::Scheme;
use crate::partition::{Partition, Weights, default_count};
use crate::solver::{Reason, Status};

pub(crate) struct Auto {
    scheme: Scheme,
    memory_limit: u64,
    sweeps: AdaptiveSor,
    interior_point: Option<InteriorPoint>,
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
        if partition.weights != Weights::Contiguous || !partition.sweeps.is_empty() {
            let reason =
                format!("{scheme} chooses its own weights and sweeps; name a splitting method");
            return Err(Error::parameter("partition", reason));
        }
        let blocks = partition.blocks.unwrap_or_else(|| default_count(&system.layout));
        let mut best = Best::default();
        best.reserve(system.slices());
        let sweeps = AdaptiveSor::new(team, &system.layout, blocks);
        Ok(Self { scheme, memory_limit, sweeps, interior_point: None, best })
    }

    /// Follows new values of A. If it fails, nothing has changed.
    pub fn refresh(&mut self, _team: &Team<'_>, system: &System) -> Result<()> {
        self.sweeps.refresh(&system.layout);
        self.interior_point = None;
        Ok(())
    }

    pub fn blocks(&self) -> &[Range<usize>] {
        self.sweeps.sweeper.blocks()
    }

    pub fn run(&mut self, context: &mut Context<'_, '_, '_>) -> Result<Status> {
        self.best.begin(context);
        if context.start.is_none() {
            self.sweeps.forget();
        }
        if let Some(status) = context.monitor.interruption(context.iterate.residual) {
            return Ok(status);
        }
        let mut outcome = Outcome::GaveUp(Reason::Requested);
        if self.scheme != Scheme::InteriorPoint && context.system.layout.least_diagonal() > 0.0 {
            context.monitor.begin(Scheme::Gfp, Reason::Cheapest);
            outcome = self.sweeps.run(context, &mut self.best, 2000.0);
            self.best.restore(context);
        }
        if let Outcome::GaveUp(reason) = outcome {
            context.monitor.begin(Scheme::InteriorPoint, reason);
            let method = self
                .interior_point
                .insert(InteriorPoint::new(context.system.layout.to_csr(), self.memory_limit)?);
            outcome = interior::run(method, context, &mut self.best);
            self.best.restore(context);
        }
        Ok(outcome.status())
    }
}
