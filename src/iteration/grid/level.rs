//! A level of a grid: its memory, its passes and its smoother.

use super::arena::Arena;
use super::cells::{Cells, Place};
use super::changes::Changes;
use super::fields::Fields;
use super::galerkin::MOST_POINTS;
use super::lines::Lines;
use super::relaxation::{Known, Sides, colour_classes};
use super::stages::{Stage, Tables};
use super::wavefront::Wavefront;
use crate::executor::Team;
use crate::iteration::multigrid::Level;
use crate::memory::{Buffer, HUGE_PAGE, SMALL_PAGES_OF_TASK, populate};
use crate::simd::{SimdLevel, WIDTH, vectorised};

/// A task multiplies at least this many tiles, which takes about a microsecond.
const LEAST_WORK: usize = 300;
/// This factor makes multicolour sweeps smooth better, which saves a cycle in five.
pub(super) const OVER_RELAXATION: f32 = 1.1;
/// The most stages of one pass: an interpolation, lines of four colours along three axes, each with
/// its correction, and a residual.
const MOST_STAGES: usize = 26;

pub(super) struct GridLevel {
    pub arena: Arena,
    pub tables: Tables,
    pub simd: SimdLevel,
    /// The bounds that x has while a problem with bounds is solved here.
    pub sides: Sides,
    /// Scratch for each worker.
    rooms: Vec<Buffer<f32>>,
    /// The places in a field of each ghost and of the point that it copies.
    ghosts: Vec<[Place; 2]>,
    matrix_ghosts: Vec<[Place; 2]>,
}

/// The sweeps of a pass, and the stages before and after them.
#[derive(Clone, Copy)]
pub(super) struct Smoothing<'a> {
    pub before: Option<Stage<'a>>,
    pub sweeps: usize,
    pub factor: f32,
    pub known: Known,
    pub sides: Sides,
    pub after: Option<Stage<'a>>,
}

impl Smoothing<'_> {
    /// One sweep without bounds.
    pub const LINEAR: Self = Self {
        before: None,
        sweeps: 1,
        factor: 1.0,
        known: Known::Nothing,
        sides: Sides::None,
        after: None,
    };
}

impl GridLevel {
    /// Lines are relaxed along the axes that are strong.
    pub fn new(team: &Team<'_>, simd: SimdLevel, fields: Fields, is_strong: [bool; 3]) -> Self {
        let cells = fields.cells;
        let axes = (0..3).filter(|&axis| is_strong[axis] && cells.extents[axis] > 1);
        let lines: Vec<_> = axes.flat_map(|axis| Lines::along(&fields, axis)).collect();
        let (rows, classes) = colour_classes(&fields, lines.first().map(|lines| lines.axis));
        let room = lines.iter().map(Lines::room).fold(MOST_POINTS * WIDTH, usize::max);
        let [ghosts, matrix_ghosts] = [cells, fields.matrix].map(|cells| {
            cells.ghost_pairs().into_iter().map(|it| it.map(|it| cells.locate(0, it))).collect()
        });
        let mut arena = Arena::new(fields.len[1]);
        // Two workers that met on a fresh huge page would both clear it.
        let piece = if arena.0.has_huge_pages() { HUGE_PAGE } else { SMALL_PAGES_OF_TASK };
        team.chunks(&mut arena.0[..fields.len[0]], piece / size_of::<f32>(), |_, it| populate(it));
        let sums = (0..cells.tiles()).map(|_| Default::default()).collect();
        Self {
            arena,
            tables: Tables {
                fields,
                rows,
                classes,
                lines,
                changes: Changes::new(cells.tiles()),
                sums,
            },
            simd,
            sides: Sides::None,
            rooms: team.per_worker(|| Buffer::zeros(room)),
            ghosts,
            matrix_ghosts,
        }
    }

    pub fn fields(&self) -> &Fields {
        &self.tables.fields
    }

    pub fn cells(&self) -> &Cells {
        &self.tables.fields.cells
    }

    pub fn has_lines(&self) -> bool {
        !self.tables.lines.is_empty()
    }

    pub fn has_ghosts(&self) -> bool {
        !self.ghosts.is_empty()
    }

    /// Runs the stages in turn. Some of them need the `coarse` level.
    pub fn run(&mut self, team: &Team<'_>, coarse: Option<&mut Arena>, stages: &[Stage<'_>]) {
        let (cells, simd, tables) = (*self.cells(), self.simd, &self.tables);
        let work: usize = stages.iter().map(|stage| tables.work(stage)).sum();
        let wavefront = Wavefront {
            tiles: cells.tiles(),
            band: tables.fields.band,
            unit: if self.has_lines() { cells.counts[0] / WIDTH } else { 1 },
            grain: (LEAST_WORK * stages.len()).div_ceil(work.max(1)).max(1),
        };
        let own = self.arena.share();
        let coarse = coarse.map_or(own, Arena::share);
        let crosses_bands = |stage: &Stage<'_>| tables.lines_across_bands(stage).is_some();
        for stages in stages.chunk_by(|a, b| !crosses_bands(a) && !crosses_bands(b)) {
            if let Some((lines, known, sides)) = tables.lines_across_bands(&stages[0]) {
                team.run_with(&mut self.rooms, lines.bundles(), (), |room, bundle, ()| {
                    vectorised!(simd, |isa| {
                        // SAFETY: a bundle writes the residual of its own lines, which none reads.
                        let arena = unsafe { own.access(isa) };
                        lines.solve_bundle(
                            (arena, &tables.fields),
                            (&tables.rows, known, sides),
                            bundle,
                            room,
                        );
                    });
                });
                continue;
            }
            wavefront.run(team, &mut self.rooms, stages.len(), |room, stage, (bands, tiles)| {
                vectorised!(simd, |isa| {
                    // SAFETY: other tasks run the same stage on other tiles, or are beyond the
                    // reach. Neither touches what a `Stage` writes.
                    let arenas = unsafe { [own.access(isa), coarse.access(isa)] };
                    for number in bands {
                        let (tiles, shift) = tables.fields.band(number, &tiles);
                        let arenas = [arenas[0].with_matrix_shift(shift), arenas[1]];
                        tables.run(arenas, stages[stage], tiles, room);
                    }
                });
            });
        }
    }

    /// Runs one stage, and renews the ghosts of what it has written.
    pub fn run_and_wrap(&mut self, team: &Team<'_>, stage: Stage<'_>) {
        let &Fields { x, residual, mask, .. } = self.fields();
        if let Stage::Truncate(..) = stage {
            self.for_ghosts(mask, |ghost, _| *ghost = 0.0);
        }
        self.run(team, None, &[stage]);
        match stage {
            Stage::Residual(_) => self.for_ghosts(residual, |ghost, _| *ghost = 0.0),
            Stage::Truncate(..) => self.wrap_masks(),
            Stage::SolveLines(..) => {}
            _ => self.wrap(x),
        }
    }

    /// Calls `visit(ghost, point)` for each ghost in a field.
    pub fn for_ghosts(&mut self, field: Place, visit: impl Fn(&mut f32, &mut f32)) {
        for &places in &self.ghosts {
            if let Ok([ghost, point]) = self.arena.0[field..].get_disjoint_mut(places) {
                visit(ghost, point);
            }
        }
    }

    pub fn wrap(&mut self, field: Place) {
        self.for_ghosts(field, |ghost, point| *ghost = *point);
    }

    /// A ghost has equal bounds, so a stage has masked it and cannot tell whether it has changed.
    pub fn wrap_masks(&mut self) {
        self.wrap(self.fields().mask);
        let (spacing, changes) = (self.cells().spacing(), &mut self.tables.changes);
        for [ghost, point] in &self.ghosts {
            let has_changed = changes.contains(point % spacing);
            changes.add_from(ghost % spacing, has_changed.into());
        }
    }

    /// To be called when the matrix has been written.
    pub fn wrap_matrix(&mut self) {
        for (_, field) in self.tables.fields.stencil().filter(|_| !self.ghosts.is_empty()) {
            let entries = &mut self.arena.0[field..];
            self.matrix_ghosts.iter().for_each(|&[ghost, point]| entries[ghost] = entries[point]);
        }
    }

    pub fn smooth(&mut self, team: &Team<'_>, how: Smoothing<'_>) {
        let Smoothing { before, sweeps, factor, known, sides, after } = how;
        let Tables { classes, lines, .. } = &self.tables;
        let of_lines = (0..lines.len())
            .flat_map(|k| [Stage::SolveLines(k, known, sides), Stage::Correct(k, known, sides)]);
        let classes = if lines.is_empty() { classes.len() } else { 0 };
        let sweep = of_lines.chain((0..classes).map(|k| Stage::Relax(k, known, sides, factor)));
        let stages =
            before.into_iter().chain(std::iter::repeat_n(sweep, sweeps).flatten()).chain(after);
        if self.has_ghosts() {
            return stages.for_each(|stage| self.run_and_wrap(team, stage));
        }
        let (mut pass, mut count) = ([Stage::Clear; MOST_STAGES], 0);
        stages.for_each(|stage| (pass[count], count) = (stage, count + 1));
        self.run(team, None, &pass[..count]);
    }

    /// One sweep from zero. Returns what is then known of x.
    fn start(&self) -> (Smoothing<'static>, Known) {
        let has_one_axis = self.tables.lines.len() <= self.tables.classes.len();
        if has_one_axis && !self.has_ghosts() {
            (Smoothing { known: Known::FirstSweep, ..Smoothing::LINEAR }, Known::OneSweep)
        } else {
            (Smoothing { before: Some(Stage::Clear), ..Smoothing::LINEAR }, Known::Nothing)
        }
    }
}

impl Level for GridLevel {
    fn presmooth(&mut self, team: &Team<'_>) {
        let (start, known) = self.start();
        self.smooth(team, Smoothing { after: Some(Stage::Residual(known)), ..start });
    }

    fn postsmooth(&mut self, team: &Team<'_>) {
        self.smooth(team, Smoothing { factor: OVER_RELAXATION, ..Smoothing::LINEAR });
    }

    /// The coarsest level has one point.
    fn solve(&mut self, team: &Team<'_>) {
        self.smooth(team, self.start().0);
    }

    fn entries(&self) -> usize {
        self.cells().points() * self.tables.rows[0].len()
    }
}
