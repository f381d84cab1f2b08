//! The handle that states a problem, or the changes to one.

mod constraints;
mod parts;

use std::ffi::{c_char, c_int, c_void};
use std::sync::Arc;

use multisplit::Phi;

use crate::callbacks::{Callback, PhiCallback};
use crate::error::{Error, Result, guard};
use crate::functions::{FunctionCallback, Functions, JacobianCallback};
use crate::pointers::{Array, required, string};
pub(crate) use parts::Parts;
use parts::{AnyMatrix, Bound, Compressed, Hint};

/// A problem, or the parts of one that change.
///
/// It copies no array but remembers where each is. multisplit_solver_new and
/// multisplit_solver_update read the arrays as they are then, and check their values.
#[derive(Default)]
pub struct Problem {
    pub(crate) parts: Parts,
}

/// How a sparse matrix is stored.
#[repr(C)]
pub enum Format {
    /// Compressed rows.
    Csr = 0,
    /// Compressed columns.
    Csc = 1,
}

fn change(problem: Option<&mut Problem>, change: impl FnOnce(&mut Parts) -> Result<()>) -> Error {
    guard(|| change(&mut required("problem", problem)?.parts))
}

/// A problem with no part set.
#[unsafe(no_mangle)]
pub extern "C" fn multisplit_problem_new() -> Box<Problem> {
    Box::default()
}

/// Frees a problem, which may be null. Solvers that were made from it live on.
#[unsafe(no_mangle)]
pub extern "C" fn multisplit_problem_free(problem: Option<Box<Problem>>) {
    drop(problem);
}

/// Sets the square matrix A, with `size + 1` offsets and `nnz` indices and values.
///
/// `format` is a multisplit_format. Offsets and indices count from `base`, which is 0 or 1.
/// Entries may be unsorted, and duplicates are added up.
#[unsafe(no_mangle)]
pub extern "C" fn multisplit_problem_set_matrix_i32(
    problem: Option<&mut Problem>,
    format: c_int,
    base: c_int,
    size: usize,
    nnz: usize,
    offsets: *const i32,
    indices: *const i32,
    values: *const f64,
) -> Error {
    change(problem, |parts| {
        let matrix =
            Compressed::new((format, base), ((size, size), nnz), (offsets, indices, values))?;
        parts.matrix = Some(AnyMatrix::Narrow(matrix));
        Ok(())
    })
}

/// Sets the matrix A from 64-bit offsets and indices.
#[unsafe(no_mangle)]
pub extern "C" fn multisplit_problem_set_matrix_i64(
    problem: Option<&mut Problem>,
    format: c_int,
    base: c_int,
    size: usize,
    nnz: usize,
    offsets: *const i64,
    indices: *const i64,
    values: *const f64,
) -> Error {
    change(problem, |parts| {
        let matrix =
            Compressed::new((format, base), ((size, size), nnz), (offsets, indices, values))?;
        parts.matrix = Some(AnyMatrix::Wide(matrix));
        Ok(())
    })
}

/// Sets the vector q.
#[unsafe(no_mangle)]
pub extern "C" fn multisplit_problem_set_q(
    problem: Option<&mut Problem>,
    q: *const f64,
    size: usize,
) -> Error {
    change(problem, |parts| {
        parts.q = Some(Array::new("q", q, size)?);
        Ok(())
    })
}

/// Sets the lower bound of each row, which may be -INFINITY. Default 0.
#[unsafe(no_mangle)]
pub extern "C" fn multisplit_problem_set_lower(
    problem: Option<&mut Problem>,
    lower: *const f64,
    size: usize,
) -> Error {
    change(problem, |parts| {
        parts.lower = Some(Bound::Each(Array::new("lower", lower, size)?));
        Ok(())
    })
}

/// Sets one lower bound for all rows.
#[unsafe(no_mangle)]
pub extern "C" fn multisplit_problem_set_uniform_lower(
    problem: Option<&mut Problem>,
    lower: f64,
) -> Error {
    change(problem, |parts| {
        parts.lower = Some(Bound::Uniform(lower));
        Ok(())
    })
}

/// Sets the upper bound of each row, which may be INFINITY. Default INFINITY.
#[unsafe(no_mangle)]
pub extern "C" fn multisplit_problem_set_upper(
    problem: Option<&mut Problem>,
    upper: *const f64,
    size: usize,
) -> Error {
    change(problem, |parts| {
        parts.upper = Some(Bound::Each(Array::new("upper", upper, size)?));
        Ok(())
    })
}

/// Sets one upper bound for all rows.
#[unsafe(no_mangle)]
pub extern "C" fn multisplit_problem_set_uniform_upper(
    problem: Option<&mut Problem>,
    upper: f64,
) -> Error {
    change(problem, |parts| {
        parts.upper = Some(Bound::Uniform(upper));
        Ok(())
    })
}

/// Gives the place of each node, in `dimension` numbers a node, so that a solid is solved faster.
///
/// The unknowns of a node must be adjacent. It replaces any modes, and an update ignores it.
#[unsafe(no_mangle)]
pub extern "C" fn multisplit_problem_set_coordinates(
    problem: Option<&mut Problem>,
    coordinates: *const f64,
    nodes: usize,
    dimension: usize,
) -> Error {
    change(problem, |parts| {
        let values = Array::new("coordinates", coordinates, nodes.saturating_mul(dimension))?;
        parts.hint = Some((Hint::Coordinates, dimension, values));
        Ok(())
    })
}

/// Gives vectors that the matrix nearly annihilates, in `count` numbers an unknown.
///
/// It replaces any coordinates, and an update ignores it.
#[unsafe(no_mangle)]
pub extern "C" fn multisplit_problem_set_modes(
    problem: Option<&mut Problem>,
    modes: *const f64,
    size: usize,
    count: usize,
) -> Error {
    change(problem, |parts| {
        let values = Array::new("modes", modes, size.saturating_mul(count))?;
        parts.hint = Some((Hint::Modes, count, values));
        Ok(())
    })
}

/// Sets phi. A null function means no phi, and in an update removes it.
///
/// # Safety
///
/// `phi` and `user` stay valid for as long as a solver has this phi.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn multisplit_problem_set_phi(
    problem: Option<&mut Problem>,
    phi: PhiCallback,
    user: *mut c_void,
) -> Error {
    change(problem, |parts| {
        // SAFETY: the caller promises it.
        let callback = unsafe { Callback::new(phi, user) };
        parts.phi = Some(phi.map(|_| Phi::by_slice(Arc::new(callback))));
        Ok(())
    })
}

/// Sets phi to an expression in z, such as "sqrt(z^2 + 0.25)".
///
/// # Safety
///
/// `expression` ends in a null character.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn multisplit_problem_set_phi_expression(
    problem: Option<&mut Problem>,
    expression: *const c_char,
) -> Error {
    change(problem, |parts| {
        // SAFETY: the caller promises it.
        let expression = unsafe { string("expression", expression) }?;
        parts.phi = Some(Some(Phi::parse(expression)?));
        Ok(())
    })
}

/// Promises that, within the bounds, the slope of the phi just set lies in this range.
#[unsafe(no_mangle)]
pub extern "C" fn multisplit_problem_set_phi_slopes(
    problem: Option<&mut Problem>,
    least: f64,
    greatest: f64,
) -> Error {
    change_phi(problem, |phi| phi.with_slopes(least, greatest))
}

/// Promises the same on the whole real line, as the guarantees of some methods need.
#[unsafe(no_mangle)]
pub extern "C" fn multisplit_problem_set_phi_global_slopes(
    problem: Option<&mut Problem>,
    least: f64,
    greatest: f64,
) -> Error {
    change_phi(problem, |phi| phi.with_global_slopes(least, greatest))
}

fn change_phi(problem: Option<&mut Problem>, changed: impl FnOnce(Phi) -> Phi) -> Error {
    change(problem, |parts| {
        let Some(Some(phi)) = &mut parts.phi else {
            return Err(Error::BadParameter.because("set phi before its slopes"));
        };
        *phi = changed(phi.clone());
        Ok(())
    })
}

/// Makes it a general nonlinear problem of `size` unknowns, with F(z) in place of w and no q or phi.
///
/// The matrix is then the Jacobian's pattern, whatever its values; without one the Jacobian is dense.
/// If `jacobian` is null, it comes from differences of F.
///
/// # Safety
///
/// The functions and `user` stay valid for as long as a solver has them.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn multisplit_problem_set_function(
    problem: Option<&mut Problem>,
    size: usize,
    f: FunctionCallback,
    jacobian: JacobianCallback,
    user: *mut c_void,
) -> Error {
    change(problem, |parts| {
        required("f", f)?;
        // SAFETY: the caller promises it.
        parts.functions = Some(unsafe { Functions::new(size, (f, jacobian), user) });
        Ok(())
    })
}
