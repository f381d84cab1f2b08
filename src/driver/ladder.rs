//! The methods of a solver, and the policy that chooses among them.
//!
//! The one that expects the least work runs, until the rest of its way is expected to cost more than
//! a solve by another. A method that was asked for by name is a ladder of one rung.

use super::remembered::RememberedMethod;
use super::rung::{Rivals, Rung, Standing};
use super::turn::{Driver, Outcome};
use super::verdict::Occasion;
use crate::error::{Error, Result};
use crate::executor::Team;
use crate::iteration::{Change, Fit, Kind, Setup, Stepper, methods, policy};
use crate::kernel::System;
use crate::report::{Cause, Reason, Report, Status};
use crate::scheme::Scheme;

pub(crate) struct Ladder {
    rungs: Vec<Rung>,
    remembered: Option<RememberedMethod>,
    /// The rung of this solve's latest turn.
    latest: Option<usize>,
}

impl Ladder {
    /// All methods of `auto`, or the one of them that is named.
    pub fn new(setup: &Setup<'_, '_>, wanted: Scheme) -> Result<Self> {
        let rungs =
            methods(setup, wanted).into_iter().map(|(scheme, it)| Rung::new(scheme, it, None));
        let mut ladder = Self { rungs: rungs.collect(), remembered: None, latest: None };
        ladder.update(setup.team, setup.system, Change::Matrix)?;
        Ok(ladder)
    }

    /// A method that has been set up for the system.
    pub fn of_one(scheme: Scheme, method: Box<dyn Stepper>) -> Self {
        Self {
            rungs: vec![Rung::new(scheme, method, Some(Fit::Fair))],
            remembered: None,
            latest: None,
        }
    }

    /// Lets a warm start go straight to the method that a similar system needed.
    pub fn learn_from(&mut self, other: &Self) {
        self.remembered = other.remembered;
    }

    /// Takes over the hierarchy of K from the ladder of a system with other constraints, whose K
    /// differs by at most this `change`.
    pub fn inherit(
        &mut self,
        team: &Team<'_>,
        (system, change): (&System<'_>, Change),
        old: &mut Self,
    ) {
        for (rung, old) in self.rungs.iter_mut().zip(&mut old.rungs) {
            let change = if old.fit.is_some() { change } else { Change::Matrix };
            if matches!(rung.scheme, Scheme::AugmentedLagrangian | Scheme::Bordered)
                && old.method.update(team, system, change).is_ok()
            {
                std::mem::swap(&mut rung.method, &mut old.method);
                rung.fit = Some(rung.method.fit(system));
            }
        }
    }

    pub fn methods(&self) -> impl Iterator<Item = &dyn Stepper> {
        self.rungs.iter().map(|rung| &*rung.method)
    }

    /// It fails if its only method does not apply, and then nothing has changed.
    pub fn update(&mut self, team: &Team<'_>, system: &System<'_>, change: Change) -> Result<()> {
        let is_alone = self.rungs.len() == 1;
        for rung in &mut self.rungs {
            match rung.method.update(
                team,
                system,
                if rung.fit.is_some() { change } else { Change::Matrix },
            ) {
                Err(refusal) if is_alone => return Err(refusal),
                followed => rung.fit = followed.ok().map(|()| rung.method.fit(system)),
            }
        }
        let is_strongest = |remembered: &RememberedMethod| remembered.rung + 1 == self.rungs.len();
        self.remembered.take_if(|remembered| is_strongest(remembered) || !remembered.suits(system));
        Ok(())
    }

    pub fn solve(&mut self, mut driver: Driver<'_, '_, '_>) -> Result<Report> {
        let cycles = |ladder: &Self| ladder.methods().map(Stepper::cycles).sum::<usize>();
        let earlier_cycles = cycles(self);
        let status = if driver.accepts_start(Occasion::Routine, |it| self.choose_and_climb(it))? {
            Status::Converged
        } else if let Some(status) = driver.interruption(driver.context.iterate.residual) {
            status
        } else {
            self.choose_and_climb(&mut driver)?
        };
        let blocks = self.methods().find_map(|method| Some(method.branches()?.0.len()));
        let mut report = driver.conclude(status, blocks.is_some());
        report.cycles = cycles(self) - earlier_cycles;
        report.has_blocks = blocks > Some(1);
        report.named = (self.rungs.len() == 1).then(|| self.rungs[0].scheme);
        Ok(report)
    }

    /// The verdict on the start as it stands, whose only cause is rounding. If it `is_last`,
    /// nothing better will follow.
    pub fn check(&mut self, mut driver: Driver<'_, '_, '_>, is_last: bool) -> Result<Report> {
        let occasion = if is_last { Occasion::Stalled } else { Occasion::Routine };
        let has_converged = driver.accepts_start(occasion, |it| self.choose_and_climb(it))?;
        if let Some(assessment) =
            driver.assessment.filter(|it| has_converged || is_last && it.is_acceptable())
        {
            return Ok(driver.report(Status::Converged, None, &assessment));
        }
        let cause = (driver.context.is_warm && driver.blames_rounding()).then_some(Cause::Rounding);
        let assessment = driver.test.describe(&mut driver.context);
        Ok(driver.report(Status::Stalled, cause, &assessment))
    }

    fn choose_and_climb(&mut self, driver: &mut Driver<'_, '_, '_>) -> Result<Status> {
        self.latest = None;
        if !driver.context.is_warm {
            self.remembered = None;
            self.rungs.iter_mut().for_each(|rung| rung.method.forget());
        }
        if self.rungs.len() == 1 {
            return self.turn(driver, 0, Reason::Requested).map(Outcome::status);
        }
        let system = driver.context.system;
        for rung in &mut self.rungs {
            let applies = rung.fit >= Some(Fit::Fair);
            rung.standing = if applies { Standing::Untried } else { Standing::Out };
            rung.follows_hierarchy = false;
        }
        let tailored = self.rungs.iter().position(|rung| rung.fit == Some(Fit::Tailored));
        if !system.has_positive_diagonal() {
            // On a mesh with constraints, even the cost of a factorisation takes too long to find.
            let first = tailored.filter(|&it| self.rungs[it].scheme == Scheme::AugmentedLagrangian);
            let reason = if first.is_some() { Reason::Structure } else { Reason::Diagonal };
            return self.climb(driver, first, reason);
        }
        if let Some(first) = tailored {
            self.rungs[..first].iter_mut().for_each(|rung| rung.standing = Standing::Out);
            return self.climb(driver, Some(first), Reason::Structure);
        }
        if let Some(remembered) = &mut self.remembered
            && self.rungs[remembered.rung].standing == Standing::Untried
            && remembered.is_followed()
        {
            let first = remembered.rung;
            let cheap = self.rungs.iter_mut().filter(|rung| rung.is_cheap(system));
            cheap.for_each(|rung| rung.standing = Standing::Out);
            let status = self.climb(driver, Some(first), Reason::Remembered);
            self.remembered
                .iter_mut()
                .for_each(|remembered| remembered.rung = self.latest.unwrap_or(first));
            return status;
        }
        let status = self.climb(driver, None, Reason::Cheapest)?;
        let needed = self.latest.filter(|&rung| !self.rungs[rung].is_cheap(system));
        self.remembered =
            needed.map(|rung| RememberedMethod::after_climb(self.remembered, rung, system));
        Ok(status)
    }

    /// Gives turns to the `first` rung, and then to the cheapest, until the solve ends or a
    /// factorisation has failed. Each has two at most.
    fn climb(
        &mut self,
        driver: &mut Driver<'_, '_, '_>,
        mut first: Option<usize>,
        mut reason: Reason,
    ) -> Result<Status> {
        let (team, system) = (driver.context.team, driver.context.system);
        while let Some(rung) = first.take().or_else(|| self.cheapest(team, system)) {
            let standing = std::mem::replace(&mut self.rungs[rung].standing, Standing::Out);
            let kind = self.rungs[rung].method.kind();
            match kind {
                Kind::Factorisation => {
                    self.rungs.iter_mut().for_each(|it| it.standing = Standing::Out)
                }
                Kind::Hierarchy => self.rungs.iter_mut().for_each(|it| it.follows_hierarchy = true),
                Kind::Sweeps | Kind::Elimination => {}
            }
            if self.is_predicted_to_lose(driver, rung) {
                reason = if self.latest.is_none() { Reason::Structure } else { reason };
                continue;
            }
            reason = match self.turn(driver, rung, reason) {
                Err(Error::MemoryLimit { .. } | Error::OutOfMemory { .. })
                    if self.rungs[..rung].iter().any(|it| it.fit >= Some(Fit::Fair)) =>
                {
                    return self.descend(driver, rung);
                }
                Err(error) => return Err(error),
                Ok(Outcome::Final(status)) => return Ok(status),
                Ok(Outcome::GaveUp(why)) => why,
            };
            let next_work = self.all().least_work(system);
            if driver.is_beyond_help(next_work >= policy::WORTH_A_GUESS.get()) {
                break;
            }
            if let Some(work) = driver.work_to_resume
                && standing == Standing::Untried
                && !self.rungs[rung].is_cheap(system)
            {
                first = self.cheapest(team, system);
                self.rungs[rung].standing = Standing::Suspended(work);
            }
        }
        Ok(Status::Stalled)
    }

    fn all(&mut self) -> Rivals<'_> {
        Rivals([&mut self.rungs, &mut []])
    }

    fn cheapest(&mut self, team: &Team<'_>, system: &System<'_>) -> Option<usize> {
        let mut left = (0..self.rungs.len()).filter(|&it| self.rungs[it].standing != Standing::Out);
        match [left.next(), left.next()] {
            [only, None] => only,
            _ => self.all().cheaper_than(team, system, f64::INFINITY),
        }
    }

    /// Whether a method's a-priori estimate exceeds the work of a rival.
    fn is_predicted_to_lose(&mut self, driver: &mut Driver<'_, '_, '_>, rung: usize) -> bool {
        let context = &mut driver.context;
        let step = self.rungs[rung].method.cost(context.system).step;
        context.budget = self.all().least_work(context.system) / step;
        self.rungs[rung].method.predict_steps(context).is_some_and(|steps| {
            self.all().cheaper_than(context.team, context.system, steps * step).is_some()
        })
    }

    /// With no memory for the rung above, slow progress is better than none.
    fn descend(&mut self, driver: &mut Driver<'_, '_, '_>, from: usize) -> Result<Status> {
        self.rungs.iter_mut().for_each(|rung| rung.standing = Standing::Out);
        let mut outcome = Outcome::GaveUp(Reason::MemoryLimit);
        for rung in (0..from).rev() {
            if self.rungs[rung].fit >= Some(Fit::Fair) && matches!(outcome, Outcome::GaveUp(_)) {
                outcome = match self.turn(driver, rung, Reason::MemoryLimit) {
                    Err(Error::OutOfMemory { .. }) => outcome,
                    other => other?,
                };
            }
        }
        Ok(outcome.status())
    }

    fn turn(
        &mut self,
        driver: &mut Driver<'_, '_, '_>,
        rung: usize,
        reason: Reason,
    ) -> Result<Outcome> {
        let (before, rest) = self.rungs.split_at_mut(rung);
        let (own, after) = rest.split_at_mut(1);
        let Rung { scheme, method, .. } = &mut own[0];
        let outcome = driver.turn((*scheme, &mut **method), Rivals([before, after]), reason)?;
        self.latest = Some(rung);
        Ok(outcome)
    }
}
