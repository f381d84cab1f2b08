//! Memory, threads and CPU time. These are counted for the whole process, so the checks take turns
//! inside one test.

#[expect(dead_code, reason = "shared with the other solver tests")]
#[path = "solver/support.rs"]
mod support;

use std::alloc::{GlobalAlloc, Layout, System};
use std::sync::atomic::{AtomicUsize, Ordering::Relaxed};

use multisplit::{Phi, Problem, Scheme, Settings, Solver, Update};
use support::*;

struct Counting;

static ALLOCATED: AtomicUsize = AtomicUsize::new(0);
static FREED: AtomicUsize = AtomicUsize::new(0);

// SAFETY: it passes every call on to the system's allocator.
unsafe impl GlobalAlloc for Counting {
    unsafe fn alloc(&self, layout: Layout) -> *mut u8 {
        ALLOCATED.fetch_add(layout.size(), Relaxed);
        // SAFETY: the caller's promises are passed on.
        unsafe { System.alloc(layout) }
    }

    unsafe fn dealloc(&self, pointer: *mut u8, layout: Layout) {
        FREED.fetch_add(layout.size(), Relaxed);
        // SAFETY: the caller's promises are passed on.
        unsafe { System.dealloc(pointer, layout) }
    }
}

#[global_allocator]
static ALLOCATOR: Counting = Counting;

fn live_bytes() -> usize {
    ALLOCATED.load(Relaxed) - FREED.load(Relaxed)
}

/// The most that any of several time steps allocates, after the first solve.
fn allocated_by_a_step(problem: &Problem<'_>, settings: &Settings) -> usize {
    let mut solver = Solver::new(problem, settings).unwrap();
    let (mut z, mut q) = (vec![0.0; problem.size()], problem.q().to_vec());
    solver.solve_into(&mut z).unwrap();
    let step = |_| {
        q.iter_mut().for_each(|q| *q *= 1.1);
        let before = ALLOCATED.load(Relaxed);
        solver.update(Update::new().q(&q).lower(problem.lower())).unwrap();
        let report = solver.solve_into(&mut z).unwrap();
        let allocated = ALLOCATED.load(Relaxed) - before;
        assert!(report.converged() && report.iterations() > 0);
        allocated
    };
    (0..3).map(step).max().unwrap()
}

fn time_steps_allocate_nothing_that_grows() {
    let nonlinear = |m| easy_problem(m).with_phi(Phi::new(|z| z * z));
    for scheme in representatives() {
        let settings = Settings::new().method(scheme);
        assert_eq!(
            allocated_by_a_step(&nonlinear(120), &settings.clone().threads(1)),
            0,
            "{scheme}"
        );
        // rayon's broadcast takes a little, and its queues a block now and then.
        assert!(allocated_by_a_step(&nonlinear(200), &settings.threads(2)) < 8192, "{scheme}");
    }
    assert_eq!(allocated_by_a_step(&obstacle_problem(40), &Settings::new()), 0);
}

#[cfg(target_os = "linux")]
mod process {
    use std::time::Duration;

    use multisplit::Error;
    use multisplit::gallery::Example;

    use super::*;

    fn threads() -> Vec<std::path::PathBuf> {
        std::fs::read_dir("/proc/self/task").unwrap().map(|task| task.unwrap().path()).collect()
    }

    /// A thread that has been joined may stay listed for a moment.
    fn eventually(condition: impl Fn() -> bool) -> bool {
        (0..2000).any(|_| {
            std::thread::sleep(Duration::from_millis(5));
            condition()
        })
    }

    pub fn idle_workers_sleep_and_end_with_their_solver() {
        let workers = || {
            let states = threads()
                .into_iter()
                .filter_map(|task| std::fs::read_to_string(task.join("stat")).ok());
            states.filter(|state| state.contains("(multisplit-")).collect::<Vec<_>>()
        };
        let mut solver = Solver::new(&easy_problem(120), &Settings::new().threads(3)).unwrap();
        solver.solve().unwrap();
        assert!(eventually(
            || workers().len() == 3 && workers().iter().all(|state| state.contains(") S "))
        ));
        let asleep = workers();
        std::thread::sleep(Duration::from_millis(100));
        let cpu_ticks = |states: Vec<String>| {
            states
                .iter()
                .map(|state| state.split(' ').skip(13).take(2).collect())
                .collect::<Vec<String>>()
        };
        assert_eq!(cpu_ticks(workers()), cpu_ticks(asleep));
        drop(solver);
        assert!(eventually(|| workers().is_empty()));
    }

    /// Runs `work` with this much address space beyond what is in use.
    fn within_address_space<R>(bytes: u64, work: impl FnOnce() -> R) -> R {
        let status = std::fs::read_to_string("/proc/self/status").unwrap();
        let used = status.split("VmSize:").nth(1).unwrap().split_whitespace().next().unwrap();
        let mut limit = libc::rlimit { rlim_cur: 0, rlim_max: 0 };
        // SAFETY: it points to a limit.
        assert_eq!(unsafe { libc::getrlimit(libc::RLIMIT_AS, &mut limit) }, 0);
        // SAFETY: as above.
        let set = |limit| assert_eq!(unsafe { libc::setrlimit(libc::RLIMIT_AS, &limit) }, 0);
        set(libc::rlimit { rlim_cur: 1024 * used.parse::<u64>().unwrap() + bytes, ..limit });
        let result = work();
        set(limit);
        result
    }

    pub fn refused_memory_is_an_error_at_any_stage() {
        let cases = [
            ("obstacle3d", 30.0, Scheme::InteriorPoint),
            ("obstacle", 400.0, Scheme::Auto),
            ("mesh", 250.0, Scheme::Multilevel),
            ("mesh", 250.0, Scheme::Mms),
            ("shifted", 500.0, Scheme::Nratmsor),
            ("tetrahedra", 18.0, Scheme::Auto),
        ];
        for ((name, m, method), threads) in
            cases.into_iter().flat_map(|case| [(case, 1), (case, 2)])
        {
            let problem = Example::new(name)
                .unwrap()
                .with("m", m)
                .unwrap()
                .generate()
                .unwrap()
                .into_problem();
            let settings = Settings::new().method(method).threads(threads).max_iterations(2);
            let caps = std::iter::successors(Some(1 << 20), |cap| Some(cap + cap / 4));
            let refusals = caps.take_while(|&cap| {
                let outcome =
                    within_address_space(cap, || Solver::new(&problem, &settings)?.solve());
                assert!(
                    matches!(
                        outcome,
                        Ok(_) | Err(Error::OutOfMemory { .. } | Error::Threads { .. })
                    ),
                    "{outcome:?}"
                );
                outcome.is_err()
            });
            assert!((1..35).contains(&refusals.take(35).count()), "{name} by {method}");
        }
    }

    pub fn many_solvers_at_once_keep_their_bits_and_leak_nothing() {
        let problem = obstacle_problem(101);
        let schemes = [Scheme::Auto, Scheme::Tmmsor, Scheme::Multilevel, Scheme::Gfp];
        let settings = |scheme| Settings::new().method(scheme).max_iterations(12).threads(2);
        let expected =
            schemes.map(|scheme| bits(solve(&problem, &settings(scheme).threads(1)).z()));
        let round = || {
            std::thread::scope(|scope| {
                for (scheme, expected) in schemes.into_iter().zip(&expected) {
                    let mut solver = Solver::new(&problem, &settings(scheme)).unwrap();
                    scope.spawn(move || {
                        (0..10)
                            .for_each(|_| assert!(bits(solver.solve().unwrap().z()) == *expected))
                    });
                }
            });
        };
        let threads_before = threads().len();
        round();
        let bytes_before = live_bytes();
        (0..12).for_each(|_| round());
        assert!(eventually(|| threads().len() <= threads_before));
        // rayon's queues free their garbage lazily, so allow for less than one vector.
        assert!(
            live_bytes() < bytes_before + 8 * problem.size(),
            "{} bytes more",
            live_bytes() - bytes_before
        );
    }
}

#[test]
fn the_solver_takes_only_what_it_needs() {
    time_steps_allocate_nothing_that_grows();
    #[cfg(target_os = "linux")]
    {
        process::idle_workers_sleep_and_end_with_their_solver();
        process::many_solvers_at_once_keep_their_bits_and_leak_nothing();
        process::refused_memory_is_an_error_at_any_stage();
    }
}
