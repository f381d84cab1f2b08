//! Carries out a plan, one problem at a time.

use std::error::Error as StdError;
use std::ops::ControlFlow;

use multisplit::{Error, Problem, Progress, Run, Settings, Solver, study};

use super::findings::{Row, Runs};
use super::plan::{Candidate, Case, Plan};
use crate::config::Config;
use crate::console::Activity;
use crate::explanation::explain;
use crate::job::{self, Job, maybe};
use crate::{Result, variant};

pub struct Runner<'a> {
    pub plan: &'a Plan,
    pub repeats: usize,
    pub history: bool,
    pub activity: &'a Activity,
}

/// A candidate that is ready to run on a problem.
struct Prepared {
    settings: Settings,
    takes_previous: bool,
}

#[derive(Clone, Copy, PartialEq)]
enum Purpose {
    /// The run stops before its first iteration.
    Check,
    History,
    Time,
}

impl Runner<'_> {
    /// Bad input shows on the first case, and is an error. Later faults only mark their rows.
    pub fn rows(&self) -> Result<Vec<Row>> {
        let Plan { shared, cases, candidates, .. } = self.plan;
        let mut rows = Vec::new();
        for case in cases {
            self.activity.show("reading");
            let options = case.options(shared)?;
            let (name, outcomes) = match Job::read(&options) {
                Ok(job) => (job.name.clone(), self.run_case(case, job, rows.is_empty())),
                Err(error) => {
                    let example = job::example(&options.problem)?;
                    (example.as_ref().map(job::describe).unwrap_or_default(), Err(error))
                }
            };
            let row = |candidate| Row::new(&name, case, candidate);
            match outcomes {
                Ok((unknowns, outcomes)) => {
                    rows.extend(candidates.iter().zip(outcomes).map(|(candidate, outcome)| {
                        let row = Row { unknowns: Some(unknowns), ..row(candidate) };
                        match outcome {
                            Ok(runs) => row.with_runs(runs),
                            Err(error) => row.with_error(message(&*error, &candidate.config)),
                        }
                    }));
                }
                Err(error) if rows.is_empty() => return Err(error),
                Err(error) => {
                    rows.extend(
                        candidates.iter().map(|it| row(it).with_error(message(&*error, shared))),
                    );
                }
            }
        }
        Ok(rows)
    }

    /// The number of unknowns, and the runs of each candidate. They go in rounds, so that a change
    /// in the machine's load falls on all candidates alike.
    fn run_case(
        &self,
        case: &Case,
        mut job: Job,
        is_first: bool,
    ) -> Result<(usize, Vec<Result<Runs>>)> {
        let candidates = &self.plan.candidates;
        let prepared: Vec<_> =
            candidates.iter().map(|it| Prepared::new(it, case, &job.problem)).collect();
        if let Some(copies) = case.copies() {
            job.problem = study::replicate(&job.problem, &Settings::new(), copies)?.0;
            job.start.iter_mut().chain(&mut job.previous).for_each(|it| *it = it.repeat(copies));
        }
        if is_first {
            self.activity.show("checking the settings");
            candidates
                .iter()
                .zip(&prepared)
                .try_for_each(|(it, prepared)| check(it, prepared, &job))?;
        }
        let announce = |candidate: &Candidate| {
            self.activity.show(format!("{}: {}", job.name, describe(candidate)));
        };
        let purpose = if self.history { Purpose::History } else { Purpose::Time };
        let begin = |(candidate, prepared): (_, Result<Prepared>)| -> Result<_> {
            announce(candidate);
            let prepared = prepared?;
            Ok((prepared.run(&job, purpose)?, prepared))
        };
        let mut outcomes: Vec<_> = candidates.iter().zip(prepared).map(begin).collect();
        for _ in 0..self.repeats {
            for (candidate, outcome) in candidates.iter().zip(&mut outcomes) {
                // A run that has not converged may have lasted up to its limits.
                let Some((runs, prepared)) =
                    outcome.as_mut().ok().filter(|it| it.0.first.converged())
                else {
                    continue;
                };
                announce(candidate);
                match prepared.run(&job, Purpose::Time) {
                    Ok(again) => runs.timed.push(again.first),
                    Err(error) => *outcome = Err(error.into()),
                }
            }
        }
        let outcomes = outcomes.into_iter().map(|outcome| outcome.map(|(runs, _)| runs));
        Ok((job.problem.size(), outcomes.collect()))
    }
}

impl Prepared {
    /// `problem` is that of the case, before any copies are made.
    fn new(candidate: &Candidate, case: &Case, problem: &Problem<'_>) -> Result<Self> {
        let mut settings = Job::settings(&case.options(&candidate.config)?)?;
        if let Some(copies) = case.copies() {
            settings = study::replicate(problem, &settings, copies)?.1;
        }
        // The two-sweep methods are those with a θ.
        let takes_previous = !Config::keys_foreign_to(candidate.variant.scheme).contains(&"theta");
        Ok(Self { settings, takes_previous })
    }

    fn run(&self, job: &Job, purpose: Purpose) -> multisplit::Result<Runs> {
        let settings = self.settings.clone().history(purpose == Purpose::History);
        let mut solver = Solver::new(&job.problem, &settings)?;
        let mut stop = |_: &Progress| ControlFlow::Break(());
        let (threads, blocks) = (solver.threads(), solver.blocks());
        let mut run = maybe(solver.run(), job.start.as_deref(), Run::start);
        run = maybe(run, job.start_multipliers.as_deref(), Run::start_multipliers);
        run = maybe(run, job.previous.as_deref().filter(|_| self.takes_previous), Run::previous);
        if purpose == Purpose::Check {
            run = run.progress(&mut stop);
        }
        let (.., first) = run.solve()?.into_parts();
        Ok(Runs { threads, blocks, first, timed: Vec::new() })
    }
}

/// Sets up and stops at once. That a method does not suit the problem is a finding, not bad input.
fn check(candidate: &Candidate, prepared: &Result<Prepared>, job: &Job) -> Result<()> {
    let refusal = |error: &(dyn StdError + 'static)| {
        Err(format!("{}: {}", describe(candidate), message(error, &candidate.config)).into())
    };
    let prepared = match prepared {
        Ok(prepared) => prepared,
        Err(error) => return refusal(&**error),
    };
    match prepared.run(job, Purpose::Check) {
        Ok(_)
        | Err(
            Error::BadDiagonal { .. }
            | Error::Unsupported { .. }
            | Error::MemoryLimit { .. }
            | Error::OutOfMemory { .. },
        ) => Ok(()),
        Err(error) => refusal(&error),
    }
}

fn describe(candidate: &Candidate) -> String {
    let values = variant::written(&candidate.values);
    format!("{} {values}", candidate.variant.label).trim_end().into()
}

fn message(error: &(dyn StdError + 'static), config: &Config) -> String {
    error.downcast_ref().map_or_else(|| error.to_string(), |refusal| explain(refusal, config))
}
