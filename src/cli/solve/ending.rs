//! What becomes of a run that has not converged: whether it is saved, and what to try next.

use std::path::Path;

use multisplit::files::Output;
use multisplit::{Reason, Report, Scheme, Status};

use crate::console::counted;
use crate::options::Options;

/// A limit that ends a run whose residual grew this much has only cut a divergence short.
const GROWTH: f64 = 1e3;

pub struct Ending<'a> {
    report: &'a Report,
    has_grown: bool,
}

impl<'a> Ending<'a> {
    pub fn new(report: &'a Report, first_residual: Option<f64>) -> Self {
        let has_grown = first_residual.is_some_and(|first| report.residual() > GROWTH * first);
        Self { report, has_grown }
    }

    /// A run that failed never replaces an earlier file. One that is worth resuming does.
    pub fn may_write<'b>(&self, mut files: impl Iterator<Item = &'b Output>) -> bool {
        let has_moved = self.report.iterations() > 0;
        match self.report.status() {
            Status::Converged => true,
            Status::Diverged => false,
            Status::Stopped if has_moved => true,
            Status::IterationLimit | Status::TimeLimit if has_moved && !self.has_grown => true,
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
        let mut sentences = vec![format!(
            "not converged: {cause} after {}, with the residual {:.2e} above the tolerance {:.2e}.",
            counted(self.report.iterations(), "iteration"),
            self.report.residual(),
            self.report.tolerance()
        )];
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
        let is_limit = matches!(status, Status::IterationLimit | Status::TimeLimit);
        let blows_up = status == Status::Diverged || is_limit && self.has_grown;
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
                "The residual grew: try a smaller --alpha, or a larger --shift if the method has one.",
            ),
            (sweeps && !blows_up, "`multisplit tune` searches for faster parameters."),
            (
                status == Status::Stalled,
                "If rounding allows no smaller residual, loosen --tol or --rtol.",
            ),
            (
                blows_up || !is_limit,
                "There may be no solution; `multisplit check` tells what is guaranteed.",
            ),
        ];
        let applicable =
            |(applies, remedy)| (applies && status != Status::Stopped).then_some(remedy);
        remedies.into_iter().filter_map(applicable).collect()
    }
}

fn holds_data(path: &Path) -> bool {
    path.metadata().is_ok_and(|file| file.is_file() && file.len() > 0)
}
