//! Small problems with constraints, and what is refused.

use multisplit::{Cause, Error, Matrix, Problem, Scheme, Settings, Solver, Update, analysis};

use super::bodies::{INF, assert_near};
use crate::support::*;

fn nearest_point() -> Problem<'static> {
    Problem::new(Matrix::csr(2, &[0, 1, 2], &[0, 1], &[1.0, 1.0]), &[-1.0, -2.0]).with_lower(-INF)
}

fn sum(values: &[f64]) -> Matrix<'_> {
    Matrix::csr(1, &[0, 2], &[0, 1], values).with_shape(1, 2)
}

#[test]
fn a_multiplier_has_the_sign_of_the_side_that_holds() {
    let by_columns = Matrix::csc(2, &[1, 2, 3], &[1, 1], &[1.0, 1.0]).one_based().with_shape(1, 2);
    let sides = [
        (5.0, INF, 1.0),
        (-INF, 1.0, -1.0),
        (5.0, 9.0, 1.0),
        (0.0, 1.0, -1.0),
        (7.0, 7.0, 2.0),
        (0.0, 9.0, 0.0),
    ];
    for (low, high, multiplier) in sides {
        let problems = [sum(&[1.0, 1.0]), by_columns.clone()]
            .map(|b| nearest_point().with_constraints(b, low, high));
        for solution in multisplit::solve_batch(&problems, &Settings::new()).unwrap() {
            let solution = solution.unwrap();
            let found = [solution.z(), solution.multipliers()].concat();
            assert_near(&found, &[1.0 + multiplier, 2.0 + multiplier, multiplier], 1e-8);
        }
    }
}

#[test]
fn a_linear_program_is_solved_or_refuted() {
    let zero = Matrix::csr(2, &[0, 0, 0], &[0; 0], &[]);
    let program = Problem::new(zero, &[-1.0, -2.0]);
    let solution =
        solve(&program.clone().with_constraints(sum(&[1.0, 4.0]), -INF, 8.0), &Settings::new());
    assert_near(&[solution.z(), solution.multipliers()].concat(), &[8.0, 0.0, -1.0], 1e-8);
    let failure = solve(
        &program.with_upper(1.0).with_constraints(sum(&[1.0, 1.0]), 3.0, 4.0),
        &Settings::new(),
    );
    assert_eq!(failure.report().cause(), Some(Cause::Infeasible));
    assert!(matches!(failure.report().certificate(), Some([_, _, weight]) if *weight > 0.0));
}

#[test]
fn bad_constraints_are_refused_and_change_nothing() {
    let good = nearest_point().with_constraints(sum(&[1.0, 1.0]), -INF, 1.0);
    let mut solver = Solver::new(&good, &Settings::new()).unwrap();
    let expected = bits(solver.solve().unwrap().z());
    let cases = [
        (sum(&[1.0, 1.0]).with_shape(1, 3), vec![0.0], vec![1.0], "1 rows and 3 columns"),
        (sum(&[1.0, 1.0]).with_shape(2, 2), vec![0.0; 2], vec![1.0; 2], "offsets has length 2"),
        (
            Matrix::csr(1, &[0, 1], &[2], &[1.0]).with_shape(1, 2),
            vec![0.0],
            vec![1.0],
            "outside 0 to 1",
        ),
        (sum(&[1.0, f64::NAN]), vec![0.0], vec![1.0], "the constraints has the value NaN in row 0"),
        (sum(&[1.0, 1.0]), vec![0.0; 2], vec![1.0], "low side of the constraints has length 2"),
        (
            sum(&[1.0, 1.0]),
            vec![0.0],
            vec![f64::NAN],
            "high side of the constraints has the value NaN",
        ),
        (sum(&[1.0, 1.0]), vec![INF], vec![INF], "low side of the constraints has the value inf"),
        (sum(&[1.0, 1.0]), vec![2.0], vec![1.0], "the low side 2 exceeds the high side 1 in row 0"),
        (sum(&[1e-200, 1e-200]), vec![1e200], vec![INF], "overflow"),
    ];
    for (matrix, low, high, words) in cases {
        let problem = nearest_point().with_constraints(&matrix, &low, &high);
        let update = Update::new().q(&[5.0, 5.0]).constraints(&matrix, &low, &high);
        for error in [
            Solver::new(&problem, &Settings::new()).unwrap_err(),
            solver.update(update).unwrap_err(),
        ] {
            assert!(error.to_string().contains(words), "{error}");
        }
        assert_eq!(bits(solver.solve().unwrap().z()), expected);
    }
    assert!(matches!(
        solver.update(Update::new().lower(2.0).upper(1.0)),
        Err(Error::CrossedBounds { .. })
    ));
    assert!(matches!(solver.run().start_multipliers(&[]).solve(), Err(Error::WrongLength { .. })));
    assert!(matches!(solver.run().start_multipliers(&[INF]).solve(), Err(Error::NotFinite { .. })));
    assert!(matches!(
        Solver::new(&good, &Settings::new().method(Scheme::Msor)),
        Err(Error::Unsupported { .. })
    ));
    assert!(good.residual(&[0.0; 2]).is_err() && analysis::check(&good, &Settings::new()).is_err());
    let mut plain = Solver::new(&nearest_point(), &Settings::new()).unwrap();
    assert!(plain.update(Update::new().sides(0.0, 1.0)).is_err());
}
