//! Prices an American put by time stepping, where q changes at each step, and compares the result
//! with a binomial tree.
//!
//! `cargo run --release --example american_put`

mod put;

use put::{Put, RATE, STRIKE, VOLATILITY, YEARS};

/// The price of the share, and the value of the put by the grid and by the tree.
fn quotes() -> multisplit::Result<[[f64; 3]; 5]> {
    let put = Put { nodes: 1000, steps: 1000 };
    let value = put.value(|_, report| assert!(report.converged(), "a step failed: {report:?}"))?;
    Ok([200, 225, 250, 275, 300].map(|node| [put.price(node), value[node], tree(put.price(node))]))
}

/// The tree of Cox, Ross and Rubinstein.
fn tree(price: f64) -> f64 {
    const LEVELS: usize = 4000;
    let step = YEARS / LEVELS as f64;
    let (up, growth) = ((VOLATILITY * step.sqrt()).exp(), (RATE * step).exp());
    let chance_up = (growth - 1.0 / up) / (up - 1.0 / up);
    let mut value = vec![0.0; LEVELS + 2];
    for level in (0..=LEVELS).rev() {
        let mut share = price / up.powi(level as i32);
        for ups in 0..=level {
            let held = (chance_up * value[ups + 1] + (1.0 - chance_up) * value[ups]) / growth;
            value[ups] = held.max(STRIKE - share);
            share *= up * up;
        }
    }
    value[0]
}

fn main() -> multisplit::Result<()> {
    println!("share      grid      tree");
    for [price, by_grid, by_tree] in quotes()? {
        println!("{price:5} {by_grid:9.4} {by_tree:9.4}");
    }
    Ok(())
}

#[test]
fn the_put_is_worth_what_a_binomial_tree_says() {
    for [price, by_grid, by_tree] in quotes().unwrap() {
        assert!((by_grid - by_tree).abs() < 3e-3, "at {price}: {by_grid} against {by_tree}");
    }
}
