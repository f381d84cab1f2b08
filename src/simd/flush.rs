//! Keeps subnormal numbers out of the sweeps.
//!
//! A correction that decays along a row of the grid ends up subnormal, and on many x86 processors
//! every operation on it then costs a hundred cycles. Flushing cannot make an answer wrong, since
//! residuals are verified outside this mode.

/// Runs `kernel` with subnormal numbers read and written as zero, and then restores the thread's
/// floating-point mode. No code of the caller's may run inside.
#[cfg(target_arch = "x86_64")]
pub(crate) fn flushing_subnormals<R>(kernel: impl FnOnce() -> R) -> R {
    /// Rounding to nearest, exceptions masked, flush-to-zero and denormals-are-zero.
    const FLUSHING: u32 = 0x1f80 | 0x8000 | 0x0040;

    struct Restore(u32);
    impl Drop for Restore {
        fn drop(&mut self) {
            exchange_mode(self.0);
        }
    }

    /// Not inlined, so that no arithmetic is moved across the change of mode.
    #[inline(never)]
    fn apart<R>(kernel: impl FnOnce() -> R) -> R {
        kernel()
    }

    let _restore = Restore(exchange_mode(FLUSHING));
    apart(kernel)
}

#[cfg(target_arch = "x86_64")]
fn exchange_mode(mode: u32) -> u32 {
    let mut earlier = 0;
    // SAFETY: both pointers are to live `u32`s, and `mode` is a valid MXCSR. The mode differs from
    // the one that the compiler assumes only for subnormal values, and no index or length in the
    // kernels depends on a floating-point value.
    unsafe {
        std::arch::asm!(
            "stmxcsr [{earlier}]",
            "ldmxcsr [{mode}]",
            earlier = in(reg) &raw mut earlier,
            mode = in(reg) &raw const mode,
            options(nostack),
        );
    }
    earlier
}

/// Other processors handle subnormal numbers at full speed.
#[cfg(not(target_arch = "x86_64"))]
pub(crate) fn flushing_subnormals<R>(kernel: impl FnOnce() -> R) -> R {
    kernel()
}

#[cfg(all(test, target_arch = "x86_64"))]
mod tests {
    use std::hint::black_box;

    use super::*;

    fn halved(value: f64) -> u64 {
        black_box(black_box(value) * 0.5).to_bits()
    }

    #[test]
    fn only_subnormal_results_change_and_only_inside() {
        assert_eq!(flushing_subnormals(|| halved(1e-300)), halved(1e-300));
        assert_eq!(flushing_subnormals(|| halved(f64::MIN_POSITIVE)), 0);
        assert_ne!(halved(f64::MIN_POSITIVE), 0);
    }

    #[test]
    fn a_panic_restores_the_mode() {
        assert!(std::panic::catch_unwind(|| flushing_subnormals(|| panic!("inside"))).is_err());
        assert_ne!(halved(f64::MIN_POSITIVE), 0);
    }
}
