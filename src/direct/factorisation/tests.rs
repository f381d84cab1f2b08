use std::cell::Cell;

use super::{Factorisation, Frontal, Pivots};
use crate::error::Error;
use crate::executor::{Executor, Pinning, Team};
use crate::problem::Csr;
use crate::scatter::scatter;

fn band(n: usize, width: usize, [below, diagonal, above]: [f64; 3]) -> Csr {
    let mut matrix = Csr::with_capacity(n, 0);
    for row in 0..n {
        let columns = row.saturating_sub(width)..n.min(row + width + 1);
        matrix.push_row(columns.map(|column| {
            (column, [below, diagonal, above][(column.cmp(&row) as isize + 1) as usize])
        }));
    }
    matrix
}

/// A grid of this side in three dimensions, with one dense row and column after it.
fn bordered_cube(side: usize, skew: f64) -> Csr {
    let (n, mut entries) = (side.pow(3), Vec::new());
    let mut matrix = Csr::with_capacity(n + 1, 0);
    for row in 0..n {
        for step in [1, side, side * side] {
            entries.extend((row / step % side > 0).then(|| ((row - step) as u32, -1.0 - skew)));
            entries
                .extend((row / step % side + 1 < side).then(|| ((row + step) as u32, -1.0 + skew)));
        }
        entries.extend([(row as u32, 6.0), (n as u32, 1.0 + scatter(0, row))]);
        matrix.push_unsorted_row(&mut entries);
    }
    matrix.push_row((0..n).map(|column| (column, 1.0 + scatter(0, column))).chain([(n, 0.0)]));
    matrix
}

#[track_caller]
fn assert_solves(matrix: &Csr, x: &[f64]) {
    let error = |row: usize| (matrix.row_times(row, x) - scatter(1, row)).abs();
    assert!((0..matrix.size()).all(|row| error(row) < 1e-8), "{} rows", matrix.size());
}

fn right_side(matrix: &Csr) -> Vec<f64> {
    (0..matrix.size()).map(|row| scatter(1, row)).collect()
}

#[test]
fn solves_definite_indefinite_and_nonsymmetric_systems() {
    for (n, width) in [(0, 1), (1, 0), (40, 0), (2, 1), (5000, 2), (300, 200)] {
        for values in [[-1.0, 500.0, -1.0], [1.0, -0.3, 1.0], [-1.0, 500.0, 2.0]] {
            let matrix = band(n, width, values);
            let mut x = right_side(&matrix);
            Factorisation::new(&matrix, u64::MAX).unwrap().unwrap().solve_in_place(&mut x);
            assert_solves(&matrix, &x);
        }
    }
}

#[test]
fn a_dense_row_costs_little_and_the_bits_are_the_same_on_any_threads() {
    for skew in [0.0, 0.4] {
        let matrix = bordered_cube(17, skew);
        let mut bounds = vec![1e-14; matrix.size()];
        bounds[matrix.size() - 1] = -1e-14;
        let [alone, shared] = [1, 3].map(|threads| {
            let solve = |team: &Team<'_>| {
                let mut factors = Frontal::analyse(team, &matrix, skew == 0.0, 30 << 20)?.unwrap();
                let mut x = right_side(&matrix);
                assert!(!factors.factorise(team, &matrix.values, Pivots::Positive));
                assert!(factors.factorise(team, &matrix.values, Pivots::Beyond(&bounds)));
                factors.solve_in_place(team, &mut x);
                Ok(x)
            };
            Executor::new(threads, &Pinning::None).unwrap().session(solve).unwrap()
        });
        assert_solves(&matrix, &alone);
        assert!(alone == shared);
    }
}

#[test]
fn a_halt_at_any_point_leaves_it_usable() {
    let matrix = band(600, 150, [-1.0, 500.0, -1.0]);
    let mut factors = Frontal::analyse(&Team::alone(), &matrix, true, u64::MAX).unwrap().unwrap();
    let is_finished = |allowed: &usize| {
        let looks = Cell::new(0);
        let watch = || looks.replace(looks.get() + 1) >= *allowed;
        factors.factorise(&Team::alone().watched(Some(&watch)), &matrix.values, Pivots::Positive)
    };
    assert!((0..).find(is_finished) > Some(2));
    let mut x = right_side(&matrix);
    factors.solve_in_place(&Team::alone(), &mut x);
    assert_solves(&matrix, &x);
}

#[test]
fn reports_a_singular_matrix() {
    for n in [3, 300] {
        assert!(Factorisation::new(&band(n, n, [1.0; 3]), u64::MAX).unwrap().is_none());
    }
}

#[test]
fn declines_above_the_memory_limit() {
    for above in [-1.0, -2.0] {
        let refused = Factorisation::new(&band(100, 5, [-1.0, 20.0, above]), 1000);
        assert!(matches!(refused, Err(Error::MemoryLimit { limit: 1000, .. })));
    }
}
