//! The peak memory of a default solve beyond the caller's arrays, from Linux's process accounting.
//!
//! `cargo bench --bench footprint` measures each workload in a process of its own.

use std::error::Error;
use std::process::Command;
use std::{env, fs};

use multisplit::gallery::Example;
use multisplit::{Settings, Solver};

const CASES: [&str; 14] = [
    "ncp:1024",
    "ncp:3238",
    "shifted:1024",
    "shifted:3238",
    "dominant:64",
    "dominant:138",
    "obstacle:511",
    "obstacle:2047",
    "bearing:511",
    "mesh:500",
    "punch2d:360",
    "punch3d:40",
    "beam:14",
    "tetrahedra:40",
];

fn status_bytes(key: &str) -> Result<f64, Box<dyn Error>> {
    let status = fs::read_to_string("/proc/self/status")?;
    let line = status
        .lines()
        .find_map(|line| line.strip_prefix(key))
        .ok_or("no such line in the status")?;
    Ok(1024.0 * line.trim_end_matches("kB").trim().parse::<f64>()?)
}

fn measure(name: &str, m: &str) -> Result<(), Box<dyn Error>> {
    let instance = Example::new(name)?.with("m", m.parse()?)?.generate()?;
    let coordinates =
        instance.coordinates().map(|(dimension, places)| (dimension, places.to_vec()));
    // With them, a solid has the larger hierarchy.
    let problem = match coordinates {
        Some((dimension, places)) => instance.into_problem().with_coordinates(dimension, places),
        None => instance.into_problem(),
    };
    // Resets the peak, which generating the problem has raised.
    fs::write("/proc/self/clear_refs", "5")?;
    let before = status_bytes("VmRSS:")?;
    let solution = Solver::new(&problem, &Settings::new())?.solve()?;
    let extra = status_bytes("VmHWM:")? - before;

    let (n, nnz) = (problem.size() as f64, problem.matrix().nnz() as f64);
    let (matrix, vector) = (12.0 * nnz + 4.0 * n, 8.0 * n);
    let method = solution.report().stages().last().ok_or("no method ran")?.method();
    let (of_matrix, of_allowance) = (extra / matrix, extra / (matrix + 8.0 * vector));
    println!(
        "{name:10}{m:>6}  {method:12}{:>14.0}{of_matrix:>12.2}{of_allowance:>22.2}",
        extra / n
    );
    Ok(())
}

fn main() -> Result<(), Box<dyn Error>> {
    let arguments: Vec<String> = env::args().skip(1).collect();
    if let Some((name, m)) = arguments.iter().find_map(|argument| argument.split_once(':')) {
        return measure(name, m);
    }
    if arguments.iter().any(|argument| argument == "--bench") {
        println!(
            "{:10}{:>6}  {:12}{:>14}{:>12}{:>22}",
            "", "m", "method", "bytes a row", "÷ CSR", "÷ (CSR + 8 vectors)"
        );
        for case in CASES {
            if !Command::new(env::current_exe()?).arg(case).status()?.success() {
                return Err(format!("{case} failed").into());
            }
        }
    }
    Ok(())
}
