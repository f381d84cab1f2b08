//! Time against the number of threads.

use std::iter;

use super::{Forecast, Measurement};
use crate::executor::{self, MAX_THREADS};
use crate::{Error, Problem, Result, Settings};

/// A study of how the time of a solve depends on the number of threads.
///
/// Every run sets up a new solver and starts from clamp(0, l, u).
///
/// ```
/// use multisplit::study::{self, Scaling};
/// use multisplit::{Matrix, Problem, Settings};
///
/// let a = Matrix::csr(2, &[0, 2, 4], &[0, 1, 0, 1], &[2.0, -1.0, -1.0, 2.0]);
/// let (problem, settings) = (Problem::new(a, &[-1.0, -1.0]), Settings::new());
/// let scaling = Scaling::new().threads([1, 2]).repeats(3);
/// for measurement in scaling.strong(&problem, &settings)? {
///     println!("{} threads: {:.2}", measurement.threads(), measurement.speedup());
/// }
/// assert!(scaling.forecast(&problem, &settings)?.speedup(16) < Some(16.0));
/// let weak = scaling.weak(|copies| study::replicate(&problem, &settings, copies))?;
/// assert_eq!(weak[1].unknowns(), 4);
/// # Ok::<(), multisplit::Error>(())
/// ```
#[derive(Clone, Debug)]
pub struct Scaling {
    threads: Vec<usize>,
    repeats: usize,
    warm_ups: usize,
}

impl Default for Scaling {
    fn default() -> Self {
        Self { threads: doubling(cores()), repeats: 5, warm_ups: 1 }
    }
}

impl Scaling {
    /// The defaults.
    pub fn new() -> Self {
        Self::default()
    }

    /// The numbers of threads, which are taken in ascending order. Default `doubling(cores())`.
    #[must_use]
    pub fn threads(self, threads: impl IntoIterator<Item = usize>) -> Self {
        let mut threads: Vec<usize> = threads.into_iter().collect();
        threads.sort_unstable();
        threads.dedup();
        Self { threads, ..self }
    }

    /// The timed runs for each number of threads. Default 5.
    #[must_use]
    pub fn repeats(self, repeats: usize) -> Self {
        Self { repeats, ..self }
    }

    /// The runs before them, which are not timed. Default 1.
    #[must_use]
    pub fn warm_ups(self, warm_ups: usize) -> Self {
        Self { warm_ups, ..self }
    }

    /// Solves the same problem on each number of threads.
    pub fn strong(&self, problem: &Problem<'_>, settings: &Settings) -> Result<Vec<Measurement>> {
        self.each(|threads, first| self.measure(problem, settings.clone().threads(threads), first))
    }

    /// Solves a problem that grows with the threads. `grown` is given their number, and returns a
    /// problem about that many times the size, as [`replicate`](super::replicate) does.
    pub fn weak<'a, E: From<Error>>(
        &self,
        mut grown: impl FnMut(usize) -> Result<(Problem<'a>, Settings), E>,
    ) -> Result<Vec<Measurement>, E> {
        self.each(|threads, first| {
            let (problem, settings) = grown(threads)?;
            Ok(self.measure(&problem, settings.threads(threads), first)?)
        })
    }

    /// Forecasts the speedup of set-up and solve on up to 64 cores.
    pub fn forecast(&self, problem: &Problem<'_>, settings: &Settings) -> Result<Forecast> {
        self.validate()?;
        Forecast::take(problem, settings, self.warm_ups + self.repeats)
    }

    fn each<E: From<Error>>(
        &self,
        mut measure: impl FnMut(usize, Option<&Measurement>) -> Result<Measurement, E>,
    ) -> Result<Vec<Measurement>, E> {
        self.validate()?;
        let mut measurements = Vec::new();
        for &threads in &self.threads {
            measurements.push(measure(threads, measurements.first())?);
        }
        Ok(measurements)
    }

    fn measure(
        &self,
        problem: &Problem<'_>,
        settings: Settings,
        first: Option<&Measurement>,
    ) -> Result<Measurement> {
        Measurement::take(problem, &settings, (self.warm_ups, self.repeats), first)
    }

    fn validate(&self) -> Result<()> {
        if self.repeats == 0 {
            return Err(Error::parameter("repeats", "there must be at least one"));
        }
        if self.threads.is_empty() || self.threads.iter().any(|n| !(1..=MAX_THREADS).contains(n)) {
            let reason = format!("give one or more numbers between 1 and {MAX_THREADS}");
            return Err(Error::parameter("threads", reason));
        }
        Ok(())
    }
}

/// The physical cores that this process may use, within its affinity mask and CPU quota.
pub fn cores() -> usize {
    executor::available_cores()
}

/// The powers of two below `last`, and then `last`.
///
/// ```
/// assert_eq!(multisplit::study::doubling(6), [1, 2, 4, 6]);
/// ```
pub fn doubling(last: usize) -> Vec<usize> {
    let powers = iter::successors(Some(1_usize), |power| power.checked_mul(2));
    powers.take_while(|&power| power < last).chain([last]).collect()
}
