//! One of the problems that share an operator.

use std::ops::ControlFlow::{self, Break, Continue};

use super::{Advice, Context, Iterate, ResidualWeights, Stepper};
use crate::error::Result;
use crate::executor::Team;
use crate::kernel::{Data, System};
use crate::operator::Operator;

/// Data with an iterate of its own. The caller's problem is one, and so are an adjoint problem, the
/// response to a multiplier, a probe of the error and a coarse level.
pub(crate) struct LoadCase {
    pub data: Data,
    pub iterate: Iterate,
    pub weights: ResidualWeights,
}

impl LoadCase {
    pub fn new(team: &Team<'_>, operator: &Operator, data: Data) -> Self {
        let iterate = Iterate::new(team, &System::new(operator, &data));
        Self { data, iterate, weights: ResidualWeights::default() }
    }

    /// The system and its iterate, borrowed apart.
    pub fn on<'a>(&'a mut self, operator: &'a Operator) -> (System<'a>, &'a mut Iterate) {
        (System::new(operator, &self.data), &mut self.iterate)
    }

    /// Iterates until the method gives up or `watch` breaks. The method must be updated for the
    /// operator, and the iterate measured. `watch` is called with the step count at the start and
    /// at each measured iterate, and sets the goal and the budget. [`Advice::Retreat`] restarts
    /// from the origin.
    pub fn run(
        &mut self,
        team: &Team<'_>,
        (operator, method): (&Operator, &mut dyn Stepper),
        is_warm: bool,
        mut watch: impl FnMut(&mut Context<'_, '_>, usize) -> ControlFlow<()>,
    ) -> Result<()> {
        let system = System::new(operator, &self.data);
        let context = Context::new(team, &system, &mut self.iterate, &mut self.weights);
        let context = &mut Context { is_warm, ..context };
        if watch(context, 0).is_break() || method.predict_steps(context) > Some(context.budget) {
            return Ok(());
        }
        method.begin(context)?;
        for steps in 1.. {
            let Some(step) = method.step(context)?.filter(|_| !team.is_halted()) else { break };
            let is_measured =
                step.weighted_residual(context).is_none_or(|it| context.is_within_goal(it));
            if is_measured {
                method.measure(context);
            }
            let has_given_up = match method.review(context, is_measured) {
                Advice::GiveUp(_) => true,
                Advice::Expect(steps) => steps > context.budget,
                Advice::Retreat => {
                    context.restart();
                    false
                }
                Advice::Continue | Advice::Suspect | Advice::Unrestrained => false,
            };
            if is_measured && watch(context, steps).is_break() || has_given_up {
                break;
            }
        }
        Ok(())
    }

    /// Iterates until residual ≤ `gain` · initial residual, and returns the ratio reached. `None`
    /// if the team was halted.
    pub fn improve(
        &mut self,
        team: &Team<'_>,
        (operator, method): (&Operator, &mut dyn Stepper),
        (gain, most_steps): (f64, usize),
        is_warm: bool,
    ) -> Result<Option<f64>> {
        let first = self.iterate.measure(team, &System::new(operator, &self.data));
        self.run(team, (operator, method), is_warm, |context, steps| {
            context.goal = gain * first;
            let residual = context.iterate.residual;
            let goes_on = residual > context.goal && residual.is_finite() && steps < most_steps;
            if goes_on { Continue(()) } else { Break(()) }
        })?;
        Ok((!team.is_halted()).then_some(self.iterate.residual / first))
    }
}
