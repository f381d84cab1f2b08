//! Gradients against differences.

use fastrand::Rng;
use multisplit::gallery::Example;
use multisplit::sprs::CsMat;
use multisplit::{Error, Matrix, Phi, Problem, Scheme, Settings, Solver, Update};

use crate::support::*;

const STEP: f64 = 1e-6;

#[derive(Clone)]
struct Data {
    matrix: CsMat<f64>,
    /// q, the lower bounds and the upper bounds.
    vectors: [Vec<f64>; 3],
    phi: Option<Phi>,
}

impl Data {
    fn random(rng: &mut Rng, matrix: CsMat<f64>, phi: Option<Phi>) -> Self {
        let n = matrix.rows();
        let vectors = [(-1.0, 1.0), (-0.3, -0.1), (0.1, 0.3)]
            .map(|(low, high)| random_vector(rng, n, low, high));
        Self { matrix, vectors, phi }
    }

    fn solver(&self, settings: &Settings) -> Solver {
        let [q, lower, upper] = &self.vectors;
        let problem = Problem::new(&self.matrix, q).with_lower(&lower[..]).with_upper(&upper[..]);
        let problem = self.phi.iter().cloned().fold(problem, Problem::with_phi);
        Solver::new(&problem, &settings.clone().rtol(1e-13)).unwrap()
    }

    /// Moves each of the four parts along a random direction.
    fn assert_gradient(&mut self, rng: &mut Rng, settings: &Settings, case: &str) {
        let weights = random_vector(rng, self.matrix.rows(), -1.0, 1.0);
        let mut solver = self.solver(settings);
        let z = solver.solve().unwrap().into_parts().0;
        let gradient = solver.gradient(&weights).unwrap();
        assert_eq!(bits(solver.solve().unwrap().z()), bits(&z), "{case}");
        let of_matrix = gradient.matrix(&self.matrix).unwrap();
        for (part, found) in
            [gradient.q(), gradient.lower(), gradient.upper(), &of_matrix].into_iter().enumerate()
        {
            let direction = random_vector(rng, found.len(), -1.0, 1.0);
            let loss = |step: f64| {
                let mut moved = self.clone();
                let values =
                    moved.vectors.get_mut(part).map_or(moved.matrix.data_mut(), |it| &mut it[..]);
                values.iter_mut().zip(&direction).for_each(|(value, by)| *value += step * by);
                dot(moved.solver(&Settings::new()).solve().unwrap().z(), &weights)
            };
            let expected = (loss(STEP) - loss(-STEP)) / (2.0 * STEP);
            assert_close(
                &[dot(found, &direction)],
                &[expected],
                1e-4,
                &format!("{case}, part {part}"),
            );
        }
    }
}

fn dot(x: &[f64], y: &[f64]) -> f64 {
    x.iter().zip(y).map(|(x, y)| x * y).sum()
}

#[test]
fn they_agree_with_differences() {
    let mut rng = Rng::with_seed(5);
    let schemes =
        [Scheme::Auto, Scheme::Tmmsor, Scheme::Smgs, Scheme::Multilevel, Scheme::InteriorPoint];
    for (case, scheme) in schemes.into_iter().cycle().take(40).enumerate() {
        let matrix =
            if case & 1 == 0 { laplacian(7, 1.0) } else { sparse(&random_h_plus(&mut rng, 45)) };
        let matrix = if case & 4 == 0 { matrix } else { matrix.to_csc() };
        let phi = (case & 2 == 0)
            .then(|| Phi::by_row(|row, z| (row % 3) as f64 * z.powi(3) - 0.1 * z.sin()));
        let mut data = Data::random(&mut rng, matrix, phi);
        data.assert_gradient(
            &mut rng,
            &Settings::new().method(scheme),
            &format!("{case}, {scheme}"),
        );
    }
}

#[test]
fn they_are_in_the_callers_order_and_have_the_same_bits_on_any_threads() {
    let mut rng = Rng::with_seed(6);
    let settings = Settings::new()
        .partition(multisplit::Partition::contiguous().ordering(multisplit::Ordering::Locality));
    for matrix in [laplacian(9, 0.5), sparse(&random_h_plus(&mut rng, 60))] {
        let phi = Phi::by_row(|row, z| (row % 4) as f64 * z);
        Data::random(&mut rng, matrix, Some(phi)).assert_gradient(&mut rng, &settings, "reordered");
    }
    for name in ["obstacle", "convection"] {
        let example = Example::new(name).unwrap().with("m", 200.0).unwrap().generate().unwrap();
        let [one, three] = [1, 3].map(|threads| {
            let settings = Settings::new().threads(threads);
            let mut solver = Solver::new(example.problem(), &settings).unwrap();
            solver.solve().unwrap();
            bits(solver.gradient(&[1.0; 40_000]).unwrap().q())
        });
        assert_eq!(one, three, "{name}");
    }
}

#[test]
fn a_constraint_has_a_gradient_and_a_degenerate_row_counts_as_held() {
    // The nearest point to (1, 2) on x + y = b moves half of the way with b.
    let kkt = sparse(&vec![vec![1.0, 0.0, 1.0], vec![0.0, 1.0, 1.0], vec![-1.0, -1.0, 0.0]]);
    let problem = Problem::new(&kkt, &[-1.0, -2.0, 5.0]).with_lower(f64::NEG_INFINITY);
    let mut solver = Solver::new(&problem, &Settings::new()).unwrap();
    solver.solve().unwrap();
    assert_close(solver.gradient(&[1.0, 0.0, 0.0]).unwrap().q(), &[-0.5, 0.5, 0.5], 1e-7, "KKT");

    let one = Matrix::csr(1, &[0, 1], &[0], &[1.0]);
    let mut solver = Solver::new(&Problem::new(one, &[0.0]), &Settings::new()).unwrap();
    solver.solve().unwrap();
    let gradient = solver.gradient(&[3.0]).unwrap();
    assert_eq!([gradient.q(), gradient.lower(), gradient.upper()], [[0.0], [3.0], [0.0]]);
}

#[test]
fn there_is_none_without_a_unique_solution_of_the_present_problem() {
    let flat = sparse(&vec![vec![1.0, -1.0], vec![-1.0, 1.0]]);
    let problem = Problem::new(&flat, &[-1.0, 1.0]).with_lower(f64::NEG_INFINITY);
    let mut solver = Solver::new(&problem, &Settings::new()).unwrap();
    let is_refused = |solver: &mut Solver, loss: &[f64]| {
        matches!(solver.gradient(loss), Err(Error::NoGradient { .. }))
    };
    assert!(is_refused(&mut solver, &[1.0, -1.0]));
    assert!(solver.solve().unwrap().report().converged());
    assert!(is_refused(&mut solver, &[1.0, 0.0]) && !is_refused(&mut solver, &[1.0, -1.0]));
    assert!(solver.gradient(&[1.0]).is_err() && solver.gradient(&[f64::NAN, 0.0]).is_err());
    solver.update(Update::new().q(&[-2.0, 2.0])).unwrap();
    assert!(is_refused(&mut solver, &[1.0, -1.0]));
}
