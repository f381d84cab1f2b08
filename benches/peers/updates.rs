//! What a time step costs if it changes A a little, beside one that changes only q.

use std::time::Instant;

use multisplit::{Problem, Settings, Solver, Update};

use crate::options::Options;
use crate::workload::{CORES, bounds};
use crate::{Result, median};

const STEPS: usize = 12;
/// The share by which a step changes q, and at most each entry of A.
const CHANGE: f64 = 0.005;

pub fn run(options: &Options) -> Result<()> {
    println!("ms a step           q   q and A   ratio   iterations");
    for workload in &options.workloads {
        let problem = workload.generate()?;
        let runs =
            (0..options.repeats).map(|_| Ok([time(&problem, false)?, time(&problem, true)?]));
        let runs = runs.collect::<Result<Vec<_>>>()?;
        let [of_q, of_both] = [0, 1].map(|k| 1e3 * median(runs.iter().map(|run| run[k].0)));
        let ([(_, few), (_, many)], name) = (runs[0], workload.name);
        println!("{name:12}{of_q:9.1}{of_both:10.1}{:8.2}{few:7}{many:6}", of_both / of_q);
    }
    Ok(())
}

/// The mean seconds of a step with its update, and the iterations of all steps.
fn time(problem: &Problem<'_>, changes_matrix: bool) -> Result<(f64, usize)> {
    let (mut matrix, mut q) = (problem.matrix().to_sprs()?, problem.q().to_vec());
    let mut solver = Solver::new(problem, &Settings::new().threads(CORES))?;
    let mut z = solver.solve()?.into_parts().0;
    let ([_, mut upper], is_unloaded) = (bounds(problem), q.iter().all(|&load| load == 0.0));
    let (mut seconds, mut iterations) = (0.0, 0);
    for _ in 0..STEPS {
        q.iter_mut().for_each(|load| *load *= 1.0 + CHANGE);
        let mut update = Update::new().q(&q);
        if is_unloaded {
            // A punch is driven by its bounds.
            upper.iter_mut().for_each(|gap| *gap *= 1.0 + CHANGE);
            update = update.upper(&upper);
        }
        if changes_matrix {
            // A softer material, and a little more on the diagonal, as from a shorter time step.
            let mass = CHANGE / problem.size() as f64;
            for (row, mut entries) in matrix.outer_iterator_mut().enumerate() {
                for (column, value) in entries.iter_mut() {
                    *value *= 1.0 - CHANGE + if column == row { mass } else { 0.0 };
                }
            }
            update = update.matrix(&matrix);
        }
        let start = Instant::now();
        solver.update(update)?;
        let report = solver.solve_into(&mut z)?;
        (seconds, iterations) =
            (seconds + start.elapsed().as_secs_f64(), iterations + report.iterations());
        if !report.converged() {
            return Err(format!("a step ended as {}", report.status()).into());
        }
    }
    Ok((seconds / STEPS as f64, iterations))
}
