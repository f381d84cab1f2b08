//! A method of a ladder, and the work that it expects in the current solve.

use crate::executor::Team;
use crate::iteration::{Fit, Kind, Stepper, policy};
use crate::kernel::System;
use crate::scheme::Scheme;

pub(super) struct Rung {
    pub scheme: Scheme,
    pub method: Box<dyn Stepper>,
    /// `None` unless it has followed the latest change of the system.
    pub fit: Option<Fit>,
    pub standing: Standing,
    /// Whether a hierarchy has run in this solve.
    pub follows_hierarchy: bool,
}

/// Whether a method may still have a turn in the current solve.
#[derive(Clone, Copy, PartialEq)]
pub(super) enum Standing {
    Untried,
    /// It was left for a cheaper one, when it expected this much more work.
    Suspended(f64),
    Out,
}

impl Rung {
    pub fn new(scheme: Scheme, method: Box<dyn Stepper>, fit: Option<Fit>) -> Self {
        Self { scheme, method, fit, standing: Standing::Out, follows_hierarchy: false }
    }

    /// Whether it costs so little that it is worth trying before any other is considered.
    pub fn is_cheap(&self, system: &System<'_>) -> bool {
        matches!(self.method.kind(), Kind::Sweeps | Kind::Elimination)
            && self.method.cost(system).solve <= policy::TYPICAL_SWEEPS.get()
    }

    /// The sweeps that it would take to end the solve. `None` if it is out.
    fn expected_work(&self, system: &System<'_>) -> Option<f64> {
        let work = match self.standing {
            Standing::Untried => self.method.cost(system).solve,
            Standing::Suspended(work) => work,
            Standing::Out => return None,
        };
        let is_unsuited =
            || self.fit != Some(Fit::Tailored) && !system.properties().has_smooth_slow_modes();
        Some(match self.method.kind() {
            Kind::Sweeps if self.follows_hierarchy => policy::CG_AFTER_HIERARCHY.get() * work,
            Kind::Hierarchy if self.standing == Standing::Untried && is_unsuited() => {
                policy::UNSUITED_HIERARCHY.get() * work
            }
            _ => work,
        })
    }
}

/// The rungs that could take over: those before the running one, and those after it.
pub(super) struct Rivals<'a>(pub [&'a mut [Rung]; 2]);

impl Rivals<'_> {
    /// The place among them of the one that expects the least work, and that work, which may be a
    /// lower bound. A cheap one goes first, without a look at those after it.
    pub fn cheapest(&self, system: &System<'_>) -> Option<(usize, f64)> {
        let mut cheapest: Option<(usize, f64)> = None;
        for (place, rung) in self.0.iter().flat_map(|rungs| rungs.iter()).enumerate() {
            let Some(work) = rung.expected_work(system) else { continue };
            if work <= policy::TYPICAL_SWEEPS.get() {
                return Some((place, work));
            }
            cheapest = cheapest.filter(|it| it.1 <= work).or(Some((place, work)));
        }
        cheapest
    }

    /// The work of the cheapest, or infinity.
    pub fn least_work(&self, system: &System<'_>) -> f64 {
        self.cheapest(system).map_or(f64::INFINITY, |(_, work)| work)
    }

    /// The place of the cheapest, if it expects less than this work. A lower bound is refined only
    /// if it decides that.
    pub fn cheaper_than(
        &mut self,
        team: &Team<'_>,
        system: &System<'_>,
        work: f64,
    ) -> Option<usize> {
        loop {
            let (place, _) = self.cheapest(system).filter(|it| it.1 < work)?;
            let rung = self.0.iter_mut().flat_map(|rungs| rungs.iter_mut()).nth(place)?;
            if !rung.method.refine_cost(team, system) {
                return Some(place);
            }
        }
    }
}
