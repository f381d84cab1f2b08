//! The pattern of the caller's matrix, stored zeros included, which `Gradient.A` is to have.

use numpy::IntoPyArray;
use pyo3::IntoPyObjectExt;
use pyo3::prelude::*;

/// Most solvers never take a gradient, so lines that repeat a stencil are stored once.
pub struct Pattern {
    class: Py<PyAny>,
    runs: Vec<Run>,
    /// From the diagonal, for the first line of each run.
    distances: Vec<i32>,
}

/// Consecutive rows or columns with the same stencil.
struct Run {
    lines: usize,
    entries: usize,
}

impl Pattern {
    /// From arrays that the solver has accepted, so that every index fits 32 bits.
    pub fn new<I: Copy + Into<i64>>(class: Py<PyAny>, offsets: &[I], indices: &[I]) -> Self {
        let (mut runs, mut distances) = (Vec::<Run>::new(), Vec::new());
        for (line, ends) in (0..).zip(offsets.windows(2)) {
            let span = ends[0].into() as usize..ends[1].into() as usize;
            let stencil = indices[span].iter().map(|&index| (index.into() - line) as i32);
            let ends_with_it = |run: &Run| {
                let last = &distances[distances.len() - run.entries..];
                stencil.len() == last.len() && stencil.clone().zip(last).all(|(a, &b)| a == b)
            };
            match runs.last_mut() {
                Some(run) if ends_with_it(run) => run.lines += 1,
                _ => {
                    runs.push(Run { lines: 1, entries: stencil.len() });
                    distances.extend(stencil);
                }
            }
        }
        Self { class, runs, distances }
    }

    /// The class of the matrix, its indices and its offsets.
    pub fn unpack(&self, py: Python<'_>) -> PyResult<Py<PyAny>> {
        let (mut indices, mut offsets) = (Vec::new(), vec![0]);
        let mut distances = self.distances.as_slice();
        for run in &self.runs {
            let stencil;
            (stencil, distances) = distances.split_at(run.entries);
            for _ in 0..run.lines {
                let line = offsets.len() as i32 - 1;
                indices.extend(stencil.iter().map(|distance| line + distance));
                offsets.push(indices.len() as i64);
            }
        }
        (&self.class, indices.into_pyarray(py), offsets.into_pyarray(py)).into_py_any(py)
    }
}
