//! A heap's account of its bytes.

use std::cell::Cell;

use super::system::give_back_free_pages;
use crate::runtime::error::RunError;

/// The memory limit would be passed.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub(crate) struct OutOfMemory;

impl From<OutOfMemory> for RunError {
    fn from(_: OutOfMemory) -> Self {
        Self::out_of_memory()
    }
}

/// A request of this size is unlikely to fit where smaller blocks were freed.
const LARGE_REQUEST: usize = 128 << 10;

/// Free pages are given back only in amounts above this, since that takes time.
const MIN_GIVEN_BACK: usize = 8 << 20;

/// Counts a heap's bytes against its limit.
pub(super) struct Budget {
    pub limit: usize,
    /// The limit for `held` together with the bookkeeping of one operation.
    pub working_limit: usize,
    /// Bytes taken from the system's allocator.
    pub held: Cell<usize>,
    pub peak: Cell<usize>,
    /// An estimate of the bytes that the process has for this heap: those held, and those that were freed
    /// but that the allocator may have kept.
    resident: Cell<usize>,
    /// Bytes that may still be put to use before a collection is due.
    pub allowance: Cell<isize>,
    /// Bytes that were put to use since the machine was last idle.
    pub spent: Cell<usize>,
}

impl Budget {
    pub fn new(limit: usize, allowance: isize) -> Self {
        Self {
            limit,
            working_limit: limit.saturating_add(limit / 16),
            held: Cell::new(0),
            peak: Cell::new(0),
            resident: Cell::new(0),
            allowance: Cell::new(allowance),
            spent: Cell::new(0),
        }
    }

    #[inline(always)]
    pub fn room(&self) -> usize {
        self.limit.saturating_sub(self.held.get())
    }

    #[inline]
    pub fn hold(&self, bytes: usize) -> Result<(), OutOfMemory> {
        if bytes > self.room() {
            return Err(OutOfMemory);
        }
        if bytes >= LARGE_REQUEST {
            self.expect_fresh_pages(bytes);
        }
        self.held.set(self.held.get() + bytes);
        self.peak.set(self.peak.get().max(self.held.get()));
        self.resident.set(self.resident.get().max(self.held.get()));
        Ok(())
    }

    /// Comes before `bytes` are taken that may add to what the process has. It keeps the process from
    /// passing the limit by more than an eighth through pages that are free.
    #[cold]
    fn expect_fresh_pages(&self, bytes: usize) {
        if self.resident.get().saturating_add(bytes) > self.limit {
            self.give_back_more_than(self.limit / 8);
        }
        self.resident.set(self.resident.get().saturating_add(bytes));
    }

    /// Comes after a block of `bytes` bytes was replaced by another. Its pages may now be free.
    pub fn note_replaced(&self, bytes: usize) {
        if bytes >= LARGE_REQUEST {
            self.resident.set(self.resident.get().saturating_add(bytes));
            self.expect_fresh_pages(0);
        }
    }

    /// Gives free pages back to the system, if there may be more than `bytes` of them.
    pub fn give_back_more_than(&self, bytes: usize) {
        if self.resident.get() - self.held.get() > bytes.max(MIN_GIVEN_BACK) {
            give_back_free_pages();
            self.resident.set(self.held.get());
        }
    }

    pub fn release(&self, bytes: usize) {
        debug_assert!(
            bytes <= self.held.get(),
            "released bytes that were never charged"
        );
        self.held.set(self.held.get().saturating_sub(bytes));
    }

    pub fn spend(&self, bytes: usize) {
        self.allowance
            .set(self.allowance.get().saturating_sub_unsigned(bytes));
        self.spent.set(self.spent.get().saturating_add(bytes));
    }
}
