//! Compares a Jacobian with differences.

use std::mem::MaybeUninit;

use multisplit::nonlinear::check_jacobian;

use crate::error::{Error, guard};
use crate::pointers::{Array, required};
use crate::problem::Problem;

/// The entry in which a Jacobian differs most from differences of F.
#[repr(C)]
pub struct Discrepancy {
    /// Its row, counting from 0.
    pub row: usize,
    /// Its column, counting from 0.
    pub column: usize,
    /// What the Jacobian has there, which is 0 outside its pattern.
    pub given: f64,
    /// What the differences give.
    pub estimated: f64,
    /// The difference over the size of the row. A right Jacobian has about 1e-6 or less.
    pub error: f64,
}

/// Compares the problem's Jacobian at z with differences of its F, and stores the worst entry.
///
/// # Safety
///
/// The problem's arrays exist, `z` has `size` entries, and nobody writes to them during the call.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn multisplit_check_jacobian(
    problem: Option<&Problem>,
    z: *const f64,
    size: usize,
    worst: Option<&mut MaybeUninit<Discrepancy>>,
) -> Error {
    guard(|| {
        let (parts, place) = (&required("problem", problem)?.parts, required("worst", worst)?);
        let functions = required("the problem's F", parts.functions)?;
        let mut derivative = required("the problem's Jacobian", functions.derivative())?;
        // SAFETY: the caller promises it.
        let (problem, z) =
            unsafe { (parts.nonlinear(functions)?, Array::new("z", z, size)?.read()) };
        let found = check_jacobian(&problem, &mut functions.f(), &mut derivative, z)?;
        let multisplit::nonlinear::Discrepancy { row, column, given, estimated, error, .. } = found;
        place.write(Discrepancy { row, column, given, estimated, error });
        Ok(())
    })
}
