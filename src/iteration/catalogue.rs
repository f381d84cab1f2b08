//! The methods of `auto`, from the cheapest to the strongest.

use super::adaptive_sor::AdaptiveSor;
use super::aggregation::Aggregation;
use super::augmented::AugmentedLagrangian;
use super::bordered::Bordered;
use super::conjugate::{ConjugateGradients, Jacobi};
use super::grid::GridOr;
use super::interior::Interior;
use super::multilevel::Multilevel;
use super::paired::Paired;
use super::tridiagonal::Tridiagonal;
use super::{Setup, Stepper};
use crate::scheme::Scheme;

type Constructor = fn(&Setup<'_, '_>) -> Box<dyn Stepper>;

pub(crate) const AUTO: &[(Scheme, Constructor)] = &[
    (Scheme::Tridiagonal, |setup| Box::new(Tridiagonal::new(setup))),
    (Scheme::Gfp, |setup| Box::new(AdaptiveSor::new(setup))),
    (Scheme::Multilevel, |setup| Box::new(GridOr::new(Multilevel::new(setup)))),
    (Scheme::Aggregation, |_| Box::new(ConjugateGradients::<Aggregation>::default())),
    (Scheme::ConjugateGradients, |_| Box::new(ConjugateGradients::<Jacobi>::default())),
    (Scheme::Bordered, |setup| Box::new(Bordered::new(setup))),
    (Scheme::Paired, |_| Box::new(Paired::default())),
    (Scheme::AugmentedLagrangian, |setup| Box::new(AugmentedLagrangian::new(setup))),
    (Scheme::InteriorPoint, |setup| Box::new(Interior::new(setup))),
];

/// All methods of `auto`, or the one that is named.
pub(crate) fn methods(setup: &Setup<'_, '_>, wanted: Scheme) -> Vec<(Scheme, Box<dyn Stepper>)> {
    match wanted {
        Scheme::Algebraic => vec![(wanted, Box::new(Multilevel::new(setup)))],
        // Without pairs, there are only the equations to solve.
        Scheme::Paired if setup.system.has_positive_diagonal() => {
            vec![(wanted, Box::new(GridOr::new(Multilevel::new(setup))))]
        }
        // Without multipliers, there is only K.
        Scheme::AugmentedLagrangian
            if setup.system.has_positive_diagonal()
                && setup.system.properties().saddle().is_none() =>
        {
            vec![(wanted, Box::new(ConjugateGradients::<Aggregation>::default()))]
        }
        _ => {
            let chosen =
                AUTO.iter().filter(|(scheme, _)| [Scheme::Auto, *scheme].contains(&wanted));
            chosen.map(|&(scheme, new)| (scheme, new(setup))).collect()
        }
    }
}
