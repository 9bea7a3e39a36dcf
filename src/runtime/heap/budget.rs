//! A heap's account of its bytes.

use std::cell::Cell;

use crate::runtime::error::RunError;

/// The memory limit would be passed.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub(crate) struct OutOfMemory;

impl From<OutOfMemory> for RunError {
    fn from(_: OutOfMemory) -> Self {
        Self::out_of_memory()
    }
}

/// Counts a heap's bytes against its limit, and paces the collector.
pub(super) struct Budget {
    pub limit: usize,
    /// Bytes taken from the system.
    pub held: Cell<usize>,
    pub peak: Cell<usize>,
    /// Bytes that may still be put to use before a collection is due.
    pub allowance: Cell<isize>,
}

impl Budget {
    pub fn room(&self) -> usize {
        self.limit.saturating_sub(self.held.get())
    }

    pub fn hold(&self, bytes: usize) -> Result<(), OutOfMemory> {
        if bytes > self.room() {
            return Err(OutOfMemory);
        }
        self.held.set(self.held.get() + bytes);
        self.peak.set(self.peak.get().max(self.held.get()));
        Ok(())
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
    }
}
