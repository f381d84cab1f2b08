//! Which CPUs the process may use, and which of them share a core or a package.

use std::collections::HashMap;

/// A CPU in the affinity mask of the calling thread.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) struct Cpu {
    pub id: usize,
    pub package: usize,
    /// Equal within a package for SMT siblings.
    pub core: usize,
}

/// The allowed CPUs in ascending order. Each counts as a core of its own if nothing says otherwise.
pub(super) fn allowed_cpus() -> Vec<Cpu> {
    let ids = core_affinity::get_core_ids().unwrap_or_default();
    let ids: Vec<usize> = ids.into_iter().map(|cpu| cpu.id).collect();
    let places = places(&ids);
    let locate = |&id: &usize| {
        let (package, core) = places.get(&id).copied().unwrap_or((0, id));
        Cpu { id, package, core }
    };
    ids.iter().map(locate).collect()
}

#[cfg(not(feature = "hwloc"))]
use places_from_sysfs as places;

#[cfg(any(test, not(feature = "hwloc")))]
fn places_from_sysfs(ids: &[usize]) -> HashMap<usize, (usize, usize)> {
    let read = |id: usize, name: &str| {
        let path = format!("/sys/devices/system/cpu/cpu{id}/topology/{name}");
        std::fs::read_to_string(path).ok()?.trim().parse().ok()
    };
    let place = |id| Some((id, (read(id, "physical_package_id")?, read(id, "core_id")?)));
    ids.iter().copied().filter_map(place).collect()
}

/// Asks hwloc2 only for packages, cores and their CPU sets: its NUMA query panics, and its object
/// names are unsound.
#[cfg(feature = "hwloc")]
fn places(ids: &[usize]) -> HashMap<usize, (usize, usize)> {
    use hwloc2::{ObjectType, Topology};

    let Some(topology) = Topology::new() else { return HashMap::new() };
    let cpu_sets = |kind| -> Vec<_> {
        let objects = topology.objects_with_type(&kind).unwrap_or_default();
        objects.iter().filter_map(|object| object.cpuset()).collect()
    };
    let (packages, cores) = (cpu_sets(ObjectType::Package), cpu_sets(ObjectType::Core));
    let place = |id: usize| {
        let holder = |sets: &[hwloc2::CpuSet]| sets.iter().position(|set| set.is_set(id as u32));
        Some((id, (holder(&packages)?, holder(&cores)?)))
    };
    ids.iter().copied().filter_map(place).collect()
}

#[cfg(all(test, target_os = "linux"))]
mod tests {
    use super::*;

    #[test]
    fn siblings_are_those_that_the_kernel_reports() {
        let cpus = allowed_cpus();
        let ids: Vec<usize> = cpus.iter().map(|cpu| cpu.id).collect();
        let kernel = places_from_sysfs(&ids);
        assert!(!cpus.is_empty());
        for (a, b) in cpus.iter().zip(cpus.iter().skip(1)) {
            if let (Some(first), Some(second)) = (kernel.get(&a.id), kernel.get(&b.id)) {
                assert_eq!((a.package, a.core) == (b.package, b.core), first == second);
            }
        }
    }
}
