//! Fills the data classes of `multisplit/_results.py`.

use multisplit::analysis::{Analysis, Condition};
use multisplit::nonlinear::Discrepancy;
use multisplit::study::{self, Forecast, Measurement, Parameter, Trial, Tuned};
use multisplit::{Cause, Gradient, Progress, Report, Solution, Stage};
use numpy::{IntoPyArray, PyArrayMethods, ToPyArray};
use pyo3::prelude::*;
use pyo3::sync::PyOnceLock;
use pyo3::types::{IntoPyDict, PyDict, PyString, PyTuple, PyType};

/// A dictionary of keyword arguments.
macro_rules! fields {
    ($py:ident, { $($name:ident: $value:expr),+ $(,)? }) => {{
        let fields = PyDict::new($py);
        $(fields.set_item(pyo3::intern!($py, stringify!($name)), $value)?;)+
        fields
    }};
}

/// A class that is looked up once.
struct Class(&'static str, PyOnceLock<Py<PyType>>);

static REPORT: Class = Class("Report", PyOnceLock::new());
static SOLUTION: Class = Class("Solution", PyOnceLock::new());
static PROGRESS: Class = Class("Progress", PyOnceLock::new());
static DISCREPANCY: Class = Class("Discrepancy", PyOnceLock::new());
static GRADIENT: Class = Class("Gradient", PyOnceLock::new());
static BATCH: Class = Class("Batch", PyOnceLock::new());
static MEASUREMENT: Class = Class("Measurement", PyOnceLock::new());
static SCALING: Class = Class("Scaling", PyOnceLock::new());
static TRIAL: Class = Class("Trial", PyOnceLock::new());
static TUNED: Class = Class("Tuned", PyOnceLock::new());
static ANALYSIS: Class = Class("Analysis", PyOnceLock::new());

/// The numbers of threads and of blocks.
type Division = (usize, usize);

pub type Instance<'py> = PyResult<Bound<'py, PyAny>>;

impl Class {
    fn create<'py>(&self, fields: &Bound<'py, PyDict>) -> Instance<'py> {
        self.1.import(fields.py(), "multisplit._results", self.0)?.call((), Some(fields))
    }
}

fn report_fields<'py>(
    py: Python<'py>,
    (threads, blocks): Division,
    report: &Report,
) -> PyResult<Bound<'py, PyDict>> {
    let describe =
        |stage: &Stage| (stage.method().name(), stage.reason().to_string(), stage.iterations());
    Ok(fields!(py, {
        status: report.status().name(),
        iterations: report.iterations(),
        residual: report.residual(),
        tolerance: report.tolerance(),
        stages: report.stages().iter().map(describe).collect::<Vec<_>>(),
        history: report.history(),
        threads: threads,
        blocks: blocks,
        setup_seconds: report.setup_time().as_secs_f64(),
        solve_seconds: report.solve_time().as_secs_f64(),
        cause: report.cause().map_or("", Cause::name),
        explanation: report.explanation().unwrap_or_default(),
        warning: report.warning().unwrap_or_default(),
        error_estimate: report.error_estimate(),
        error_is_bound: report.error_is_bound(),
        evaluations: report.evaluations(),
        cycles: report.cycles(),
        jacobians: report.jacobians(),
        certificate: report.certificate().map(|y| y.to_pyarray(py)),
    }))
}

pub fn report<'py>(py: Python<'py>, division: Division, report: &Report) -> Instance<'py> {
    REPORT.create(&report_fields(py, division, report)?)
}

/// NumPy takes the vectors over, without a copy.
pub fn solution<'py>(py: Python<'py>, division: Division, solution: Solution) -> Instance<'py> {
    let multipliers = solution.multipliers().to_pyarray(py);
    let (z, w, report) = solution.into_parts();
    let fields =
        fields!(py, { z: z.into_pyarray(py), w: w.into_pyarray(py), multipliers: multipliers });
    fields.update(report_fields(py, division, &report)?.as_mapping())?;
    SOLUTION.create(&fields)
}

pub fn progress<'py>(py: Python<'py>, progress: &Progress) -> Instance<'py> {
    PROGRESS.create(&fields!(py, {
        iterations: progress.iterations(),
        residual: progress.residual(),
        tolerance: progress.tolerance(),
        elapsed_seconds: progress.elapsed().as_secs_f64(),
    }))
}

pub fn analysis<'py>(py: Python<'py>, analysis: &Analysis) -> Instance<'py> {
    ANALYSIS.create(&fields!(py, {
        is_symmetric: analysis.is_symmetric(),
        dominance: analysis.dominance().name(),
        is_z_matrix: analysis.is_z_matrix(),
        is_m_matrix: analysis.is_m_matrix(),
        is_h_plus: analysis.is_h_plus(),
        jacobi_radius: analysis.jacobi_radius(),
        verdict: analysis.verdict().name(),
        condition: analysis.verdict().condition().map(Condition::name),
        reason: analysis.reason(),
        alpha_range: analysis.alpha_range(),
        beta_range: analysis.beta_range(),
        theta_range: analysis.theta_range(),
        _table: analysis.to_string(),
    }))
}

pub fn discrepancy<'py>(py: Python<'py>, worst: &Discrepancy) -> Instance<'py> {
    DISCREPANCY.create(&fields!(py, {
        row: worst.row,
        column: worst.column,
        given: worst.given,
        estimated: worst.estimated,
        error: worst.error,
        _sentence: worst.to_string(),
    }))
}

pub fn gradient<'py>(
    py: Python<'py>,
    division: Division,
    gradient: &Gradient,
    [pattern, constraint_pattern]: [Option<Py<PyAny>>; 2],
) -> Instance<'py> {
    GRADIENT.create(&fields!(py, {
        q: gradient.q().to_pyarray(py),
        lower: gradient.lower().to_pyarray(py),
        upper: gradient.upper().to_pyarray(py),
        z: gradient.z().to_pyarray(py),
        report: report(py, division, gradient.report())?,
        low: gradient.low().to_pyarray(py),
        high: gradient.high().to_pyarray(py),
        multipliers: gradient.multipliers().to_pyarray(py),
        _pattern: pattern,
        _constraint_pattern: constraint_pattern,
    }))
}

/// A problem that was refused has NaN for its vectors.
pub fn batch<'py>(
    py: Python<'py>,
    outcomes: &[multisplit::Result<Solution>],
    sizes: impl Iterator<Item = usize> + Clone,
    stacked_size: Option<usize>,
) -> Instance<'py> {
    let vectors = |of: fn(&Solution) -> &[f64]| -> Instance<'py> {
        let refused = vec![f64::NAN; sizes.clone().max().unwrap_or(0)];
        let each = outcomes
            .iter()
            .zip(sizes.clone())
            .map(|(it, size)| it.as_ref().map_or(&refused[..size], of));
        Ok(match stacked_size {
            Some(n) => each
                .collect::<Vec<_>>()
                .concat()
                .into_pyarray(py)
                .reshape([outcomes.len(), n])?
                .into_any(),
            None => each.map(|it| it.to_pyarray(py)).collect::<Vec<_>>().into_pyobject(py)?,
        })
    };
    let reports = || outcomes.iter().map(|outcome| outcome.as_ref().map(Solution::report));
    let status = |report: Result<&Report, _>| match report {
        Ok(report) if report.converged() => pyo3::intern!(py, "converged").clone(),
        other => PyString::new(py, other.map_or("error", |report| report.status().name())),
    };
    let explanation = |report: Result<&Report, _>| {
        report.map_or_else(multisplit::Error::to_string, |it| it.explanation().unwrap_or_default())
    };
    BATCH.create(&fields!(py, {
        z: vectors(Solution::z)?,
        w: vectors(Solution::w)?,
        status: reports().map(status).collect::<Vec<_>>(),
        converged: reports().map(|it| it.is_ok_and(Report::converged)).collect::<Vec<_>>().into_pyarray(py),
        iterations: reports().map(|it| it.map_or(0, Report::iterations) as i64).collect::<Vec<_>>().into_pyarray(py),
        residual: reports().map(|it| it.map_or(f64::NAN, Report::residual)).collect::<Vec<_>>().into_pyarray(py),
        cause: reports().map(|it| it.ok().and_then(Report::cause).map_or("", Cause::name)).collect::<Vec<_>>(),
        explanation: reports().map(explanation).collect::<Vec<_>>(),
        warning: reports().map(|it| it.ok().and_then(Report::warning).unwrap_or_default()).collect::<Vec<_>>(),
        error_estimate: reports().map(|it| it.map_or(f64::INFINITY, Report::error_estimate)).collect::<Vec<_>>().into_pyarray(py),
        error_is_bound: reports().map(|it| it.is_ok_and(Report::error_is_bound)).collect::<Vec<_>>().into_pyarray(py),
    }))
}

pub fn scaling<'py>(
    py: Python<'py>,
    measured: [&[Measurement]; 2],
    forecast: &Forecast,
) -> Instance<'py> {
    const MOST_CORES: usize = 64;
    let row = |it: &Measurement| {
        let warnings = it.warnings().into_iter().map(|it| (it.kind().name(), it.to_string()));
        MEASUREMENT.create(&fields!(py, {
            threads: it.threads(),
            unknowns: it.unknowns(),
            setup_seconds: it.setup_time().as_secs_f64(),
            solve_seconds: it.solve_time().as_secs_f64(),
            speedup: it.speedup(),
            efficiency: it.efficiency(),
            warnings: PyTuple::new(py, warnings)?,
            report: report(py, (it.threads(), it.blocks()), it.report())?,
        }))
    };
    let [strong, weak] = measured.map(|rows| rows.iter().map(row).collect::<PyResult<Vec<_>>>());
    let predicted = study::doubling(MOST_CORES)
        .into_iter()
        .filter_map(|cores| Some((cores, forecast.speedup(cores)?)));
    SCALING.create(
        &fields!(py, { strong: strong?, weak: weak?, predicted: predicted.into_py_dict(py)? }),
    )
}

pub fn tuned<'py>(py: Python<'py>, tuned: &Tuned) -> Instance<'py> {
    let trials = tuned.trials().iter().map(|trial| TRIAL.create(&trial_fields(py, trial)?));
    let fields = fields!(py, {
        edges: PyTuple::new(py, tuned.edges().iter().map(|parameter| parameter.name()))?,
        trials: PyTuple::new(py, trials.collect::<PyResult<Vec<_>>>()?)?,
    });
    fields.update(trial_fields(py, tuned.best())?.as_mapping())?;
    TUNED.create(&fields)
}

fn trial_fields<'py>(py: Python<'py>, trial: &Trial) -> PyResult<Bound<'py, PyDict>> {
    let parameters = PyDict::new(py);
    for &(parameter, value) in trial.values() {
        match parameter {
            Parameter::Shift => parameters.set_item(parameter.name(), format!("{value}D"))?,
            _ => parameters.set_item(parameter.name(), value)?,
        }
    }
    Ok(fields!(py, {
        parameters: parameters,
        status: trial.report().status().name(),
        iterations: trial.report().iterations(),
        residual: trial.report().residual(),
        solve_seconds: trial.report().solve_time().as_secs_f64(),
    }))
}
