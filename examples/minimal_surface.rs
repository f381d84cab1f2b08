//! A soap film on a square frame, stretched over a bumpy obstacle.
//!
//! F is the gradient of the area of a surface of linear triangles, and its Jacobian is assembled as
//! any finite-element code would.
//!
//! `cargo run --release --example minimal_surface`

use std::f64::consts::PI;

use multisplit::nonlinear::{Jacobian, Problem, Solver};
use multisplit::sprs::TriMat;
use multisplit::{Settings, Solution};

/// The inner nodes along a side.
const M: usize = 127;
const SPACING: f64 = 1.0 / (M + 1) as f64;
/// How the slopes along a triangle's two short sides depend on the heights of its corners.
const SLOPES: [[f64; 2]; 3] = [[-1.0, -1.0], [1.0, 0.0], [0.0, 1.0]];

/// The rows of the corners, with the right angle first. Those on the frame have none.
fn triangles() -> impl Iterator<Item = [Option<usize>; 3]> {
    let is_inner = |k| (1..=M).contains(&k);
    let row = move |(i, j)| (is_inner(i) && is_inner(j)).then(|| (j - 1) * M + i - 1);
    let cells = (0..=M).flat_map(|j| (0..=M).map(move |i| (i, j)));
    cells.flat_map(move |(i, j)| {
        [[(i, j), (i + 1, j), (i, j + 1)], [(i + 1, j + 1), (i, j + 1), (i + 1, j)]]
            .map(|corners| corners.map(row))
    })
}

/// The triangle's slopes, and its area over that of its shadow.
fn tilt(corners: [Option<usize>; 3], z: &[f64]) -> ([f64; 2], f64) {
    let [base, first, second] = corners.map(|row| row.map_or(0.0, |row| z[row]));
    let slopes = [(first - base) / SPACING, (second - base) / SPACING];
    (slopes, (1.0 + dot(slopes, slopes)).sqrt())
}

fn dot(a: [f64; 2], b: [f64; 2]) -> f64 {
    a[0] * b[0] + a[1] * b[1]
}

fn inner(corners: [Option<usize>; 3]) -> impl Iterator<Item = (usize, [f64; 2])> {
    corners.into_iter().zip(SLOPES).filter_map(|(row, effect)| Some((row?, effect)))
}

fn gradient(z: &[f64], f: &mut [f64]) -> bool {
    for corners in triangles() {
        let (slopes, stretch) = tilt(corners, z);
        for (row, effect) in inner(corners) {
            f[row] += SPACING / 2.0 * dot(slopes, effect) / stretch;
        }
    }
    true
}

fn hessian(z: &[f64], jacobian: &mut Jacobian) {
    let mut entries = TriMat::new((M * M, M * M));
    for corners in triangles() {
        let (slopes, stretch) = tilt(corners, z);
        for (row, a) in inner(corners) {
            for (column, b) in inner(corners) {
                let along = dot(slopes, a) * dot(slopes, b) / stretch.powi(2);
                entries.add_triplet(row, column, (dot(a, b) - along) / (2.0 * stretch));
            }
        }
    }
    jacobian.set(entries.to_csr::<usize>());
}

fn obstacle() -> Vec<f64> {
    let wave = |k: usize| (3.0 * PI * (k + 1) as f64 * SPACING).sin();
    (0..M * M).map(|row| 0.2 * wave(row % M) * wave(row / M)).collect()
}

fn film() -> multisplit::Result<Solution> {
    let problem = Problem::new(M * M).with_lower(obstacle());
    let mut solver = Solver::new(&problem, &Settings::new())?;
    solver.run(&mut gradient).jacobian(&mut hessian).solve(&vec![0.0; M * M])
}

fn main() -> multisplit::Result<()> {
    let (z, _, report) = film()?.into_parts();
    let area = triangles().map(|corners| tilt(corners, &z).1).sum::<f64>() * SPACING.powi(2) / 2.0;
    let touching = z.iter().zip(obstacle()).filter(|(z, obstacle)| *z == obstacle).count();
    println!("{} after {} Newton steps", report.status(), report.iterations());
    println!("The area is {area:.6}, and {touching} nodes touch the obstacle.");
    Ok(())
}

#[test]
fn the_film_is_in_balance_or_presses_on_the_obstacle() {
    let (z, _, report) = film().unwrap().into_parts();
    assert!(report.converged() && report.iterations() <= 15, "{report:?}");
    let mut forces = vec![0.0; M * M];
    gradient(&z, &mut forces);
    for ((z, obstacle), force) in z.into_iter().zip(obstacle()).zip(forces) {
        assert!(z >= obstacle && force.min(z - obstacle).abs() < 1e-8);
    }
}
