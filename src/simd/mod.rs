//! Vector instructions, chosen at run time.

/// Runs `code` compiled for the widest vectors of this processor. Mark it `#[inline(always)]`.
pub(crate) fn widen<R>(code: impl FnOnce() -> R) -> R {
    code()
}
