//! Keeping the pools usable in a host that forks.
//!
//! A child has only the thread that forked. A job that was running would never end there, and a lock that it held would
//! stay locked. So `fork` first waits for the running jobs, and the child starts threads of its own for the rest.

#![allow(unsafe_code)]

/// Must be called before a pool is first used.
#[cfg(unix)]
pub(super) fn watch() {
    use std::cell::Cell;
    use std::mem::ManuallyDrop;
    use std::sync::Once;

    use super::pool::{BACKGROUND, FOREGROUND, Paused};

    thread_local! {
        // Having no destructor, this can be used even by a thread that is ending.
        static PAUSED: Cell<Option<ManuallyDrop<[Paused; 2]>>> = const { Cell::new(None) };
    }

    extern "C" fn before() {
        PAUSED.set(Some(ManuallyDrop::new([
            BACKGROUND.pause(),
            FOREGROUND.pause(),
        ])));
    }

    extern "C" fn in_parent() {
        if let Some(paused) = PAUSED.take() {
            for pool in ManuallyDrop::into_inner(paused) {
                pool.resume();
            }
        }
    }

    extern "C" fn in_child() {
        if let Some(paused) = PAUSED.take() {
            for pool in ManuallyDrop::into_inner(paused) {
                pool.resume_alone();
            }
        }
    }

    static REGISTER: Once = Once::new();
    REGISTER.call_once(|| {
        // SAFETY: the handlers are plain functions, and the child's only stores numbers and releases its own locks.
        unsafe { libc::pthread_atfork(Some(before), Some(in_parent), Some(in_child)) };
    });
}

#[cfg(not(unix))]
pub(super) fn watch() {}
