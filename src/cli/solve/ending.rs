//! What becomes of a run that has not converged: whether it is saved, and what to try next.

use std::path::Path;

use multisplit::files::Output;
use multisplit::{Reason, Report, Scheme, Status};

use crate::console::counted;
use crate::options::Options;

/// A limit that ends a run whose residual grew this much has only cut a divergence short.
const GROWTH: f64 = 1e3;
/// A run that stalls after its residual fell this much has met the limit of rounding.
const ROUNDING: f64 = 1e-11;
const LOOSEN: &str = "If rounding allows no smaller residual, loosen --tol or --rtol.";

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
            Status::IterationLimit | Status::TimeLimit if has_moved && self.ratio <= GROWTH => true,
            _ => !files.any(|file| holds_data(file.path())),
        }
    }

    /// Why the run did not converge, what to try, and where its iterate is.
    pub fn explanation(
        &self,
        options: &Options,
        output: Option<&Path>,
        saved: bool,
    ) -> Option<String> {
        let cause = match self.report.status() {
            Status::Converged => return None,
            Status::IterationLimit => "the iteration limit was reached",
            Status::TimeLimit => "the time limit was reached",
            Status::Diverged => "the iterates diverged",
            Status::Stopped => "the run was stopped",
            _ => "the residual stopped falling",
        };
        let iterations = counted(self.report.iterations(), "iteration");
        let (residual, tolerance) = (self.report.residual(), self.report.tolerance());
        let mut sentences = vec![format!("not converged: {cause} after {iterations}.")];
        // After a divergence, the residual is only that of the start.
        if self.report.status() != Status::Diverged {
            sentences.push(format!(
                "The residual is {residual:.2e}, and the tolerance {tolerance:.2e}."
            ));
        }
        let remedies = self.remedies(options.method.scheme.unwrap_or_default());
        sentences.extend(remedies.iter().map(|remedy| format!("  - {remedy}")));
        sentences.extend(output.map(Path::display).map(|path| match saved {
            true => format!("The iterate is in {path}, from which --start resumes."),
            false => format!("Nothing was written to {path}."),
        }));
        Some(sentences.join("\n"))
    }

    fn remedies(&self, scheme: Scheme) -> Vec<&'static str> {
        let status = self.report.status();
        match status {
            Status::Stopped => return Vec::new(),
            Status::Stalled if self.ratio < ROUNDING => return vec![LOOSEN],
            _ => {}
        }
        let is_limit = matches!(status, Status::IterationLimit | Status::TimeLimit);
        let blows_up = status == Status::Diverged || is_limit && self.ratio > GROWTH;
        let sweeps = !matches!(
            scheme,
            Scheme::Auto | Scheme::Multilevel | Scheme::Tridiagonal | Scheme::InteriorPoint
        );
        let lacks_memory = self.report.stages().iter().any(|it| it.reason() == Reason::MemoryLimit);
        let remedies = [
            (
                status == Status::IterationLimit && !blows_up,
                "Raise --max-iterations, or resume with --output and --start.",
            ),
            (
                status == Status::TimeLimit && !blows_up,
                "Raise --time-limit, or resume with --output and --start.",
            ),
            (lacks_memory, "Raise --memory-limit, which ruled out a factorisation."),
            (scheme != Scheme::Auto, "Try --method auto, which moves on to stronger methods."),
            (
                sweeps && blows_up,
                "The residual grew: try a smaller --alpha or a larger --shift, where they apply.",
            ),
            (sweeps && !blows_up, "`multisplit tune` searches for faster parameters."),
            (status == Status::Stalled, LOOSEN),
            (
                blows_up || !is_limit,
                "There may be no solution; `multisplit check` tells what is guaranteed.",
            ),
        ];
        remedies.into_iter().filter_map(|(applies, remedy)| applies.then_some(remedy)).collect()
    }
}

fn holds_data(path: &Path) -> bool {
    path.metadata().is_ok_and(|file| file.is_file() && file.len() > 0)
}
