//! Maps: an array of entries in insertion order, with a hash index once it is too long to scan.
//!
//! Three things make record-like maps fast without hidden classes, so that nothing has to be shared
//! between instances:
//! - An instruction remembers the *position* at which it last found its key, and checks that first.
//! - Constant strings are interned, so that check compares one word.
//! - A small filter of the string keys' hashes shows most absent keys to be absent, so a new field is
//!   appended without a search.
//!
//! A frame's variable map is a map with a [`Scope`] in its tail. Its entries are only the keys that
//! name no register; `view.rs` puts the two together.

#![allow(unsafe_code)]

use std::cell::{Cell, OnceCell, RefCell};

use hashbrown::HashTable;

use super::boxed::{Kind, Value};
use super::buffer::Buffer;
use super::string::hash_text;
use crate::runtime::error::RunError;
use crate::runtime::heap::{Gc, Heap, OutOfMemory, Trace, Tracer};

/// What is charged for the index, for each entry that there is room for.
const INDEX_BYTES: usize = 12;

/// A removed entry stays in place, with an absent key, until the map is next rebuilt.
#[derive(Clone, Copy)]
#[repr(C)]
pub(crate) struct Entry {
    pub key: Value,
    pub value: Value,
}

/// How keys compare. Lists and maps do so by content, which takes more than the two values to know.
pub(crate) trait Keys {
    fn hash(&self, key: Value) -> u32;
    fn same(&self, a: Value, b: Value) -> Result<bool, RunError>;
}

#[derive(Default)]
struct Index {
    positions: HashTable<u32>,
    /// The capacity that it was built for.
    capacity: usize,
    /// No entry before this one is in use.
    first: usize,
    /// The string or number that was found last, and where. A key that is read is often written next.
    recent: Cell<Option<(Value, u32)>>,
}

#[repr(C)]
pub(crate) struct Map {
    /// Has the [`Map::filter_bits`] of every string key.
    filter: Cell<u64>,
    index: OnceCell<Box<RefCell<Index>>>,
    removed: Cell<u32>,
    /// For the variable map of a running frame, one more than its function's number. Otherwise zero.
    owner: Cell<u32>,
    entries: Buffer<Entry>,
}

/// What ties a variable map to its running frame.
#[derive(Clone, Copy)]
pub(crate) struct Scope<'a> {
    pub function: usize,
    pub base: usize,
    /// A bit for each of the function's bindings that is in force.
    pub bound: &'a [Cell<u64>],
}

impl Trace for Map {
    const STARTS_OWNING: bool = false;

    fn trace(&self, tracer: &mut Tracer) {
        for Entry { key, value } in self.iter() {
            key.trace(tracer);
            value.trace(tracer);
        }
        // Were it freed, another string could get its address.
        if let Some((key, _)) = self
            .index
            .get()
            .and_then(|index| index.borrow().recent.get())
        {
            key.trace(tracer);
        }
    }

    fn owned_bytes(&self) -> usize {
        self.entries.owned_bytes()
            + self
                .index
                .get()
                .map_or(0, |index| index.borrow().capacity * INDEX_BYTES)
    }
}

/// Where compiled code finds things.
#[cfg(feature = "jit")]
impl Map {
    const START: usize = crate::runtime::heap::HEADER_SIZE;
    pub const FILTER_OFFSET: usize = Self::START + std::mem::offset_of!(Self, filter);
    pub const INDEX_OFFSET: usize = Self::START + std::mem::offset_of!(Self, index);
    pub const REMOVED_OFFSET: usize = Self::START + std::mem::offset_of!(Self, removed);
    pub const OWNER_OFFSET: usize = Self::START + std::mem::offset_of!(Self, owner);
    pub const OFFSETS: super::buffer::Offsets =
        Buffer::<Entry>::offsets(Self::START + std::mem::offset_of!(Self, entries));
    pub const SCOPE_BASE_OFFSET: usize =
        Self::OFFSETS.tail + Self::SCOPE_ENTRIES * size_of::<Entry>();
    pub const SCOPE_BOUND_OFFSET: usize = Self::SCOPE_BASE_OFFSET + size_of::<u64>();
}

impl Map {
    /// The largest capacity that has no index.
    const SMALL: usize = 8;
    const SCOPE_ENTRIES: usize = 4;
    /// The filter of a map that must always be searched: one with an index, or a running frame's.
    const OPAQUE: u64 = u64::MAX;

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
        Self::with_tail(heap, Self::first_capacity(hint), 0)
    }

    /// The variable map of a frame at `base`, with `words` words of bindings, none in force.
    pub fn alloc_scope(
        heap: &mut Heap,
        function: usize,
        base: usize,
        words: usize,
    ) -> Result<Gc<Self>, OutOfMemory> {
        debug_assert!(u32::try_from(base.max(words).max(function + 1)).is_ok());
        let map = Self::with_tail(heap, Self::SCOPE_ENTRIES, 1 + words)?;
        map.owner.set(function as u32 + 1);
        map.filter.set(Self::OPAQUE);
        // SAFETY: the tail was just made with room for these words.
        unsafe {
            map.scope_words().write(base as u64 | (words as u64) << 32);
            map.scope_words().add(1).write_bytes(0, words);
        }
        Ok(map)
    }

    #[inline(always)]
    fn with_tail(heap: &mut Heap, capacity: usize, words: usize) -> Result<Gc<Self>, OutOfMemory> {
        let (filter, index, removed, owner) = Default::default();
        let tail = capacity * size_of::<Entry>() + words * size_of::<u64>();
        let map = heap.alloc_with_tail(
            Self {
                filter,
                index,
                removed,
                owner,
                entries: Buffer::new(),
            },
            tail,
        )?;
        // SAFETY: the tail was just made for this capacity.
        unsafe { map.entries.use_tail(map.tail(), capacity) };
        Ok(map)
    }

    #[inline(always)]
    pub fn len(&self) -> usize {
        self.entries.len() - self.removed.get() as usize
    }

    /// Whether it has no entries, not even removed ones.
    #[inline(always)]
    pub fn is_unused(&self) -> bool {
        self.entries.len() == 0
    }

    pub fn iter(&self) -> impl Iterator<Item = Entry> {
        self.entries
            .iter()
            .filter(|entry| entry.key != Value::ABSENT)
    }

    /// Whether the entry at `position` has this very key.
    #[inline(always)]
    pub fn has_at(&self, position: usize, key: Value) -> bool {
        self.entries
            .get(position)
            .is_some_and(|entry| entry.key == key)
    }

    #[inline(always)]
    pub fn entry(&self, position: usize) -> Entry {
        self.entries
            .get(position)
            .expect("the position is in range")
    }

    #[inline(always)]
    pub fn update(&self, position: usize, value: Value) {
        self.replace(
            position,
            Entry {
                value,
                ..self.entry(position)
            },
        );
    }

    /// Has the entry use `constant`, an interned string that equals its key, so that `has_at` sees it.
    #[inline(always)]
    pub fn intern_key(&self, position: usize, constant: Value) {
        self.replace(
            position,
            Entry {
                key: constant,
                ..self.entry(position)
            },
        );
    }

    #[inline(always)]
    fn replace(&self, position: usize, entry: Entry) {
        assert!(
            self.entries.try_set(position, entry),
            "the position is in range"
        );
    }

    #[inline(always)]
    pub fn find(&self, key: Value, keys: &impl Keys) -> Result<Option<usize>, RunError> {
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
        candidates.find(|&position| same(self.entry(position).key))
    }

    /// Finds a string key by its text.
    pub fn find_text(&self, text: &str) -> Option<usize> {
        self.search(
            || hash_text(text),
            |key| key.string().is_some_and(|key| key.text() == text),
        )
    }

    #[inline(always)]
    pub fn surely_lacks(&self, hash: u32) -> bool {
        !self.filter.get() & Self::filter_bits(hash) != 0
    }

    /// The position of the oldest entry.
    pub fn first(&self) -> Option<usize> {
        let start = self.index.get().map_or(0, |index| index.borrow().first);
        let first = (start..self.entries.len())
            .find(|&position| self.entry(position).key != Value::ABSENT)?;
        if let Some(index) = self.index.get() {
            index.borrow_mut().first = first;
        }
        Some(first)
    }

    pub fn remove(&self, position: usize, keys: &impl Keys) -> Entry {
        let entry = self.entry(position);
        if let Some(index) = self.index.get() {
            let hash = spread(keys.hash(entry.key));
            index.borrow().recent.set(None);
            // A list that was changed while it was a key is not found, and goes at the next rebuild.
            _ = index
                .borrow_mut()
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
        let position = self.entries.len();
        assert!(self.entries.push_within_capacity(entry));
        self.enter(position, keys);
    }

    #[inline]
    fn enter(&self, position: usize, keys: &impl Keys) {
        let key = self.entry(position).key;
        if let Some(index) = self.index.get() {
            let rehash = |&position: &u32| spread(keys.hash(self.entry(position as usize).key));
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
    fn rebuild(&self, promoted: usize, keys: &impl Keys) {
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

    /// Cuts a variable map loose from its frame. Its newest `variables` entries were the registers'.
    pub fn close_scope(&self, variables: usize, keys: &impl Keys) {
        self.owner.set(0);
        self.rebuild(variables, keys);
    }
}

impl Gc<Map> {
    /// The frame whose variable map this is, while that runs.
    #[inline(always)]
    pub fn scope(&self) -> Option<Scope<'_>> {
        let function = self.owner.get().checked_sub(1)? as usize;
        // SAFETY: only `alloc_scope` sets an owner, and it wrote these words.
        unsafe {
            let head = self.scope_words().read();
            debug_assert!(
                head >> 32 <= u64::from(u16::MAX),
                "these are not a scope's words"
            );
            let bound =
                std::slice::from_raw_parts(self.scope_words().add(1).cast(), (head >> 32) as usize);
            Some(Scope {
                function,
                base: head as u32 as usize,
                bound,
            })
        }
    }

    #[inline(always)]
    fn scope_words(self) -> *mut u64 {
        self.tail()
            .wrapping_add(Map::SCOPE_ENTRIES * size_of::<Entry>())
            .cast()
    }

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
    fn grow(self, heap: &Heap, capacity: usize) -> Result<(), OutOfMemory> {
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

/// A hash table looks at both ends of a 64-bit hash.
#[inline(always)]
pub(crate) fn spread(hash: u32) -> u64 {
    u64::from(hash) << 32 | u64::from(hash)
}
