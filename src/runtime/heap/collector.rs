//! The heap as a VM uses it: allocating, charging for memory, and collecting.

use std::cell::{Cell, RefCell};
use std::ptr::NonNull;
use std::sync::Arc;

use super::budget::{Budget, OutOfMemory};
use super::cells::{Cells, Swept};
use super::header::{Header, Mark};
use super::object::{AnyGc, Gc, Trace, Tracer};
use super::pacing::{Extent, Pacing};
use super::remembered::Remembered;
use super::thrashing::Thrashing;
use crate::runtime::config::Config;
use crate::runtime::error::{ErrorKind, RunError};
use crate::runtime::signal::Signal;
use crate::runtime::stats::Stats;
use crate::runtime::work;

/// Each of the three [logs](super::log) may take this part of the memory limit, without being counted.
const LOG_SHARE: usize = 128;
/// Or it may take this much, which is enough for the smallest nursery.
const MIN_LOG_BYTES: usize = 512 << 10;

/// The least that a machine must have allocated for a collection when it falls idle.
const MIN_BURST: usize = 1 << 20;

/// Which collection a VM asks for.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub(crate) enum Collection {
    /// The one that [is due](Heap::is_due). It may be a minor one, which frees only young objects.
    Due,
    /// One that frees all garbage.
    Full,
}

/// The objects of one machine.
pub(crate) struct Heap {
    pub(super) cells: Cells,
    budget: Budget,
    signal: Arc<Signal>,
    mark: Mark,
    remembered: RefCell<Remembered>,
    pacing: Pacing,
    /// Collect after every instruction that allocates.
    stress: bool,
    /// Whether a timeout has cut the last collection short, which has left marks of both kinds.
    was_cut: bool,
    thrashing: Thrashing,
    collections: u64,
    full_collections: u64,
}

// SAFETY: the heap owns its objects, `Trace` requires them to be `Send`, and pointers to them stay in
// the machine that owns the heap.
unsafe impl Send for Heap {}

impl Heap {
    /// A heap whose collections are all full.
    pub fn new(config: &Config, signal: Arc<Signal>) -> Self {
        Self::with_generations(config, signal, false)
    }

    /// A heap with minor collections, for a VM that [notes](Self::note_store) its stores.
    pub fn generational(config: &Config, signal: Arc<Signal>) -> Self {
        Self::with_generations(config, signal, true)
    }

    fn with_generations(config: &Config, signal: Arc<Signal>, has_minors: bool) -> Self {
        let stress = config.collector_stress;
        let pacing = Pacing::new(has_minors, stress);
        let log_bytes = if has_minors {
            (config.max_memory / LOG_SHARE).max(MIN_LOG_BYTES)
        } else {
            0
        };
        Self {
            cells: Cells::new(log_bytes),
            budget: Budget::new(config.max_memory, pacing.allowance()),
            signal,
            mark: Mark::FIRST,
            remembered: RefCell::new(Remembered::new(log_bytes)),
            pacing,
            stress,
            was_cut: false,
            thrashing: Thrashing::default(),
            collections: 0,
            full_collections: 0,
        }
    }

    #[cfg(test)]
    pub fn with_limit(max_memory: usize) -> Self {
        let config = Config {
            max_memory,
            ..Config::default()
        };
        Self::generational(&config, Arc::default())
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
        debug_assert!(T::STARTS_OWNING || value.owned_bytes() == 0);
        let owned = if T::STARTS_OWNING {
            value.owned_bytes()
        } else {
            0
        };
        if owned > 0 {
            self.charge(owned)?;
        }
        let size = Gc::<T>::SIZE.saturating_add(tail);
        let cell = self.take_cell(size).inspect_err(|_| self.release(owned))?;
        // SAFETY: the cell is fresh, 8-aligned and at least `Gc::<T>::SIZE` long.
        Ok(unsafe { Gc::init(cell, value) })
    }

    /// An unused cell of at least `size` bytes. Its header must be written before the next collection.
    #[inline(always)]
    pub(super) fn take_cell(&mut self, size: usize) -> Result<NonNull<Header>, OutOfMemory> {
        self.cells.take(size, &self.budget, self.stress)
    }

    /// The write barrier. It must come with each store of a pointer into `object`, before or after, with no
    /// collection between the two. An object that was allocated since the last collection can do without.
    #[inline(always)]
    pub fn note_store<T: Trace>(&self, object: Gc<T>) {
        if object.needs_barrier() {
            self.remember(object.into());
        }
    }

    /// Has the next minor collection look into an object, if that is old.
    #[cold]
    #[inline(never)]
    pub extern "C" fn remember(&self, object: AnyGc) {
        self.remembered.borrow_mut().add_container(object);
    }

    /// Whether the barrier for a store into an old container of `len` items should be
    /// [`keep_stored`](Self::keep_stored), which spares the next minor collection a look at them all.
    pub fn should_keep_stored(&self, len: usize) -> bool {
        self.remembered.borrow_mut().admits_store(len)
    }

    /// Has the next minor collection keep `object`. That stands in for the barrier of one store of it.
    pub fn keep_stored<T: Trace>(&self, object: Gc<T>) {
        if !object.is_old() {
            self.remembered.borrow_mut().add_stored(object.into());
        }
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

    /// Does a small piece of work that must not fail, and passes the limit by a little if that is what it takes. The VM then
    /// soon runs into the limit. `None` if the system itself has no memory.
    #[cfg(feature = "jit")]
    #[inline(always)]
    pub fn overdrawing<R>(&mut self, mut work: impl FnMut(&mut Self) -> Option<R>) -> Option<R> {
        work(self).or_else(|| {
            (10..32).find_map(|power| {
                let limit = self.budget.limit;
                self.budget.limit = limit.max(self.budget.held.get()).saturating_add(1 << power);
                let outcome = work(self);
                self.budget.limit = limit;
                outcome
            })
        })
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
        self.budget
            .working_limit
            .saturating_sub(self.budget.held.get())
    }

    /// Whether the VM should collect before its next instruction.
    #[inline(always)]
    pub fn is_due(&self) -> bool {
        self.budget.allowance.get() < 0
    }

    /// Frees the objects that `roots` does not lead to: all of them, or in a minor collection the young ones.
    ///
    /// A timeout cuts a collection short. The next one is then full and runs to its end, since a host whose
    /// timeout is shorter than a collection would otherwise never get past it.
    ///
    /// # Safety
    /// `roots` must mark every object that will be used again, and only objects that are still valid. On a
    /// [generational](Self::generational) heap, every store must have been [noted](Self::note_store).
    pub unsafe fn collect(&mut self, collection: Collection, roots: impl FnOnce(&mut Tracer)) {
        let was_due = self.is_due();
        let may_be_cut = !std::mem::take(&mut self.was_cut);
        self.cells.end_stretches(&self.budget);
        let spent = self.pacing.spent(self.budget.allowance.get());
        let extent = self.choose_extent(collection == Collection::Due && may_be_cut, spent);
        if !may_be_cut {
            self.cells.unmark_all();
        }

        let mut tracer = self.begin_marking(extent, may_be_cut);
        roots(&mut tracer);
        tracer.drain();
        self.release(tracer.released);
        if tracer.was_cut {
            return self.cut_short();
        }
        // SAFETY: marking is complete, so by the caller's promise nothing unmarked is used again.
        let swept = unsafe { self.sweep(extent, may_be_cut) };
        work::note(swept.visited);
        if swept.was_cut {
            return self.cut_short();
        }
        self.budget.give_back_more_than(self.budget.limit / 8);

        let freed = swept.freed + tracer.released;
        if extent == Extent::Full {
            if was_due {
                self.thrashing = Thrashing::default();
            } else {
                let visited = tracer.visited + swept.visited;
                self.thrashing.add(visited, freed, self.budget.held.get());
            }
            self.pacing.after_full(&self.budget, swept.unused);
            self.full_collections += 1;
        } else {
            self.thrashing.repay(freed);
            self.pacing.after_minor(spent, freed, tracer.visited);
        }
        self.age_survivors(extent);
        self.cells.spare_holes = self.pacing.spare_holes(&self.budget);
        self.budget.allowance.set(self.pacing.allowance());
        self.collections += 1;
    }

    /// Says what kind of collection comes now. Under stress and in debug builds, it also checks the write barrier.
    fn choose_extent(&mut self, may_be_minor: bool, spent: usize) -> Extent {
        let knows_young = self.cells.knows_young() && self.remembered.get_mut().is_complete();
        if !may_be_minor {
            return Extent::Full;
        }
        if !knows_young {
            self.pacing.note_overflow();
            return Extent::Full;
        }
        if self.pacing.should_check_barrier(spent, &self.budget) {
            let stored = self.remembered.get_mut().stored();
            // SAFETY: each of these cells has a header.
            let released = unsafe { Tracer::check_barrier(self.mark, stored, self.cells.all()) };
            self.release(released);
        }
        self.pacing.extent(spent)
    }

    fn begin_marking(&mut self, extent: Extent, may_be_cut: bool) -> Tracer {
        let remembered = self.remembered.get_mut();
        if extent == Extent::Full {
            self.mark = self.mark.other();
            remembered.clear();
        }
        let mut tracer = Tracer::new(self.mark, may_be_cut.then(|| Arc::clone(&self.signal)));
        remembered.trace(&mut tracer);
        tracer
    }

    /// # Safety
    /// No unmarked object may be used again.
    unsafe fn sweep(&mut self, extent: Extent, may_be_cut: bool) -> Swept {
        let (budget, mark) = (&self.budget, self.mark);
        // Once it has said yes, it keeps saying so.
        let has_stopped = Cell::new(false);
        let must_stop = || {
            has_stopped.set(has_stopped.get() || may_be_cut && self.signal.has_timed_out());
            has_stopped.get()
        };
        // SAFETY: the caller's promise, and `collect` has ended the stretches.
        unsafe {
            if extent == Extent::Full {
                let keep = self.pacing.worth_keeping(budget);
                self.cells.sweep_all(budget, mark, keep, must_stop)
            } else {
                self.cells.sweep_young(budget, mark, must_stop)
            }
        }
    }

    /// Makes the survivors old. No old object then points to a young one, so none needs to be remembered.
    fn age_survivors(&mut self, extent: Extent) {
        if extent == Extent::MinorKeepingYoung {
            return self.cells.keep_young();
        }
        self.cells.promote();
        self.remembered
            .get_mut()
            .restart(self.pacing.max_kept_stores());
    }

    /// The allowance lets the machine get to where it notices the timeout.
    fn cut_short(&mut self) {
        self.was_cut = true;
        self.budget.allowance.set(Pacing::AFTER_CUT);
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

    pub fn add_stats(&self, stats: &mut Stats) {
        stats.collections = self.collections;
        stats.full_collections = self.full_collections;
        stats.peak_memory = self.budget.peak.get();
    }
}

impl Drop for Heap {
    fn drop(&mut self) {
        self.cells.end_stretches(&self.budget);
        // SAFETY: no object outlives its heap.
        unsafe { self.cells.sweep_all(&self.budget, Mark::NONE, 0, || false) };
        self.give_back();
    }
}
