//! `multisplit scale`.

mod findings;
mod table;

use std::path::PathBuf;
use std::process::ExitCode;

use clap::{ArgMatches, Args, Command, FromArgMatches};
use multisplit::study::{self, Division, Measurement, Scaling};

use crate::config::{self, Config};
use crate::console::{self, Activity};
use crate::destination::{Destinations, written};
use crate::job::{self, Job};
use crate::options::Options;
use crate::values::{self, Assignment, List};
use crate::{Result, exit_code, plot};
pub use findings::{Computed, Findings, Measured};

/// Blocks that each sweep the whole matrix multiply work and memory, so stop at this factor.
const MOST_WORK: usize = 10;

#[derive(Args)]
#[command(next_help_heading = "Scaling")]
struct Flags {
    /// Also measure weak scaling, in which the problem grows with the threads
    #[arg(long)]
    weak: bool,
    /// The timed runs at each thread count
    #[arg(long, value_name = "N", value_parser = values::count, default_value = "5")]
    repeats: usize,
    /// The runs before them, which are not timed
    #[arg(long, value_name = "N", value_parser = values::count, default_value = "1")]
    warm_ups: usize,
    /// The most blocks to compute figures for; 0 for none
    #[arg(long, value_name = "N", value_parser = values::count, default_value = "256")]
    max_blocks: usize,
    /// Write the tables here as CSV
    #[arg(long, value_name = "FILE")]
    csv: Option<PathBuf>,
    /// Draw them here as SVG
    #[arg(long, value_name = "FILE")]
    plot: Option<PathBuf>,
    /// Report as one JSON object
    #[arg(long)]
    json: bool,
}

pub fn command() -> Command {
    config::command::<Flags>(
        "scale",
        "Measure time and bandwidth against the number of threads, and forecast more cores",
    )
}

pub fn run(config: &Config, matches: &ArgMatches) -> Result<ExitCode> {
    let (mut options, flags): (Options, _) = (config.parse()?, Flags::from_arg_matches(matches)?);
    let mut destinations = Destinations::new(config, flags.json);
    let csv_file = destinations.open("csv", &flags.csv)?;
    let plot_file = destinations.open("plot", &flags.plot)?;
    if options.problem.start.take().or(options.problem.previous.take()).is_some() {
        console::remark("note: `scale` passes over the start, and runs from clamp(0, l, u)");
    }
    let scaling = Scaling::new().repeats(flags.repeats).warm_ups(flags.warm_ups);
    let scaling = match options.execution.threads.take() {
        None => scaling,
        Some(List(counts)) if counts.len() == 1 => scaling.threads(study::doubling(counts[0])),
        Some(List(counts)) => scaling.threads(counts),
    };

    let activity = Activity::new("reading");
    let job = Job::read(&options)?;
    activity.show("measuring strong scaling");
    let strong = scaling.strong(&job.problem, &job.settings)?;
    activity.show("measuring weak scaling");
    let weak = flags.weak.then(|| weak(&scaling, &job, &options, config)).transpose()?;
    activity.show("timing the tasks for a forecast");
    let forecast = scaling.forecast(&job.problem, &job.settings)?;
    let divisions = divisions(&job, &options, flags.max_blocks, &activity)?;
    drop(activity);

    let mut findings = Findings::new(&job, &options, flags.repeats, flags.warm_ups);
    findings.strong = Measured::all(&strong);
    findings.weak = Measured::all(weak.as_deref().unwrap_or_default());
    findings.add_forecast(&forecast);
    findings.computed = divisions.iter().map(Computed::new).collect();
    if let Some(file) = csv_file {
        written(file.write_text(&findings.csv()?))?;
    }
    if let Some(file) = plot_file {
        written(file.write_text(&plot::scaling(&findings)?))?;
    }
    if flags.json { console::print_json(&findings) } else { destinations.print(&findings.text()) }?;

    let converged = strong.iter().chain(weak.iter().flatten()).all(|it| it.report().converged());
    if !converged {
        console::remark("not converged: some times are of runs that ended early; `solve` says why");
    }
    Ok(exit_code(converged))
}

/// An example is generated larger. What comes from files cannot grow, so it is repeated.
fn weak(
    scaling: &Scaling,
    job: &Job,
    options: &Options,
    config: &Config,
) -> Result<Vec<Measurement>> {
    let has_files = config.data_files().next().is_some();
    let Some(example) = job::example(&options.problem)?.filter(|_| !has_files) else {
        return Ok(scaling.weak(|copies| study::replicate(&job.problem, &job.settings, copies))?);
    };
    scaling.weak(|factor| {
        let grown = example.clone().with_unknowns(example.unknowns().saturating_mul(factor))?;
        let mut options = options.clone();
        let assignment = |(name, value): (&str, f64)| Assignment { name: name.into(), value };
        options.problem.set = grown.parameters().map(assignment).collect();
        Job::read(&options).map(|job| (job.problem, job.settings))
    })
}

fn divisions(
    job: &Job,
    options: &Options,
    max_blocks: usize,
    activity: &Activity,
) -> Result<Vec<Division>> {
    let counts: Vec<usize> = match (max_blocks, options.partition.weights.len()) {
        (0, _) => Vec::new(),
        (_, 0) => study::doubling(max_blocks.min(job.problem.size()).max(1)),
        (_, fixed) => vec![fixed],
    };
    let mut divisions: Vec<Division> = Vec::new();
    for blocks in counts {
        activity.show(format!("counting the work and iterations of {blocks} blocks"));
        let division = study::divide(&job.problem, &job.settings, blocks)?;
        let is_hopeless =
            divisions.first().is_some_and(|one| division.work() > MOST_WORK * one.work());
        divisions.push(division);
        if is_hopeless {
            break;
        }
    }
    divisions.dedup_by_key(|division| division.blocks());
    Ok(divisions)
}
