//! Elastic contact, as finite-element codes state it.

use fastrand::Rng;
use multisplit::gallery::{Example, Instance};
use multisplit::{Error, Problem, Scheme, Settings, Solution, Solver};

use crate::support::*;

/// A step is a few cycles. More than this many would mean that the hierarchy misses a motion.
const FEW_STEPS: usize = 16;

fn instance(name: &str, parameters: &[(&str, f64)]) -> Instance {
    let set = |example: Example, &(name, value): &(&str, f64)| example.with(name, value).unwrap();
    parameters.iter().fold(Example::new(name).unwrap(), set).generate().unwrap()
}

fn punch() -> Instance {
    instance("punch3d", &[("m", 10.0)])
}

fn with_coordinates(instance: &Instance) -> Problem<'_> {
    let (dimension, places) = instance.coordinates().unwrap();
    instance.problem().clone().with_coordinates(dimension, places)
}

/// The problem on these rows of a punch, in this order, with each entry passed through `entry`.
fn restated(
    punch: &Problem<'_>,
    rows: &[usize],
    entry: impl Fn(usize, usize, f64) -> f64,
) -> Problem<'static> {
    let mut position = vec![None; punch.size()];
    rows.iter().enumerate().for_each(|(k, &row)| position[row] = Some(k));
    let matrix = punch.matrix().to_sprs().unwrap();
    let entries = matrix.iter().filter_map(|(&value, (i, j))| {
        let (i, j) = (i as usize, j as usize);
        Some((position[i]?, position[j]?, entry(i, j, value)))
    });
    let upper: Vec<f64> = rows.iter().map(|&row| punch.upper().as_slice().unwrap()[row]).collect();
    Problem::new(from_entries(rows.len(), entries), vec![0.0; rows.len()])
        .with_lower(f64::NEG_INFINITY)
        .with_upper(upper)
}

fn methods(solution: &Solution) -> Vec<Scheme> {
    solution.report().stages().iter().map(|stage| stage.method()).collect()
}

#[track_caller]
fn assert_aggregation_solves(problem: &Problem<'_>, most_steps: usize, case: &str) -> Solution {
    let solution = solve(problem, &Settings::new());
    assert_solved(problem, &solution);
    assert_eq!(methods(&solution), [Scheme::Aggregation], "{case}");
    assert!(solution.report().iterations() <= most_steps, "{case}: {:?}", solution.report());
    let exact = solve(problem, &Settings::new().method(Scheme::ConjugateGradients).rtol(1e-12));
    let size = largest(exact.z().iter().copied());
    let error = largest(solution.z().iter().zip(exact.z()).map(|(z, exact)| z - exact));
    assert!(error <= 1e-5 * size, "{case}: {error:e} of {size:e}");
    solution
}

#[test]
fn the_gallery_s_solids_are_solved_with_and_without_coordinates() {
    let cases: [(&str, &[_], _); 6] = [
        ("punch2d", &[("m", 40.0)], FEW_STEPS),
        ("punch3d", &[("m", 8.0), ("nu", 0.49)], FEW_STEPS),
        ("punch3d", &[("m", 8.0), ("contrast", 1e4)], FEW_STEPS),
        ("tetrahedra", &[("m", 8.0)], FEW_STEPS),
        ("tetrahedra", &[("m", 8.0), ("contrast", 1e-4)], FEW_STEPS),
        ("beam", &[("m", 3.0)], 3 * FEW_STEPS),
    ];
    for (name, parameters, most_steps) in cases {
        let (instance, case) = (instance(name, parameters), format!("{name} {parameters:?}"));
        assert_aggregation_solves(instance.problem(), most_steps, &case);
        assert_aggregation_solves(&with_coordinates(&instance), most_steps, &case);
    }
}

#[test]
fn the_numbering_and_the_supports_need_no_telling() {
    let instance = punch();
    let (punch, places) = (instance.problem(), instance.coordinates().unwrap().1);
    let all: Vec<usize> = (0..punch.size()).collect();
    let mut nodes: Vec<&[usize]> = all.chunks(3).collect();
    Rng::with_seed(1).shuffle(&mut nodes);
    let mut by_component = all.clone();
    by_component.sort_by_key(|row| row % 3);
    // On the faces x = 0 and y = 0, the normal component is gone.
    let on_rollers: Vec<usize> = all.iter().copied().filter(|&row| places[row] != 0.0).collect();
    for (case, rows) in
        [("shuffled", nodes.concat()), ("by component", by_component), ("on rollers", on_rollers)]
    {
        assert_aggregation_solves(&restated(punch, &rows, |_, _, value| value), FEW_STEPS, case);
    }
    let penalised =
        |i: usize, j: usize, value| if i == j && places[i] == 0.0 { 1e20 } else { value };
    assert_aggregation_solves(&restated(punch, &all, penalised), FEW_STEPS, "penalty rows");
    assert_aggregation_solves(
        &restated(punch, &all, |_, _, value| 2.1e11 * value),
        FEW_STEPS,
        "steel",
    );
}

#[test]
fn a_body_that_only_the_contact_holds_comes_to_rest_on_it() {
    // Springs between all neighbours of a square lattice, under gravity, over a floor.
    const SIDE: usize = 30;
    const WEIGHT: f64 = 1e-5;
    let mut entries = Vec::new();
    for (node, (dx, dy)) in
        (0..SIDE * SIDE).flat_map(|node| [(1, 0), (0, 1), (1, 1), (-1, 1)].map(|step| (node, step)))
    {
        let (x, y) = ((node % SIDE).wrapping_add_signed(dx), (node / SIDE).wrapping_add_signed(dy));
        if x < SIDE && y < SIDE {
            let (other, dx, dy) = (y * SIDE + x, dx as f64, dy as f64);
            let strain =
                [(2 * node, -dx), (2 * node + 1, -dy), (2 * other, dx), (2 * other + 1, dy)];
            entries.extend(strain.iter().flat_map(|a| strain.map(|b| (a.0, b.0, a.1 * b.1))));
        }
    }
    let n = 2 * SIDE * SIDE;
    let q: Vec<f64> = (0..n).map(|row| WEIGHT * (row % 2) as f64).collect();
    let floor = |row| if row < 2 * SIDE && row % 2 == 1 { -0.1 } else { f64::NEG_INFINITY };
    let problem =
        Problem::new(from_entries(n, entries), q).with_lower((0..n).map(floor).collect::<Vec<_>>());
    let solution = solve(&problem, &Settings::new().method(Scheme::Aggregation));
    assert_solved(&problem, &solution);
    assert_close(&[solution.w().iter().sum()], &[WEIGHT * (SIDE * SIDE) as f64], 1e-8, "support");
    assert_eq!(solution.z()[SIDE | 1], -0.1);
}

#[test]
fn a_node_with_springs_to_all_others_costs_no_more_steps() {
    let punch = instance("punch2d", &[("m", 60.0)]);
    let (matrix, n) = (punch.problem().matrix().to_sprs().unwrap(), punch.problem().size());
    let body = matrix.iter().map(|(&value, (i, j))| (i as usize, j as usize, value));
    let springs = (0..n).flat_map(|row| {
        let (hub, stiffness) = (n + row % 2, 1e-5);
        [
            (row, row, stiffness),
            (hub, hub, stiffness),
            (row, hub, -stiffness),
            (hub, row, -stiffness),
        ]
    });
    let sprung = Problem::new(from_entries(n + 2, body.chain(springs)), vec![-1e-4; n + 2]);
    assert_aggregation_solves(&sprung.with_lower(f64::NEG_INFINITY), FEW_STEPS / 2, "sprung");
}

#[test]
fn a_tolerance_beyond_rounding_costs_few_more_steps() {
    let beam = instance("beam", &[("m", 3.0)]);
    let problem = with_coordinates(&beam);
    let [usual, strict] = [1e-8, 1e-15].map(|rtol| solve(&problem, &Settings::new().rtol(rtol)));
    assert!(strict.report().converged() && methods(&strict) == [Scheme::Aggregation]);
    assert!(strict.report().iterations() <= usual.report().iterations() + FEW_STEPS);
    assert_close(strict.z(), usual.z(), 1e-7, "beam");
}

#[test]
fn useless_modes_and_coordinates_change_no_answer() {
    let instance = punch();
    let (problem, mut rng) = (instance.problem(), Rng::with_seed(2));
    let (n, expected) = (problem.size(), solve(problem, &Settings::new()));
    let mut noise = |count, size: f64| random_vector(&mut rng, count * n, -size, size);
    let helped = [
        problem.clone().with_modes(1, noise(1, 0.0)),
        problem.clone().with_modes(4, noise(4, 1.0)),
        problem.clone().with_modes(9, noise(9, 1e300)),
        problem.clone().with_coordinates(3, noise(1, 0.0)),
        problem.clone().with_coordinates(3, noise(1, 1e300)),
        problem.clone().with_coordinates(2, noise(2, 1.0)),
    ];
    for (case, problem) in helped.iter().enumerate() {
        let solution = solve(problem, &Settings::new());
        assert_solved(problem, &solution);
        assert_close(solution.z(), expected.z(), 1e-7, &format!("hint {case}"));
    }
}

#[test]
fn tables_of_the_wrong_shape_or_with_nan_are_refused() {
    let problem = easy_problem(2);
    let refusal = |problem: Problem<'_>| Solver::new(&problem, &Settings::new()).err().unwrap();
    for (problem, cause) in [
        (problem.clone().with_coordinates(2, vec![0.0; 6]), "3 nodes"),
        (problem.clone().with_coordinates(4, vec![0.0; 8]), "at most three axes"),
        (problem.clone().with_coordinates(0, vec![]), "rows of 0"),
        (problem.clone().with_modes(3, vec![0.0; 4]), "rows of 3"),
        (problem.clone().with_modes(2, vec![0.0; 4]), "each of the 4 unknowns"),
    ] {
        let message = refusal(problem).to_string();
        assert!(message.contains(cause), "{message}");
    }
    let error = refusal(problem.with_coordinates(2, vec![0.0, 0.0, 1.0, f64::NAN]));
    assert!(matches!(error, Error::NotFinite { row: 1, .. }), "{error}");
}

#[test]
fn a_solid_has_the_same_bits_on_any_threads_and_in_a_second_solve() {
    let (punch, beam) = (instance("punch3d", &[("m", 14.0)]), instance("beam", &[("m", 4.0)]));
    for problem in [&with_coordinates(&punch), beam.problem()] {
        let expected = bits(solve(problem, &Settings::new().threads(1)).z());
        let mut solver = Solver::new(problem, &Settings::new().threads(3)).unwrap();
        for _ in 0..2 {
            assert!(bits(solver.solve().unwrap().z()) == expected);
        }
    }
}

#[test]
fn conjugate_gradients_solve_what_a_factorisation_has_no_room_for() {
    let beam = instance("beam", &[("m", 2.0)]);
    let named = solve(beam.problem(), &Settings::new().method(Scheme::ConjugateGradients));
    assert_solved(beam.problem(), &named);
    let cramped = solve(beam.problem(), &Settings::new().memory_limit(1));
    assert_solved(beam.problem(), &cramped);
    assert_eq!(methods(&cramped).last(), Some(&Scheme::ConjugateGradients));
    assert_close(cramped.z(), solve(beam.problem(), &Settings::new()).z(), 1e-5, "beam");
}
