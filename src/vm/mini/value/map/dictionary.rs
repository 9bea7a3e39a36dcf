//! Dictionaries: an array of entries, with a hash [`Index`] once it is too long to scan. This file finds
//! keys, and `resizing` adds and removes them.
//!
//! Three things make small ones fast:
//! - An instruction remembers the position at which it last found its key, and checks that first.
//! - Constant strings are interned, so that check compares one word.
//! - A small filter of the string keys' hashes shows most absent keys to be absent, so a new field is
//!   appended without a search.

use arrayvec::ArrayVec;

use super::index::{Cursor, Index, Search};
use super::keys::{Keys, Miss, hash_number, hash_simple};
use super::object::{Entry, Map};
use crate::runtime::error::RunError;
use crate::runtime::heap::{Gc, Heap, OutOfMemory};
use crate::runtime::signal::Signal;
use crate::runtime::work;
use crate::vm::mini::value::boxed::{Kind, Value};
use crate::vm::mini::value::shape::Shape;
use crate::vm::mini::value::string::Str;

impl Map {
    /// The most entries of a dictionary that has no index.
    pub const SMALL: usize = 8;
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

    #[inline(always)]
    pub(super) fn stored(&self, position: usize) -> Entry {
        self.entries
            .get(position)
            .expect("the position is in range")
    }

    /// Has the entry use `constant`, an interned string that equals its key, so that `has_at` sees it.
    #[inline(always)]
    pub fn intern_key(&self, position: usize, constant: Value) {
        debug_assert!(constant.string().is_some_and(|it| it.is_interned()));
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

    /// It has no write barrier, and so is for values that the map has already, or that are immortal.
    #[inline(always)]
    pub(super) fn replace(&self, position: usize, entry: Entry) {
        assert!(
            self.entries.try_set(position, entry),
            "the position is in range"
        );
    }

    /// Brings the index up to date.
    #[inline]
    pub(super) fn catch_up(&self, index: &Index, signal: &Signal) -> Result<(), RunError> {
        // A NaN equals nothing, so any number of them can be keys, all with one hash.
        let can_be_found = |position| {
            let key = self.stored(position).key;
            key != Value::ABSENT && !key.number().is_some_and(f64::is_nan)
        };
        index.catch_up(signal, can_be_found)
    }

    /// For a search that finds its index lagging, which it does only after a timeout or an interrupt.
    #[cold]
    #[inline(never)]
    fn finish_rebuild(&self, index: &Index, signal: &Signal) -> Result<(), RunError> {
        self.catch_up(index, signal)
    }

    #[inline(always)]
    pub(super) fn find_entry(
        &self,
        key: Value,
        keys: &impl Keys,
        miss: &mut Miss,
    ) -> Result<Option<usize>, RunError> {
        if let Some(index) = self.index.get().filter(|index| index.lags()) {
            self.finish_rebuild(index, keys.signal())?;
        }
        match key.kind() {
            Kind::String(string) => Ok(self.find_string_entry(string)),
            Kind::Number(number) => {
                Ok(self.search(|| hash_number(number), |key| key.as_double() == number))
            }
            _ => self.find_other(key, keys, miss),
        }
    }

    /// The position of the key that `is_key` takes, among those that may have the hash.
    #[inline(always)]
    fn search(&self, hash: impl FnOnce() -> u32, is_key: impl Fn(Value) -> bool) -> Option<usize> {
        let Some(index) = self.index.get() else {
            return self.entries.iter().position(|entry| is_key(entry.key));
        };
        if index.lags() {
            _ = self.finish_rebuild(index, Signal::quiet());
        }
        match index.search(hash(), |position| {
            self.entries.get(position).is_some_and(|it| is_key(it.key))
        }) {
            Search::Found(position) => Some(position),
            Search::Ended { .. } => None,
        }
    }

    #[inline(always)]
    pub(super) fn find_string_entry(&self, string: Gc<Str>) -> Option<usize> {
        let hash = string.hash();
        if self.surely_lacks(hash) {
            return None;
        }
        self.search(
            || hash,
            |key| key.string().is_some_and(|key| key.is_same_key(string)),
        )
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

    #[inline(never)]
    fn find_other(
        &self,
        key: Value,
        keys: &impl Keys,
        miss: &mut Miss,
    ) -> Result<Option<usize>, RunError> {
        if !key.is_container() {
            return Ok(self.search(|| hash_simple(key), |other| other.is_identical(key)));
        }
        let mut steps = 0;
        let mut is_key = |position| {
            let other = self.stored(position).key;
            if !other.is_container() {
                return Ok(false);
            }
            match other.shallow_equal(key) {
                Some(are_equal) => Ok(are_equal),
                None => keys.same(other, key, &mut steps),
            }
        };
        let Some(index) = self.index.get() else {
            for position in 0..self.entries.len() {
                if is_key(position)? {
                    return Ok(Some(position));
                }
            }
            return Ok(None);
        };
        // Keys that have changed can be equal. The oldest is taken, so that the order of the slots does not show.
        let hash = keys.hash_container(key, index.effort.get())?;
        let mut found = Ok(None);
        // A search may come to one of its first slots again. Whether it does depends on the capacity, so `steps` must not.
        let mut met = ArrayVec::<usize, { Index::REPEATABLE_SLOTS }>::new();
        index.search(hash, |position| {
            if met.contains(&position) {
                return false;
            }
            _ = met.try_push(position);
            if let Ok(oldest) = found
                && oldest.is_none_or(|oldest| position < oldest)
                && index.hashes.get(position) == Some(hash)
            {
                found = is_key(position).map(|is_key| if is_key { Some(position) } else { oldest });
            }
            found.is_err()
        });
        *miss = Miss {
            hash: Some(hash),
            wasted: steps,
        };
        found
    }

    #[inline(always)]
    pub fn surely_lacks(&self, hash: u32) -> bool {
        !self.filter.get() & Self::filter_bits(hash) != 0
    }

    /// One that was a record may have more room than it can use without an index.
    #[inline(always)]
    pub(super) fn usable_capacity(&self) -> usize {
        match self.index.get() {
            Some(_) => self.entries.capacity(),
            None => self.entries.capacity().min(Self::SMALL),
        }
    }

    #[inline(always)]
    pub fn has_room(&self) -> bool {
        self.entries.len() < self.usable_capacity()
    }

    /// The position of the entry that has `ordinal` others before it. Going through them in order takes
    /// constant time for each, whatever has been removed.
    pub(super) fn nth_entry(&self, ordinal: usize) -> Option<usize> {
        let Some(index) = self.index.get() else {
            return self.used_positions(0).nth(ordinal);
        };
        let first = self.used_positions(index.first.get()).next()?;
        index.first.set(first);
        if ordinal == 0 {
            return Some(first);
        }
        let behind = index
            .cursors
            .iter()
            .filter(|it| it.get().ordinal <= ordinal);
        let (cursor, start) = match behind.max_by_key(|it| it.get().ordinal) {
            Some(cursor) => (cursor, cursor.get()),
            None => (
                index.cursors.iter().min_by_key(|it| it.get().ordinal)?,
                Cursor::default(),
            ),
        };
        let position = self
            .used_positions(start.position.max(first))
            .nth(ordinal - start.ordinal)?;
        cursor.set(Cursor { ordinal, position });
        Some(position)
    }

    fn used_positions(&self, start: usize) -> impl Iterator<Item = usize> {
        (start..self.entries.len()).filter(|&position| {
            work::note(1);
            self.stored(position).key != Value::ABSENT
        })
    }
}

impl Gc<Map> {
    /// Overwrites the value at `position` if the entry there has this very key, and says whether it did.
    #[inline(always)]
    pub fn try_update(self, heap: &Heap, position: usize, entry: Entry) -> bool {
        let is_set = self.has_at(position, entry.key) && self.entries.try_set(position, entry);
        if is_set {
            entry.value.note_store_into(self, heap);
        }
        is_set
    }
}
