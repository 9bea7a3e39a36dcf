//! The heap as a VM uses it: allocating, charging for memory, and collecting.

use std::cell::Cell;

use super::budget::{Budget, OutOfMemory};
use super::cells::Cells;
use super::object::{Gc, Trace, Tracer};
use crate::runtime::stats::Stats;

/// The least that may be allocated between two collections. It is small enough to stay in cache.
const MIN_ALLOWANCE: usize = 256 << 10;

/// The objects of one machine.
pub(crate) struct Heap {
    cells: Cells,
    budget: Budget,
    /// Collect after every instruction that allocates.
    stress: bool,
    collections: u64,
}

// SAFETY: the heap owns its objects, `Trace` requires them to be `Send`, and pointers to them stay in
// the machine that owns the heap.
unsafe impl Send for Heap {}

impl Heap {
    pub fn new(limit: usize, stress: bool) -> Self {
        let allowance = Cell::new(if stress { 0 } else { MIN_ALLOWANCE as isize });
        let budget = Budget {
            limit,
            held: Cell::new(0),
            peak: Cell::new(0),
            allowance,
        };
        Self {
            cells: Cells::default(),
            budget,
            stress,
            collections: 0,
        }
    }

    /// Moves `value` to the heap, charging its cell and what it [owns](Trace::owned_bytes).
    #[inline]
    pub fn alloc<T: Trace>(&mut self, value: T) -> Result<Gc<T>, OutOfMemory> {
        self.alloc_with_tail(value, 0)
    }

    /// As [`alloc`](Self::alloc), with `tail` uninitialised bytes at [`Gc::tail`].
    #[inline(always)]
    pub fn alloc_with_tail<T: Trace>(
        &mut self,
        value: T,
        tail: usize,
    ) -> Result<Gc<T>, OutOfMemory> {
        let owned = value.owned_bytes();
        if owned > 0 {
            self.charge(owned)?;
        }
        let size = Gc::<T>::SIZE.saturating_add(tail);
        let cell = self
            .cells
            .take(size, &self.budget, self.stress)
            .inspect_err(|_| self.release(owned))?;
        // SAFETY: the cell is fresh, 8-aligned and at least `Gc::<T>::SIZE` long.
        Ok(unsafe { Gc::init(cell, value) })
    }

    /// Counts bytes outside the cells, before they are allocated: the growth of an object's
    /// [owned](Trace::owned_bytes) memory, which is released when it dies, or of the VM's own stacks.
    pub fn charge(&self, bytes: usize) -> Result<(), OutOfMemory> {
        self.budget.hold(bytes)?;
        self.budget.spend(bytes);
        Ok(())
    }

    /// Counts the working memory of one operation against the limit, until the result is dropped.
    pub fn claim(&self, bytes: usize) -> Result<impl Drop, OutOfMemory> {
        struct Claim<'a>(&'a Budget, usize);

        impl Drop for Claim<'_> {
            fn drop(&mut self) {
                self.0.release(self.1);
            }
        }

        self.budget.hold(bytes)?;
        Ok(Claim(&self.budget, bytes))
    }

    /// Undoes a [`charge`](Self::charge).
    pub fn release(&self, bytes: usize) {
        self.budget.release(bytes);
    }

    /// Makes room in `vec` for `additional` more items, and charges the growth of its capacity.
    #[inline]
    pub fn reserve<T>(&self, vec: &mut Vec<T>, additional: usize) -> Result<(), OutOfMemory> {
        if additional <= vec.capacity() - vec.len() {
            Ok(())
        } else {
            self.grow(vec, additional)
        }
    }

    #[cold]
    fn grow<T>(&self, vec: &mut Vec<T>, additional: usize) -> Result<(), OutOfMemory> {
        let capacity = self.next_capacity(
            vec.capacity(),
            vec.len().saturating_add(additional),
            size_of::<T>(),
        );
        let bytes = (capacity - vec.capacity()).saturating_mul(size_of::<T>());
        self.charge(bytes)?;
        vec.try_reserve_exact(capacity - vec.len()).map_err(|_| {
            self.release(bytes);
            OutOfMemory
        })
    }

    /// The capacity for a buffer that needs to grow: double, or less near the limit.
    pub fn next_capacity(&self, current: usize, needed: usize, item_size: usize) -> usize {
        needed.max(current + current.max(4).min(self.room() / item_size.max(1) / 2))
    }

    /// How many more bytes the limit allows.
    pub fn room(&self) -> usize {
        self.budget.room()
    }

    /// Whether the VM should collect before its next instruction.
    #[inline(always)]
    pub fn is_due(&self) -> bool {
        self.budget.allowance.get() < 0
    }

    /// Frees every object that `roots` does not lead to.
    ///
    /// # Safety
    /// `roots` must mark every object that will be used again, and only objects that are still valid.
    pub unsafe fn collect(&mut self, roots: impl FnOnce(&mut Tracer)) {
        let mut tracer = Tracer::new();
        roots(&mut tracer);
        tracer.drain();
        // Keeping the next allowance saves giving it to the system and faulting it back in. That is not
        // done near the limit, where the bytes may be needed for objects of another size.
        let keep = if self.room() > 64 * MIN_ALLOWANCE {
            MIN_ALLOWANCE
        } else {
            0
        };
        // SAFETY: by the caller's promise, nothing unmarked is used again.
        let free = unsafe { self.cells.sweep(&self.budget, keep) };
        let held = self.budget.held.get();
        // A sweep visits free cells too, so a heap that is mostly holes earns some allowance for them.
        let allowance = (held - free).max(held / 4).max(MIN_ALLOWANCE);
        self.budget.allowance.set(if self.stress {
            0
        } else {
            allowance.try_into().unwrap_or(isize::MAX)
        });
        self.collections += 1;
    }

    /// The heads of the free lists, by [`size_class`](super::size_class). Compiled code takes cells from them in line: a
    /// free cell's second word points to the next, and null ends a list.
    #[cfg(feature = "jit")]
    pub fn free_lists(&mut self) -> *mut *mut u8 {
        self.cells.free_lists()
    }

    pub fn add_stats(&self, stats: &mut Stats) {
        stats.collections = self.collections;
        stats.peak_memory = self.budget.peak.get();
    }
}

impl Drop for Heap {
    fn drop(&mut self) {
        // SAFETY: nothing is marked, and no object outlives its heap.
        unsafe { self.cells.sweep(&self.budget, 0) };
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    struct Node {
        next: Cell<Option<Gc<Node>>>,
        payload: Vec<u8>,
    }

    impl Trace for Node {
        fn trace(&self, tracer: &mut Tracer) {
            if let Some(next) = self.next.get() {
                tracer.mark(next);
            }
        }

        fn owned_bytes(&self) -> usize {
            self.payload.capacity()
        }
    }

    fn node(
        heap: &mut Heap,
        next: Option<Gc<Node>>,
        bytes: usize,
    ) -> Result<Gc<Node>, OutOfMemory> {
        heap.alloc(Node {
            next: Cell::new(next),
            payload: vec![7; bytes],
        })
    }

    #[test]
    fn a_long_ring_is_kept_while_rooted_and_then_freed() {
        let mut heap = Heap::new(1 << 30, false);
        let first = node(&mut heap, None, 3).unwrap();
        let last = (0..500_000).fold(first, |next, _| node(&mut heap, Some(next), 0).unwrap());
        first.next.set(Some(last));
        assert!(heap.is_due());
        // SAFETY: `last` leads to the whole ring.
        unsafe { heap.collect(|tracer| tracer.mark(last)) };
        assert_eq!(first.payload, [7; 3]);
        assert!(!heap.is_due() && heap.room() < (1 << 30) - 500_000 * Gc::<Node>::SIZE);
        // SAFETY: no node is used again.
        unsafe { heap.collect(|_| ()) };
        assert!((1 << 30) - heap.room() < 2 * MIN_ALLOWANCE);
    }

    #[test]
    fn a_refused_request_costs_nothing() {
        let mut heap = Heap::new(10_000, false);
        assert!(node(&mut heap, None, 10_001).is_err());
        assert!(
            heap.alloc_with_tail(
                Node {
                    next: Cell::new(None),
                    payload: vec![0; 9]
                },
                usize::MAX
            )
            .is_err()
        );
        assert_eq!(
            heap.reserve(&mut Vec::<u64>::new(), usize::MAX),
            Err(OutOfMemory)
        );
        assert_eq!(heap.room(), 10_000);
        assert!(node(&mut heap, None, 9_000).is_ok());
    }
}
