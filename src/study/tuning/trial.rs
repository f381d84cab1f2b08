//! The parameters that can be tuned, and a solve with values for them.

use crate::names::named_choices;
use crate::scheme::{Family, Relaxation};
use crate::{Method, Report, Scheme};

/// A number of a [`Method`] that can be tuned.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
#[non_exhaustive]
pub enum Parameter {
    /// [`Method::alpha`].
    Alpha,
    /// [`Method::beta`].
    Beta,
    /// [`Method::theta`].
    Theta,
}

named_choices!(Parameter, "parameter", { Alpha => "alpha", Beta => "beta", Theta => "theta" });

impl Parameter {
    pub(super) fn is_free_in(self, scheme: Scheme) -> bool {
        scheme.parts().is_some_and(|(family, relaxation)| match self {
            Self::Alpha => matches!(relaxation, Relaxation::Sor | Relaxation::Aor),
            Self::Beta => relaxation == Relaxation::Aor,
            Self::Theta => family == Family::TwoSweep,
        })
    }

    pub(super) fn value_in(self, method: &Method) -> f64 {
        match self {
            Self::Alpha => method.alpha,
            Self::Beta => method.beta.or(method.alpha),
            Self::Theta => method.theta,
        }
        .unwrap_or(1.0)
    }

    pub(super) fn set(self, method: Method, value: f64) -> Method {
        match self {
            Self::Alpha => method.alpha(value),
            Self::Beta => method.beta(value),
            Self::Theta => method.theta(value),
        }
    }
}

pub(super) fn with_values(method: &Method, values: &[(Parameter, f64)]) -> Method {
    values.iter().fold(method.clone(), |method, &(parameter, value)| parameter.set(method, value))
}

/// One solve of a search.
#[derive(Clone, Debug)]
pub struct Trial {
    pub(super) values: Vec<(Parameter, f64)>,
    pub(super) report: Report,
}

impl Trial {
    /// The parameters that were varied, with their values.
    pub fn values(&self) -> &[(Parameter, f64)] {
        &self.values
    }

    /// How it went. A trial that could no longer be the best was stopped.
    pub fn report(&self) -> &Report {
        &self.report
    }
}
