//! Coarsening by two along every axis, and the transfers between the two levels.

use super::arena::Term;
use super::cells::{Cells, opposite, plus};
use super::coarse_points::CoarsePoints;
use super::fields::{Fields, Pattern};
use super::galerkin::Galerkin;
use super::level::GridLevel;
use super::relaxation::{Kept, Known, Sides};
use super::stages::Stage;
use super::weights::{Source, Weights};
use crate::error::Result;
use crate::executor::Team;
use crate::iteration::multigrid::{Coarse, Coarsening, ProblemTransfer, Transfer};

/// That of a cell Péclet number of about 1/8. Up to it, weights from Aᵀ save no cycle.
const MILD_SKEW: f64 = 1.0 / 16.0;

/// What the weights may rely on.
#[derive(Clone, Copy, PartialEq)]
pub(super) enum Form {
    Symmetric,
    /// A constant is smooth. On so many of the finest levels the convection is so mild that R = Pᵀ.
    Advective {
        mild_levels: u32,
    },
    /// See [`is_conservative`](super::units::is_conservative).
    Conservative,
}

impl Form {
    /// For a matrix with this greatest |aᵢⱼ − aⱼᵢ| / (|aᵢⱼ| + |aⱼᵢ|), which doubles from level to level.
    pub fn advective(skew: f64) -> Self {
        Self::Advective { mild_levels: (2.0 * MILD_SKEW / skew).log2() as u32 }
    }

    fn coarser(self) -> Self {
        match self {
            Self::Advective { mild_levels } => {
                Self::Advective { mild_levels: mild_levels.saturating_sub(1) }
            }
            form => form,
        }
    }
}

pub(super) struct GridCoarsening {
    pub form: Form,
    pub is_strong: [bool; 3],
}

pub(super) struct GridTransfer {
    points: CoarsePoints,
    /// By their order.
    weights: Vec<Vec<Weights>>,
    galerkin: Galerkin,
    restriction: Vec<Term>,
    /// By colour.
    interpolation: Vec<Vec<Term>>,
}

impl Coarsening<GridLevel, GridTransfer> for GridCoarsening {
    fn coarsen(
        &mut self,
        team: &Team<'_>,
        fine: &mut GridLevel,
    ) -> Result<Option<Coarse<GridTransfer, GridLevel>>> {
        Ok(fine.cells().coarser().map(|cells| {
            // Across a seam of an odd number of points, the coarse stencil is not quite symmetric.
            let is_mirrored = self.form == Form::Symmetric && !fine.has_ghosts();
            let pattern = if is_mirrored { Pattern::SymmetricBox } else { Pattern::Box };
            let level =
                GridLevel::new(team, fine.simd, Fields::new(cells, pattern, false), self.is_strong);
            let transfer = GridTransfer::new(fine.fields(), level.fields(), self.form);
            self.form = self.form.coarser();
            Coarse { transfer, level }
        }))
    }
}

impl GridTransfer {
    fn new(fine: &Fields, coarse: &Fields, form: Form) -> Self {
        let (cells, centre) = (&fine.cells, fine.cells.coarse_point());
        let [p, r] = fine.weights;
        let sources: &[_] = match form {
            Form::Symmetric => &[(Source::Symmetric, p)],
            // With P from A itself, strong upwinding would take twice the cycles.
            Form::Advective { mild_levels: 0 } => {
                &[(Source::SymmetricPart, p), (Source::Transpose, r)]
            }
            Form::Advective { .. } => &[(Source::SymmetricPart, p)],
            Form::Conservative => &[(Source::Matrix, p), (Source::Transpose, r)],
        };
        let r = sources[sources.len() - 1].1;
        let mut weights: Vec<_> = (0..cells.dimension).map(|_| Vec::new()).collect();
        for of_colour in sources.iter().flat_map(|&(source, to)| Weights::all(fine, source, to)) {
            weights[of_colour.order - 1].push(of_colour);
        }
        let (mut restriction, mut interpolation) = (Vec::new(), vec![Vec::new(); cells.colours()]);
        for offset in cells.offsets(1) {
            let point = plus(centre, offset);
            restriction.push([fine.weight(r, centre, offset), cells.locate(fine.residual, point)]);
            let colour = Cells::colour(point);
            let source = plus(Cells::position(colour), opposite(offset));
            let term = [fine.weight(p, source, offset), cells.in_array(fine.correction, source)];
            interpolation[colour].push(term);
        }
        let (points, galerkin) =
            (CoarsePoints::new(cells, &coarse.cells), Galerkin::new(fine, [p, r], coarse));
        Self { points, weights, galerkin, restriction, interpolation }
    }

    /// Fetches the coarse x, and returns the stage that adds its interpolant to the fine x.
    pub fn interpolation(
        &self,
        team: &Team<'_>,
        (coarse, fine): (&mut GridLevel, &mut GridLevel),
        sides: Sides,
    ) -> Stage<'_> {
        let gather = Stage::Gather(&self.points, coarse.fields().x);
        fine.run(team, Some(&mut coarse.arena), &[gather]);
        Stage::Interpolate(&self.interpolation, sides)
    }

    fn recompute(&self, team: &Team<'_>, fine: &mut GridLevel, coarse: &mut GridLevel) {
        let cells = *fine.cells();
        if !fine.tables.changes.any() {
            return;
        }
        fine.tables.changes.spread(&cells);
        let mut stages = [Stage::Galerkin(&self.points, &self.galerkin); 4];
        stages
            .iter_mut()
            .zip(&self.weights)
            .for_each(|(to, weights)| *to = Stage::Weights(weights));
        fine.run(team, Some(&mut coarse.arena), &stages[..=cells.dimension]);
        self.points.pass_on(&fine.tables.changes, &mut coarse.tables.changes);
        coarse.wrap_matrix();
        coarse.wrap_masks();
    }
}

impl Transfer<GridLevel> for GridTransfer {
    fn restrict(&self, team: &Team<'_>, fine: &mut GridLevel, coarse: &mut GridLevel) {
        let b = coarse.fields().b;
        fine.run(
            team,
            Some(&mut coarse.arena),
            &[Stage::Restrict(&self.points, b, &self.restriction)],
        );
        coarse.for_ghosts(b, |ghost, point| *point += std::mem::take(ghost));
    }

    fn interpolate(&self, team: &Team<'_>, coarse: &mut GridLevel, fine: &mut GridLevel) {
        let stage = self.interpolation(team, (coarse, fine), Sides::None);
        fine.run_and_wrap(team, stage);
    }

    fn update(&mut self, team: &Team<'_>, fine: &mut GridLevel, coarse: &mut GridLevel) {
        self.recompute(team, fine, coarse);
    }
}

impl ProblemTransfer<GridLevel> for GridTransfer {
    /// The coarse problem is for a correction of x, with no row active.
    fn restrict_problem(&self, team: &Team<'_>, fine: &mut GridLevel, coarse: &mut GridLevel) {
        fine.run_and_wrap(team, Stage::Truncate(Known::Nothing, Kept::NotFixed, fine.sides));
        self.recompute(team, fine, coarse);
        self.restrict(team, fine, coarse);
        coarse.sides = fine.sides;
        let inject = Stage::InjectBounds(&self.points, &coarse.tables.fields, fine.sides);
        fine.run(team, Some(&mut coarse.arena), &[inject]);
    }

    fn interpolate_solution(&self, team: &Team<'_>, coarse: &mut GridLevel, fine: &mut GridLevel) {
        let sides = fine.sides;
        let stage = self.interpolation(team, (coarse, fine), sides);
        fine.run_and_wrap(team, stage);
        coarse.run_and_wrap(team, Stage::Truncate(Known::Zero, Kept::All, Sides::None));
    }
}
