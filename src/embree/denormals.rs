//! The floating-point mode that Embree's manual asks for, since denormals are slow on x86.
//!
//! It is set for one query at a time. Set on a whole thread, it would change the solvers' `f64`
//! arithmetic, which Rust compiles for the default mode, and that of a program that calls us.

/// Flush-to-zero and denormals-are-zero, until it is dropped. Other processors need neither.
pub(super) struct FlushDenormals {
    before: u32,
}

/// The two bits of the MXCSR register.
const FLUSH: u32 = 1 << 15 | 1 << 6;

impl FlushDenormals {
    #[inline]
    pub fn new() -> Self {
        let before = mode();
        set_mode(before | FLUSH);
        Self { before }
    }
}

impl Drop for FlushDenormals {
    #[inline]
    fn drop(&mut self) {
        set_mode(self.before);
    }
}

#[inline]
#[cfg(target_arch = "x86_64")]
fn mode() -> u32 {
    let mut mode = 0u32;
    // SAFETY: it stores four bytes in `mode`.
    unsafe { std::arch::asm!("stmxcsr [{}]", in(reg) &raw mut mode, options(nostack)) };
    mode
}

#[inline]
#[cfg(target_arch = "x86_64")]
fn set_mode(mode: u32) {
    // SAFETY: no reserved bit is set. Only Embree and our integer filter run in the changed mode.
    unsafe { std::arch::asm!("ldmxcsr [{}]", in(reg) &raw const mode, options(nostack)) };
}

#[cfg(not(target_arch = "x86_64"))]
fn mode() -> u32 {
    0
}

#[cfg(not(target_arch = "x86_64"))]
fn set_mode(_: u32) {}
