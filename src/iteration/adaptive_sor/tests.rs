//! Whole solves on matrices that are large enough to be rounded, and sweeps on a small budget.

use std::ops::ControlFlow::{Break, Continue};

use fastrand::Rng;

use super::AdaptiveSor;
use crate::executor::Team;
use crate::iteration::{Change, LoadCase, Setup, Stepper};
use crate::kernel::Data;
use crate::layout::tests::{grid, layout};
use crate::operator::Operator;
use crate::problem::Csr;
use crate::simd::SimdLevel;
use crate::{Phi, Problem, Scheme, Settings, Solution, Solver, Update};

const SIZE: usize = 90_000;
const DIAGONALS: isize = 27;

/// A dominant matrix on diagonals 9 apart, the last of which is `last` steps above the main one.
fn banded(seed: u64, last: isize) -> Csr {
    let (mut rng, mut matrix) = (Rng::with_seed(seed), Csr::with_capacity(SIZE, 0));
    let mut entries = Vec::new();
    for row in 0..SIZE {
        for step in last + 1 - DIAGONALS..=last {
            let (column, value) = (row.wrapping_add_signed(9 * step), -rng.f64());
            if column < SIZE {
                entries.push((column as u32, if step == 0 { 20.0 + value } else { value }));
            }
        }
        matrix.push_unsorted_row(&mut entries);
    }
    matrix
}

fn problem(matrix: &Csr) -> Problem<'_> {
    let mut rng = Rng::with_seed(7);
    Problem::new(matrix.as_matrix(), (0..SIZE).map(|_| rng.f64() - 0.7).collect::<Vec<_>>())
}

fn solver(problem: &Problem<'_>, threads: usize) -> Solver {
    Solver::new(problem, &Settings::new().rtol(1e-14).threads(threads)).unwrap()
}

fn was_rounded(solver: &Solver) -> bool {
    solver.bytes_per_iteration() < SIZE * DIAGONALS as usize * size_of::<f64>()
}

#[track_caller]
fn assert_swept(problem: &Problem<'_>, solution: &Solution, most_sweeps: usize) {
    let report = solution.report();
    assert!(report.converged() && report.iterations() <= most_sweeps, "{report:?}");
    assert!(report.stages().iter().all(|stage| stage.method() == Scheme::Gfp), "{report:?}");
    assert!(problem.residual(solution.z()).unwrap() <= 1.1 * report.tolerance());
}

#[test]
fn the_answer_has_double_precision_and_the_same_bits_on_any_threads() {
    let matrix = banded(1, DIAGONALS / 2);
    let boxed = problem(&matrix).with_lower(0.01).with_upper(0.05);
    for problem in [problem(&matrix), boxed, problem(&matrix).with_phi(Phi::new(|z| z * z * z))] {
        let mut alone = solver(&problem, 1);
        let solution = alone.solve().unwrap();
        assert!(was_rounded(&alone));
        assert_swept(&problem, &solution, 40);
        assert!(solution.z() == solver(&problem, 2).solve().unwrap().z());
        assert!(solution.z() == alone.solve().unwrap().z());
    }
}

/// Steps vanish there while the residual is still that of the rounding.
#[test]
fn a_triangular_matrix_neither_stalls_nor_blows_up() {
    let matrix = banded(2, 0);
    let problem = problem(&matrix);
    let mut solver = solver(&problem, 1);
    assert_swept(&problem, &solver.solve().unwrap(), 12);
    assert!(was_rounded(&solver));
}

#[test]
fn new_values_are_rounded_anew_unless_they_are_out_of_range() {
    let [first, mut second] = [3, 4].map(|seed| banded(seed, DIAGONALS / 2));
    let mut updated = solver(&problem(&first), 2);
    let start = updated.solve().unwrap();
    for (entry, fits) in [(-0.5, true), (-1e-60, false)] {
        second.values[1] = entry;
        let problem = problem(&second);
        updated.update(Update::new().matrix(second.as_matrix())).unwrap();
        let solution = updated.run().start(start.z()).solve().unwrap();
        assert_eq!(was_rounded(&updated), fits);
        assert_swept(&problem, &solution, 40);
        assert!(updated.solve().unwrap().z() == solver(&problem, 1).solve().unwrap().z());
    }
}

/// Sweeps a grid whose diagonal is 8 from a warm start, for which there is no a-priori estimate.
/// Returns the sweeps if they gain eight digits, and else those of the last measurement.
fn sweeps_within(budget: f64, side: usize, coupling: f64) -> Result<usize, usize> {
    let (team, matrix) = (&Team::alone(), grid(side, |_, _| true, || coupling));
    let operator = &Operator::new(layout(&matrix), SimdLevel::best());
    let mut data = Data::zero(operator);
    data.q.as_flattened_mut()[..matrix.size()].fill(-1.0);
    let mut case = LoadCase::new(team, operator, data);
    let ((system, iterate), all) = (case.on(operator), 0..operator.slices());
    let goal = 1e-8 * iterate.start(team, &system, None);
    let blocks = std::slice::from_ref(&all);
    let mut method = AdaptiveSor::new(&Setup { team, system: &system, blocks, memory_limit: 0 });
    method.update(team, &system, Change::Matrix).unwrap();
    let mut outcome = Err(0);
    case.run(team, (operator, &mut method), true, |context, sweeps| {
        (context.goal, context.budget) = (goal, budget);
        outcome = if context.weighted_residual <= goal { Ok(sweeps) } else { Err(sweeps) };
        if outcome.is_ok() { Break(()) } else { Continue(()) }
    })
    .unwrap();
    outcome
}

#[test]
fn the_sweeps_soon_give_way_to_a_cheap_rival_unless_they_are_cheaper() {
    for side in [48, 200] {
        let slow = sweeps_within(80.0, side, -2.0);
        assert!(matches!(slow, Err(..=32)), "{side}: {slow:?}");
        for coupling in [-1.0, -1.8] {
            let fast = sweeps_within(60.0, side, coupling);
            assert!(matches!(fast, Ok(..60)), "{side}, {coupling}: {fast:?}");
        }
    }
}
