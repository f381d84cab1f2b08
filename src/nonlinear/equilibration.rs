//! Scales that give the rows and columns of |J| sums near 1 (Sinkhorn and Knopp,
//! *Concerning nonnegative matrices and doubly stochastic matrices*), for the merit.

use std::ops::Range;

use super::function::Point;
use super::problem::Bounds;
use super::tiles::norm_by_tiles;
use crate::executor::{Each, Pieces, Team};
use crate::layout::SECTION_ROWS;
use crate::problem::{Csr, add_scaled, largest};

/// Sums of columns within this factor of 1 are near enough. Most matrices need one pass.
const BALANCED: f64 = 4.0;
/// Triangular matrices never converge.
const MOST_PASSES: usize = 12;
/// Up to this spread of the scales, the unscaled residual can steer an inexact step.
const MOST_SPREAD: f64 = 100.0;
/// A task sums the columns that its rows reach, which may be all. So there are at most this many.
const MOST_TASKS: usize = 8;

pub(super) struct Equilibration {
    /// The factor of each row of F, and the unit of each unknown.
    pub weights: Vec<f64>,
    pub units: Vec<f64>,
    /// The greatest ratio of two weights, or of two units.
    pub spread: f64,
}

impl Equilibration {
    pub fn of(team: &Team<'_>, jacobian: &Csr, point: &Point) -> Self {
        let n = jacobian.size();
        // An empty row has no unit, so it is taken to ask for a move as long as z.
        let reach = usable(largest(point.z.iter().copied())).unwrap_or(1.0);
        let of_empty_rows = usable(reach / largest(point.f.iter().copied())).unwrap_or(1.0);
        let (mut weights, mut units) = (vec![0.0; n], vec![1.0; n]);
        for pass in 1..=MOST_PASSES {
            let mut sums = weigh_rows(team, (jacobian, &units), of_empty_rows, &mut weights);
            sums.iter_mut().zip(&units).for_each(|(sum, unit)| *sum *= unit);
            let is_balanced =
                |&sum: &f64| sum == 0.0 || (BALANCED.recip()..=BALANCED).contains(&sum);
            if pass == MOST_PASSES || sums.iter().all(is_balanced) {
                break;
            }
            units
                .iter_mut()
                .zip(sums)
                .for_each(|(unit, sum)| *unit = usable(*unit / sum).unwrap_or(*unit));
        }
        Self { spread: spread(&weights).max(spread(&units)), weights, units }
    }

    /// Whether the plain residual can be trusted, since all rows and all unknowns have like scales.
    pub fn is_well_scaled(&self) -> bool {
        self.spread <= MOST_SPREAD
    }

    /// The diagonal entry that is scaled to 1.
    pub fn unit_diagonal(&self, row: usize) -> f64 {
        (self.weights[row] * self.units[row]).recip()
    }

    #[inline]
    pub fn violation(&self, bounds: &Bounds, row: usize, z: f64, f: f64) -> f64 {
        bounds.violation(row, z, self.weights[row] * f, self.units[row])
    }

    /// Replaces F on the rows of a tile by its violation.
    #[inline(always)]
    pub fn violations(&self, bounds: &Bounds, rows: &Range<usize>, z: &[f64], f: &mut [f64]) {
        f.iter_mut().zip(&self.weights[rows.clone()]).for_each(|(f, weight)| *f *= weight);
        bounds.violations(rows, z, &self.units[rows.clone()], f);
    }

    /// The residual in these units.
    pub fn merit(&self, bounds: &Bounds, Point { z, f, .. }: &Point) -> f64 {
        norm_by_tiles(
            z.len(),
            #[inline(always)]
            |rows, entries| {
                entries.copy_from_slice(&f[rows.clone()]);
                self.violations(bounds, &rows, z, entries);
            },
        )
    }

    pub fn length(&self, step: &[f64]) -> f64 {
        norm_by_tiles(
            step.len(),
            #[inline(always)]
            |rows, entries| {
                let quotients = step[rows.clone()].iter().zip(&self.units[rows]);
                entries
                    .iter_mut()
                    .zip(quotients)
                    .for_each(|(entry, (step, unit))| *entry = step / unit);
            },
        )
    }

    /// A size for each unknown, which for one near zero is that of the others.
    pub fn sizes(&self, z: &[f64]) -> Vec<f64> {
        let typical = self.length(z) / (z.len() as f64).sqrt();
        let typical = if typical > 0.0 { typical } else { 1.0 };
        z.iter().zip(&self.units).map(|(z, unit)| z.abs().max(typical * unit)).collect()
    }
}

/// Brings the sums of the rows to 1, and returns those of the columns without their units.
fn weigh_rows(
    team: &Team<'_>,
    (jacobian, units): (&Csr, &[f64]),
    of_empty_rows: f64,
    weights: &mut [f64],
) -> Vec<f64> {
    let (n, len) = (weights.len(), weights.len().div_ceil(MOST_TASKS).max(SECTION_ROWS));
    let mut shares = vec![(0, Vec::new()); n.div_ceil(len)];
    team.run(
        shares.len(),
        (Pieces::every(weights, len), Each::of(&mut shares)),
        |task, (weights, share)| {
            let rows = task * len..task * len + weights.len();
            let columns =
                &jacobian.columns[jacobian.span(rows.start).start..jacobian.span(rows.end - 1).end];
            let [first, last] = [columns.iter().copied().min(), columns.iter().copied().max()]
                .map(|it| it.unwrap_or(0) as usize);
            let mut sums = vec![0.0; last + 1 - first];
            for (row, weight) in rows.zip(weights) {
                let sum: f64 = jacobian.row(row).map(|(column, a)| a.abs() * units[column]).sum();
                *weight = usable(sum.recip()).unwrap_or(of_empty_rows);
                jacobian.row(row).for_each(|(column, a)| sums[column - first] += *weight * a.abs());
            }
            *share = (first, sums);
        },
    );
    let mut sums = vec![0.0; n];
    shares.iter().for_each(|(first, share)| add_scaled(&mut sums[*first..], 1.0, share));
    sums
}

fn usable(factor: f64) -> Option<f64> {
    factor.is_normal().then_some(factor)
}

fn spread(factors: &[f64]) -> f64 {
    // Positive numbers have the order of their bits.
    let least = factors.iter().map(|factor| factor.to_bits()).min().map_or(1.0, f64::from_bits);
    largest(factors.iter().copied()) / least
}
