//! What kind of problem this is, and whether a method is certain to solve it.

mod eigenvalues;
mod facts;

pub(crate) use eigenvalues::extreme_eigenvalues;

fn dot(x: &[f64], y: &[f64]) -> f64 {
    x.iter().zip(y).map(|(x, y)| x * y).sum()
}

fn add_scaled(sum: &mut [f64], factor: f64, term: &[f64]) {
    sum.iter_mut().zip(term).for_each(|(sum, term)| *sum += factor * term);
}
