//! The report of a solve, for programs and for people.

use std::time::Instant;

use multisplit::{Cause, Report, Solver};
use serde::Serialize;

use super::choices::Choices;
use crate::console::{counted, line, time};
use crate::job::Job;
use crate::options::Options;

/// The fields are the keys of the JSON object.
#[derive(Serialize)]
pub struct Summary<'a> {
    status: &'static str,
    cause: &'static str,
    method: &'static str,
    iterations: usize,
    cycles: usize,
    residual: f64,
    tolerance: f64,
    error_estimate: f64,
    error_is_bound: bool,
    stages: Vec<Stage>,
    problem: &'a str,
    unknowns: usize,
    nonzeros: usize,
    constraints: usize,
    threads: usize,
    pinned_cpus: &'a [usize],
    blocks: usize,
    instruction_set: &'static str,
    #[serde(flatten)]
    pub choices: Option<Choices>,
    #[serde(flatten)]
    times: Times,
    pub output: Option<String>,
    pub message: Option<String>,
    pub warning: Option<String>,
    certificate: Option<&'a [f64]>,
    #[serde(skip_serializing_if = "Option::is_none")]
    pub history: Option<&'a [f64]>,
}

#[derive(Serialize)]
struct Stage {
    method: &'static str,
    iterations: usize,
    reason: String,
}

#[derive(Serialize)]
pub struct Times {
    read_seconds: f64,
    setup_seconds: f64,
    solve_seconds: f64,
}

impl Times {
    /// Each phase ends where the next begins, so that no time goes uncounted.
    pub fn between(marks: [Instant; 4]) -> Self {
        let [read_seconds, setup_seconds, solve_seconds] =
            std::array::from_fn(|phase| (marks[phase + 1] - marks[phase]).as_secs_f64());
        Self { read_seconds, setup_seconds, solve_seconds }
    }
}

impl<'a> Summary<'a> {
    pub fn new(
        job: &'a Job,
        options: &Options,
        solver: &'a Solver,
        report: &'a Report,
        times: Times,
    ) -> Self {
        let stages = report.stages().iter().map(|stage| Stage {
            method: stage.method().name(),
            iterations: stage.iterations(),
            reason: stage.reason().to_string(),
        });
        Self {
            status: report.status().name(),
            cause: report.cause().map_or("", Cause::name),
            error_estimate: report.error_estimate(),
            error_is_bound: report.error_is_bound(),
            warning: report.warning(),
            certificate: report.certificate(),
            method: options.method.scheme.unwrap_or_default().name(),
            iterations: report.iterations(),
            cycles: report.cycles(),
            residual: report.residual(),
            tolerance: report.tolerance(),
            stages: stages.collect(),
            problem: &job.name,
            unknowns: job.problem.size(),
            nonzeros: job.problem.matrix().nnz(),
            constraints: solver.constraints(),
            threads: solver.threads(),
            pinned_cpus: solver.pinned_cpus(),
            blocks: solver.blocks(),
            instruction_set: solver.instruction_set().name(),
            choices: None,
            times,
            output: None,
            message: None,
            history: None,
        }
    }

    pub fn text(&self) -> String {
        let Self { problem, residual, tolerance, instruction_set, times, .. } = self;
        let history = self.history.unwrap_or_default().iter().enumerate();
        let mut lines: Vec<_> =
            history.map(|(k, it)| line(&format!("iteration {k}"), format!("{it:.6e}"))).collect();

        let mut size = vec![counted(self.unknowns, "unknown"), counted(self.nonzeros, "nonzero")];
        size.extend((self.constraints > 0).then(|| counted(self.constraints, "constraint")));
        lines.push(line("problem", format!("{problem}: {}", size.join(", "))));
        lines.push(line("method", self.method));
        // A method that was named is its own only stage.
        for Stage { method, iterations, reason } in &self.stages {
            if *method != self.method {
                let iterations = counted(*iterations, "iteration");
                lines.push(line(&format!("  {method}"), format!("{iterations}, as {reason}")));
            }
        }
        let pinned = if self.pinned_cpus.is_empty() { "not pinned" } else { "pinned" };
        let (threads, blocks) = (counted(self.threads, "thread"), counted(self.blocks, "block"));
        lines.push(line("execution", format!("{threads} ({pinned}), {blocks}, {instruction_set}")));
        let [read, setup, solve] =
            [times.read_seconds, times.setup_seconds, times.solve_seconds].map(time);
        lines.push(line("time", format!("set-up {setup}, solve {solve} (input {read})")));
        lines.push(line("iterations", self.iterations));
        lines.push(line("residual", format!("{residual:.2e} (tolerance {tolerance:.2e})")));
        if self.error_estimate.is_finite() {
            lines
                .push(line("error of z", describe_error(self.error_estimate, self.error_is_bound)));
        }
        lines.push(line("status", self.status.replace('_', " ")));
        lines.extend(self.output.as_ref().map(|path| line("output", path)));
        lines.join("\n")
    }
}

/// The error to one digit. A bound is rounded up, so that it stays one.
fn describe_error(error: f64, is_bound: bool) -> String {
    if !is_bound {
        return format!("about {error:.0e}");
    }
    let mut digit = format!("{error:.0e}");
    if let Ok(nearest) = digit.parse::<f64>()
        && nearest < error
    {
        digit = format!("{:.0e}", nearest + 10_f64.powf(error.log10().floor()));
    }
    format!("at most {digit}")
}

#[cfg(test)]
mod tests {
    use super::describe_error;

    #[test]
    fn a_bound_is_rounded_up() {
        assert_eq!(describe_error(1.4e-9, false), "about 1e-9");
        for (bound, shown) in
            [(1.4e-9, "2e-9"), (1.6e-9, "2e-9"), (9.1e-9, "1e-8"), (3e-9, "3e-9"), (0.0, "0e0")]
        {
            assert_eq!(describe_error(bound, true), format!("at most {shown}"));
        }
    }
}
