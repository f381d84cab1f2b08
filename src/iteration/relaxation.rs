//! The sweeps that `auto` starts with: projected SOR that finds its own factor and direction.

use super::best::Best;
use super::factor_search::FactorSearch;
use super::mixed_precision::MixedPrecision;
use super::monitor::Trend;
use super::sweeper::Sweeper;
use super::{Context, Outcome};
use crate::executor::Team;
use crate::kernel::relax::{Coefficients, Relaxation};
use crate::layout::{Layout, Rounded};
use crate::solver::{Reason, Status};

/// The sweeps between two looks at the true residual and the prospects.
const CHECKPOINT: usize = 32;

pub(super) struct AdaptiveSor {
    pub sweeper: Sweeper,
    forward: bool,
    /// The factor that the first solve with this matrix found, for warm starts to begin with.
    factor: Option<f64>,
    mixed: Option<MixedPrecision>,
    /// Whether the latest run used it.
    is_mixed: bool,
}

impl AdaptiveSor {
    pub fn new(team: &Team<'_>, layout: &Layout, blocks: usize) -> Self {
        Self {
            sweeper: Sweeper::new(team, layout, blocks),
            forward: flows_forward(layout),
            factor: None,
            mixed: None,
            is_mixed: false,
        }
    }

    pub fn refresh(&mut self, layout: &Layout) {
        self.forward = flows_forward(layout);
        self.mixed = MixedPrecision::new(layout);
        self.forget();
    }

    pub fn forget(&mut self) {
        self.factor = None;
    }

    /// The bytes of the matrix that a sweep of the latest run read.
    pub fn matrix_bytes(&self, layout: &Layout) -> usize {
        layout.bytes() - if self.is_mixed { Rounded::bytes_for(layout) } else { 0 }
    }

    /// Sweeps until it ends, or expects to need more than `budget` further sweeps.
    pub fn run(
        &mut self,
        context: &mut Context<'_, '_, '_>,
        best: &mut Best,
        budget: f64,
    ) -> Outcome {
        // A little below that factor, since the search can only raise it.
        let mut search = FactorSearch::new(
            self.factor.map_or(1.0, |factor| (2.0 - 1.1 * (2.0 - factor)).max(1.0)),
        );
        let mut outlook = Outlook::new(context, budget);
        // The residual for each unit of step, so that most sweeps need no measurement.
        let mut calibration = None;
        let mut mixed = self.mixed.as_mut().and_then(|mixed| mixed.begin(context).then_some(mixed));
        self.is_mixed = mixed.is_some();
        let mut sweeps = 0;
        let outcome = loop {
            sweeps += 1;
            let factor = search.factor();
            let step = sweep(&mut self.sweeper, context, mixed.as_deref(), (factor, self.forward));
            let exhausted = mixed.as_mut().is_some_and(|mixed| mixed.is_exhausted_by(step));
            let before = context.iterate.residual;
            let blows_up = search.observe(step);
            let mut residual = calibration.map_or(before, |(ratio, exact): (f64, bool)| {
                ratio * step / factor * if exact { 1.0 } else { search.rate() }
            });
            calibration.get_or_insert((before * factor / step, false));

            let at_checkpoint = sweeps % CHECKPOINT == 0;
            // One sweep may be all that a warm start needs.
            let is_near = sweeps == 1 && context.monitor.accepts(before / 30.0);
            let measured = blows_up
                || at_checkpoint
                || is_near
                || step == 0.0
                || context.monitor.accepts(residual);
            if measured || context.monitor.keeps_history() {
                context.verify();
            }
            context.monitor.count(context.iterate.residual);
            if measured {
                residual = context.iterate.residual;
                // What is left after an exhausted step may be the rounding of the matrix.
                calibration = (!exhausted).then_some((residual * factor / step, true));
                if context.monitor.accepts(residual) {
                    break Status::Converged.into();
                }
            }
            if let Some(status) = context.monitor.interruption(residual) {
                context.verify();
                break status.into();
            }
            if blows_up {
                if !search.back_off() && (budget.is_finite() || !residual.is_finite()) {
                    break Status::Diverged.into();
                }
                best.restore(context);
                calibration = None;
            } else if exhausted {
                search.expect_longer_steps();
            } else if step == 0.0 {
                break Status::Stalled.into();
            }
            if at_checkpoint {
                best.consider(context);
                if let Some(outcome) = outlook.verdict(sweeps, step, residual, search.factor()) {
                    break outcome;
                }
            }
            if let Some(mixed) = mixed.as_mut().filter(|_| exhausted || blows_up || at_checkpoint) {
                mixed.centre_on_iterate(context);
            }
        };
        if self.is_mixed && matches!(outcome, Outcome::GaveUp(_)) {
            // Hands the memory back, since the next method needs more.
            self.mixed = MixedPrecision::new(&context.system.layout);
        }
        self.factor.get_or_insert(search.factor());
        outcome
    }
}

/// Returns the size of the step.
fn sweep(
    sweeper: &mut Sweeper,
    context: &mut Context<'_, '_, '_>,
    mixed: Option<&MixedPrecision>,
    (factor, forward): (f64, bool),
) -> f64 {
    let Context { team, system, iterate, .. } = context;
    let coefficients =
        mixed.map_or(Coefficients::exact(system), |mixed| mixed.coefficients(system));
    let how = Relaxation { factor, forward, projected: true, scale: iterate.scale };
    sweeper.sweep(team, system, coefficients, how, iterate) / how.scale
}

/// Judges whether more sweeps are the quickest way to the tolerance.
struct Outlook {
    budget: f64,
    /// The sweeps over which the mean rate is taken.
    window: f64,
    target: f64,
    trend: Trend,
    /// The sweep count and step at the checkpoint that the mean rate is taken from.
    anchor: Option<(usize, f64)>,
    /// The factor at the previous checkpoint.
    factor: f64,
}

impl Outlook {
    fn new(context: &Context<'_, '_, '_>, budget: f64) -> Self {
        let first = context.iterate.residual;
        let target = context.monitor.tolerance().max(f64::EPSILON * first);
        let patience = Trend::patience_for_sweeps(context.system.size()) / CHECKPOINT;
        // On a small mesh, a slow start often ends within the budget, so the sweeps get longer.
        let is_small = (context.system.size() as f64).sqrt() < budget / 2.0;
        let window = budget / if is_small { 4.0 } else { 8.0 };
        Self {
            budget,
            window,
            target,
            trend: Trend::new(first, patience),
            anchor: None,
            factor: 1.0,
        }
    }

    fn verdict(&mut self, sweeps: usize, step: f64, residual: f64, factor: f64) -> Option<Outcome> {
        let to_go = (residual / self.target).ln();
        // No rate beats ω − 1. A factor that is still rising has at least as far to go again.
        let rising = 2.0 - factor < 0.8 * (2.0 - std::mem::replace(&mut self.factor, factor));
        let mut expected = to_go / -(factor - 1.0).ln() * if rising { 2.0 } else { 1.0 };
        let (since, earlier_step) = *self.anchor.get_or_insert((sweeps, step));
        if (sweeps - since) as f64 >= self.window {
            let gained = (earlier_step / step).ln().max(f64::MIN_POSITIVE);
            expected = expected.max(to_go.max(1.0) / gained * (sweeps - since) as f64);
            self.anchor = Some((sweeps, step));
        }
        if expected > self.budget {
            return Some(Outcome::GaveUp(Reason::Slow));
        }
        self.trend.verdict(residual).map(Outcome::from)
    }
}

/// Whether a forward sweep takes in more of the matrix than a backward one, on a sample of rows.
fn flows_forward(layout: &Layout) -> bool {
    let (mut lower, mut upper) = (0.0, 0.0);
    for row in (0..layout.size()).step_by((layout.size() / 128) | 1) {
        let diagonal = layout.diagonal(row);
        layout.for_each_in_row(row, |column, value| match column.cmp(&row) {
            std::cmp::Ordering::Less => lower += (value / diagonal).abs(),
            std::cmp::Ordering::Greater => upper += (value / diagonal).abs(),
            std::cmp::Ordering::Equal => {}
        });
    }
    1.1 * lower >= upper
}
