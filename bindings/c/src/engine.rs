//! The library's solver for either kind of problem.

use std::ops::ControlFlow;

use multisplit::{Progress, Report, Settings, nonlinear};

use crate::error::{Error, Result};
use crate::functions::Functions;
use crate::problem::Parts;

pub(crate) enum Engine {
    Linear(multisplit::Solver),
    Nonlinear(nonlinear::Solver, Functions),
}

impl Engine {
    /// # Safety
    ///
    /// The arrays exist, and nobody writes to them during the call.
    pub unsafe fn new(parts: &Parts, settings: &Settings) -> Result<Self> {
        // SAFETY: the caller promises it.
        Ok(unsafe {
            match parts.functions {
                None => Self::Linear(multisplit::Solver::new(&parts.problem(true)?, settings)?),
                Some(it) => {
                    Self::Nonlinear(nonlinear::Solver::new(&parts.nonlinear(it)?, settings)?, it)
                }
            }
        })
    }

    /// # Safety
    ///
    /// As for [`Self::new`].
    pub unsafe fn update(&mut self, changes: &Parts) -> Result<()> {
        let refuse = |reason| Err(Error::BadParameter.because(reason));
        match self {
            Self::Linear(_) if changes.functions.is_some() => {
                refuse("a solver that was made without F cannot take one")
            }
            // SAFETY: the caller promises it.
            Self::Linear(solver) => Ok(solver.update(unsafe { changes.update() }?)?),
            Self::Nonlinear(..)
                if changes.matrix.is_some()
                    || changes.has_terms_of_w()
                    || changes.has_constraints() =>
            {
                refuse("a solver with F takes only new bounds and functions")
            }
            Self::Nonlinear(solver, _)
                if changes.functions.is_some_and(|it| it.size != solver.size()) =>
            {
                Err(Error::WrongLength.because("the new F has another size"))
            }
            Self::Nonlinear(solver, functions) => {
                // SAFETY: the caller promises it.
                let (_, _, [lower, upper]) = unsafe { changes.views() };
                solver.set_bounds(lower, upper)?;
                *functions = changes.functions.unwrap_or(*functions);
                Ok(())
            }
        }
    }

    pub fn set_limits(&mut self, settings: &Settings) -> Result<()> {
        Ok(match self {
            Self::Linear(solver) => solver.set_limits(settings),
            Self::Nonlinear(solver, _) => solver.set_limits(settings),
        }?)
    }

    pub fn solve_into(
        &mut self,
        (z, [w, multipliers]): (&mut [f64], [Option<&mut [f64]>; 2]),
        previous: Option<&[f64]>,
        mut progress: Option<impl FnMut(&Progress) -> ControlFlow<()> + Send>,
        mut on_iterate: Option<impl FnMut(&Progress, &[f64]) -> ControlFlow<()> + Send>,
    ) -> Result<Report> {
        match self {
            Self::Linear(solver) => {
                let run = w.into_iter().fold(solver.run(), |run, w| run.w_into(w));
                let run = multipliers.into_iter().fold(run, |run, it| run.multipliers_into(it));
                let run = previous.into_iter().fold(run, |run, it| run.previous(it));
                let run = on_iterate.iter_mut().fold(run, |run, it| run.on_iterate(it));
                Ok(progress.iter_mut().fold(run, |run, it| run.progress(it)).solve_into(z)?)
            }
            Self::Nonlinear(..) if previous.is_some() => {
                Err(Error::BadParameter.because("a problem with F takes no previous iterate"))
            }
            Self::Nonlinear(..) if multipliers.as_ref().is_some_and(|it| !it.is_empty()) => {
                Err(Error::WrongLength.because("a problem with F has no multipliers"))
            }
            Self::Nonlinear(solver, functions) => {
                let (mut f, mut derivative) = (functions.f(), functions.derivative());
                let run =
                    derivative.iter_mut().fold(solver.run(&mut f), |run, it| run.jacobian(it));
                let run = on_iterate.iter_mut().fold(run, |run, it| run.on_iterate(it));
                let solution =
                    progress.iter_mut().fold(run, |run, it| run.progress(it)).solve(z)?;
                z.copy_from_slice(solution.z());
                w.into_iter().for_each(|w| w.copy_from_slice(solution.w()));
                Ok(solution.into_parts().2)
            }
        }
    }

    pub fn threads_and_blocks(&self) -> (usize, usize) {
        match self {
            Self::Linear(solver) => (solver.threads(), solver.blocks()),
            Self::Nonlinear(solver, _) => (solver.threads(), solver.blocks()),
        }
    }
}
