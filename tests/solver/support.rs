//! Problems for the tests.

use fastrand::Rng;
use multisplit::sprs::{CsMat, TriMat};
use multisplit::{Problem, Scheme, Settings, Solution, Solver};

pub const DEFAULT_RTOL: f64 = 1e-8;

pub type Dense = Vec<Vec<f64>>;

pub fn uniform(rng: &mut Rng, low: f64, high: f64) -> f64 {
    low + (high - low) * rng.f64()
}

pub fn random_vector(rng: &mut Rng, n: usize, low: f64, high: f64) -> Vec<f64> {
    (0..n).map(|_| uniform(rng, low, high)).collect()
}

pub fn from_entries(
    n: usize,
    entries: impl IntoIterator<Item = (usize, usize, f64)>,
) -> CsMat<f64> {
    let mut triplets = TriMat::new((n, n));
    entries.into_iter().for_each(|(i, j, value)| triplets.add_triplet(i, j, value));
    triplets.to_csr()
}

pub fn sparse(dense: &Dense) -> CsMat<f64> {
    let n = dense.len();
    let all = (0..n).flat_map(|i| (0..n).map(move |j| (i, j, dense[i][j])));
    from_entries(n, all.filter(|entry| entry.2 != 0.0))
}

/// A strictly dominant matrix with entries of both signs. Its pattern is a stencil, a band,
/// scattered or ragged, so that every kind of storage occurs.
pub fn random_h_plus(rng: &mut Rng, n: usize) -> Dense {
    let (style, line) = (rng.usize(..5), rng.usize(8..14));
    let mut a = vec![vec![0.0; n]; n];
    for (i, row) in a.iter_mut().enumerate() {
        let long_row = rng.usize(..12) == 0;
        for (j, entry) in row.iter_mut().enumerate().filter(|&(j, _)| j != i) {
            let distance = i.abs_diff(j);
            let present = match style {
                0 | 1 => distance == 1 || distance == line,
                2 => distance <= 3,
                3 => distance == 1 || (distance >= 8 && rng.usize(..n) < 4),
                _ => long_row || rng.usize(..n) < 3,
            };
            if present {
                *entry = if style == 0 { -1.0 } else { uniform(rng, -1.0, 0.6) };
            }
        }
        let sum: f64 = row.iter().map(|entry| entry.abs()).sum();
        row[i] = if style == 0 { 5.0 } else { 0.3 + 1.3 * sum };
    }
    a
}

/// Lower and upper bounds, of which some are infinite and some equal.
pub fn random_bounds(rng: &mut Rng, n: usize) -> (Vec<f64>, Vec<f64>) {
    let pair = |_| {
        let low = uniform(rng, -0.3, 0.1);
        match rng.usize(..6) {
            0 => (f64::NEG_INFINITY, low),
            1 => (low, f64::INFINITY),
            2 => (f64::NEG_INFINITY, f64::INFINITY),
            3 => (low, low),
            _ => (low, low + rng.f64()),
        }
    };
    (0..n).map(pair).unzip()
}

/// The five-point Laplacian on an m × m grid, plus `shift` on the diagonal.
pub fn laplacian(m: usize, shift: f64) -> CsMat<f64> {
    let row = move |i: usize| {
        let (x, y) = (i % m, i / m);
        let steps = [(x > 0, -1), (x + 1 < m, 1), (y > 0, -(m as isize)), (y + 1 < m, m as isize)];
        let neighbours = steps.into_iter().filter(|step| step.0);
        neighbours.map(move |(_, step)| (i, i.wrapping_add_signed(step), -1.0)).chain([(
            i,
            i,
            4.0 + shift,
        )])
    };
    from_entries(m * m, (0..m * m).flat_map(row))
}

/// A well-conditioned problem with about half of its rows at the bound.
pub fn easy_problem(m: usize) -> Problem<'static> {
    Problem::new(laplacian(m, 1.0), random_vector(&mut Rng::with_seed(m as u64), m * m, -1.0, 1.0))
}

/// A membrane pressed onto a bumpy obstacle, which sweeps alone solve slowly.
pub fn obstacle_problem(m: usize) -> Problem<'static> {
    let h = 1.0 / (m + 1) as f64;
    let wave = |k: usize| (9.0 * (k + 1) as f64 * h).sin();
    let obstacle: Vec<f64> = (0..m * m).map(|i| 0.2 * wave(i % m) * wave(i / m)).collect();
    Problem::new(laplacian(m, 0.0), vec![h * h; m * m]).with_lower(obstacle)
}

pub fn solve(problem: &Problem<'_>, settings: &Settings) -> Solution {
    Solver::new(problem, settings).unwrap().solve().unwrap()
}

pub fn largest(values: impl Iterator<Item = f64>) -> f64 {
    values.fold(0.0, |largest, value| largest.max(value.abs()))
}

pub fn bits(values: &[f64]) -> Vec<u64> {
    values.iter().map(|value| value.to_bits()).collect()
}

fn bounds_of(problem: &Problem<'_>, row: usize) -> [f64; 2] {
    [problem.lower(), problem.upper()]
        .map(|bound| bound.as_uniform().unwrap_or_else(|| bound.as_slice().unwrap()[row]))
}

#[track_caller]
pub fn assert_within_bounds(problem: &Problem<'_>, z: &[f64]) {
    for (row, &z) in z.iter().enumerate() {
        let [lower, upper] = bounds_of(problem, row);
        assert!(z.is_finite() && lower <= z && z <= upper, "row {row}: {z}");
    }
}

/// 16 ε ‖ |A||z| + |q| + |φ| ‖₂, over the rows that no bound holds firmly.
fn rounding_of_residual(problem: &Problem<'_>, solution: &Solution) -> f64 {
    let (a, z) = (problem.matrix().to_sprs().unwrap(), solution.z());
    let of_row = |row: usize| {
        let entries = a.outer_view(row).unwrap();
        let terms = || entries.iter().map(|(column, a)| a * z[column]).chain([problem.q()[row]]);
        let linear: f64 = terms().sum();
        // A `Phi` cannot be called from outside, but it is what w has beyond Az + q.
        let phi = problem.phi().map_or(0.0, |_| solution.w()[row] - linear);
        let rounding: f64 = terms().chain([phi]).map(|term| 16.0 * f64::EPSILON * term.abs()).sum();
        let (w, [lower, upper]) = (linear + phi, bounds_of(problem, row));
        let is_held = (z[row] == lower && w > rounding) || (z[row] == upper && w < -rounding);
        if is_held || lower == upper { 0.0 } else { rounding }
    };
    (0..z.len()).map(of_row).fold(0.0, f64::hypot)
}

/// Checks the claim of convergence at the default tolerance, with none of the solver's code.
#[track_caller]
pub fn assert_solved(problem: &Problem<'_>, solution: &Solution) {
    assert_solved_to(problem, solution, 0.0, DEFAULT_RTOL);
}

/// The same for these tolerances, of which zero turns one off. The residual that they allow is
/// worked out here, since the solver can raise the one that it reports.
#[track_caller]
pub fn assert_solved_to(problem: &Problem<'_>, solution: &Solution, tol: f64, rtol: f64) {
    let report = solution.report();
    assert!(report.converged(), "{report:?}");
    assert_within_bounds(problem, solution.z());
    let nearest_to_zero = |[lower, upper]: [f64; 2]| 0f64.clamp(lower, upper);
    let origin: Vec<f64> =
        (0..problem.size()).map(|row| nearest_to_zero(bounds_of(problem, row))).collect();
    let rounding = if rtol > 0.0 { rounding_of_residual(problem, solution) } else { 0.0 };
    // The solver sums in another order.
    let allowed = 1.01 * tol.max(rtol * problem.residual(&origin).unwrap() + rounding);
    let residual = problem.residual(solution.z()).unwrap();
    assert!(residual <= allowed, "true residual {residual:e}, allowed {allowed:e}, {report:?}");
    assert!(report.tolerance() <= allowed, "the tolerance exceeds {allowed:e}, {report:?}");
}

#[track_caller]
pub fn assert_close(found: &[f64], expected: &[f64], tolerance: f64, case: &str) {
    assert_eq!(found.len(), expected.len(), "{case}");
    for (row, (found, expected)) in found.iter().zip(expected).enumerate() {
        let close = (found - expected).abs() <= tolerance * (1.0 + expected.abs());
        assert!(close, "{case}, entry {row}: {found} is not {expected}");
    }
}

/// One method for each way through the engine.
pub fn representatives() -> [Scheme; 9] {
    use Scheme::*;
    [Auto, Tmmsor, Mgs, Smgs, Nratmgs, Gfp, Mms, Multilevel, Algebraic]
}
