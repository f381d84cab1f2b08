//! Builds and runs `hand_loop.c`.

use std::process::Command;

use multisplit::Problem;
use tempfile::TempDir;

use crate::Result;
use crate::exchange::{Answer, ask, export, output_of};

const MOST_SWEEPS: usize = 1_000_000;

pub struct HandLoop {
    folder: TempDir,
    threads: usize,
}

impl HandLoop {
    /// Compiles a loop that does no more than this problem needs, as its owner would write it.
    pub fn build(problem: &Problem<'_>, threads: usize) -> Result<Self> {
        let folder = export(problem)?;
        let source = folder.path().join("hand_loop.c");
        std::fs::write(&source, include_str!("hand_loop.c"))?;
        let needs = [
            ("LOWER", problem.lower().as_uniform() != Some(0.0)),
            ("UPPER", problem.upper().as_uniform() != Some(f64::INFINITY)),
            ("PHI", problem.phi().is_some()),
        ];
        output_of(
            Command::new("cc")
                .args(["-O3", "-march=native", "-fno-math-errno"])
                .args(needs.map(|(name, needed)| format!("-DHAS_{name}={}", u8::from(needed))))
                .args((threads > 1).then_some("-fopenmp"))
                .arg(source)
                .args(["-lm", "-o"])
                .arg(folder.path().join("hand_loop")),
        )?;
        Ok(Self { folder, threads })
    }

    pub fn solve(&self, factor: f64, tolerance: f64) -> Result<Answer> {
        self.run(factor, tolerance, MOST_SWEEPS)
    }

    pub fn run(&self, factor: f64, tolerance: f64, most_sweeps: usize) -> Result<Answer> {
        let folder = self.folder.path();
        let mut command = Command::new(folder.join("hand_loop"));
        command.current_dir(folder).env("OMP_NUM_THREADS", self.threads.to_string());
        // Or the system may leave both threads on one core for much of a short run.
        command.env("OMP_PROC_BIND", "true");
        command.args([factor.to_string(), format!("{tolerance:e}"), most_sweeps.to_string()]);
        ask(
            &mut command,
            folder,
            format!("projected SOR, factor {factor:.4}, threads: {}", self.threads),
        )
    }

    /// The factor that needs the fewest sweeps, by a pattern search on 2 / factor − 1.
    pub fn search(&self, guess: f64, tolerance: f64) -> Result<f64> {
        let (mut best, mut fewest) = (guess, self.solve(guess, tolerance)?.iterations);
        for ratio in [1.5, 1.2, 1.1, 1.05, 1.02] {
            for ratio in [ratio, 1.0 / ratio] {
                loop {
                    let factor = 2.0 / (1.0 + (2.0 / best - 1.0) * ratio);
                    let sweeps = self.run(factor, tolerance, fewest)?.iterations;
                    if sweeps >= fewest {
                        break;
                    }
                    (best, fewest) = (factor, sweeps);
                }
            }
        }
        Ok(best)
    }
}
