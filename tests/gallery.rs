//! The ready-made problems are the ones that their descriptions promise.
#![cfg(feature = "gallery")]

use std::f64::consts::{PI, TAU};

use multisplit::gallery::{Example, Instance};

fn generate(name: &str, parameters: &[(&str, f64)]) -> Instance {
    let example = Example::new(name).unwrap();
    let set = |example: Example, &(name, value): &(&str, f64)| example.with(name, value).unwrap();
    parameters.iter().fold(example, set).generate().unwrap()
}

fn dense(instance: &Instance) -> Vec<Vec<f64>> {
    let n = instance.problem().size();
    let mut rows = vec![vec![0.0; n]; n];
    for (&value, (row, column)) in &instance.problem().matrix().to_sprs().unwrap() {
        rows[row as usize][column as usize] = value;
    }
    rows
}

fn assert_close(found: &[f64], expected: &[f64]) {
    assert_eq!(found.len(), expected.len());
    let close = found.iter().zip(expected).all(|(a, b)| (a - b).abs() <= 1e-12 * (1.0 + b.abs()));
    assert!(close, "{found:?} is not {expected:?}");
}

#[test]
fn every_example_generates_at_every_small_size() {
    for name in Example::names() {
        for unknowns in [0, 1, 4, 9, 64, 1000] {
            let example = Example::new(name).unwrap().with_unknowns(unknowns).unwrap();
            let instance = example.generate().unwrap();
            let (problem, n) = (instance.problem(), example.unknowns());
            assert_eq!(problem.size(), n, "{name}");
            assert!(unknowns < 1000 || (900..1100).contains(&n), "{name} has {n} unknowns");
            assert!(problem.residual(&vec![0.0; n]).unwrap().is_finite(), "{name}");
            assert_eq!(problem.matrix().to_sprs().unwrap().nnz(), problem.matrix().nnz());
            assert!(instance.grid().is_none_or(|grid| grid.iter().product::<usize>() == n));
            assert_eq!(problem.phi().is_some(), instance.phi_expression().is_some());
            assert!(problem.phi().is_none_or(|phi| phi.global_slopes().is_some()));
        }
    }
}

#[test]
fn known_solutions_solve_their_problems() {
    for name in ["f1", "f2", "f3", "y1", "y2", "y3"] {
        let instance = generate(name, &[]);
        let residual = instance.problem().residual(instance.solution().unwrap()).unwrap();
        assert!(residual < 1e-11, "{name}: {residual}");
    }
}

#[test]
fn mistakes_get_a_message_that_names_the_cause() {
    assert_eq!(Example::new(" Obstacle3D ").unwrap().name(), "obstacle3d");
    assert!(Example::new("obstacel").unwrap_err().to_string().contains("mean `obstacle`"));
    let refusal = |name, value| Example::new("bearing").unwrap().with(name, value).unwrap_err();
    assert!(refusal("epsilom", 0.5).to_string().contains("mean `epsilon`"));
    assert!(refusal("epsilon", 1.5).to_string().contains("from 0 to 0.999"));
    assert!(refusal("m", 1e6).to_string().contains("1e12 unknowns"));
    for absurd in [0.0, -3.0, 2.5, f64::NAN, f64::INFINITY] {
        assert!(refusal("m", absurd).to_string().contains("m must be a whole number"));
    }
    assert!(Example::new("y3").unwrap().with_unknowns(usize::MAX).is_err());
}

#[test]
fn parameters_are_listed_with_their_values() {
    let example = Example::new("bearing").unwrap().with("M", 7.0).unwrap();
    assert_eq!(example.parameters().collect::<Vec<_>>(), [("m", 7.0), ("epsilon", 0.8)]);
}

#[test]
fn the_papers_matrices_have_their_irregular_entries() {
    let l1 = dense(&generate("l1", &[("m", 3.0)]));
    assert_eq!(l1[2], [0.0, -1.0, 4.0, 0.0, 0.0, -1.0, 0.0, 0.0, -1.0]);
    assert_eq!(l1[6], [0.0, 0.0, 0.0, 0.0, 0.0, 0.0, 4.0, -1.0, 0.0]);
    // The superdiagonal crosses from one block to the next.
    let k18 = dense(&generate("k18", &[("m", 2.0)]));
    assert_eq!(k18[..2], [[4.0, 0.5, -0.5, 0.0], [-1.5, 3.0, 1.0, -0.5]]);
}

#[test]
fn the_grid_workloads_have_their_stencils() {
    let middle_row = |name| {
        let row = &dense(&generate(name, &[("m", 3.0)]))[4];
        [1, 3, 4, 5, 7].map(|column| row[column])
    };
    assert_eq!(middle_row("shifted"), [-1.0, -1.0, 8.0, -1.0, -1.0]);
    assert_eq!(middle_row("convection"), [-1.0, -6.0, 11.5, -1.0, -3.5]);
    assert_close(&middle_row("anisotropic"), &[-0.01, -1.0, 2.02, -1.0, -0.01]);
    let face = 2e4 / (1e4 + 1.0);
    assert_close(&middle_row("jumps"), &[-face, -face, 4.0 * face, -face, -face]);
    let around = (1.0 + 0.8 * (0.75 * PI).cos()).powi(3) * 20.0 / TAU;
    let along = 0.2_f64.powi(3) * TAU / 20.0;
    let bearing = [-along, -around, 2.0 * (along + around), -around, -along];
    assert_close(&middle_row("bearing"), &bearing);
}

#[test]
fn obstacles_and_loads_lie_on_the_inner_points() {
    let obstacle = generate("obstacle", &[("m", 5.0)]);
    assert_close(&obstacle.problem().lower().as_slice().unwrap()[..3], &[0.2, 0.0, -0.2]);
    assert_close(obstacle.problem().q(), &[1.0 / 36.0; 25]);
    let torsion = generate("torsion", &[("m", 3.0)]);
    assert_eq!(torsion.problem().upper().as_slice().unwrap()[3..6], [0.25, 0.5, 0.25]);
    assert_eq!(torsion.problem().lower().as_slice().unwrap()[3..6], [-0.25, -0.5, -0.25]);
}

#[test]
fn random_matrices_are_symmetric_and_follow_their_seed() {
    for name in ["dominant", "mesh"] {
        let [a, again, other] =
            [1.0, 1.0, 2.0].map(|seed| dense(&generate(name, &[("m", 5.0), ("seed", seed)])));
        assert!(a == again && a != other, "{name}");
        assert!((0..a.len()).all(|i| (0..i).all(|j| a[i][j] == a[j][i])), "{name}");
    }
    for (i, row) in dense(&generate("dominant", &[("m", 4.0)])).iter().enumerate() {
        assert_close(&[row[i]], &[1.1 * (row[i] - row.iter().sum::<f64>())]);
    }
}

#[test]
fn the_mesh_matrix_discretises_the_laplacian() {
    // Relaxation leaves the smoothest mode, whose eigenvalue on the unit square is 2π².
    let a = dense(&generate("mesh", &[("m", 15.0)]));
    let mut x = vec![1.0; a.len()];
    let dot = |x: &[f64], y: &[f64]| x.iter().zip(y).map(|(x, y)| x * y).sum::<f64>();
    for _ in 0..200 {
        for (i, row) in a.iter().enumerate() {
            x[i] += (0.07 * x[i] - dot(row, &x)) / row[i];
        }
    }
    let product: Vec<f64> = a.iter().map(|row| dot(row, &x)).collect();
    let eigenvalue = dot(&x, &product) / dot(&x, &x) * 16.0 * 16.0;
    assert!((eigenvalue / (2.0 * PI * PI) - 1.0).abs() < 0.05, "{eigenvalue}");
}
