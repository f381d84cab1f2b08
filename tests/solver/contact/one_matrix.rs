//! Constraints and pressures that are found in a single matrix.

use fastrand::Rng;
use multisplit::{Error, Problem, Scheme, Settings, Solver};

use super::bodies::*;
use crate::support::*;

/// [K −`column` Bᵀ; `row(i)` B 0], with the multipliers spread among the unknowns. It also returns the
/// place of each unknown.
fn joined(
    contact: &Contact,
    column: f64,
    row: impl Fn(usize) -> f64,
) -> (Problem<'static>, Vec<usize>) {
    let (n, size) = (contact.q.len(), contact.q.len() + contact.rows.len());
    let mut is_multiplier: Vec<_> = (0..size).map(|k| k >= n).collect();
    Rng::with_seed(1).shuffle(&mut is_multiplier);
    let mut places: Vec<_> = (0..size).collect();
    places.sort_by_key(|&k| is_multiplier[k]);
    let border = contact
        .entries_of_b()
        .flat_map(|(i, j, b)| [(n + i, j, row(i) * b), (j, n + i, -column * b)]);
    let entries = contact.k.iter().map(|(&value, (i, j))| (i, j, value)).chain(border);
    let matrix = from_entries(size, entries.map(|(i, j, value)| (places[i], places[j], value)));
    let (mut q, mut lower, mut upper) = (vec![0.0; size], vec![-INF; size], vec![INF; size]);
    for (i, (_, low, high)) in contact.rows.iter().enumerate() {
        q[places[n + i]] = -row(i) * low;
        let bound = if column > 0.0 { &mut lower } else { &mut upper };
        bound[places[n + i]] = if low == high { -column * INF } else { 0.0 };
    }
    places.truncate(n);
    (Problem::new(matrix, q).with_lower(lower).with_upper(upper), places)
}

#[test]
fn it_is_recognised_in_any_order_and_with_either_sign() {
    let contact = Contact::of_solids();
    let mut tied = contact.clone();
    tied.rows.iter_mut().for_each(|row| row.2 = row.1);
    let cases = [
        (&contact, 1.0, 1.0, 0),
        (&contact, -1.0, -1.0, 0),
        (&tied, -1.0, 1.0, 0),
        (&contact, 1.0, 1.0, 3),
    ];
    for (contact, column, sign, spread) in cases {
        let (problem, places) =
            joined(contact, column, |i| sign * 10f64.powi(i as i32 % 3 * spread));
        let expected = contact.reference();
        for problem in [problem.clone().with_coordinates(2, contact.coordinates()), problem] {
            let solution = solve(&problem, &Settings::new());
            assert_solved(&problem, &solution);
            assert_is_multigrid(&solution, 140);
            let z: Vec<_> = places.iter().map(|&place| solution.z()[place]).collect();
            assert_near(&z, expected.z(), 1e-6);
        }
    }
}

/// A punch on a plane block, with the divergence in each cell as the row of a pressure.
fn rubber(sign: f64, compliance: f64) -> Problem<'static> {
    let contact = Contact::new((48, 2), 1.0, false);
    let (block, n, line) = (contact.blocks[0], contact.blocks[0].end(), 49);
    let stiffness = contact.k.iter().filter(|(_, (i, _))| *i < n);
    let mut entries: Vec<_> = stiffness.map(|(&value, (i, j))| (i, j, value)).collect();
    let corners: Vec<_> = (0..n / 2).filter(|node| node % line < line - 1).collect();
    for (pressure, corner) in (n..).zip(&corners) {
        entries.push((pressure, pressure, sign * compliance));
        let nodes = [(0, -1.0, 1.0), (1, 1.0, 1.0), (line, -1.0, -1.0), (line + 1, 1.0, -1.0)];
        for (step, along_x, along_y) in nodes.into_iter().filter(|it| corner + it.0 < n / 2) {
            for (column, b) in (2 * (corner + step)..).zip([along_x, along_y]) {
                entries.extend([(pressure, column, sign * b), (column, pressure, -b)]);
            }
        }
    }
    let size = n + corners.len();
    let mut upper = vec![INF; size];
    (0..line).for_each(|k| upper[block.normal(k)] = (k as f64 / 48.0 - 0.5).powi(2) / 2.0 - 0.03);
    Problem::new(from_entries(size, entries), vec![0.0; size]).with_lower(-INF).with_upper(upper)
}

#[test]
fn a_pressure_block_is_recognised_whatever_its_compliance() {
    for (sign, compliance) in [(1.0, 1e-3), (-1.0, 1e-3), (1.0, 1e-8), (1.0, 0.0)] {
        let problem = rubber(sign, compliance);
        let solution = solve(&problem, &Settings::new());
        assert_solved(&problem, &solution);
        assert_is_multigrid(&solution, 600);
        let reference = solve(&problem, &Settings::new().method(Scheme::InteriorPoint));
        assert_near(solution.z(), reference.z(), 1e-5);
    }
}

#[test]
fn what_is_small_or_no_mesh_goes_to_the_factorisation() {
    let small = Contact::new((8, 2), 1.0, false);
    let mut projection = Contact::of_solids();
    projection.k = from_entries(projection.q.len(), (0..projection.q.len()).map(|i| (i, i, 1.0)));
    for contact in [small, projection] {
        let solution = solve(&contact.problem(), &Settings::new());
        contact.assert_solved_by(&solution);
        assert_eq!(methods(&solution), [Scheme::InteriorPoint]);
        contact.assert_solved_by(&solve(
            &contact.problem(),
            &Settings::new().method(Scheme::AugmentedLagrangian),
        ));
    }
    let mut unsymmetric = Contact::of_solids();
    let upwind = (1..unsymmetric.q.len()).map(|i| (i, i - 1, -0.1));
    unsymmetric.k = &unsymmetric.k + &from_entries(unsymmetric.q.len(), upwind);
    let refusal =
        Solver::new(&unsymmetric.problem(), &Settings::new().method(Scheme::AugmentedLagrangian));
    assert!(matches!(refusal, Err(Error::Unsupported { .. })));
}

#[test]
fn bordered_takes_the_modes_of_the_mesh() {
    let mut contact = Contact::of_solids();
    let n = contact.q.len();
    contact.rows = vec![((0..n).map(|j| (j, (j % 2) as f64 / n as f64)).collect(), 1e-2, 1e-2)];
    let settings = Settings::new().method(Scheme::Bordered);
    let [helped, unaided] = [contact.problem(), contact.unaided()].map(|it| solve(&it, &settings));
    [&helped, &unaided].into_iter().for_each(|it| contact.assert_solved_by(it));
    assert!(helped.report().cycles() < unaided.report().cycles());
}
