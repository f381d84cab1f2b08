//! Bad input gets an error that names the cause.

use multisplit::sprs::CsMat;
use multisplit::{
    Coupling, Error, Matrix, Method, Partition, Phi, Pinning, Problem, Scheme, Settings, Solver,
    Splitting,
};

use crate::support::*;

#[track_caller]
fn assert_refused(problem: &Problem<'_>, settings: &Settings, cause: &str) {
    let error = Solver::new(problem, settings)
        .and_then(|mut solver| solver.solve())
        .unwrap_err()
        .to_string();
    assert!(error.contains(cause), "`{error}` does not mention `{cause}`");
}

#[test]
fn malformed_problems() {
    let refused = |problem: Problem<'_>, cause| assert_refused(&problem, &Settings::new(), cause);
    let with_entry = |row: usize, value: f64| {
        let mut vector = vec![0.5; 9];
        vector[row] = value;
        vector
    };
    refused(easy_problem(3).with_q(vec![0.0; 8]), "q has length 8, but must have length 9");
    refused(easy_problem(3).with_q(with_entry(4, f64::NAN)), "q has the value NaN in row 4");
    refused(easy_problem(3).with_lower(vec![0.0; 2]), "the lower bound has length 2");
    refused(easy_problem(3).with_lower(f64::INFINITY), "the lower bound has the value inf");
    refused(
        easy_problem(3).with_upper(with_entry(2, f64::NAN)),
        "the upper bound has the value NaN in row 2",
    );
    refused(easy_problem(3).with_upper(with_entry(7, -1.0)), "exceeds the upper bound -1 in row 7");
    refused(
        easy_problem(3).with_phi(Phi::new(f64::ln)),
        "phi at clamp(0, l, u) has the value -inf in row 0",
    );
    refused(easy_problem(3).with_phi(Phi::new(|z| z).with_slopes(1.0, 0.0)), "slopes of phi");
    refused(Problem::new(CsMat::<f64>::zero((2, 3)), &[0.0; 2]), "2 rows and 3 columns");

    let raw = |offsets: &[i32], columns: &[i32], values: &[f64], cause| {
        assert_refused(
            &Problem::new(Matrix::csr(2, offsets, columns, values), &[1.0; 2]),
            &Settings::new(),
            cause,
        );
    };
    raw(&[0, 1], &[0], &[1.0], "offsets has length 2");
    raw(&[1, 2, 3], &[1, 2], &[1.0; 2], "offset 0 is 1");
    raw(&[0, 3, 2], &[0, 1], &[1.0; 2], "offsets decrease");
    raw(&[0, 1, 2], &[0, 2], &[1.0; 2], "index 2, outside 0 to 1");
    raw(&[0, 1, 2], &[-1, 1], &[1.0; 2], "index -1");
    raw(&[0, 1, 2], &[0, 1], &[1.0, f64::INFINITY], "the matrix has the value inf in row 1");
}

#[test]
fn damaged_index_arrays_never_panic() {
    let (offsets, columns, values) = laplacian(20, 1.0).into_raw_storage();
    let rng = &mut fastrand::Rng::with_seed(5);
    let mut refusals = 0;
    for _ in 0..600 {
        let mut arrays =
            [&offsets, &columns].map(|array| array.iter().map(|&k| k as i64).collect::<Vec<_>>());
        let array = &mut arrays[rng.usize(..2)];
        let place = rng.usize(..array.len());
        array[place] = [
            array[place] + rng.i64(-30..30),
            -1,
            400,
            i64::MAX,
            i64::MIN,
            array[place] + (1 << 32),
        ][rng.usize(..6)];
        let matrix = Matrix::csr(400, &arrays[0], &arrays[1], &values);
        let is_valid = matrix.to_sprs().is_ok();
        assert_eq!(
            Solver::new(&Problem::new(matrix, &[1.0; 400]), &Settings::new()).is_ok(),
            is_valid
        );
        refusals += usize::from(!is_valid);
    }
    assert!(refusals > 400);
}

#[test]
fn a_diagonal_that_the_method_cannot_use_is_named() {
    let problem =
        Problem::new(from_entries(3, [(0, 0, 1.0), (1, 2, 1.0), (2, 2, -1.0)]), &[1.0; 3]);
    for scheme in [Scheme::Tmmsor, Scheme::Gfp, Scheme::Smj, Scheme::Multilevel] {
        let error = Solver::new(&problem, &Settings::new().method(scheme)).unwrap_err();
        assert!(matches!(error, Error::BadDiagonal { row: 1, value: 0.0, .. }), "{error}");
    }
}

#[test]
fn bad_parameters() {
    let problem = easy_problem(3);
    let refused =
        |method: Method, cause| assert_refused(&problem, &Settings::new().method(method), cause);
    let sor = || Method::new(Scheme::Tmmsor);
    refused(sor().alpha(0.0), "invalid alpha");
    refused(sor().alpha(f64::NAN), "invalid alpha");
    refused(sor().alpha(1.2).beta(1.0), "tmmsor fixes it at 1.2");
    refused(sor().gamma(-1.0), "invalid gamma");
    refused(sor().shift(0.0), "invalid shift");
    refused(sor().shift(vec![1.0; 4]), "shift has length 4");
    refused(sor().theta(1.0), "tmmsor has no such parameter");
    refused(Method::new(Scheme::Auto).alpha(1.2), "auto has no such parameter");
    refused(Method::new(Scheme::Nratmgs).omega1(3.0).omega3(2.0), "must both equal");
    refused(
        Method::new(Scheme::Mgfp).coupling(Coupling::matrix(laplacian(3, 0.0))),
        "strictly lower",
    );
    refused(
        Method::new(Scheme::Mms).splitting(Splitting::matrix(laplacian(2, 0.0))),
        "the splitting has length 4",
    );
    refused(
        Method::new(Scheme::Smms)
            .splitting(Splitting::matrix(laplacian(3, -4.0)))
            .quasi_optimal_shift(),
        "positive definite",
    );
    refused(Method::new(Scheme::Tridiagonal), "not tridiagonal");
    assert!("tmmsro".parse::<Scheme>().unwrap_err().to_string().contains("did you mean `tmmsor`"));
}

#[test]
fn bad_settings() {
    let problem = easy_problem(2);
    let refused = |settings: Settings, cause| assert_refused(&problem, &settings, cause);
    let weights = |weights: &[[f64; 4]]| {
        Settings::new()
            .method(Scheme::Tmmgs)
            .partition(Partition::weights(weights.iter().map(|block| block.to_vec()).collect()))
    };
    refused(Settings::new().tol(-1.0), "invalid tol");
    refused(Settings::new().rtol(f64::NAN), "invalid rtol");
    refused(Settings::new().threads(0), "between 1 and 1024");
    refused(Settings::new().threads(usize::MAX), "between 1 and 1024");
    refused(Settings::new().pinning(Pinning::Cpus(vec![99_999])), "CPU 99999");
    refused(Settings::new().partition(Partition::contiguous().blocks(0)), "invalid blocks");
    refused(Settings::new().partition(Partition::interleaved()), "name a splitting method");
    refused(weights(&[[1.0, 1.0, 0.5, 0.0], [0.0, 0.0, 0.4, 1.0]]), "0.9 in row 2");
    refused(
        weights(&[[1.0, 1.5, 1.0, 1.0], [0.0, -0.5, 0.0, 0.0]]),
        "block 1 has the weight -0.5 in row 1",
    );
}

#[test]
fn a_bad_start_leaves_the_buffer_alone() {
    let mut solver = Solver::new(&easy_problem(2), &Settings::new()).unwrap();
    let mut z = [1.0, f64::INFINITY, 3.0, 4.0];
    assert!(
        solver
            .solve_into(&mut z)
            .unwrap_err()
            .to_string()
            .contains("the start has the value inf in row 1")
    );
    assert_eq!(z, [1.0, f64::INFINITY, 3.0, 4.0]);
    assert!(matches!(solver.solve_into(&mut z[..3]), Err(Error::WrongLength { .. })));
    assert!(
        solver.run().previous(&[0.0; 4]).solve().unwrap_err().to_string().contains("two-sweep")
    );
}
