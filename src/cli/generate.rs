//! `multisplit generate`.

use std::fs;
use std::path::PathBuf;
use std::process::ExitCode;

use clap::{ArgMatches, Args, Command, FromArgMatches};
use multisplit::files::{self, Output};
use multisplit::gallery::{Example, Instance};
use multisplit::{Matrix, PerRow};

use crate::Result;
use crate::config::Config;
use crate::console::{self, Activity};
use crate::job;
use crate::values::Assignment;

const COORDINATES: &str = "coordinates.txt";

#[derive(Args)]
struct Flags {
    /// The example
    #[arg(required_unless_present_any = ["example", "list"], conflicts_with = "example")]
    name: Option<String>,
    /// The example, as the other subcommands take it
    #[arg(long, value_name = "NAME")]
    example: Option<String>,
    /// A parameter of the example, such as m=2048; may be repeated
    #[arg(long, value_name = "NAME=VALUE")]
    set: Vec<Assignment>,
    /// The folder to write to, which is made if need be [default: the example's name]
    #[arg(long, value_name = "FOLDER")]
    output: Option<PathBuf>,
    /// Matrix Market, plain or compressed, or the formats of SciPy and NumPy
    #[arg(long, value_parser = ["mtx", "mtx.gz", "npz"], default_value = "mtx")]
    format: String,
    /// Show the examples with their parameters
    #[arg(long, exclusive = true)]
    list: bool,
}

pub fn command() -> Command {
    Flags::augment_args(Command::new("generate"))
        .about("Write a built-in example as files, with a config that solves them")
}

pub fn run(matches: &ArgMatches) -> Result<ExitCode> {
    let flags = Flags::from_arg_matches(matches)?;
    let Some(name) = flags.name.or(flags.example) else { return list() };
    let example = job::example_with(&name, &flags.set)?;
    let path = flags.output.unwrap_or_else(|| example.name().into());
    fs::create_dir_all(&path)
        .map_err(|error| format!("{}: cannot be made a folder: {error}", path.display()))?;
    let config_file = Output::create(path.join("problem.toml"))?;

    let activity = Activity::new("writing");
    let folder = Folder { path, format: flags.format };
    let instance = example.generate()?;
    let text = [
        format!("# {}: {}", job::describe(&example), example.description()),
        folder.problem(&instance)?.to_toml()?,
        folder.extras(&instance)?,
    ];
    config_file.write_text(&text.join("\n"))?;
    drop(activity);
    console::print(config_file.path().display())?;
    Ok(ExitCode::SUCCESS)
}

fn list() -> Result<ExitCode> {
    for name in Example::names() {
        let example = Example::new(name)?;
        console::print(format!("{}\n    {}", job::describe(&example), example.description()))?;
    }
    Ok(ExitCode::SUCCESS)
}

/// Each method writes its data, and returns what a config would say of it.
struct Folder {
    path: PathBuf,
    format: String,
}

impl Folder {
    fn problem(&self, instance: &Instance) -> Result<Config> {
        let (problem, mut config) = (instance.problem(), Config::default());
        config.set("matrix", self.matrix("A", problem.matrix())?);
        config.set("q", self.vector("q", problem.q())?);
        config.set("lower", self.per_row("lower", problem.lower())?);
        config.set("upper", self.per_row("upper", problem.upper())?);
        if let Some((phi, expression)) = problem.phi().zip(instance.phi_expression()) {
            config.set("phi", expression);
            for (key, slopes) in [("slopes", phi.slopes()), ("global-slopes", phi.global_slopes())]
            {
                if let Some((least, greatest)) = slopes {
                    config.set(key, format!("{least},{greatest}"));
                }
            }
        }
        if let Some((dimension, places)) = instance.coordinates() {
            let row =
                |node: &[f64]| node.iter().map(f64::to_string).collect::<Vec<_>>().join(" ") + "\n";
            let text: String = places.chunks(dimension).map(row).collect();
            Output::create(self.path.join(COORDINATES))?.write_text(&text)?;
            config.set("coordinates", COORDINATES);
        }
        if let Some(start) = instance.start() {
            config.set("start", self.vector("start", start)?);
        }
        if let Some(grid) = instance.grid() {
            config.set("grid", grid.iter().map(usize::to_string).collect::<Vec<_>>().join(","));
        }
        Ok(config)
    }

    /// Comments on what the default method has no use for.
    fn extras(&self, instance: &Instance) -> Result<String> {
        let shift = instance.shift().map(|shift| self.per_row("shift", shift));
        let splitting = instance.splitting().map(|matrix| self.matrix("splitting", matrix));
        let solution = instance.solution().map(|z| self.vector("solution", z));
        let extras = [
            ("shift of the published runs", shift),
            ("splitting of the published runs", splitting),
            ("exact solution", solution),
        ];
        let comments = extras.into_iter().filter_map(|(what, value)| {
            Some(value?.map(|value| format!("# The {what} is {value}.\n")))
        });
        comments.collect()
    }

    fn matrix(&self, stem: &str, matrix: &Matrix<'_>) -> Result<String> {
        let name = format!("{stem}.{}", self.format);
        files::write_matrix(self.path.join(&name), matrix)?;
        Ok(name)
    }

    fn vector(&self, stem: &str, vector: &[f64]) -> Result<String> {
        let name = format!("{stem}.{}", self.format.replace("npz", "npy"));
        files::write_vector(self.path.join(&name), vector)?;
        Ok(name)
    }

    fn per_row(&self, stem: &str, values: &PerRow<'_>) -> Result<String> {
        match values.as_uniform() {
            Some(value) => Ok(value.to_string()),
            None => self.vector(stem, values.as_slice().unwrap_or_default()),
        }
    }
}
