//! The objects that have an allocation of their own.

use std::ptr::NonNull;

use super::allocation::{allocate, deallocate};
use super::budget::{Budget, OutOfMemory};
use super::header::Header;
use super::object::Sweeper;
use super::shrinking::shrink;
use super::size_class::{GRAIN, MIN_CELL};

/// What a large object costs besides its bytes: its record here, and the system allocator's.
const LARGE_OVERHEAD: usize = size_of::<Large>() + 16;

struct Large {
    cell: NonNull<Header>,
    size: usize,
}

#[derive(Default)]
pub(super) struct LargeObjects {
    /// In the order of their allocation.
    objects: Vec<Large>,
    /// How many of them are old.
    old: usize,
}

impl LargeObjects {
    /// A new cell of at least `size` bytes, and its real size.
    #[inline(never)]
    pub fn take(
        &mut self,
        size: usize,
        budget: &Budget,
    ) -> Result<(NonNull<Header>, usize), OutOfMemory> {
        let size = size
            .max(MIN_CELL)
            .checked_next_multiple_of(GRAIN)
            .ok_or(OutOfMemory)?;
        let cell = allocate(size, LARGE_OVERHEAD, budget)?.cast();
        self.objects.push(Large { cell, size });
        Ok((cell, size))
    }

    /// Frees the unmarked ones among the young objects. Once `must_stop` says so, it keeps the rest.
    ///
    /// # Safety
    /// No unmarked object may be used again.
    pub unsafe fn sweep(
        &mut self,
        budget: &Budget,
        sweeper: &mut Sweeper,
        must_stop: impl Fn() -> bool,
    ) {
        let mut kept = self.old;
        for at in self.old..self.objects.len() {
            let Large { cell, size } = self.objects[at];
            sweeper.visited += 1;
            // SAFETY: the cell has a header. By the caller's promise, an object that is unmarked is not used
            // again, and `take` allocated it so.
            unsafe {
                if !must_stop() && !sweeper.survives(cell.as_ptr()) {
                    deallocate(cell.cast(), size, LARGE_OVERHEAD, budget);
                    continue;
                }
            }
            sweeper.live_bytes += size;
            self.objects[kept] = Large { cell, size };
            kept += 1;
        }
        self.objects.truncate(kept);
    }

    /// Has the next sweep take all objects for young ones.
    pub fn forget_ages(&mut self) {
        self.old = 0;
    }

    pub fn promote(&mut self) {
        self.old = self.objects.len();
    }

    /// Unmarks the young objects.
    pub fn keep_young(&mut self) {
        for large in &self.objects[self.old..] {
            // SAFETY: the cell has a header, and no reference to one is ever kept.
            unsafe { large.cell.write(large.cell.read().unmarked()) };
        }
    }

    pub fn cells(&self) -> impl Iterator<Item = NonNull<Header>> {
        self.objects.iter().map(|large| large.cell)
    }

    pub fn shrink(&mut self) {
        shrink(&mut self.objects);
    }
}
