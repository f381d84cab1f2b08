//! What a number of blocks costs, which is the same on every machine.

use crate::{Problem, Report, Result, Settings, Solver};

/// The figures of one number of blocks, from [`divide`]. They are counted, not timed.
#[derive(Clone, Debug)]
pub struct Division {
    /// The work of each block, and the part of it that is ring.
    work: Vec<(usize, usize)>,
    report: Report,
}

/// Solves with this many blocks, and counts the work of each.
///
/// The result does not depend on the threads, so it holds for a machine with a core a block.
///
/// ```
/// use multisplit::{Matrix, Problem, Scheme, Settings, study};
///
/// let a = Matrix::csr(2, &[0, 2, 4], &[0, 1, 0, 1], &[2.0, -1.0, -1.0, 2.0]);
/// let settings = Settings::new().method(Scheme::Tmmgs);
/// let division = study::divide(&Problem::new(a, &[-1.0, -1.0]), &settings, 2)?;
/// assert_eq!((division.blocks(), division.load_balance()), (2, 1.0));
/// assert!(division.report().converged());
/// # Ok::<(), multisplit::Error>(())
/// ```
pub fn divide(problem: &Problem<'_>, settings: &Settings, blocks: usize) -> Result<Division> {
    let settings = settings.clone().partition(settings.partition.clone().blocks(blocks));
    let mut solver = Solver::new(problem, &settings)?;
    let (.., report) = solver.solve()?.into_parts();
    Ok(Division { work: solver.block_work(), report })
}

impl Division {
    /// The number of blocks, which for a small problem may be fewer than were asked for.
    pub fn blocks(&self) -> usize {
        self.work.len()
    }

    /// The work of all blocks in one iteration of sweeps, in units that serve only to compare.
    pub fn work(&self) -> usize {
        self.work.iter().map(|(work, _)| work).sum()
    }

    /// The mean work of a block over the greatest. With 1, no core would wait for another.
    pub fn load_balance(&self) -> f64 {
        match self.work.iter().map(|(work, _)| work).max() {
            None | Some(0) => 1.0,
            Some(greatest) => self.work() as f64 / (greatest * self.blocks()) as f64,
        }
    }

    /// The work on the rings of rows that blocks read from their neighbours, over all other work.
    /// Only the two-step methods have any.
    pub fn ring_overhead(&self) -> f64 {
        let ring: usize = self.work.iter().map(|(_, ring)| ring).sum();
        ring as f64 / (self.work() - ring).max(1) as f64
    }

    /// How the solve went, with its iterations.
    pub fn report(&self) -> &Report {
        &self.report
    }
}
