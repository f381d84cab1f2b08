//! The options of `solve`. Each is both a flag and a config key, and is defined only here.
//!
//! The alternatives in a `value_name` are read by [`Config`](crate::config::Config), to tell the
//! paths that are relative to it from numbers and keywords.

use std::path::PathBuf;
use std::time::Duration;

use clap::{Arg, ArgAction, Args};
use multisplit::files::{Decimal, MatrixFormat};
use multisplit::{InstructionSet, Ordering, Pinning, Scheme, SecondSplitting, Sweep};

use crate::values::{self, Assignment, Given, Interval, List, Rows};

/// What is to be solved and how, which all subcommands but `generate` take.
#[derive(Args, Clone, Debug)]
pub struct Options {
    #[command(flatten, next_help_heading = "Problem")]
    pub problem: ProblemOptions,
    #[command(flatten, next_help_heading = "Method")]
    pub method: MethodOptions,
    #[command(flatten, next_help_heading = "Partition")]
    pub partition: PartitionOptions,
    #[command(flatten, next_help_heading = "Execution")]
    pub execution: ExecutionOptions,
    #[command(flatten, next_help_heading = "Stopping")]
    pub stopping: StoppingOptions,
}

#[derive(Args, Clone, Debug)]
pub struct ProblemOptions {
    /// The matrix A; FILE:NAME chooses a variable of a .mat file, here and for any other file
    #[arg(long, value_name = "FILE")]
    pub matrix: Option<PathBuf>,
    /// The vector q
    #[arg(long, value_name = "FILE")]
    pub q: Option<PathBuf>,
    /// A built-in problem instead of --matrix, whose parts the other flags replace;
    /// `generate --list` shows them
    #[arg(long, value_name = "NAME")]
    pub example: Option<String>,
    /// A parameter of the example, such as m=2048; may be repeated
    #[arg(long, value_name = "NAME=VALUE")]
    pub set: Vec<Assignment>,
    /// The lower bounds, which may be -inf [default: 0]
    #[arg(long, value_name = "FILE|NUMBER")]
    pub lower: Option<Given>,
    /// The upper bounds [default: inf]
    #[arg(long, value_name = "FILE|NUMBER")]
    pub upper: Option<Given>,
    /// The matrix B of constraints low <= Bz <= high, with a column for each unknown
    #[arg(long, value_name = "FILE")]
    pub constraints: Option<PathBuf>,
    /// The low sides of the constraints [default: -inf]
    #[arg(long, value_name = "FILE|NUMBER")]
    pub low: Option<Given>,
    /// The high sides, which make a tie where they equal the low ones [default: inf]
    #[arg(long, value_name = "FILE|NUMBER")]
    pub high: Option<Given>,
    /// The nonlinear term, such as 'sqrt(z^2+0.25)'
    #[arg(long, value_name = "EXPRESSION")]
    pub phi: Option<String>,
    /// Bounds on the slope of phi, for z within its bounds [default: the global ones]
    #[arg(long, value_name = "LEAST,GREATEST")]
    pub slopes: Option<Interval>,
    /// Bounds on the slope of phi, for all real z [default: derived where possible]
    #[arg(long, value_name = "LEAST,GREATEST")]
    pub global_slopes: Option<Interval>,
    /// The place of each node of a solid, a row a node, with a node's unknowns adjacent
    #[arg(long, value_name = "FILE|example")]
    pub coordinates: Option<PathBuf>,
    /// Vectors that A nearly annihilates, such as the rigid-body motions, a column a vector
    #[arg(long, value_name = "FILE")]
    pub modes: Option<PathBuf>,
    /// The z to start from, such as the output of a run that was stopped [default: clamp(0, l, u),
    /// or an example's published start]
    #[arg(long, value_name = "FILE")]
    pub start: Option<PathBuf>,
    /// The multipliers of the constraints to start from [default: 0]
    #[arg(long, value_name = "FILE")]
    pub start_multipliers: Option<PathBuf>,
    /// The iterate before the start, for the nratm methods [default: the start]
    #[arg(long, value_name = "FILE")]
    pub previous: Option<PathBuf>,
    /// How a table of text holds a matrix, where both readings are possible
    #[arg(long, value_name = "dense|triplet")]
    pub matrix_format: Option<MatrixFormat>,
    /// The decimal mark in text files, where both readings are possible
    #[arg(long, value_name = "point|comma")]
    pub decimal: Option<Decimal>,
}

#[derive(Args, Clone, Debug)]
pub struct MethodOptions {
    #[arg(long = "method", value_name = "NAME", help = method_help())]
    pub scheme: Option<Scheme>,
    /// The relaxation of the SOR and AOR forms, gfp and mgfp; a list gives one for each block, and
    /// a short one repeats [default: 1]
    #[arg(long, value_name = "X,...", value_parser = values::numbers)]
    pub alpha: Option<List<f64>>,
    /// The acceleration of the AOR forms, or a list as for --alpha [default: alpha]
    #[arg(long, value_name = "X,...", value_parser = values::numbers)]
    pub beta: Option<List<f64>>,
    /// Anderson acceleration of a splitting method over this many iterations, at most 32
    /// [default: 0, which is none]
    #[arg(long, value_name = "DEPTH", value_parser = values::count)]
    pub anderson: Option<usize>,
    /// The local iterations of each block between two combinations, in a splitting method other
    /// than the nratm ones [default: 1]
    #[arg(long, value_name = "N", value_parser = values::count)]
    pub inner_sweeps: Option<usize>,
    /// The scale of the modulus iterate, which has no effect on z
    #[arg(long, value_name = "X")]
    pub gamma: Option<f64>,
    /// The weight of the latest iterate in the nratm methods [default: 1]
    #[arg(long, value_name = "X")]
    pub theta: Option<f64>,
    /// The diagonal Omega; a multiple of A's diagonal is written 0.6D, quasi-optimal is for mms and
    /// smms, and example is the published one [default: A's, plus the greatest slope of phi]
    #[arg(long, value_name = "FILE|NUMBER|MULTIPLE|quasi-optimal|example")]
    pub shift: Option<Given>,
    /// Omega 1 of the nratm methods, gfp and mgfp
    #[arg(long, value_name = "FILE|NUMBER")]
    pub omega1: Option<Given>,
    /// Omega 2 of the nratm methods, gfp and mgfp
    #[arg(long, value_name = "FILE|NUMBER")]
    pub omega2: Option<Given>,
    /// Omega 3 of the nratm methods
    #[arg(long, value_name = "FILE|NUMBER")]
    pub omega3: Option<Given>,
    /// Omega 4 of the nratm methods
    #[arg(long, value_name = "FILE|NUMBER")]
    pub omega4: Option<Given>,
    /// The matrix M2 of the nratm methods: A, or D - U [default: whole]
    #[arg(long, value_name = "whole|upper")]
    pub second_splitting: Option<SecondSplitting>,
    /// The matrix M of mms and smms [default: whole, that is, A]
    #[arg(long, value_name = "FILE|whole|example")]
    pub splitting: Option<PathBuf>,
    /// The matrix Phi of mgfp, or its factor of L + U' [default: 0.1]
    #[arg(long, value_name = "FILE|NUMBER")]
    pub coupling: Option<Given>,
}

#[derive(Args, Clone, Debug)]
pub struct PartitionOptions {
    /// The number of blocks; 1 gives the sequential method [default: chosen from the matrix]
    #[arg(long, value_name = "N", value_parser = values::count)]
    pub blocks: Option<usize>,
    /// Which rows form a block [default: contiguous]
    #[arg(long = "partition", value_name = "contiguous|interleaved")]
    pub rows: Option<Rows>,
    /// The rows by which contiguous blocks reach into their neighbours
    #[arg(long, value_name = "N", value_parser = values::count)]
    pub overlap: Option<usize>,
    /// The weight of each row in one block; repeat it for every block
    #[arg(long, value_name = "FILE")]
    pub weights: Vec<PathBuf>,
    /// The half-steps of each block: forward, backward, forward-whole or backward-whole; one name
    /// stands for both, and a short list repeats [default: forward/backward]
    #[arg(long, value_name = "FIRST/SECOND,...", value_parser = values::sweeps)]
    pub sweeps: Option<List<[Sweep; 2]>>,
    /// The order of the rows inside the solver [default: automatic]
    #[arg(long, value_name = "automatic|natural|locality")]
    pub ordering: Option<Ordering>,
}

#[derive(Args, Clone, Debug)]
pub struct ExecutionOptions {
    /// From 1 to 1024; `scale` takes the greatest, or a list [default: every core, or fewer for a
    /// small problem]
    #[arg(long, value_name = "N", value_parser = values::counts)]
    pub threads: Option<List<usize>>,
    /// How threads are tied to CPUs; a pin that the system refuses is a warning [default: automatic]
    #[arg(long, value_name = "automatic|compact|spread|none|CPU,...")]
    pub pinning: Option<Pinning>,
    /// The vector instructions [default: the widest available]
    #[arg(long, value_name = "portable|avx2|avx512")]
    pub instruction_set: Option<InstructionSet>,
    /// The most that a factorisation may take; kB to TB are powers of 1000, and KiB to TiB and K
    /// to T of 1024 [default: 4GiB]
    #[arg(long, value_name = "BYTES", value_parser = values::bytes)]
    pub memory_limit: Option<u64>,
}

#[derive(Args, Clone, Debug)]
pub struct StoppingOptions {
    /// Stop at this residual, the 2-norm of clamp(w, z - u, z - l); alone, it turns --rtol off
    #[arg(long, value_name = "X")]
    pub tol: Option<f64>,
    /// Stop at this fraction of the residual at clamp(0, l, u), once z is right in any units
    /// [default: 1e-8]
    #[arg(long, value_name = "X")]
    pub rtol: Option<f64>,
    /// Stop after this many iterations [default: 100000]
    #[arg(long, value_name = "N", value_parser = values::count)]
    pub max_iterations: Option<usize>,
    /// Stop after this time, such as 90, 250ms, 5min or 2h
    #[arg(long, value_name = "SECONDS", value_parser = values::duration)]
    pub time_limit: Option<Duration>,
}

/// What `solve` hands back. The other subcommands pass over these keys of a config.
#[derive(Args, Clone, Debug)]
#[command(next_help_heading = "Results")]
pub struct ResultOptions {
    /// Write z here, as .mtx, .npy, .npz, .mat, .petsc, .csv or text; with /dev/stdout the report
    /// moves to standard error
    #[arg(long, value_name = "FILE")]
    pub output: Option<PathBuf>,
    /// Write w here
    #[arg(long, value_name = "FILE")]
    pub output_w: Option<PathBuf>,
    /// Write the multipliers of the constraints here
    #[arg(long, value_name = "FILE")]
    pub output_multipliers: Option<PathBuf>,
    /// Draw the residuals, and on a grid the solution and its contact set, as SVG
    #[arg(long, value_name = "FILE")]
    pub plot: Option<PathBuf>,
    /// The grid that the unknowns lie on, fastest index first, for --plot
    #[arg(long, value_name = "NX,NY", value_parser = values::counts)]
    pub grid: Option<List<usize>>,
    /// Report the residual of every iterate
    #[arg(long, switch = ())]
    pub history: bool,
    /// Report as one JSON object
    #[arg(long, switch = ())]
    pub json: bool,
}

trait Switch {
    /// A flag that `--flag=false` turns off again, as overriding a config needs.
    fn switch(self, _: ()) -> Self;
}

impl Switch for Arg {
    fn switch(self, (): ()) -> Self {
        self.action(ArgAction::Set)
            .value_name("BOOL")
            .value_parser(str::parse::<bool>)
            .num_args(0..=1)
            .require_equals(true)
            .default_value("false")
            .default_missing_value("true")
            .hide_default_value(true)
    }
}

fn method_help() -> String {
    let names: Vec<_> = Scheme::ALL.iter().map(|scheme| scheme.name()).collect();
    format!("One of {} [default: auto]", names.join(", "))
}
