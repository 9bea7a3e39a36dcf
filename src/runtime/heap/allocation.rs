//! Memory for cells, taken from the system's allocator and counted against the limit.

use std::alloc::{self, Layout};
use std::ptr::NonNull;

use super::budget::{Budget, OutOfMemory};
use super::size_class::{GRAIN, MIN_CELL};

/// Takes `size` bytes from the system, and counts `overhead` more.
pub(super) fn allocate(
    size: usize,
    overhead: usize,
    budget: &Budget,
) -> Result<NonNull<u8>, OutOfMemory> {
    debug_assert!(size >= MIN_CELL && size.is_multiple_of(GRAIN));
    let layout = Layout::from_size_align(size, GRAIN).map_err(|_| OutOfMemory)?;
    budget.hold(size + overhead)?;
    // SAFETY: the layout is not empty.
    NonNull::new(unsafe { alloc::alloc(layout) }).ok_or_else(|| {
        budget.release(size + overhead);
        OutOfMemory
    })
}

/// # Safety
/// `start` must come from [`allocate`] with these sizes, and must not be used again.
pub(super) unsafe fn deallocate(start: NonNull<u8>, size: usize, overhead: usize, budget: &Budget) {
    budget.release(size + overhead);
    // SAFETY: `allocate` has checked this layout, and used it.
    unsafe {
        alloc::dealloc(
            start.as_ptr(),
            Layout::from_size_align_unchecked(size, GRAIN),
        )
    }
}
