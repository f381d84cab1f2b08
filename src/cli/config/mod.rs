//! A config is flags written down: its entries go through the same parser as the command line.

mod overrides;
mod reading;
mod variation;
mod writing;

use std::collections::BTreeMap;
use std::ffi::{OsStr, OsString};
use std::path::{Path, PathBuf};
use std::sync::LazyLock;

use clap::parser::ValueSource;
use clap::{Arg, ArgMatches, Args, Command, FromArgMatches, value_parser};

use crate::Result;
use crate::console::FORMAT_VERSION;
use crate::options::{Options, ResultOptions};
use crate::values::{self, Given};

const VERSION_KEY: &str = "format-version";
const FILE_ARGUMENT: &str = "config";

/// The flags that are also keys.
static KEYS: LazyLock<Command> = LazyLock::new(|| {
    let command = Command::new("config").no_binary_name(true).disable_help_flag(true);
    ResultOptions::augment_args(Options::augment_args(command))
});

/// A key, with its value as it would be typed after its flag.
pub type Setting = (&'static str, String);

/// The values of each key, as they would be typed after its flag.
#[derive(Clone, Debug, Default)]
pub struct Config {
    file: Option<PathBuf>,
    entries: BTreeMap<&'static str, Vec<OsString>>,
}

/// A subcommand that takes a config, the [`Options`] that override it, and flags of its own.
pub fn command<Flags: Args>(name: &'static str, about: &'static str) -> Command {
    let file = Arg::new(FILE_ARGUMENT)
        .value_name("CONFIG.toml")
        .value_parser(value_parser!(PathBuf))
        .help("A file whose keys are the long flags of `solve`; flags override it");
    let command = Options::augment_args(Command::new(name).arg(file));
    Flags::augment_args(command).about(about).long_about(None).arg_required_else_help(true)
}

impl Config {
    /// The config that the command line names, if any, overridden by its flags.
    pub fn gather(matches: &ArgMatches) -> Result<Self> {
        let mut flags = Self::default();
        for (key, arg) in keys() {
            let id = arg.get_id().as_str();
            if let Ok(Some(values)) = matches.try_get_raw(id)
                && matches.value_source(id) == Some(ValueSource::CommandLine)
            {
                flags.entries.insert(key, values.map(OsStr::to_owned).collect());
            }
        }
        match matches.get_one::<PathBuf>(FILE_ARGUMENT) {
            Some(path) => Self::read(path)?.overridden_by(flags),
            None => Ok(flags),
        }
    }

    /// The [`Options`] or the [`ResultOptions`].
    pub fn parse<T: FromArgMatches>(&self) -> Result<T, clap::Error> {
        let arguments = self.entries.iter().flat_map(|(key, values)| {
            let flag = OsString::from(format!("--{key}="));
            values
                .iter()
                .map(move |value| [&flag, value].into_iter().cloned().collect::<OsString>())
        });
        T::from_arg_matches(&KEYS.clone().try_get_matches_from(arguments)?)
    }

    pub fn set(&mut self, key: &'static str, value: impl Into<OsString>) {
        self.entries.insert(key, vec![value.into()]);
    }

    /// The config's own file.
    pub fn file(&self) -> Option<&Path> {
        self.file.as_deref()
    }

    /// Every file that is named, with its key.
    pub fn files(&self) -> impl Iterator<Item = (&'static str, &Path)> {
        self.entries.iter().flat_map(|(&key, values)| {
            let files = values.iter().filter(move |value| names_file(key, value));
            files.map(move |value| (key, Path::new(value)))
        })
    }

    /// The files that define the problem and the method, unlike results and iterates.
    pub fn data_files(&self) -> impl Iterator<Item = (&'static str, &Path)> {
        let others = [
            "output",
            "output-w",
            "output-multipliers",
            "plot",
            "start",
            "start-multipliers",
            "previous",
        ];
        self.files().filter(move |(key, _)| !others.contains(key))
    }
}

fn keys() -> impl Iterator<Item = (&'static str, &'static Arg)> {
    KEYS.get_arguments().filter_map(|arg| Some((arg.get_long()?, arg)))
}

/// What the help shows after the key's flag, such as `FILE` and `NUMBER`.
fn alternatives(key: &str) -> Vec<&'static str> {
    let names =
        keys().filter(|(known, _)| *known == key).flat_map(|(_, arg)| arg.get_value_names());
    names.flatten().flat_map(|name| name.split('|')).collect()
}

fn names_file(key: &str, value: &OsStr) -> bool {
    let alternatives = alternatives(key);
    let matches = |name: &&str| match *name {
        "FILE" => false,
        "NUMBER" => matches!(value.to_owned().into(), Given::Number(_)),
        "MULTIPLE" => values::multiple_of_diagonal(value).is_some(),
        keyword => value == keyword,
    };
    alternatives.contains(&"FILE") && !alternatives.iter().any(matches)
}
