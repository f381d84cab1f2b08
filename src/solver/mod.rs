//! Set up once, solve many times.

mod load;
mod report;
mod run;
mod settings;
mod update;

use std::fmt;
use std::time::{Duration, Instant};

pub use report::{Progress, Reason, Report, Solution, Stage, Status};
pub use run::Run;
pub(crate) use settings::Limits;
pub use settings::Settings;
pub use update::Update;

use crate::error::Result;
use crate::executor::Executor;
use crate::iteration::{Auto, Iterate, Multisplitting};
use crate::kernel::System;

use crate::problem::Problem;
use crate::simd::{InstructionSet, LANES};

/// Solves a problem with the default [`Settings`].
///
/// ```
/// use multisplit::{Matrix, Problem};
///
/// let a = Matrix::csr(2, &[0, 2, 4], &[0, 1, 0, 1], &[2.0, -1.0, -1.0, 2.0]);
/// let solution = multisplit::solve(&Problem::new(a, &[-2.0, 3.0]))?;
/// assert!(solution.report().converged());
/// assert_eq!(solution.z(), [1.0, 0.0]);
/// # Ok::<(), multisplit::Error>(())
/// ```
pub fn solve(problem: &Problem<'_>) -> Result<Solution> {
    Solver::new(problem, &Settings::new())?.solve()
}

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
    executor: Executor,
    state: Box<State>,
}

/// All that a session of the executor works on.
struct State {
    system: System,
    engine: Engine,
    iterate: Iterate,
    limits: Limits,
    setup_time: Duration,
}

#[expect(clippy::large_enum_variant, reason = "there is one for each solver")]
enum Engine {
    Splitting(Multisplitting),
    Auto(Auto),
}

impl Solver {
    /// Checks the problem and the settings, starts the threads, and lays out the matrix.
    pub fn new(problem: &Problem<'_>, settings: &Settings) -> Result<Self> {
        let started = Instant::now();
        problem.check_sizes()?;
        let limits = settings.limits()?;
        let description = settings.describe(problem.size())?;
        let (partition, memory) = (&settings.partition, settings.factorisation_limit());

        let mut executor = settings.executor(problem)?;
        let state = executor.session(|team| {
            let system = System::load(team, problem, settings)?;
            let engine = match description {
                Some(method) => Engine::Splitting(Multisplitting::new(
                    team, &system, method, partition, memory,
                )?),
                None => Engine::Auto(Auto::new(
                    team,
                    &system,
                    settings.method.scheme,
                    partition,
                    memory,
                )?),
            };
            let iterate = Iterate::new(team, &system);
            Ok(Box::new(State { system, engine, iterate, limits, setup_time: started.elapsed() }))
        })?;
        Ok(Self { executor, state })
    }

    /// Solves from clamp(0, l, u). The result does not depend on earlier solves.
    pub fn solve(&mut self) -> Result<Solution> {
        self.run().solve()
    }

    /// Solves from `z`, and leaves the result there. On an error `z` is unchanged.
    pub fn solve_into(&mut self, z: &mut [f64]) -> Result<Report> {
        self.run().solve_into(z)
    }

    /// Prepares a solve with a start or a progress callback.
    pub fn run(&mut self) -> Run<'_> {
        Run::new(self)
    }

    /// The number of unknowns.
    pub fn size(&self) -> usize {
        self.state.system.size()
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
        self.state.system.level.instruction_set()
    }

    /// The number of blocks.
    pub fn blocks(&self) -> usize {
        match &self.state.engine {
            Engine::Splitting(engine) => engine.blocks().len(),
            Engine::Auto(engine) => engine.blocks().len(),
        }
    }

    /// The rows to which Eₖ of this block gives weight, with their weights, in the order of a
    /// forward sweep. `None` if there is no such block.
    pub fn weights(&self, block: usize) -> Option<Vec<(usize, f64)>> {
        let State { system, engine, .. } = &*self.state;
        let for_caller = |(row, weight)| (system.order.caller_row(row), weight);
        Some(match engine {
            Engine::Splitting(engine) => {
                engine.blocks().get(block)?.weighted_members().map(for_caller).collect()
            }
            Engine::Auto(engine) => {
                let slices = engine.blocks().get(block)?;
                let rows = slices.start * LANES..system.size().min(slices.end * LANES);
                rows.map(|row| for_caller((row, 1.0))).collect()
            }
        })
    }

    /// The work of each block in an iteration, and the part of it that is ring, in equal units.
    pub(crate) fn block_work(&self) -> Vec<(usize, usize)> {
        let layout = &self.state.system.layout;
        match &self.state.engine {
            Engine::Splitting(engine) => {
                engine.branches().iter().map(|branch| branch.work(layout)).collect()
            }
            Engine::Auto(engine) => {
                let work = |slices: &std::ops::Range<usize>| {
                    slices.clone().map(|slice| layout.work(slice)).sum()
                };
                engine.blocks().iter().map(|slices| (work(slices), 0)).collect()
            }
        }
    }

    /// The least that an iteration of sweeps moves: the matrix, q and the bounds read once, and the
    /// iterate read and written.
    pub(crate) fn bytes_per_iteration(&self) -> usize {
        let System { layout, lower, upper, .. } = &self.state.system;
        let vectors =
            3 + [lower, upper].iter().filter(|bound| bound.as_uniform().is_none()).count();
        let matrix = match &self.state.engine {
            Engine::Auto(engine) => engine.matrix_bytes(layout),
            Engine::Splitting(_) => layout.bytes(),
        };
        matrix + vectors * layout.size() * size_of::<f64>()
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
