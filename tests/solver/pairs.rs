//! Cavitation that conserves mass, as a problem in complementary pairs.

use multisplit::{Error, Problem, Scheme, Settings, Solver};

use crate::support::*;

/// A journal bearing of m × m points. The pressures come first, and then the empty shares of the
/// gap. The flow equations are multiplied by `sign`.
fn bearing(m: usize, sign: f64) -> Problem<'static> {
    const AMBIENT: f64 = 0.001;
    let (n, h) = (m * m, 1.0 / (m + 1) as f64);
    let gap = |x: f64| 1.0 + 0.6 * (std::f64::consts::TAU * h * x).cos();
    let (mut entries, mut q) = (Vec::new(), vec![0.0; 2 * n]);
    for (row, i, j) in (0..n).map(|row| (row, row % m, row / m)) {
        let [west, middle, east] = [0.5, 1.0, 1.5].map(|shift| gap(i as f64 + shift));
        q[row] = sign * h * (east - west);
        entries.extend([(row, n + row, -sign * h * east), (n + row, row, 1.0)]);
        entries.extend((i > 0).then(|| (row, n + row - 1, sign * h * west)));
        let steps = [(i > 0, -1, west), (i + 1 < m, 1, east)];
        let across = [(j > 0, -(m as isize), middle), (j + 1 < m, m as isize, middle)];
        for (exists, step, gap) in steps.into_iter().chain(across) {
            let conductance = sign * gap.powi(3);
            entries.push((row, row, conductance));
            match exists {
                true => entries.push((row, row.wrapping_add_signed(step), -conductance)),
                false => q[row] -= conductance * AMBIENT,
            }
        }
    }
    let lower: Vec<f64> =
        (0..2 * n).map(|row| if row < n { f64::NEG_INFINITY } else { 0.0 }).collect();
    Problem::new(from_entries(2 * n, entries), q).with_lower(lower)
}

#[test]
fn pairs_have_the_solution_that_a_factorisation_finds_with_either_sign() {
    let expected = solve(&bearing(30, 1.0), &Settings::new().method(Scheme::InteriorPoint));
    assert!(expected.z()[900..].iter().filter(|&&share| share > 0.01).count() > 200);
    for sign in [1.0, -1.0] {
        let problem = bearing(30, sign);
        let solution = solve(&problem, &Settings::new().method(Scheme::Paired));
        assert_solved(&problem, &solution);
        assert_close(solution.z(), expected.z(), 1e-6, "the film");
    }
}

#[test]
fn auto_needs_no_factorisation_and_has_the_same_bits_on_any_threads() {
    let problem = bearing(256, 1.0);
    let [alone, shared] = [1, 3].map(|threads| solve(&problem, &Settings::new().threads(threads)));
    assert_solved(&problem, &alone);
    let report = alone.report();
    assert!(report.stages().iter().all(|stage| stage.method() == Scheme::Paired), "{report:?}");
    assert!(report.iterations() <= 12 && report.warning().is_none(), "{report:?}");
    assert!(bits(alone.z()) == bits(shared.z()));
}

#[test]
fn a_warm_start_keeps_its_cavity() {
    let (problem, settings) = (bearing(40, 1.0), Settings::new().method(Scheme::Paired));
    let mut solver = Solver::new(&problem, &settings).unwrap();
    let start: Vec<f64> = solver.solve().unwrap().z().iter().map(|z| 1.01 * z).collect();
    let solution = solver.run().start(&start).solve().unwrap();
    assert_solved(&problem, &solution);
    assert!(solution.report().iterations() <= 4, "{:?}", solution.report());
}

#[test]
fn zeros_on_the_diagonal_that_form_no_pairs_are_refused_by_name() {
    let entries = [(0, 0, 1.0), (1, 1, 1.0), (0, 2, -1.0), (1, 2, -1.0), (2, 0, 1.0), (2, 1, 1.0)];
    let problem = Problem::new(from_entries(3, entries), vec![1.0, 1.0, -1.0]);
    let refusal = Solver::new(&problem, &Settings::new().method(Scheme::Paired));
    assert!(matches!(refusal, Err(Error::Unsupported { method: Scheme::Paired, .. })));
}
