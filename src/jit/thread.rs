//! The threads that Cranelift runs on: their stack, and their priority.

#![allow(unsafe_code)]

use std::thread::Builder;

/// Only the pages that a thread touches are ever backed by memory.
const STACK_BYTES: usize = 32 << 20;

pub(super) fn builder() -> Builder {
    Builder::new()
        .name("tierup-jit".into())
        .stack_size(STACK_BYTES)
}

/// Has the calling thread give way to scripts. Waking it never takes the core from a running thread. Where there is
/// only one core, it gets about a quarter of it beside a busy script: with none, that script would never be compiled.
///
/// This is only a wish, so a refusal is ignored.
#[cfg(target_os = "linux")]
pub(super) fn give_way(cores: usize) {
    const NICENESS: libc::c_int = 5;
    // SAFETY: zeroes are valid parameters, which outlive the call. On Linux, both calls change only this thread.
    unsafe {
        let parameters: libc::sched_param = std::mem::zeroed();
        libc::pthread_setschedparam(libc::pthread_self(), libc::SCHED_BATCH, &parameters);
        if cores == 1 {
            libc::nice(NICENESS);
        }
    }
}

#[cfg(not(target_os = "linux"))]
pub(super) fn give_way(_cores: usize) {}
