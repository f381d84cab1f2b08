//! From the end of the last turn to the report.

use super::best::Rank;
use super::turn::Driver;
use super::verdict::{Assessment, Occasion, Verdict};
use crate::report::{Cause, Report, Status};
use crate::scheme::Scheme;

impl Driver<'_, '_, '_> {
    /// A splitting method returns its last iterate at a limit, as the published ones do.
    pub(super) fn conclude(mut self, status: Status, is_splitting: bool) -> Report {
        let has_given_up = matches!(status, Status::Stalled | Status::Diverged);
        if has_given_up && self.assessment.is_none() && self.infeasibility.certificate.is_none() {
            self.assessment =
                Some(self.test.check(&mut self.context, None, (Occasion::Stalled, self.work)));
        }
        let may_accept =
            status == Status::Converged || has_given_up && self.infeasibility.certificate.is_none();
        match self.assessment.filter(|it| may_accept && it.is_acceptable()) {
            Some(assessment) if self.is_refuted(&assessment) => {
                self.context.restart();
                self.fail(Status::Stalled, is_splitting)
            }
            Some(assessment) => self.report(Status::Converged, None, &assessment),
            None => self.fail(status, is_splitting),
        }
    }

    /// Whether no other method could do better: rounding is all that is left, or, if it
    /// `may_guess`, there is provably no solution.
    pub(super) fn is_beyond_help(&mut self, may_guess: bool) -> bool {
        self.blames_rounding() || may_guess && self.infeasibility.guess(&self.context)
    }

    /// Whether only an absolute tolerance was given, and rounding explains that it is not met.
    pub(super) fn blames_rounding(&mut self) -> bool {
        let criteria = self.test.criteria;
        !criteria.is_relative() && {
            let rows = self.test.describe(&mut self.context).rows;
            criteria.meets_residual_goal(self.context.iterate.residual, &rows)
                && !criteria.may_have_drifted(self.context.system, &rows)
        }
    }

    /// A z with a large error may be running off, along a proof that there is no solution.
    fn is_refuted(&mut self, assessment: &Assessment) -> bool {
        let (criteria, rows) = (self.test.criteria, &assessment.rows);
        let is_uncertain = assessment.has_warning || assessment.verdict != Verdict::Converged;
        if self.monitor.limits.is_rough {
            return false;
        }
        if criteria.may_have_drifted(self.context.system, rows) {
            return self.proves_infeasible(self.work);
        }
        let latest = self.monitor.report.stages().last().map(|stage| stage.method());
        is_uncertain
            && criteria.may_hide_a_load(rows)
            && match latest {
                // It watches for loads on null vectors itself.
                Some(Scheme::AugmentedLagrangian) => {
                    self.infeasibility.try_translations(&self.context)
                }
                _ => self.proves_infeasible(self.work),
            }
    }

    /// Looks for the cause of a failure, and leaves an iterate that is no worse than the start.
    fn fail(mut self, status: Status, is_splitting: bool) -> Report {
        let has_given_up = matches!(status, Status::Stalled | Status::Diverged);
        if self.best_of_history.has_moved() && self.best.acceptable().is_none() {
            let rank = Rank::new(self.context.iterate.residual, None);
            self.best_of_history.restore(&mut self.context, rank);
        }
        let blames_rounding = has_given_up && self.blames_rounding();
        if has_given_up && !blames_rounding {
            self.proves_infeasible(self.work);
        }
        let (residual, first) = (self.context.iterate.residual, self.monitor.report.first_residual);
        let is_worse = residual > first && (has_given_up || !is_splitting);
        let has_drifted = self.assessment.is_some_and(|it| it.verdict == Verdict::Drifted);
        if is_worse || has_drifted || !residual.is_finite() {
            self.context.restart();
            self.assessment = None;
        }
        let cause = match Cause::of_interruption(status) {
            _ if self.infeasibility.certificate.is_some() => Cause::Infeasible,
            Some(cause) => cause,
            None if blames_rounding => Cause::Rounding,
            None if self.monitor.report.has_lacked_memory() => Cause::MemoryLimit,
            None if status == Status::Diverged => Cause::Divergence,
            None => Cause::NoProgress,
        };
        let status =
            if cause == Cause::Infeasible && !has_given_up { Status::Stalled } else { status };
        let measured =
            self.assessment.filter(|it| it.is_acceptable() && it.error.absolute.is_finite());
        let assessment = measured.unwrap_or_else(|| self.test.describe(&mut self.context));
        self.report(status, Some(cause), &assessment)
    }

    pub(super) fn report(
        self,
        status: Status,
        cause: Option<Cause>,
        assessment: &Assessment,
    ) -> Report {
        let (mut report, system, rows) =
            (self.monitor.report, self.context.system, &assessment.rows);
        (report.status, report.cause, report.residual) =
            (status, cause, self.context.iterate.residual);
        if let Some(certificate) = self.infeasibility.certificate {
            let in_callers_order =
                (0..system.size()).map(|row| certificate[system.order.own_row(row)]);
            report.certificate = Some(in_callers_order.collect());
            return report;
        }
        report.error_is_bound = rows.bound.is_finite() && system.least_slope().is_some();
        report.error_estimate =
            if report.error_is_bound { rows.bound } else { assessment.error.absolute };
        if status == Status::Converged {
            report.tolerance = self.test.criteria.reported_tolerance(report.residual, rows);
            report.is_inaccurate = assessment.has_warning;
        }
        report
    }
}
