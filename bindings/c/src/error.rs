//! Turns errors and panics into codes and messages.

use std::cell::RefCell;
use std::ffi::{CString, c_char};
use std::panic::{AssertUnwindSafe, catch_unwind};

/// Why a call was refused. Later versions may add codes.
#[repr(C)]
#[derive(Clone, Copy)]
pub enum Error {
    /// The call succeeded.
    None = 0,
    /// A pointer is null or misaligned, arrays overlap, or a length is impossible.
    BadArgument = 1,
    /// An array has the wrong number of entries.
    WrongLength = 2,
    /// The index arrays do not describe a sparse matrix.
    MalformedMatrix = 3,
    /// A number is NaN, or infinite where it may not be.
    NotFinite = 4,
    /// A lower bound lies above its upper bound.
    CrossedBounds = 5,
    /// The chosen method cannot divide by a diagonal entry.
    BadDiagonal = 6,
    /// A setting or expression is invalid, or does not belong to the chosen method.
    BadParameter = 7,
    /// The chosen method does not apply to this problem.
    Unsupported = 8,
    /// New matrix values came with another sparsity pattern.
    PatternChanged = 9,
    /// A factorisation would exceed the memory limit, or the system refused memory.
    MemoryLimit = 10,
    /// The worker threads could not be started.
    Threads = 11,
    /// phi returned a failure. The solver remains usable.
    PhiFailed = 12,
    /// The solver is in another call, on another thread or further up this one.
    Busy = 13,
    /// A defect in the library.
    Internal = 14,
    /// F or its Jacobian returned a failure. The solver remains usable.
    FunctionFailed = 15,
    /// There is no solution to differentiate, or it has no derivative.
    NoGradient = 16,
}

pub struct Failure {
    pub(crate) code: Error,
    message: String,
}

pub type Result<T> = std::result::Result<T, Failure>;

impl Error {
    pub(crate) fn because(self, message: impl Into<String>) -> Failure {
        Failure { code: self, message: message.into() }
    }
}

impl From<multisplit::Error> for Failure {
    fn from(error: multisplit::Error) -> Self {
        use multisplit::Error::*;
        let code = match error {
            WrongLength { .. } => Error::WrongLength,
            NotSquare { .. } | MalformedMatrix { .. } => Error::MalformedMatrix,
            NotFinite { .. } => Error::NotFinite,
            CrossedBounds { .. } => Error::CrossedBounds,
            BadDiagonal { .. } => Error::BadDiagonal,
            BadParameter { .. } => Error::BadParameter,
            Unsupported { .. } => Error::Unsupported,
            PatternChanged => Error::PatternChanged,
            MemoryLimit { .. } | OutOfMemory { .. } => Error::MemoryLimit,
            NoGradient { .. } => Error::NoGradient,
            Threads { .. } => Error::Threads,
            Panicked { message, .. } if message.starts_with(crate::callbacks::PHI_FAILED) => {
                return Error::PhiFailed.because(message);
            }
            Panicked { message, .. } if message.starts_with(crate::functions::FUNCTION_FAILED) => {
                return Error::FunctionFailed.because(message);
            }
            _ => Error::Internal,
        };
        code.because(error.to_string())
    }
}

thread_local! {
    static MESSAGE: RefCell<CString> = RefCell::default();
}

/// Runs the body of an exported function, and lets no panic out.
pub fn guard(body: impl FnOnce() -> Result<()>) -> Error {
    let outcome = catch_unwind(AssertUnwindSafe(body))
        .unwrap_or_else(|_| Err(Error::Internal.because("the library panicked")));
    let Err(Failure { code, message }) = outcome else { return Error::None };
    // A thread that is ending has no place for the message, but still gets the code.
    let _ = MESSAGE.try_with(|last| last.replace(CString::new(message).unwrap_or_default()));
    code
}

/// The cause of the calling thread's latest error, or "". It is valid until that thread's next
/// error. Rows in it count from 0.
#[unsafe(no_mangle)]
pub extern "C" fn multisplit_error_message() -> *const c_char {
    MESSAGE.try_with(|last| last.borrow().as_ptr()).unwrap_or(c"".as_ptr())
}
