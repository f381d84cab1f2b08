//! A larger problem from copies of a given one.

use std::sync::Arc;

use crate::method::{Coupling, CouplingKind, Splitting};
use crate::partition::Weights;
use crate::problem::Csr;
use crate::problem::Hint;
use crate::{Error, Matrix, Nonlinearity, PerRow, Phi, Problem, Result, Settings};

/// The problem `copies` times along the diagonal, with the settings extended to match.
///
/// The copies do not interact, so each has the solution of the original. A given number of blocks
/// and an absolute tolerance grow so that each copy has its share.
///
/// ```
/// use multisplit::{Matrix, Problem, Settings, Solver, study};
///
/// let problem = Problem::new(Matrix::csr(1, &[0, 1], &[0], &[2.0]), &[-1.0]);
/// let (problem, settings) = study::replicate(&problem, &Settings::new(), 3)?;
/// assert_eq!(Solver::new(&problem, &settings)?.solve()?.z(), [0.5; 3]);
/// # Ok::<(), multisplit::Error>(())
/// ```
pub fn replicate(
    problem: &Problem<'_>,
    settings: &Settings,
    copies: usize,
) -> Result<(Problem<'static>, Settings)> {
    problem.check_plain()?;
    let mut larger = Problem::new(matrix(problem.matrix(), copies)?, problem.q().repeat(copies))
        .with_lower(per_row(problem.lower(), copies))
        .with_upper(per_row(problem.upper(), copies));
    if let Some(phi) = problem.phi() {
        larger = larger.with_phi(periodic(phi, problem.size()));
    }
    larger.hint = problem
        .hint
        .as_ref()
        .map(|hint| Hint { values: hint.values.repeat(copies).into(), ..hint.to_owned() });
    Ok((larger, extended(settings.clone(), copies)?))
}

fn extended(mut settings: Settings, copies: usize) -> Result<Settings> {
    let Settings { method, partition, tol, .. } = &mut settings;
    for diagonal in method.omegas.iter_mut().chain([&mut method.shift]).flatten() {
        *diagonal = per_row(diagonal, copies);
    }
    if let Some(Splitting(Some(splitting))) = &mut method.splitting {
        *splitting = matrix(splitting, copies)?;
    }
    if let Some(Coupling(CouplingKind::Matrix(coupling))) = &mut method.coupling {
        *coupling = matrix(coupling, copies)?;
    }
    match &mut partition.weights {
        Weights::Given(diagonals) => diagonals.iter_mut().for_each(|it| *it = it.repeat(copies)),
        Weights::Interleaved => {}
        _ => partition.blocks = partition.blocks.map(|blocks| blocks.saturating_mul(copies)),
    }
    *tol = tol.map(|tol| tol * (copies as f64).sqrt());
    Ok(settings)
}

fn matrix(matrix: &Matrix<'_>, copies: usize) -> Result<Matrix<'static>> {
    let one = matrix.to_csr()?;
    let (rows, entries) = (one.size().saturating_mul(copies), one.nnz().saturating_mul(copies));
    // A trial allocation turns a lack of memory into an error instead of an abort.
    let is_granted = Vec::<[f64; 2]>::new().try_reserve_exact(entries.saturating_add(rows)).is_ok();
    if copies == 0 || i32::try_from(rows.max(copies)).is_err() || !is_granted {
        let reason = format!("{copies} copies of {} rows cannot be made", one.size());
        return Err(Error::parameter("copies", reason));
    }
    let mut all = Csr::with_capacity(rows, entries);
    for row in 0..rows {
        let first = row - row % one.size();
        all.push_row(one.row(row - first).map(|(column, value)| (first + column, value)));
    }
    Ok(all.into_matrix())
}

fn per_row(values: &PerRow<'_>, copies: usize) -> PerRow<'static> {
    values.as_uniform().map_or_else(|| values.given().repeat(copies).into(), PerRow::from)
}

fn periodic(phi: &Phi, period: usize) -> Phi {
    let mut periodic = Phi::by_slice(Arc::new(Periodic { phi: phi.clone(), period }));
    if let Some((least, greatest)) = phi.slopes() {
        periodic = periodic.with_slopes(least, greatest);
    }
    if let Some((least, greatest)) = phi.global_slopes() {
        periodic = periodic.with_global_slopes(least, greatest);
    }
    periodic
}

/// Gives φ the rows of the original.
struct Periodic {
    phi: Phi,
    period: usize,
}

impl Nonlinearity for Periodic {
    fn evaluate(&self, rows: &[usize], z: &[f64], values: &mut [f64]) {
        const BATCH: usize = 256;
        let (mut originals, mut first) = ([0; BATCH], 0);
        let batches = rows.chunks(BATCH).zip(z.chunks(BATCH)).zip(values.chunks_mut(BATCH));
        for ((rows, z), values) in batches {
            for (original, &row) in originals.iter_mut().zip(rows) {
                // A division for every row would cost more than the sweep that is being timed.
                if row.wrapping_sub(first) >= self.period {
                    first = row - row % self.period;
                }
                *original = row - first;
            }
            self.phi.evaluate(&originals[..rows.len()], z, values);
        }
    }
}
