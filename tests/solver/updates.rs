//! Time stepping: one solver, changing data.

use fastrand::Rng;
use multisplit::{Error, Ordering, Partition, Phi, Problem, Scheme, Settings, Solver, Update};

use crate::support::*;

const M: usize = 33;

#[track_caller]
fn assert_as_fresh(solver: &mut Solver, problem: &Problem<'_>, settings: &Settings) {
    let solution = solver.solve().unwrap();
    assert_solved(problem, &solution);
    assert!(bits(solution.z()) == bits(solve(problem, settings).z()), "{settings:?}");
}

fn all_settings() -> impl Iterator<Item = Settings> {
    let reordered = Settings::new().partition(Partition::contiguous().ordering(Ordering::Locality));
    let schemes = representatives().into_iter().chain([Scheme::Mgfp, Scheme::InteriorPoint]);
    schemes.map(|scheme| Settings::new().method(scheme)).chain([reordered])
}

#[test]
fn an_updated_solver_gives_the_bits_of_a_fresh_one() {
    for settings in all_settings() {
        let rng = &mut Rng::with_seed(2);
        let (constant, q) = (laplacian(M, 1.0), random_vector(rng, M * M, -1.0, 1.0));
        let mut solver = Solver::new(&easy_problem(M), &settings).unwrap();
        solver.solve().unwrap();

        solver.update(Update::new().q(&q)).unwrap();
        assert_as_fresh(&mut solver, &Problem::new(&constant, &q), &settings);

        // No longer a constant stencil, and with some stored zeros.
        let mut varying = constant.clone();
        for value in varying.data_mut().iter_mut().filter(|value| **value < 0.0) {
            *value *= rng.f64() * f64::from(rng.usize(..9) > 0);
        }
        let (lower, upper) = random_bounds(rng, M * M);
        let phi = Phi::new(f64::tanh).with_slopes(0.0, 1.0);
        solver
            .update(Update::new().matrix(&varying).lower(&lower).upper(&upper).phi(phi.clone()))
            .unwrap();
        let changed =
            Problem::new(&varying, &q).with_lower(&lower).with_upper(&upper).with_phi(phi);
        assert_as_fresh(&mut solver, &changed, &settings);

        solver
            .update(
                Update::new().matrix(constant.to_csc()).lower(-0.5).upper(f64::INFINITY).phi(None),
            )
            .unwrap();
        assert_as_fresh(&mut solver, &Problem::new(&constant, &q).with_lower(-0.5), &settings);
    }
}

#[test]
fn a_refused_update_changes_nothing() {
    let (n, problem) = (
        M * M,
        easy_problem(M).with_upper((0..M * M).map(|row| 1.0 + row as f64).collect::<Vec<_>>()),
    );
    let (good, q) = (laplacian(M, 3.0), vec![-1.0; n]);
    let not_finite = good.map(|&value| if value > 0.0 { f64::NAN } else { value });
    let moved = from_entries(
        n,
        good.iter().map(|(&value, (i, j))| (i, if (i, j) == (0, 1) { n - 1 } else { j }, value)),
    );
    for settings in all_settings() {
        let mut solver = Solver::new(&problem, &settings).unwrap();
        let mut refusal =
            |update: Update<'_>| solver.update(update.q(&q).phi(Phi::new(|z| z))).unwrap_err();
        assert!(matches!(refusal(Update::new().matrix(&not_finite)), Error::NotFinite { .. }));
        assert!(matches!(refusal(Update::new().matrix(&moved)), Error::PatternChanged));
        assert!(matches!(
            refusal(Update::new().matrix(laplacian(M - 1, 1.0))),
            Error::WrongLength { .. }
        ));
        assert!(matches!(
            refusal(Update::new().matrix(&good).lower(1.5)),
            Error::CrossedBounds { row: 0, .. }
        ));
        assert_as_fresh(&mut solver, &problem, &settings);
    }
    let settings = Settings::new().method(Scheme::Tmmsor);
    let mut solver = Solver::new(&problem, &settings).unwrap();
    let refused =
        solver.update(Update::new().matrix(laplacian(M, -5.0)).q(&q).phi(Phi::new(|z| z)));
    assert!(matches!(refused, Err(Error::BadDiagonal { .. })));
    assert_as_fresh(&mut solver, &problem, &settings);
}

#[test]
fn a_cold_solve_does_not_depend_on_earlier_ones() {
    let (problem, settings) = (obstacle_problem(300), Settings::new());
    let mut solver = Solver::new(&problem, &settings).unwrap();
    let mut z = solver.solve().unwrap().into_parts().0;
    solver.update(Update::new().q(&vec![3e-4; z.len()])).unwrap();
    let warm = solver.solve_into(&mut z).unwrap();
    assert!(warm.converged());
    assert_eq!(warm.stages()[0].method(), Scheme::Multilevel);
    solver.update(Update::new().q(problem.q())).unwrap();
    assert_as_fresh(&mut solver, &problem, &settings);
}

#[test]
fn a_pattern_that_would_fit_the_storage_is_refused_all_the_same() {
    let upper = from_entries(2, [(0, 0, 2.0), (0, 1, -1.0), (1, 1, 4.0)]);
    let mut solver = Solver::new(&Problem::new(&upper, &[1.0; 2]), &Settings::new()).unwrap();
    assert_eq!(
        solver.update(Update::new().matrix(&upper.transpose_view())),
        Err(Error::PatternChanged)
    );
}

#[test]
fn a_pattern_with_the_same_sums_of_columns_is_refused() {
    let with =
        |extra: [(usize, usize, f64); 2]| from_entries(8, (0..8).map(|i| (i, i, 2.0)).chain(extra));
    let (first, second) = (with([(2, 1, -1.0), (5, 6, -1.0)]), with([(2, 3, -1.0), (5, 4, -1.0)]));
    let mut solver = Solver::new(&Problem::new(&first, &[1.0; 8]), &Settings::new()).unwrap();
    assert_eq!(solver.update(Update::new().matrix(&second)), Err(Error::PatternChanged));
}
