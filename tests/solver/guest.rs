//! What the solver must not do to the program that calls it.

use std::ops::ControlFlow;
use std::sync::mpsc::channel;
use std::sync::{Arc, Mutex};
use std::time::Duration;

use multisplit::{Nonlinearity, Phi, Problem, Progress, Scheme, Settings, Solver, Update, rayon};

use crate::support::*;

#[cfg(all(target_os = "linux", target_env = "gnu", target_arch = "x86_64"))]
#[test]
fn floating_point_traps_do_not_fire_and_stay_enabled() {
    use std::ffi::c_int;
    const INVALID_ZERO_OVERFLOW: c_int = 0x0d;
    unsafe extern "C" {
        safe fn feenableexcept(exceptions: c_int) -> c_int;
        safe fn fedisableexcept(exceptions: c_int) -> c_int;
        safe fn fetestexcept(exceptions: c_int) -> c_int;
        safe fn feclearexcept(exceptions: c_int) -> c_int;
    }
    let problem = easy_problem(80).with_upper(0.2);
    let nonlinear = problem.clone().with_phi(Phi::new(f64::exp));
    feclearexcept(INVALID_ZERO_OVERFLOW);
    feenableexcept(INVALID_ZERO_OVERFLOW);
    // Its threads inherit the traps.
    let lent = Settings::new().pool(crate::threads::pool(2)).threads(2);
    let mut all_converged = true;
    for path in [Settings::new().threads(1), Settings::new().threads(2), lent] {
        for &scheme in Scheme::ALL.iter().filter(|&&scheme| scheme != Scheme::Tridiagonal) {
            let settings = path.clone().method(scheme);
            all_converged &=
                [&problem, &nonlinear].iter().all(|it| solve(it, &settings).report().converged());
        }
    }
    let is_checked = multisplit::analysis::check(&problem, &Settings::new()).is_ok();
    let flags = fetestexcept(INVALID_ZERO_OVERFLOW);
    assert_eq!(fedisableexcept(INVALID_ZERO_OVERFLOW), INVALID_ZERO_OVERFLOW);
    assert!(all_converged && is_checked && flags == 0);
}

#[cfg(target_os = "linux")]
#[test]
fn by_default_callbacks_may_use_every_cpu() {
    let allowed = || core_affinity::get_core_ids().unwrap().len();
    let cpus = allowed();
    let problem = easy_problem(300).with_phi(Phi::by_row(move |row, _| {
        assert!(row % 1000 != 0 || allowed() == cpus);
        0.0
    }));
    let mut solver = Solver::new(&problem, &Settings::new().threads(cpus.max(2))).unwrap();
    assert!(solver.pinned_cpus().is_empty() && solver.solve().unwrap().report().converged());
}

#[test]
fn a_job_that_a_callback_spawns_may_outlive_the_solver() {
    let (problem, (release, released), (finish, finished)) =
        (easy_problem(120), channel::<()>(), channel());
    let mut job =
        Some(move || finish.send(released.recv_timeout(Duration::from_secs(60))).unwrap());
    let mut callback = |_: &Progress| {
        if let Some(job) = job.take() {
            rayon::spawn(job);
            // Long enough for the other workers to look for something to do.
            std::thread::sleep(Duration::from_millis(100));
        }
        ControlFlow::Continue(())
    };
    let mut solver = Solver::new(&problem, &Settings::new().threads(2)).unwrap();
    for _ in 0..2 {
        assert_solved(&problem, &solver.run().progress(&mut callback).solve().unwrap());
    }
    drop(solver);
    release.send(()).unwrap();
    assert_eq!(finished.recv(), Ok(Ok(())));
}

#[cfg(target_os = "linux")]
#[test]
fn a_forked_child_solves_without_the_threads_of_a_lent_pool() {
    let settings = Settings::new().pool(crate::threads::pool(2)).threads(2);
    let mut solver = Solver::new(&easy_problem(120), &settings).unwrap();
    let expected = bits(solver.solve().unwrap().z());
    // SAFETY: the child only computes and allocates, which glibc and musl allow, and then exits.
    let child = unsafe { libc::fork() };
    if child == 0 {
        // SAFETY: it only sets a timer, which ends a child that hangs.
        unsafe { libc::alarm(60) };
        let is_right = solver.solve().is_ok_and(|solution| bits(solution.z()) == expected);
        // SAFETY: it ends the process.
        unsafe { libc::_exit(i32::from(!is_right)) };
    }
    let mut status = -1;
    // SAFETY: the pointer is to a live integer.
    assert_eq!((unsafe { libc::waitpid(child, &raw mut status, 0) }, status), (child, 0));
}

struct LongestCall(Mutex<usize>);

impl Nonlinearity for LongestCall {
    fn evaluate(&self, rows: &[usize], z: &[f64], values: &mut [f64]) {
        let mut longest = self.0.lock().unwrap();
        *longest = rows.len().max(*longest);
        values.copy_from_slice(z);
    }
}

#[test]
fn phi_never_gets_more_rows_than_fit_a_small_stack() {
    let calls = Arc::new(LongestCall(Mutex::new(0)));
    let problem = easy_problem(100).with_phi(Phi::by_slice(calls.clone()));
    for scheme in [Scheme::Auto, Scheme::Tmmsor, Scheme::Multilevel, Scheme::InteriorPoint] {
        assert_solved(&problem, &solve(&problem, &Settings::new().method(scheme)));
    }
    assert_eq!(*calls.0.lock().unwrap(), 4096);
}

fn methods(solver: &mut Solver, z: &mut [f64]) -> Vec<Scheme> {
    let report = solver.solve_into(z).unwrap();
    assert!(report.converged(), "{report:?}");
    report.stages().iter().map(|stage| stage.method()).collect()
}

#[test]
fn auto_steps_down_when_the_matrix_becomes_easy() {
    let (easy, q) = (laplacian(100, 4.0), easy_problem(100).q().to_vec());
    for spoilt_entry in [0.0, 1e-9] {
        let mut spoilt = easy.clone();
        spoilt.set(5050, 5050, spoilt_entry);
        let problem = Problem::new(&spoilt, &q).with_lower(-1.0).with_upper(1.0);
        let (mut solver, mut z) =
            (Solver::new(&problem, &Settings::new()).unwrap(), vec![0.0; q.len()]);
        methods(&mut solver, &mut z);
        solver.update(Update::new().matrix(&easy)).unwrap();
        assert_eq!(methods(&mut solver, &mut z), [Scheme::Gfp]);
    }
    let (mut solver, mut z) =
        (Solver::new(&obstacle_problem(300), &Settings::new()).unwrap(), vec![0.0; 90_000]);
    assert!(methods(&mut solver, &mut z).contains(&Scheme::Multilevel));
    solver.update(Update::new().matrix(laplacian(300, 1.0))).unwrap();
    assert_eq!(methods(&mut solver, &mut z), [Scheme::Gfp]);
}

#[test]
fn auto_steps_down_when_the_loads_become_easy() {
    let (mut solver, mut z) =
        (Solver::new(&obstacle_problem(300), &Settings::new()).unwrap(), vec![0.0; 90_000]);
    assert!(methods(&mut solver, &mut z).contains(&Scheme::Multilevel));
    let steps = (0..8).map(|seed| {
        let q = random_vector(&mut fastrand::Rng::with_seed(seed), z.len(), -0.2, 1.0);
        solver.update(Update::new().q(&q).lower(0.0)).unwrap();
        methods(&mut solver, &mut z)
    });
    assert_eq!(steps.last().unwrap(), [Scheme::Gfp]);
}
