//! Noticing that collecting no longer pays.
//!
//! With the live objects just under the limit, each collection looks at all of them to free a few bytes,
//! and the script all but stops. It is better to fail.

/// A collection need never free more than this part of the heap to pay for itself.
pub(super) const SURE_SHARE: usize = 16;

/// How many collections that free nothing are put up with.
const MAX_WASTED: usize = 4;

/// The debt that is put up with however small the heap is. It stands for a few milliseconds.
const SMALL_DEBT: usize = 1 << 20;

/// The account of the collections that a lack of memory has forced. Each should free one byte for every cell
/// or value that it looks at, and what it falls short of that is debt.
#[derive(Default)]
pub(super) struct Thrashing {
    debt: usize,
    last_cost: usize,
}

impl Thrashing {
    /// Enters a full collection that came before it was due.
    pub fn add(&mut self, visited: usize, freed: usize, held: usize) {
        self.last_cost = visited.min(held / SURE_SHARE);
        self.debt = (self.debt + self.last_cost).saturating_sub(freed);
    }

    /// Enters what a minor collection has freed. While those keep a script going, it is not thrashing.
    pub fn repay(&mut self, freed: usize) {
        self.debt = self.debt.saturating_sub(freed);
    }

    pub fn is_too_much(&self) -> bool {
        self.debt > MAX_WASTED * self.last_cost + SMALL_DEBT
    }
}
