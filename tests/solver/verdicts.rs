//! Answers that a small residual does not make right, and a large one not wrong.

use fastrand::Rng;
use multisplit::{Cause, Phi, Problem, Scheme, Settings, Solution, Solver, Status, Update};

use crate::support::*;

const INFINITY: f64 = f64::INFINITY;

fn is_outermost(m: usize, row: usize) -> bool {
    [row % m, row / m].iter().any(|&k| k == 0 || k == m - 1)
}

/// `factor` Δ(m), whose outermost rows have the diagonal `weight`, and other entries if `keeps`.
fn with_boundary(m: usize, factor: f64, weight: f64, keeps: bool) -> multisplit::sprs::CsMat<f64> {
    let a = laplacian(m, 0.0);
    let entries = a.iter().filter(|&(_, (i, j))| keeps || i == j || !is_outermost(m, i));
    let value = |a: f64, i, j| if i == j && is_outermost(m, i) { weight } else { factor * a };
    from_entries(m * m, entries.map(|(&a, (i, j))| (i, j, value(a, i, j))))
}

fn on_boundary(m: usize, value: f64) -> Vec<f64> {
    (0..m * m).map(|row| if is_outermost(m, row) { value } else { 0.0 }).collect()
}

#[track_caller]
fn assert_right(problem: &Problem<'_>, solution: &Solution, expected: &[f64]) {
    assert_solved(problem, solution);
    assert_eq!((solution.report().cause(), solution.report().explanation()), (None, None));
    for (row, (z, expected)) in solution.z().iter().zip(expected).enumerate() {
        assert!(
            (z - expected).abs() <= 1e-5 * expected.abs(),
            "row {row}: {z}, {:?}",
            solution.report()
        );
    }
}

#[test]
fn boundary_values_by_a_penalty_or_by_identity_rows() {
    let cases =
        [(20, 1.0, 1e30, true, 1.0), (40, 1.0, 1e8, true, 1.0), (20, 1e-12, 1.0, false, 1e5)];
    for (m, factor, weight, keeps, value) in cases {
        let problem =
            Problem::new(with_boundary(m, factor, weight, keeps), on_boundary(m, -weight * value));
        for scheme in representatives() {
            assert_right(
                &problem,
                &solve(&problem, &Settings::new().method(scheme)),
                &vec![value; m * m],
            );
        }
    }
}

#[test]
fn time_steps_with_a_penalty_do_not_freeze() {
    for m in [20, 300] {
        let (a, mut q) = (with_boundary(m, 1.0, 1e30, true), on_boundary(m, -1e30));
        let mut solver = Solver::new(&Problem::new(&a, &q), &Settings::new()).unwrap();
        let mut z = solver.solve().unwrap().into_parts().0;
        for _ in 0..3 {
            q.iter_mut().for_each(|q| *q -= 0.01 / (m * m) as f64);
            solver.update(Update::new().q(&q)).unwrap();
            assert!(solver.solve_into(&mut z).unwrap().converged());
            let expected = solve(&Problem::new(&a, &q), &Settings::new().rtol(1e-13));
            assert_close(&z, expected.z(), 5e-6, "a step");
        }
    }
}

#[test]
fn one_unknown_in_other_units() {
    let b = [[4.0, 3.0, 3e8], [3.0, 3.0, 4e8], [3.0, 4.0, 3e8]];
    let a: Dense =
        (0..3).map(|i| (0..3).map(|j| b.iter().map(|b| b[i] * b[j]).sum()).collect()).collect();
    let q: Vec<f64> = (0..3).map(|i| b.iter().map(|b| -10.0 * b[i]).sum()).collect();
    let problem = Problem::new(sparse(&a), q);
    assert_right(&problem, &solve(&problem, &Settings::new()), &[1.0, 1.0, 1e-8]);
}

#[test]
fn an_answer_that_is_right_to_rounding_has_converged() {
    let restated = |factor: f64| {
        let a = laplacian(30, 0.0).map(|a| factor * a);
        Problem::new(a, vec![-3e-5 * factor; 900]).with_lower(-INFINITY).with_upper(1e-3)
    };
    let (problem, expected) = (restated(2e11), solve(&restated(1.0), &Settings::new().rtol(1e-13)));
    for scheme in representatives() {
        let settings = Settings::new().method(scheme);
        let solution = solve(&problem, &settings);
        assert_right(&problem, &solution, expected.z());
        let mut solver = Solver::new(&problem, &settings).unwrap();
        assert_eq!(solver.run().start(solution.z()).solve().unwrap().report().iterations(), 0);
        assert_solved(&easy_problem(20), &solve(&easy_problem(20), &settings.rtol(1e-30)));
    }
}

#[test]
fn an_absolute_tolerance_is_taken_literally() {
    let problem = Problem::new(with_boundary(20, 1.0, 1e8, true), on_boundary(20, -1e8));
    let solution = solve(&problem, &Settings::new().tol(10.0));
    assert!(solution.report().converged() && solution.report().iterations() < 5);
    assert_eq!(solution.report().tolerance(), 10.0);

    let solution = solve(&easy_problem(20), &Settings::new().tol(1e-30));
    assert_eq!(solution.report().cause(), Some(Cause::Rounding));
    assert!(!solution.report().explanation().unwrap().contains("no solution"));
}

#[test]
fn the_largest_and_the_least_numbers() {
    let a = sparse(&vec![vec![100.0, 1.0], vec![-1.0, 0.0]]);
    let problem = Problem::new(a, &[-100.0, f64::MAX]).with_lower(&[-INFINITY, 0.0]);
    assert_right(&problem, &solve(&problem, &Settings::new()), &[1.0, 0.0]);

    let q: Vec<f64> = (0..100).map(|row| f64::from(row).sin()).collect();
    let problem = Problem::new(laplacian(10, 1.0), q).with_lower(5e-324);
    for &scheme in Scheme::ALL.iter().filter(|&&scheme| scheme != Scheme::Tridiagonal) {
        assert_solved(&problem, &solve(&problem, &Settings::new().method(scheme)));
    }
}

/// Far from the load z is smaller than any residual, and need not be resolved.
#[test]
fn a_solution_that_decays_costs_few_more_sweeps() {
    let mut q = vec![0.0; 200 * 200];
    q[20_100] = -1.0;
    let problem = Problem::new(laplacian(200, 1.0), q);
    let [relative, absolute] =
        [Settings::new(), Settings::new().tol(1e-8)].map(|it| solve(&problem, &it));
    assert_solved(&problem, &relative);
    assert!(2 * relative.report().iterations() <= 3 * absolute.report().iterations());
}

/// Checks the certificate by its definition.
#[track_caller]
fn assert_refuted(a: &Dense, q: &[f64], [lower, upper]: [&[f64]; 2], settings: &Settings) -> usize {
    let problem = Problem::new(sparse(a), q).with_lower(lower).with_upper(upper);
    let solution = solve(&problem, settings);
    let report = solution.report();
    assert_eq!(report.cause(), Some(Cause::Infeasible), "{report:?}");
    assert!(matches!(report.status(), Status::Stalled | Status::Diverged));
    assert!(report.explanation().unwrap().contains("proved"));
    assert_within_bounds(&problem, solution.z());
    let (y, mut greatest) = (report.certificate().unwrap(), 0.0);
    for j in 0..q.len() {
        assert!((y[j] <= 0.0 || upper[j] == INFINITY) && (y[j] >= 0.0 || lower[j] == -INFINITY));
        let terms = (0..q.len()).map(|i| a[i][j] * y[i]);
        let product: f64 = terms.clone().sum();
        let is_zero = product.abs() <= 1e-14 * terms.map(f64::abs).sum::<f64>();
        greatest +=
            y[j] * q[j] + if is_zero { 0.0 } else { (product * lower[j]).max(product * upper[j]) };
    }
    assert!(greatest < 0.0, "{greatest}");
    report.stages().last().map_or(0, |stage| stage.iterations())
}

#[test]
fn a_residual_that_is_small_only_through_rounding_is_no_answer() {
    let a: Dense =
        (0..3).map(|i| (0..3).map(|j| if i == j { 2.0 } else { -1.0 }).collect()).collect();
    let (q, bounds) = ([-1.0, 0.0, 0.0], [&[0.0; 3][..], &[INFINITY; 3]]);
    for scheme in representatives().into_iter().chain([Scheme::InteriorPoint]) {
        let settings = Settings::new().method(scheme);
        assert_refuted(&a, &q, bounds, &settings);
        for settings in [settings.clone(), settings.tol(1e-3)] {
            let mut solver = Solver::new(&Problem::new(sparse(&a), &q), &settings).unwrap();
            for far in [1e14, 1e17] {
                assert!(!solver.run().start(&[far; 3]).solve().unwrap().report().converged());
            }
        }
    }
    let with_phi = Problem::new(sparse(&a), &q).with_phi(Phi::new(|_| 0.0));
    let report = solve(&with_phi, &Settings::new()).into_parts().2;
    assert_eq!((report.cause(), report.certificate()), (Some(Cause::NoProgress), None));
}

/// A = BᵀB + C − Cᵀ, built around a certificate y, in units that spread over `decades`.
fn infeasible(rng: &mut Rng, decades: f64) -> (Dense, Vec<f64>, [Vec<f64>; 2]) {
    let n = rng.usize(3..40);
    let mut y: Vec<f64> = (0..n).map(|_| f64::from(rng.i32(-2..3))).collect();
    y[0] = 1.0;
    let (symmetric, skew) = [(1.0, 0.0), (1.0, 1.0), (0.0, 1.0)][rng.usize(..3)];
    // Whole numbers, so that y annihilates these exactly.
    let mut orthogonal = || {
        let mut v: Vec<f64> =
            (0..n).map(|_| f64::from(rng.i32(-3..4) * i32::from(rng.usize(..n) < 4))).collect();
        v[0] = -(1..n).map(|k| v[k] * y[k]).sum::<f64>();
        v
    };
    let mut a = vec![vec![0.0; n]; n];
    for _ in 0..n {
        let (b, c, d) = (orthogonal(), orthogonal(), orthogonal());
        for (i, j) in (0..n * n).map(|k| (k / n, k % n)) {
            a[i][j] += symmetric * b[i] * b[j] + skew * (c[i] * d[j] - d[i] * c[j]);
        }
    }
    let mut q = random_vector(rng, n, -1.0, 1.0);
    q[0] -= 0.1 + (0..n).map(|k| q[k] * y[k]).sum::<f64>();
    let (mut lower, mut upper) = random_bounds(rng, n);
    for k in 0..n {
        let unit = 10f64.powf(uniform(rng, -decades, decades) / 2.0).log2().round().exp2();
        lower[k] = if y[k] < 0.0 { -INFINITY } else { lower[k] / unit };
        upper[k] = if y[k] > 0.0 { INFINITY } else { upper[k] / unit };
        q[k] *= unit;
        (0..n).for_each(|other| {
            a[k][other] *= unit;
            a[other][k] *= unit;
        });
    }
    (a, q, [lower, upper])
}

#[test]
fn monotone_problems_without_a_solution_get_a_certificate() {
    for seed in 0..300 {
        let (a, q, [lower, upper]) = infeasible(&mut Rng::with_seed(seed), (seed % 2 * 12) as f64);
        let steps = assert_refuted(&a, &q, [&lower, &upper], &Settings::new());
        assert!(steps <= 150, "seed {seed}: {steps} steps");
    }
}

#[test]
fn a_floating_membrane_is_refuted_without_a_factorisation() {
    let (m, a) = (200, laplacian(200, 0.0));
    let sides = |i: usize| [i % m, i / m].iter().filter(|&&k| k == 0 || k == m - 1).count() as f64;
    let a = from_entries(
        m * m,
        a.iter().map(|(&a, (i, j))| (i, j, if i == j { a - sides(i) } else { a })),
    );
    let q: Vec<f64> = (0..m * m).map(|row| (row as f64).sin() - 0.01).collect();
    let report = solve(&Problem::new(a, q), &Settings::new().memory_limit(0)).into_parts().2;
    assert_eq!(report.certificate(), Some(&vec![1.0; m * m][..]), "{report:?}");
}

#[test]
fn a_problem_that_is_nearly_infeasible_is_solved() {
    let a = |shift: f64| vec![vec![1.0 + shift, -1.0], vec![-1.0, 1.0]];
    for shift in [2f64.powi(-20), 2f64.powi(-36)] {
        let solution = solve(&Problem::new(sparse(&a(shift)), &[-1.0, 0.0]), &Settings::new());
        assert!(solution.report().converged(), "{:?}", solution.report());
        assert_close(solution.z(), &[1.0 / shift; 2], 1e-4, "z");
    }
}

#[test]
fn hilberts_matrix_earns_a_warning_once_it_is_large() {
    for (n, is_unsettled) in [(5, false), (12, true)] {
        let a: Dense =
            (0..n).map(|i| (0..n).map(|j| 1.0 / f64::from(i + j + 1)).collect()).collect();
        let q: Vec<f64> = a.iter().map(|row| -row.iter().sum::<f64>()).collect();
        let solution = solve(&Problem::new(sparse(&a), q), &Settings::new());
        let (report, error) = (solution.report(), largest(solution.z().iter().map(|z| z - 1.0)));
        assert!(
            report.converged() && error <= 100.0 * report.error_estimate(),
            "{error}, {report:?}"
        );
        assert_eq!(report.warning().is_some(), is_unsettled, "{error}, {report:?}");
    }
}

#[test]
fn every_way_to_fail_has_its_cause() {
    let problem = obstacle_problem(40);
    let cases = [
        (Settings::new().max_iterations(3), Cause::IterationLimit, "max_iterations"),
        (Settings::new().time_limit(std::time::Duration::ZERO), Cause::TimeLimit, "time_limit"),
        (
            Settings::new().method(multisplit::Method::new(Scheme::Gfp).alpha(1e200)),
            Cause::Divergence,
            "alpha",
        ),
    ];
    for (settings, cause, advice) in cases {
        let report = solve(&problem, &settings).into_parts().2;
        assert_eq!((report.cause(), report.certificate()), (Some(cause), None));
        assert!(report.explanation().unwrap().contains(advice), "{report:?}");
    }
}
