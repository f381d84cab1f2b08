//! `multisplit solve`.

mod choices;
mod ending;
mod interrupt;
mod summary;

use std::ops::ControlFlow;
use std::process::ExitCode;
use std::time::{Duration, Instant};

use clap::{ArgMatches, Command};
use multisplit::{Pinning, Progress, Run, Solution, Solver};

use crate::config::{self, Config};
use crate::console::{self, Activity};
use crate::destination::{Destinations, written};
use crate::job::{Job, maybe};
use crate::options::{Options, ResultOptions};
use crate::values::List;
use crate::{Result, exit_code, plot};
use choices::Choices;
use ending::Ending;
use summary::{Summary, Times};

pub fn command() -> Command {
    config::command::<ResultOptions>("solve", "Solve a problem from files or a built-in example")
}

pub fn run(config: &Config, _: &ArgMatches) -> Result<ExitCode> {
    let (options, results): (Options, ResultOptions) = (config.parse()?, config.parse()?);
    let mut destinations = Destinations::new(config, results.json);
    let z_file = destinations.open("output", &results.output)?;
    let w_file = destinations.open("output-w", &results.output_w)?;
    let multipliers_file = destinations.open("output-multipliers", &results.output_multipliers)?;
    let plot_file = destinations.open("plot", &results.plot)?;

    let activity = Activity::new("reading");
    let began = Instant::now();
    let mut job = Job::read(&options)?;
    if multipliers_file.is_some() && job.problem.constraints().is_none() {
        return Err("--output-multipliers needs --constraints".into());
    }
    job.grid = checked_grid(&results, job.problem.size())?.or(job.grid);
    job.settings = job.settings.history(results.history || plot_file.is_some());

    activity.show("setting up");
    let read = Instant::now();
    let mut solver = Solver::new(&job.problem, &job.settings)?;
    interrupt::catch();
    let set_up = Instant::now();
    let (solution, first_residual) = solve(&mut solver, &job, &activity)?;
    let times = Times::between([began, read, set_up, Instant::now()]);
    drop(activity);

    let ending = Ending::new(solution.report(), first_residual);
    let mut summary = Summary::new(&job, &options, &solver, solution.report(), times);
    summary.choices = results.json.then(|| Choices::new(&job, &options, &solver)).transpose()?;
    if ending.may_write(z_file.iter().chain(&w_file).chain(&multipliers_file)) {
        for (file, vector) in [
            (&z_file, solution.z()),
            (&w_file, solution.w()),
            (&multipliers_file, solution.multipliers()),
        ] {
            file.as_ref().map_or(Ok(()), |file| written(file.write_vector(vector)))?;
        }
        summary.output = results.output.as_ref().map(|path| path.display().to_string());
    }
    if let Some(file) = &plot_file {
        written(file.write_text(&plot::solve(&job, &solution)?))?;
    }
    summary.history = results.history.then(|| solution.report().history());
    summary.message = ending.explanation(results.output.as_deref(), summary.output.is_some());

    warn_if_unpinned(&options, &solver);
    if results.json { console::print_json(&summary) } else { destinations.print(&summary.text()) }?;
    summary.warning.iter().for_each(|warning| console::remark(format!("warning: {warning}")));
    summary.message.iter().for_each(console::remark);
    Ok(exit_code(solution.report().converged()))
}

/// The solution, and the residual that the iteration began with.
fn solve(solver: &mut Solver, job: &Job, activity: &Activity) -> Result<(Solution, Option<f64>)> {
    let (mut first_residual, mut next_display) = (None, Duration::ZERO);
    let mut watch = |progress: &Progress| {
        first_residual.get_or_insert(progress.residual());
        if progress.elapsed() >= next_display {
            next_display = progress.elapsed() + console::REFRESH;
            activity.show(format!(
                "iteration {}, residual {:.2e}, tolerance {:.2e}",
                progress.iterations(),
                progress.residual(),
                progress.tolerance()
            ));
        }
        if interrupt::is_requested() { ControlFlow::Break(()) } else { ControlFlow::Continue(()) }
    };
    let run = maybe(solver.run(), job.start.as_deref(), Run::start);
    let run = maybe(run, job.start_multipliers.as_deref(), Run::start_multipliers);
    let solution =
        maybe(run, job.previous.as_deref(), Run::previous).progress(&mut watch).solve()?;
    Ok((solution, first_residual))
}

fn checked_grid(results: &ResultOptions, unknowns: usize) -> Result<Option<Vec<usize>>> {
    let Some(List(extents)) = &results.grid else { return Ok(None) };
    let points = extents.iter().fold(1, |points: usize, &extent| points.saturating_mul(extent));
    if extents.len() > 3 {
        return Err("--grid takes one, two or three extents".into());
    }
    if points != unknowns {
        return Err(format!("--grid has {points} points, but there are {unknowns} unknowns").into());
    }
    Ok(Some(extents.clone()))
}

fn warn_if_unpinned(options: &Options, solver: &Solver) {
    let pinning = options.execution.pinning.clone().unwrap_or_default();
    if !matches!(pinning, Pinning::Automatic | Pinning::None) && solver.pinned_cpus().is_empty() {
        console::remark("warning: the system refused to pin the threads, so they ran unpinned");
    }
}
