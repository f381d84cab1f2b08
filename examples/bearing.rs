//! The oil pressure in a journal bearing whose eccentricity ε grows, so that the values of A change
//! at each step while its pattern stays.
//!
//! The film has the thickness h = 1 + ε cos θ. Where the oil has not cavitated, the pressure p > 0
//! obeys Reynolds' equation −div(h³ grad p) = ε sin θ. The bearing is long, so the pressure half-way
//! along it is compared with that of an infinitely long one.
//!
//! `cargo run --release --example bearing`

use std::f64::consts::{PI, TAU};

use multisplit::sprs::{CsMat, TriMat};
use multisplit::{Problem, Settings, Solver, Update};

/// The inner nodes around and along the bearing.
const AROUND: usize = 199;
const ALONG: usize = 39;
const SIZE: usize = AROUND * ALONG;
/// In units of the radius.
const LENGTH: f64 = 20.0;
const ECCENTRICITIES: [f64; 8] = [0.1, 0.2, 0.3, 0.4, 0.5, 0.6, 0.7, 0.8];

fn thickness(eccentricity: f64, angle: f64) -> f64 {
    1.0 + eccentricity * angle.cos()
}

/// A and q by finite volumes, with no pressure at the ends or at the oil groove, θ = 0.
fn assemble(eccentricity: f64) -> (CsMat<f64>, Vec<f64>) {
    let (arc, width) = (TAU / (AROUND + 1) as f64, LENGTH / (ALONG + 1) as f64);
    let (mut matrix, mut q) = (TriMat::new((SIZE, SIZE)), Vec::new());
    for row in 0..SIZE {
        let (around, along) = (row % AROUND, row / AROUND);
        let angle = arc * (around + 1) as f64;
        let cubed = |angle| thickness(eccentricity, angle).powi(3);
        let faces = [
            ((around > 0).then(|| row - 1), cubed(angle - arc / 2.0) * width / arc),
            ((around + 1 < AROUND).then(|| row + 1), cubed(angle + arc / 2.0) * width / arc),
            ((along > 0).then(|| row - AROUND), cubed(angle) * arc / width),
            ((along + 1 < ALONG).then(|| row + AROUND), cubed(angle) * arc / width),
        ];
        for (neighbour, conductance) in faces {
            matrix.add_triplet(row, row, conductance);
            if let Some(column) = neighbour {
                matrix.add_triplet(row, column, -conductance);
            }
        }
        q.push(-arc * width * eccentricity * angle.sin());
    }
    (matrix.to_csr(), q)
}

/// The highest pressure at each eccentricity.
fn peaks() -> multisplit::Result<Vec<f64>> {
    let (matrix, q) = assemble(0.0);
    let mut solver = Solver::new(&Problem::new(&matrix, &q), &Settings::new())?;
    let (mut pressure, mut peaks) = (vec![0.0; SIZE], Vec::new());
    for eccentricity in ECCENTRICITIES {
        let (matrix, q) = assemble(eccentricity);
        solver.update(Update::new().matrix(&matrix).q(&q))?;
        let report = solver.solve_into(&mut pressure)?;
        assert!(report.converged(), "a step failed: {report:?}");
        peaks.push(pressure.iter().copied().fold(0.0, f64::max));
    }
    Ok(peaks)
}

/// In an infinitely long bearing h³ p′ = h − h(θ*), and the film ruptures at the θ* where p is back
/// at zero. The peak is where h has that value the first time.
fn peak_of_infinite_bearing(eccentricity: f64) -> f64 {
    const INTERVALS: u32 = 4000;
    let pressure = |angle: f64, rupture: f64| {
        let arc = angle / f64::from(INTERVALS);
        let middles = (0..INTERVALS).map(|k| thickness(eccentricity, arc * (f64::from(k) + 0.5)));
        arc * middles.map(|h| (h - thickness(eccentricity, rupture)) / h.powi(3)).sum::<f64>()
    };
    let (mut early, mut late) = (PI, TAU);
    while late - early > 1e-10 {
        let middle = (early + late) / 2.0;
        if pressure(middle, middle) > 0.0 { early = middle } else { late = middle }
    }
    pressure(TAU - early, early)
}

fn main() -> multisplit::Result<()> {
    println!("eccentricity  peak pressure  if infinitely long");
    for (eccentricity, peak) in ECCENTRICITIES.into_iter().zip(peaks()?) {
        println!("{eccentricity:12} {peak:14.4} {:19.4}", peak_of_infinite_bearing(eccentricity));
    }
    Ok(())
}

#[test]
fn the_peak_pressure_is_that_of_an_infinitely_long_bearing() {
    for (eccentricity, peak) in ECCENTRICITIES.into_iter().zip(peaks().unwrap()) {
        let expected = peak_of_infinite_bearing(eccentricity);
        assert!((peak / expected - 1.0).abs() < 5e-3, "at {eccentricity}: {peak} for {expected}");
    }
}
