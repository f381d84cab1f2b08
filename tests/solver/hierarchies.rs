//! When a hierarchy is built, and for how long it is kept.

use fastrand::Rng;
use multisplit::gallery::Example;
use multisplit::{Problem, Reason, Scheme, Settings, Solution, Solver, Update};

use crate::support::*;

fn example(name: &str, m: usize) -> Problem<'static> {
    Example::new(name).unwrap().with("m", m as f64).unwrap().generate().unwrap().into_problem()
}

fn stages(solution: &Solution) -> Vec<(Scheme, Reason)> {
    solution.report().stages().iter().map(|stage| (stage.method(), stage.reason())).collect()
}

#[test]
fn sweeps_are_skipped_only_where_a_wide_region_is_free() {
    let m = 200;
    let smooth = Problem::new(laplacian(m, 0.0), vec![-1e-4; m * m]);
    assert_eq!(
        stages(&solve(&smooth, &Settings::new())),
        [(Scheme::Multilevel, Reason::Structure)]
    );
    let patchy =
        Problem::new(laplacian(m, 0.0), random_vector(&mut Rng::with_seed(1), m * m, -0.5, 1.0));
    for problem in [patchy, Problem::new(laplacian(m, 0.5), vec![-1e-4; m * m])] {
        assert_eq!(stages(&solve(&problem, &Settings::new())), [(Scheme::Gfp, Reason::Cheapest)]);
    }
}

#[test]
fn a_hierarchy_has_the_same_bits_on_any_threads_and_needs_few_cycles() {
    for (name, m, most) in [
        ("obstacle", 127, 7),
        ("bearing", 127, 7),
        ("mesh", 110, 9),
        ("jumps", 127, 18),
        ("obstacle3d", 24, 7),
    ] {
        let (problem, settings) = (example(name, m), Settings::new().method(Scheme::Algebraic));
        let [alone, shared] =
            [1, 3].map(|threads| solve(&problem, &settings.clone().threads(threads)));
        assert_solved(&problem, &alone);
        assert!(bits(alone.z()) == bits(shared.z()), "{name}");
        assert!(alone.report().iterations() <= most, "{name}: {:?}", alone.report());
    }
}

/// On a smooth error, the mass term soon outweighs the rest, though it hardly shows in the entries.
#[test]
fn an_old_hierarchy_serves_a_drifting_matrix_as_well_as_a_new_one() {
    for (name, m, method, mass) in
        [("obstacle", 90, Scheme::Algebraic, 1e-3), ("punch2d", 30, Scheme::Aggregation, 1e-4)]
    {
        let (first, settings) = (example(name, m), Settings::new().method(method));
        let mut kept = Solver::new(&first, &settings).unwrap();
        let (mut z, mut matrix) =
            (kept.solve().unwrap().into_parts().0, first.matrix().to_sprs().unwrap());
        let mut iterations = [0; 2];
        for step in 1..=8 {
            for (row, mut entries) in matrix.outer_iterator_mut().enumerate() {
                entries
                    .iter_mut()
                    .for_each(|(column, value)| *value *= 1.02 + mass * f64::from(column == row));
            }
            let problem = Problem::new(&matrix, first.q())
                .with_lower(first.lower())
                .with_upper(first.upper());
            let mut fresh = Solver::new(&problem, &settings).unwrap();
            kept.update(Update::new().matrix(&matrix)).unwrap();
            let solutions =
                [&mut kept, &mut fresh].map(|solver| solver.run().start(&z).solve().unwrap());
            assert_solved(&problem, &solutions[0]);
            (0..2).for_each(|k| iterations[k] += solutions[k].report().iterations());
            z = solutions[0].z().to_vec();
            if step == 8 {
                assert!(
                    bits(kept.solve().unwrap().z()) == bits(fresh.solve().unwrap().z()),
                    "{name}"
                );
            }
        }
        assert!(4 * iterations[0] <= 5 * iterations[1], "{name}: {iterations:?}");
    }
}

/// With momentum alone, this takes several times as many cycles.
#[test]
fn conjugate_gradients_take_over_from_slow_cycles() {
    let (problem, settings) = (example("punch2d", 30), Settings::new().method(Scheme::Algebraic));
    let mut solver = Solver::new(&problem, &settings.clone().threads(1)).unwrap();
    let [first, second] = [(); 2].map(|()| solver.solve().unwrap());
    assert_solved(&problem, &first);
    assert!(first.report().iterations() <= 120, "{:?}", first.report());
    assert!(bits(first.z()) == bits(second.z()));
    assert!(bits(first.z()) == bits(solve(&problem, &settings.threads(3)).z()));
}

/// A spring from each of `n` rows to one further row.
fn spokes(n: usize, stiffness: f64) -> impl Iterator<Item = (usize, usize, f64)> {
    (0..n).flat_map(move |row| {
        [(row, row, stiffness), (n, n, stiffness), (row, n, -stiffness), (n, row, -stiffness)]
    })
}

/// A hierarchy that spread the dense row over its coarse matrix would have to stop coarsening.
#[test]
fn a_dense_row_or_many_components_cost_a_hierarchy_few_iterations() {
    let (m, n) = (120, 120 * 120);
    let entries =
        |m| laplacian(m, 0.0).into_iter().map(|(&a, (i, j))| (i, j, a)).collect::<Vec<_>>();
    let (grid, tile) = (entries(m), entries(6));
    let wheel = |stiffness| from_entries(n + 1, spokes(n, stiffness).chain(grid.clone()));
    let star = from_entries(n + 1, spokes(n, 1.0).chain((0..=n).map(|row| (row, row, 1e-3))));
    let shifted = |k| tile.iter().map(move |&(i, j, value)| (k + i, k + j, value));
    let tiles = from_entries(n, (0..n).step_by(36).flat_map(shifted));
    for (name, matrix) in
        [("weak", wheel(1e-3)), ("stiff", wheel(1.0)), ("star", star), ("tiles", tiles)]
    {
        let problem = Problem::new(&matrix, vec![-1.0; matrix.rows()]);
        for (method, most) in [(Scheme::Algebraic, 12), (Scheme::Aggregation, 6)] {
            let solution = solve(&problem, &Settings::new().method(method).max_iterations(most));
            assert!(solution.report().converged(), "{name}: {:?}", solution.report());
            assert_solved(&problem, &solution);
        }
    }
}

/// The residual hardly shows the constant mode, so only the coarsest level can find it.
#[test]
fn a_weakly_anchored_body_is_found_in_a_few_cycles() {
    let (m, n) = (30, 30 * 30);
    let grid = laplacian(m, 0.0);
    let couplings = grid.iter().filter(|(_, (i, j))| i != j).map(|it| it.1);
    let floating = couplings.flat_map(|(i, j)| [(i, j, -1.0), (i, i, 1.0)]);
    let matrix = from_entries(n, floating.chain([(n / 3, n / 3, 2f64.powi(-18))]));
    let exact = random_vector(&mut Rng::with_seed(1), n, 1.0, 5.0);
    let mut q = vec![0.0; n];
    matrix.iter().for_each(|(value, (i, j))| q[i] -= value * exact[j]);
    let problem = Problem::new(&matrix, q).with_lower(f64::NEG_INFINITY);
    let solution = solve(&problem, &Settings::new().method(Scheme::Algebraic));
    assert_close(solution.z(), &exact, 1e-5, "one spring");
    assert!(solution.report().iterations() <= 12, "{:?}", solution.report());
}

/// Rounding in the interpolation makes the coarsest matrix regular, but only just.
#[test]
fn a_floating_body_does_not_drift_along_its_null_vector() {
    let (m, n, rng) = (150, 150 * 150, &mut Rng::with_seed(2));
    let grid = laplacian(m, 0.0);
    let edges = grid.iter().filter(|(_, (i, j))| i < j).flat_map(|(_, (i, j))| {
        let weight = f64::from(rng.u8(1..8));
        [(i, i, weight), (j, j, weight), (i, j, -weight), (j, i, -weight)]
    });
    let (matrix, exact) = (from_entries(n, edges), random_vector(rng, n, -1.0, 1.0));
    let mut q = vec![0.0; n];
    matrix.iter().for_each(|(value, (i, j))| q[i] -= value * exact[j]);
    let problem = Problem::new(&matrix, q).with_lower(f64::NEG_INFINITY);
    let solution = solve(&problem, &Settings::new().method(Scheme::Algebraic));
    assert_solved(&problem, &solution);
    assert!(largest(solution.z().iter().copied()) < 3.0);
}
