//! The Rust values that the host has attached to maps.
//!
//! A map holds a *marker* under [`HANDLE_KEY`]: a closure of the kind [`Callable::Object`], whose address leads to
//! the value here. A marker equals only itself, so two host objects are never equal, and a script can
//! neither forge one nor outlive its value.

use std::any::Any;

use foldhash::HashMap;

use crate::runtime::heap::{Gc, Heap, OutOfMemory, Tracer};
use crate::vm::mini::value::{Callable, Closure, Map, Value};

/// The name that MiniScript 1.6 uses.
pub(super) const HANDLE_KEY: &str = "_handle";

/// About what an object's place in the table takes.
const ENTRY_BYTES: usize = 2 * size_of::<(u64, HostObject)>();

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
        heap.release(ENTRY_BYTES + self.owned_bytes + size_of_val(&*self.value));
    }
}

#[derive(Default)]
pub(crate) struct HostObjects {
    /// The key is the bits of the marker.
    objects: HashMap<u64, HostObject>,
    /// How many there have been. This numbers the markers, whose hashes a script can see. A number that depended on
    /// when garbage is collected would differ between tiers.
    count: u32,
}

impl HostObjects {
    /// Gives a value a marker. The value is taken only if that succeeds.
    pub(super) fn add(
        &mut self,
        heap: &mut Heap,
        globals: Gc<Map>,
        value: &mut Option<Box<dyn Any + Send>>,
    ) -> Result<Gc<Closure>, OutOfMemory> {
        let marker = heap.alloc(Closure {
            function: self.count,
            kind: Callable::Object,
            outer: globals,
        })?;
        heap.charge(ENTRY_BYTES + value.as_deref().map_or(0, size_of_val))?;
        self.count = self.count.wrapping_add(1);
        let object = HostObject {
            marker,
            value: value.take().expect("the value is added once"),
            owned_bytes: 0,
        };
        self.objects.insert(Value::from(marker).bits(), object);
        Ok(marker)
    }

    /// `None` if the value is no marker.
    pub(super) fn get(&mut self, marker: Value) -> Option<&mut HostObject> {
        self.objects.get_mut(&marker.bits())
    }

    /// Once all roots are marked: takes out the objects whose markers are dead. They are to be finalised after
    /// the collection, since the host's `Drop` may panic.
    pub(super) fn take_dead(&mut self, tracer: &mut Tracer) -> Vec<HostObject> {
        let dead = self
            .objects
            .extract_if(|_, object| !tracer.has_reached(object.marker));
        let dead = dead.map(|(_, object)| object).collect();
        self.objects.shrink_to(2 * self.objects.len());
        dead
    }
}
