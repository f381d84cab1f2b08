//! The solver towards its caller: settings, limits, errors, and the functions that it is given.

use std::ops::ControlFlow;
use std::panic::resume_unwind;
use std::time::Duration;

use multisplit::nonlinear::{self, Jacobian, Problem, Solver, check_jacobian};
use multisplit::sprs::CsMat;
use multisplit::{Error, Scheme, Settings, Solution, Status};

use crate::support::{assert_close, bits, from_entries, laplacian};

type Entry = (usize, usize, f64);

/// F(z) = Az + z³ − load · (a wave), with 0 ≤ z ≤ 1.
struct Reaction {
    matrix: CsMat<f64>,
    load: f64,
}

impl Reaction {
    fn new(m: usize) -> Self {
        Self { matrix: laplacian(m, 0.0), load: 0.3 }
    }

    fn size(&self) -> usize {
        self.matrix.rows()
    }

    fn problem(&self) -> Problem<'_> {
        Problem::new(self.size()).with_pattern(&self.matrix).with_upper(1.0)
    }

    fn f(&self, z: &[f64], f: &mut [f64]) -> bool {
        assert!(z.iter().all(|z| (0.0..=1.0).contains(z)), "F was called outside the bounds");
        self.matrix.iter().for_each(|(a, (row, column))| f[row] += a * z[column]);
        let wave = |row: usize| 5.0 * (9.0 * row as f64 / z.len() as f64).sin();
        (0..z.len()).for_each(|row| f[row] += z[row].powi(3) - self.load * wave(row));
        true
    }

    fn entries(&self, z: &[f64]) -> impl Iterator<Item = Entry> {
        let slope = |row: usize, column| if row == column { 3.0 * z[row] * z[row] } else { 0.0 };
        self.matrix.iter().map(move |(a, (row, column))| (row, column, a + slope(row, column)))
    }

    fn derivative(&self, z: &[f64], jacobian: &mut Jacobian) {
        jacobian.values().iter_mut().zip(self.entries(z)).for_each(|(value, it)| *value = it.2);
    }

    fn solve_by(&self, solver: &mut Solver, start: &[f64]) -> Solution {
        let mut derivative = |z: &[f64], jacobian: &mut Jacobian| self.derivative(z, jacobian);
        solver.run(&mut |z, f| self.f(z, f)).jacobian(&mut derivative).solve(start).unwrap()
    }

    fn solve(&self, settings: &Settings) -> Solution {
        self.solve_by(&mut Solver::new(&self.problem(), settings).unwrap(), &vec![0.0; self.size()])
    }
}

#[test]
fn every_way_to_give_the_jacobian_and_every_method_finds_the_same_z() {
    let reaction = Reaction::new(20);
    let (expected, zeros) = (reaction.solve(&Settings::new()), vec![0.0; 400]);
    let mut f = |z: &[f64], f: &mut [f64]| reaction.f(z, f);
    let coloured = nonlinear::solve(&reaction.problem(), &mut f, &zeros).unwrap();
    assert!(coloured.report().evaluations() < 10 * coloured.report().jacobians() + 10);
    let mut calls = 0;
    let mut restless = |z: &[f64], jacobian: &mut Jacobian| {
        calls += 1;
        jacobian.set(from_entries(400, reaction.entries(z).chain([(calls, 399, 0.0)])).to_csc());
    };
    let mut solver = Solver::new(&Problem::new(400).with_upper(1.0), &Settings::new()).unwrap();
    let changing = solver.run(&mut f).jacobian(&mut restless).solve(&zeros).unwrap();
    assert_eq!(changing.report().jacobians(), calls);
    let named = [Scheme::Tmmsor, Scheme::Multilevel, Scheme::InteriorPoint].map(|scheme| {
        let solution = reaction.solve(&Settings::new().method(scheme));
        assert!(solution.report().stages().iter().all(|stage| stage.method() == scheme));
        solution
    });
    for solution in [coloured, changing].iter().chain(&named) {
        assert!(solution.report().converged(), "{:?}", solution.report());
        assert_close(solution.z(), expected.z(), 1e-6, "z");
    }
}

#[test]
fn z_has_the_same_bits_on_any_number_of_threads() {
    let reaction = Reaction { load: 1e-3, ..Reaction::new(150) };
    let [one, three] = [1, 3].map(|threads| reaction.solve(&Settings::new().threads(threads)));
    assert!(one.report().converged());
    assert_eq!(bits(one.z()), bits(three.z()));
}

#[test]
fn a_kept_solver_follows_a_load_in_few_steps_and_takes_new_bounds() {
    let mut reaction = Reaction::new(30);
    let mut solver = Solver::new(&reaction.problem(), &Settings::new()).unwrap();
    let mut last = reaction.solve_by(&mut solver, &[0.0; 900]);
    for _ in 0..5 {
        reaction.load *= 1.01;
        last = reaction.solve_by(&mut solver, last.z());
        assert!(
            last.report().converged() && last.report().iterations() <= 4,
            "{:?}",
            last.report()
        );
    }
    assert_close(last.z(), reaction.solve(&Settings::new()).z(), 1e-6, "warm and cold");
    assert_eq!(reaction.solve_by(&mut solver, last.z()).report().iterations(), 0);
    assert!(matches!(solver.set_bounds(Some(2.0.into()), None), Err(Error::CrossedBounds { .. })));
    solver.set_bounds(None, Some(0.25.into())).unwrap();
    assert_eq!(
        reaction.solve_by(&mut solver, last.z()).z().iter().copied().fold(0.0, f64::max),
        0.25
    );
}

#[test]
fn limits_progress_and_history_count_newton_steps() {
    let reaction = Reaction::new(10);
    let report = reaction.solve(&Settings::new().history(true)).into_parts().2;
    assert_eq!(report.history().len(), report.iterations() + 1);
    assert_eq!(report.history().last(), Some(&report.residual()));
    let report = reaction.solve(&Settings::new().max_iterations(2)).into_parts().2;
    assert_eq!((report.status(), report.iterations()), (Status::IterationLimit, 2));
    let report = reaction.solve(&Settings::new().time_limit(Duration::ZERO)).into_parts().2;
    assert_eq!((report.status(), report.iterations()), (Status::TimeLimit, 0));
    let mut solver = Solver::new(&reaction.problem(), &Settings::new()).unwrap();
    let solution = solver
        .run(&mut |z, f| reaction.f(z, f))
        .progress(&mut |now| {
            if now.iterations() < 1 { ControlFlow::Continue(()) } else { ControlFlow::Break(()) }
        })
        .solve(&[0.0; 100])
        .unwrap();
    assert_eq!((solution.report().status(), solution.report().iterations()), (Status::Stopped, 1));
}

#[test]
fn a_panic_is_an_error_after_which_the_solver_still_works() {
    let reaction = Reaction::new(10);
    let mut solver = Solver::new(&reaction.problem(), &Settings::new().threads(2)).unwrap();
    for fatal in 1..20 {
        let (mut calls, mut z) = (0, [0.5; 100]);
        let mut f = |z: &[f64], f: &mut [f64]| {
            calls += 1;
            if calls == fatal { resume_unwind(Box::new("no table")) } else { reaction.f(z, f) }
        };
        let error = solver.run(&mut f).solve_into(&mut z).unwrap_err();
        assert!(error.to_string().contains("no table") && z == [0.5; 100], "{error}");
    }
    assert!(reaction.solve_by(&mut solver, &[0.0; 100]).report().converged());
}

#[test]
fn bad_input_is_named() {
    let problem = Problem::new(2);
    let mut solver = Solver::new(&problem, &Settings::new()).unwrap();
    let mut f = |z: &[f64], f: &mut [f64]| {
        f.copy_from_slice(&[z[0] - 1.0, z[1].ln()]);
        z[0] < 5.0
    };
    let mut refusal = |start: &[f64], derivative: &mut nonlinear::Derivative<'_>| {
        solver.run(&mut f).jacobian(derivative).solve(start).unwrap_err().to_string()
    };
    let messages = [
        (refusal(&[1.0], &mut |_, _| ()), "the start has length 1"),
        (refusal(&[1.0, f64::NAN], &mut |_, _| ()), "the start"),
        (refusal(&[9.0, 1.0], &mut |_, _| ()), "F is not defined there"),
        (refusal(&[1.0, 0.0], &mut |_, _| ()), "F at the start"),
        (refusal(&[2.0, 2.0], &mut |_, _| ()), "neither values nor a matrix"),
        (
            refusal(&[2.0, 2.0], &mut |_, it| it.values().fill(f64::NAN)),
            "the Jacobian at the start",
        ),
        (refusal(&[2.0, 2.0], &mut |_, it| it.set(laplacian(2, 0.0))), "the Jacobian has length 4"),
    ];
    for (message, expected) in messages {
        assert!(message.contains(expected), "{message}");
    }
    assert!(Solver::new(&problem.with_lower(&[0.0; 3][..]), &Settings::new()).is_err());
    let huge = nonlinear::solve(
        &Problem::new(1 << 20),
        &mut |_, f| {
            f.fill(-1.0);
            true
        },
        &vec![0.0; 1 << 20],
    );
    assert!(matches!(huge, Err(Error::BadParameter { name: "pattern", .. })), "{:?}", huge.err());
    assert!(
        nonlinear::solve(&Problem::new(0), &mut |_, _| true, &[]).unwrap().report().converged()
    );
}

#[test]
fn the_check_names_a_wrong_entry_and_a_missing_one() {
    let reaction = Reaction::new(10);
    let z: Vec<f64> = (0..100).map(|row| (f64::from(row) * 0.37).fract()).collect();
    let worst_with = |spoil: &dyn Fn(Entry) -> Option<Entry>| {
        let mut derivative = |z: &[f64], jacobian: &mut Jacobian| {
            jacobian.set(from_entries(100, reaction.entries(z).filter_map(spoil)));
        };
        check_jacobian(&reaction.problem(), &mut |z, f| reaction.f(z, f), &mut derivative, &z)
            .unwrap()
    };
    assert!(worst_with(&Some).error < 1e-6);
    let wrong = worst_with(&|it| Some(if (it.0, it.1) == (44, 54) { (44, 54, -1.01) } else { it }));
    let missing = worst_with(&|it| ((it.0, it.1) != (44, 54)).then_some(it));
    for (worst, given) in [(wrong, -1.01), (missing, 0.0)] {
        assert_eq!((worst.row, worst.column, worst.given), (44, 54, given));
        assert!((worst.estimated + 1.0).abs() < 1e-6 && worst.error > 1e-4, "{worst}");
    }
}
