//! Fills the data classes of `multisplit/_results.py`.

use multisplit::analysis::{Analysis, Condition};
use multisplit::nonlinear::Discrepancy;
use multisplit::{Cause, Progress, Report, Solution, Stage};
use numpy::{IntoPyArray, ToPyArray};
use pyo3::prelude::*;
use pyo3::sync::PyOnceLock;
use pyo3::types::{PyDict, PyType};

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
        evaluations: report.evaluations(),
        jacobians: report.jacobians(),
        certificate: report.certificate().map(|y| y.to_pyarray(py)),
    }))
}

pub fn report<'py>(py: Python<'py>, division: Division, report: &Report) -> Instance<'py> {
    REPORT.create(&report_fields(py, division, report)?)
}

/// NumPy takes the vectors over, without a copy.
pub fn solution<'py>(py: Python<'py>, division: Division, solution: Solution) -> Instance<'py> {
    let (z, w, report) = solution.into_parts();
    let fields = fields!(py, { z: z.into_pyarray(py), w: w.into_pyarray(py) });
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
