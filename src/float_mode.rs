//! The floating-point mode that Rust assumes: rounding to nearest, no traps, and subnormal numbers.
//!
//! A host may have another, as after `gfortran -ffpe-trap=invalid` or `-ffast-math`. Compiled code
//! may raise an exception that its source does not, and vector code computes lanes that it then
//! discards, so only leaving that mode is safe.

/// Runs `work` in the default mode, and then restores the thread's own mode and exception flags.
pub(crate) fn in_default_mode<R>(work: impl FnOnce() -> R) -> R {
    struct Restore(register::State);
    impl Drop for Restore {
        fn drop(&mut self) {
            register::exchange(self.0);
        }
    }

    /// Not inlined, so that no arithmetic is moved across the change of mode.
    #[inline(never)]
    fn apart<R>(work: impl FnOnce() -> R) -> R {
        work()
    }

    let _restore = Restore(register::exchange(register::DEFAULT));
    apart(work)
}

#[cfg(target_arch = "x86_64")]
mod register {
    /// MXCSR.
    pub type State = u32;
    pub const DEFAULT: State = 0x1f80;

    pub fn exchange(state: State) -> State {
        let mut earlier = 0;
        // SAFETY: both pointers are to live `u32`s, and `state` is the default or came from here.
        unsafe {
            std::arch::asm!(
                "stmxcsr [{earlier}]",
                "ldmxcsr [{state}]",
                earlier = in(reg) &raw mut earlier,
                state = in(reg) &raw const state,
                options(nostack),
            );
        }
        earlier
    }
}

#[cfg(target_arch = "aarch64")]
mod register {
    /// FPCR and FPSR.
    pub type State = [u64; 2];
    pub const DEFAULT: State = [0, 0];

    pub fn exchange([control, status]: State) -> State {
        let mut earlier = DEFAULT;
        // SAFETY: it touches no memory, and the state is the default or came from here.
        unsafe {
            std::arch::asm!(
                "mrs {0}, fpcr",
                "mrs {1}, fpsr",
                "msr fpcr, {2}",
                "msr fpsr, {3}",
                out(reg) earlier[0],
                out(reg) earlier[1],
                in(reg) control,
                in(reg) status,
                options(nostack),
            );
        }
        earlier
    }
}

#[cfg(not(any(target_arch = "x86_64", target_arch = "aarch64")))]
mod register {
    pub type State = ();
    pub const DEFAULT: State = ();

    pub fn exchange(_: State) -> State {}
}
