//! Copies between the order of the rows and the fields of the finest level.
//!
//! A *run* is up to [`WIDTH`] consecutive points of a line, and a *batch* some consecutive runs.

use std::ops::Range;

use super::arena::Access;
use super::cells::{HALF, Place};
use super::fields::Fields;
use super::level::GridLevel;
use crate::executor::{Parts, Team};
use crate::kernel::TILE;
use crate::simd::{Isa, LANES, Singles, WIDTH, vectorised};

/// The most rows of a batch.
pub(super) const BATCH: usize = TILE * LANES;
const RUNS_OF_BATCH: usize = BATCH / WIDTH;
const RUNS_OF_TASK: usize = 8 * RUNS_OF_BATCH;

/// A number for each lane of a run.
pub(super) type Doubles = [f64; WIDTH];

pub(super) struct Runs {
    runs: Vec<Run>,
    /// The rows of each task.
    pub tasks: Vec<Range<usize>>,
    spacings: Spacings,
}

/// That of the arrays of a vector, and of the matrix.
type Spacings = [usize; 2];

#[derive(Clone, Copy)]
struct Run {
    first_row: u32,
    len: u8,
    /// The place of its even points in a vector, and in a field of the matrix. The odd ones are in
    /// the next array.
    places: [Place; 2],
    /// See [`Fields::is_left_out`].
    is_left_out: bool,
}

#[derive(Clone, Copy)]
pub(super) struct Batch<'a> {
    runs: &'a [Run],
    spacings: Spacings,
}

impl Runs {
    pub fn new(fields: &Fields) -> Self {
        let (Fields { cells, matrix, .. }, [x, y, z]) = (fields, fields.cells.extents);
        let mut runs = Vec::with_capacity(x.div_ceil(WIDTH) * y * z);
        for line in 0..y * z {
            let point = [0, line % y, line / y];
            let position = [0, 1, 2].map(|k| (cells.origin[k] + point[k]) as isize);
            let layer = position[cells.dimension - 1] as usize / 2;
            let starts =
                [cells.locate(0, position), matrix.locate(0, position) - fields.shift(layer)];
            let is_left_out = fields.is_left_out(layer);
            runs.extend((0..x).step_by(WIDTH).map(|k| Run {
                first_row: (line * x + k) as u32,
                len: WIDTH.min(x - k) as u8,
                places: starts.map(|start| start + k / 2),
                is_left_out,
            }));
        }
        let spacings = [cells.spacing(), matrix.spacing()];
        let tasks = runs.chunks(RUNS_OF_TASK).map(|runs| Batch { runs, spacings }.rows()).collect();
        Self { runs, tasks, spacings }
    }

    #[inline(always)]
    fn batches(&self, task: usize) -> impl Iterator<Item = Batch<'_>> {
        let runs = &self.runs[task * RUNS_OF_TASK..self.runs.len().min((task + 1) * RUNS_OF_TASK)];
        runs.chunks(RUNS_OF_BATCH).map(|runs| Batch { runs, spacings: self.spacings })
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
                // cells of its own runs. The exception are the entries of a run that is left out,
                // and no copier that stores entries loads those.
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
        first.first_row as usize..last.first_row as usize + usize::from(last.len)
    }
}

/// The fields of the level, on one batch.
pub(super) struct BatchFields<'a, I> {
    batch: Batch<'a>,
    arena: Access<'a, I>,
}

impl<'a, I: Isa> BatchFields<'a, I> {
    #[inline(always)]
    pub fn isa(&self) -> I {
        self.arena.isa
    }

    #[inline(always)]
    pub fn rows(&self) -> Range<usize> {
        self.batch.rows()
    }

    #[inline(always)]
    pub fn runs(&self) -> impl Iterator<Item = RunFields<'a, I>> {
        let (arena, spacings) = (self.arena, self.batch.spacings);
        self.batch.runs.iter().map(move |&run| RunFields { run, arena, spacings })
    }
}

/// The fields of the level, on one run. Its lanes are in the order of the rows.
pub(super) struct RunFields<'a, I> {
    run: Run,
    arena: Access<'a, I>,
    spacings: Spacings,
}

impl<I: Isa> RunFields<'_, I> {
    #[inline(always)]
    pub fn first_row(&self) -> usize {
        self.run.first_row as usize
    }

    #[inline(always)]
    pub fn len(&self) -> usize {
        self.run.len.into()
    }

    /// Whether its entries are those of another run, which only that may store.
    #[inline(always)]
    pub fn is_left_out(&self) -> bool {
        self.run.is_left_out
    }

    /// Zeroes the lanes beyond the run.
    #[inline(always)]
    pub fn own(&self, values: I::Singles) -> I::Singles {
        let arena = self.arena;
        match self.len() {
            WIDTH => values,
            len => arena.splat(len as f32).if_above(arena.lane_numbers(), values, arena.splat(0.0)),
        }
    }

    #[inline(always)]
    pub fn store(&self, field: Place, values: I::Singles) {
        self.write(field + self.run.places[0], self.spacings[0], values);
    }

    #[inline(always)]
    pub fn load(&self, field: Place) -> I::Singles {
        self.read(field + self.run.places[0], self.spacings[0])
    }

    /// For a field of the matrix.
    #[inline(always)]
    pub fn store_entries(&self, field: Place, values: I::Singles) {
        assert!(!self.is_left_out(), "another task stores these");
        self.write(field + self.run.places[1], self.spacings[1], values);
    }

    #[inline(always)]
    pub fn entries(&self, field: Place) -> I::Singles {
        self.read(field + self.run.places[1], self.spacings[1])
    }

    #[inline(always)]
    fn write(&self, place: Place, spacing: usize, values: I::Singles) {
        let [even, odd]: [[f32; HALF]; 2] = bytemuck::cast(self.own(values).unzip().floats());
        self.arena.write(place, even);
        self.arena.write(place + spacing, odd);
    }

    #[inline(always)]
    fn read(&self, place: Place, spacing: usize) -> I::Singles {
        let halves: [[f32; HALF]; 2] = [self.arena.read(place), self.arena.read(place + spacing)];
        self.arena.isa.load_singles(&bytemuck::cast(halves)).zip()
    }
}

/// The first entries of a vector in the lanes of a run. If it has too few, they are copied to `spare`.
#[inline(always)]
pub(super) fn in_lanes<'a>(values: &'a [f64], spare: &'a mut Doubles) -> &'a Doubles {
    values.first_chunk().unwrap_or_else(|| {
        spare[..values.len()].copy_from_slice(values);
        spare
    })
}

/// Rounds `value(lane)` to single precision.
#[inline(always)]
pub(super) fn rounded<I: Isa>(isa: I, value: impl Fn(usize) -> f64) -> I::Singles {
    let mut floats = [0.0; WIDTH];
    for (lane, float) in floats.iter_mut().enumerate() {
        *float = value(lane) as f32;
    }
    isa.load_singles(&floats)
}
