//! Adding keys to a dictionary and removing them, and the room that it keeps for them.
//!
//! A script can tell when a dictionary hashes its keys, because a list that has changed since it became a key
//! is then found again. That happens when it gets its index, and when it raises the effort of its hashes. Neither
//! may depend on the free memory or on the map's capacity, which differ between tiers. So the index comes exactly when
//! the dictionary first has more than [`Map::SMALL`] keys.

use arrayvec::ArrayVec;

use super::index::{Cursor, FIRST_EFFORT, Index};
use super::keys::{Keys, Miss, hash_simple};
use super::object::{Entry, Map};
use crate::runtime::error::RunError;
use crate::runtime::heap::{Gc, Heap, OutOfMemory};
use crate::runtime::signal::Signal;
use crate::vm::mini::value::boxed::Value;
use crate::vm::mini::value::buffer::Buffer;
use crate::vm::mini::value::shape::{RESERVED_KEYS, Shape};

/// A dictionary with an index shrinks no further than this, and puts up with as many gaps.
const MIN_INDEXED: usize = 16;

/// What a removed entry leaves.
const GAP: Entry = Entry {
    key: Value::ABSENT,
    value: Value::NULL,
};

/// No key has this many items.
const MAX_EFFORT: usize = 1 << 29;

fn hash_any(key: Value, keys: &impl Keys, effort: usize) -> Result<u32, RunError> {
    if key.is_container() {
        keys.hash_container(key, effort)
    } else {
        Ok(hash_simple(key))
    }
}

impl Map {
    /// Removes an entry, and leaves a gap.
    pub fn remove(&self, position: usize) {
        let entry = self.stored(position);
        if let Some(index) = self.index.get() {
            index
                .containers
                .set(index.containers.get() - usize::from(entry.key.is_container()));
            for cursor in index
                .cursors
                .iter()
                .filter(|it| position < it.get().position)
            {
                cursor.update(|it| Cursor {
                    ordinal: it.ordinal - 1,
                    ..it
                });
            }
        }
        self.replace(position, GAP);
        self.removed.set(self.removed.get() + 1);
    }

    /// Comes after a removal. Once most entries are gaps it closes them, so that a walk and the memory follow
    /// the dictionary's length. Positions may change.
    #[inline]
    pub fn tidy(&self, heap: &Heap) {
        if self.removed.get() as usize > self.len().max(MIN_INDEXED)
            && let Some(index) = self.index.get()
        {
            // The removal is done, so the instruction cannot start again. Gaps that a timeout leaves wait for the next one.
            let _deferred = heap.signal().defer_interrupts();
            let capacity = (2 * self.len()).max(MIN_INDEXED);
            if self.close_gaps(heap).is_ok()
                && self.entries.capacity() >= 2 * capacity
                && index.shrink_table(heap, capacity).is_ok()
            {
                heap.release(self.entries.shrink_to(capacity) + index.hashes.shrink_to(capacity));
            }
            self.rebuild(heap.signal());
        }
    }

    /// The index lags afterwards. After a failure the gaps are still there, but further back.
    fn close_gaps(&self, heap: &Heap) -> Result<(), RunError> {
        if self.removed.get() == 0 {
            return Ok(());
        }
        let index = self.index.get();
        index.inspect(|index| index.clear(heap));
        let mut to = 0;
        for piece in heap.signal().pieces(0..self.entries.len()) {
            for from in piece? {
                let entry = self.stored(from);
                if entry.key == Value::ABSENT {
                    continue;
                }
                self.replace(from, GAP);
                self.replace(to, entry);
                if let Some(index) = index
                    && let Some(hash) = index.hashes.get(from)
                {
                    index.hashes.try_set(to, hash);
                }
                to += 1;
            }
        }
        self.entries.truncate(to);
        self.removed.set(0);
        index.inspect(|index| index.truncate(to));
        Ok(())
    }

    /// Moves the newest `count` entries, among which is no gap, to the front.
    pub(super) fn promote(&self, heap: &Heap, count: usize) {
        fn rotate<T: Copy>(buffer: &Buffer<T>, count: usize) {
            let newest: Vec<_> = (buffer.len() - count..buffer.len())
                .filter_map(|at| buffer.get(at))
                .collect();
            for to in (0..buffer.len()).rev() {
                let item = to.checked_sub(count).and_then(|from| buffer.get(from));
                buffer.try_set(to, item.unwrap_or_else(|| newest[to]));
            }
        }

        if count > 0 && count < self.len() {
            rotate(&self.entries, count);
            if let Some(index) = self.index.get() {
                index.clear(heap);
                rotate(&index.hashes, count);
            }
        }
        self.rebuild(heap.signal());
    }

    /// Brings the index or the filter up to date. If that is cut short, the next search goes on with it.
    fn rebuild(&self, signal: &Signal) {
        let filter = match self.index.get() {
            Some(index) => {
                _ = self.catch_up(index, signal);
                Self::OPAQUE
            }
            None if self.owner.get() != 0 => Self::OPAQUE,
            None => {
                let strings = self.iter().filter_map(|entry| entry.key.string());
                strings.fold(0, |filter, key| filter | Self::filter_bits(key.hash()))
            }
        };
        self.filter.set(filter);
    }

    /// Hashes more of each list and map that is a key, to tell apart those that differ only far inside.
    #[cold]
    fn raise_effort(
        &self,
        heap: &Heap,
        index: &Index,
        effort: usize,
        keys: &impl Keys,
    ) -> Result<(), RunError> {
        let _claim = heap.claim(index.containers.get() * size_of::<(usize, u32)>())?;
        let mut hashes = Vec::with_capacity(index.containers.get());
        for (position, Entry { key, .. }) in self.positions() {
            keys.signal().spend(1)?;
            if key.is_container() {
                hashes.push((position, keys.hash_container(key, effort)?));
            }
        }
        index.clear(heap);
        for (position, hash) in hashes {
            index.hashes.try_set(position, hash);
        }
        index.effort.set(effort);
        index.wasted.set(0);
        self.rebuild(keys.signal());
        Ok(())
    }
}

impl Gc<Map> {
    /// Adds a key that is not there and is neither a list nor a map. There must be room.
    #[inline]
    pub fn append(self, heap: &Heap, entry: Entry) {
        self.append_hashed(heap, entry, || hash_simple(entry.key));
    }

    #[inline(always)]
    fn append_hashed(self, heap: &Heap, entry: Entry, hash: impl FnOnce() -> u32) {
        debug_assert!(self.layout().is_none());
        assert!(self.entries.push_within_capacity(entry));
        entry.key.note_store_into(self, heap);
        entry.value.note_store_into(self, heap);
        if let Some(string) = entry.key.string() {
            self.filter
                .set(self.filter.get() | Map::filter_bits(string.hash()));
            if RESERVED_KEYS.contains(&string.text()) {
                self.add_flag(Shape::HAS_RESERVED_KEY);
            }
        }
        if let Some(index) = self.index.get() {
            let was_lagging = index.lags();
            index.push(hash());
            if !was_lagging {
                _ = self.catch_up(index, Signal::quiet());
            }
        }
    }

    /// Adds a key that a search has just missed. Positions may change.
    #[inline]
    pub fn add(
        self,
        heap: &Heap,
        entry: Entry,
        miss: Miss,
        keys: &impl Keys,
    ) -> Result<(), RunError> {
        if entry.key.is_container() {
            return self.add_container(heap, entry, miss, keys);
        }
        self.reserve(heap, 1, keys)?;
        self.append(heap, entry);
        Ok(())
    }

    /// Hashing all that a key leads to would be slow for the nodes of a graph, and hashing too little makes keys
    /// collide. So the effort starts low, and is raised whenever collisions have cost as much as that does.
    #[inline(never)]
    fn add_container(
        self,
        heap: &Heap,
        entry: Entry,
        miss: Miss,
        keys: &impl Keys,
    ) -> Result<(), RunError> {
        // The key is hashed first, so that nothing fails once the others have been.
        let mut hash = match miss.hash {
            Some(hash) => hash,
            // It stays small, and so has no use for the hash.
            None if self.has_room() && self.index.get().is_none() => 0,
            None => keys.hash_container(entry.key, FIRST_EFFORT)?,
        };
        self.reserve(heap, 1, keys)?;
        if let Some(index) = self.index.get() {
            let wasted = index.wasted.get().saturating_add(miss.wasted);
            let cost = index.containers.get().saturating_mul(index.effort.get());
            if wasted > cost.saturating_add(self.len()) {
                let effort = (4 * index.effort.get()).min(MAX_EFFORT);
                hash = keys.hash_container(entry.key, effort)?;
                self.raise_effort(heap, index, effort, keys)?;
            } else {
                index.wasted.set(wasted);
            }
            index.containers.set(index.containers.get() + 1);
        }
        self.append_hashed(heap, entry, || hash);
        Ok(())
    }

    /// Makes room to append `additional` entries. Positions may change.
    #[inline]
    pub fn reserve(self, heap: &Heap, additional: usize, keys: &impl Keys) -> Result<(), RunError> {
        if additional <= self.usable_capacity() - self.entries.len() {
            return Ok(());
        }
        self.make_room(heap, self.len() + additional, keys)
    }

    #[cold]
    fn make_room(self, heap: &Heap, needed: usize, keys: &impl Keys) -> Result<(), RunError> {
        let capacity = self.usable_capacity();
        let stays_small = self.index.get().is_none() && needed <= Map::SMALL;
        if stays_small && needed > capacity {
            self.grow(heap, (2 * needed).min(Map::SMALL), keys)?;
        }
        // Closing the gaps is enough if that leaves a quarter free, which keeps appending amortised.
        if !stays_small && needed > capacity / 4 * 3 {
            self.grow(heap, self.next_capacity(heap, needed)?, keys)?;
        }
        self.close_gaps(heap)?;
        self.rebuild(keys.signal());
        Ok(())
    }

    /// Double, or less near the limit. Each step rebuilds the index, so there are no small ones.
    fn next_capacity(self, heap: &Heap, needed: usize) -> Result<usize, OutOfMemory> {
        let capacity = self.entries.capacity();
        let Some(index) = self.index.get() else {
            return Ok(needed.max(capacity + capacity.max(4)));
        };
        let room = heap.room() + self.entries.owned_bytes() + index.owned_bytes();
        let fits = |&capacity: &usize| {
            Buffer::<Entry>::bytes_for(capacity) + Index::bytes_for(capacity) <= room
        };
        let steps = [capacity, capacity / 2, capacity / 8];
        steps
            .map(|step| needed.max(capacity + step))
            .into_iter()
            .find(fits)
            .ok_or(OutOfMemory)
    }

    /// Enlarges the entries and the index, which may lag afterwards. After a failure it holds what it held.
    pub(super) fn grow(
        self,
        heap: &Heap,
        capacity: usize,
        keys: &impl Keys,
    ) -> Result<(), RunError> {
        self.now_owns_memory();
        match self.index.get() {
            Some(index) => index.grow(heap, capacity)?,
            None if capacity > Map::SMALL => return self.grow_and_index(heap, capacity, keys),
            None => {}
        }
        Ok(self.entries.grow_to(heap, capacity)?)
    }

    /// Enlarges a dictionary that was small enough to scan, and gives it an index of the keys that it has.
    fn grow_and_index(
        self,
        heap: &Heap,
        capacity: usize,
        keys: &impl Keys,
    ) -> Result<(), RunError> {
        let index = Index::new(heap, capacity)?;
        let release_index = || heap.release(index.owned_bytes());
        let own_keys = || self.entries.iter().map(|entry| entry.key);
        let hashes = own_keys()
            .map(|key| hash_any(key, keys, index.effort.get()))
            .collect::<Result<ArrayVec<_, { Map::SMALL }>, _>>()
            .inspect_err(|_| release_index())?;
        self.entries
            .grow_to(heap, capacity)
            .inspect_err(|_| release_index())?;

        for hash in hashes {
            index.push(hash);
        }
        index
            .containers
            .set(own_keys().filter(|key| key.is_container()).count());
        self.index.get_or_init(|| index);
        self.filter.set(Map::OPAQUE);
        Ok(())
    }
}
