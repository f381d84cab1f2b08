//! Starting, stopping, and what comes back.

use std::ops::ControlFlow;
use std::time::Duration;

use fastrand::Rng;
use multisplit::{
    Matrix, Method, Partition, Phi, Problem, Scheme, Settings, Solver, Splitting, Status,
};

use crate::support::*;

#[test]
fn every_method_solves_a_problem_with_bounds_and_phi() {
    let rng = &mut Rng::with_seed(7);
    let (lower, upper) = random_bounds(rng, 900);
    let problem = Problem::new(laplacian(30, 2.0), random_vector(rng, 900, -1.0, 1.0))
        .with_lower(lower)
        .with_upper(upper)
        .with_phi(Phi::new(f64::atan).with_global_slopes(0.0, 1.0));
    for &scheme in Scheme::ALL.iter().filter(|&&scheme| scheme != Scheme::Tridiagonal) {
        for blocks in [1, 5] {
            let settings =
                Settings::new().method(scheme).partition(Partition::contiguous().blocks(blocks));
            let solution = solve(&problem, &settings);
            assert_solved(&problem, &solution);
            assert!(
                scheme == Scheme::Auto
                    || solution.report().stages().iter().all(|stage| stage.method() == scheme)
            );
        }
    }
}

#[test]
fn any_form_of_the_same_matrix_gives_the_same_bits() {
    let (a, q) = (laplacian(12, 1.0), random_vector(&mut Rng::with_seed(1), 144, -1.0, 1.0));
    let answer = |matrix: Matrix<'_>| bits(solve(&Problem::new(matrix, &q), &Settings::new()).z());
    let expected = answer((&a).into());
    assert_eq!(answer(a.to_csc().into()), expected);

    let (offsets, columns, values) = a.into_raw_storage();
    let one_based =
        |indices: &[usize]| indices.iter().map(|&index| index as i32 + 1).collect::<Vec<_>>();
    assert_eq!(
        answer(Matrix::csr(144, &one_based(&offsets), &one_based(&columns), &values).one_based()),
        expected
    );

    // Each row backwards, and every entry in two halves.
    let entries: Vec<usize> =
        offsets.windows(2).flat_map(|row| (row[0]..row[1]).chain(row[0]..row[1]).rev()).collect();
    let doubled: Vec<i64> = offsets.iter().map(|&offset| 2 * offset as i64).collect();
    let (columns, halves): (Vec<u32>, Vec<f64>) =
        entries.iter().map(|&k| (columns[k] as u32, values[k] / 2.0)).unzip();
    assert_eq!(answer(Matrix::csr(144, &doubled, &columns, &halves)), expected);
}

#[test]
fn w_belongs_to_the_returned_z() {
    let problem = easy_problem(10).with_phi(Phi::by_row(|row, z| z * row as f64 / 100.0));
    let a = laplacian(10, 1.0);
    for scheme in representatives() {
        let solution = solve(&problem, &Settings::new().method(scheme).max_iterations(2));
        let (z, mut w) = (solution.z(), problem.q().to_vec());
        a.iter().for_each(|(value, (i, j))| w[i] += value * z[j]);
        (0..100).for_each(|row| w[row] += z[row] * row as f64 / 100.0);
        assert_close(solution.w(), &w, 1e-13, scheme.name());
        assert_close(
            &[solution.report().residual()],
            &[problem.residual(z).unwrap()],
            1e-13,
            scheme.name(),
        );
    }
}

#[test]
fn either_tolerance_stops_and_one_alone_turns_the_other_off() {
    let problem = easy_problem(20);
    let reference = problem.residual(&[0.0; 400]).unwrap();
    let tolerance = |settings: Settings| solve(&problem, &settings).report().tolerance();
    let found = [
        Settings::new(),
        Settings::new().tol(1e-13),
        Settings::new().rtol(1e-3),
        Settings::new().tol(0.5).rtol(1e-3),
    ];
    let expected = [1e-8 * reference, 1e-13, 1e-3 * reference, 0.5];
    for (found, expected) in found.map(tolerance).into_iter().zip(expected) {
        assert!((found / expected - 1.0).abs() < 1e-12);
    }
}

#[test]
fn a_warm_start_saves_work_and_does_not_tighten_the_tolerance() {
    let problem = easy_problem(20);
    for scheme in representatives() {
        let mut solver = Solver::new(&problem, &Settings::new().method(scheme)).unwrap();
        let cold = solver.solve().unwrap();
        assert_eq!(solver.run().start(cold.z()).solve().unwrap().report().iterations(), 0);

        let near: Vec<f64> = cold.z().iter().map(|z| z * (1.0 + 1e-6)).collect();
        let warm = solver.run().start(&near).solve().unwrap();
        assert_solved(&problem, &warm);
        assert_eq!(warm.report().tolerance(), cold.report().tolerance());
        // On a grid, one step takes all cycles but the last.
        let saved = usize::from(scheme != Scheme::Multilevel);
        assert!(warm.report().iterations() + saved <= cold.report().iterations(), "{scheme}");
    }
}

#[test]
fn limits_and_the_callback_end_a_run() {
    let problem = obstacle_problem(40);
    // Two steps on a grid would solve it, so `grids` tests that.
    for scheme in representatives().into_iter().filter(|&it| it != Scheme::Multilevel) {
        let settings = Settings::new().method(scheme);
        for limit in [0, 2] {
            let limited = solve(&problem, &settings.clone().max_iterations(limit));
            assert_eq!(
                (limited.report().status(), limited.report().iterations()),
                (Status::IterationLimit, limit)
            );
            assert_within_bounds(&problem, limited.z());
        }
        assert_eq!(
            solve(&problem, &settings.clone().time_limit(Duration::ZERO)).report().status(),
            Status::TimeLimit
        );

        let mut seen = Vec::new();
        let mut watch = |progress: &multisplit::Progress| {
            seen.push(progress.iterations());
            if progress.iterations() == 2 {
                ControlFlow::Break(())
            } else {
                ControlFlow::Continue(())
            }
        };
        let stopped =
            Solver::new(&problem, &settings).unwrap().run().progress(&mut watch).solve().unwrap();
        assert_eq!((stopped.report().status(), seen), (Status::Stopped, vec![0, 1, 2]));
    }
}

#[test]
fn the_history_has_every_iterate_and_changes_nothing() {
    let problem = easy_problem(20);
    for scheme in [Scheme::Auto, Scheme::Tmmsor, Scheme::Multilevel] {
        let settings = Settings::new().method(scheme);
        let (plain, recorded) =
            (solve(&problem, &settings), solve(&problem, &settings.history(true)));
        assert!(plain.report().history().is_empty());
        assert_eq!(bits(plain.z()), bits(recorded.z()));
        let history = recorded.report().history();
        assert_eq!(history.len(), recorded.report().iterations() + 1);
        assert_close(&history[..1], &[problem.residual(&[0.0; 400]).unwrap()], 1e-13, "the start");
        assert_close(
            &[history[history.len() - 1] / recorded.report().residual()],
            &[1.0],
            1e-6,
            "the end",
        );
    }
}

#[test]
fn a_tolerance_below_rounding_stalls_without_a_factorisation() {
    let problem = easy_problem(30);
    for scheme in [Scheme::Auto, Scheme::Tmmsor, Scheme::Multilevel] {
        let solution = solve(&problem, &Settings::new().method(scheme).tol(1e-30));
        assert_eq!(solution.report().status(), Status::Stalled);
        assert_eq!(solution.report().stages().len(), 1);
        assert!(solution.report().residual() < 1e-13);
    }
}

#[test]
fn huge_and_tiny_scales_neither_overflow_nor_pass_for_zero() {
    for scale in [1e-200, 1e200] {
        let q: Vec<f64> = easy_problem(10).q().iter().map(|q| q * scale).collect();
        let problem = easy_problem(10).with_q(q);
        for scheme in representatives() {
            let solution = solve(&problem, &Settings::new().method(scheme));
            assert_solved(&problem, &solution);
            assert!(solution.report().iterations() > 0);
        }
    }
}

#[test]
fn a_shuffled_matrix_is_reordered_and_answered_in_the_callers_order() {
    let (m, rng) = (110, &mut Rng::with_seed(3));
    let mut place: Vec<usize> = (0..m * m).collect();
    rng.shuffle(&mut place);
    let a = from_entries(
        m * m,
        laplacian(m, 1.0).iter().map(|(&value, (i, j))| (place[i], place[j], value)),
    );
    let (lower, upper) = random_bounds(rng, m * m);
    let problem = Problem::new(a, random_vector(rng, m * m, -1.0, 1.0))
        .with_lower(lower)
        .with_upper(upper)
        .with_phi(Phi::by_row(|row, z| (row % 3) as f64 * z / 4.0));
    for scheme in [Scheme::Auto, Scheme::Tmmgs, Scheme::Multilevel, Scheme::InteriorPoint] {
        let mut solver = Solver::new(&problem, &Settings::new().method(scheme)).unwrap();
        assert!(!solver.weights(0).unwrap().is_sorted_by_key(|&(row, _)| row));
        assert_solved(&problem, &solver.solve().unwrap());
    }
    let one_block =
        Settings::new().method(Scheme::Tmmgs).partition(Partition::contiguous().blocks(1));
    assert!(
        Solver::new(&problem, &one_block)
            .unwrap()
            .weights(0)
            .unwrap()
            .is_sorted_by_key(|&(row, _)| row)
    );
}

#[test]
fn blocks_are_balanced_by_nonzeros() {
    let n = 8000;
    let width = |i: usize| if i < n / 4 { 12 } else { 1 };
    let band = (0..n).flat_map(|i| {
        (i.saturating_sub(width(i))..n.min(i + width(i) + 1)).map(move |j| (i, j, 1.0))
    });
    let a = from_entries(n, band);
    let settings =
        Settings::new().method(Scheme::Tmmgs).partition(Partition::contiguous().blocks(4));
    let solver = Solver::new(&Problem::new(&a, vec![0.0; n]), &settings).unwrap();
    for block in 0..4 {
        let entries: usize = solver
            .weights(block)
            .unwrap()
            .iter()
            .map(|&(row, _)| a.outer_view(row).unwrap().nnz())
            .sum();
        assert!(entries.abs_diff(a.nnz() / 4) < a.nnz() / 100);
    }
}

#[test]
fn the_quasi_optimal_shift_is_the_middle_of_the_spectrum() {
    let problem = easy_problem(8);
    let method = Method::new(Scheme::Smms).splitting(Splitting::whole());
    let run = |method: Method| solve(&problem, &Settings::new().method(method).max_iterations(3));
    assert_close(
        run(method.clone().quasi_optimal_shift()).z(),
        run(method.shift(5.0)).z(),
        1e-6,
        "z",
    );
}
