//! The pattern of the caller's matrix, stored zeros included, which `Gradient.A` is to have.

use numpy::IntoPyArray;
use pyo3::IntoPyObjectExt;
use pyo3::prelude::*;

/// So many lines are compared at once, which lets the compiler use vectors.
const STRIDE: usize = 16;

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
        let (mut runs, mut distances) = (Vec::new(), Vec::new());
        let offset = |line: usize| offsets[line].into() as usize;
        let (size, mut line) = (offsets.len().saturating_sub(1), 0);
        while line < size {
            let stencil = &indices[offset(line)..offset(line + 1)];
            distances.extend(stencil.iter().map(|&index| (index.into() - line as i64) as i32));
            let (entries, mut end) = (stencil.len(), line + 1);
            let continues = |from: usize, lines: usize| {
                from + lines <= size
                    && all_exceed(&offsets[from + 1..][..lines], &offsets[from..], entries as i64)
                    && all_exceed(
                        &indices[offset(from)..offset(from + lines)],
                        &indices[offset(from) - entries..],
                        1,
                    )
            };
            if continues(end, 1) {
                for lines in [STRIDE, 1] {
                    while continues(end, lines) {
                        end += lines;
                    }
                }
            }
            runs.push(Run { lines: end - line, entries });
            line = end;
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

fn all_exceed<I: Copy + Into<i64>>(later: &[I], earlier: &[I], by: i64) -> bool {
    later.iter().zip(earlier).fold(0, |misfit, (&a, &b)| misfit | (a.into() - b.into() - by)) == 0
}
