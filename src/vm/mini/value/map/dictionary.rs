//! Dictionaries: an array of entries, with a hash index once it is too long to scan.
//!
//! Three things make small ones fast:
//! - An instruction remembers the position at which it last found its key, and checks that first.
//! - Constant strings are interned, so that check compares one word.
//! - A small filter of the string keys' hashes shows most absent keys to be absent, so a new field is
//!   appended without a search.

use std::cell::Cell;

use hashbrown::HashTable;

use super::object::{Entry, INDEX_BYTES, Index, Keys, Map};
use crate::runtime::error::RunError;
use crate::runtime::heap::{Gc, Heap, OutOfMemory};
use crate::vm::mini::value::boxed::{Kind, Value};
use crate::vm::mini::value::shape::{RESERVED_KEYS, Shape};
use crate::vm::mini::value::string::spread;

impl Map {
    /// The largest capacity that has no index.
    pub(super) const SMALL: usize = 8;
    /// The filter of a map that must always be searched: one with an index, or a running frame's.
    pub(super) const OPAQUE: u64 = u64::MAX;

    /// How many entries a new map has room for in its own cell, given the program's hint.
    #[inline(always)]
    pub fn first_capacity(hint: usize) -> usize {
        if hint == 0 { 4 } else { hint.min(Self::SMALL) }
    }

    /// A string key is absent if the filter lacks one of these.
    #[inline(always)]
    pub fn filter_bits(hash: u32) -> u64 {
        1 << (hash & 63) | 1 << (hash >> 6 & 63)
    }

    #[inline(always)]
    pub fn alloc(heap: &mut Heap, hint: usize) -> Result<Gc<Self>, OutOfMemory> {
        Self::with_tail(heap, Shape::DICTIONARY, Self::first_capacity(hint), 0)
    }

    /// Whether it has no entries, not even removed ones.
    #[inline(always)]
    pub fn is_unused(&self) -> bool {
        self.entries.len() == 0
    }

    /// Whether the entry at `position` has this very key.
    #[inline(always)]
    pub fn has_at(&self, position: usize, key: Value) -> bool {
        self.entries
            .get(position)
            .is_some_and(|entry| entry.key == key)
    }

    /// The value at `position`, if the entry there has this very key. A record has no entries.
    #[inline(always)]
    pub fn value_at(&self, position: usize, key: Value) -> Option<Value> {
        let entry = self.entries.get(position)?;
        (entry.key == key).then_some(entry.value)
    }

    /// Overwrites the value at `position` if the entry there has this very key, and says whether it did.
    #[inline(always)]
    pub fn try_update(&self, position: usize, entry: Entry) -> bool {
        self.has_at(position, entry.key) && self.entries.try_set(position, entry)
    }

    #[inline(always)]
    fn stored(&self, position: usize) -> Entry {
        self.entries
            .get(position)
            .expect("the position is in range")
    }

    /// Has the entry use `constant`, an interned string that equals its key, so that `has_at` sees it.
    #[inline(always)]
    pub fn intern_key(&self, position: usize, constant: Value) {
        if let Some(entry) = self.entries.get(position) {
            self.replace(
                position,
                Entry {
                    key: constant,
                    ..entry
                },
            );
        }
    }

    #[inline(always)]
    fn replace(&self, position: usize, entry: Entry) {
        assert!(
            self.entries.try_set(position, entry),
            "the position is in range"
        );
    }

    #[inline(always)]
    pub(super) fn find_entry(
        &self,
        key: Value,
        keys: &impl Keys,
    ) -> Result<Option<usize>, RunError> {
        match key.kind() {
            Kind::String(string) => {
                let same = |other: Value| {
                    other == key
                        || other
                            .string()
                            .is_some_and(|it| it.bytes() == string.bytes())
                };
                Ok(if self.surely_lacks(string.hash()) {
                    None
                } else {
                    self.find_again(key, keys, same)
                })
            }
            Kind::Number(number) => {
                Ok(self.find_again(key, keys, |other| other.as_double() == number))
            }
            _ => self.find_other(key, keys),
        }
    }

    /// For a key that cannot change.
    #[inline(always)]
    fn find_again(
        &self,
        key: Value,
        keys: &impl Keys,
        same: impl Fn(Value) -> bool,
    ) -> Option<usize> {
        let Some(index) = self.index.get().map(|index| index.borrow()) else {
            return self.search(|| 0, same);
        };
        if let Some((_, position)) = index.recent.get().filter(|&(recent, _)| recent == key) {
            return Some(position as usize);
        }
        let position = self.search(|| keys.hash(key), same)?;
        index.recent.set(Some((key, position as u32)));
        Some(position)
    }

    #[inline(never)]
    fn find_other(&self, key: Value, keys: &impl Keys) -> Result<Option<usize>, RunError> {
        let failure = Cell::new(None);
        let deep = |other| {
            keys.same(other, key)
                .unwrap_or_else(|error| failure.replace(Some(error)).is_none())
        };
        let position = self.search(
            || keys.hash(key),
            |other| other.shallow_equal(key).unwrap_or_else(|| deep(other)),
        );
        failure.take().map_or(Ok(position), Err)
    }

    #[inline(always)]
    fn search(&self, hash: impl FnOnce() -> u32, same: impl Fn(Value) -> bool) -> Option<usize> {
        let Some(index) = self.index.get() else {
            return self.entries.iter().position(|entry| same(entry.key));
        };
        let index = index.borrow();
        let mut candidates = index
            .positions
            .iter_hash(spread(hash()))
            .map(|&position| position as usize);
        candidates.find(|&position| same(self.stored(position).key))
    }

    pub(super) fn find_entry_by_text(&self, hash: u32, text: &str) -> Option<usize> {
        if self.surely_lacks(hash) {
            return None;
        }
        self.search(
            || hash,
            |key| key.string().is_some_and(|key| key.text() == text),
        )
    }

    #[inline(always)]
    pub fn surely_lacks(&self, hash: u32) -> bool {
        !self.filter.get() & Self::filter_bits(hash) != 0
    }

    /// The position of the entry that has `ordinal` others before it. Going through them in order takes
    /// constant time for each, whatever has been removed.
    pub(super) fn nth_entry(&self, ordinal: usize) -> Option<usize> {
        let Some(index) = self.index.get() else {
            return self.used_positions(0).nth(ordinal);
        };
        let mut index = index.borrow_mut();
        index.first = self.used_positions(index.first).next()?;
        let (passed, start) = match index.cursor {
            (passed, start) if passed <= ordinal && start >= index.first => (passed, start),
            _ => (0, index.first),
        };
        let position = self.used_positions(start).nth(ordinal - passed)?;
        index.cursor = (ordinal, position);
        Some(position)
    }

    fn used_positions(&self, start: usize) -> impl Iterator<Item = usize> {
        (start..self.entries.len()).filter(|&position| self.stored(position).key != Value::ABSENT)
    }

    pub fn remove(&self, position: usize, keys: &impl Keys) -> Entry {
        let entry = self.stored(position);
        if let Some(index) = self.index.get() {
            let hash = spread(keys.hash(entry.key));
            let mut index = index.borrow_mut();
            index.recent.set(None);
            index.cursor.0 -= usize::from(position < index.cursor.1);
            // A list that was changed while it was a key is not found, and goes at the next rebuild.
            _ = index
                .positions
                .find_entry(hash, |&at| at as usize == position)
                .map(|at| at.remove());
        }
        self.replace(
            position,
            Entry {
                key: Value::ABSENT,
                value: Value::NULL,
            },
        );
        self.removed.set(self.removed.get() + 1);
        entry
    }

    #[inline(always)]
    pub fn has_room(&self) -> bool {
        self.entries.len() < self.entries.capacity()
    }

    /// Adds a key that is not there, for which room was reserved.
    #[inline]
    pub fn append(&self, entry: Entry, keys: &impl Keys) {
        debug_assert!(self.layout().is_none());
        let position = self.entries.len();
        assert!(self.entries.push_within_capacity(entry));
        self.enter(position, keys);
    }

    #[inline]
    fn enter(&self, position: usize, keys: &impl Keys) {
        let key = self.stored(position).key;
        if key
            .string()
            .is_some_and(|key| RESERVED_KEYS.contains(&key.text()))
        {
            self.add_flag(Shape::HAS_RESERVED_KEY);
        }
        if let Some(index) = self.index.get() {
            let rehash = |&position: &u32| spread(keys.hash(self.stored(position as usize).key));
            index.borrow_mut().positions.insert_unique(
                spread(keys.hash(key)),
                position as u32,
                rehash,
            );
        } else if let Some(string) = key.string() {
            self.filter
                .set(self.filter.get() | Self::filter_bits(string.hash()));
        }
    }

    /// Closes the gaps, moves the newest `promoted` entries to the front, and rebuilds index and filter.
    pub(super) fn rebuild(&self, promoted: usize, keys: &impl Keys) {
        if self.removed.get() > 0 {
            for (position, entry) in self.iter().enumerate() {
                self.replace(position, entry);
            }
            self.entries.truncate(self.len());
            self.removed.set(0);
        }
        if promoted > 0 && promoted < self.len() {
            let mut entries: Vec<_> = self.iter().collect();
            entries.rotate_right(promoted);
            for (position, entry) in entries.into_iter().enumerate() {
                self.replace(position, entry);
            }
        }
        if let Some(index) = self.index.get() {
            let mut index = index.borrow_mut();
            index.positions.clear();
            index.first = 0;
            index.cursor = (0, 0);
            index.recent.set(None);
        }
        self.filter
            .set(if self.index.get().is_some() || self.owner.get() != 0 {
                Self::OPAQUE
            } else {
                0
            });
        for position in 0..self.len() {
            self.enter(position, keys);
        }
    }
}

impl Gc<Map> {
    /// Makes room to append `additional` entries. Positions may change.
    #[inline]
    pub fn reserve(
        self,
        heap: &Heap,
        additional: usize,
        keys: &impl Keys,
    ) -> Result<(), OutOfMemory> {
        if additional <= self.entries.capacity() - self.entries.len() {
            return Ok(());
        }
        self.make_room(heap, self.len() + additional, keys)
    }

    /// A program can tell when a map is rebuilt, because a list that has changed since it became a key
    /// is then found again. So nothing here may depend on the free memory, which differs between tiers:
    /// the capacity follows a fixed rule, and a failure changes nothing.
    #[cold]
    fn make_room(self, heap: &Heap, needed: usize, keys: &impl Keys) -> Result<(), OutOfMemory> {
        let capacity = self.entries.capacity();
        // Closing the gaps is enough if that leaves a quarter free, which keeps appending amortised.
        if needed > capacity / 4 * 3 {
            self.grow(heap, needed.max(capacity + capacity.max(4)))?;
        }
        self.rebuild(0, keys);
        Ok(())
    }

    /// Enlarges both the entries and the index, or neither. A new index is empty.
    pub(super) fn grow(self, heap: &Heap, capacity: usize) -> Result<(), OutOfMemory> {
        self.now_owns_memory();
        if capacity <= Map::SMALL {
            return self.entries.grow_to(heap, capacity);
        }
        let indexed = self.index.get().map_or(0, |index| index.borrow().capacity);
        let index_growth = (capacity - indexed).saturating_mul(INDEX_BYTES);
        heap.charge(index_growth)?;
        let mut positions = HashTable::new();
        positions
            .try_reserve(capacity, |_| 0)
            .map_err(|_| OutOfMemory)
            .and_then(|()| self.entries.grow_to(heap, capacity))
            .inspect_err(|_| heap.release(index_growth))?;
        *self.index.get_or_init(Box::default).borrow_mut() = Index {
            positions,
            capacity,
            ..Index::default()
        };
        Ok(())
    }
}
