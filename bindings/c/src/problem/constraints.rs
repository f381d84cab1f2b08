//! The functions that give a problem constraints.

use std::ffi::c_int;

use super::parts::{AnyMatrix, Bound, Compressed};
use super::{Problem, change};
use crate::error::Error;
use crate::pointers::Array;

/// Sets the matrix B of the constraints low <= Bz <= high, which has a column for each unknown.
///
/// It is stored as in multisplit_problem_set_matrix_i32, and multisplit_problem_set_sides gives the
/// rest. Then w = Az + q + phi(z) - B'm, where the multipliers m are positive where the low side
/// holds, and negative where the high side does. In an update, B may have any pattern and any
/// number of rows.
#[unsafe(no_mangle)]
pub extern "C" fn multisplit_problem_set_constraints_i32(
    problem: Option<&mut Problem>,
    format: c_int,
    base: c_int,
    rows: usize,
    columns: usize,
    nnz: usize,
    offsets: *const i32,
    indices: *const i32,
    values: *const f64,
) -> Error {
    change(problem, |parts| {
        let arrays = (offsets, indices, values);
        let matrix = Compressed::new((format, base), ((rows, columns), nnz), arrays)?;
        parts.constraints = Some(AnyMatrix::Narrow(matrix));
        Ok(())
    })
}

/// Sets the matrix B from 64-bit offsets and indices.
#[unsafe(no_mangle)]
pub extern "C" fn multisplit_problem_set_constraints_i64(
    problem: Option<&mut Problem>,
    format: c_int,
    base: c_int,
    rows: usize,
    columns: usize,
    nnz: usize,
    offsets: *const i64,
    indices: *const i64,
    values: *const f64,
) -> Error {
    change(problem, |parts| {
        let arrays = (offsets, indices, values);
        let matrix = Compressed::new((format, base), ((rows, columns), nnz), arrays)?;
        parts.constraints = Some(AnyMatrix::Wide(matrix));
        Ok(())
    })
}

/// Sets the sides of `count` constraints. Equal sides make a tie. An entry may be infinite, and a
/// null array has no limit in any row.
///
/// An update with sides alone keeps B.
#[unsafe(no_mangle)]
pub extern "C" fn multisplit_problem_set_sides(
    problem: Option<&mut Problem>,
    low: *const f64,
    high: *const f64,
    count: usize,
) -> Error {
    let side = |name, side: *const f64, open| match side.is_null() {
        true => Ok(Bound::Uniform(open)),
        false => Array::new(name, side, count).map(Bound::Each),
    };
    change(problem, |parts| {
        parts.sides =
            Some([side("low", low, f64::NEG_INFINITY)?, side("high", high, f64::INFINITY)?]);
        Ok(())
    })
}
