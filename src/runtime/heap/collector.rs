//! The heap as a VM uses it: allocating, charging for memory, and collecting.

use std::sync::Arc;

use super::budget::{Budget, OutOfMemory};
use super::cells::Cells;
use super::object::{Gc, Trace, Tracer};
use super::thrashing::{SURE_SHARE, Thrashing};
use crate::runtime::config::Config;
use crate::runtime::error::{ErrorKind, RunError};
use crate::runtime::signal::Signal;
use crate::runtime::stats::Stats;
use crate::runtime::work;

/// The least that may be allocated between two collections. It is small enough to stay in cache.
const MIN_ALLOWANCE: usize = 256 << 10;

/// The least that a machine must have allocated for a collection when it falls idle.
const MIN_BURST: usize = 1 << 20;

/// The objects of one machine.
pub(crate) struct Heap {
    cells: Cells,
    budget: Budget,
    signal: Arc<Signal>,
    /// Collect after every instruction that allocates.
    stress: bool,
    /// Whether a timeout has cut the last collection short, which has left marks.
    was_cut: bool,
    thrashing: Thrashing,
    collections: u64,
}

// SAFETY: the heap owns its objects, `Trace` requires them to be `Send`, and pointers to them stay in
// the machine that owns the heap.
unsafe impl Send for Heap {}

impl Heap {
    pub fn new(config: &Config, signal: Arc<Signal>) -> Self {
        let stress = config.collector_stress;
        let allowance = if stress { 0 } else { MIN_ALLOWANCE as isize };
        Self {
            cells: Cells::default(),
            budget: Budget::new(config.max_memory, allowance),
            signal,
            stress,
            was_cut: false,
            thrashing: Thrashing::default(),
            collections: 0,
        }
    }

    #[cfg(test)]
    pub fn with_limit(max_memory: usize) -> Self {
        let config = Config {
            max_memory,
            ..Config::default()
        };
        Self::new(&config, Arc::default())
    }

    /// The signal of the instance, for long work on its objects.
    #[inline(always)]
    pub fn signal(&self) -> &Signal {
        &self.signal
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
        let old = vec.capacity() * size_of::<T>();
        vec.try_reserve_exact(capacity - vec.len()).map_err(|_| {
            self.release(bytes);
            OutOfMemory
        })?;
        self.note_replaced(old);
        Ok(())
    }

    /// Comes after a buffer has left a block of `bytes` bytes for another.
    pub fn note_replaced(&self, bytes: usize) {
        self.budget.note_replaced(bytes);
    }

    /// The capacity for a buffer that needs to grow: double, or less near the limit.
    pub fn next_capacity(&self, current: usize, needed: usize, item_size: usize) -> usize {
        needed.max(current + current.max(4).min(self.room() / item_size.max(1) / 2))
    }

    /// How many more bytes the limit allows.
    #[inline(always)]
    pub fn room(&self) -> usize {
        self.budget.room()
    }

    /// How many bytes one operation may use for its own bookkeeping, without charging them. It is a little more than
    /// the [`room`](Self::room), so that the values of a heap that is nearly full can still be compared.
    #[inline(always)]
    pub fn working_room(&self) -> usize {
        self.budget.working_limit - self.budget.held.get()
    }

    /// Whether the VM should collect before its next instruction.
    #[inline(always)]
    pub fn is_due(&self) -> bool {
        self.budget.allowance.get() < 0
    }

    /// Frees every object that `roots` does not lead to.
    ///
    /// A timeout cuts a collection short. The next one then runs to its end, since a host whose timeout is
    /// shorter than a collection would otherwise never get past it.
    ///
    /// # Safety
    /// `roots` must mark every object that will be used again, and only objects that are still valid.
    pub unsafe fn collect(&mut self, roots: impl FnOnce(&mut Tracer)) {
        let may_be_cut = !std::mem::take(&mut self.was_cut);
        if !may_be_cut {
            self.cells.unmark_all();
        }
        let mut tracer = Tracer::new(may_be_cut.then(|| Arc::clone(&self.signal)));
        roots(&mut tracer);
        tracer.drain();
        self.release(tracer.released);
        if tracer.was_cut {
            return self.cut_short();
        }

        // Keeping the next allowance saves giving it to the system and faulting it back in. That is not
        // done near the limit, where the bytes may be needed for a large object.
        let keep = if self.room() > 64 * MIN_ALLOWANCE {
            MIN_ALLOWANCE
        } else {
            0
        };
        let must_stop = || may_be_cut && self.signal.has_timed_out();
        // SAFETY: marking is complete, so by the caller's promise nothing unmarked is used again.
        let swept = unsafe { self.cells.sweep(&self.budget, keep, must_stop) };
        work::note(swept.freed.visited);
        if swept.was_cut {
            return self.cut_short();
        }
        self.budget.give_back_more_than(self.budget.limit / 8);

        let held = self.budget.held.get();
        if self.is_due() {
            self.thrashing = Thrashing::default();
        } else {
            let freed = swept.freed.cell_bytes + swept.freed.owned_bytes + tracer.released;
            self.thrashing
                .add(tracer.visited + swept.freed.visited, freed, held);
        }
        let allowance = self.next_allowance(swept.unused);
        self.budget.allowance.set(if self.stress {
            0
        } else {
            allowance.try_into().unwrap_or(isize::MAX)
        });
        self.collections += 1;
    }

    /// How much may be allocated before the next collection, if `unused` bytes of the blocks are free.
    fn next_allowance(&self, unused: usize) -> usize {
        let held = self.budget.held.get();
        // A sweep visits free cells too, so a heap that is mostly holes earns some allowance for them.
        let doubling = (held - unused).max(held / 4).max(MIN_ALLOWANCE);
        // Near the limit, garbage must not take all the room as blocks. A few survivors would then keep it from the
        // objects that need memory of their own.
        let sparing = (self.room() / 2).max(unused / 4 * 3).max(held / SURE_SHARE);
        doubling.min(sparing)
    }

    /// The allowance lets the machine get to where it notices the timeout.
    fn cut_short(&mut self) {
        self.was_cut = true;
        self.budget.allowance.set(MIN_ALLOWANCE as isize);
    }

    /// Comes between a collection that a lack of memory has forced and the second try. Fails if the time
    /// ran out meanwhile, or if such collections keep freeing too little to be worth their work.
    pub fn check_retry(&mut self) -> Result<(), RunError> {
        self.signal.check_timeout()?;
        if !self.thrashing.is_too_much() {
            return Ok(());
        }
        self.thrashing = Thrashing::default();
        Err(RunError::new(
            ErrorKind::Memory,
            "the memory limit was all but reached: collecting garbage frees too little to go on",
        ))
    }

    /// For when the machine falls idle. Says whether it should collect now, and then call
    /// [`give_back`](Self::give_back): whether it has allocated so much since it was last idle that a
    /// collection adds only a share to the cost.
    #[inline]
    pub fn ends_burst(&self) -> bool {
        self.budget.spent.take() >= MIN_BURST.max(self.budget.held.get() / 2)
    }

    /// Gives free pages back to the system, if there may be many.
    pub fn give_back(&self) {
        self.budget.give_back_more_than(0);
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
        if self.was_cut {
            self.cells.unmark_all();
        }
        // SAFETY: nothing is marked, and no object outlives its heap.
        unsafe { self.cells.sweep(&self.budget, 0, || false) };
        self.give_back();
    }
}

#[cfg(test)]
mod tests {
    use std::cell::Cell;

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
        let mut heap = Heap::with_limit(1 << 30);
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
    fn a_timeout_cuts_one_collection_short_and_loses_nothing() {
        // The first alarm comes while marking, and the second once marking has nothing left to count.
        for (kept, alarm) in [(100_000, Some(5_000)), (10, None)] {
            let mut heap = Heap::with_limit(1 << 30);
            let chain =
                |heap: &mut Heap, len| (0..len).fold(None, |next, _| node(heap, next, 3).ok());
            let (root, _) = (chain(&mut heap, kept).unwrap(), chain(&mut heap, 100_000));
            let signal = Arc::clone(&heap.signal);
            match alarm {
                Some(steps) => work::gauge::set_alarm(steps, move || signal.raise_timeout()),
                None => signal.raise_timeout(),
            }
            let (room, steps) = (heap.room(), work::gauge::steps());
            // SAFETY: only the first chain is used again.
            unsafe { heap.collect(|tracer| tracer.mark(root)) };
            assert!(heap.room() == room && work::gauge::steps() < steps + 10_000);

            let newest = node(&mut heap, Some(root), 3).unwrap();
            // SAFETY: `newest` leads to all that is used again.
            unsafe { heap.collect(|tracer| tracer.mark(newest)) };
            assert!(heap.room() > room + 90_000 * Gc::<Node>::SIZE);
            let nodes = std::iter::successors(Some(newest), |node| node.next.get());
            assert_eq!(
                nodes.filter(|node| node.payload == [7; 3]).count(),
                kept + 1
            );
        }
    }

    #[test]
    fn a_refused_request_costs_nothing() {
        let mut heap = Heap::with_limit(10_000);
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
