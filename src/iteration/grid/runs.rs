//! Copies between the order of the rows and the fields of the finest level.
//!
//! A *run* is up to [`WIDTH`] consecutive points of a line, and a *batch* some consecutive runs.

use std::ops::Range;

use super::arena::Access;
use super::cells::{Cells, HALF, Place};
use super::level::GridLevel;
use crate::executor::{Parts, Team};
use crate::kernel::TILE;
use crate::simd::{Isa, LANES, Singles, WIDTH, vectorised};

/// The most rows of a batch.
pub(super) const BATCH: usize = TILE * LANES;
const RUNS_OF_BATCH: usize = BATCH / WIDTH;
const RUNS_OF_TASK: usize = 8 * RUNS_OF_BATCH;

/// Room for the values of a batch, and for a run that goes on beyond it.
pub(super) type Values = [f32; BATCH + WIDTH];
pub(super) const ZEROS: Values = [0.0; BATCH + WIDTH];

pub(super) struct Runs {
    runs: Vec<Run>,
    /// The rows of each task.
    pub tasks: Vec<Range<usize>>,
    spacing: usize,
}

#[derive(Clone, Copy)]
struct Run {
    first_row: usize,
    len: usize,
    /// The place in a field of its even points. The odd ones are in the next array.
    place: Place,
}

#[derive(Clone, Copy)]
pub(super) struct Batch<'a> {
    runs: &'a [Run],
    spacing: usize,
}

impl Runs {
    pub fn new(cells: &Cells) -> Self {
        let ([x, y, z], mut runs) = (cells.extents, Vec::new());
        for line in 0..y * z {
            let point = [0, line % y, line / y];
            let start = cells.locate(0, [0, 1, 2].map(|k| (cells.origin[k] + point[k]) as isize));
            runs.extend((0..x).step_by(WIDTH).map(|k| Run {
                first_row: line * x + k,
                len: WIDTH.min(x - k),
                place: start + k / 2,
            }));
        }
        let spacing = cells.spacing();
        let tasks = runs.chunks(RUNS_OF_TASK).map(|runs| Batch { runs, spacing }.rows()).collect();
        Self { runs, tasks, spacing }
    }

    #[inline(always)]
    fn batches(&self, task: usize) -> impl Iterator<Item = Batch<'_>> {
        let runs = &self.runs[task * RUNS_OF_TASK..self.runs.len().min((task + 1) * RUNS_OF_TASK)];
        runs.chunks(RUNS_OF_BATCH).map(|runs| Batch { runs, spacing: self.spacing })
    }

    /// Lets `copy` visit each batch, with the part of its task.
    pub fn copy<P: Parts>(
        &self,
        team: &Team<'_>,
        level: &mut GridLevel,
        parts: P,
        copy: &impl Copier<P::Part>,
    ) {
        let (simd, arena) = (level.simd, level.arena.share());
        team.run(self.tasks.len(), parts, |task, mut part| {
            vectorised!(simd, |isa| {
                // SAFETY: a copier reaches the arena through its batch, which touches only the
                // cells of its own runs.
                let arena = unsafe { arena.access(isa) };
                for batch in self.batches(task) {
                    let first = batch.rows().start - self.tasks[task].start;
                    copy.visit(&BatchFields { batch, arena }, (&mut part, first));
                }
            });
        });
    }
}

/// Work on the rows of a batch.
pub(super) trait Copier<Part>: Sync {
    /// With the part of the task, and the number in that of the first row. It is `#[inline(always)]`.
    fn visit<I: Isa>(&self, fields: &BatchFields<'_, I>, part: (&mut Part, usize));
}

impl Batch<'_> {
    #[inline(always)]
    fn rows(self) -> Range<usize> {
        let (first, last) = (self.runs[0], self.runs[self.runs.len() - 1]);
        first.first_row..last.first_row + last.len
    }
}

/// The fields of the level, on one batch.
pub(super) struct BatchFields<'a, I> {
    batch: Batch<'a>,
    arena: Access<'a, I>,
}

impl<I: Isa> BatchFields<'_, I> {
    #[inline(always)]
    pub fn rows(&self) -> Range<usize> {
        self.batch.rows()
    }

    /// `values` begins with the first row, and goes on for a run beyond the last.
    #[inline(always)]
    pub fn store(&self, field: Place, values: &[f32]) {
        let (arena, first) = (self.arena, self.rows().start);
        let lanes = arena.isa.load_singles(&std::array::from_fn(|lane| lane as f32));
        for run in self.batch.runs {
            let Some(values) = values[run.first_row - first..].first_chunk() else { continue };
            let values = arena.isa.load_singles(values);
            let values = arena.splat(run.len as f32).if_above(lanes, values, arena.splat(0.0));
            let [even, odd]: [[f32; HALF]; 2] = bytemuck::cast(values.unzip().floats());
            arena.write(field + run.place, even);
            arena.write(field + run.place + self.batch.spacing, odd);
        }
    }

    #[inline(always)]
    pub fn load(&self, field: Place, values: &mut Values) {
        let (arena, first) = (self.arena, self.rows().start);
        for run in self.batch.runs {
            let (even, odd) = (field + run.place, field + run.place + self.batch.spacing);
            let halves: [[f32; HALF]; 2] = [arena.read(even), arena.read(odd)];
            let run_values = arena.isa.load_singles(&bytemuck::cast(halves)).zip().floats();
            values[run.first_row - first..][..WIDTH].copy_from_slice(&run_values);
        }
    }
}
