//! The examples of the papers, in the readings that reproduce their tables.

use std::f64::consts::{FRAC_PI_2, SQRT_2};

use super::Instance;
use super::assembly::{banded, repeated, within_line};
use super::parameter::Arguments;
use crate::problem::{Csr, Phi};

/// The entries below and above the diagonal of the five-point matrices.
const SYMMETRIC: [f64; 2] = [-1.0, -1.0];
const SKEWED: [f64; 2] = [-1.5, -0.5];

/// φ as a function and as text.
type Term = (Phi, &'static str);

pub(super) fn l1(example: &Arguments<'_>) -> Instance {
    let phi = Phi::new(|z| (z * z + 0.25).sqrt());
    let phi = phi.with_slopes(0.0, 1.0).with_global_slopes(-1.0, 1.0);
    li(example.size(), 4.0, (phi, "sqrt(z^2+0.25)"), 5.0)
}

pub(super) fn l2(example: &Arguments<'_>) -> Instance {
    // The branch of −arccot(z + 1) that is continuous, for iterates that leave the bounds.
    let phi = Phi::new(|z| (z + 1.0).atan() - FRAC_PI_2);
    let phi = phi.with_slopes(0.0, 0.5).with_global_slopes(0.0, 1.0);
    li(example.size(), 8.0, (phi, "atan(z+1)-2*atan(1)"), 8.5)
}

fn li(m: usize, diagonal: f64, term: Term, shift: f64) -> Instance {
    let line = m as isize;
    let matrix = banded(m * m, |row| {
        let [west, east] = within_line(row % m, m, SYMMETRIC);
        [(-1, west), (0, diagonal), (1, east), (line, -1.0), (2 * line, -1.0)]
    });
    Instance { shift: Some(shift.into()), ..with_term(alternating(matrix, m), term) }
}

pub(super) fn k17(example: &Arguments<'_>) -> Instance {
    kumar(example, SYMMETRIC)
}

pub(super) fn k18(example: &Arguments<'_>) -> Instance {
    kumar(example, SKEWED)
}

fn kumar(example: &Arguments<'_>, couplings: [f64; 2]) -> Instance {
    let [p1, p2, p3] = ["p1", "p2", "p3"].map(|name| example.value(name));
    let m = example.size();
    alternating(perturbed(m, couplings, p2, &[p1 + p3, p1 + 2.0 * p3]), m)
}

pub(super) fn f1(example: &Arguments<'_>) -> Instance {
    let m = example.size();
    let added = [1.0, 2.0, 3.0].map(|s| example.value("mu") * s);
    let matrix = perturbed(m, SYMMETRIC, example.value("eta"), &added);
    let shift = Some(matrix.diagonal().into());
    let phi = Phi::new(|z| z - 2.0 * z.sin()).with_global_slopes(-1.0, 3.0);
    let solution = [example.value("z1"), example.value("z2")];
    Instance { shift, ..solved_by(&solution, matrix, &[m, m], Some((phi, "z-2*sin(z)"))) }
}

pub(super) fn f2(example: &Arguments<'_>) -> Instance {
    let m = example.size();
    let added = ["s1", "s2", "s3"].map(|name| example.value("mu") * example.value(name));
    let matrix = perturbed(m, SYMMETRIC, example.value("eta"), &added);
    let splitting = banded(m * m, |row| {
        let [west, east] = within_line(row % m, m, SYMMETRIC);
        [(-1, west), (0, matrix.get(row, row)), (1, east)]
    });
    let phi = Phi::new(|z| z - 2.0 * z.cos()).with_global_slopes(-1.0, 3.0);
    let instance = solved_by(&[0.0, 1.0], matrix, &[m, m], Some((phi, "z-2*cos(z)")));
    Instance { splitting: Some(splitting.into_matrix()), ..instance }
}

pub(super) fn f3(example: &Arguments<'_>) -> Instance {
    let (blocks, order) = (example.size(), example.value("order") as usize);
    let matrix = banded::<9>(blocks * order, |row| {
        let [west, east] = within_line(row % order, order, SYMMETRIC);
        let (outer, inner) = ([west, 4.0, east], [4.0 * west, 20.0, 4.0 * east]);
        std::array::from_fn(|entry| {
            let (block, place) = (entry / 3, entry % 3);
            let offset = (block as isize - 1) * order as isize + place as isize - 1;
            (offset, [outer, inner, outer][block][place])
        })
    });
    let phi = Phi::new(|z| 2.0 * z + z.sin() - z.cos());
    let term = (phi.with_global_slopes(2.0 - SQRT_2, 2.0 + SQRT_2), "2*z+sin(z)-cos(z)");
    let instance = solved_by(&[0.0, 1.0], matrix, &[order, blocks], Some(term));
    Instance { shift: Some((22.0 + SQRT_2).into()), ..instance }
}

pub(super) fn y1(example: &Arguments<'_>) -> Instance {
    yu(example, SYMMETRIC)
}

pub(super) fn y2(example: &Arguments<'_>) -> Instance {
    yu(example, SKEWED)
}

fn yu(example: &Arguments<'_>, couplings: [f64; 2]) -> Instance {
    let (m, mu) = (example.size(), example.value("mu"));
    let matrix = perturbed(m, couplings, 0.0, &[mu]);
    as_yu_runs_it(solved_by(&[1.0, 2.0], matrix, &[m, m], None), 4.0 + mu)
}

pub(super) fn y3(example: &Arguments<'_>) -> Instance {
    let n = example.size();
    let [sigma, t, b, steps] = ["sigma", "t", "b", "steps"].map(|name| example.value(name));
    let (dt, dx) = (sigma * sigma * t / (2.0 * steps), 2.0 * b / n as f64);
    let tau = dt / (dx * dx);
    let matrix = banded(n, |_| [(-1, -tau), (0, 1.0 + 2.0 * tau), (1, -tau)]);
    let solution = repeated(&[0.5, 0.0], n);
    let q = (0..n).map(|row| (row % 2) as f64 - matrix.row_times(row, &solution)).collect();
    let instance = Instance { solution: Some(solution), ..Instance::new(matrix, q, Some(&[n])) };
    as_yu_runs_it(instance, 1.0 + 2.0 * tau)
}

fn as_yu_runs_it(instance: Instance, diagonal: f64) -> Instance {
    let start = repeated(&[1.0, 0.0], instance.problem.size());
    Instance { start: Some(start), shift: Some(diagonal.into()), ..instance }
}

/// The five-point matrix, plus `superdiagonal` on the whole first superdiagonal, across blocks too,
/// plus the repeating pattern `added` on the diagonal.
fn perturbed(m: usize, [below, above]: [f64; 2], superdiagonal: f64, added: &[f64]) -> Csr {
    let line = m as isize;
    banded(m * m, |row| {
        let [west, east] = within_line(row % m, m, [below, above]);
        let centre = 4.0 + added[row % added.len()];
        [(-line, below), (-1, west), (0, centre), (1, east + superdiagonal), (line, above)]
    })
}

/// The problem with q = (1, −1, …).
fn alternating(matrix: Csr, m: usize) -> Instance {
    Instance::new(matrix, repeated(&[1.0, -1.0], m * m), Some(&[m, m]))
}

/// The problem whose w vanishes at the z that repeats `pattern`.
fn solved_by(pattern: &[f64], matrix: Csr, grid: &[usize], term: Option<Term>) -> Instance {
    let solution = repeated(pattern, matrix.size());
    let phi = term.as_ref().map_or(vec![0.0], |(phi, _)| phi.at(pattern));
    let q = (0..matrix.size()).map(|row| -matrix.row_times(row, &solution) - phi[row % phi.len()]);
    let q = q.collect();
    let instance = Instance { solution: Some(solution), ..Instance::new(matrix, q, Some(grid)) };
    term.into_iter().fold(instance, with_term)
}

fn with_term(instance: Instance, (phi, text): Term) -> Instance {
    Instance { problem: instance.problem.with_phi(phi), phi_expression: Some(text), ..instance }
}
