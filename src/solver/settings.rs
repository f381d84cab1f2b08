//! How a problem is to be solved.

use std::sync::Arc;
use std::time::Duration;

use rayon::ThreadPool;

use crate::driver::Limits;
use crate::error::{Error, Result};
use crate::executor::{self, Executor, MAX_THREADS, Pinning};
use crate::method::{Description, Method};
use crate::partition::{Ordering, Partition, Weights};
use crate::scheme::{Relaxation, Scheme};
use crate::simd::InstructionSet;

const DEFAULT_RTOL: f64 = 1e-8;
const DEFAULT_MAX_ITERATIONS: usize = 100_000;
const DEFAULT_MEMORY_LIMIT: u64 = 4 << 30;
/// The least entries + 3 · rows for each thread, which repay the time to start and wake it.
const WORK_PER_THREAD: usize = 100_000;

/// The choices for a [`Solver`](crate::Solver). None of them has to be made.
///
/// ```
/// use std::time::Duration;
/// use multisplit::{Scheme, Settings};
///
/// let settings = Settings::new()
///     .method(Scheme::Tmmsor)
///     .threads(4)
///     .tol(1e-10)
///     .time_limit(Duration::from_secs(60));
/// ```
#[derive(Clone, Debug, Default)]
pub struct Settings {
    pub(crate) method: Method,
    pub(crate) partition: Partition,
    pub(crate) threads: Option<usize>,
    pub(crate) pinning: Pinning,
    pub(crate) pool: Option<Arc<ThreadPool>>,
    pub(crate) instruction_set: Option<InstructionSet>,
    pub(crate) tol: Option<f64>,
    pub(crate) rtol: Option<f64>,
    pub(crate) max_iterations: Option<usize>,
    pub(crate) time_limit: Option<Duration>,
    pub(crate) memory_limit: Option<u64>,
    pub(crate) history: bool,
}

impl Settings {
    /// The defaults.
    pub fn new() -> Self {
        Self::default()
    }

    /// The method. Default [`Scheme::Auto`](crate::Scheme::Auto).
    #[must_use]
    pub fn method(self, method: impl Into<Method>) -> Self {
        Self { method: method.into(), ..self }
    }

    /// The blocks. Default [`Partition::contiguous`].
    #[must_use]
    pub fn partition(self, partition: Partition) -> Self {
        Self { partition, ..self }
    }

    /// The number of threads, from 1 to 1024. With 1, the solve runs on the caller's thread.
    ///
    /// The default is every physical core that the process may use, or fewer for a small problem.
    /// The result has the same bits for any number.
    #[must_use]
    pub fn threads(self, threads: usize) -> Self {
        Self { threads: Some(threads), ..self }
    }

    /// How the solver's own workers are tied to CPUs. Default [`Pinning::Automatic`].
    #[must_use]
    pub fn pinning(self, pinning: Pinning) -> Self {
        Self { pinning, ..self }
    }

    /// Runs on this pool, and starts no thread. The solver may be called from inside it.
    #[must_use]
    pub fn pool(self, pool: Arc<ThreadPool>) -> Self {
        Self { pool: Some(pool), ..self }
    }

    /// The vector instructions. The default is the widest that the processor has.
    #[must_use]
    pub fn instruction_set(self, instruction_set: InstructionSet) -> Self {
        Self { instruction_set: Some(instruction_set), ..self }
    }

    /// Stops at this residual. Given without [`Self::rtol`], it turns that off.
    #[must_use]
    pub fn tol(self, tol: f64) -> Self {
        Self { tol: Some(tol), ..self }
    }

    /// Stops at this fraction of the residual at clamp(0, l, u), wherever the solve starts. With
    /// neither tolerance given it is 10⁻⁸; with both, meeting either is enough.
    ///
    /// It also aims at a relative error of min(100 `rtol`, √`rtol` / 10) in every field, whatever
    /// its units. Unless the report has a warning, the error is below max(√`rtol`, 10⁻⁴) of the
    /// largest entry of z.
    #[must_use]
    pub fn rtol(self, rtol: f64) -> Self {
        Self { rtol: Some(rtol), ..self }
    }

    /// Stops after this many iterations. Default 100,000.
    #[must_use]
    pub fn max_iterations(self, max_iterations: usize) -> Self {
        Self { max_iterations: Some(max_iterations), ..self }
    }

    /// Stops this far into a solve, or within about a second after, with the best z so far. Default
    /// none.
    #[must_use]
    pub fn time_limit(self, time_limit: Duration) -> Self {
        Self { time_limit: Some(time_limit), ..self }
    }

    /// The most bytes that a sparse factorisation may take. Default 4 GiB.
    #[must_use]
    pub fn memory_limit(self, bytes: u64) -> Self {
        Self { memory_limit: Some(bytes), ..self }
    }

    /// Whether to keep the residual of every iterate in
    /// [`Report::history`](crate::Report::history).
    #[must_use]
    pub fn history(self, history: bool) -> Self {
        Self { history, ..self }
    }

    /// Checks the method and the partition, and describes the method if it is one splitting.
    pub(crate) fn describe(&self, n: usize) -> Result<Option<Description>> {
        let (Self { method, partition, .. }, scheme) = (self, self.method.scheme);
        let description = Description::new(method, n)?;
        partition.validate(n)?;
        let own_sweeps = !partition.sweeps.is_empty();
        let (name, reason) = match scheme.parts() {
            None if own_sweeps || partition.weights != Weights::Contiguous => {
                ("partition", "chooses its own weights and sweeps; name a splitting method")
            }
            Some((_, Relaxation::Given)) if own_sweeps => {
                ("sweeps", "takes them from its splitting")
            }
            _ if partition.ordering == Ordering::Locality && method.depends_on_order() => {
                ("ordering", "is defined in the caller's order of the rows")
            }
            _ => return Ok(description),
        };
        Err(Error::parameter(name, format!("{scheme} {reason}")))
    }

    /// The choices that an engine without a splitting reads, which hold no arrays.
    pub(super) fn of_engine(&self) -> Self {
        let partition = Partition { blocks: self.partition.blocks, ..Partition::default() };
        Self::new().method(self.method.scheme).partition(partition)
    }

    /// Fails if the method needs a positive diagonal, which the rows of constraints lack.
    pub(super) fn allow_constraints(&self) -> Result<()> {
        use Scheme::{AugmentedLagrangian, Auto, Bordered, InteriorPoint};
        let method = self.method.scheme;
        if matches!(method, Auto | AugmentedLagrangian | Bordered | InteriorPoint) {
            return Ok(());
        }
        let reason = "it takes no constraints, unlike auto, augmented-lagrangian, bordered and \
                      interior-point";
        Err(Error::Unsupported { method, reason: reason.into() })
    }

    pub(super) fn limits(&self) -> Result<Limits> {
        for (name, tolerance) in [("tol", self.tol), ("rtol", self.rtol)] {
            if let Some(value) = tolerance.filter(|value| !(0.0..f64::INFINITY).contains(value)) {
                return Err(Error::parameter(name, format!("{value} is negative or not finite")));
            }
        }
        Ok(Limits {
            tol: self.tol.unwrap_or(0.0),
            rtol: self.rtol.unwrap_or(if self.tol.is_some() { 0.0 } else { DEFAULT_RTOL }),
            max_iterations: self.max_iterations.unwrap_or(DEFAULT_MAX_ITERATIONS),
            max_factorisations: usize::MAX,
            time: self.time_limit,
            memory: self.memory_limit.unwrap_or(DEFAULT_MEMORY_LIMIT),
            history: self.history,
            is_rough: false,
        })
    }

    /// `limits` with the tolerances and limits that are given here in place of their own.
    pub(super) fn applied_to(&self, limits: Limits) -> Result<Limits> {
        let given = self.limits()?;
        let Limits { tol, rtol, .. } =
            if self.tol.or(self.rtol).is_some() { given } else { limits };
        Ok(Limits {
            tol,
            rtol,
            max_iterations: self.max_iterations.unwrap_or(limits.max_iterations),
            time: self.time_limit.or(limits.time),
            ..limits
        })
    }

    pub(super) fn executor(&self, (entries, rows): (usize, usize)) -> Result<Executor> {
        if let Some(threads) = self.threads.filter(|threads| !(1..=MAX_THREADS).contains(threads)) {
            return Err(Error::parameter(
                "threads",
                format!("{threads} is not between 1 and {MAX_THREADS}"),
            ));
        }
        let useful = ((entries + 3 * rows) / WORK_PER_THREAD).max(1);
        if let Some(pool) = &self.pool {
            let workers = self.threads.unwrap_or(useful).min(pool.current_num_threads());
            return Ok(Executor::lent(pool.clone(), workers.min(MAX_THREADS)));
        }
        let workers = match (self.threads, &self.pinning) {
            (Some(threads), _) => threads,
            (None, Pinning::Cpus(cpus)) => cpus.len().clamp(1, MAX_THREADS),
            (None, _) if useful == 1 => 1,
            (None, _) => useful.min(executor::available_cores()),
        };
        Executor::new(workers, &self.pinning)
    }
}
