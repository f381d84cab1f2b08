//! The workloads, with the settings that suit each peer best.

use multisplit::Problem;
use multisplit::gallery::{Example, Instance};

use crate::Result;

/// What every entrant may use.
pub const CORES: usize = 2;
pub const RELATIVE_TOLERANCE: f64 = 1e-8;

#[derive(Clone, Copy)]
pub struct Workload {
    pub name: &'static str,
    pub m: usize,
    /// The hand loop's relaxation factor.
    pub factor: f64,
    pub kind: Kind,
}

#[derive(Clone, Copy, PartialEq)]
pub enum Kind {
    /// The number of sweeps does not grow with m.
    WellConditioned,
    Square,
    Cube,
    Mesh,
    Solid,
    /// Of fourth order, which only a factorisation solves for the peer.
    Plate,
}

/// The factors were found by search at these sizes.
pub const WORKLOADS: [Workload; 14] = [
    Workload { name: "ncp", m: 1024, factor: 1.0, kind: Kind::WellConditioned },
    Workload { name: "shifted", m: 1024, factor: 1.05, kind: Kind::WellConditioned },
    Workload { name: "dominant", m: 64, factor: 1.3, kind: Kind::WellConditioned },
    Workload { name: "obstacle", m: 511, factor: 1.978, kind: Kind::Square },
    Workload { name: "obstacle3d", m: 63, factor: 1.875, kind: Kind::Cube },
    Workload { name: "torsion", m: 511, factor: 1.985, kind: Kind::Square },
    Workload { name: "bearing", m: 511, factor: 1.977, kind: Kind::Square },
    Workload { name: "convection", m: 511, factor: 1.965, kind: Kind::Square },
    Workload { name: "hemisphere", m: 511, factor: 1.982, kind: Kind::Square },
    Workload { name: "mesh", m: 500, factor: 1.982, kind: Kind::Mesh },
    Workload { name: "punch2d", m: 360, factor: 1.0, kind: Kind::Solid },
    Workload { name: "punch3d", m: 40, factor: 1.0, kind: Kind::Solid },
    Workload { name: "beam", m: 14, factor: 1.0, kind: Kind::Solid },
    Workload { name: "plate", m: 255, factor: 1.0, kind: Kind::Plate },
];

impl Workload {
    /// The same at another size. For an elliptic problem the best factor is 2 / (1 + c·h).
    pub fn resized(self, m: usize) -> Self {
        let coarsening = (self.m + 1) as f64 / (m + 1) as f64;
        let factor = match self.kind {
            Kind::WellConditioned | Kind::Solid | Kind::Plate => self.factor,
            _ => (2.0 / (1.0 + (2.0 / self.factor - 1.0) * coarsening)).max(1.0),
        };
        Self { m, factor, ..self }
    }

    pub fn generate(&self) -> Result<Problem<'static>> {
        Ok(self.instance()?.into_problem())
    }

    /// The dimension of a solid, and the places of its nodes.
    pub fn coordinates(&self) -> Result<(usize, Vec<f64>)> {
        let instance = self.instance()?;
        let (dimension, places) = instance.coordinates().ok_or("it has no nodes")?;
        Ok((dimension, places.to_vec()))
    }

    fn instance(&self) -> Result<Instance> {
        Ok(Example::new(self.name)?.with("m", self.m as f64)?.generate()?)
    }
}

/// The residual at clamp(0, l, u), to which the tolerance is relative.
pub fn first_residual(problem: &Problem<'_>) -> Result<f64> {
    let [lower, upper] = bounds(problem);
    let start: Vec<f64> = lower.iter().zip(upper).map(|(&l, u)| 0f64.clamp(l, u)).collect();
    Ok(problem.residual(&start)?)
}

/// The lower and the upper bound of every row.
pub fn bounds(problem: &Problem<'_>) -> [Vec<f64>; 2] {
    [problem.lower(), problem.upper()].map(|bound| match bound.as_uniform() {
        Some(value) => vec![value; problem.size()],
        None => bound.as_slice().unwrap_or_default().to_vec(),
    })
}
