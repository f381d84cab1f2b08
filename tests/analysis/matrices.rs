//! What `check` says of the matrix.

use std::f64::consts::PI;

use multisplit::analysis::{self, Analysis, Dominance};
use multisplit::sprs::CsMat;
use multisplit::{Error, Problem, Settings};

use crate::{check, dense, five_point, sparse};

fn facts(a: &CsMat<f64>) -> Analysis {
    check(a, &Settings::new())
}

#[track_caller]
fn assert_encloses(a: &CsMat<f64>, radius: f64, width: f64) {
    let analysis = facts(a);
    let (lower, upper) = analysis.jacobi_radius().unwrap();
    assert!(lower <= radius && radius <= upper, "{radius} is outside {lower} to {upper}");
    assert!(upper - lower <= width, "{lower} to {upper} is too wide");
    assert_eq!(analysis.is_h_plus(), Some(radius < 1.0));
}

/// The Jacobi radius of [`five_point`].
fn radius(m: usize, [before, centre, after]: [f64; 3]) -> f64 {
    4.0 * (before * after).abs().sqrt() * (PI / (m + 1) as f64).cos() / centre
}

#[test]
fn small_matrices_are_classified() {
    let summary = |rows| {
        let facts = facts(&dense::<2>(rows));
        (facts.is_symmetric(), facts.dominance(), facts.is_m_matrix(), facts.is_h_plus())
    };
    let (yes, no) = (Some(true), Some(false));
    assert_eq!(summary([[2.0, -1.0], [-1.0, 2.0]]), (true, Dominance::Strict, yes, yes));
    assert_eq!(summary([[2.0, 1.0], [-1.0, 1.0]]), (false, Dominance::Weak, no, yes));
    assert_eq!(summary([[1.0, -9.0], [-0.1, 1.0]]), (false, Dominance::None, yes, yes));
    assert_eq!(summary([[1.0, -2.0], [-2.0, 1.0]]), (true, Dominance::None, no, no));
    assert_eq!(summary([[-2.0, 0.0], [0.0, 1.0]]), (true, Dominance::Strict, no, no));
}

#[test]
fn a_zero_on_the_diagonal_leaves_the_radius_undefined() {
    let facts = facts(&dense([[0.0, 1.0], [1.0, 1.0]]));
    assert_eq!((facts.jacobi_radius(), facts.is_h_plus()), (None, Some(false)));
    assert!(facts.to_string().contains("the diagonal is not positive"));
}

#[test]
fn empty_and_diagonal_matrices_have_radius_zero() {
    assert_encloses(&sparse(0, []), 0.0, 0.0);
    assert_encloses(&sparse(3, [(0, 0, 1.0), (1, 1, 2.0), (2, 2, 3.0), (0, 1, 0.0)]), 0.0, 0.0);
}

#[test]
fn the_radius_is_enclosed_on_either_side_of_one() {
    for stencil in [[-1.0, 8.0, -1.0], [-1.0, 4.0, -1.0], [1.0, 3.99, -1.0], [-1.0, 3.9, -1.0]] {
        assert_encloses(&five_point(30, stencil), radius(30, stencil), 1e-5);
    }
}

#[test]
fn a_large_laplacian_is_proved_to_be_an_m_matrix() {
    let stencil = [-1.0, 4.0, -1.0];
    assert_encloses(&five_point(400, stencil), radius(400, stencil), 2e-5);
}

#[test]
fn a_matrix_far_from_normal_is_enclosed() {
    let stencil = [-1.9, 1.8, -0.1];
    assert_encloses(&five_point(50, stencil), radius(50, stencil), 1e-5);
}

#[test]
fn scaling_rows_and_columns_changes_nothing() {
    let mut random = fastrand::Rng::with_seed(1);
    let stencil = [-1.0, 4.0, -1.0];
    let a = five_point(40, stencil);
    for decades in [6.0, 60.0] {
        let scales: Vec<f64> = (0..3200).map(|_| 10_f64.powf(decades * random.f64())).collect();
        for shift in [0, 1600] {
            let scaled =
                a.iter().map(|(value, (i, j))| (i, j, scales[i] * value * scales[shift + j]));
            assert_encloses(&sparse(1600, scaled), radius(40, stencil), 1e-6);
        }
    }
}

#[test]
fn only_the_irreducible_blocks_count() {
    // The one vector that serves all blocks would span 10^100000.
    let n = 100_000;
    let blocks = |coupling: f64| {
        let within = (0..n).flat_map(move |i| {
            [(i, i, 1.0), (i, i ^ 1, if i / 2 == 777 { coupling } else { -0.25 })]
        });
        sparse(n, within.chain((2..n).map(|i| (i - 2, i, -100.0))))
    };
    assert_encloses(&blocks(0.5), 0.5, 1e-12);
    assert_encloses(&blocks(1.5), 1.5, 1e-12);
}

#[test]
fn a_long_cycle_is_enclosed() {
    let n = 1000;
    let entries = (0..n).flat_map(|i| [(i, i, 1.0), (i, (i + 1) % n, [-0.2, -3.2][i % 2])]);
    assert_encloses(&sparse(n, entries), 0.8, 1e-5);
}

#[test]
fn a_singular_matrix_never_passes_by_rounding() {
    // The rows add up to zero exactly, though their quotients by the diagonal do not.
    for n in 2..40 {
        let entry = |k: usize| (k / n, k % n, if k / n == k % n { (n - 1) as f64 } else { -1.0 });
        assert_ne!(facts(&sparse(n, (0..n * n).map(entry))).is_h_plus(), Some(true), "{n}");
    }
}

#[test]
fn extreme_entries_give_no_false_answer() {
    let sizes = [5e-324, 1e-300, 1e-100, 1.0, 1e100, 1e300, f64::MAX];
    for case in 0..sizes.len().pow(3) {
        let [d, b, c] = [1, 7, 49].map(|stride| sizes[case / stride % 7]);
        let (lower, upper) = facts(&dense([[d, b], [c, d]])).jacobi_radius().unwrap();
        let logarithm = 0.5 * (f64::ln(b) + f64::ln(c)) - f64::ln(d);
        let encloses = lower.ln() <= logarithm + 1e-9 && logarithm - 1e-9 <= upper.ln();
        assert!(encloses, "{d:e} {b:e} {c:e}: {lower:e} to {upper:e}");
    }
}

#[test]
fn bad_data_are_refused() {
    let refusal =
        |a, q: &[f64]| analysis::check(&Problem::new(a, q), &Settings::new()).unwrap_err();
    assert!(matches!(refusal(dense([[f64::NAN]]), &[1.0]), Error::NotFinite { .. }));
    assert!(matches!(refusal(dense([[1.0]]), &[1.0, 2.0]), Error::WrongLength { .. }));
}
