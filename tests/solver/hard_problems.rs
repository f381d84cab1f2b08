//! What `auto` does where sweeps are not enough.

use fastrand::Rng;
use multisplit::{Error, Phi, Problem, Reason, Scheme, Settings, Solution};

use crate::support::*;

fn methods(solution: &Solution) -> Vec<Scheme> {
    solution.report().stages().iter().map(|stage| stage.method()).collect()
}

#[track_caller]
fn assert_cycles_at_most(problem: &Problem<'_>, most: usize) {
    let solution = solve(problem, &Settings::new().method(Scheme::Multilevel));
    assert_solved(problem, &solution);
    assert!(solution.report().iterations() <= most, "{:?}", solution.report());
}

#[test]
fn auto_moves_on_from_sweeps_only_when_that_pays() {
    assert_eq!(methods(&solve(&easy_problem(200), &Settings::new())), [Scheme::Gfp]);
    assert_eq!(methods(&solve(&obstacle_problem(30), &Settings::new())), [Scheme::Gfp]);
    // With a phi, only the sweeps themselves can tell.
    let problem = obstacle_problem(300).with_phi(multisplit::Phi::new(|z| 1e-6 * z));
    let solution = solve(&problem, &Settings::new());
    assert_solved(&problem, &solution);
    assert_eq!(methods(&solution), [Scheme::Gfp, Scheme::Multilevel]);
    assert_eq!(solution.report().stages()[1].reason(), Reason::Slow);
}

#[cfg(feature = "gallery")]
#[test]
fn the_count_of_cycles_does_not_grow_with_the_grid() {
    let grids =
        ["obstacle", "torsion", "bearing", "convection", "anisotropic"].map(|name| (name, 12));
    for (name, most) in grids.into_iter().chain([("mesh", 20), ("jumps", 25)]) {
        for m in [64.0, 127.0, 255.0] {
            let example = multisplit::gallery::Example::new(name).unwrap().with("m", m).unwrap();
            assert_cycles_at_most(example.generate().unwrap().problem(), most);
        }
    }
}

#[test]
fn multilevel_handles_phi() {
    let h2 = 1.0 / 128f64.powi(2);
    assert_cycles_at_most(
        &obstacle_problem(127).with_phi(Phi::new(move |z| 500.0 * h2 * z.powi(3))),
        12,
    );
    assert_cycles_at_most(
        &obstacle_problem(127).with_phi(Phi::new(move |z| h2 * (20.0 * z).exp_m1())),
        12,
    );
}

#[test]
fn multilevel_sees_through_a_scaling_of_rows_and_columns() {
    let (m, plain) = (127, obstacle_problem(127));
    let scales: Vec<f64> = random_vector(&mut Rng::with_seed(1), m * m, -3.0, 3.0)
        .iter()
        .map(|&e| 10f64.powf(e))
        .collect();
    let a = from_entries(
        m * m,
        laplacian(m, 0.0).iter().map(|(value, (i, j))| (i, j, scales[i] * value * scales[j])),
    );
    let q: Vec<f64> = plain.q().iter().zip(&scales).map(|(q, scale)| q * scale).collect();
    let lower: Vec<f64> =
        plain.lower().as_slice().unwrap().iter().zip(&scales).map(|(l, scale)| l / scale).collect();
    assert_cycles_at_most(&Problem::new(a, q).with_lower(lower), 12);
}

#[test]
fn stiff_phi_with_unknown_slopes() {
    let problem = easy_problem(30);
    let q: Vec<f64> = problem.q().iter().map(|q| 1e4 * q).collect();
    for phi in [Phi::new(|z| 100.0 * z), Phi::new(|z| z * z * z), Phi::new(f64::exp)] {
        let problem = easy_problem(30).with_q(&q).with_phi(phi);
        assert_solved(&problem, &solve(&problem, &Settings::new()));
    }
}

#[test]
fn strong_convection_in_either_direction() {
    let m = 150;
    for (speed, step) in [(5.0, 1), (5.0, -1), (100.0, m as isize), (100.0, -1)] {
        let upwind = (0..m * m)
            .flat_map(|i: usize| [(i, i, speed), (i, i.wrapping_add_signed(step), -speed)]);
        let diffusion = laplacian(m, 0.0);
        let entries = diffusion.iter().map(|(&value, (i, j))| (i, j, value));
        let a = from_entries(
            m * m,
            entries.chain(upwind.filter(|&(i, j, _)| j < m * m && diffusion.get(i, j).is_some())),
        );
        let obstacle = obstacle_problem(m);
        let problem = Problem::new(a, obstacle.q()).with_lower(obstacle.lower());
        let solution = solve(&problem, &Settings::new());
        assert_solved(&problem, &solution);
        assert!(!methods(&solution).contains(&Scheme::InteriorPoint), "{:?}", solution.report());
        assert_cycles_at_most(&problem, 40);
    }
}

fn string(n: usize, obstacle: impl Fn(f64) -> f64) -> Problem<'static> {
    let entries = (0..n).flat_map(|i| [(i, i, 2.0), (i, i + 1, -1.0), (i + 1, i, -1.0)]);
    let lower: Vec<f64> = (0..n).map(|i| obstacle(i as f64 / n as f64)).collect();
    Problem::new(
        from_entries(n, entries.filter(|&(i, j, _)| i.max(j) < n)),
        vec![1.0 / (n * n) as f64; n],
    )
    .with_lower(lower)
}

#[test]
fn tridiagonal_problems_are_eliminated() {
    let at_one_end: [fn(f64) -> f64; 2] = [|x| -x * x * 0.3, |x| -(1.0 - x).powi(2) * 0.3];
    for obstacle in at_one_end {
        let problem = string(2000, obstacle).with_q(vec![1e-6; 2000]);
        let solution = solve(&problem, &Settings::new());
        assert_solved(&problem, &solution);
        assert_eq!(methods(&solution), [Scheme::Tridiagonal]);
    }
    let bumpy = string(2000, |x| 0.1 * (20.0 * x).sin() * x * (1.0 - x));
    assert_solved(&bumpy, &solve(&bumpy, &Settings::new().method(Scheme::Tridiagonal)));
    let two_sided = bumpy.with_upper(0.03);
    for scheme in [Scheme::Auto, Scheme::Tridiagonal] {
        assert_solved(&two_sided, &solve(&two_sided, &Settings::new().method(scheme)));
    }
}

/// Beam bending, which is positive definite and far from H+.
fn beam(n: usize) -> Problem<'static> {
    let band = |i: usize| {
        (i.saturating_sub(2)..n.min(i + 3)).map(move |j| (i, j, [6.0, -4.0, 1.0][i.abs_diff(j)]))
    };
    Problem::new(from_entries(n, (0..n).flat_map(band)), vec![-1.0; n]).with_upper(1e6)
}

#[test]
fn the_last_resort_takes_over_and_respects_the_memory_limit() {
    let problem = beam(300);
    let solution = solve(&problem, &Settings::new());
    assert_solved(&problem, &solution);
    assert_eq!(methods(&solution).last(), Some(&Scheme::InteriorPoint));

    let limited = Settings::new().memory_limit(1000).max_iterations(3000);
    let solution = solve(&problem, &limited);
    assert_solved(&problem, &solution);
    assert!(!methods(&solution).contains(&Scheme::InteriorPoint));
    assert!(solution.report().stages().iter().any(|stage| stage.reason() == Reason::MemoryLimit));
    let by_name =
        multisplit::Solver::new(&problem, &limited.method(Scheme::InteriorPoint)).unwrap().solve();
    assert!(matches!(by_name, Err(Error::MemoryLimit { limit: 1000, .. })));
}

#[test]
fn random_h_plus_problems_all_converge() {
    for seed in 0..150 {
        let rng = &mut Rng::with_seed(seed);
        let n = rng.usize(1..200);
        let (lower, upper) = random_bounds(rng, n);
        let problem =
            Problem::new(sparse(&random_h_plus(rng, n)), random_vector(rng, n, -1.0, 1.0));
        let problem = problem.with_lower(lower).with_upper(upper);
        for scheme in [Scheme::Auto, Scheme::Multilevel, Scheme::Tmmsor] {
            assert_solved(&problem, &solve(&problem, &Settings::new().method(scheme)));
        }
    }
}

/// Their coarse matrices would be dense.
#[test]
fn multilevel_copes_with_a_random_graph_and_with_a_hub() {
    let (n, rng) = (60_000, &mut Rng::with_seed(4));
    let random: Vec<_> = (0..4 * n).map(|k| (k % n, rng.usize(..n))).collect();
    let star = (0..n).flat_map(|k| [(k, (k + 1) % n), (k, n / 2)]).collect();
    for edges in [random, star] {
        let couplings = edges
            .into_iter()
            .flat_map(|(i, j)| [(i, i, 1.05), (j, j, 1.05), (i, j, -1.0), (j, i, -1.0)]);
        let problem = Problem::new(from_entries(n, couplings), random_vector(rng, n, -1.0, 1.0));
        assert_cycles_at_most(&problem, 100);
    }
}

#[test]
fn an_unfinished_auto_returns_its_best_iterate() {
    let problem = beam(300);
    let needed = solve(&problem, &Settings::new()).report().iterations();
    for limit in [needed / 5, needed * 3 / 4, needed * 9 / 10] {
        let solution = solve(&problem, &Settings::new().max_iterations(limit).history(true));
        let report = solution.report();
        assert!(!report.converged());
        assert!(report.history().iter().all(|&measured| report.residual() <= measured));
        assert_close(
            &[report.residual()],
            &[problem.residual(solution.z()).unwrap()],
            1e-6,
            "the residual",
        );
    }
}
