//! How a subcommand ends.

use std::process::ExitCode;

/// Any error is bad input, and is only ever shown.
pub type Result<T, E = Box<dyn std::error::Error>> = std::result::Result<T, E>;

const NOT_CONVERGED: u8 = 1;

pub const BAD_INPUT: u8 = 2;

pub fn exit_code(converged: bool) -> ExitCode {
    if converged { ExitCode::SUCCESS } else { ExitCode::from(NOT_CONVERGED) }
}
