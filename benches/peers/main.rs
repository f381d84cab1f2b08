//! Runs multisplit beside a hand-written loop and PETSc, and checks every answer.
//!
//! `cargo bench --bench peers -- --help` lists the options.

mod comparison;
mod exchange;
mod hand_loop;
mod options;
mod own;
mod petsc;
mod sweep;
mod updates;
mod workload;

use std::process::ExitCode;

use options::{Options, Study, USAGE};

type Result<T> = std::result::Result<T, Box<dyn std::error::Error>>;

fn main() -> ExitCode {
    let arguments: Vec<String> = std::env::args().skip(1).collect();
    // `cargo bench` always passes `--bench`, so only `cargo test` passes nothing.
    if arguments.is_empty() || arguments.iter().any(|argument| argument == "--help") {
        println!("{USAGE}");
        return ExitCode::SUCCESS;
    }
    let outcome = if arguments[0] == own::FLAG {
        own::solve_in_this_process(&arguments[1..])
    } else {
        Options::parse(arguments).and_then(|options| match options.study {
            Study::Solves => comparison::run(&options),
            Study::Sweep => sweep::run(&options),
            Study::Updates => updates::run(&options),
        })
    };
    match outcome {
        Ok(()) => ExitCode::SUCCESS,
        Err(error) => {
            eprintln!("error: {error}");
            ExitCode::FAILURE
        }
    }
}

/// The median of at least one value.
fn median(values: impl IntoIterator<Item = f64>) -> f64 {
    let mut values: Vec<f64> = values.into_iter().collect();
    values.sort_by(f64::total_cmp);
    (values[(values.len() - 1) / 2] + values[values.len() / 2]) / 2.0
}
