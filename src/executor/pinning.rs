//! Which CPU each worker is tied to.

use std::collections::HashMap;
use std::str::FromStr;

use super::topology::Cpu;
use crate::error::{Error, Result, look_up};

/// How the workers of the solver's own pool are tied to CPUs. The caller's thread never is.
///
/// CPUs come from the inherited affinity mask, physical cores before their SMT siblings, and fast
/// cores before efficient ones. It parses from `automatic`, `compact`, `spread`, `none` or a list
/// such as `0,2,4`.
#[derive(Clone, Debug, Default, PartialEq, Eq)]
#[non_exhaustive]
pub enum Pinning {
    /// If the pool takes every allowed core, each worker starts on its own. None is tied there, so
    /// several solvers share the machine, and a process that a callback starts may use all of it.
    #[default]
    Automatic,
    /// Fills one package before the next, so that workers share a cache.
    Compact,
    /// Takes the packages in turn, for the most memory bandwidth.
    Spread,
    /// These CPUs, in order. The list repeats if there are more workers.
    Cpus(Vec<usize>),
    /// Leaves the workers to the operating system.
    None,
}

impl FromStr for Pinning {
    type Err = Error;

    fn from_str(text: &str) -> Result<Self> {
        if let Ok(cpus) = text.split(',').map(|cpu| cpu.trim().parse()).collect() {
            return Ok(Self::Cpus(cpus));
        }
        let known = [
            ("automatic", &Self::Automatic),
            ("auto", &Self::Automatic),
            ("compact", &Self::Compact),
            ("spread", &Self::Spread),
            ("none", &Self::None),
        ];
        look_up("pinning", text, &known).cloned()
    }
}

impl Pinning {
    /// The CPU of each worker, or nothing if they are not to be pinned.
    pub(super) fn assign(&self, allowed: &[Cpu], workers: usize) -> Result<Vec<usize>> {
        let takes_every_core = (physical_cores(allowed)..=allowed.len()).contains(&workers);
        let order = match self {
            Self::Automatic if takes_every_core => preference(allowed, false),
            Self::Automatic | Self::None => Vec::new(),
            Self::Compact => preference(allowed, false),
            Self::Spread => preference(allowed, true),
            Self::Cpus(cpus) => checked(cpus, allowed)?,
        };
        Ok(order.into_iter().cycle().take(workers).collect())
    }
}

pub(super) fn physical_cores(cpus: &[Cpu]) -> usize {
    let cores: std::collections::HashSet<_> =
        cpus.iter().map(|cpu| (cpu.package, cpu.core)).collect();
    cores.len()
}

fn preference(allowed: &[Cpu], spread: bool) -> Vec<usize> {
    let (mut on_core, mut on_package) = (HashMap::new(), HashMap::new());
    let count =
        |seen: &mut HashMap<_, usize>, key| *seen.entry(key).and_modify(|n| *n += 1).or_default();
    let mut ranked: Vec<_> = (allowed.iter())
        .map(|cpu| {
            let sibling = count(&mut on_core, (cpu.package, cpu.core));
            let turn = count(&mut on_package, (cpu.package, sibling));
            (sibling, cpu.is_efficient, if spread { turn } else { 0 }, cpu.package, cpu.id)
        })
        .collect();
    ranked.sort_unstable();
    ranked.into_iter().map(|(.., id)| id).collect()
}

fn checked(cpus: &[usize], allowed: &[Cpu]) -> Result<Vec<usize>> {
    let allowed: Vec<usize> = allowed.iter().map(|cpu| cpu.id).collect();
    let reason = match cpus.iter().find(|cpu| !allowed.contains(cpu)) {
        Some(cpu) => format!("CPU {cpu} is not among those that this process may use, {allowed:?}"),
        None if cpus.is_empty() => "the list of CPUs is empty".into(),
        None => return Ok(cpus.to_vec()),
    };
    Err(Error::parameter("pinning", reason))
}

#[cfg(test)]
mod tests {
    use super::*;

    /// Two packages of two cores, whose siblings have adjacent numbers.
    fn assign(pinning: Pinning, workers: usize) -> Result<Vec<usize>> {
        let cpus: Vec<_> = (0..8)
            .map(|id| Cpu { id, package: id / 4, core: id / 2 % 2, is_efficient: false })
            .collect();
        pinning.assign(&cpus, workers)
    }

    #[test]
    fn physical_cores_come_before_siblings() {
        assert_eq!(assign(Pinning::Compact, 6), Ok(vec![0, 2, 4, 6, 1, 3]));
        assert_eq!(assign(Pinning::Spread, 6), Ok(vec![0, 4, 2, 6, 1, 5]));
    }

    #[test]
    fn automatic_places_only_a_pool_that_takes_every_core() {
        assert_eq!(assign(Pinning::Automatic, 3), Ok(vec![]));
        assert_eq!(assign(Pinning::Automatic, 4), Ok(vec![0, 2, 4, 6]));
        assert_eq!(assign(Pinning::Automatic, 9), Ok(vec![]));
    }

    #[test]
    fn fast_cores_come_before_efficient_ones() {
        let cpus: Vec<_> =
            (0..4).map(|id| Cpu { id, package: 0, core: id, is_efficient: id < 2 }).collect();
        assert_eq!(Pinning::Compact.assign(&cpus, 3), Ok(vec![2, 3, 0]));
    }

    #[test]
    fn a_list_repeats_and_must_lie_in_the_mask() {
        assert_eq!(assign("5, 1".parse().unwrap(), 3), Ok(vec![5, 1, 5]));
        assert!(assign(Pinning::Cpus(vec![8]), 1).unwrap_err().to_string().contains("CPU 8"));
    }
}
