//! A level of a grid: its memory, its passes and its smoother.

use super::arena::Arena;
use super::cells::{Cells, Place};
use super::changes::Changes;
use super::fields::{Fields, Pattern};
use super::lines::{Equations, Lines};
use super::relaxation::{Known, Sides, colour_classes};
use super::stages::{Stage, Tables};
use super::wavefront::Wavefront;
use crate::executor::Team;
use crate::iteration::multigrid::Level;
use crate::memory::{Buffer, HUGE_PAGE, populate};
use crate::simd::{SimdLevel, vectorised};

/// A task multiplies at least this many tiles, which takes about a microsecond.
const LEAST_WORK: usize = 600;
/// This factor makes multicolour sweeps smooth better, which saves a cycle in five.
pub(super) const OVER_RELAXATION: f32 = 1.1;
/// The most stages of one pass: an interpolation, two sweeps of eight colours and a residual.
const MOST_STAGES: usize = 20;

pub(super) struct GridLevel {
    pub arena: Arena,
    pub tables: Tables,
    pub simd: SimdLevel,
    /// The bounds that x has while a problem with bounds is solved here.
    pub sides: Sides,
    /// The colours that are relaxed at once.
    classes: Vec<Vec<usize>>,
    /// If there are any, they are relaxed in place of the points.
    lines: Vec<Lines>,
    equations: Vec<Buffer<Equations>>,
    /// The places in a field of each ghost and of the point that it copies.
    ghosts: Vec<[Place; 2]>,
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
    pub fn new(
        team: &Team<'_>,
        simd: SimdLevel,
        (cells, pattern): (Cells, Pattern),
        is_strong: [bool; 3],
    ) -> Self {
        let fields = Fields::new(cells, pattern);
        let (rows, classes) = colour_classes(&fields);
        let axes = (0..3).filter(|&axis| is_strong[axis] && cells.extents[axis] > 1);
        let lines: Vec<_> = axes.flat_map(|axis| Lines::along(&fields, axis)).collect();
        let squares = lines.iter().map(Lines::squares).max().unwrap_or(0);
        let ghosts = cells.ghost_pairs().into_iter().map(|it| it.map(|it| cells.locate(0, it)));
        let mut arena = Arena::new(fields.len[1]);
        // Two workers that met on a fresh huge page would both clear it.
        team.chunks(&mut arena.0[..fields.len[0]], HUGE_PAGE / size_of::<f32>(), |_, it| {
            populate(it)
        });
        let sums = (0..cells.tiles()).map(|_| Default::default()).collect();
        Self {
            arena,
            tables: Tables { fields, rows, changes: Changes::new(cells.tiles()), sums },
            simd,
            sides: Sides::None,
            classes,
            lines,
            equations: team.per_worker(|| Buffer::zeros(squares)),
            ghosts: ghosts.collect(),
        }
    }

    pub fn fields(&self) -> &Fields {
        &self.tables.fields
    }

    pub fn cells(&self) -> &Cells {
        &self.tables.fields.cells
    }

    pub fn has_lines(&self) -> bool {
        !self.lines.is_empty()
    }

    pub fn has_ghosts(&self) -> bool {
        !self.ghosts.is_empty()
    }

    /// Runs the stages in turn. Some of them need the `coarse` level.
    pub fn run(&mut self, team: &Team<'_>, coarse: Option<&mut Arena>, stages: &[Stage<'_>]) {
        let (cells, simd, tables) = (*self.cells(), self.simd, &self.tables);
        let work: usize = stages.iter().map(|stage| tables.work(stage)).sum();
        let grain = (LEAST_WORK * stages.len()).div_ceil(work.max(1));
        let wavefront = Wavefront { tiles: cells.tiles(), reach: cells.reach(), grain };
        let own = self.arena.share();
        let coarse = coarse.map_or(own, Arena::share);
        wavefront.run(team, stages.len(), |stage, tiles| {
            vectorised!(simd, |isa| {
                // SAFETY: other tasks run the same stage on other tiles, or are beyond the reach.
                // Neither touches what a `Stage` writes.
                let arenas = unsafe { [own.access(isa), coarse.access(isa)] };
                tables.run(arenas, stages[stage], tiles);
            });
        });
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
        let spacing = self.cells().spacing();
        self.ghosts.iter().for_each(|[ghost, _]| self.tables.changes.add_from(ghost % spacing, 1));
    }

    /// To be called when the matrix has been written.
    pub fn wrap_matrix(&mut self) {
        for offset in self.cells().offsets(1) {
            self.fields().stored(offset).into_iter().for_each(|field| self.wrap(field));
        }
    }

    pub fn smooth(&mut self, team: &Team<'_>, how: Smoothing<'_>) {
        let Smoothing { before, sweeps, factor, known, sides, after } = how;
        let classes = std::mem::take(&mut self.classes);
        let sweep = classes.iter().map(|colours| Stage::Relax(colours, known, sides, factor));
        let relaxations = std::iter::repeat_n(sweep, sweeps).flatten();
        if self.has_lines() {
            before.into_iter().for_each(|stage| self.run_and_wrap(team, stage));
            (0..sweeps).for_each(|_| self.relax_lines(team, sides));
            after.into_iter().for_each(|stage| self.run_and_wrap(team, stage));
        } else if self.has_ghosts() {
            let stages = before.into_iter().chain(relaxations).chain(after);
            stages.for_each(|stage| self.run_and_wrap(team, stage));
        } else {
            let (mut stages, mut count) = ([Stage::Clear; MOST_STAGES], 0);
            for stage in before.into_iter().chain(relaxations).chain(after) {
                (stages[count], count) = (stage, count + 1);
            }
            self.run(team, None, &stages[..count]);
        }
        self.classes = classes;
    }

    fn relax_lines(&mut self, team: &Team<'_>, sides: Sides) {
        for k in 0..self.lines.len() {
            let (lines, rows, arena) = (&self.lines[k], &self.tables.rows, self.arena.share());
            let simd = self.simd;
            team.run_with(&mut self.equations, lines.bundles(), (), |equations, bundle, ()| {
                vectorised!(simd, |isa| {
                    // SAFETY: a bundle writes the residual of its own lines, which none reads.
                    let arena = unsafe { arena.access(isa) };
                    lines.solve_bundle(arena, (rows, sides), bundle, equations);
                });
            });
            self.run_and_wrap(team, Stage::Correct(self.lines[k].colours, sides));
        }
    }

    /// One sweep from zero. Returns what is then known of x.
    fn start(&self) -> (Smoothing<'static>, Known) {
        if !self.has_lines() && !self.has_ghosts() {
            (Smoothing { known: Known::Zero, ..Smoothing::LINEAR }, Known::OneSweep)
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
