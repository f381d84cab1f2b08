//! Whole solves, side by side.

use std::rc::Rc;

use multisplit::{Problem, Scheme};

use crate::exchange::Answer;
use crate::hand_loop::HandLoop;
use crate::options::{Options, Peer};
use crate::own::{Choices, Own};
use crate::petsc::{ExpertLoop, Petsc};
use crate::workload::{CORES, Kind, RELATIVE_TOLERANCE, Workload, bounds, first_residual};
use crate::{Result, median};

/// A peer is not run again once it has taken this long.
const PEER_SECONDS: f64 = 10.0;

#[derive(Clone, Copy, PartialEq)]
enum Entrant {
    Own(Choices),
    /// On one core, or on all.
    Peer(Peer, usize),
}

const WHOLE: Choices = Choices {
    threads: CORES,
    method: Scheme::Auto,
    anderson: 0,
    is_again: false,
    has_coordinates: false,
};
const WHOLE_ALONE: Choices = Choices { threads: 1, ..WHOLE };
const AGAIN: Choices = Choices { is_again: true, ..WHOLE };
const AIDED: Choices = Choices { has_coordinates: true, ..WHOLE };
const TWO_STEP: Choices = Choices { method: Scheme::Tmmsor, ..WHOLE };
const ACCELERATED: Choices = Choices { anderson: 3, ..TWO_STEP };

type Solve = Box<dyn Fn() -> Result<Answer>>;

/// An entrant's runs so far.
struct Record {
    entrant: Entrant,
    solve: Solve,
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

fn measure(options: &Options, workload: &Workload, problem: &Problem<'_>) -> Result<Vec<Record>> {
    let first = first_residual(problem)?;
    let coordinates = (workload.kind == Kind::Solid).then(|| workload.coordinates()).transpose()?;
    let own = Rc::new(Own::new(problem, coordinates)?);
    let special: &[Choices] = match workload.kind {
        Kind::Solid => &[AIDED],
        Kind::WellConditioned => &[TWO_STEP, ACCELERATED],
        _ => &[],
    };
    let mut records = Vec::new();
    for &choices in [WHOLE_ALONE, WHOLE, AGAIN].iter().chain(special) {
        let own = own.clone();
        records.push(Record::new(Entrant::Own(choices), Box::new(move || own.solve(choices))));
    }
    let peers = options.peers.iter().copied().filter(|peer| peer.suits(workload.kind));
    for (peer, cores) in
        peers.flat_map(|peer| [(peer, 1), (peer, CORES)]).filter(|&it| it != (Peer::Expert, 1))
    {
        let entrant = Entrant::Peer(peer, cores);
        match prepare(peer, cores, options, (workload, problem), RELATIVE_TOLERANCE * first) {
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
        let (name, cores) = match self {
            Self::Own(AGAIN) => ("solve alone", CORES),
            Self::Own(AIDED) => ("with coordinates", CORES),
            Self::Own(TWO_STEP) => ("tmmsor", CORES),
            Self::Own(ACCELERATED) => ("tmmsor, anderson 3", CORES),
            Self::Own(choices) => ("set-up and solve", choices.threads),
            Self::Peer(Peer::Expert, cores) => ("expert loop", cores),
            Self::Peer(Peer::Hand, cores) => ("hand loop", cores),
            Self::Peer(Peer::Petsc, cores) => ("PETSc", cores),
            Self::Peer(Peer::Sequenced, cores) => ("sequenced PETSc", cores),
            Self::Peer(Peer::Geometric, cores) => ("geometric PETSc", cores),
        };
        format!("{name}, {cores} core{}", if cores == 1 { "" } else { "s" })
    }
}

fn prepare(
    peer: Peer,
    cores: usize,
    options: &Options,
    (workload, problem): (&Workload, &Problem<'_>),
    tolerance: f64,
) -> Result<Solve> {
    let python = options.python.as_deref();
    Ok(match peer {
        Peer::Expert => {
            let expert = ExpertLoop::new(python, workload, problem)?;
            Box::new(move || expert.solve(tolerance))
        }
        Peer::Hand => {
            let hand_loop = HandLoop::build(problem, cores)?;
            let mut factor = workload.factor;
            if options.search {
                factor = hand_loop.search(factor, tolerance)?;
            }
            Box::new(move || hand_loop.solve(factor, tolerance))
        }
        Peer::Petsc | Peer::Sequenced | Peer::Geometric => {
            let mut petsc = Petsc::new(python, workload, problem)?;
            if peer != Peer::Petsc {
                petsc = petsc.sequenced(workload)?;
            }
            if peer == Peer::Geometric {
                petsc = petsc.geometric();
            }
            Box::new(move || petsc.solve(cores, tolerance))
        }
    })
}

impl Record {
    fn new(entrant: Entrant, solve: Solve) -> Self {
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
        !matches!(self.entrant, Entrant::Peer(..))
            || self.seconds.iter().sum::<f64>() < PEER_SECONDS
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

fn print_table(records: &[Record]) {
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

/// Each peer counts with the number of cores that is best for it.
fn print_ratios(records: &[Record]) {
    let fastest = |is_wanted: &dyn Fn(Entrant) -> bool| {
        let wanted = records.iter().filter(|record| record.is_correct && is_wanted(record.entrant));
        wanted.min_by(|a, b| a.median_seconds().total_cmp(&b.median_seconds()))
    };
    let own = |choices| fastest(&|entrant| entrant == Entrant::Own(choices));
    let mut pairs = vec![(own(WHOLE), own(WHOLE_ALONE))];
    for peer in Peer::ALL {
        let best = fastest(&|entrant| matches!(entrant, Entrant::Peer(it, _) if it == peer));
        pairs.extend([WHOLE, AIDED, TWO_STEP, ACCELERATED].map(|choices| (own(choices), best)));
    }
    for (record, baseline) in
        pairs.into_iter().filter_map(|(record, baseline)| record.zip(baseline))
    {
        let speedup = baseline.median_seconds() / record.median_seconds();
        println!(
            "  {speedup:7.2}×  {} against {}",
            record.entrant.label(),
            baseline.entrant.label()
        );
    }
}
