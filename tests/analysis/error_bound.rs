//! The bound on the error of a computed z.

use multisplit::analysis::error_bound;
use multisplit::{Phi, Problem};

use crate::property::Case;
use crate::{dense, five_point};

#[test]
fn the_bound_covers_the_true_error_of_any_z() {
    let mut random = fastrand::Rng::with_seed(7);
    let mut bounded = 0;
    for seed in 0..1000 {
        let case = Case::new(&mut random);
        let size = 10_f64.powi(random.i32(-9..2));
        let z: Vec<f64> = case.solution.iter().map(|z| z + size * (random.f64() - 0.5)).collect();
        let Some(bound) = error_bound(&case.problem, &z).unwrap() else { continue };
        bounded += 1;
        for ((z, exact), bound) in z.iter().zip(&case.solution).zip(bound) {
            // The solution itself is known only up to the rounding of q.
            assert!((z - exact).abs() <= bound + 1e-13, "case {seed}");
        }
    }
    assert!(bounded > 500, "only {bounded} cases have a bound");
}

#[test]
fn the_bound_is_sharp_for_a_smooth_error_that_the_residual_hides() {
    let m = 100;
    let a = five_point(m, [-1.0, 4.0, -1.0]);
    let q: Vec<f64> = a.outer_iterator().map(|row| -row.data().iter().sum::<f64>()).collect();
    let problem = Problem::new(&a, q);
    let wave = |i: usize| (std::f64::consts::PI * (i + 1) as f64 / (m + 1) as f64).sin();
    let z: Vec<f64> = (0..m * m).map(|i| 1.0 + 1e-3 * wave(i % m) * wave(i / m)).collect();
    let bound = error_bound(&problem, &z).unwrap().unwrap();
    assert!(z.iter().zip(&bound).all(|(z, bound)| (0.0..3e-5).contains(&(bound - (z - 1.0)))));

    let of_solution = error_bound(&problem, &vec![1.0; m * m]).unwrap().unwrap();
    assert!(of_solution.iter().all(|&bound| bound < 1e-10));
}

#[test]
fn a_solution_on_its_bounds_has_next_to_no_error() {
    let problem = Problem::new(dense([[2.0, -1.0], [-1.0, 2.0]]), &[1.0, 1.0]);
    let bound = error_bound(&problem, &[0.0, 0.0]).unwrap().unwrap();
    assert!(bound.iter().all(|&bound| bound < 1e-200));
}

#[test]
fn there_is_no_bound_without_h_plus_or_slopes() {
    let indefinite = Problem::new(dense([[1.0, 2.0], [2.0, 1.0]]), &[-1.0, -1.0]);
    assert_eq!(error_bound(&indefinite, &[1.0, 0.0]), Ok(None));
    let cubic = Phi::new(|z| z.powi(3));
    let problem = |phi| Problem::new(dense([[1.0]]), &[-2.0]).with_upper(2.0).with_phi(phi);
    assert_eq!(error_bound(&problem(cubic.clone()), &[1.0]), Ok(None));
    let problem = problem(cubic.with_slopes(0.0, 12.0));
    assert!(error_bound(&problem, &[1.0]).unwrap().is_some());
    assert_eq!(error_bound(&problem, &[3.0]), Ok(None));
}

#[test]
fn a_bad_z_is_refused() {
    let problem = Problem::new(dense([[1.0]]), &[-2.0]);
    assert!(error_bound(&problem, &[1.0, 2.0]).is_err());
    assert!(error_bound(&problem, &[f64::NAN]).is_err());
}
