//! Problems that pass a published theorem as it is printed, and then do not converge.
//!
//! They are numbered as in `docs/errata.md`. Those whose splittings cannot be asked for are shown
//! to fail by the formula, beside the nearest settings that can.

use multisplit::analysis::{self, Verdict};
use multisplit::sprs::CsMat;
use multisplit::{
    Coupling, Method, Problem, Scheme, SecondSplitting, Settings, Solver, Splitting, Status,
};

use crate::{dense, sequential};

type Square = [[f64; 2]; 2];

/// Whether the method is reported as guaranteed, and whether it converges.
fn outcome(a: &CsMat<f64>, q: &[f64], settings: &Settings) -> (bool, bool) {
    let problem = Problem::new(a, q);
    let verdict = analysis::check(&problem, settings).unwrap().verdict();
    let settings = settings.clone().max_iterations(2000);
    let solution = Solver::new(&problem, &settings).unwrap().solve().unwrap();
    (matches!(verdict, Verdict::Guaranteed(_)), solution.report().status() == Status::Converged)
}

#[track_caller]
fn assert_fails_without_guarantee(a: &CsMat<f64>, q: &[f64], method: Method) {
    assert_eq!(outcome(a, q, &sequential(method)), (false, false));
}

/// z after 20 iterations of the two-step method with Ω = I and γ = 1, from x = 0.
fn two_step(a: Square, q: [f64; 2], splittings: [Square; 2]) -> [f64; 2] {
    let mut x = [0.0_f64; 2];
    for [[m00, m01], [m10, m11]] in splittings.into_iter().cycle().take(40) {
        let z = x.map(|x| x.abs() + x);
        let [r0, r1] = [0, 1].map(|i| x[i].abs() - x[i] - a[i][0] * z[0] - a[i][1] * z[1] - q[i]);
        let determinant = (1.0 + m00) * (1.0 + m11) - m01 * m10;
        x[0] += ((1.0 + m11) * r0 - m01 * r1) / determinant;
        x[1] += ((1.0 + m00) * r1 - m10 * r0) / determinant;
    }
    x.map(|x| x.abs() + x)
}

fn own(m: Square) -> Settings {
    sequential(Method::new(Scheme::Mms).splitting(Splitting::matrix(dense(m))).shift(1.0))
}

#[test]
fn two_h_splittings_need_one_common_vector() {
    let (a, q) = ([[1.0, 0.0], [0.0, 1.0]], [-1.0, -1.0]);
    let splittings = [[[1.0, 4.0], [0.0, 1.0]], [[1.0, 0.0], [4.0, 1.0]]];
    assert_eq!(two_step(a, q, splittings), [1.0, 0.0]);
    // Each is safe alone, no vector serves both, and a two-step method takes neither.
    for m in splittings {
        assert_eq!(outcome(&dense(a), &q, &own(m)), (true, true));
        let method = Method::new(Scheme::Tmmgs).splitting(Splitting::matrix(dense(m)));
        assert!(analysis::check(&Problem::new(dense(a), &q), &sequential(method)).is_err());
    }
    assert!(!outcome(&dense(a), &q, &own([[1.0, 4.0], [4.0, 1.0]])).0);
}

#[test]
fn a_triangle_must_be_a_part_of_the_matrix() {
    let (a, q, m) = ([[1.0, -1.0], [0.0, 1.0]], [0.0, -1.0], [[1.0, 0.0], [4.0, 1.0]]);
    assert!(two_step(a, q, [m, m])[0] > 1e5);
    // With equal half-steps, the two-step method is the one-step method taken twice.
    assert_eq!(outcome(&dense(a), &q, &own(m)), (false, false));
}

#[test]
fn the_fixed_point_of_a_solution_depends_on_w() {
    let problem = Problem::new(dense([[1.0]]), &[1.0]);
    // With φ in place of w, the solution z = 0 would be taken for x = 0, which the step moves.
    let step = |x: f64| x + (x.abs() - x - (x.abs() + x + 1.0)) / 2.0;
    assert_eq!([step(0.0), step(-0.5)], [-0.5, -0.5]);
    let mut solver = Solver::new(&problem, &sequential(Scheme::Tmmgs)).unwrap();
    let solution = solver.run().start(&[0.0]).solve().unwrap();
    assert_eq!((solution.z(), solution.report().iterations()), (&[0.0][..], 0));
}

#[test]
fn a_projected_step_can_be_too_long() {
    assert_fails_without_guarantee(&dense([[1.0]]), &[-1.0], Method::new(Scheme::Gfp).alpha(3.0));
}

#[test]
fn a_short_projected_step_does_not_excuse_any_coupling() {
    let coupled = |coupling| Method::new(Scheme::Mgfp).coupling(coupling);
    let own = coupled(Coupling::matrix(dense([[0.0, 0.0], [-1.0, 0.0]])));
    assert_fails_without_guarantee(&dense([[1.0, -1.0], [0.0, 1.0]]), &[0.0, -1.0], own);
    let published = coupled(Coupling::scaled(3.0));
    assert_fails_without_guarantee(&dense([[1.0, -0.5], [-0.5, 1.0]]), &[-1.0, -1.0], published);
}

#[test]
fn a_large_theta_is_not_safe_for_a_small_beta() {
    let method = Method::new(Scheme::Nratmaor).alpha(1.0).beta(0.1).theta(10.0).shift(1.0);
    let method = method.second_splitting(SecondSplitting::Upper);
    assert_fails_without_guarantee(&dense([[1.0, -0.4], [-0.4, 1.0]]), &[-1.0, -1.0], method);
}

#[test]
fn the_two_sweep_method_needs_a_positive_shift() {
    let problem = Problem::new(dense([[1.0]]), &[-1.0]);
    let method = Method::new(Scheme::Nratmgs);
    for unshifted in [method.clone().shift(0.0), method.omega1(1.0).omega2(1.0)] {
        let settings = sequential(unshifted);
        assert!(analysis::check(&problem, &settings).is_err());
        assert!(Solver::new(&problem, &settings).is_err());
    }
}

#[test]
fn the_absolute_value_belongs_outside_the_inverse() {
    let method = Method::new(Scheme::Smgs).shift(3.0);
    assert_fails_without_guarantee(&dense([[1.0, -2.0], [2.0, 1.0]]), &[-1.0, -1.0], method);
}
