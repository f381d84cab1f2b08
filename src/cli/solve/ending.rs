//! What becomes of a run that has not converged: whether it is saved, and what to try next.

use std::path::Path;

use multisplit::files::Output;
use multisplit::{Report, Status};

/// An iterate whose residual grew by more is not worth resuming from, so it replaces no file.
const RESUMABLE_GROWTH: f64 = 1e3;

/// The library's names for settings, and the flags that they are here.
const FLAGS: &[(&str, &str)] = &[
    ("`certificate`", "certificate, which --json prints,"),
    ("`start`", "--output and --start"),
    ("`max_iterations`", "--max-iterations"),
    ("`time_limit`", "--time-limit"),
    ("`memory_limit`", "--memory-limit"),
    ("`method`", "--method"),
    ("`alpha`", "--alpha"),
    ("`shift`", "--shift"),
    ("`blocks`", "--blocks"),
    ("`tol`", "--tol"),
    ("`rtol`", "--rtol"),
];

pub struct Ending<'a> {
    report: &'a Report,
    /// The last residual over the first.
    ratio: f64,
}

impl<'a> Ending<'a> {
    pub fn new(report: &'a Report, first_residual: Option<f64>) -> Self {
        Self { report, ratio: first_residual.map_or(1.0, |first| report.residual() / first) }
    }

    /// A run that failed never replaces an earlier file. One that is worth resuming does.
    pub fn may_write<'b>(&self, mut files: impl Iterator<Item = &'b Output>) -> bool {
        let has_moved = self.report.iterations() > 0;
        match self.report.status() {
            Status::Converged => true,
            Status::Diverged => false,
            Status::Stopped if has_moved => true,
            Status::IterationLimit | Status::TimeLimit
                if has_moved && self.ratio <= RESUMABLE_GROWTH =>
            {
                true
            }
            _ => !files.any(|file| holds_data(file.path())),
        }
    }

    /// Why the run did not converge, what to try, and where its iterate is.
    pub fn explanation(&self, output: Option<&Path>, saved: bool) -> Option<String> {
        let text = self.report.explanation()?;
        let text = FLAGS.iter().fold(text, |text, (name, flag)| text.replace(name, flag));
        Some(match output.map(Path::display) {
            Some(path) if saved => {
                format!("{text}\nThe iterate is in {path}, from which --start resumes.")
            }
            Some(path) => format!("{text}\nNothing was written to {path}."),
            None => text,
        })
    }
}

fn holds_data(path: &Path) -> bool {
    path.metadata().is_ok_and(|file| file.is_file() && file.len() > 0)
}
