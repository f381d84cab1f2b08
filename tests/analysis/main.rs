//! `check` and `error_bound` say only what is true, and decide the common cases.

mod counterexamples;
mod error_bound;
mod guarantees;
mod matrices;
mod property;

use multisplit::analysis::{self, Analysis};
use multisplit::sprs::{CsMat, TriMat};
use multisplit::{Method, Partition, Problem, Settings};

fn sparse(n: usize, entries: impl IntoIterator<Item = (usize, usize, f64)>) -> CsMat<f64> {
    let mut triplets = TriMat::new((n, n));
    entries.into_iter().for_each(|(row, column, value)| triplets.add_triplet(row, column, value));
    triplets.to_csr()
}

fn dense<const N: usize>(rows: [[f64; N]; N]) -> CsMat<f64> {
    let entries = (0..N * N).map(|entry| (entry / N, entry % N, rows[entry / N][entry % N]));
    sparse(N, entries.filter(|entry| entry.2 != 0.0))
}

/// The five-point matrix with these entries before, on and after the diagonal.
fn five_point(m: usize, [before, centre, after]: [f64; 3]) -> CsMat<f64> {
    let mut entries = Vec::new();
    for row in 0..m * m {
        entries.push((row, row, centre));
        for (position, stride) in [(row % m, 1), (row / m, m)] {
            if position > 0 {
                entries.extend([(row, row - stride, before), (row - stride, row, after)]);
            }
        }
    }
    sparse(m * m, entries)
}

/// The method as published: one block, in the natural order.
fn sequential(method: impl Into<Method>) -> Settings {
    Settings::new().method(method.into()).partition(Partition::contiguous().blocks(1))
}

fn check(a: &CsMat<f64>, settings: &Settings) -> Analysis {
    analysis::check(&Problem::new(a, vec![-1.0; a.rows()]), settings).unwrap()
}
