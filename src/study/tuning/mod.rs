//! The parameters with which a method needs the fewest iterations.

mod search;
mod trial;

use crate::{Error, Method, Problem, Result, Scheme, Settings};
use search::{Scope, Search};
use trial::with_values;
pub use trial::{Parameter, Trial};

/// A search for the parameters that give the fewest iterations, and among those the least residual.
///
/// It scans the range of each parameter, and then refines around the best values in steps down to
/// 0.001. No trial runs for longer than the best so far, so those that diverge cost little. The
/// result is never worse than the method's own values if they lie in the range, but with several
/// parameters it may be a local optimum.
///
/// ```
/// use multisplit::study::Tuning;
/// use multisplit::{Matrix, Problem, Scheme, Settings, Solver};
///
/// let a = Matrix::csr(2, &[0, 2, 4], &[0, 1, 0, 1], &[1.0, -0.9, -0.9, 1.0]);
/// let (problem, settings) = (Problem::new(a, &[-1.0, -1.0]), Settings::new().method(Scheme::Gfp));
/// let tuned = Tuning::new().run(&problem, &settings)?;
/// let settings = settings.method(tuned.method().clone());
/// assert!(Solver::new(&problem, &settings)?.solve()?.report().iterations() < 25);
/// # Ok::<(), multisplit::Error>(())
/// ```
#[derive(Clone, Debug)]
pub struct Tuning<'a> {
    varied: Vec<Parameter>,
    range: (f64, f64),
    start: Option<&'a [f64]>,
    previous: Option<&'a [f64]>,
}

impl Default for Tuning<'_> {
    fn default() -> Self {
        Self { varied: Vec::new(), range: (0.0, 3.0), start: None, previous: None }
    }
}

impl<'a> Tuning<'a> {
    /// The defaults.
    pub fn new() -> Self {
        Self::default()
    }

    /// The parameters to search. The default is all that the method leaves free.
    #[must_use]
    pub fn vary(self, parameters: impl IntoIterator<Item = Parameter>) -> Self {
        Self { varied: parameters.into_iter().collect(), ..self }
    }

    /// The values to search, within 0 to 1000. Default 0 to 3.
    #[must_use]
    pub fn range(self, least: f64, greatest: f64) -> Self {
        Self { range: (least, greatest), ..self }
    }

    /// The start of every trial, as for [`Run::start`](crate::Run::start).
    #[must_use]
    pub fn start(self, start: &'a [f64]) -> Self {
        Self { start: Some(start), ..self }
    }

    /// The iterate before the start, as for [`Run::previous`](crate::Run::previous).
    #[must_use]
    pub fn previous(self, previous: &'a [f64]) -> Self {
        Self { previous: Some(previous), ..self }
    }

    /// Searches for the method of `settings`, whose tolerances and limits apply to each trial.
    pub fn run(&self, problem: &Problem<'_>, settings: &Settings) -> Result<Tuned> {
        let (least, greatest) = self.range;
        if !(0.0 <= least && least < greatest && greatest <= 1000.0) {
            let reason = format!("{least} to {greatest} is not an interval within 0 to 1000");
            return Err(Error::parameter("range", reason));
        }
        let varied = self.varied_in(settings.method.scheme)?;
        let scope = Scope { range: self.range, start: self.start, previous: self.previous };
        let (trials, best) = Search::new(scope, problem, settings).run(&varied)?;
        Ok(Tuned { method: with_values(&settings.method, &trials[best].values), trials, best })
    }

    fn varied_in(&self, scheme: Scheme) -> Result<Vec<Parameter>> {
        if let Some(fixed) = self.varied.iter().find(|parameter| !parameter.is_free_in(scheme)) {
            let reason = format!("{scheme} has no free {fixed} to tune");
            return Err(Error::parameter("method", reason));
        }
        let is_wanted = |it: &Parameter| self.varied.is_empty() || self.varied.contains(it);
        let free = Parameter::ALL.iter().copied().filter(|parameter| parameter.is_free_in(scheme));
        let varied: Vec<_> = free.filter(is_wanted).collect();
        if varied.is_empty() {
            let reason = format!("{scheme} has nothing to tune; name an SOR, AOR or nratm method");
            return Err(Error::parameter("method", reason));
        }
        Ok(varied)
    }
}

/// What a [`Tuning`] found.
#[derive(Clone, Debug)]
pub struct Tuned {
    method: Method,
    trials: Vec<Trial>,
    best: usize,
}

impl Tuned {
    /// The method with the values of the best trial.
    pub fn method(&self) -> &Method {
        &self.method
    }

    /// The best trial. If none converged, it is the one with the least residual.
    pub fn best(&self) -> &Trial {
        &self.trials[self.best]
    }

    /// Every trial, in the order in which they ran.
    pub fn trials(&self) -> &[Trial] {
        &self.trials
    }
}
