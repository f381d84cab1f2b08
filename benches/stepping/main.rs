//! The whole run of an American put, beside a hand loop that has its best factor.
//!
//! `cargo bench --bench stepping [-- NODES...]`

mod hand_loop;
#[path = "../../examples/american_put/put.rs"]
mod put;

use std::error::Error;
use std::time::{Duration, Instant};

use hand_loop::{HandLoop, best_factor};
use put::Put;

const STEPS: usize = 1000;
/// The search for the factor looks at one step in this many.
const SEARCH_STRIDE: usize = 40;
const SWEEP_LIMIT: usize = 1_000_000;
/// A run is repeated for this long, and its best time counts.
const REPEAT_FOR: Duration = Duration::from_secs(2);

fn best_seconds<T>(mut run: impl FnMut() -> T) -> (f64, T) {
    let (began, mut best) = (Instant::now(), Duration::MAX);
    loop {
        let started = Instant::now();
        let result = run();
        best = best.min(started.elapsed());
        if began.elapsed() >= REPEAT_FOR {
            return (best.as_secs_f64(), result);
        }
    }
}

/// The value today, and the sweeps that it took.
fn by_hand(put: &Put, factor: f64, tolerances: &[f64]) -> Option<(Vec<f64>, usize)> {
    let hand_loop = HandLoop::new(put, factor);
    let (mut later, mut value, mut sweeps) = (put.payoff(), Vec::new(), 0);
    for &tolerance in tolerances {
        sweeps += hand_loop.step(&later, &mut value, tolerance, SWEEP_LIMIT)?;
        std::mem::swap(&mut later, &mut value);
    }
    Some((later, sweeps))
}

fn compare(put: &Put) -> Result<(), Box<dyn Error>> {
    // The hand loop is told the tolerance of each step, which the library has to work out.
    let (mut tolerances, mut samples, mut later) = (Vec::new(), Vec::new(), put.payoff());
    let mut iterations = 0;
    put.value(|value, report| {
        assert!(report.converged(), "a step failed: {report:?}");
        if tolerances.len() % SEARCH_STRIDE == SEARCH_STRIDE / 2 {
            samples.push((later.clone(), report.tolerance()));
        }
        later.copy_from_slice(value);
        tolerances.push(report.tolerance());
        iterations += report.iterations();
    })?;
    let factor = best_factor(put, &samples);

    let (seconds, value) = best_seconds(|| put.value(|_, _| ()));
    let (hand_seconds, hand_result) = best_seconds(|| by_hand(put, factor, &tolerances));
    let (hand_value, sweeps) = hand_result.ok_or("the hand loop did not converge")?;
    let difference = value?.iter().zip(hand_value).map(|(a, b)| (a - b).abs()).fold(0.0, f64::max);
    // A's rows are dominant by at least 1, so a step adds no more than its residual to an error.
    assert!(
        difference <= 2.0 * tolerances.iter().sum::<f64>(),
        "the answers differ by {difference}"
    );
    println!(
        "{:6} {seconds:13.4} {iterations:11} {hand_seconds:12.4} {factor:7.4} {sweeps:8} {:6.1} {difference:11.1e}",
        put.nodes,
        hand_seconds / seconds
    );
    Ok(())
}

fn main() -> Result<(), Box<dyn Error>> {
    let arguments = std::env::args().skip(1).filter(|argument| !argument.starts_with('-'));
    let sizes: Vec<usize> = arguments.map(|nodes| nodes.parse()).collect::<Result<_, _>>()?;
    println!(" nodes  multisplit/s  iterations  hand loop/s  factor   sweeps  ratio  difference");
    let sizes = if sizes.is_empty() { vec![1000, 20_000] } else { sizes };
    sizes.into_iter().try_for_each(|nodes| compare(&Put { nodes, steps: STEPS }))
}
