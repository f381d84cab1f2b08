//! The spectral figures of Fang's tables.
//!
//! The matrices are far from normal, where a general eigensolver can be wrong in the first decimal.
//! Enclosures by positive vectors have no such trouble.

use multisplit::gallery::Instance;
use multisplit::sprs::{CsMatI, TriMatI};
use multisplit::{Problem, Settings, analysis};

use crate::Fallible;

type Sparse = CsMatI<f64, u32, usize>;

/// Above every figure that is found by bisection.
const LARGE: f64 = 100.0;
const THRESHOLD_WIDTH: f64 = 1e-6;
const NORM_STEPS: usize = 4000;
const MAX_RADIUS_STEPS: usize = 100_000;
/// The width at which an enclosure of δ₁ is narrow enough.
const RADIUS_WIDTH: f64 = 2e-4;

/// The figures of a symmetric positive definite splitting A = M − N.
#[derive(Clone, Copy, Debug)]
pub struct Spectrum {
    /// The least eigenvalue of M.
    pub lambda1: f64,
    lambda_n: f64,
    /// The greater of ‖N − J‖₂ at the two extreme slopes J.
    pub tau: f64,
}

impl Spectrum {
    pub fn new(instance: &Instance) -> Fallible<Option<Self>> {
        let Some(m) = instance.splitting() else { return Ok(None) };
        let m = m.to_sprs()?;
        let n = &m - &instance.problem().matrix().to_sprs()?;
        let minus = |matrix: &Sparse, value: f64| matrix - &Sparse::eye(m.rows()).map(|_| value);
        // A symmetric tridiagonal matrix is positive definite exactly when it is H+.
        let lambda1 = threshold(0.0, LARGE, |value| minus(&m, value))?;
        let lambda_n = threshold(LARGE, 0.0, |value| minus(&m, value).map(|entry| -entry))?;
        let [at_least, at_greatest] = slopes(instance)?.map(|slope| norm(&minus(&n, slope)));
        Ok(Some(Self { lambda1, lambda_n, tau: at_least.max(at_greatest) }))
    }

    /// The j-th shift of the table. The fourth is the quasi-optimal one.
    pub fn shift(self, j: f64) -> f64 {
        let Self { lambda1, lambda_n, tau } = self;
        (lambda_n - lambda1) / 2.0 + tau + (j - 1.0) * (lambda1 - tau) / 3.0
    }

    pub fn sigma2(self, j: f64) -> f64 {
        let shift = self.shift(j);
        let farthest = (shift - self.lambda1).abs().max((shift - self.lambda_n).abs());
        (farthest + 2.0 * self.tau) / (shift + self.lambda1)
    }
}

/// The middle of the library's enclosure of the Jacobi radius.
pub fn jacobi_radius(instance: &Instance) -> Fallible<f64> {
    let analysis = analysis::check(instance.problem(), &Settings::new())?;
    let (lower, upper) = analysis.jacobi_radius().ok_or("the diagonal is not positive")?;
    Ok(lower.midpoint(upper))
}

/// ρ(|(Ω + M)⁻¹| C(M)) for the forward AOR splitting.
pub fn delta1(instance: &Instance, alpha: f64, beta: f64) -> Fallible<f64> {
    let a = instance.problem().matrix().to_sprs()?;
    let shift = instance.shift().ok_or("the example has no shift")?;
    let [least, greatest] = slopes(instance)?;
    let (mut g, mut c) = (TriMatI::new(a.shape()), TriMatI::new(a.shape()));
    for (&value, (row, column)) in &a {
        let (row, column) = (row as usize, column as usize);
        if column == row {
            let omega =
                shift.as_slice().map(|each| each[row]).or(shift.as_uniform()).unwrap_or(0.0);
            let at =
                |slope: f64| (value / alpha - value - slope).abs() + (omega - value - slope).abs();
            g.add_triplet(row, row, omega + value / alpha);
            c.add_triplet(row, row, at(least).max(at(greatest)));
        } else if column < row {
            let m = value * beta / alpha;
            g.add_triplet(row, column, m);
            c.add_triplet(row, column, (m - value).abs() + value.abs());
        } else {
            c.add_triplet(row, column, 2.0 * value.abs());
        }
    }
    let (g, c): (Sparse, Sparse) = (g.to_csr(), c.to_csr());
    if g.iter().all(|(&value, (row, column))| row == column || value <= 0.0) {
        // Then G⁻¹ ≥ 0, and σG − C is an M-matrix exactly when σ > δ₁.
        return threshold(LARGE, 0.0, |sigma| &g.map(|entry| sigma * entry) - &c);
    }
    let inverse = absolute_inverse(&g);
    perron_root(a.rows(), |u| {
        let mut image = vec![0.0; u.len()];
        for (first, (column, factor)) in inverse.iter().zip(times(&c, u)).enumerate() {
            image[first..].iter_mut().zip(column).for_each(|(sum, entry)| *sum += factor * entry);
        }
        image
    })
}

/// The value between `inside` and `outside` at which `matrix` ceases to be H+, by bisection.
fn threshold(mut inside: f64, mut outside: f64, matrix: impl Fn(f64) -> Sparse) -> Fallible<f64> {
    while (inside - outside).abs() > THRESHOLD_WIDTH {
        let middle = inside.midpoint(outside);
        let matrix = matrix(middle);
        let problem = Problem::new(&matrix, vec![0.0; matrix.rows()]);
        match analysis::check(&problem, &Settings::new())?.is_h_plus() {
            Some(true) => inside = middle,
            Some(false) => outside = middle,
            None => break,
        }
    }
    Ok(inside.midpoint(outside))
}

fn slopes(instance: &Instance) -> Fallible<[f64; 2]> {
    let slopes = instance.problem().phi().and_then(|phi| phi.global_slopes());
    Ok(slopes.ok_or("the example has no slopes")?.into())
}

fn times(matrix: &Sparse, x: &[f64]) -> Vec<f64> {
    let rows = matrix.outer_iterator();
    rows.map(|row| row.iter().map(|(column, value)| value * x[column]).sum()).collect()
}

/// Solves with a lower triangular matrix.
fn substitute(lower: &Sparse, mut x: Vec<f64>) -> Vec<f64> {
    for (row, entries) in lower.outer_iterator().enumerate() {
        for (column, value) in entries.iter() {
            x[row] = if column < row { x[row] - value * x[column] } else { x[row] / value };
        }
    }
    x
}

/// The columns of |G⁻¹| for a lower triangular G, each from the diagonal down.
fn absolute_inverse(lower: &Sparse) -> Vec<Vec<f64>> {
    let n = lower.rows();
    let column = |first| {
        let unit = (0..n).map(|row| f64::from(row == first)).collect();
        substitute(lower, unit)[first..].iter().map(|entry| entry.abs()).collect()
    };
    (0..n).map(column).collect()
}

/// ‖X‖₂, by power iteration with XᵀX.
fn norm(x: &Sparse) -> f64 {
    let transpose = x.transpose_view().to_csr();
    let mut random = fastrand::Rng::with_seed(1);
    let mut v: Vec<f64> = (0..x.rows()).map(|_| random.f64() - 0.5).collect();
    let mut growth = 0.0;
    for _ in 0..NORM_STEPS {
        v = times(&transpose, &times(x, &v));
        growth = v.iter().map(|entry| entry * entry).sum::<f64>().sqrt();
        v.iter_mut().for_each(|entry| *entry /= growth);
    }
    growth.sqrt()
}

/// The spectral radius of a nonnegative matrix T, which the quotients (Tu)ᵢ/uᵢ enclose.
fn perron_root(n: usize, times: impl Fn(&[f64]) -> Vec<f64>) -> Fallible<f64> {
    let mut u = vec![1.0; n];
    for _ in 0..MAX_RADIUS_STEPS {
        let image = times(&u);
        let quotients = image.iter().zip(&u).map(|(image, u)| image / u);
        let lower = quotients.clone().fold(f64::INFINITY, f64::min);
        let upper = quotients.fold(0.0, f64::max);
        if upper - lower <= RADIUS_WIDTH {
            return Ok(lower.midpoint(upper));
        }
        let greatest = image.iter().copied().fold(0.0, f64::max);
        u = image.iter().map(|entry| entry / greatest).collect();
    }
    Err("the power iteration did not settle".into())
}
