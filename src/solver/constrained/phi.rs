//! φ for a problem whose multipliers follow its unknowns.

use std::sync::Arc;

use crate::problem::{Nonlinearity, Phi};

/// φ in the first `unknowns` rows, and zero in the others.
pub(in crate::solver) fn without_multipliers(phi: &Phi, unknowns: usize) -> Phi {
    let padded = Phi::by_slice(Arc::new(Padded { phi: phi.clone(), unknowns }));
    match phi.slopes() {
        Some((least, greatest)) => padded.with_slopes(least.min(0.0), greatest.max(0.0)),
        None => padded,
    }
}

struct Padded {
    phi: Phi,
    unknowns: usize,
}

impl Nonlinearity for Padded {
    fn evaluate(&self, rows: &[usize], z: &[f64], values: &mut [f64]) {
        let mut first = 0;
        for rows in rows.chunk_by(|&a, &b| (a < self.unknowns) == (b < self.unknowns)) {
            let run = first..first + rows.len();
            first = run.end;
            if rows[0] < self.unknowns {
                self.phi.evaluate(rows, &z[run.clone()], &mut values[run]);
            } else {
                values[run].fill(0.0);
            }
        }
    }
}
