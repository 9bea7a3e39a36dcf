//! The scopes inside the program's own. They live on the heap, since closures hold them.
//!
//! A binding never changes, but a scope may gain one at any time, so names are looked up at each use.
//! Names are numbers, and most scopes hold one or two, so that is a short walk.

use std::cell::{Cell, OnceCell, RefCell};

use foldhash::HashMap;

use super::value::Value;
use crate::runtime::heap::{Gc, Heap, OutOfMemory, Trace, Tracer};

const IN_LINE: usize = 2;
const UNUSED: u32 = u32::MAX;
/// A binding's share of a table that is at least two fifths full, and of the table's own header.
const TABLE_ENTRY_BYTES: usize = 64;

pub(super) struct Scope {
    /// `None` is the program's scope.
    pub parent: Option<Gc<Scope>>,
    names: [Cell<u32>; IN_LINE],
    values: [Cell<Value>; IN_LINE],
    others: OnceCell<Box<RefCell<HashMap<u32, Value>>>>,
}

impl Scope {
    #[inline(always)]
    pub fn new(heap: &mut Heap, parent: Option<Gc<Self>>) -> Result<Gc<Self>, OutOfMemory> {
        let (names, values) = (
            [UNUSED; IN_LINE].map(Cell::new),
            [Value::Null; IN_LINE].map(Cell::new),
        );
        heap.alloc(Self {
            parent,
            names,
            values,
            others: OnceCell::new(),
        })
    }

    /// The binding in this very scope.
    #[inline(always)]
    pub fn get(&self, name: u32) -> Option<Value> {
        match self.names.iter().position(|other| other.get() == name) {
            Some(at) => Some(self.values[at].get()),
            None => Self::get_from_table(self.others.get()?, name),
        }
    }

    #[inline(never)]
    fn get_from_table(table: &RefCell<HashMap<u32, Value>>, name: u32) -> Option<Value> {
        table.borrow().get(&name).copied()
    }

    /// Of two parameters with one name, the later wins.
    #[inline(always)]
    pub fn bind(scope: Gc<Self>, name: u32, value: Value, heap: &Heap) -> Result<(), OutOfMemory> {
        let Some(at) = scope
            .names
            .iter()
            .position(|other| [UNUSED, name].contains(&other.get()))
        else {
            return Self::bind_in_table(scope, name, value, heap);
        };
        scope.names[at].set(name);
        scope.values[at].set(value);
        Ok(())
    }

    #[inline(never)]
    fn bind_in_table(
        scope: Gc<Self>,
        name: u32,
        value: Value,
        heap: &Heap,
    ) -> Result<(), OutOfMemory> {
        heap.charge(if scope.get(name).is_none() {
            TABLE_ENTRY_BYTES
        } else {
            0
        })?;
        scope.now_owns_memory();
        scope
            .others
            .get_or_init(Box::default)
            .borrow_mut()
            .insert(name, value);
        Ok(())
    }

    pub fn bindings(&self) -> Vec<(u32, Value)> {
        let in_line = self
            .names
            .iter()
            .zip(&self.values)
            .map(|(name, value)| (name.get(), value.get()));
        let mut bindings: Vec<_> = in_line.filter(|&(name, _)| name != UNUSED).collect();
        bindings.extend(
            self.others
                .get()
                .into_iter()
                .flat_map(|others| others.borrow().clone()),
        );
        bindings.sort_by_key(|&(name, _)| name);
        bindings
    }
}

impl Trace for Scope {
    const STARTS_OWNING: bool = false;

    fn trace(&self, tracer: &mut Tracer) {
        if let Some(parent) = self.parent {
            tracer.mark(parent);
        }
        for value in &self.values {
            value.get().mark(tracer);
        }
        if let Some(others) = self.others.get() {
            for value in others.borrow().values() {
                value.mark(tracer);
            }
        }
    }

    fn owned_bytes(&self) -> usize {
        self.others
            .get()
            .map_or(0, |others| others.borrow().len() * TABLE_ENTRY_BYTES)
    }
}
