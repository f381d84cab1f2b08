//! The methods by name.

/// The name of a method. `docs/methods.md` states each, with its source and when to choose it.
///
/// The suffixes are Jacobi (α = 1, β = 0), Gauss–Seidel (α = β = 1), SOR (α = β) and AOR.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Hash)]
#[non_exhaustive]
pub enum Scheme {
    /// Starts with the fastest sweep, and moves on to stronger methods when that pays.
    #[default]
    Auto,
    /// Modulus-based Jacobi.
    Mj,
    /// Modulus-based Gauss–Seidel.
    Mgs,
    /// Modulus-based SOR.
    Msor,
    /// Modulus-based AOR.
    Maor,
    /// Two-step modulus-based Jacobi.
    Tmj,
    /// Two-step modulus-based Gauss–Seidel.
    Tmgs,
    /// Two-step modulus-based SOR.
    Tmsor,
    /// Two-step modulus-based AOR.
    Tmaor,
    /// Two-step modulus-based multisplitting Jacobi.
    Tmmj,
    /// Two-step modulus-based multisplitting Gauss–Seidel.
    Tmmgs,
    /// Two-step modulus-based multisplitting SOR.
    Tmmsor,
    /// Two-step modulus-based multisplitting AOR.
    Tmmaor,
    /// Simplified modulus-based Jacobi, also called NMJ.
    Smj,
    /// Simplified modulus-based Gauss–Seidel, also called NMGS.
    Smgs,
    /// Simplified modulus-based SOR, also called NMSOR.
    Smsor,
    /// Simplified modulus-based AOR, also called NMAOR.
    Smaor,
    /// Relaxed acceleration two-sweep Jacobi.
    Nratmj,
    /// Relaxed acceleration two-sweep Gauss–Seidel.
    Nratmgs,
    /// Relaxed acceleration two-sweep SOR.
    Nratmsor,
    /// Relaxed acceleration two-sweep AOR.
    Nratmaor,
    /// The general fixed point method, which by default is projected SOR. Also called `psor`.
    Gfp,
    /// The modified general fixed point method.
    Mgfp,
    /// The modulus-based method with the caller's [`Splitting`](crate::Splitting).
    Mms,
    /// The simplified modulus-based method with the caller's [`Splitting`](crate::Splitting).
    Smms,
    /// Truncated nonsmooth Newton multigrid on the grid that the matrix comes from, and otherwise
    /// on an algebraic hierarchy.
    Multilevel,
    /// Projected elimination, for tridiagonal matrices.
    Tridiagonal,
    /// An interior-point method on a sparse factorisation.
    InteriorPoint,
    /// Conjugate gradients on the free rows, preconditioned by smoothed aggregation. It is for
    /// solids.
    Aggregation,
    /// Conjugate gradients on the free rows, preconditioned by the diagonal.
    ConjugateGradients,
    /// Newton's method on the multipliers of a few constraints, around a hierarchy for the rest.
    Bordered,
    /// [`Self::Multilevel`] on an algebraic hierarchy, even if the matrix comes from a grid.
    Algebraic,
    /// Active sets over multigrid, for unknowns in complementary pairs, as in a model of cavitation.
    Paired,
    /// The method of multipliers around the hierarchy of [`Self::Aggregation`], for a mesh with many
    /// constraints or with a pressure.
    AugmentedLagrangian,
}

/// What a splitting method iterates on, and so which right-hand side its half-step has.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Family {
    Modulus,
    TwoStep,
    Simplified,
    TwoSweep,
    Projected,
}

/// Which of α and β a name leaves free.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Relaxation {
    Jacobi,
    GaussSeidel,
    Sor,
    Aor,
    /// The caller gives M itself.
    Given,
}

impl Scheme {
    /// `None` for the methods that are not one splitting iteration.
    pub(crate) fn parts(self) -> Option<(Family, Relaxation)> {
        use Scheme::*;
        let family = match self {
            Mj | Mgs | Msor | Maor | Mms => Family::Modulus,
            Tmj | Tmgs | Tmsor | Tmaor | Tmmj | Tmmgs | Tmmsor | Tmmaor => Family::TwoStep,
            Smj | Smgs | Smsor | Smaor | Smms => Family::Simplified,
            Nratmj | Nratmgs | Nratmsor | Nratmaor => Family::TwoSweep,
            Gfp | Mgfp => Family::Projected,
            Auto | Multilevel | Tridiagonal | InteriorPoint | Aggregation | ConjugateGradients
            | Bordered | Algebraic | Paired | AugmentedLagrangian => {
                return None;
            }
        };
        let relaxation = match self {
            Mj | Tmj | Tmmj | Smj | Nratmj => Relaxation::Jacobi,
            Mgs | Tmgs | Tmmgs | Smgs | Nratmgs => Relaxation::GaussSeidel,
            Maor | Tmaor | Tmmaor | Smaor | Nratmaor => Relaxation::Aor,
            Mms | Smms => Relaxation::Given,
            _ => Relaxation::Sor,
        };
        Some((family, relaxation))
    }
}
