//! The multilevel method: an algebraic hierarchy with the block sweeps as its smoother.

mod coarsening;
mod cycle;
mod flags;
mod galerkin;
mod hierarchy;
mod lists;
mod nested;

use coarsening::SmoothVector;
use cycle::Top;
use flags::Flags;
use galerkin::Multiplier;
use hierarchy::{Coarse, Level};

use super::best::Best;
use super::monitor::Trend;
use super::{Context, Outcome};
use crate::executor::Team;
use crate::kernel::System;
use crate::solver::Reason;

/// The cycles over which the rate of convergence is judged.
const WINDOW: usize = 8;
/// A warm start that has not gained two digits after this many cycles is given up for a nested one.
const TRIAL: usize = 4;

pub(super) struct Multilevel {
    finest: Level,
    coarse: Vec<Coarse>,
    scratch: Vec<Multiplier>,
}

impl Multilevel {
    /// The diagonal must be positive.
    pub fn new(team: &Team<'_>, system: &System, blocks: usize) -> Self {
        let (layout, n) = (&system.layout, system.size());
        let finest = Level::new(team, layout, Flags::new(n), blocks, SmoothVector::of(layout));
        let mut scratch = team.per_worker(Multiplier::default);
        let coarse = hierarchy::coarsen(team, &mut scratch, (system, &finest));
        Self { finest, coarse, scratch }
    }

    /// Cycles until it ends, or expects to need more than `budget` further cycles.
    pub fn run(
        &mut self,
        context: &mut Context<'_, '_, '_>,
        best: &mut Best,
        budget: f64,
    ) -> Outcome {
        let first = context.iterate.residual;
        let mut nested = context.start.is_none();
        if nested {
            self.start_from_below(context);
        }
        let mut trend = Trend::new(first, 4 * WINDOW);
        let (mut cycles, mut earlier) = (0, context.iterate.residual);
        loop {
            let (mut top, scratch) = self.top(context.system, context.iterate);
            top.cycle(context.team, scratch);
            cycles += 1;
            if let Some(status) =
                context.conclude_iteration(best).or_else(|| trend.verdict(context.iterate.residual))
            {
                return status.into();
            }
            let residual = context.iterate.residual;
            if !nested && cycles == TRIAL && residual > 0.01 * first {
                self.start_from_below(context);
                (nested, cycles, earlier) = (true, 0, context.iterate.residual);
            } else if cycles % WINDOW == 0 {
                if context.iterations_needed(earlier / residual, WINDOW) > budget {
                    return Outcome::GaveUp(Reason::Slow);
                }
                earlier = residual;
            }
        }
    }

    fn start_from_below(&mut self, context: &mut Context<'_, '_, '_>) {
        let (mut top, scratch) = self.top(context.system, context.iterate);
        top.start_from_below(context.team, scratch);
        context.verify();
    }

    fn top<'a>(
        &'a mut self,
        system: &'a System,
        iterate: &'a mut super::Iterate,
    ) -> (Top<'a>, &'a mut [Multiplier]) {
        (
            Top { system, iterate, level: &mut self.finest, below: &mut self.coarse },
            &mut self.scratch,
        )
    }
}
