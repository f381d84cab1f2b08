//! Keyword arguments as the library's settings.

use std::str::FromStr;
use std::time::Duration;

use multisplit::{Method, Partition, Pinning, Scheme, Settings};
use pyo3::exceptions::{PyTypeError, PyValueError};
use pyo3::prelude::*;
use pyo3::types::{PyDict, PyString};

use crate::arrays::Array;
use crate::error::exception;

/// A keyword that is `None` keeps its default.
pub fn from_keywords(keywords: Option<&Bound<'_, PyDict>>) -> PyResult<Settings> {
    let (mut settings, mut partition) = (Settings::new(), Partition::default());
    let Some(keywords) = keywords else { return Ok(settings) };
    let scheme = keywords.get_item("method")?.filter(|value| !value.is_none());
    let scheme = scheme.map(|value| Keyword { name: "method", value }.choice::<Scheme>());
    let mut method = Method::new(scheme.transpose()?.unwrap_or_default());
    for (name, value) in keywords.iter().filter(|(_, value)| !value.is_none()) {
        let keyword = Keyword { name: name.cast::<PyString>()?.to_str()?, value };
        let per_row = || Array::vector(keyword.name, &keyword.value);
        match keyword.name {
            "method" => {}
            "alpha" => method = method.alpha(keyword.number()?),
            "beta" => method = method.beta(keyword.number()?),
            "gamma" => method = method.gamma(keyword.number()?),
            "theta" => method = method.theta(keyword.number()?),
            "shift" => method = method.shift(per_row()?.per_row()),
            "omega1" => method = method.omega1(per_row()?.per_row()),
            "omega2" => method = method.omega2(per_row()?.per_row()),
            "omega3" => method = method.omega3(per_row()?.per_row()),
            "omega4" => method = method.omega4(per_row()?.per_row()),
            "second_splitting" => method = method.second_splitting(keyword.choice()?),
            "blocks" => partition = partition.blocks(keyword.count()?),
            "ordering" => partition = partition.ordering(keyword.choice()?),
            "threads" => settings = settings.threads(keyword.count()?),
            "pinning" => settings = settings.pinning(keyword.pinning()?),
            "tol" => settings = settings.tol(keyword.number()?),
            "rtol" => settings = settings.rtol(keyword.number()?),
            "max_iterations" => settings = settings.max_iterations(keyword.count()?),
            "time_limit" => settings = settings.time_limit(keyword.seconds()?),
            "memory_limit" => settings = settings.memory_limit(keyword.count()?),
            "history" => settings = settings.history(keyword.value.is_truthy()?),
            name => {
                return Err(PyTypeError::new_err(format!("unexpected keyword argument '{name}'")));
            }
        }
    }
    Ok(settings.method(method).partition(partition))
}

struct Keyword<'a, 'py> {
    name: &'a str,
    value: Bound<'py, PyAny>,
}

impl Keyword<'_, '_> {
    fn number(&self) -> PyResult<f64> {
        self.value.extract().map_err(|_| PyTypeError::new_err(self.must_be("a number")))
    }

    fn count<T: TryFrom<i64>>(&self) -> PyResult<T> {
        let value: i64 =
            self.value.extract().map_err(|_| PyTypeError::new_err(self.must_be("an integer")))?;
        value.try_into().map_err(|_| PyValueError::new_err(self.must_be("at least 0")))
    }

    fn seconds(&self) -> PyResult<Duration> {
        match self.number()? {
            seconds @ 0.0.. => Ok(Duration::try_from_secs_f64(seconds).unwrap_or(Duration::MAX)),
            _ => Err(PyValueError::new_err(self.must_be("at least 0"))),
        }
    }

    fn choice<T: FromStr<Err = multisplit::Error>>(&self) -> PyResult<T> {
        let name = self.value.cast::<PyString>();
        let name = name.map_err(|_| PyTypeError::new_err(self.must_be("a name")))?;
        name.to_str()?.parse().map_err(exception)
    }

    fn pinning(&self) -> PyResult<Pinning> {
        self.value.extract().map(Pinning::Cpus).or_else(|_| self.choice())
    }

    fn must_be(&self, what: &str) -> String {
        format!("{} must be {what}, not {:?}", self.name, self.value)
    }
}
