//! Optimal control: steer a diffusing particle so that it stays in a channel as long as possible.
//!
//! The expected time v obeys min over k of (Aₖv − 1) = 0, where Aₖ = −εΔ − bₖ·grad and bₖ is a
//! direction to steer in. Each row of the Jacobian is that of its best direction, so Newton's method
//! is policy iteration. Far from the ends of the channel, v has a closed form.
//!
//! `cargo run --release --example control`

use std::f64::consts::TAU;

use multisplit::nonlinear::{Jacobian, Problem, Solver};
use multisplit::{Matrix, Settings};

/// The inner nodes across the channel, whose width is 1, and along it.
const ACROSS: usize = 31;
const ALONG: usize = 255;
const SIZE: usize = ACROSS * ALONG;
const SPACING: f64 = 1.0 / (ACROSS + 1) as f64;
const DIFFUSION: f64 = 0.25;
const DIRECTIONS: u32 = 16;

/// The columns of a row, with their places in a stencil.
fn neighbours(row: usize) -> impl Iterator<Item = (usize, usize)> {
    let (i, j) = (row % ACROSS, row / ACROSS);
    let columns = [
        (j > 0).then(|| row - ACROSS),
        (i > 0).then(|| row - 1),
        Some(row),
        (i + 1 < ACROSS).then(|| row + 1),
        (j + 1 < ALONG).then(|| row + ACROSS),
    ];
    columns.into_iter().enumerate().filter_map(|(place, column)| Some((column?, place)))
}

/// Central differences, which give M-matrices on a grid this fine.
fn stencil(direction: u32) -> [f64; 5] {
    let (y, x) = (TAU * f64::from(direction) / f64::from(DIRECTIONS)).sin_cos();
    let (spread, drift) = (DIFFUSION / SPACING.powi(2), 0.5 / SPACING);
    let [south, west, east, north] = [y, x, -x, -y].map(|against| against * drift - spread);
    [south, west, 4.0 * spread, east, north]
}

fn expected_times() -> multisplit::Result<Vec<f64>> {
    let stencils: Vec<_> = (0..DIRECTIONS).map(stencil).collect();
    let best = |row: usize, v: &[f64]| {
        let apply = |stencil: &[f64; 5]| -> f64 {
            neighbours(row).map(|(column, place)| stencil[place] * v[column]).sum()
        };
        let choices = stencils.iter().map(|stencil| (apply(stencil) - 1.0, stencil));
        choices.min_by(|a, b| a.0.total_cmp(&b.0)).expect("there are directions")
    };
    let mut bellman = |v: &[f64], f: &mut [f64]| {
        f.iter_mut().enumerate().for_each(|(row, f)| *f = best(row, v).0);
        true
    };
    let mut policy = |v: &[f64], jacobian: &mut Jacobian| {
        let entries = (0..SIZE).flat_map(|row| {
            let stencil = best(row, v).1;
            neighbours(row).map(|(_, place)| stencil[place])
        });
        jacobian.values().iter_mut().zip(entries).for_each(|(value, entry)| *value = entry);
    };

    let (mut offsets, mut columns) = (vec![0], Vec::new());
    for row in 0..SIZE {
        columns.extend(neighbours(row).map(|(column, _)| column));
        offsets.push(columns.len());
    }
    let zeros = vec![0.0; columns.len()];
    let pattern = Matrix::csr(SIZE, &offsets, &columns, &zeros);
    let problem = Problem::new(SIZE).with_pattern(pattern).with_lower(f64::NEG_INFINITY);
    let (mut solver, mut v) = (Solver::new(&problem, &Settings::new())?, vec![0.0; SIZE]);
    let report = solver.run(&mut bellman).jacobian(&mut policy).solve_into(&mut v)?;
    assert!(report.converged(), "{report:?}");
    Ok(v)
}

fn time_from_the_middle_of_an_endless_channel() -> f64 {
    DIFFUSION * (0.5 / DIFFUSION).exp_m1() - 0.5
}

fn main() -> multisplit::Result<()> {
    let (found, exact) =
        (expected_times()?[SIZE / 2], time_from_the_middle_of_an_endless_channel());
    println!("From the middle it stays for {found:.4}, and in an endless channel for {exact:.4}.");
    Ok(())
}

#[test]
fn the_time_from_the_middle_is_that_of_an_endless_channel() {
    let found = expected_times().unwrap()[SIZE / 2];
    assert!((found / time_from_the_middle_of_an_endless_channel() - 1.0).abs() < 1e-2, "{found}");
}
