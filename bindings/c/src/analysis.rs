//! What can be proved of a matrix, a method and an answer.

use std::ffi::{CString, c_char, c_int};
use std::mem::MaybeUninit;

use multisplit::analysis::{self, Condition};

use crate::error::{Error, guard};
use crate::pointers::{Array, required};
use crate::problem::Problem;
use crate::settings::Settings;

/// The findings of multisplit_check. Later versions may add fields at the end.
#[repr(C)]
pub struct Analysis {
    /// Whether the method converges: "guaranteed", "not_guaranteed" or "undecided".
    pub verdict: *const c_char,
    /// The condition that gives the guarantee, such as "C4", or "".
    pub condition: *const c_char,
    /// The reason for the verdict, in words.
    pub reason: *const c_char,
    /// The diagonal dominance by rows: "none", "weak" or "strict".
    pub dominance: *const c_char,
    /// All findings as a short table.
    pub table: *const c_char,
    /// 1 or 0.
    pub is_symmetric: c_int,
    /// 1 or 0.
    pub is_z_matrix: c_int,
    /// 1, 0, or -1 if undecided.
    pub is_m_matrix: c_int,
    /// 1, 0, or -1 if undecided.
    pub is_h_plus: c_int,
    /// Proven lower and upper bounds, or NaN unless the diagonal is positive.
    pub jacobi_radius: [f64; 2],
    /// The least and greatest alpha that were proved safe, or NaN.
    pub alpha_range: [f64; 2],
    /// Likewise for beta.
    pub beta_range: [f64; 2],
    /// Likewise for theta.
    pub theta_range: [f64; 2],
}

/// An analysis, and what it points into. A pointer to it is one to its first field.
#[repr(C)]
struct OwnedAnalysis {
    for_caller: Analysis,
    _texts: [CString; 5],
}

impl OwnedAnalysis {
    fn new(found: &analysis::Analysis) -> Self {
        let condition = found.verdict().condition().map_or("", Condition::name);
        let texts = [
            found.verdict().name(),
            condition,
            found.reason(),
            found.dominance().name(),
            &found.to_string(),
        ]
        .map(|text| CString::new(text).unwrap_or_default());
        let [verdict, condition, reason, dominance, table] =
            texts.each_ref().map(|text| text.as_ptr());
        let decision = |answer: Option<bool>| answer.map_or(-1, c_int::from);
        let range = |ends: Option<(f64, f64)>| ends.map_or([f64::NAN; 2], Into::into);
        let for_caller = Analysis {
            verdict,
            condition,
            reason,
            dominance,
            table,
            is_symmetric: found.is_symmetric().into(),
            is_z_matrix: found.is_z_matrix().into(),
            is_m_matrix: decision(found.is_m_matrix()),
            is_h_plus: decision(found.is_h_plus()),
            jacobi_radius: range(found.jacobi_radius()),
            alpha_range: range(found.alpha_range()),
            beta_range: range(found.beta_range()),
            theta_range: range(found.theta_range()),
        };
        Self { for_caller, _texts: texts }
    }
}

/// Tells what kind of matrix the problem has, and whether the method is certain to converge on it.
///
/// The problem needs no q, and `settings` may be null. It stores the findings in `*analysis`, or null
/// on an error. Free them with multisplit_analysis_free.
///
/// # Safety
///
/// The problem's arrays exist, and nobody writes to them during the call.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn multisplit_check(
    problem: Option<&Problem>,
    settings: Option<&Settings>,
    analysis: Option<&mut MaybeUninit<*mut Analysis>>,
) -> Error {
    guard(|| {
        let place = required("analysis", analysis)?.write(std::ptr::null_mut());
        // SAFETY: the caller promises it.
        let problem = unsafe { required("problem", problem)?.parts.problem(false) }?;
        let found =
            analysis::check(&problem, &settings.map(Settings::assemble).unwrap_or_default())?;
        *place = Box::into_raw(Box::new(OwnedAnalysis::new(&found))).cast();
        Ok(())
    })
}

/// Frees the findings, which may be null.
///
/// # Safety
///
/// They came from multisplit_check, and have not been freed.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn multisplit_analysis_free(analysis: *mut Analysis) {
    if !analysis.is_null() {
        // SAFETY: `multisplit_check` made this pointer from such a box.
        drop(unsafe { Box::from_raw(analysis.cast::<OwnedAnalysis>()) });
    }
}

/// Sets each of `bounds` to a number that the error in that entry of z cannot exceed. They are
/// INFINITY unless A, with the least slope of phi, can be proved to be H+.
///
/// # Safety
///
/// The problem's arrays exist. `z` and `bounds` have `size` entries.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn multisplit_error_bound(
    problem: Option<&Problem>,
    z: *const f64,
    bounds: *mut f64,
    size: usize,
) -> Error {
    guard(|| {
        let (z, bounds) = (Array::new("z", z, size)?, Array::new("bounds", bounds, size)?);
        // SAFETY: the caller promises it, and nothing that was read is used once `bounds` is written.
        unsafe {
            let proved = analysis::error_bound(
                &required("problem", problem)?.parts.problem(true)?,
                z.read(),
            )?;
            proved.map_or_else(
                || bounds.write().fill(f64::INFINITY),
                |it| bounds.write().copy_from_slice(&it),
            );
        }
        Ok(())
    })
}
