//! A term as steps that each update a whole chunk of values in place.
//!
//! Choosing a step costs a branch for a chunk and not for a number, and its loop vectorises.

use super::operation::{Binary, Other, Unary};
use super::term::Term;
use crate::{Nonlinearity, simd};

/// Few enough numbers for every chunk in use to stay in the L1 cache.
const CHUNK: usize = 256;

/// Steps that turn z into the value of a term.
#[derive(Default)]
pub(super) struct Program {
    steps: Vec<Step>,
}

enum Step {
    Fill(f64),
    Unary(Unary),
    Binary { operation: Binary, operand: Operand, swapped: bool },
}

enum Operand {
    Z,
    Constant(f64),
    Program(Program),
}

impl Program {
    pub fn compile(term: Term) -> Self {
        match term {
            Term::Z => Self::default(),
            Term::Constant(value) => Self::default().then(Step::Fill(value)),
            Term::Unary(function, argument) => Self::compile(*argument).then(Step::Unary(function)),
            Term::Binary(operation, left, right) => {
                let (left, right) = (Self::compile(*left), Self::compile(*right));
                // With the cheaper side as the operand, scratch chunks nest only log₂(steps) deep.
                let swapped = left.cost() < right.cost();
                let (main, side) = if swapped { (right, left) } else { (left, right) };
                let operand = match side.steps[..] {
                    [] => Operand::Z,
                    [Step::Fill(value)] => Operand::Constant(value),
                    _ => Operand::Program(side),
                };
                main.then(Step::Binary { operation, operand, swapped })
            }
        }
    }

    fn then(mut self, step: Step) -> Self {
        self.steps.push(step);
        self
    }

    /// The passes over a chunk, counting none for a constant.
    fn cost(&self) -> usize {
        self.steps.iter().fold(1, |cost, step| match step {
            Step::Fill(_) => 0,
            Step::Binary { operand: Operand::Program(side), .. } => cost + 1 + side.cost(),
            _ => cost + 1,
        })
    }

    fn run(&self, z: &[f64], values: &mut [f64]) {
        values.copy_from_slice(z);
        simd::widen(
            #[inline(always)]
            || {
                for step in &self.steps {
                    step.run(z, values);
                }
            },
        );
    }
}

impl Step {
    #[inline(always)]
    fn run(&self, z: &[f64], values: &mut [f64]) {
        match self {
            Self::Fill(value) => values.fill(*value),
            Self::Unary(function) => function.apply(values),
            Self::Binary { operation, operand, swapped } => {
                let mut scratch;
                let other = match operand {
                    Operand::Z => Other::Slice(z),
                    Operand::Constant(value) => Other::Constant(*value),
                    Operand::Program(program) => {
                        scratch = [0.0; CHUNK];
                        program.run(z, &mut scratch[..z.len()]);
                        Other::Slice(&scratch)
                    }
                };
                operation.apply(values, other, *swapped);
            }
        }
    }
}

impl Nonlinearity for Program {
    fn evaluate(&self, _: &[usize], z: &[f64], values: &mut [f64]) {
        for (z, values) in z.chunks(CHUNK).zip(values.chunks_mut(CHUNK)) {
            self.run(z, values);
        }
    }
}
