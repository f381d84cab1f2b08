//! The sweep in place and the residual, against plain loops. The half-step is compared with the
//! published formulas in the integration tests.

use super::relax::{self, Relaxation};
use super::{Field, System, residual};
use crate::executor::Team;
use crate::layout::tests::{levels, random_vector, samples};
use crate::layout::{Layout, Sharing, View, ViewMut};
use crate::memory::Vector;
use crate::problem::{Csr, clamp};
use crate::simd::Level;

/// With no bounds, with a lower bound, and with two.
fn systems(matrix: &Csr, level: Level) -> [System; 3] {
    [0, 1, 2].map(|bounds| {
        let layout = Layout::new(&Team::alone(), matrix, Sharing::Shared).unwrap();
        let mut system = System { q: random_vector(&layout, 3), ..System::linear(layout, level) };
        if bounds > 0 {
            let mut lower = random_vector(&system.layout, 4);
            lower
                .as_flattened_mut()
                .iter_mut()
                .for_each(|l| *l = if *l < -0.3 { f64::NEG_INFINITY } else { *l / 8.0 });
            system.lower = Field::Each(lower);
        }
        if bounds > 1 {
            system.upper = Field::uniform(0.07);
        }
        system
    })
}

#[test]
fn the_sweep_in_place_is_projected_sor() {
    for (matrix, level) in
        samples().iter().flat_map(|matrix| levels().map(move |level| (matrix, level)))
    {
        for (bounds, system) in systems(matrix, level).iter().enumerate() {
            for forward in [true, false] {
                let mut z = random_vector(&system.layout, 5);
                let mut expected = z.as_flattened().to_vec();
                for row in super::in_order(0..matrix.size(), forward) {
                    let w = matrix.row_times(row, &expected) + system.q.as_flattened()[row];
                    expected[row] =
                        system.clamp(row, expected[row] - 1.4 * w / matrix.get(row, row));
                }
                let how = Relaxation { factor: 1.4, forward, projected: bounds > 0, scale: 1.0 };
                let terms = (View::whole(&system.q), None);
                relax::sweep(
                    (system, None),
                    how,
                    &(0..system.slices()),
                    terms,
                    &mut ViewMut::new(&mut z, 0),
                );
                for (row, (&found, expected)) in z.as_flattened().iter().zip(expected).enumerate() {
                    assert!(
                        (found - expected).abs() < 1e-13,
                        "row {row} of {} on {level:?}",
                        matrix.size()
                    );
                    assert_eq!(system.clamp(row, found), found);
                }
            }
        }
    }
}

#[test]
fn the_residual_is_that_of_the_definition() {
    for (matrix, level) in
        samples().iter().flat_map(|matrix| levels().map(move |level| (matrix, level)))
    {
        for system in systems(matrix, level) {
            let (z, mut w) = (random_vector(&system.layout, 5), Vector::zeros(system.slices()));
            let square = |row: usize| {
                let (z, w) = (
                    z.as_flattened()[row],
                    matrix.row_times(row, z.as_flattened()) + system.q.as_flattened()[row],
                );
                clamp(w, z - system.upper.at(row), z - system.lower.at(row)).powi(2)
            };
            let expected: f64 = (0..matrix.size()).map(square).sum();
            let (z, q) = ((View::whole(&z), false), View::whole(&system.q));
            let sums = residual::measure(&system, &(0..system.slices()), z, q, 2.0, &mut w);
            assert!((sums.squares / 4.0 - expected).abs() < 1e-12 * expected);
        }
    }
}
