//! `multisplit check`.

use std::path::PathBuf;
use std::process::ExitCode;

use clap::{ArgMatches, Args, Command, FromArgMatches};
use multisplit::Problem;
use multisplit::analysis::{self, Analysis, Condition};
use serde::Serialize;

use crate::Result;
use crate::config::{self, Config};
use crate::console::{self, Activity, counted, line};
use crate::job::{Files, Job};
use crate::options::Options;

#[derive(Args)]
#[command(next_help_heading = "Checking")]
struct Flags {
    /// A computed z, whose error is to be bounded
    #[arg(long, value_name = "FILE")]
    solution: Option<PathBuf>,
    /// Report as one JSON object
    #[arg(long)]
    json: bool,
}

/// The fields are the keys of the JSON object.
#[derive(Serialize)]
struct Findings<'a> {
    problem: &'a str,
    unknowns: usize,
    nonzeros: usize,
    is_symmetric: bool,
    dominance: &'static str,
    is_z_matrix: bool,
    is_m_matrix: Option<bool>,
    is_h_plus: Option<bool>,
    jacobi_radius: Option<(f64, f64)>,
    method: &'static str,
    verdict: &'static str,
    condition: Option<&'static str>,
    reason: &'a str,
    alpha_range: Option<(f64, f64)>,
    beta_range: Option<(f64, f64)>,
    theta_range: Option<(f64, f64)>,
    #[serde(flatten)]
    accuracy: Option<Accuracy>,
}

#[derive(Clone, Copy, Serialize)]
struct Accuracy {
    residual: f64,
    error_bound: Option<f64>,
}

pub fn command() -> Command {
    let about = "Classify the matrix, and tell whether the method is certain to converge";
    config::command::<Flags>("check", about)
}

pub fn run(config: &Config, matches: &ArgMatches) -> Result<ExitCode> {
    let (options, flags): (Options, _) = (config.parse()?, Flags::from_arg_matches(matches)?);
    let activity = Activity::new("reading");
    let job = if flags.solution.is_some() {
        Job::read(&options)
    } else {
        Job::read_without_need_of_q(&options)
    }?;
    let z = Files::new(&options).vector(&flags.solution)?;
    activity.show("checking");
    let analysis = analysis::check(&job.problem, &job.settings)?;
    // The problem has passed, so any fault lies with z.
    let in_solution = |error| format!("{}: {error}", flags.solution.unwrap_or_default().display());
    let accuracy = z.map(|z| Accuracy::of(&job.problem, &z)).transpose().map_err(in_solution)?;
    drop(activity);

    if flags.json {
        console::print_json(&Findings::new(&job, &options, &analysis, accuracy))?;
    } else {
        let size = counted(job.problem.size(), "unknown");
        let mut lines =
            vec![line("problem", format!("{}: {size}", job.name)), analysis.to_string()];
        lines.extend(accuracy.into_iter().flat_map(Accuracy::lines));
        console::print(lines.join("\n"))?;
    }
    Ok(ExitCode::SUCCESS)
}

impl<'a> Findings<'a> {
    fn new(
        job: &'a Job,
        options: &Options,
        analysis: &'a Analysis,
        accuracy: Option<Accuracy>,
    ) -> Self {
        Self {
            problem: &job.name,
            unknowns: job.problem.size(),
            nonzeros: job.problem.matrix().nnz(),
            is_symmetric: analysis.is_symmetric(),
            dominance: analysis.dominance().name(),
            is_z_matrix: analysis.is_z_matrix(),
            is_m_matrix: analysis.is_m_matrix(),
            is_h_plus: analysis.is_h_plus(),
            jacobi_radius: analysis.jacobi_radius(),
            method: options.method.scheme.unwrap_or_default().name(),
            verdict: analysis.verdict().name(),
            condition: analysis.verdict().condition().map(Condition::name),
            reason: analysis.reason(),
            alpha_range: analysis.alpha_range(),
            beta_range: analysis.beta_range(),
            theta_range: analysis.theta_range(),
            accuracy,
        }
    }
}

impl Accuracy {
    fn of(problem: &Problem<'_>, z: &[f64]) -> multisplit::Result<Self> {
        let bounds = analysis::error_bound(problem, z)?;
        let error_bound = bounds.map(|bounds| bounds.into_iter().fold(0.0, f64::max));
        Ok(Self { residual: problem.residual(z)?, error_bound })
    }

    fn lines(self) -> [String; 2] {
        let error = match self.error_bound {
            // Three digits are within half a percent, so this is still a bound once it is rounded.
            Some(bound) => format!("at most {:.2e} in every unknown", bound * 1.006),
            None => "no bound, which needs a proof of H+ and, with phi, its least slope".into(),
        };
        [line("residual", format!("{:.2e}", self.residual)), line("error", error)]
    }
}
