//! Which methods `auto` takes. `benches/choice` times them.

use fastrand::Rng;
use multisplit::sprs::CsMat;
use multisplit::{Ordering, Partition, Problem, Scheme, Settings, Solver};

use crate::support::*;

/// The methods and their steps, in a solve that must converge.
#[track_caller]
fn stages(problem: &Problem<'_>, settings: &Settings) -> (Vec<Scheme>, Vec<usize>) {
    let solution = solve(problem, settings);
    assert_solved(problem, &solution);
    solution.report().stages().iter().map(|it| (it.method(), it.iterations())).unzip()
}

/// A paraboloid pressed into an elastic half-space, by m × m boundary elements.
fn half_space(m: usize) -> Problem<'static> {
    let (n, place) = (m * m, |i: usize| [(i % m) as f64, (i / m) as f64]);
    let distance = |[x, y]: [f64; 2], [s, t]: [f64; 2]| (x - s).hypot(y - t);
    let entry = |k: usize| (k / n, k % n, distance(place(k / n), place(k % n)).max(0.28).recip());
    let gap = |i| (distance(place(i), [m as f64 / 2.0; 2]) / m as f64).powi(2) - 0.1;
    Problem::new(from_entries(n, (0..n * n).map(entry)), (0..n).map(gap).collect::<Vec<_>>())
}

#[test]
fn a_dense_symmetric_matrix_goes_straight_to_conjugate_gradients() {
    for m in [9, 24] {
        assert_eq!(stages(&half_space(m), &Settings::new()).0, [Scheme::ConjugateGradients]);
    }
}

#[test]
fn every_kind_of_method_solves_a_dense_matrix_alike() {
    let (rng, n) = (&mut Rng::with_seed(1), 101);
    let entry = |k: usize| if k / n == k % n { 0.6 * n as f64 } else { uniform(rng, -1.0, 0.5) };
    let values: Vec<f64> = (0..n * n).map(entry).collect();
    let matrix = sparse(&values.chunks(n).map(<[_]>::to_vec).collect());
    let problem = Problem::new(matrix, random_vector(rng, n, -1.0, 1.0));
    let direct = solve(&problem, &Settings::new().method(Scheme::InteriorPoint));
    for scheme in representatives() {
        let solution = solve(&problem, &Settings::new().method(scheme));
        assert_solved(&problem, &solution);
        assert_close(solution.z(), direct.z(), 1e-8, scheme.name());
    }
}

fn plate(m: usize) -> CsMat<f64> {
    &laplacian(m, 0.0) * &laplacian(m, 0.0)
}

#[test]
fn conjugate_gradients_are_open_to_a_small_matrix() {
    let problem = Problem::new(plate(15), vec![1e-3; 225]).with_lower(-0.1);
    let (methods, steps) = stages(&problem, &Settings::new());
    assert_eq!(methods[..2], [Scheme::Gfp, Scheme::ConjugateGradients]);
    assert!(steps[0] <= 64, "{steps:?}");
}

/// A plate with unknowns of two kinds, like the values and slopes of an element. The slopes have
/// either sign. If the kinds are numbered apart, the band is half as wide as the matrix.
fn plate_with_slopes(m: usize, are_kinds_apart: bool) -> Problem<'static> {
    let n = m * m;
    let place = |i: usize| if are_kinds_apart { i / 2 + i % 2 * (n / 2) } else { i };
    let rng = &mut Rng::with_seed(1);
    let signs: Vec<f64> =
        (0..n).map(|i| if i % 2 == 1 && rng.bool() { -1.0 } else { 1.0 }).collect();
    let (matrix, mut q, mut lower) = (plate(m), vec![0.0; n], vec![f64::NEG_INFINITY; n]);
    for i in (0..n).step_by(2) {
        (q[place(i)], lower[place(i)]) = (1e-5, -0.1);
    }
    let entries = matrix.iter().map(|(a, (i, j))| (place(i), place(j), signs[i] * a * signs[j]));
    Problem::new(from_entries(n, entries), q).with_lower(lower)
}

#[test]
fn a_wide_band_does_not_put_off_a_factorisation_with_little_fill() {
    let settings = Settings::new().partition(Partition::contiguous().ordering(Ordering::Natural));
    let [narrow, wide] = [false, true].map(|it| stages(&plate_with_slopes(104, it), &settings));
    assert_eq!(wide.0, narrow.0);
    assert_eq!(wide.0.last(), Some(&Scheme::InteriorPoint));
    let is_like = |(wide, narrow): (&usize, &usize)| *wide <= 2 * narrow;
    assert!(wide.1.iter().zip(&narrow.1).skip(1).all(is_like), "{wide:?}, {narrow:?}");
}

#[test]
fn the_fill_that_one_solve_has_found_does_not_change_the_next() {
    let problem = plate_with_slopes(60, false);
    let mut solver = Solver::new(&problem, &Settings::new()).unwrap();
    let [first, second] = [(); 2].map(|()| solver.solve().unwrap());
    assert_eq!(first.report().stages(), second.report().stages());
    assert_eq!(bits(first.z()), bits(second.z()));
}

#[test]
fn a_constraint_on_a_mesh_is_bordered_unless_that_is_tiny() {
    for (m, method) in [(4, Scheme::InteriorPoint), (50, Scheme::Bordered)] {
        let (n, mesh) = (m * m, laplacian(m, 0.0));
        let border = (0..n).flat_map(|i| [(i, n, -1.0), (n, i, 1.0)]);
        let entries = mesh.iter().map(|(&a, (i, j))| (i, j, a)).chain(border);
        let mut q = random_vector(&mut Rng::with_seed(1), n + 1, -1.0, 1.0);
        q[n] = -10.0 * n as f64;
        let problem = Problem::new(from_entries(n + 1, entries), q);
        assert_eq!(stages(&problem, &Settings::new()).0, [method]);
    }
}
