//! Runs `vinewton.py` and `expert.py`, which drive PETSc.

use std::process::Command;

use multisplit::Problem;
use tempfile::TempDir;

use crate::Result;
use crate::exchange::{Answer, ask, export, output_of};
use crate::workload::{CORES, Kind, Workload};

const COARSEST_GRID: usize = 15;
const ONE_THREAD: [(&str, &str); 2] = [("OMP_NUM_THREADS", "1"), ("OPENBLAS_NUM_THREADS", "1")];

pub struct Petsc {
    python: String,
    /// From the coarsest grid to the problem itself.
    levels: Vec<TempDir>,
    krylov: &'static str,
    preconditioner: &'static str,
    has_phi: bool,
}

impl Petsc {
    pub fn new(python: Option<&str>, workload: &Workload, problem: &Problem<'_>) -> Result<Self> {
        let matrix = problem.matrix().to_sprs()?;
        let is_symmetric = matrix.iter().all(|(&value, (row, column))| {
            let mirrored = matrix.get(column as usize, row as usize).unwrap_or(&0.0);
            (value - mirrored).abs() <= 1e-12 * value.abs().max(1.0)
        });
        Ok(Self {
            python: find_python(python)?,
            levels: vec![export(problem)?],
            krylov: if is_symmetric { "cg" } else { "bcgs" },
            preconditioner: match workload.kind {
                Kind::WellConditioned | Kind::Cube => "sor",
                Kind::Square | Kind::Mesh | Kind::Solid => "hypre",
                Kind::Plate => "cholesky",
            },
            has_phi: problem.phi().is_some(),
        })
    }

    /// Starts from the solutions on coarser square grids, each with every second point of the next.
    pub fn sequenced(mut self, workload: &Workload) -> Result<Self> {
        let mut m = workload.m;
        while m % 2 == 1 && m / 2 >= COARSEST_GRID {
            m /= 2;
            self.levels.insert(0, export(&workload.resized(m).generate()?)?);
        }
        if self.levels.len() == 1 {
            return Err(format!("m must be odd and above {}", 2 * COARSEST_GRID).into());
        }
        Ok(self)
    }

    /// With PETSc's multigrid on the grids of the sequence.
    pub fn geometric(self) -> Self {
        Self { preconditioner: "mg", ..self }
    }

    pub fn solve(&self, ranks: usize, tolerance: f64) -> Result<Answer> {
        let mut command = script(&self.python, "vinewton.py", ranks);
        command.args(["--krylov", self.krylov, "--preconditioner", self.preconditioner]);
        command.arg(format!("--tolerance={tolerance:e}")).args(self.has_phi.then_some("--phi"));
        command.args(self.levels.iter().map(TempDir::path));
        let method =
            format!("vinewtonrsls, {}, {}, ranks: {ranks}", self.krylov, self.preconditioner);
        ask(&mut command, self.levels[self.levels.len() - 1].path(), method)
    }
}

/// Primal-dual active sets around GAMG, on two ranks.
pub struct ExpertLoop {
    python: String,
    folder: TempDir,
    dimension: usize,
}

impl ExpertLoop {
    pub fn new(python: Option<&str>, workload: &Workload, problem: &Problem<'_>) -> Result<Self> {
        output_of(Command::new("mpirun").arg("--version"))?;
        let (folder, (dimension, places)) = (export(problem)?, workload.coordinates()?);
        std::fs::write(folder.path().join("coordinates"), bytemuck::cast_slice(&places))?;
        Ok(Self { python: find_python(python)?, folder, dimension })
    }

    pub fn solve(&self, tolerance: f64) -> Result<Answer> {
        let mut command = script(&self.python, "expert.py", CORES);
        command.arg(format!("--tolerance={tolerance:e}")).arg(self.folder.path());
        command.arg(format!("--dimension={}", self.dimension));
        ask(&mut command, self.folder.path(), "active sets, cg, gamg".into())
    }
}

/// An interpreter that can load the script's imports.
fn find_python(chosen: Option<&str>) -> Result<String> {
    let check = |python: &str| {
        output_of(script(python, "vinewton.py", 1).arg("--help")).map(|_| python.to_owned())
    };
    // A distribution's petsc4py belongs to its own Python, which another may hide.
    chosen.map_or_else(|| check("python3").or_else(|_| check("/usr/bin/python3")), check)
}

fn script(python: &str, name: &str, ranks: usize) -> Command {
    /// Shared memory and the loopback interface only.
    const MPI: &str = "--allow-run-as-root --mca btl self,vader --mca pml ob1 \
        --mca oob_tcp_if_include lo -np";
    let mut command = Command::new(if ranks > 1 { "mpirun" } else { python });
    if ranks > 1 {
        command.args(MPI.split(' ')).arg(ranks.to_string()).arg(python);
    }
    command.arg(format!("{}/benches/peers/{name}", env!("CARGO_MANIFEST_DIR"))).envs(ONE_THREAD);
    command
}
