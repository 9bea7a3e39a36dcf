//! The Rust values that the host has attached to maps.
//!
//! A map holds a *marker* under [`HANDLE_KEY`]: a closure of the kind [`Callable::Object`], whose number is
//! that of a slot here. A marker equals only itself, so two host objects are never equal, and a script can
//! neither forge one nor outlive its slot.

use std::any::Any;

use crate::runtime::heap::{Gc, Heap, OutOfMemory, Tracer};
use crate::vm::mini::value::{Callable, Closure, Map};

/// The name that MiniScript 1.6 uses.
pub(super) const HANDLE_KEY: &str = "_handle";

pub(super) struct HostObject {
    marker: Gc<Closure>,
    pub value: Box<dyn Any + Send>,
    /// What the host says that it owns.
    owned_bytes: usize,
}

impl HostObject {
    pub fn set_owned_bytes(&mut self, heap: &Heap, bytes: usize) -> Result<(), OutOfMemory> {
        heap.charge(bytes.saturating_sub(self.owned_bytes))?;
        heap.release(self.owned_bytes.saturating_sub(bytes));
        self.owned_bytes = bytes;
        Ok(())
    }

    /// Drops the Rust value, and gives its memory back.
    pub fn finalize(self, heap: &Heap) {
        heap.release(self.owned_bytes + size_of_val(&*self.value));
    }
}

#[derive(Default)]
pub(crate) struct HostObjects {
    slots: Vec<Option<HostObject>>,
    free: Vec<u32>,
}

impl HostObjects {
    /// Gives a value a slot and a marker. The value is taken only if that succeeds.
    pub(super) fn add(
        &mut self,
        heap: &mut Heap,
        globals: Gc<Map>,
        value: &mut Option<Box<dyn Any + Send>>,
    ) -> Result<Gc<Closure>, OutOfMemory> {
        if self.free.is_empty() {
            let slot = u32::try_from(self.slots.len()).map_err(|_| OutOfMemory)?;
            heap.reserve(&mut self.slots, 1)?;
            self.slots.push(None);
            self.free.push(slot);
        }
        let slot = self.free[self.free.len() - 1];
        let marker = heap.alloc(Closure {
            function: slot,
            kind: Callable::Object,
            outer: globals,
        })?;
        heap.charge(value.as_deref().map_or(0, size_of_val))?;
        self.free.pop();
        self.slots[slot as usize] = value.take().map(|value| HostObject {
            marker,
            value,
            owned_bytes: 0,
        });
        Ok(marker)
    }

    pub(super) fn get(&mut self, marker: &Closure) -> Option<&mut HostObject> {
        if marker.kind != Callable::Object {
            return None;
        }
        self.slots[marker.function as usize].as_mut()
    }

    /// Once all roots are marked: takes out the objects whose markers are dead. They are to be finalised after
    /// the collection, since the host's `Drop` may panic.
    pub(super) fn take_dead(&mut self, tracer: &mut Tracer) -> Vec<HostObject> {
        let mut dead = Vec::new();
        for (index, slot) in (0..).zip(&mut self.slots) {
            if let Some(object) = slot.take_if(|object| !tracer.has_reached(object.marker)) {
                dead.push(object);
                self.free.push(index);
            }
        }
        dead
    }
}
