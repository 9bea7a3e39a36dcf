//! Fitting the system's allocator to `--max-memory`.

#![allow(unsafe_code)]

/// The GNU allocator grows a block of up to 32 MiB by copying it, and so holds it twice for a moment. A larger one
/// has pages of its own, which move without a copy. This lowers that size to a small share of the limit.
pub fn keep_close_to(limit: usize) {
    const USUAL: usize = 32 << 20;
    let threshold = (limit / 32).max(1 << 20);
    if threshold >= USUAL {
        return;
    }
    #[cfg(all(target_os = "linux", target_env = "gnu"))]
    // SAFETY: these calls only change settings, and the allocator locks itself for them.
    unsafe {
        libc::mallopt(libc::M_MMAP_THRESHOLD, threshold as libc::c_int);
        libc::mallopt(libc::M_TRIM_THRESHOLD, 2 * threshold as libc::c_int);
    }
}
