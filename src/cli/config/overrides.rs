//! What a flag does to a config, beyond replacing the key of its own name.

use multisplit::{
    Coupling, Error, Matrix, Method, Partition, Problem, Scheme, SecondSplitting, Settings, Solver,
    Splitting,
};

use super::Config;
use crate::options::Options;
use crate::{Result, console};

/// Each flag, with the keys that would contradict it or that speak of what it replaces.
const DISPLACED: &[(&str, &[&str])] = &[
    ("tol", &["rtol"]),
    ("rtol", &["tol"]),
    ("matrix", &["example", "set"]),
    ("coordinates", &["modes"]),
    ("modes", &["coordinates"]),
    ("phi", &["slopes", "global-slopes"]),
    ("partition", &["overlap", "weights"]),
    ("overlap", &["partition", "weights"]),
    ("weights", &["partition", "overlap", "blocks"]),
];

/// The keys that describe one problem, and so mean nothing for another example.
const PROBLEM: &[&str] = &[
    "matrix",
    "q",
    "set",
    "lower",
    "upper",
    "constraints",
    "low",
    "high",
    "phi",
    "slopes",
    "global-slopes",
    "coordinates",
    "modes",
    "start",
    "start-multipliers",
    "previous",
    "grid",
];

impl Config {
    pub(super) fn overridden_by(mut self, flags: Self) -> Result<Self> {
        let (kept, given): (Options, Options) = (self.parse()?, flags.parse()?);
        let mut displaced: Vec<&str> = Vec::new();
        for (_, keys) in DISPLACED.iter().filter(|(flag, _)| flags.entries.contains_key(flag)) {
            displaced.extend(*keys);
        }
        if let Some(example) = given.problem.example
            && !kept.problem.example.is_some_and(|kept| kept.eq_ignore_ascii_case(&example))
        {
            displaced.extend(PROBLEM);
        }
        if let Some(scheme) = given.method.scheme.filter(|&new| Some(new) != kept.method.scheme) {
            for key in foreign_keys(scheme).filter(|key| self.entries.contains_key(key)) {
                console::remark(format!("note: {scheme} does not take the config's `{key}`"));
                displaced.push(key);
            }
        }
        self.entries.retain(|key, _| !displaced.contains(key));
        for (key, values) in flags.entries {
            let entry = self.entries.entry(key).or_default();
            // The parameters of an example are overridden one by one.
            if key != "set" {
                entry.clear();
            }
            entry.extend(values);
        }
        Ok(self)
    }
}

/// The keys that a method refuses, found by offering it each on a problem with one unknown.
pub(super) fn foreign_keys(scheme: Scheme) -> impl Iterator<Item = &'static str> {
    let method = || Method::new(scheme);
    let parameters = [
        ("alpha", method().alpha(0.5)),
        ("beta", method().beta(0.5)),
        ("anderson", method().anderson(1)),
        ("inner-sweeps", method().inner_sweeps(2)),
        ("gamma", method().gamma(1.0)),
        ("theta", method().theta(1.0)),
        ("shift", method().shift(1.0)),
        ("omega1", method().omega1(1.0)),
        ("omega2", method().omega2(1.0)),
        ("omega3", method().omega3(1.0)),
        ("omega4", method().omega4(1.0)),
        ("second-splitting", method().second_splitting(SecondSplitting::Whole)),
        ("splitting", method().splitting(Splitting::whole())),
        ("coupling", method().coupling(Coupling::scaled(0.0))),
    ];
    let parameters = parameters.map(|(key, method)| (key, Settings::new().method(method)));
    let partitions = ["partition", "overlap", "weights", "sweeps"]
        .map(|key| (key, Settings::new().method(scheme).partition(Partition::interleaved())));
    parameters.into_iter().chain(partitions).filter_map(|(key, settings)| {
        let problem = Problem::new(Matrix::csr(1, &[0, 1], &[0], &[1.0]), &[0.0]);
        matches!(Solver::new(&problem, &settings), Err(Error::BadParameter { .. })).then_some(key)
    })
}
