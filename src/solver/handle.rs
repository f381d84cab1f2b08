//! The solver that a caller holds.

use std::fmt;
use std::ops::Range;
use std::time::{Duration, Instant};

use super::Settings;
use super::state::State;
use crate::error::Result;
use crate::executor::Executor;
use crate::kernel::Bounds;
use crate::partition::Ordering;
use crate::problem::Problem;
use crate::simd::{InstructionSet, LANES};

/// A problem that has been set up, with its threads. It borrows nothing from the caller.
///
/// Its workers sleep between solves and end when it is dropped. Solvers share no state, so several
/// may run at once.
///
/// ```
/// use multisplit::{Matrix, Problem, Settings, Solver, Update};
///
/// let a = Matrix::csr(2, &[0, 2, 4], &[0, 1, 0, 1], &[2.0, -1.0, -1.0, 2.0]);
/// let mut solver = Solver::new(&Problem::new(a, &[0.0, 0.0]), &Settings::new())?;
/// let mut z = [0.0; 2];
/// for load in [1.0, 2.0, 3.0] {
///     solver.update(Update::new().q(&[-load, -load]))?;
///     assert!(solver.solve_into(&mut z)?.converged());
///     assert!((z[0] - load).abs() < 1e-6);
/// }
/// # Ok::<(), multisplit::Error>(())
/// ```
pub struct Solver {
    pub(crate) executor: Executor,
    pub(super) state: Box<State>,
    pub(super) setup_time: Duration,
}

impl Solver {
    /// Checks the problem and the settings, starts the threads, and lays out the matrix.
    pub fn new(problem: &Problem<'_>, settings: &Settings) -> Result<Self> {
        Self::on(|| settings.executor((problem.matrix().nnz(), problem.size())), problem, settings)
    }

    pub(crate) fn on(
        executor: impl FnOnce() -> Result<Executor>,
        problem: &Problem<'_>,
        settings: &Settings,
    ) -> Result<Self> {
        let started = Instant::now();
        problem.check_sizes()?;
        let limits = settings.limits()?;
        let description = settings.describe(problem.size())?;
        let mut executor = executor()?;
        let state = executor.session(|team| {
            State::new(team, problem, description, settings, limits).map(Box::new)
        })?;
        Ok(Self { executor, state, setup_time: started.elapsed() })
    }

    /// Takes the tolerances, the iteration limit and the time limit that `settings` gives for later
    /// solves, and keeps the set-up and the limits that it does not give. Its other settings are
    /// ignored.
    ///
    /// One tolerance alone turns the other off, and [`Duration::MAX`] lifts a time limit. On an
    /// error nothing changes.
    pub fn set_limits(&mut self, settings: &Settings) -> Result<()> {
        self.state.limits = settings.applied_to(self.state.limits)?;
        Ok(())
    }

    /// The number of unknowns.
    pub fn size(&self) -> usize {
        self.state.operator.unknowns()
    }

    /// The number of constraints, which is that of the multipliers.
    pub fn constraints(&self) -> usize {
        self.state.constraint_count()
    }

    /// The number of threads that a solve runs on.
    pub fn threads(&self) -> usize {
        self.executor.workers()
    }

    /// The CPU of each worker. It is empty if they were not to be pinned, or the system refused.
    pub fn pinned_cpus(&self) -> &[usize] {
        self.executor.pinned_cpus()
    }

    /// The vector instructions in use.
    pub fn instruction_set(&self) -> InstructionSet {
        self.state.operator.level.instruction_set()
    }

    /// The number of blocks.
    pub fn blocks(&self) -> usize {
        self.state.engine.block_count()
    }

    /// The order that the rows were given, which is never [`Ordering::Automatic`].
    pub fn ordering(&self) -> Ordering {
        if self.state.operator.order.is_natural() { Ordering::Natural } else { Ordering::Locality }
    }

    /// The rows to which Eₖ of this block gives weight, with their weights, in the order of a
    /// forward sweep. `None` if there is no such block.
    pub fn weights(&self, block: usize) -> Option<Vec<(usize, f64)>> {
        let operator = &self.state.operator;
        let for_caller = |(row, weight)| (operator.order.caller_row(row), weight);
        if let Some((blocks, _)) = self.state.engine.branches() {
            return Some(blocks.get(block)?.weighted_members().map(for_caller).collect());
        }
        let slices = self.state.engine.blocks.get(block)?;
        let rows = slices.start * LANES..operator.unknowns().min(slices.end * LANES);
        Some(rows.map(|row| for_caller((row, 1.0))).collect())
    }

    /// The work of each block in an iteration, and the part of it that is ring, in equal units.
    pub(crate) fn block_work(&self) -> Vec<(usize, usize)> {
        let layout = &self.state.operator.layout;
        if let Some((_, branches)) = self.state.engine.branches() {
            return branches.iter().map(|branch| branch.work(layout)).collect();
        }
        let work = |slices: &Range<usize>| slices.clone().map(|slice| layout.work(slice)).sum();
        self.state.engine.blocks.iter().map(|slices| (work(slices), 0)).collect()
    }

    /// The least that an iteration of sweeps moves: the matrix, q and the bounds read once, and the
    /// iterate read and written.
    pub(crate) fn bytes_per_iteration(&self) -> usize {
        let (layout, Bounds { lower, upper }) =
            (&self.state.operator.layout, &self.state.case.data.bounds);
        let vectors =
            3 + [lower, upper].iter().filter(|bound| bound.as_uniform().is_none()).count();
        let matrix =
            self.state.engine.ladder.methods().find_map(|method| method.matrix_bytes(layout));
        matrix.unwrap_or(layout.bytes()) + vectors * layout.size() * size_of::<f64>()
    }
}

impl fmt::Debug for Solver {
    fn fmt(&self, formatter: &mut fmt::Formatter<'_>) -> fmt::Result {
        formatter
            .debug_struct("Solver")
            .field("size", &self.size())
            .field("threads", &self.threads())
            .field("blocks", &self.blocks())
            .finish_non_exhaustive()
    }
}
