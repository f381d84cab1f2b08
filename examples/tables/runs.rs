//! The runs of the solver, set up as in the papers.

use multisplit::gallery::Instance;
use multisplit::{Coupling, Method, Partition, Scheme, Settings, Solver, Splitting, Sweep};

use crate::Fallible;
use crate::figures::Spectrum;
use crate::rows::{Outcome, Row};

/// The papers stop at the first iterate whose residual is below this.
const TOLERANCE: f64 = 1e-5;

/// `spectrum` is that of the instance's own splitting, if it has one.
pub fn run(row: &Row, instance: &Instance, spectrum: Option<Spectrum>) -> Fallible<Outcome> {
    let scheme = row.method.parse()?;
    let settings = Settings::new()
        .method(method(scheme, row, instance, spectrum)?)
        .partition(partition(scheme))
        .threads(if scheme == Scheme::Tmmsor { 2 } else { 1 })
        .tol(TOLERANCE)
        .max_iterations(1000)
        .history(true);
    let mut solver = Solver::new(instance.problem(), &settings)?;
    let solution = match instance.start() {
        Some(start) => solver.run().start(start).solve()?,
        None => solver.solve()?,
    };
    // The papers give the residual of the iterate itself, which may lie outside the bounds.
    let report = solution.report();
    let iterations = report.converged().then_some(report.iterations());
    let value = report.history()[report.iterations()];
    Ok(Outcome { iterations, value })
}

fn method(
    scheme: Scheme,
    row: &Row,
    instance: &Instance,
    spectrum: Option<Spectrum>,
) -> Fallible<Method> {
    let mut method = Method::new(scheme);
    if let Some(shift) = instance.shift() {
        method = method.shift(shift);
    }
    if let (Some(m), Some(spectrum), Some(j)) =
        (instance.splitting(), spectrum, row.parameter("j")?)
    {
        method = method.splitting(Splitting::matrix(m)).shift(spectrum.shift(j));
    }
    let coupling = |method: Method, factor| method.coupling(Coupling::scaled(factor));
    let setters = [Method::alpha, Method::beta, Method::theta, coupling];
    for (name, set) in ["alpha", "beta", "theta", "coupling"].into_iter().zip(setters) {
        method = row.parameter(name)?.into_iter().fold(method, set);
    }
    Ok(method)
}

fn partition(scheme: Scheme) -> Partition {
    match scheme {
        Scheme::Tmmsor => Partition::interleaved()
            .blocks(2)
            .sweeps([[Sweep::ForwardWhole; 2], [Sweep::BackwardWhole; 2]]),
        _ => Partition::contiguous().blocks(1),
    }
}
