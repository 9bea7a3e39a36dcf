//! The interpreters' ways into a dictionary, for keys that are numbers or short strings. They take
//! little time and no memory, and leave anything else to the rules.

use super::index::{Index, Search};
use super::keys::hash_number;
use super::object::{Entry, Map};
use crate::runtime::heap::{Gc, Heap};
use crate::vm::mini::value::boxed::Value;
use crate::vm::mini::value::shape::Shape;
use crate::vm::mini::value::string::Str;

/// The key as a string, if it is so short that hashing and comparing it need no look at the clock.
#[inline(always)]
fn short_string(key: Value) -> Option<Gc<Str>> {
    key.string().filter(|it| it.bytes().len() <= Str::MAX_SHORT)
}

impl Map {
    /// The index, if searching it is all that finding a key takes.
    #[inline(always)]
    fn ready_index(&self) -> Option<&Index> {
        let index = self.index.get()?;
        (!index.lags() && self.owner.get() == 0).then_some(index)
    }

    #[inline(always)]
    fn key_at(&self, position: usize) -> Value {
        self.entries
            .get(position)
            .map_or(Value::ABSENT, |entry| entry.key)
    }

    #[inline(always)]
    fn search_number(&self, number: f64) -> Option<Search> {
        let is_key = |at| self.key_at(at).as_double() == number;
        Some(self.ready_index()?.search(hash_number(number), is_key))
    }

    #[inline(always)]
    fn search_string(&self, string: Gc<Str>) -> Option<Search> {
        let is_key = |at| {
            self.key_at(at)
                .string()
                .is_some_and(|it| it.is_same_key(string))
        };
        Some(self.ready_index()?.search(string.hash(), is_key))
    }

    #[inline(always)]
    fn search_quickly(&self, key: Value) -> Option<Search> {
        match key.number() {
            Some(number) => self.search_number(number),
            None => self.search_string(short_string(key)?),
        }
    }

    /// Whether it has no index, and all its keys are its own.
    #[inline(always)]
    fn is_scanned(&self) -> bool {
        self.index.get().is_none() && self.owner.get() == 0
    }

    /// As [`quick_find`](Self::quick_find), for a number.
    #[inline(always)]
    pub fn quick_find_number(&self, number: f64) -> Option<Option<usize>> {
        if self.is_scanned() {
            return Some(
                self.entries
                    .iter()
                    .position(|it| it.key.as_double() == number),
            );
        }
        Some(self.search_number(number)?.position())
    }

    /// As [`quick_find`](Self::quick_find), for a string.
    #[inline(always)]
    pub fn quick_find_string(&self, key: Gc<Str>) -> Option<Option<usize>> {
        if let Some(layout) = self.layout().filter(|_| key.is_interned()) {
            return Some(layout.find_string(key));
        }
        let key = short_string(key.into())?;
        if self.is_scanned() {
            let same = self.entries.iter().position(|it| it.key == key.into());
            return Some(same.or_else(|| self.find_string(key)));
        }
        Some(self.search_string(key)?.position())
    }

    /// Where a small whole number is, if the map got its keys in order from 0 or from 1 on. It is then as good as a list.
    #[inline(always)]
    fn position_in_order(&self, key: Value) -> Option<usize> {
        let number = key.small_index()?;
        [number, number.wrapping_sub(1)]
            .into_iter()
            .find(|&position| self.has_at(position, key))
    }

    /// The position of one of the map's own keys, or that it has none such.
    #[inline(never)]
    pub fn quick_find(&self, key: Value) -> Option<Option<usize>> {
        match key.number() {
            Some(number) => self.quick_find_number(number),
            None => self.quick_find_string(key.string()?),
        }
    }

    /// The value of one of the map's own keys.
    #[inline(always)]
    pub fn quick_get(&self, key: Value) -> Option<Value> {
        match self.position_in_order(key) {
            Some(position) => self.value_at(position, key),
            None => self.index.get().and_then(|_| self.get_by_index(key)),
        }
    }

    #[inline(never)]
    fn get_by_index(&self, key: Value) -> Option<Value> {
        match self.search_quickly(key)? {
            Search::Found(position) => Some(self.entries.get(position)?.value),
            Search::Ended { .. } => None,
        }
    }
}

impl Gc<Map> {
    /// Sets a key, and says whether it did. Only a number is added, since a string may be a reserved key.
    #[inline(always)]
    pub fn quick_set(self, heap: &Heap, key: Value, value: Value) -> bool {
        if self
            .shape()
            .has(Shape::FROZEN | Shape::HOOKED | Shape::WATCHED)
        {
            return false;
        }
        match self.position_in_order(key) {
            Some(position) => self.try_update(heap, position, Entry { key, value }),
            None => self.index.get().is_some() && self.set_by_index(heap, key, value),
        }
    }

    #[inline(never)]
    fn set_by_index(self, heap: &Heap, key: Value, value: Value) -> bool {
        match (self.search_quickly(key), key.number(), self.index.get()) {
            (Some(Search::Found(position)), ..) => self.update(heap, position, value),
            // The other entry may be a removed one, whose slot `append` would take over.
            (
                Some(Search::Ended {
                    slot,
                    has_met_other: false,
                }),
                Some(number),
                Some(index),
            ) if self.has_room() => {
                index.push_at(slot, hash_number(number));
                self.entries.push_within_capacity(Entry { key, value });
                value.note_store_into(self, heap);
            }
            _ => return false,
        }
        true
    }
}
