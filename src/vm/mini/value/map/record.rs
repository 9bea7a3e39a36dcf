//! Records: maps whose keys are those of a layout, and which store only the values.
//!
//! The first `layout.keys().len()` slots are initialised, and there is room for at least that many.
//! The accessors that an inline cache uses leave the check of the slot to the cache's check of the shape.

use super::keys::Keys;
use super::object::{Entry, Map};
use crate::runtime::error::RunError;
use crate::runtime::heap::{Gc, Heap, OutOfMemory};
use crate::vm::mini::value::boxed::Value;
use crate::vm::mini::value::shape::{Layout, MAX_LAYOUT_KEYS, Shape};

const SLOTS_PER_ENTRY: usize = size_of::<Entry>() / size_of::<Value>();

/// The least room that a new record has.
const MIN_SLOTS: usize = 4;

/// A slot that every record of one shape has. `Default` gives one that no map has.
#[derive(Clone, Copy)]
#[repr(C)]
pub(crate) struct Slot {
    shape: Shape,
    index: u32,
}

impl Default for Slot {
    fn default() -> Self {
        Self {
            shape: Shape::NONE,
            index: 0,
        }
    }
}

/// The step from one shape to the shape with one more key. `Default` gives one that fits no map.
#[derive(Clone, Copy)]
#[repr(C)]
pub(crate) struct Transition {
    from: Shape,
    to: Shape,
    /// The slot of the new key.
    index: u32,
}

impl Default for Transition {
    fn default() -> Self {
        Self {
            from: Shape::NONE,
            to: Shape::NONE,
            index: 0,
        }
    }
}

impl Slot {
    /// The slot at `position` of `map`, if that is a record.
    pub fn of(map: &Map, position: usize) -> Option<Self> {
        (position < map.layout()?.keys().len()).then(|| Self {
            shape: map.shape(),
            index: position as u32,
        })
    }

    /// The slot's value, if `map` has the shape.
    #[inline(always)]
    pub fn get(self, map: &Map) -> Option<Value> {
        // SAFETY: `of` found the slot in this shape's layout.
        (map.shape() == self.shape).then(|| unsafe { map.slot_address(self.index as usize).read() })
    }

    /// Overwrites the slot if `map` has the shape, and says whether it did.
    #[inline(always)]
    pub fn try_set(self, heap: &Heap, map: Gc<Map>, value: Value) -> bool {
        let fits = map.shape() == self.shape;
        if fits {
            // SAFETY: `of` found the slot in this shape's layout.
            unsafe { map.slot_address(self.index as usize).write(value) }
            value.note_store_into(map, heap);
        }
        fits
    }
}

impl Transition {
    /// The step that adds `key` to `map`, which must lack it. `None` if the result is no record.
    pub fn of(map: &Map, key: Value) -> Option<Self> {
        let layout = map.layout()?;
        Some(Self {
            from: map.shape(),
            to: map.shape().with_layout(Some(layout.with(key.string()?)?)),
            index: layout.keys().len() as u32,
        })
    }

    #[cfg(feature = "jit")]
    pub fn end(self) -> Shape {
        self.to
    }

    pub fn starts_at(self, shape: Shape) -> bool {
        self.from == shape
    }

    /// Adds the key if `map` has the shape and the room, and says whether it did.
    #[inline(always)]
    pub fn try_apply(self, heap: &Heap, map: Gc<Map>, value: Value) -> bool {
        let fits = map.shape() == self.from && (self.index as usize) < map.slot_capacity();
        if fits {
            // SAFETY: the slot is within the capacity.
            unsafe { map.slot_address(self.index as usize).write(value) }
            map.shape.set(self.to);
            value.note_store_into(map, heap);
        }
        fits
    }
}

impl Map {
    /// A record with `layout`'s keys, the value that `value` gives for each slot, and room for `slots`.
    #[inline(always)]
    pub fn record(
        heap: &mut Heap,
        layout: &Layout,
        slots: usize,
        value: impl Fn(usize) -> Value,
    ) -> Result<Gc<Self>, OutOfMemory> {
        let len = layout.keys().len();
        let capacity = Self::record_capacity(slots.max(len));
        let map = Self::with_tail(heap, Shape::of(layout), capacity, 0)?;
        for slot in 0..len {
            // SAFETY: the record was just made with room for the slot.
            unsafe { map.slot_address(slot).write(value(slot)) }
        }
        Ok(map)
    }

    /// How many entries' room a new record gets for this many slots.
    #[inline(always)]
    pub fn record_capacity(slots: usize) -> usize {
        slots.max(MIN_SLOTS).div_ceil(SLOTS_PER_ENTRY)
    }

    #[inline(always)]
    fn slot_capacity(&self) -> usize {
        self.entries.capacity() * SLOTS_PER_ENTRY
    }

    #[inline(always)]
    fn slot_address(&self, slot: usize) -> *mut Value {
        debug_assert!(self.layout().is_some() && slot < self.slot_capacity());
        self.entries.start().cast::<Value>().wrapping_add(slot)
    }

    #[inline(always)]
    fn check_slot(&self, slot: usize) {
        assert!(
            self.layout()
                .is_some_and(|layout| slot < layout.keys().len())
        );
    }

    #[inline(always)]
    pub(super) fn slot(&self, slot: usize) -> Value {
        self.check_slot(slot);
        // SAFETY: the layout has the slot.
        unsafe { self.slot_address(slot).read() }
    }

    /// It has no write barrier.
    #[inline(always)]
    pub(super) fn set_slot(&self, slot: usize, value: Value) {
        self.check_slot(slot);
        // SAFETY: the layout has the slot.
        unsafe { self.slot_address(slot).write(value) }
    }

    /// A copy of a record's values, for while its storage is replaced.
    fn saved_slots(&self) -> [Value; MAX_LAYOUT_KEYS] {
        let mut values = [Value::NULL; MAX_LAYOUT_KEYS];
        for (slot, value) in values[..self.len()].iter_mut().enumerate() {
            *value = self.slot(slot);
        }
        values
    }
}

impl Gc<Map> {
    /// Adds a key to a record that has the shape which `transition` starts from.
    pub fn extend(
        self,
        heap: &Heap,
        transition: Transition,
        value: Value,
    ) -> Result<(), OutOfMemory> {
        if transition.try_apply(heap, self, value) {
            return Ok(());
        }
        let (values, len) = (self.saved_slots(), self.len());
        self.entries.grow_to(heap, 2 * self.entries.capacity())?;
        self.now_owns_memory();
        for (slot, &value) in values[..len].iter().enumerate() {
            self.set_slot(slot, value);
        }
        assert!(transition.try_apply(heap, self, value));

        // The parent's next children start with room for this many.
        if let Some(parent) = self.parent().and_then(Value::map) {
            let slots = parent.shape().child_slots().max(len + 1);
            parent.shape.set(parent.shape().with_child_slots(slots));
        }
        Ok(())
    }

    /// Turns a record into a dictionary, whose positions are the record's. A failure changes nothing.
    pub fn make_dictionary(self, heap: &Heap, keys: &impl Keys) -> Result<(), RunError> {
        let Some(layout) = self.layout() else {
            return Ok(());
        };
        if layout.keys().is_empty() {
            self.shape.set(self.shape().with_layout(None));
            return Ok(());
        }
        let (values, capacity) = (self.saved_slots(), self.entries.capacity());
        if layout.keys().len() > Map::SMALL {
            self.grow(heap, 2 * capacity, keys)?;
        } else if layout.keys().len() > capacity {
            self.grow(heap, (2 * capacity).min(Map::SMALL), keys)?;
        }
        self.shape.set(self.shape().with_layout(None));
        for (&key, value) in layout.keys().iter().zip(values) {
            self.append(heap, Entry { key, value });
        }
        Ok(())
    }
}
