//! Measures the error of an iterate, by the means that its method has.

use super::assessment::{Estimate, PEAK};
use super::criteria::Measurement;
use super::fields::Fields;
use super::movement::{Snapshot, size};
use super::probe::{Condition, Finding, Probe};
use crate::error::Result;
use crate::iteration::{AUTO, Change, Context, Fit, Kind, Setup, Stepper, policy};
use crate::kernel::backward_error::BackwardError;
use crate::partition::blocks_in_place;
use crate::scheme::Scheme;

/// A probe serves until the held rows or the anchoring of A have shrunk by this factor, or the free
/// rows have grown by it.
const OUTDATED: f64 = 2.0;
/// The probe of a hierarchy may go on for this many visits to an entry of A, which take some
/// milliseconds.
const SPARE_VISITS: f64 = 1e7;
/// A step that gains more than this has met the rounding errors of the residual, which the next
/// correction would show.
const LEAST_GAIN: f64 = 0.01;

/// What the probes have found. It lasts over the time steps of a solver.
#[derive(Default)]
pub(super) struct Findings {
    condition: Option<Condition>,
    /// Each with the method that it is about.
    amplification: Option<(Scheme, Condition)>,
    too_weak: Option<Scheme>,
    /// Whether J is singular, or no method at all could solve a probe.
    is_hopeless: bool,
    /// The held rows and the anchoring at the first of those probes.
    probed_at: Option<(f64, f64)>,
}

impl Findings {
    pub fn has_condition(&self) -> bool {
        self.condition.is_some()
    }
}

/// The method that has made the iterate, and the work of the solve so far.
pub(super) struct Resources<'a> {
    pub method: Option<(Scheme, &'a mut dyn Stepper)>,
    pub work: f64,
    /// Whether other methods may be set up for the purpose, within this many bytes.
    pub may_set_up: bool,
    pub memory_limit: u64,
}

impl Resources<'_> {
    pub fn kind(&self) -> Option<Kind> {
        self.method.as_ref().map(|(_, method)| method.kind())
    }
}

pub(super) struct Estimator<'a> {
    pub findings: &'a mut Findings,
    pub rows: BackwardError,
    /// `None` if all rows count as one field.
    pub fields: Option<&'a Fields>,
    /// The iterate before the latest step of a hierarchy.
    pub previous: &'a Snapshot,
    /// Set if a probe has used the method, which must then begin anew.
    pub has_used_method: &'a mut bool,
}

impl Estimator<'_> {
    pub fn measure(
        &mut self,
        context: &mut Context<'_, '_>,
        resources: &mut Resources<'_>,
    ) -> Measurement {
        self.forget_outdated(context);
        if let Some((scheme, method)) = &mut resources.method
            && let Some(estimate) =
                self.by_method(context, (*scheme, &mut **method), resources.work)
        {
            return Measurement::Estimate(estimate);
        }
        if resources.may_set_up && self.findings.condition.is_none() && !self.findings.is_hopeless {
            // Without the memory for it, there is no measurement.
            let estimate = self.by_other_methods(context, resources.memory_limit).unwrap_or(None);
            if let Some(estimate) = estimate {
                return Measurement::Estimate(estimate);
            }
            self.findings.is_hopeless = !context.team.is_halted();
        }
        match self.findings.condition {
            Some(condition) => Measurement::Estimate(self.amplified(context, condition)),
            None if self.findings.is_hopeless => Measurement::Impossible,
            None => Measurement::TooWeak,
        }
    }

    /// `None` unless the method has a measurement of its own. It may leave a condition estimate.
    fn by_method(
        &mut self,
        context: &mut Context<'_, '_>,
        (scheme, method): (Scheme, &mut dyn Stepper),
        work: f64,
    ) -> Option<Estimate> {
        let (kind, cost) = (method.kind(), method.cost(context.system));
        if kind == Kind::Factorisation {
            return self.by_factorisation(context, method);
        }
        if self.findings.too_weak == Some(scheme) || self.findings.is_hopeless {
            return None;
        }
        let steps = work / cost.step;
        let patient = steps + cost.patience.unwrap_or(0) as f64;
        let most_steps = match kind {
            // Its budget is from a lower bound on a factorisation, which is far too low.
            _ if scheme == Scheme::AugmentedLagrangian => patient,
            Kind::Hierarchy => context.budget.min(patient),
            _ => context.budget.max(steps + policy::SPARE_PROBE_STEPS.get()),
        };
        if kind == Kind::Hierarchy && self.trusts_correction(context, scheme) {
            let correction = self.next_correction(context, method)?;
            let is_unknown = self.findings.amplification.is_none_or(|(known, _)| known != scheme);
            if is_unknown && !self.takes_own_probe(context, (scheme, method)) {
                // A cold solve would have met the bending modes that a hierarchy lacks. A warm
                // one may not have.
                let may_bend =
                    context.is_warm && context.system.properties().has_positive_entries();
                let visits = if may_bend { f64::INFINITY } else { SPARE_VISITS };
                let spare_work = visits / context.system.layout.nnz() as f64;
                let finding = self.probe(context).and_then(|mut probe| {
                    probe.amplification(method, most_steps, spare_work / cost.step)
                });
                self.findings.amplification =
                    self.record(context, scheme, finding).map(|it| (scheme, it));
            }
            let amplified = self.amplified(context, self.findings.amplification?.1);
            return Some(correction.max(amplified));
        }
        // Without a budget there is no telling when sweeps have failed, and without a diagonal there
        // is no Jacobi step to amplify.
        let has_steps = context.system.has_positive_diagonal();
        if self.findings.condition.is_none() && most_steps.is_finite() && has_steps {
            let finding =
                self.probe(context).and_then(|mut probe| probe.condition(method, most_steps, true));
            self.findings.condition = self.record(context, scheme, finding);
        }
        None
    }

    /// Whether the method has found its amplification by itself.
    fn takes_own_probe(
        &mut self,
        context: &mut Context<'_, '_>,
        (scheme, method): (Scheme, &mut dyn Stepper),
    ) -> bool {
        let sums = context.system.properties().row_sums(context.team);
        let is_simple = sums.is_z_matrix && self.fields.is_none();
        let found =
            is_simple.then(|| method.amplification(context, self.rows.doubtful_multiplier()));
        let Some(ratio) = found.flatten() else { return false };
        self.findings.probed_at.get_or_insert((firmly_held(&self.rows), sums.anchoring));
        self.findings.amplification =
            Some((scheme, Condition { relative: ratio, absolute: ratio }));
        true
    }

    fn by_factorisation(
        &self,
        context: &Context<'_, '_>,
        method: &mut dyn Stepper,
    ) -> Option<Estimate> {
        let absolute = method.error(context)?.total.max(self.rows.step);
        Some(Estimate::in_all_fields(absolute, &self.rows, context.system.has_positive_diagonal()))
    }

    /// A hierarchy corrects nothing in a row that it holds, though a weak mode may hang on that row
    /// alone. And where it resolves a stiff inclusion, it does not show what rounding does to that.
    /// Only the method of multipliers follows a scaling of the rows of a saddle point.
    fn trusts_correction(&self, context: &Context<'_, '_>, scheme: Scheme) -> bool {
        let (rows, properties) = (&self.rows, context.system.properties());
        let needs_more = if scheme == Scheme::AugmentedLagrangian {
            false
        } else if !context.system.has_positive_diagonal()
            && properties.unscaling(context.team).is_some()
        {
            true
        } else if properties.is_badly_scaled(context.team) {
            rows.has_doubtful_row() || properties.row_sums(context.team).is_z_matrix
        } else {
            rows.has_only_doubtful_contact()
        };
        !needs_more
    }

    /// The latest correction of a hierarchy, shrunk as the residual was.
    fn next_correction(&self, context: &Context<'_, '_>, method: &dyn Stepper) -> Option<Estimate> {
        let gain = self.previous.gain(context)?.clamp(LEAST_GAIN, 1.0);
        let units = (self.fields, self.rows.largest_z);
        let taken = self.previous.movement(context, units)?;
        let rejected = method.rejected_correction().map(|it| size(context, |row| it[row], units));
        let Estimate { absolute, relative } =
            rejected.map_or(taken, |rejected| rejected.max(taken));
        Some(Estimate { absolute: gain * absolute, relative: gain * relative })
    }

    /// The condition times the backward error.
    fn amplified(&self, context: &Context<'_, '_>, condition: Condition) -> Estimate {
        let BackwardError { step, componentwise, largest_z, .. } = self.rows;
        let backward_error = self.rows.normwise().max(componentwise);
        let step = if self.probes_in_fields(context) { backward_error * largest_z } else { step };
        Estimate {
            absolute: (condition.absolute * step).max(self.rows.step),
            relative: condition.relative.max(PEAK) * backward_error,
        }
    }

    /// Tries the methods of `auto` from the cheapest up, each for as long as the next would take.
    fn by_other_methods(
        &mut self,
        context: &mut Context<'_, '_>,
        memory_limit: u64,
    ) -> Result<Option<Estimate>> {
        let (team, system) = (context.team, context.system);
        let blocks = &blocks_in_place(team, &system.layout);
        let setup = Setup { team, system, blocks, memory_limit };
        let mut methods: Vec<Box<dyn Stepper>> = AUTO.iter().map(|(_, new)| new(&setup)).collect();
        methods.retain_mut(|method| {
            method.update(team, system, Change::Matrix).is_ok() && method.fit(system) >= Fit::Fair
        });
        if !system.has_positive_diagonal() {
            // A correction to one digit cannot tell whether a doubtful row belongs on its bound.
            if self.rows.has_doubtful_row() && !self.rows.is_at_rounding() {
                return Ok(Some(Estimate::UNKNOWN));
            }
            let Some(mut factorisation) = methods.pop() else { return Ok(None) };
            factorisation.begin(context)?;
            return Ok(self.by_factorisation(context, &mut *factorisation));
        }
        let first = methods.iter().position(|method| method.fit(system) == Fit::Tailored);
        methods.drain(..first.unwrap_or(0));
        methods[usize::from(first.is_some())..].sort_by_cached_key(|method| {
            (method.kind() == Kind::Factorisation, method.cost(system).solve as u64)
        });
        let mut methods = methods.into_iter().peekable();
        let mut probe = self.probe(context)?;
        while let Some(mut method) = methods.next().filter(|_| !team.is_halted()) {
            let cost = method.cost(system);
            let next_work = methods.peek_mut().map_or(0.0, |next| {
                next.refine_cost(team, system);
                next.cost(system).solve
            });
            let most_steps = next_work.max(cost.solve) / cost.step;
            if let Ok(Finding::Measured(condition)) =
                probe.condition(&mut *method, most_steps, false)
            {
                self.findings.condition = Some(condition);
                return Ok(Some(self.amplified(context, condition)));
            }
            // A hierarchy shows a singular matrix at less cost than a factorisation.
            if method.kind() == Kind::Hierarchy
                && let Ok(Finding::Singular) = probe.amplification(&mut *method, most_steps, 0.0)
            {
                break;
            }
        }
        Ok(None)
    }

    /// The free rows include those whose multiplier the residuals of the others could cancel.
    fn probe<'a, 'team>(&mut self, context: &mut Context<'a, 'team>) -> Result<Probe<'a, 'team>> {
        let (system, largest) = (context.system, self.rows.largest_z);
        let anchoring = system.properties().row_sums(context.team).anchoring;
        self.findings.probed_at.get_or_insert((firmly_held(&self.rows), anchoring));
        let fields = self.fields.filter(|_| self.probes_in_fields(context));
        let doubt = self.rows.doubtful_multiplier();
        let unit = |row: usize, z: f64, w: f64| {
            let unit = Fields::unit_or(fields, system, row, largest) / largest;
            let (bounds, margin) =
                (system.bounds.row(row), doubt * unit * system.layout.diagonal(row).abs());
            if bounds.is_fixed() || bounds.is_strongly_active(z, w, margin) { 0.0 } else { unit }
        };
        Probe::new(context, unit, fields.is_none())
    }

    fn probes_in_fields(&self, context: &Context<'_, '_>) -> bool {
        self.fields.is_some() && has_uneven_units(context)
    }

    /// Takes what a probe by the method at hand has found.
    fn record(
        &mut self,
        context: &Context<'_, '_>,
        scheme: Scheme,
        finding: Result<Finding>,
    ) -> Option<Condition> {
        *self.has_used_method = true;
        match finding {
            Ok(Finding::Measured(value)) => return Some(value),
            Ok(Finding::Singular) => self.findings.is_hopeless = true,
            _ if context.team.is_halted() => {}
            Ok(Finding::Failed) | Err(_) => self.findings.too_weak = Some(scheme),
        }
        None
    }

    fn forget_outdated(&mut self, context: &Context<'_, '_>) {
        let Some((held, anchoring)) = self.findings.probed_at else { return };
        let free = |held: f64| context.system.size() as f64 - held;
        if OUTDATED * firmly_held(&self.rows) < held
            || free(firmly_held(&self.rows)) > OUTDATED * free(held).max(0.0)
            || OUTDATED * context.system.properties().row_sums(context.team).anchoring < anchoring
        {
            *self.findings = Findings::default();
        }
    }
}

fn firmly_held(rows: &BackwardError) -> f64 {
    if rows.has_only_doubtful_contact() { 0.0 } else { rows.held }
}

/// Whether a vector of ones may be far from smooth.
pub(super) fn has_uneven_units(context: &Context<'_, '_>) -> bool {
    !context.system.has_positive_diagonal()
        || context.system.properties().is_badly_scaled(context.team)
}
