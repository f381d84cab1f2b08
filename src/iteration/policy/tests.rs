//! Whole solves with each constant halved and doubled.

use sprs::TriMat;

use super::{ALL, SCALED};
use crate::gallery::{Example, Instance};
use crate::scatter::scatter;
use crate::{Problem, Scheme, Settings, Solver, Status, Update};

const SIDE: usize = 20;
const POINTS: usize = SIDE * SIDE;

type Entry = (usize, usize, f64);

fn problem(entries: impl Iterator<Item = Entry>, q: Vec<f64>) -> Problem<'static> {
    let mut matrix = TriMat::new((q.len(), q.len()));
    entries.for_each(|(row, column, value)| matrix.add_triplet(row, column, value));
    Problem::new(matrix.to_csr::<usize>(), q)
}

/// The Laplacian of a grid, with a spring of this stiffness at each point.
fn membrane(spring: f64) -> impl Iterator<Item = Entry> {
    let across = (0..POINTS).filter(|i| i % SIDE > 0).map(|i| (i - 1, i));
    let edges = across.chain((SIDE..POINTS).map(|i| (i - SIDE, i)));
    let entries = edges.flat_map(|(i, j)| [(i, i, 1.0), (j, j, 1.0), (i, j, -1.0), (j, i, -1.0)]);
    entries.chain((0..POINTS).map(move |i| (i, i, spring)))
}

/// A membrane with lower limits on the sums over so many sets of points.
fn constrained(count: usize) -> Problem<'static> {
    let border = |i| [(i, POINTS + i % count, -1.0), (POINTS + i % count, i, 1.0)];
    let q = (0..POINTS + count).map(|i| if i < POINTS { scatter(0, i) - 0.4 } else { -200.0 });
    problem(membrane(0.01).chain((0..POINTS).flat_map(border)), q.collect())
}

/// Dense, floating, infeasible and saddle-point problems.
fn unusual_problems() -> Vec<Problem<'static>> {
    let dense = (0..64 * 64).map(|k: usize| (k / 64, k % 64));
    let dense = dense.map(|(i, j)| (i, j, (0.3 + i.abs_diff(j) as f64).recip()));
    let load = |mean: f64| (0..POINTS).map(|i| mean + scatter(0, i) - 0.5).collect::<Vec<_>>();
    vec![
        problem(dense, load(-0.2)[..64].to_vec()),
        problem(membrane(0.0), load(0.05)),
        problem(membrane(0.0), load(-0.2)),
        problem(membrane(1e-6), load(0.0)).with_lower(f64::NEG_INFINITY),
        constrained(1),
        constrained(8),
        constrained(40),
    ]
}

fn examples() -> Vec<Instance> {
    let sizes = [
        ("l1", 16),
        ("obstacle", 120),
        ("obstacle3d", 10),
        ("convection", 30),
        ("jumps", 60),
        ("quadratic", 16),
        ("plate", 15),
        ("plate", 40),
        ("punch2d", 12),
        ("beam", 2),
    ];
    let generate = |(name, m)| Example::new(name)?.with("m", f64::from(m))?.generate();
    sizes.into_iter().map(|it| generate(it).unwrap()).collect()
}

/// The status and the stages of a cold solve, and of warm ones under growing loads.
fn outcomes(problem: &Problem<'_>) -> Vec<(Status, Vec<(Scheme, usize)>)> {
    let mut solver = Solver::new(problem, &Settings::new().threads(1)).unwrap();
    let mut z = vec![0.0; problem.size()];
    let solve = |factor: f64| {
        let q: Vec<_> = problem.q().iter().map(|q| factor * q).collect();
        solver.update(Update::new().q(&q)).unwrap();
        let report = solver.solve_into(&mut z).unwrap();
        (report.status(), report.stages().iter().map(|it| (it.method(), it.iterations())).collect())
    };
    [1.0, 1.1, 1.2, 1.3].map(solve).into()
}

#[test]
fn halving_or_doubling_a_constant_changes_the_way_but_no_status() {
    let (examples, unusual) = (examples(), unusual_problems());
    let (mut methods, mut failures, mut other_ways) = (Vec::new(), 0, 0);
    for (k, problem) in examples.iter().map(Instance::problem).chain(&unusual).enumerate() {
        SCALED.set(("", 1.0));
        let usual = outcomes(problem);
        failures += usize::from(usual[0].0 != Status::Converged);
        methods.extend(usual[0].1.iter().map(|stage| stage.0));
        for scaled in ALL.iter().flat_map(|constant| [(constant.name, 0.5), (constant.name, 2.0)]) {
            SCALED.set(scaled);
            for (outcome, usual) in outcomes(problem).iter().zip(&usual) {
                assert_eq!(outcome.0, usual.0, "problem {k} with {scaled:?}: {:?}", outcome.1);
                other_ways += usize::from(outcome != usual);
            }
        }
    }
    assert_eq!(failures, 1, "only one problem is infeasible");
    assert!(other_ways > ALL.len(), "{other_ways}");
    use Scheme::*;
    for method in [Gfp, Multilevel, ConjugateGradients, Bordered, InteriorPoint] {
        assert!(methods.contains(&method), "no problem needs {method}");
    }
}
