//! A textured bearing with cavitation that conserves mass (the model of Jakobsson, Floberg and Olsson).
//!
//! The pressure p and the empty share θ of the gap h obey div(h³ grad p) = ∂((1 − θ)h)/∂x, with
//! 0 ≤ p ⊥ θ ≥ 0. Finite volumes turn that into Ap + Bθ + c = 0. With s = p − θ it is one piecewise
//! linear equation without bounds, whose Jacobian takes each column from A or from −B.
//!
//! `cargo run --release --example cavitation`

use multisplit::Settings;
use multisplit::nonlinear::{Jacobian, Problem, Solver};
use multisplit::sprs::TriMat;

/// The pressure at the inlet and the outlet. No oil leaves at the sides.
const AMBIENT: f64 = 0.001;

/// The unit square, with oil dragged along x.
struct Bearing {
    /// The inner nodes along x, and the cells across.
    nodes: [usize; 2],
    /// The row, the column, and the entries of A and of B there.
    entries: Vec<(usize, usize, f64, f64)>,
    c: Vec<f64>,
}

impl Bearing {
    fn new(nodes @ [along, across]: [usize; 2], gap: impl Fn(f64, f64) -> f64) -> Self {
        let (dx, dy) = (1.0 / (along + 1) as f64, 1.0 / across as f64);
        let (mut entries, mut c) = (Vec::new(), vec![0.0; along * across]);
        for (row, c) in c.iter_mut().enumerate() {
            let (i, j) = (row % along, row / along);
            let (x, y) = (dx * (i + 1) as f64, dy * (j as f64 + 0.5));
            // Both cells of a face must find the same gap there, to the last bit.
            let [west, east] = [i, i + 1].map(|face| gap(dx * (face as f64 + 0.5), y));
            let [south, north] = [j, j + 1].map(|face| gap(x, dy * face as f64));
            // The neighbour, the conductance to it, and the oil that is dragged in from it.
            let ends = [
                ((i > 0).then(|| row - 1), west.powi(3) * dy / dx, west * dy),
                ((i + 1 < along).then(|| row + 1), east.powi(3) * dy / dx, 0.0),
            ];
            let sides = [
                (j > 0).then(|| (Some(row - along), south.powi(3) * dx / dy, 0.0)),
                (j + 1 < across).then(|| (Some(row + along), north.powi(3) * dx / dy, 0.0)),
            ];
            *c = (east - west) * dy;
            entries.push((row, row, 0.0, -east * dy));
            for (neighbour, conductance, dragged) in sides.into_iter().flatten().chain(ends) {
                entries.push((row, row, conductance, 0.0));
                match neighbour {
                    Some(column) => entries.push((row, column, -conductance, dragged)),
                    None => *c -= conductance * AMBIENT,
                }
            }
        }
        Self { nodes, entries, c }
    }

    /// The Jacobian's entries, which times s also give F − c.
    fn slopes(&self, s: &[f64]) -> impl Iterator<Item = (usize, usize, f64)> {
        let choose = |&(row, column, a, b): &(usize, usize, f64, f64)| {
            (row, column, if s[column] >= 0.0 { a } else { -b })
        };
        self.entries.iter().map(choose)
    }

    fn pressures(&self) -> multisplit::Result<Vec<f64>> {
        let n = self.c.len();
        let mut outflow = |s: &[f64], f: &mut [f64]| {
            f.copy_from_slice(&self.c);
            self.slopes(s).for_each(|(row, column, slope)| f[row] += slope * s[column]);
            true
        };
        let mut derivative = |s: &[f64], jacobian: &mut Jacobian| {
            let mut matrix = TriMat::new((n, n));
            self.slopes(s).for_each(|(row, column, slope)| matrix.add_triplet(row, column, slope));
            jacobian.set(matrix.to_csr::<usize>());
        };
        let problem = Problem::new(n).with_lower(f64::NEG_INFINITY);
        let (mut solver, mut s) = (Solver::new(&problem, &Settings::new())?, vec![AMBIENT; n]);
        let report = solver.run(&mut outflow).jacobian(&mut derivative).solve_into(&mut s)?;
        assert!(report.converged(), "{report:?}");
        Ok(s.iter().map(|s| s.max(0.0)).collect())
    }

    /// The greatest pressure, and the load.
    fn performance(&self) -> multisplit::Result<(f64, f64)> {
        let (pressures, [along, across]) = (self.pressures()?, self.nodes);
        let load = (pressures.iter().sum::<f64>() / across as f64 + AMBIENT) / (along + 1) as f64;
        Ok((pressures.into_iter().fold(0.0, f64::max), load))
    }
}

/// One pocket across the whole width. Its greatest pressure is 3.5 times the ambient.
fn slider() -> Bearing {
    Bearing::new([399, 1], |x, _| if (0.2..0.5).contains(&x) { 5.0 } else { 1.0 })
}

/// Four by four round dimples in a gap that narrows.
fn textured() -> Bearing {
    Bearing::new([127, 128], |x, y| {
        let distance = ((4.0 * x).fract() - 0.5).hypot((4.0 * y).fract() - 0.5);
        1.0 + 0.02 * (1.0 - x) + if distance < 0.25 { 1.0 } else { 0.0 }
    })
}

fn main() -> multisplit::Result<()> {
    for (name, bearing) in [("slider", slider()), ("textured bearing", textured())] {
        let (peak, load) = bearing.performance()?;
        println!("The {name} has the greatest pressure {peak:.6} and the load {load:.6}.");
    }
    Ok(())
}

#[test]
fn the_slider_has_the_pressure_of_the_closed_form() {
    let (peak, load) = slider().performance().unwrap();
    assert!((peak - 0.0035).abs() < 1e-8 && (load - 0.00142).abs() < 1e-5, "{peak}, {load}");
}

#[test]
fn the_dimples_cavitate_and_the_bearing_carries_a_load() {
    let pressures = textured().pressures().unwrap();
    assert!(pressures.contains(&0.0) && pressures.iter().any(|&p| p > 2.0 * AMBIENT));
}
