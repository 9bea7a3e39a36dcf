//! Objects and arrays.
//!
//! Named properties stand in order of insertion, each with its key's hash. A few are found by a scan,
//! and more through a table of positions. No instruction deletes one, so positions never change.

use std::cell::RefCell;

use super::elements::Elements;
use super::string::{self, Flat, Str};
use super::value::Value;
use crate::runtime::heap::{Gc, Heap, OutOfMemory, Trace, Tracer};
use crate::runtime::table::Table;

/// The most properties that are found by a scan.
const MAX_SCANNED: usize = 8;
/// A property's share of the table, which is at least two fifths full.
const TABLE_ENTRY_BYTES: usize = 12;

#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub(super) enum Class {
    Plain,
    Array,
    Global,
    /// The function `Object`.
    ObjectConstructor,
    /// The function `Array`.
    ArrayConstructor,
}

impl Class {
    /// The name of the function, if it is one.
    pub fn function_name(self) -> Option<&'static str> {
        match self {
            Self::ObjectConstructor => Some("Object"),
            Self::ArrayConstructor => Some("Array"),
            _ => None,
        }
    }
}

#[derive(Clone, Copy)]
pub(super) enum Key {
    /// Below `u32::MAX`.
    Index(u32),
    Name(Flat),
}

impl From<Flat> for Key {
    #[inline(always)]
    fn from(name: Flat) -> Self {
        array_index(&name).map_or(Self::Name(name), Self::Index)
    }
}

/// The index that `units` spell in the one way that JavaScript prints it.
#[inline(always)]
fn array_index(units: &[u16]) -> Option<u32> {
    let digit =
        |unit: u16| Some(u32::from(unit.wrapping_sub(b'0'.into()))).filter(|&digit| digit < 10);
    let first = digit(*units.first()?).filter(|&first| first > 0 || units.len() == 1)?;
    let index = units[1..].iter().try_fold(first, |index, &unit| {
        index.checked_mul(10)?.checked_add(digit(unit)?)
    });
    index.filter(|&index| index != u32::MAX)
}

pub(super) struct Object {
    pub class: Class,
    pub elements: RefCell<Elements>,
    pub properties: RefCell<Properties>,
}

impl Object {
    #[inline]
    pub fn new(heap: &mut Heap, class: Class) -> Result<Gc<Self>, OutOfMemory> {
        heap.alloc(Self {
            class,
            elements: RefCell::default(),
            properties: RefCell::default(),
        })
    }

    /// A stored property, which an array's `length` is not.
    #[inline(always)]
    pub fn get(&self, key: Key) -> Option<Value> {
        match key {
            Key::Index(index) => self.elements.borrow().get(index),
            Key::Name(name) => self.properties.borrow().get(name),
        }
    }

    #[inline(always)]
    pub fn set(&self, key: Key, value: Value, heap: &Heap) -> Result<(), OutOfMemory> {
        match key {
            Key::Index(index) => self.elements.borrow_mut().set(index, value, heap),
            Key::Name(name) => self.properties.borrow_mut().set(name, value, heap),
        }
    }

    /// A stored property, for callers that have no string on the heap to name it by.
    pub fn get_by_text(&self, name: &str) -> Option<Value> {
        let units: Vec<_> = name.encode_utf16().collect();
        if let Some(index) = array_index(&units) {
            return self.get(Key::Index(index));
        }
        let properties = self.properties.borrow();
        properties
            .position(string::hash(&units), |other| *other == units[..])
            .map(|at| properties.entries[at].value)
    }

    /// How many properties it stores.
    pub fn len(&self) -> usize {
        self.elements.borrow().count() + self.properties.borrow().entries.len()
    }

    /// The stored properties, in JavaScript's order.
    pub fn entries(&self) -> impl Iterator<Item = (Key, Value)> {
        let element_from = |index| self.elements.borrow().iter_from(index).next();
        let elements =
            std::iter::successors(element_from(0), move |&(index, _)| element_from(index + 1));
        let named = (0..).map_while(|at| {
            let properties = self.properties.borrow();
            properties
                .entries
                .get(at)
                .map(|entry: &Property| (Key::Name(entry.name), entry.value))
        });
        elements
            .map(|(index, value)| (Key::Index(index), value))
            .chain(named)
    }
}

impl Trace for Object {
    fn trace(&self, tracer: &mut Tracer) {
        self.elements.borrow().mark(tracer);
        tracer.mark_each(&self.properties.borrow().entries, |entry, tracer| {
            tracer.mark(entry.name.string());
            entry.value.mark(tracer);
        });
    }

    fn owned_bytes(&self) -> usize {
        let entries = &self.properties.borrow().entries;
        let table = entries.len().saturating_sub(MAX_SCANNED) * TABLE_ENTRY_BYTES;
        self.elements.borrow().owned_bytes() + entries.capacity() * size_of::<Property>() + table
    }
}

struct Property {
    name: Flat,
    value: Value,
    hash: u32,
}

#[derive(Default)]
pub(super) struct Properties {
    entries: Vec<Property>,
    positions: Option<Box<Table<u32>>>,
}

/// The table takes its tags from the top bits.
fn widen(hash: u32) -> u64 {
    u64::from(hash) << 32 | u64::from(hash)
}

impl Properties {
    pub fn is_empty(&self) -> bool {
        self.entries.is_empty()
    }

    /// The property's value, if `name` is no rope. A small object mostly has this very string as a key.
    #[inline(always)]
    pub fn stored(&mut self, name: Gc<Str>) -> Option<&mut Value> {
        let same = self
            .entries
            .iter()
            .take(MAX_SCANNED)
            .position(|entry| entry.name.string() == name);
        let at = same.or_else(|| self.search(Flat::already(name)?))?;
        Some(&mut self.entries[at].value)
    }

    #[inline(never)]
    fn search(&self, name: Flat) -> Option<usize> {
        self.position(name.hash(), |other| other == name)
    }

    #[inline(always)]
    fn position(&self, hash: u32, is_name: impl Fn(Flat) -> bool) -> Option<usize> {
        let matches = |entry: &Property| entry.hash == hash && is_name(entry.name);
        match &self.positions {
            None => self.entries.iter().position(matches),
            Some(table) => table
                .find(widen(hash), |&at| matches(&self.entries[at as usize]))
                .map(|&at| at as usize),
        }
    }

    #[inline(always)]
    fn get(&self, name: Flat) -> Option<Value> {
        self.search(name).map(|at| self.entries[at].value)
    }

    #[inline(always)]
    fn set(&mut self, name: Flat, value: Value, heap: &Heap) -> Result<(), OutOfMemory> {
        let Some(at) = self.search(name) else {
            return self.add(name, value, heap);
        };
        self.entries[at].value = value;
        Ok(())
    }

    #[inline(never)]
    fn add(&mut self, name: Flat, value: Value, heap: &Heap) -> Result<(), OutOfMemory> {
        heap.reserve(&mut self.entries, 1)?;
        let needs_table = self.entries.len() >= MAX_SCANNED;
        if needs_table {
            heap.charge(TABLE_ENTRY_BYTES)?;
        }
        self.entries.push(Property {
            name,
            value,
            hash: name.hash(),
        });
        if needs_table {
            let first = if self.positions.is_some() {
                self.entries.len() - 1
            } else {
                0
            };
            let table = self.positions.get_or_insert_default();
            let hash = |&at: &u32| widen(self.entries[at as usize].hash);
            for at in first as u32..self.entries.len() as u32 {
                table.insert(at, hash);
            }
        }
        Ok(())
    }
}
