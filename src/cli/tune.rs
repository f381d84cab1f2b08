//! `multisplit tune`.

use std::process::ExitCode;

use clap::{ArgMatches, Args, Command, FromArgMatches};
use multisplit::Scheme;
use multisplit::study::{Parameter, Trial, Tuning};

use crate::config::{self, Config};
use crate::console::{self, Activity, counted};
use crate::job::{Job, maybe};
use crate::options::Options;
use crate::values::{self, Interval, List};
use crate::{Result, exit_code};

/// `auto` has nothing to tune, so it cannot be the default here.
const DEFAULT_SCHEME: Scheme = Scheme::Tmmsor;

#[derive(Args)]
#[command(next_help_heading = "Tuning")]
struct Flags {
    /// Among alpha, beta and theta [default: all that the method leaves free]
    #[arg(long, value_name = "NAME,...", value_parser = parameters)]
    vary: Option<List<Parameter>>,
    /// The values to search [default: 0,3]
    #[arg(long, value_name = "LEAST,GREATEST")]
    range: Option<Interval>,
}

fn parameters(text: &str) -> multisplit::Result<List<Parameter>> {
    values::list(text, str::parse)
}

pub fn command() -> Command {
    let about = "Search for the alpha, beta or theta with the fewest iterations, and print a \
                 config (the default method here is tmmsor)";
    config::command::<Flags>("tune", about)
}

pub fn run(config: &Config, matches: &ArgMatches) -> Result<ExitCode> {
    let (mut options, flags): (Options, _) = (config.parse()?, Flags::from_arg_matches(matches)?);
    let scheme = *options.method.scheme.get_or_insert(DEFAULT_SCHEME);
    let activity = Activity::new("reading");
    let job = Job::read(&options)?;

    activity.show("tuning");
    let mut tuning = maybe(Tuning::new(), flags.vary.map(|List(varied)| varied), Tuning::vary);
    tuning = maybe(tuning, flags.range, |tuning, Interval(a, b)| tuning.range(a, b));
    tuning = maybe(tuning, job.start.as_deref(), Tuning::start);
    tuning = maybe(tuning, job.previous.as_deref(), Tuning::previous);
    let tuned = tuning.run(&job.problem, &job.settings)?;
    drop(activity);

    let (best, trials) = (tuned.best(), counted(tuned.trials().len(), "trial"));
    if best.report().converged() {
        let mut config = config.clone().with_absolute_paths()?;
        config.set("method", scheme.name());
        for (parameter, value) in best.values() {
            config.set(parameter.name(), value.to_string());
        }
        console::print(format!("# The best of {trials}: {}.", describe(best)))?;
        console::print(config.to_toml()?)?;
    } else {
        console::remark(format!(
            "not converged: none of {trials} of {scheme} met the tolerance. The best had {}.\n\
             Try a larger --max-iterations or --shift, another --range, or `solve --method auto`.",
            describe(best)
        ));
    }
    Ok(exit_code(best.report().converged()))
}

fn describe(trial: &Trial) -> String {
    let values = trial.values().iter().map(|(parameter, value)| format!("{parameter} = {value}"));
    let values = values.collect::<Vec<_>>().join(" and ");
    let iterations = counted(trial.report().iterations(), "iteration");
    format!("{values}, with {iterations} to the residual {:.2e}", trial.report().residual())
}
