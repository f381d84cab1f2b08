//! The Rust side of `benches/stepping/calls/run`, which describes the problem and the output.

use std::time::Instant;

use multisplit::{Matrix, Problem, Settings, Solver, Update};

const SIDE: i32 = 1000;
const SIZE: i32 = SIDE * SIDE;
const REPEATS: usize = 7;

fn load(step: f64) -> Vec<f64> {
    (0..SIZE).map(|row| (f64::from(row) + 0.1 * step).sin()).collect()
}

fn main() -> multisplit::Result<()> {
    let (mut offsets, mut columns, mut values) = (vec![0], Vec::new(), Vec::new());
    for row in 0..SIZE {
        for column in [row - SIDE, row - 1, row, row + 1, row + SIDE] {
            if (0..SIZE).contains(&column) {
                columns.push(column);
                values.push(if column == row { 8.0 } else { -1.0 });
            }
        }
        offsets.push(columns.len() as i32);
    }
    let (q, next_q) = (load(0.0), load(1.0));
    let (mut z, mut w) = (vec![0.0; q.len()], vec![0.0; q.len()]);
    for _ in 0..REPEATS {
        z.fill(0.0);
        let started = Instant::now();
        let problem = Problem::new(Matrix::csr(q.len(), &offsets, &columns, &values), &q);
        let mut solver = Solver::new(&problem, &Settings::new())?;
        let first = solver.run().w_into(&mut w).solve_into(&mut z)?;
        let (first_seconds, started) = (started.elapsed().as_secs_f64(), Instant::now());
        solver.update(Update::new().q(&next_q))?;
        let later = solver.run().w_into(&mut w).solve_into(&mut z)?;
        let later_seconds = started.elapsed().as_secs_f64();
        assert!(first.converged() && later.converged());
        println!(
            "Rust {first_seconds} {later_seconds} {}",
            first.iterations() + later.iterations()
        );
    }
    Ok(())
}
