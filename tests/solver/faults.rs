//! Misbehaving callbacks and degenerate problems.

use std::hint::black_box;
use std::ops::ControlFlow;
use std::sync::Arc;
use std::sync::atomic::{AtomicBool, AtomicUsize, Ordering::Relaxed};

use multisplit::rayon::{self, prelude::*};
use multisplit::{
    Error, Method, Nonlinearity, Partition, Phi, Problem, Scheme, Settings, Solver, Status,
};

use crate::support::*;
use crate::threads::pool;

/// Sequential, the solver's own pool and a lent one, each with a few methods.
fn ways_to_run() -> Vec<Settings> {
    let paths = [
        Settings::new().threads(1),
        Settings::new().threads(3),
        Settings::new().pool(pool(2)).threads(2),
    ];
    let methods = |path: Settings| {
        [Scheme::Auto, Scheme::Tmmsor, Scheme::Multilevel].map(|scheme| path.clone().method(scheme))
    };
    paths.into_iter().flat_map(methods).collect()
}

#[test]
fn a_panic_in_phi_is_an_error_and_the_solver_goes_on() {
    let armed = Arc::new(AtomicBool::new(false));
    let trigger = armed.clone();
    let problem = easy_problem(120).with_phi(Phi::by_row(move |row, z| {
        assert!(!(row > 9000 && z > 0.0 && trigger.load(Relaxed)), "no such material");
        z
    }));
    for settings in ways_to_run() {
        let expected = bits(solve(&problem, &settings).z());
        let mut solver = Solver::new(&problem, &settings).unwrap();
        armed.store(true, Relaxed);
        let error = solver.solve().unwrap_err();
        armed.store(false, Relaxed);
        assert!(
            matches!(&error, Error::Panicked { message, .. } if message == "no such material"),
            "{error}"
        );
        assert_eq!(bits(solver.solve().unwrap().z()), expected);
    }
}

#[test]
fn a_panic_in_the_callback_is_an_error_and_the_solver_goes_on() {
    let problem = easy_problem(120);
    for settings in ways_to_run() {
        let mut solver = Solver::new(&problem, &settings).unwrap();
        let mut callback = |progress: &multisplit::Progress| {
            assert!(progress.iterations() < 1, "window closed");
            ControlFlow::Continue(())
        };
        assert!(matches!(
            solver.run().progress(&mut callback).solve(),
            Err(Error::Panicked { .. })
        ));
        assert_solved(&problem, &solver.solve().unwrap());
    }
}

#[test]
fn nan_from_phi_is_never_convergence() {
    let problem = easy_problem(12).with_phi(Phi::new(|z| if z > 1e-3 { f64::NAN } else { 0.0 }));
    for settings in ways_to_run() {
        let solution = solve(&problem, &settings);
        assert!(matches!(solution.report().status(), Status::Diverged | Status::Stalled));
        assert!(solution.report().residual().is_finite());
        assert_within_bounds(&problem, solution.z());
    }
}

struct UsesRayon(AtomicUsize);

impl Nonlinearity for UsesRayon {
    fn evaluate(&self, _: &[usize], z: &[f64], values: &mut [f64]) {
        values.par_iter_mut().zip(z).with_min_len(256).for_each(|(value, z)| *value = z / 2.0);
        if self.0.fetch_add(1, Relaxed).is_multiple_of(16) {
            rayon::broadcast(|_| ());
        }
    }
}

#[test]
fn phi_and_the_callback_may_use_rayon() {
    let problem =
        easy_problem(120).with_phi(Phi::by_slice(Arc::new(UsesRayon(AtomicUsize::new(0)))));
    for settings in ways_to_run() {
        let mut callback = |_: &multisplit::Progress| {
            assert_eq!((0..1000).into_par_iter().sum::<u32>(), 499_500);
            ControlFlow::Continue(())
        };
        let solution = Solver::new(&problem, &settings)
            .unwrap()
            .run()
            .progress(&mut callback)
            .solve()
            .unwrap();
        assert_solved(&problem, &solution);
    }
}

#[test]
fn the_callers_floating_point_mode_is_left_alone() {
    let keeps_subnormals = || black_box(black_box(f64::MIN_POSITIVE) / 4.0).to_bits() != 0;
    let problem = easy_problem(20)
        .with_phi(Phi::new(move |_| if keeps_subnormals() { 0.0 } else { f64::NAN }));
    for scheme in representatives() {
        assert_solved(&problem, &solve(&problem, &Settings::new().method(scheme)));
        assert!(keeps_subnormals());
    }
}

#[test]
fn far_more_threads_than_cores() {
    let problem = obstacle_problem(110);
    assert_solved(
        &problem,
        &solve(&problem, &Settings::new().threads(64).method(Scheme::Multilevel)),
    );
    let problem = easy_problem(110);
    assert_solved(&problem, &solve(&problem, &Settings::new().threads(64).method(Scheme::Tmmsor)));
}

#[test]
fn no_rows_one_row_and_more_blocks_than_rows() {
    for n in [0, 1, 3] {
        let problem = Problem::new(from_entries(n, (0..n).map(|i| (i, i, 2.0))), vec![-1.0; n]);
        for (&scheme, blocks) in
            Scheme::ALL.iter().flat_map(|scheme| [(scheme, 1), (scheme, usize::MAX)])
        {
            let settings = Settings::new()
                .method(scheme)
                .threads(2)
                .partition(Partition::contiguous().blocks(blocks));
            let mut solver = Solver::new(&problem, &settings).unwrap();
            assert!(solver.blocks() <= n);
            assert_close(solver.solve().unwrap().z(), &vec![0.5; n], 1e-7, scheme.name());
        }
    }
}

#[test]
fn empty_rows() {
    let a = from_entries(4, [(0, 0, 2.0), (0, 1, -1.0), (3, 3, 1.0)]);
    let problem = Problem::new(&a, &[-1.0, -1.0, 1.0, -1.0]).with_upper(5.0);
    assert_close(solve(&problem, &Settings::new()).z(), &[3.0, 5.0, 0.0, 1.0], 1e-7, "z");
    assert!(!solve(&problem.with_upper(f64::INFINITY), &Settings::new()).report().converged());
}

#[test]
fn one_dense_row_and_column() {
    let (m, n) = (110, 110 * 110);
    let arrow = (0..n).flat_map(|k| [(7, k, -0.5 / n as f64), (k, 7, -0.1)]);
    let a = from_entries(
        n,
        laplacian(m, 1.0).iter().map(|(&value, (i, j))| (i, j, value)).chain(arrow),
    );
    let problem = Problem::new(a, easy_problem(m).q().to_vec());
    for scheme in representatives() {
        assert_solved(&problem, &solve(&problem, &Settings::new().method(scheme).threads(2)));
    }
}

#[test]
fn equal_bounds_and_no_bounds() {
    for scheme in representatives() {
        let settings = Settings::new().method(scheme);
        assert_eq!(
            solve(&easy_problem(5).with_lower(2.0).with_upper(2.0), &settings).z(),
            [2.0; 25]
        );
        for problem in [
            easy_problem(5).with_lower(f64::NEG_INFINITY),
            easy_problem(5).with_lower(f64::NEG_INFINITY).with_upper(-0.1),
        ] {
            assert_solved(&problem, &solve(&problem, &settings));
        }
    }
}

#[test]
fn a_diverging_run_says_so_and_returns_finite_numbers() {
    let unbounded = easy_problem(20).with_lower(f64::NEG_INFINITY);
    for alpha in [3.0, 1e200] {
        let solution =
            solve(&unbounded, &Settings::new().method(Method::new(Scheme::Gfp).alpha(alpha)));
        assert_eq!(solution.report().status(), Status::Diverged);
        assert!(solution.z().iter().chain(solution.w()).all(|value| value.is_finite()));
    }
    let without_solution = Problem::new(laplacian(10, -3.0), vec![-1.0; 100]);
    for scheme in representatives() {
        let solution = solve(&without_solution, &Settings::new().method(scheme));
        assert!(
            matches!(solution.report().status(), Status::Diverged | Status::Stalled),
            "{scheme}"
        );
        assert_within_bounds(&without_solution, solution.z());
    }
}
