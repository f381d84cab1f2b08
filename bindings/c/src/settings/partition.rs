//! The weights, the blocks and their sweeps.

use std::ffi::{c_char, c_int};
use std::sync::Arc;

use multisplit::{Partition, Sweep};

use super::{Settings, change, count};
use crate::error::{Error, Result};
use crate::pointers::{Array, string};

fn set<T: Clone + Send + Sync + 'static>(
    settings: Option<&mut Settings>,
    (name, setter): (&'static str, fn(Partition, T) -> Partition),
    value: impl FnOnce() -> Result<T>,
) -> Error {
    change(settings, |mut settings| {
        let value = value()?;
        settings.division.insert(name, Arc::new(move |partition| setter(partition, value.clone())));
        Ok(settings)
    })
}

fn set_weights(
    settings: Option<&mut Settings>,
    weights: impl FnOnce() -> Result<Partition>,
) -> Error {
    change(settings, |old| Ok(Settings { weights: weights()?, ..old }))
}

/// Which rows form a block: "contiguous" (the default) or "interleaved". It replaces any overlap or
/// weights, as each of those replaces the others.
///
/// # Safety
///
/// `name` ends in a null character.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn multisplit_settings_set_partition(
    settings: Option<&mut Settings>,
    name: *const c_char,
) -> Error {
    // SAFETY: the caller promises it.
    set_weights(settings, || match unsafe { string("partition", name) }? {
        "contiguous" => Ok(Partition::contiguous()),
        "interleaved" => Ok(Partition::interleaved()),
        other => Err(Error::BadParameter.because(format!(
            "invalid partition: `{other}` is neither contiguous nor interleaved"
        ))),
    })
}

/// Contiguous blocks that reach this many rows further on both sides, with weights that fade.
#[unsafe(no_mangle)]
pub extern "C" fn multisplit_settings_set_overlap(
    settings: Option<&mut Settings>,
    rows: c_int,
) -> Error {
    set_weights(settings, || count("overlap", rows).map(Partition::overlapping))
}

/// The diagonals of the weights E_k, one after the other, which are copied. They are nonnegative, and
/// add up to 1 in every row.
///
/// # Safety
///
/// `weights` has `blocks` times `size` entries.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn multisplit_settings_set_weights(
    settings: Option<&mut Settings>,
    weights: *const f64,
    blocks: usize,
    size: usize,
) -> Error {
    set_weights(settings, || {
        // SAFETY: the caller promises it.
        let all = unsafe { Array::new("weights", weights, blocks.saturating_mul(size))?.read() };
        Ok(Partition::weights(all.chunks(size.max(1)).map(<[f64]>::to_vec).collect()))
    })
}

/// The number of blocks. The default depends on the matrix alone.
#[unsafe(no_mangle)]
pub extern "C" fn multisplit_settings_set_blocks(
    settings: Option<&mut Settings>,
    blocks: c_int,
) -> Error {
    set(settings, ("blocks", Partition::blocks), || count("blocks", blocks))
}

/// The order of the rows inside the solver: "automatic" (the default), "natural" or "locality".
///
/// # Safety
///
/// `ordering` ends in a null character.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn multisplit_settings_set_ordering(
    settings: Option<&mut Settings>,
    ordering: *const c_char,
) -> Error {
    // SAFETY: the caller promises it.
    let ordering = || Ok(unsafe { string("ordering", ordering) }?.parse()?);
    set(settings, ("ordering", Partition::ordering), ordering)
}

/// The two half-steps of each block, such as "forward/backward,backward-whole". One name stands for
/// both, and a list shorter than the number of blocks repeats.
///
/// # Safety
///
/// `sweeps` ends in a null character.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn multisplit_settings_set_sweeps(
    settings: Option<&mut Settings>,
    sweeps: *const c_char,
) -> Error {
    set(settings, ("sweeps", Partition::sweeps), || {
        // SAFETY: the caller promises it.
        let pairs = unsafe { string("sweeps", sweeps) }?.split(',').map(|pair| {
            let (first, second) = pair.split_once('/').unwrap_or((pair, pair));
            Ok([first.trim().parse()?, second.trim().parse()?])
        });
        pairs.collect::<Result<Vec<[Sweep; 2]>>>()
    })
}
