//! Drives the interior-point method, whose candidates are measured like any other iterate.

use super::best::Best;
use super::{Context, Outcome};
use crate::direct::{Data, InteriorPoint};
use crate::kernel::Field;
use crate::problem::PerRow;
use crate::solver::Status;

pub(super) fn run(
    method: &mut InteriorPoint,
    context: &mut Context<'_, '_, '_>,
    best: &mut Best,
) -> Outcome {
    let (system, n) = (context.system, context.system.size());
    let mut rows = vec![0; n];
    system.order.caller_rows(0, &mut rows);
    let phi = system
        .phi
        .as_ref()
        .map(|phi| |z: &[f64], values: &mut [f64]| phi.evaluate(&rows, z, values));
    let data = Data {
        q: &system.q.as_flattened()[..n],
        lower: per_row(&system.lower, n),
        upper: per_row(&system.upper, n),
        phi: phi.as_ref().map(|phi| phi as _),
    };
    method.restart(&data, &context.iterate.z.as_flattened()[..n]);
    while let Some(candidate) = method.step(&data) {
        context.iterate.z.as_flattened_mut()[..n].copy_from_slice(candidate);
        if let Some(status) = context.conclude_iteration(best) {
            return status.into();
        }
    }
    Status::Stalled.into()
}

fn per_row(field: &Field, n: usize) -> PerRow<'_> {
    match field {
        Field::Each(values) => values.as_flattened()[..n].into(),
        uniform => uniform.at(0).into(),
    }
}
