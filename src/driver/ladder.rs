//! The methods of a solver, from the cheapest to the strongest, and the policy that climbs them.
//!
//! A rung is left when the rest of the way is expected to cost more than a solve on the next. A
//! method that was asked for by name is a ladder of one rung.

use super::turn::{Driver, Outcome};
use crate::error::{Error, Result};
use crate::executor::Team;
use crate::iteration::{AdaptiveSor, Change, Interior, Multilevel, Setup, Stepper, Tridiagonal};
use crate::kernel::System;
use crate::report::{Reason, Status};
use crate::scheme::Scheme;

type Constructor = fn(&Setup<'_, '_>) -> Box<dyn Stepper>;

/// The methods of `auto`.
const AUTO: &[(Scheme, Constructor)] = &[
    (Scheme::Tridiagonal, |setup| Box::new(Tridiagonal::new(setup))),
    (Scheme::Gfp, |setup| Box::new(AdaptiveSor::new(setup))),
    (Scheme::Multilevel, |setup| Box::new(Multilevel::new(setup))),
    (Scheme::InteriorPoint, |setup| Box::new(Interior::new(setup))),
];

/// A method whose solve costs no more sweeps than this is worth trying every time.
const CHEAP: f64 = 100.0;

pub(crate) struct Ladder {
    rungs: Vec<Rung>,
    /// The rung that ended the previous solve, which a warm start goes straight to.
    remembered: Option<usize>,
}

struct Rung {
    scheme: Scheme,
    method: Box<dyn Stepper>,
    /// Whether it has followed the latest change of the system.
    applies: bool,
}

impl Ladder {
    /// All methods of `auto`, or the one of them that is named.
    pub fn new(setup: &Setup<'_, '_>, wanted: Scheme) -> Result<Self> {
        let methods = AUTO.iter().filter(|(scheme, _)| [Scheme::Auto, *scheme].contains(&wanted));
        let rungs =
            methods.map(|&(scheme, new)| Rung { scheme, method: new(setup), applies: false });
        let mut ladder = Self { rungs: rungs.collect(), remembered: None };
        ladder.follow(setup.team, setup.system, Change::Matrix)?;
        Ok(ladder)
    }

    /// A method that has been set up for the system.
    pub fn of_one(scheme: Scheme, method: Box<dyn Stepper>) -> Self {
        Self { rungs: vec![Rung { scheme, method, applies: true }], remembered: None }
    }

    pub fn methods(&self) -> impl Iterator<Item = &dyn Stepper> {
        self.rungs.iter().map(|rung| &*rung.method)
    }

    /// It fails if its only method does not apply, and then nothing has changed.
    pub fn follow(&mut self, team: &Team<'_>, system: &System, change: Change) -> Result<()> {
        let is_alone = self.rungs.len() == 1;
        for rung in &mut self.rungs {
            match rung.method.follow(
                team,
                system,
                if rung.applies { change } else { Change::Matrix },
            ) {
                Err(refusal) if is_alone => return Err(refusal),
                followed => rung.applies = followed.is_ok(),
            }
        }
        Ok(())
    }

    pub fn solve(&mut self, driver: &mut Driver<'_, '_, '_>) -> Result<Status> {
        if let Some(status) = driver.open() {
            return Ok(status);
        }
        if driver.context.start.is_none() {
            self.remembered = None;
            self.rungs.iter_mut().for_each(|rung| rung.method.forget());
        }
        if self.rungs.len() == 1 {
            return self.turn(driver, 0, Reason::Requested, f64::INFINITY).map(Outcome::status);
        }
        self.climb(driver)
    }

    fn climb(&mut self, driver: &mut Driver<'_, '_, '_>) -> Result<Status> {
        let system = driver.context.system;
        let cost = |ladder: &Self, rung: usize| ladder.rungs[rung].method.cost(system);
        let is_positive = system.layout.least_diagonal() > 0.0;
        let resumed = self.remembered.take().filter(|&rung| cost(self, rung).solve > CHEAP);
        let mut reason = match resumed {
            _ if !is_positive => Reason::Diagonal,
            Some(_) => Reason::Remembered,
            None => Reason::Cheapest,
        };
        let mut next = self.applicable_from(resumed.unwrap_or(0));
        while let Some(rung) = next {
            next = self.applicable_from(rung + 1);
            let alternative = next.map_or(f64::INFINITY, |next| cost(self, next).solve);
            let budget = alternative / cost(self, rung).step;
            match self.turn(driver, rung, reason, budget) {
                Err(Error::MemoryLimit { .. }) if is_positive => return self.descend(driver, rung),
                Err(error) => return Err(error),
                Ok(Outcome::Final(status)) => {
                    self.remembered = Some(rung);
                    return Ok(status);
                }
                Ok(Outcome::GaveUp(_)) if driver.context.iterate.is_at_rounding_level(system) => {
                    break;
                }
                Ok(Outcome::GaveUp(why)) => reason = why,
            }
        }
        Ok(Status::Stalled)
    }

    /// With no memory for the rung above, slow progress is better than none.
    fn descend(&mut self, driver: &mut Driver<'_, '_, '_>, from: usize) -> Result<Status> {
        let mut outcome = Outcome::GaveUp(Reason::MemoryLimit);
        for rung in (0..from).rev() {
            if self.rungs[rung].applies && matches!(outcome, Outcome::GaveUp(_)) {
                outcome = self.turn(driver, rung, Reason::MemoryLimit, f64::INFINITY)?;
            }
        }
        Ok(outcome.status())
    }

    fn applicable_from(&self, first: usize) -> Option<usize> {
        (first..self.rungs.len()).find(|&rung| self.rungs[rung].applies)
    }

    fn turn(
        &mut self,
        driver: &mut Driver<'_, '_, '_>,
        rung: usize,
        reason: Reason,
        budget: f64,
    ) -> Result<Outcome> {
        let Rung { scheme, method, .. } = &mut self.rungs[rung];
        driver.context.budget = budget;
        driver.turn(&mut **method, *scheme, reason)
    }
}
