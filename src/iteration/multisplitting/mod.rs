//! The multisplitting iteration x⁺ = Σ Eₖ Sₖ(x), which runs every named splitting method.

mod branch;
mod combination;
mod factors;
mod operator;

use std::mem::swap;
use std::ops::Range;

use branch::{Iteration, Scratch};
use combination::Combination;
use factors::BlockFactor;

use super::monitor::Trend;
use super::{Context, Iterate};
use crate::error::Result;
use crate::executor::{Each, Pieces, Team};
use crate::kernel::half_step::Operator;
use crate::kernel::{System, advance};
use crate::layout::{SECTION, ViewMut};
use crate::memory::Vector;
use crate::method::{Description, Family};
use crate::partition::{Block, Branch, Partition, Sweep};
use crate::simd::LANES;
use crate::solver::{Reason, Status};

pub(crate) struct Multisplitting {
    method: Description,
    sweeps: Vec<[Sweep; 2]>,
    memory_limit: u64,
    operator: Operator,
    blocks: Vec<Block>,
    branches: Vec<Branch>,
    factors: Vec<Option<BlockFactor>>,
    output: Output,
    /// For each worker, also the x of a branch that cannot write straight to the new iterate.
    scratch: Vec<(Scratch, Vector)>,
    squares: Vec<f64>,
    x: Vector,
    previous: Vector,
}

enum Output {
    /// Each block has these slices to itself, and writes them in place.
    Direct(Vec<Range<usize>>),
    Weighted(Combination),
}

impl Multisplitting {
    pub fn new(
        team: &Team<'_>,
        system: &System,
        method: Description,
        partition: &Partition,
        memory_limit: u64,
    ) -> Result<Self> {
        let blocks = partition.build(&system.layout, &system.order);
        let mut sweeps = partition.sweeps.clone();
        if sweeps.is_empty() {
            sweeps.push([Sweep::Forward, Sweep::Backward]);
        }
        let own_slices = blocks.iter().map(|block| block.whole_slices(system.size())).collect();
        let output = match own_slices {
            Some(slices) if !sweeps.as_flattened().iter().any(|sweep| sweep.is_whole()) => {
                Output::Direct(slices)
            }
            _ => Output::Weighted(Combination::new(&blocks, system.size())),
        };
        let (operator, factors) =
            operator_and_factors(team, system, &method, &blocks, memory_limit)?;
        let mut multisplitting = Self {
            squares: vec![0.0; blocks.len()],
            x: Vector::zeros(system.slices()),
            previous: Vector::zeros(if method.family == Family::TwoSweep {
                system.slices()
            } else {
                0
            }),
            branches: Vec::new(),
            scratch: Vec::new(),
            method,
            sweeps,
            memory_limit,
            operator,
            blocks,
            factors,
            output,
        };
        multisplitting.plan(team, system);
        Ok(multisplitting)
    }

    /// Follows new values of A or a new φ. If it fails, nothing has changed.
    pub fn refresh(&mut self, team: &Team<'_>, system: &System) -> Result<()> {
        (self.operator, self.factors) =
            operator_and_factors(team, system, &self.method, &self.blocks, self.memory_limit)?;
        // Matrices derived from A hold only its nonzero entries, so their pattern may be new.
        if self.operator.matrices(system).len() > 1 {
            self.plan(team, system);
        }
        Ok(())
    }

    fn plan(&mut self, team: &Team<'_>, system: &System) {
        let half_steps = if self.method.family == Family::TwoStep { 2 } else { 1 };
        let (blocks, sweeps, matrices) =
            (&self.blocks, &self.sweeps, self.operator.matrices(system));
        self.branches = team.map(blocks.len(), |k| {
            Branch::new(&blocks[k], &sweeps[k % sweeps.len()][..half_steps], &matrices)
        });
        let window = self.branches.iter().map(|branch| branch.window().len()).max().unwrap_or(0);
        let own_x = if matches!(self.output, Output::Weighted(_)) { window } else { 0 };
        self.scratch = team.per_worker(|| (Scratch::new(system, window), Vector::zeros(own_x)));
    }

    pub fn blocks(&self) -> &[Block] {
        &self.blocks
    }

    pub fn branches(&self) -> &[Branch] {
        &self.branches
    }

    pub fn takes_two_starts(&self) -> bool {
        self.method.family == Family::TwoSweep
    }

    /// Iterates from the context's iterate, and from `previous` if the method takes two starts.
    pub fn run(&mut self, context: &mut Context<'_, '_, '_>, previous: Option<&[f64]>) -> Status {
        context.monitor.begin(self.method.scheme, Reason::Requested);
        self.start(context, previous);
        let stays_within_bounds = self.stays_within_bounds();
        let mut residual = context.iterate.residual;
        let mut trend = Trend::new(residual, Trend::patience_for_sweeps(context.system.size()));
        let mut status = context.monitor.interruption(residual);
        // The new iterate is built in the context's z, which a measurement overwrites.
        let (mut next_is_ready, mut settled, mut rate) = (false, true, 1.0);
        while status.is_none() {
            if !next_is_ready {
                self.iterate(context);
            }
            if self.takes_two_starts() {
                swap(&mut self.previous, &mut self.x);
            }
            swap(&mut self.x, &mut context.iterate.z);

            // The next iteration yields this one's residual for free, unless it is not needed.
            next_is_ready = matches!(self.output, Output::Direct(_))
                && !context.monitor.accepts(residual * rate);
            let latest = if next_is_ready {
                self.iterate(context)
            } else {
                self.measure(context, stays_within_bounds)
            };
            (rate, residual, settled) =
                (latest / residual, latest, !next_is_ready && stays_within_bounds);
            context.monitor.count(residual);
            if context.monitor.accepts(residual) {
                if !settled {
                    self.measure(context, true);
                    (next_is_ready, settled) = (false, stays_within_bounds);
                }
                if self.meets_tolerance_within_bounds(context) {
                    return Status::Converged;
                }
            }
            status = trend.verdict(residual).or_else(|| context.monitor.interruption(residual));
        }
        if !settled {
            self.measure(context, true);
        }
        status.unwrap_or(Status::Stopped)
    }

    fn start(&mut self, context: &mut Context<'_, '_, '_>, previous: Option<&[f64]>) {
        let Context { team, system, iterate, start, .. } = context;
        iterate.save(team, &mut self.x);
        if self.takes_two_starts() {
            iterate.save(team, &mut self.previous);
            if let Some(previous) = previous {
                system.order.import(team, previous, &mut self.previous);
                team.chunks(&mut self.previous, SECTION, |first, z| {
                    advance::project(system, first, None, z)
                });
            }
        }
        if start.is_some() && matches!(self.method.family, Family::Modulus | Family::TwoStep) {
            // A solution has x = z − w/Ω. Rows take that value where it leaves their z as it is.
            let (system, shift, w) = (&**system, &self.operator.shift, iterate.w.as_flattened());
            team.chunks(self.x.as_flattened_mut(), SECTION * LANES, |first, x| {
                for (row, x) in (first..system.size()).zip(x) {
                    let beyond = *x - w[row] / shift.at(system, row);
                    if system.clamp(row, beyond) == *x {
                        *x = beyond;
                    }
                }
            });
        }
    }

    /// Clamping an iterate that met the tolerance upsets the rows beside those that moved. A Jacobi
    /// step or two usually mends that, and the method's own iterate stays as it is.
    fn meets_tolerance_within_bounds(&self, context: &mut Context<'_, '_, '_>) -> bool {
        let mend = |context: &mut Context<'_, '_, '_>| {
            let (system, Iterate { z, w, .. }) = (context.system, &mut *context.iterate);
            context.team.chunks(
                &mut z.as_flattened_mut()[..system.size()],
                SECTION * LANES,
                |first, z| {
                    for ((row, z), w) in (first..).zip(z).zip(&w.as_flattened()[first..]) {
                        let pivot =
                            self.operator.shift.at(system, row).max(system.layout.diagonal(row));
                        *z = system.clamp(row, *z - w / pivot);
                    }
                },
            );
            context.verify()
        };
        context.monitor.accepts(context.iterate.residual)
            || (!self.stays_within_bounds() && (mend(context) || mend(context)))
    }

    fn stays_within_bounds(&self) -> bool {
        !matches!(self.method.family, Family::Simplified | Family::TwoSweep)
    }

    fn measure(&self, context: &mut Context<'_, '_, '_>, project: bool) -> f64 {
        context.iterate.load(context.team, context.system, &self.x, project);
        context.iterate.measure(context.team, context.system)
    }

    /// Writes the next x to the context's z. With direct output, returns the residual of this x.
    fn iterate(&mut self, context: &mut Context<'_, '_, '_>) -> f64 {
        let (team, scale, next) = (context.team, context.iterate.scale, &mut context.iterate.z);
        let iteration = Iteration {
            system: context.system,
            operator: &self.operator,
            x: &self.x,
            previous: &self.previous,
            scale,
        };
        let (blocks, branches, factors) =
            (&self.blocks, &self.branches, Each::of(&mut self.factors));
        let run = |k: usize,
                   factor: &mut Option<BlockFactor>,
                   scratch: &mut Scratch,
                   x: &mut ViewMut<'_>| {
            let squares = iteration.run(&branches[k], scratch, x.view_mut());
            if let Some(factor) = factor {
                factor.finish(&blocks[k], &iteration, x);
            }
            squares
        };
        match &mut self.output {
            Output::Direct(slices) => {
                let parts = (Pieces::at(next, slices), factors, Each::of(&mut self.squares));
                team.run_with(
                    &mut self.scratch,
                    blocks.len(),
                    parts,
                    |(scratch, _), k, (x, factor, squares)| {
                        *squares = run(k, factor, scratch, &mut ViewMut::new(x, slices[k].start));
                    },
                );
            }
            Output::Weighted(combination) => {
                let parts =
                    (Pieces::at(&mut combination.contributions, &combination.places), factors);
                team.run_with(
                    &mut self.scratch,
                    blocks.len(),
                    parts,
                    |(scratch, x), k, (weighted, factor)| {
                        let mut x = ViewMut::new(x, branches[k].window().start);
                        run(k, factor, scratch, &mut x);
                        for (value, (row, weight)) in
                            weighted.iter_mut().zip(blocks[k].weighted_members())
                        {
                            *value = weight * x.row(row);
                        }
                    },
                );
                combination.sum(team, &self.x, next);
            }
        }
        self.squares.iter().sum::<f64>().sqrt() / scale
    }
}

fn operator_and_factors(
    team: &Team<'_>,
    system: &System,
    method: &Description,
    blocks: &[Block],
    memory_limit: u64,
) -> Result<(Operator, Vec<Option<BlockFactor>>)> {
    let (operator, to_factorise) = Operator::new(team, system, method)?;
    let limit = memory_limit / blocks.len().max(1) as u64;
    let factor = |matrix, k: usize| BlockFactor::new(matrix, &blocks[k], method.scheme, limit);
    let factors = team
        .map(blocks.len(), |k| to_factorise.as_ref().map(|matrix| factor(matrix, k)).transpose());
    Ok((operator, factors.into_iter().collect::<Result<_>>()?))
}
