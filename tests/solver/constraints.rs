//! Mixed problems, with multipliers that have zeros on the diagonal.

use std::ops::ControlFlow;
use std::time::Duration;

use fastrand::Rng;
use multisplit::gallery::Example;
use multisplit::sprs::CsMat;
use multisplit::{
    Error, Phi, Problem, Progress, Scheme, Settings, Solution, Solver, Status, Update,
};

use crate::support::*;

const FREE: f64 = f64::NEG_INFINITY;

fn methods(solution: &Solution) -> Vec<Scheme> {
    solution.report().stages().iter().map(|stage| stage.method()).collect()
}

/// [A C; `sign` Cᵀ 0], where the columns of C are 1, x and x².
fn bordered(a: &CsMat<f64>, constraints: usize, sign: f64) -> CsMat<f64> {
    let n = a.rows();
    let c = |(row, k): (usize, usize)| (row, n + k, (row as f64 / n as f64).powi(k as i32));
    let border = (0..n).flat_map(|row| (0..constraints).map(move |k| (row, k))).map(c);
    let border =
        border.flat_map(|(row, column, value)| [(row, column, value), (column, row, sign * value)]);
    from_entries(n + constraints, a.iter().map(|(&value, (i, j))| (i, j, value)).chain(border))
}

/// A membrane whose first moments are those of the height 0.3.
fn with_moments(a: &CsMat<f64>, constraints: usize, sign: f64) -> Problem<'static> {
    let n = a.rows();
    let moments = (0..constraints).map(|k| -sign * 0.3 * n as f64 / (k + 1) as f64);
    let q: Vec<f64> = (0..n).map(|row| (row as f64).sin()).chain(moments).collect();
    Problem::new(bordered(a, constraints, sign), q)
        .with_lower([vec![0.0; n], vec![FREE; constraints]].concat())
}

#[test]
fn a_few_dense_constraints_need_no_factorisation_and_fit_a_small_one() {
    let convection = from_entries(
        75 * 75,
        laplacian(75, 0.0)
            .iter()
            .map(|(&value, (i, j))| (i, j, value + 0.2 * (j as f64 - i as f64).clamp(-1.0, 1.0))),
    );
    for (a, constraints, sign) in
        [(&laplacian(100, 0.0), 1, -1.0), (&laplacian(75, 0.0), 3, 1.0), (&convection, 2, -1.0)]
    {
        let problem = with_moments(a, constraints, sign);
        let [alone, shared] =
            [1, 3].map(|threads| solve(&problem, &Settings::new().threads(threads)));
        assert_solved(&problem, &alone);
        assert_eq!(methods(&alone), [Scheme::Bordered], "{:?}", alone.report());
        assert!(bits(alone.z()) == bits(shared.z()));

        let factorising = Settings::new().method(Scheme::InteriorPoint).memory_limit(30 << 20);
        let [direct, shared] =
            [1, 3].map(|threads| solve(&problem, &factorising.clone().threads(threads)));
        assert!(
            direct.report().converged() && direct.report().iterations() <= 30,
            "{:?}",
            direct.report()
        );
        assert!(bits(direct.z()) == bits(shared.z()));
        assert_close(alone.z(), direct.z(), 1e-4, "the two methods");
    }
}

#[test]
fn a_constraint_may_be_an_inequality_and_come_with_a_phi() {
    let (a, n) = (laplacian(75, 0.0), 75 * 75);
    for (most, is_active) in [(0.05, true), (50.0, false)] {
        let q: Vec<f64> = (0..n).map(|row| (row as f64).sin()).chain([most * n as f64]).collect();
        let problem = Problem::new(bordered(&a, 1, -1.0), q)
            .with_phi(Phi::by_row(move |row, z| f64::from(row < n) * z * z));
        let solution = solve(&problem, &Settings::new());
        assert_solved(&problem, &solution);
        assert_eq!(
            (methods(&solution), solution.z()[n] > 0.0),
            (vec![Scheme::Bordered], is_active)
        );
    }
}

/// The nearest convex sequence to a concave one is a line. Its multipliers are a million times its data.
#[test]
fn a_solution_that_dwarfs_its_data_takes_few_steps_in_any_order() {
    let n = 2000;
    let mut place: Vec<usize> = (0..2 * n - 2).collect();
    Rng::with_seed(1).shuffle(&mut place);
    let differences = (0..n - 2)
        .flat_map(|k| [(k, 1.0), (k + 1, -2.0), (k + 2, 1.0)].map(|(row, c)| (n + k, row, c)));
    let entries = differences
        .flat_map(|(i, j, c)| [(i, j, c), (j, i, -c)])
        .chain((0..n).map(|i| (i, i, 1.0)));
    let (mut q, mut lower) = (vec![0.0; place.len()], vec![0.0; place.len()]);
    let height = |row: usize| (std::f64::consts::PI * row as f64 / (n - 1) as f64).sin();
    (0..n).for_each(|row| (q[place[row]], lower[place[row]]) = (-height(row), FREE));
    let problem = Problem::new(
        from_entries(place.len(), entries.map(|(i, j, c)| (place[i], place[j], c))),
        q,
    )
    .with_lower(lower);
    let solution = solve(&problem, &Settings::new());
    assert!(
        solution.report().converged() && solution.report().iterations() <= 35,
        "{:?}",
        solution.report()
    );
    let mean = (0..n).map(height).sum::<f64>() / n as f64;
    assert_close(
        &place[..n].iter().map(|&row| solution.z()[row]).collect::<Vec<_>>(),
        &vec![mean; n],
        1e-4,
        "the line",
    );
}

#[test]
fn a_good_warm_start_saves_the_central_path() {
    let problem = with_moments(&laplacian(40, 0.0), 2, -1.0);
    let mut solver = Solver::new(&problem, &Settings::new()).unwrap();
    let (mut z, _, cold) = solver.solve().unwrap().into_parts();
    let q: Vec<f64> =
        problem.q().iter().enumerate().map(|(row, q)| q + 1e-3 * (row as f64).cos()).collect();
    solver.update(Update::new().q(&q)).unwrap();
    let warm = solver.solve_into(&mut z).unwrap();
    assert!(
        warm.converged() && warm.iterations() <= 4 && cold.iterations() > 6,
        "{cold:?} {warm:?}"
    );
}

#[test]
fn an_indefinite_matrix_is_solved_or_declined_but_never_dropped() {
    let problem = Problem::new(laplacian(20, -1.0), vec![-1.0; 400]).with_lower(FREE);
    for limit in [20_000, 200_000, 2_000_000] {
        let settings = Settings::new().method(Scheme::InteriorPoint).memory_limit(limit);
        match Solver::new(&problem, &settings).unwrap().solve() {
            Ok(solution) => assert_solved(&problem, &solution),
            Err(error) => {
                assert!(matches!(error, Error::MemoryLimit { .. }) && limit < 2_000_000, "{error}")
            }
        }
    }
}

/// Wherever the limit falls, z is usable, and the solver gives the bits of a fresh one afterwards.
#[test]
fn a_halt_within_a_step_leaves_the_solver_whole() {
    let example = |name, m| {
        Example::new(name).unwrap().with("m", m).unwrap().generate().unwrap().into_problem()
    };
    let cases = [
        (example("obstacle3d", 22.0), Scheme::InteriorPoint),
        (example("mesh", 150.0), Scheme::Multilevel),
        (example("punch3d", 14.0), Scheme::Aggregation),
        (with_moments(&laplacian(100, 0.0), 1, -1.0), Scheme::Bordered),
    ];
    for (problem, method) in cases {
        for micros in [300, 2_000, 8_000, 30_000] {
            let settings =
                Settings::new().method(method).threads(2).time_limit(Duration::from_micros(micros));
            let solution = solve(&problem, &settings);
            assert!(
                matches!(solution.report().status(), Status::TimeLimit | Status::Converged),
                "{:?}",
                solution.report()
            );
            assert_within_bounds(&problem, solution.z());
        }
        let settings = Settings::new().method(method).threads(2);
        let mut solver = Solver::new(&problem, &settings).unwrap();
        let mut stop = |progress: &Progress| {
            if progress.iterations() > 0 {
                ControlFlow::Break(())
            } else {
                ControlFlow::Continue(())
            }
        };
        assert_eq!(
            solver.run().progress(&mut stop).solve().unwrap().report().status(),
            Status::Stopped
        );
        assert!(
            bits(solver.solve().unwrap().z()) == bits(solve(&problem, &settings).z()),
            "{method}"
        );
    }
}

#[test]
fn the_callback_is_heard_before_a_long_first_step_ends() {
    let problem = Example::new("obstacle3d")
        .unwrap()
        .with("m", 60.0)
        .unwrap()
        .generate()
        .unwrap()
        .into_problem();
    let mut calls = 0;
    let mut stop_at_the_second_call = |_: &Progress| {
        calls += 1;
        if calls > 1 { ControlFlow::Break(()) } else { ControlFlow::Continue(()) }
    };
    let mut solver = Solver::new(&problem, &Settings::new().method(Scheme::InteriorPoint)).unwrap();
    let solution = solver.run().progress(&mut stop_at_the_second_call).solve().unwrap();
    assert_eq!((solution.report().status(), solution.report().iterations()), (Status::Stopped, 0));
    assert_within_bounds(&problem, solution.z());
}
