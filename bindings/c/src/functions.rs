//! The caller's F and Jacobian, for a general nonlinear problem.

use std::ffi::{c_int, c_void};
use std::panic::resume_unwind;

use multisplit::nonlinear::Jacobian;

/// What F returns where it is not defined.
pub const MULTISPLIT_UNDEFINED: c_int = 1;

/// Sets `f`, which holds zeros, to F(z). It is called on the caller's thread, within the bounds.
///
/// It returns 0; or MULTISPLIT_UNDEFINED, which like a NaN shortens the step; or anything else to
/// end the solve with MULTISPLIT_ERROR_FUNCTION_FAILED. It must not throw or jump out.
pub type FunctionCallback = Option<
    unsafe extern "C" fn(user: *mut c_void, size: usize, z: *const f64, f: *mut f64) -> c_int,
>;

/// Sets `values`, which holds zeros, to the Jacobian at z: in the order of the problem's matrix, or
/// without one row after row.
///
/// It returns 0, or anything else to end the solve with MULTISPLIT_ERROR_FUNCTION_FAILED. It must not
/// throw or jump out.
pub type JacobianCallback = Option<
    unsafe extern "C" fn(
        user: *mut c_void,
        size: usize,
        z: *const f64,
        nnz: usize,
        values: *mut f64,
    ) -> c_int,
>;

/// How the message of a failure begins.
pub(crate) const FUNCTION_FAILED: &str = "F or its Jacobian failed with the code";

#[derive(Clone, Copy)]
pub(crate) struct Functions {
    pub size: usize,
    f: FunctionCallback,
    jacobian: JacobianCallback,
    user: *mut c_void,
}

impl Functions {
    /// # Safety
    ///
    /// For as long as this value lives, both may be called with `user` as their types describe.
    pub unsafe fn new(
        size: usize,
        (f, jacobian): (FunctionCallback, JacobianCallback),
        user: *mut c_void,
    ) -> Self {
        Self { size, f, jacobian, user }
    }

    pub fn f(self) -> impl FnMut(&[f64], &mut [f64]) -> bool {
        move |z, values| {
            // SAFETY: both slices have one length, and the caller of `new` vouched for the rest.
            let code =
                self.f.map(|f| unsafe { f(self.user, z.len(), z.as_ptr(), values.as_mut_ptr()) });
            code.filter(|&code| code != MULTISPLIT_UNDEFINED).map(require_success).is_some()
        }
    }

    pub fn derivative(self) -> Option<impl FnMut(&[f64], &mut Jacobian)> {
        let derivative = self.jacobian?;
        Some(move |z: &[f64], jacobian: &mut Jacobian| {
            let values = jacobian.values();
            // The matrix is missing only if its memory was refused, which the solver reports.
            if !values.is_empty() {
                // SAFETY: the lengths are those of the slices, and the caller of `new` vouched for
                // the rest.
                require_success(unsafe {
                    derivative(self.user, z.len(), z.as_ptr(), values.len(), values.as_mut_ptr())
                });
            }
        })
    }
}

fn require_success(code: c_int) {
    if code != 0 {
        // The solver catches this. Unlike `panic!`, it prints nothing.
        resume_unwind(Box::new(format!("{FUNCTION_FAILED} {code}")));
    }
}
