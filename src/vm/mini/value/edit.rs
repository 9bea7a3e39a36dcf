//! Changing a map as a program does. A frozen map refuses, and a watched one tells its watchers. A
//! change that fails has changed nothing.

use super::boxed::Value;
use super::map::{Entry, Map, Miss, Transition};
use super::shape::Shape;
use super::view::View;
use super::watch::Watchers;
use crate::runtime::error::{ErrorKind, RunError};
use crate::runtime::heap::{Gc, Heap};

/// How a program came by a key.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub(crate) enum KeyUse {
    /// It is written in the text, so other maps are likely to get the same keys.
    Field,
    /// It was computed. That makes a dictionary of any record but an object, which has a parent.
    Computed,
}

/// The error for changing a frozen list or map.
#[cold]
pub(crate) fn frozen(what: &str) -> RunError {
    RunError::new(ErrorKind::Type, format!("cannot change a frozen {what}"))
}

impl View<'_> {
    /// Fails if the map is frozen. Otherwise gives those to tell of a change, if there are any.
    #[inline(always)]
    fn begin_change(&self, map: Gc<Map>) -> Result<Option<&Watchers>, RunError> {
        match map.shape() {
            shape if !shape.has(Shape::FROZEN | Shape::WATCHED) => Ok(None),
            shape if shape.has(Shape::FROZEN) => Err(frozen("map")),
            _ => Ok(self.owner.watchers()),
        }
    }

    /// Sets one of the map's own entries. The key must not name a register.
    #[inline]
    pub fn insert(
        &self,
        heap: &Heap,
        map: Gc<Map>,
        entry: Entry,
        key_use: KeyUse,
    ) -> Result<(), RunError> {
        let mut miss = Miss::default();
        match map.find_to_add(entry.key, self, &mut miss)? {
            Some(position) => self.overwrite(heap, map, position, entry.value),
            None => self.add(heap, map, entry, key_use, miss),
        }
    }

    /// Sets the value at a position that is in use.
    #[inline]
    pub fn overwrite(
        &self,
        heap: &Heap,
        map: Gc<Map>,
        position: usize,
        value: Value,
    ) -> Result<(), RunError> {
        if let Some(watchers) = self.begin_change(map)? {
            let old = map.entry(position);
            if old.value != value {
                watchers.value_changed(map, old.key);
            }
        }
        map.update(heap, position, value);
        Ok(())
    }

    /// Adds a key that the map lacks.
    #[inline]
    fn add(
        &self,
        heap: &Heap,
        map: Gc<Map>,
        entry: Entry,
        key_use: KeyUse,
        miss: Miss,
    ) -> Result<(), RunError> {
        self.reshape(map, entry.key, || {
            if let Some(layout) = map.layout() {
                if (key_use == KeyUse::Field || layout.parent_slot().is_some())
                    && let Some(transition) = Transition::of(&map, entry.key)
                {
                    return Ok(map.extend(heap, transition, entry.value)?);
                }
                map.make_dictionary(heap, self)?;
            }
            map.add(heap, entry, miss, self)
        })
    }

    /// Removes the entry at a position that is in use.
    pub fn remove(&self, heap: &Heap, map: Gc<Map>, position: usize) -> Result<Entry, RunError> {
        let entry = map.entry(position);
        self.reshape(map, entry.key, || {
            map.make_dictionary(heap, self)?;
            map.remove(position);
            map.tidy(heap);
            Ok(())
        })?;
        Ok(entry)
    }

    /// Does `change`, which adds or removes `key`, and breaks the links that it affects.
    #[inline(always)]
    fn reshape(
        &self,
        map: Gc<Map>,
        key: Value,
        change: impl FnOnce() -> Result<(), RunError>,
    ) -> Result<(), RunError> {
        let watched = self
            .begin_change(map)?
            .map(|watchers| (watchers, map.storage()));
        let outcome = change();
        if let Some((watchers, storage)) = watched {
            watchers.key_changed(map, key);
            if map.storage() != storage {
                watchers.values_moved(map);
            }
        }
        outcome
    }

    /// Marks a new map as one whose assignments the host decides on.
    pub fn hook_map(&self, map: Gc<Map>) {
        map.add_flag(Shape::HOOKED);
    }

    pub fn freeze_map(&self, map: Gc<Map>) {
        // A link or a pinned address may be used to store, which a frozen map must not allow.
        if let Ok(Some(watchers)) = self.begin_change(map) {
            watchers.break_all();
            watchers.pins.values_moved(map);
        }
        map.add_flag(Shape::FROZEN);
    }
}
