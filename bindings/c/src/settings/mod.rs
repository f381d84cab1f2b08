//! The handle that holds the settings.

mod method;
mod partition;

use std::collections::BTreeMap;
use std::ffi::{c_char, c_int};
use std::sync::Arc;
use std::time::Duration;

use multisplit::{Method, Partition, Scheme};

use crate::error::{Error, Result, guard};
use crate::pointers::{required, string};

/// The choices for a solver. None has to be made, and they may be made in any order.
///
/// A setter refuses an unknown name or a negative count at once. multisplit_solver_new checks the
/// rest.
#[derive(Clone, Default)]
pub struct Settings {
    scheme: Scheme,
    /// These wait for the method and the weights, which their builders begin with.
    parameters: Edits<Method>,
    weights: Partition,
    division: Edits<Partition>,
    rest: multisplit::Settings,
}

/// The latest call of each of a builder's methods, by name.
type Edits<B> = BTreeMap<&'static str, Arc<dyn Fn(B) -> B + Send + Sync>>;

impl Settings {
    pub(crate) fn assemble(&self) -> multisplit::Settings {
        let method = self.parameters.values().fold(Method::new(self.scheme), |it, edit| edit(it));
        let partition = self.division.values().fold(self.weights.clone(), |it, edit| edit(it));
        self.rest.clone().method(method).partition(partition)
    }
}

/// Works on a copy, so that a refusal changes nothing.
fn change(
    settings: Option<&mut Settings>,
    changed: impl FnOnce(Settings) -> Result<Settings>,
) -> Error {
    guard(|| {
        let settings = required("settings", settings)?;
        *settings = changed(settings.clone())?;
        Ok(())
    })
}

fn count(name: &str, value: c_int) -> Result<usize> {
    let negative = |_| Error::BadParameter.because(format!("invalid {name}: {value} is negative"));
    value.try_into().map_err(negative)
}

/// The default settings.
#[unsafe(no_mangle)]
pub extern "C" fn multisplit_settings_new() -> Box<Settings> {
    Box::default()
}

/// Frees settings, which may be null. Solvers that were made with them live on.
#[unsafe(no_mangle)]
pub extern "C" fn multisplit_settings_free(settings: Option<Box<Settings>>) {
    drop(settings);
}

/// The method, such as "tmmsor". Default "auto".
///
/// # Safety
///
/// `method` ends in a null character.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn multisplit_settings_set_method(
    settings: Option<&mut Settings>,
    method: *const c_char,
) -> Error {
    change(settings, |old| {
        // SAFETY: the caller promises it.
        let method = unsafe { string("method", method) }?.parse()?;
        Ok(Settings { scheme: method, ..old })
    })
}

/// The number of threads. With 1, the solve runs on the caller's thread. The default is every
/// core, or fewer for a small problem.
#[unsafe(no_mangle)]
pub extern "C" fn multisplit_settings_set_threads(
    settings: Option<&mut Settings>,
    threads: c_int,
) -> Error {
    change(settings, |old| {
        Ok(Settings { rest: old.rest.threads(count("threads", threads)?), ..old })
    })
}

/// How workers are tied to CPUs: "automatic" (the default), "compact", "spread", "none", or a list
/// such as "0,2,4".
///
/// # Safety
///
/// `pinning` ends in a null character.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn multisplit_settings_set_pinning(
    settings: Option<&mut Settings>,
    pinning: *const c_char,
) -> Error {
    change(settings, |old| {
        // SAFETY: the caller promises it.
        let pinning = unsafe { string("pinning", pinning) }?.parse()?;
        Ok(Settings { rest: old.rest.pinning(pinning), ..old })
    })
}

/// The vector instructions: "portable", "avx2" or "avx512". The default is the widest at hand.
///
/// # Safety
///
/// `name` ends in a null character.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn multisplit_settings_set_instruction_set(
    settings: Option<&mut Settings>,
    name: *const c_char,
) -> Error {
    change(settings, |old| {
        // SAFETY: the caller promises it.
        let set = unsafe { string("instruction_set", name) }?.parse()?;
        Ok(Settings { rest: old.rest.instruction_set(set), ..old })
    })
}

/// Stops at this residual. Given without rtol, it turns that off.
#[unsafe(no_mangle)]
pub extern "C" fn multisplit_settings_set_tol(settings: Option<&mut Settings>, tol: f64) -> Error {
    change(settings, |old| Ok(Settings { rest: old.rest.tol(tol), ..old }))
}

/// Stops at this fraction of the residual at clamp(0, l, u). With neither tolerance it is 1e-8.
#[unsafe(no_mangle)]
pub extern "C" fn multisplit_settings_set_rtol(
    settings: Option<&mut Settings>,
    rtol: f64,
) -> Error {
    change(settings, |old| Ok(Settings { rest: old.rest.rtol(rtol), ..old }))
}

/// Stops after this many iterations. Default 100,000.
#[unsafe(no_mangle)]
pub extern "C" fn multisplit_settings_set_max_iterations(
    settings: Option<&mut Settings>,
    max_iterations: c_int,
) -> Error {
    change(settings, |old| {
        Ok(Settings {
            rest: old.rest.max_iterations(count("max_iterations", max_iterations)?),
            ..old
        })
    })
}

/// Stops this far into a solve, or within about a second after. Default INFINITY.
#[unsafe(no_mangle)]
pub extern "C" fn multisplit_settings_set_time_limit(
    settings: Option<&mut Settings>,
    seconds: f64,
) -> Error {
    change(settings, |old| {
        if seconds.is_nan() || seconds < 0.0 {
            let message = format!("invalid time_limit: {seconds} is negative or not a number");
            return Err(Error::BadParameter.because(message));
        }
        let limit = Duration::try_from_secs_f64(seconds).unwrap_or(Duration::MAX);
        Ok(Settings { rest: old.rest.time_limit(limit), ..old })
    })
}

/// The most bytes that a sparse factorisation may take. Default 4 GiB.
#[unsafe(no_mangle)]
pub extern "C" fn multisplit_settings_set_memory_limit(
    settings: Option<&mut Settings>,
    bytes: u64,
) -> Error {
    change(settings, |old| Ok(Settings { rest: old.rest.memory_limit(bytes), ..old }))
}

/// Whether the report keeps the residual of every iterate. Default 0, for no.
#[unsafe(no_mangle)]
pub extern "C" fn multisplit_settings_set_history(
    settings: Option<&mut Settings>,
    history: c_int,
) -> Error {
    change(settings, |old| Ok(Settings { rest: old.rest.history(history != 0), ..old }))
}
