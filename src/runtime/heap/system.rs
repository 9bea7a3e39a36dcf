//! What the heap knows about the system's allocator, and the processor.

/// What a block of `bytes` bytes really takes: allocators add a word and round up. It matters for objects
/// that own only a few bytes.
#[inline]
pub(crate) fn block_size(bytes: usize) -> usize {
    match bytes {
        0 => 0,
        _ => (bytes.saturating_add(8 + 15) & !15).max(32),
    }
}

/// Has the allocator give its free pages back to the system. The GNU one keeps those that lie between
/// blocks in use. Others give them back by themselves.
pub(super) fn give_back_free_pages() {
    #[cfg(all(target_os = "linux", target_env = "gnu", not(miri)))]
    {
        unsafe extern "C" {
            safe fn malloc_trim(padding: usize) -> std::ffi::c_int;
        }
        malloc_trim(0);
    }
}

/// Has the processor start to load `address`, which need not be valid.
#[inline(always)]
pub(super) fn prefetch(_address: *const u8) {
    #[cfg(all(target_arch = "x86_64", not(miri)))]
    {
        use std::arch::x86_64::{_MM_HINT_T0, _mm_prefetch};
        // SAFETY: every x86-64 has this instruction, and it never faults.
        unsafe { _mm_prefetch::<_MM_HINT_T0>(_address.cast()) }
    }
}
