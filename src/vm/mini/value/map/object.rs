//! The map object, and the operations that work on a record and on a dictionary alike.

use std::cell::{Cell, OnceCell};

use super::index::Index;
use super::keys::{Keys, Miss};
use crate::runtime::error::RunError;
use crate::runtime::heap::{Gc, Heap, OutOfMemory, Trace, Tracer};
use crate::runtime::work;
use crate::vm::mini::value::boxed::Value;
use crate::vm::mini::value::buffer::Buffer;
use crate::vm::mini::value::shape::{ISA, Layout, Shape};
use crate::vm::mini::value::string::{Str, hash_text};

/// A removed entry stays in place, with an absent key, until the map closes its gaps.
#[derive(Clone, Copy)]
#[repr(C)]
pub(crate) struct Entry {
    pub key: Value,
    pub value: Value,
}

#[repr(C)]
pub(crate) struct Map {
    pub(super) shape: Cell<Shape>,
    /// Has the [`Map::filter_bits`] of every string key.
    pub(super) filter: Cell<u64>,
    pub(super) index: OnceCell<Box<Index>>,
    pub(super) removed: Cell<u32>,
    /// For the variable map of a running frame, one more than its function's number. Otherwise zero.
    pub(super) owner: Cell<u32>,
    /// A record has no entries. It keeps its slots in this buffer's room, two to an entry.
    pub(super) entries: Buffer<Entry>,
}

impl Trace for Map {
    const STARTS_OWNING: bool = false;

    fn trace(&self, tracer: &mut Tracer) {
        if let Some(layout) = self.layout() {
            // The keys are interned, and need no marking.
            for slot in 0..layout.keys().len() {
                self.slot(slot).trace(tracer);
            }
            return;
        }
        tracer.mark_each(self.entries.iter(), |Entry { key, value }, tracer| {
            key.trace(tracer);
            value.trace(tracer);
        });
    }

    fn owned_bytes(&self) -> usize {
        self.entries.owned_bytes() + self.index.get().map_or(0, |index| index.owned_bytes())
    }
}

/// Where compiled code finds things.
#[cfg(feature = "jit")]
impl Map {
    const START: usize = crate::runtime::heap::HEADER_SIZE;
    pub const SHAPE_OFFSET: usize = Self::START + std::mem::offset_of!(Self, shape);
    pub const FILTER_OFFSET: usize = Self::START + std::mem::offset_of!(Self, filter);
    pub const INDEX_OFFSET: usize = Self::START + std::mem::offset_of!(Self, index);
    pub const REMOVED_OFFSET: usize = Self::START + std::mem::offset_of!(Self, removed);
    pub const OWNER_OFFSET: usize = Self::START + std::mem::offset_of!(Self, owner);
    pub const OFFSETS: crate::vm::mini::value::buffer::Offsets =
        Buffer::<Entry>::offsets(Self::START + std::mem::offset_of!(Self, entries));
}

impl Map {
    /// A map with room in its own cell for `capacity` entries, and then for `words` more words.
    #[inline(always)]
    pub(super) fn with_tail(
        heap: &mut Heap,
        shape: Shape,
        capacity: usize,
        words: usize,
    ) -> Result<Gc<Self>, OutOfMemory> {
        let (filter, index, removed, owner) = Default::default();
        let tail = capacity * size_of::<Entry>() + words * size_of::<u64>();
        let map = heap.alloc_with_tail(
            Self {
                shape: Cell::new(shape),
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
    pub fn shape(&self) -> Shape {
        self.shape.get()
    }

    /// Sets one of [`Shape`]'s flags. None is ever cleared.
    pub(in crate::vm::mini::value) fn add_flag(&self, flag: u64) {
        self.shape.set(self.shape().with(flag));
    }

    /// `None` for a dictionary.
    #[inline(always)]
    pub fn layout(&self) -> Option<&'static Layout> {
        self.shape().layout()
    }

    #[inline(always)]
    pub fn len(&self) -> usize {
        match self.layout() {
            Some(layout) => layout.keys().len(),
            None => self.entries.len() - self.removed.get() as usize,
        }
    }

    /// The entry at `position`, if there is one. A dictionary's may be a removed one.
    #[inline(always)]
    fn get(&self, position: usize) -> Option<Entry> {
        self.entries.get(position).or_else(|| {
            let key = *self.layout()?.keys().get(position)?;
            Some(Entry {
                key,
                value: self.slot(position),
            })
        })
    }

    #[inline(always)]
    pub fn entry(&self, position: usize) -> Entry {
        self.get(position).expect("the position is in range")
    }

    /// Each entry with its position. They are fetched one by one, so the map may change on the way.
    pub fn positions(&self) -> impl Iterator<Item = (usize, Entry)> {
        self.positions_from(0)
    }

    /// The same, without those before `start`.
    pub fn positions_from(&self, start: usize) -> impl Iterator<Item = (usize, Entry)> {
        let all = (start..).map_while(|position| Some((position, self.get(position)?)));
        all.filter(|(_, entry)| {
            work::note(1);
            entry.key != Value::ABSENT
        })
    }

    pub fn iter(&self) -> impl Iterator<Item = Entry> {
        self.positions().map(|(_, entry)| entry)
    }

    /// The position of the entry that has `ordinal` others before it.
    #[inline]
    pub fn nth(&self, ordinal: usize) -> Option<usize> {
        if self.removed.get() == 0 {
            (ordinal < self.len()).then_some(ordinal)
        } else {
            self.nth_entry(ordinal)
        }
    }

    /// Where the value at a position lies, until the map next grows or loses a key.
    #[inline(always)]
    pub fn address_of(&self, position: usize) -> *mut Value {
        assert!(self.get(position).is_some());
        let word = if self.layout().is_some() {
            position
        } else {
            2 * position + 1
        };
        self.entries.start().cast::<Value>().wrapping_add(word)
    }

    /// Changes whenever the values move in memory, or might have.
    pub(in crate::vm::mini::value) fn storage(&self) -> impl PartialEq + use<> {
        let moves = self.index.get().map(|index| index.moves.get());
        (
            self.layout().is_some(),
            self.entries.start(),
            moves.ok_or(self.removed.get()),
        )
    }

    #[inline(always)]
    pub fn find(&self, key: Value, keys: &impl Keys) -> Result<Option<usize>, RunError> {
        self.find_to_add(key, keys, &mut Miss::default())
    }

    /// The same, for a key that is to be added if it is missing.
    #[inline(always)]
    pub fn find_to_add(
        &self,
        key: Value,
        keys: &impl Keys,
        miss: &mut Miss,
    ) -> Result<Option<usize>, RunError> {
        match self.layout() {
            Some(layout) => Ok(key.string().and_then(|key| layout.find_string(key))),
            None => self.find_entry(key, keys, miss),
        }
    }

    #[inline]
    pub fn find_string(&self, key: Gc<Str>) -> Option<usize> {
        match self.layout() {
            Some(layout) => layout.find_string(key),
            None => self.find_string_entry(key),
        }
    }

    /// Finds a string key by its text.
    pub fn find_text(&self, text: &str) -> Option<usize> {
        match self.layout() {
            Some(layout) => layout.find(hash_text(text), text),
            None => self.find_entry_by_text(hash_text(text), text),
        }
    }

    /// The value of `__isa`.
    #[inline]
    pub fn parent(&self) -> Option<Value> {
        match self.layout() {
            Some(layout) => Some(self.slot(layout.parent_slot()?)),
            None if !self.shape().has(Shape::HAS_RESERVED_KEY) => None,
            None => Some(self.entry(self.find_text(ISA)?).value),
        }
    }
}

impl Gc<Map> {
    /// Overwrites the value at a position that must be in use.
    #[inline(always)]
    pub fn update(self, heap: &Heap, position: usize, value: Value) {
        match self.entries.get(position) {
            Some(entry) => _ = self.entries.try_set(position, Entry { value, ..entry }),
            None => self.set_slot(position, value),
        }
        value.note_store_into(self, heap);
    }
}
