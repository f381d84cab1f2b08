//! The problem as the caller states it.

mod bounds;
mod constraints;
mod csr;
mod hint;
mod index;
mod matrix;
mod need;
mod per_row;
mod phi;
mod vectors;

use std::borrow::Cow;

pub(crate) use bounds::{LOWER, UPPER, check_bounds, check_row_bounds, is_interval};
use constraints::Constraints;
pub(crate) use constraints::{check_sides, checked_matrix};
pub(crate) use csr::Csr;
pub(crate) use hint::{Hint, HintKind};
pub use index::Index;
pub(crate) use index::Indices;
pub use matrix::Matrix;
pub(crate) use need::Need;
pub use per_row::PerRow;
pub(crate) use phi::Inline;
pub use phi::{Nonlinearity, Phi};

pub(crate) use vectors::{add_scaled, all_finite, check_finite, clamp, dot, largest, norm};

use crate::error::{Error, Result, check_length};
use crate::float_mode::in_default_mode;

/// Find z with l ≤ z ≤ u and w = Az + q + φ(z), where wᵢ ≥ 0 at a lower bound, wᵢ ≤ 0 at an upper
/// bound, and wᵢ = 0 in between.
///
/// Unless told otherwise, l = 0, u = ∞ and φ = 0. The data are checked when they are first used.
///
/// ```
/// use multisplit::{Matrix, Phi, Problem};
///
/// let a = Matrix::csr(2, &[0, 2, 4], &[0, 1, 0, 1], &[2.0, -1.0, -1.0, 2.0]);
/// let problem = Problem::new(a, &[-3.0, 2.0]).with_upper(1.0).with_phi(Phi::new(|z| z * z / 2.0));
/// assert_eq!(problem.residual(&[1.0, 0.0])?, 0.0);
/// # Ok::<(), multisplit::Error>(())
/// ```
#[derive(Clone, Debug)]
pub struct Problem<'a> {
    matrix: Matrix<'a>,
    q: Cow<'a, [f64]>,
    lower: PerRow<'a>,
    upper: PerRow<'a>,
    phi: Option<Phi>,
    constraints: Option<Constraints<'a>>,
    pub(crate) hint: Option<Hint<'a>>,
}

impl<'a> Problem<'a> {
    /// The linear complementarity problem with this A and q, each borrowed or owned.
    pub fn new(matrix: impl Into<Matrix<'a>>, q: impl Into<Cow<'a, [f64]>>) -> Self {
        Self {
            matrix: matrix.into(),
            q: q.into(),
            lower: 0.0.into(),
            upper: f64::INFINITY.into(),
            phi: None,
            constraints: None,
            hint: None,
        }
    }

    /// Replaces q.
    #[must_use]
    pub fn with_q(self, q: impl Into<Cow<'a, [f64]>>) -> Self {
        Self { q: q.into(), ..self }
    }

    /// Sets the lower bounds, which may be −∞.
    #[must_use]
    pub fn with_lower(self, lower: impl Into<PerRow<'a>>) -> Self {
        Self { lower: lower.into(), ..self }
    }

    /// Sets the upper bounds, which may be +∞.
    #[must_use]
    pub fn with_upper(self, upper: impl Into<PerRow<'a>>) -> Self {
        Self { upper: upper.into(), ..self }
    }

    /// Sets the nonlinear term.
    #[must_use]
    pub fn with_phi(self, phi: Phi) -> Self {
        Self { phi: Some(phi), ..self }
    }

    /// Adds the constraints `low` ≤ Bz ≤ `high`, where B is the `matrix`, with a column for each
    /// unknown. Equal sides make a tie, and a side may be infinite.
    ///
    /// Then w = Az + q + φ(z) − Bᵀλ, where the [`multipliers`](crate::Solution::multipliers) λ are
    /// positive where the low side holds, negative where the high side does, and otherwise zero.
    /// For a symmetric positive semidefinite A, z minimises ½ zᵀAz + qᵀz.
    ///
    /// ```
    /// use multisplit::{Matrix, Problem};
    ///
    /// // The point nearest to (1, 2) with x + y ≤ 1.
    /// let identity = Matrix::csr(2, &[0, 1, 2], &[0, 1], &[1.0, 1.0]);
    /// let sum = Matrix::csr(1, &[0, 2], &[0, 1], &[1.0, 1.0]).with_shape(1, 2);
    /// let problem = Problem::new(identity, &[-1.0, -2.0])
    ///     .with_lower(f64::NEG_INFINITY)
    ///     .with_constraints(sum, f64::NEG_INFINITY, 1.0);
    /// let solution = multisplit::solve(&problem)?;
    /// assert!((solution.z()[1] - 1.0).abs() < 1e-8);
    /// assert!((solution.multipliers()[0] + 1.0).abs() < 1e-8);
    /// # Ok::<(), multisplit::Error>(())
    /// ```
    #[must_use]
    pub fn with_constraints(
        self,
        matrix: impl Into<Matrix<'a>>,
        low: impl Into<PerRow<'a>>,
        high: impl Into<PerRow<'a>>,
    ) -> Self {
        let constraints = Constraints { matrix: matrix.into(), low: low.into(), high: high.into() };
        Self { constraints: Some(constraints), ..self }
    }

    /// Gives the place of each node, in `dimension` numbers a node, so that a solid is solved
    /// faster. The one, two or three unknowns of a node must be adjacent. It replaces any modes.
    ///
    /// If the matrix is [K −Bᵀ; B C], coordinates and modes are those of K alone.
    ///
    /// ```
    /// use multisplit::{Matrix, Problem};
    ///
    /// let a = Matrix::csr(4, &[0, 1, 2, 3, 4], &[0, 1, 2, 3], &[1.0; 4]);
    /// let two_nodes = Problem::new(a, &[-1.0; 4]).with_coordinates(2, &[0.0, 0.0, 1.0, 0.5]);
    /// assert_eq!(multisplit::solve(&two_nodes)?.z(), [1.0; 4]);
    /// # Ok::<(), multisplit::Error>(())
    /// ```
    #[must_use]
    pub fn with_coordinates(
        self,
        dimension: usize,
        coordinates: impl Into<Cow<'a, [f64]>>,
    ) -> Self {
        let hint =
            Hint { kind: HintKind::Coordinates, columns: dimension, values: coordinates.into() };
        Self { hint: Some(hint), ..self }
    }

    /// Gives vectors that A nearly annihilates, such as the rigid-body motions, in `count` numbers
    /// an unknown. The first six are used. Useless ones cost time, but never correctness. It
    /// replaces any coordinates.
    #[must_use]
    pub fn with_modes(self, count: usize, modes: impl Into<Cow<'a, [f64]>>) -> Self {
        Self {
            hint: Some(Hint { kind: HintKind::Modes, columns: count, values: modes.into() }),
            ..self
        }
    }

    /// The number of unknowns.
    pub fn size(&self) -> usize {
        self.matrix.size()
    }

    /// The matrix A.
    pub fn matrix(&self) -> &Matrix<'a> {
        &self.matrix
    }

    /// The vector q.
    pub fn q(&self) -> &[f64] {
        &self.q
    }

    /// The lower bounds l.
    pub fn lower(&self) -> &PerRow<'a> {
        &self.lower
    }

    /// The upper bounds u.
    pub fn upper(&self) -> &PerRow<'a> {
        &self.upper
    }

    /// The nonlinear term φ, if there is one.
    pub fn phi(&self) -> Option<&Phi> {
        self.phi.as_ref()
    }

    /// The matrix of the constraints and their low and high sides, if there are any.
    pub fn constraints(&self) -> Option<(&Matrix<'a>, &PerRow<'a>, &PerRow<'a>)> {
        self.constraints.as_ref().map(|it| (&it.matrix, &it.low, &it.high))
    }

    /// The residual ‖clamp(w, z − u, z − l)‖₂, by plain loops that share nothing with the solver.
    /// With constraints z alone has none, which is an error.
    pub fn residual(&self, z: &[f64]) -> Result<f64> {
        let matrix = self.validate()?;
        check_length("z", self.size(), z.len())?;
        Ok(in_default_mode(|| self.residual_from(z, &self.w_at(&matrix, z))))
    }

    /// Checks all the data, and returns A in canonical form. It refuses constraints.
    pub(crate) fn validate(&self) -> Result<Csr> {
        self.check_plain()?;
        check_finite("q", &self.q)?;
        check_bounds(&self.lower, &self.upper)?;
        let matrix = self.matrix.to_csr()?;
        // A hint may leave out multipliers, which only a solver tells from the other unknowns.
        let is_definite = || matrix.diagonal().iter().all(|&it| it > 0.0) && matrix.is_symmetric();
        match self.check_hint() {
            Err(Error::BadParameter { .. }) if !is_definite() => Ok(matrix),
            checked => checked.map(|()| matrix),
        }
    }

    fn check_hint(&self) -> Result<()> {
        self.hint.as_ref().map_or(Ok(()), |hint| hint.validate(self.size()))
    }

    /// Whether the data are valid and without constraints, leaving aside the values of A.
    pub(crate) fn is_well_formed(&self) -> bool {
        let checks = self
            .check_plain()
            .and_then(|()| self.check_hint())
            .and_then(|()| self.matrix.check_pattern());
        checks.and_then(|()| check_bounds(&self.lower, &self.upper)).is_ok() && all_finite(&self.q)
    }

    /// Checks the sizes, for work that cannot take constraints.
    pub(crate) fn check_plain(&self) -> Result<()> {
        self.check_sizes()?;
        if self.constraints.is_some() {
            let reason = "only a solve takes them; this needs a problem with bounds alone";
            return Err(Error::parameter("constraints", reason));
        }
        Ok(())
    }

    /// The checks that need no pass over the matrix or q. The size of a hint depends on the matrix.
    pub(crate) fn check_sizes(&self) -> Result<()> {
        self.matrix.check_shape()?;
        check_length("q", self.size(), self.q.len())?;
        self.lower.check_length(LOWER, self.size())?;
        self.upper.check_length(UPPER, self.size())?;
        self.phi.as_ref().map_or(Ok(()), Phi::validate)
    }

    /// w(z), given A from [`Self::validate`].
    pub(crate) fn w_at(&self, matrix: &Csr, z: &[f64]) -> Vec<f64> {
        let mut w = self.phi.as_ref().map_or_else(|| vec![0.0; z.len()], |phi| phi.at(z));
        for (row, w) in w.iter_mut().enumerate() {
            *w += self.q[row] + matrix.row_times(row, z);
        }
        w
    }

    /// The residual of z, given w(z).
    pub(crate) fn residual_from(&self, z: &[f64], w: &[f64]) -> f64 {
        norm(
            (0..z.len())
                .map(|row| clamp(w[row], z[row] - self.upper.at(row), z[row] - self.lower.at(row))),
        )
    }
}
