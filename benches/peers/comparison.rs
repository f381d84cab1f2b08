//! Whole solves, side by side.

use std::time::Instant;

use multisplit::{Problem, Settings, Solver};

use crate::exchange::Answer;
use crate::hand_loop::HandLoop;
use crate::options::{Options, Peer};
use crate::petsc::{ExpertLoop, Petsc};
use crate::workload::{Kind, RELATIVE_TOLERANCE, Workload, bounds, first_residual};
use crate::{Result, median};

/// A peer is not run again once it has taken this long.
const PEER_SECONDS: f64 = 10.0;

#[derive(Clone, Copy, PartialEq)]
enum Entrant {
    /// multisplit on this many threads, with its set-up.
    Whole(usize),
    /// A second solve from the same start, by a solver that is already set up.
    Again(usize),
    /// On two threads, with its set-up, and told the coordinates.
    Aided,
    Peer(Peer),
}

/// Each is the time of the first entrant over that of the second.
const RATIOS: [(Entrant, Entrant); 9] = [
    (Entrant::Peer(Peer::Expert), Entrant::Aided),
    (Entrant::Peer(Peer::Expert), Entrant::Whole(2)),
    (Entrant::Peer(Peer::Hand), Entrant::Whole(2)),
    (Entrant::Peer(Peer::Hand), Entrant::Whole(1)),
    (Entrant::Peer(Peer::Hand), Entrant::Again(2)),
    (Entrant::Peer(Peer::Petsc), Entrant::Whole(2)),
    (Entrant::Peer(Peer::Sequenced), Entrant::Whole(2)),
    (Entrant::Whole(1), Entrant::Whole(2)),
    (Entrant::Again(1), Entrant::Again(2)),
];

type Solve<'a> = Box<dyn Fn() -> Result<Answer> + 'a>;

/// An entrant's runs so far.
struct Record<'a> {
    entrant: Entrant,
    solve: Solve<'a>,
    seconds: Vec<f64>,
    iterations: usize,
    method: String,
    /// Whether every answer was within its bounds and met the tolerance.
    is_correct: bool,
    worst_residual: f64,
}

pub fn run(options: &Options) -> Result<()> {
    let mut wrong = Vec::new();
    for workload in &options.workloads {
        let problem = workload.generate()?;
        let Workload { name, m, .. } = workload;
        println!("\n{name}, m = {m}, n = {}, nnz = {}", problem.size(), problem.matrix().nnz());
        let records = measure(options, workload, &problem)?;
        print_table(&records);
        print_ratios(&records);
        let failed = records.iter().filter(|record| !record.is_correct);
        wrong.extend(failed.map(|record| format!("{} on {name}", record.entrant.label())));
    }
    if wrong.is_empty() { Ok(()) } else { Err(format!("wrong: {}", wrong.join("; ")).into()) }
}

fn measure<'a>(
    options: &Options,
    workload: &Workload,
    problem: &'a Problem<'_>,
) -> Result<Vec<Record<'a>>> {
    let first = first_residual(problem)?;
    let own = [Entrant::Whole(1), Entrant::Whole(2), Entrant::Again(1), Entrant::Again(2)];
    let aided = (workload.kind == Kind::Solid).then_some(Entrant::Aided);
    let peers = options.peers.iter().copied().filter(|peer| peer.suits(workload.kind));
    let mut records = Vec::new();
    for entrant in own.into_iter().chain(aided).chain(peers.map(Entrant::Peer)) {
        match entrant.prepare(options, workload, problem, RELATIVE_TOLERANCE * first) {
            Ok(solve) => records.push(Record::new(entrant, solve)),
            Err(reason) => println!("  {} is skipped: {reason}", entrant.label()),
        }
    }
    // Taking turns spreads any drift in the machine's speed over all entrants.
    for _ in 0..options.repeats {
        for record in records.iter_mut().filter(|record| record.has_time_left()) {
            record.run(problem, first)?;
        }
    }
    Ok(records)
}

impl Entrant {
    fn label(self) -> String {
        let plural = |threads| if threads == 1 { "" } else { "s" };
        match self {
            Self::Whole(threads) => {
                format!("set-up and solve, {threads} thread{}", plural(threads))
            }
            Self::Again(threads) => format!("solve alone, {threads} thread{}", plural(threads)),
            Self::Aided => "with coordinates, 2 threads".into(),
            Self::Peer(Peer::Expert) => "expert loop, 2 ranks".into(),
            Self::Peer(Peer::Hand) => "hand loop".into(),
            Self::Peer(Peer::Petsc) => "PETSc".into(),
            Self::Peer(Peer::Sequenced) => "sequenced PETSc".into(),
        }
    }

    fn prepare<'a>(
        self,
        options: &Options,
        workload: &Workload,
        problem: &'a Problem<'_>,
        tolerance: f64,
    ) -> Result<Solve<'a>> {
        Ok(match self {
            Self::Whole(threads) => Box::new(move || run_multisplit(problem, threads, false)),
            Self::Again(threads) => Box::new(move || run_multisplit(problem, threads, true)),
            Self::Aided => {
                let (dimension, places) = workload.coordinates()?;
                let problem = workload.generate()?.with_coordinates(dimension, places);
                Box::new(move || run_multisplit(&problem, 2, false))
            }
            Self::Peer(Peer::Expert) => {
                let expert = ExpertLoop::new(options.python.as_deref(), workload, problem)?;
                Box::new(move || expert.solve(tolerance))
            }
            Self::Peer(Peer::Hand) => {
                let hand_loop = HandLoop::build(problem)?;
                let mut factor = workload.factor;
                if options.search {
                    factor = hand_loop.search(factor, tolerance)?;
                }
                Box::new(move || hand_loop.solve(factor, tolerance))
            }
            Self::Peer(peer) => {
                let mut petsc = Petsc::new(options.python.as_deref(), workload, problem)?;
                if peer == Peer::Sequenced {
                    petsc = petsc.sequenced(workload)?;
                }
                Box::new(move || petsc.solve(tolerance))
            }
        })
    }
}

fn run_multisplit(problem: &Problem<'_>, threads: usize, again: bool) -> Result<Answer> {
    let mut start = Instant::now();
    let mut solver = Solver::new(problem, &Settings::new().threads(threads))?;
    if again {
        solver.solve()?;
        start = Instant::now();
    }
    let solution = solver.solve()?;
    let seconds = start.elapsed().as_secs_f64();

    let (z, _, report) = solution.into_parts();
    let stages = report.stages().iter();
    let stages: Vec<_> =
        stages.map(|stage| format!("{} {}", stage.method(), stage.iterations())).collect();
    Ok(Answer { seconds, iterations: report.iterations(), method: stages.join(", "), z })
}

impl<'a> Record<'a> {
    fn new(entrant: Entrant, solve: Solve<'a>) -> Self {
        let (seconds, method) = Default::default();
        Self {
            entrant,
            solve,
            seconds,
            iterations: 0,
            method,
            is_correct: true,
            worst_residual: 0.0,
        }
    }

    fn has_time_left(&self) -> bool {
        !matches!(self.entrant, Entrant::Peer(_)) || self.seconds.iter().sum::<f64>() < PEER_SECONDS
    }

    /// Solves once more, and checks the answer by code that no entrant uses.
    fn run(&mut self, problem: &Problem<'_>, first_residual: f64) -> Result<()> {
        let Answer { seconds, iterations, method, z } = (self.solve)()?;
        let residual = problem.residual(&z)?;
        let [lower, upper] = bounds(problem);
        let is_within_bounds = (0..z.len()).all(|row| (lower[row]..=upper[row]).contains(&z[row]));
        self.is_correct &= is_within_bounds && residual <= RELATIVE_TOLERANCE * first_residual;
        self.worst_residual = self.worst_residual.max(residual / first_residual);
        self.seconds.push(seconds);
        (self.iterations, self.method) = (iterations, method);
        Ok(())
    }

    fn median_seconds(&self) -> f64 {
        median(self.seconds.iter().copied())
    }
}

fn print_table(records: &[Record<'_>]) {
    println!("  {:28}  median s   least s  runs  iterations  residual  method", "");
    for record in records {
        println!(
            "  {:28}{:10.4}{:10.4}{:6}{:12}{:10.1e}  {}{}",
            record.entrant.label(),
            record.median_seconds(),
            record.seconds.iter().copied().fold(f64::INFINITY, f64::min),
            record.seconds.len(),
            record.iterations,
            record.worst_residual,
            record.method,
            if record.is_correct { "" } else { "  WRONG ANSWER" },
        );
    }
}

fn print_ratios(records: &[Record<'_>]) {
    let seconds = |entrant| {
        let record = records.iter().find(|record| record.entrant == entrant && record.is_correct);
        record.map(Record::median_seconds)
    };
    for (baseline, entrant) in RATIOS {
        if let Some((baseline_seconds, seconds)) = seconds(baseline).zip(seconds(entrant)) {
            let speedup = baseline_seconds / seconds;
            println!("  {speedup:7.2}×  {} against {}", entrant.label(), baseline.label());
        }
    }
}
