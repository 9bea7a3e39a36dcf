//! Lists.

#![allow(unsafe_code)]

use std::ops::Range;

use super::boxed::Value;
use super::buffer::Buffer;
use crate::runtime::heap::{Gc, Heap, OutOfMemory, Trace, Tracer};

#[repr(C)]
pub(crate) struct List {
    items: Buffer<Value>,
}

impl Trace for List {
    const STARTS_OWNING: bool = false;

    fn trace(&self, tracer: &mut Tracer) {
        for item in self.iter() {
            item.trace(tracer);
        }
    }

    fn owned_bytes(&self) -> usize {
        self.items.owned_bytes()
    }
}

impl List {
    #[cfg(feature = "jit")]
    pub const OFFSETS: super::buffer::Offsets =
        Buffer::<Value>::offsets(crate::runtime::heap::HEADER_SIZE);

    /// How many items a new list has room for in its own cell, given the program's hint.
    #[inline(always)]
    pub fn first_capacity(hint: usize) -> usize {
        if matches!(hint, 1..=16) { hint } else { 4 }
    }

    #[inline(always)]
    pub fn alloc(heap: &mut Heap, hint: usize) -> Result<Gc<Self>, OutOfMemory> {
        let capacity = Self::first_capacity(hint);
        let list = heap.alloc_with_tail(
            Self {
                items: Buffer::new(),
            },
            capacity * size_of::<Value>(),
        )?;
        // SAFETY: the tail was just made for this capacity.
        unsafe { list.items.use_tail(list.tail(), capacity) };
        Ok(list)
    }

    /// A list of the first `len` of `items`. Its memory is claimed before any item is read.
    pub fn collect(
        heap: &mut Heap,
        len: usize,
        items: impl Iterator<Item = Value>,
    ) -> Result<Gc<Self>, OutOfMemory> {
        let list = Self::alloc(heap, len)?;
        list.reserve(heap, len)?;
        for item in items.take(len) {
            list.push_within_capacity(item);
        }
        Ok(list)
    }

    /// A list of the items of each part's list that lie in its range.
    #[inline]
    pub fn concat<const N: usize>(
        heap: &mut Heap,
        parts: [(&Self, Range<usize>); N],
    ) -> Result<Gc<Self>, OutOfMemory> {
        let len = parts.iter().map(|(_, range)| range.len()).sum();
        let list = Self::alloc(heap, len)?;
        list.reserve(heap, len)?;
        for (part, range) in parts {
            list.items.extend_from(&part.items, range);
        }
        Ok(list)
    }

    #[inline(always)]
    pub fn len(&self) -> usize {
        self.items.len()
    }

    #[inline(always)]
    pub fn get(&self, index: usize) -> Option<Value> {
        self.items.get(index)
    }

    /// Overwrites an item if there is one at `index`, and says whether there was.
    #[inline(always)]
    pub fn try_set(&self, index: usize, item: Value) -> bool {
        self.items.try_set(index, item)
    }

    /// The item at an index that must be in range.
    #[inline(always)]
    pub fn item(&self, index: usize) -> Value {
        self.get(index).expect("the index is in range")
    }

    /// Overwrites the item at an index that must be in range.
    #[inline(always)]
    pub fn set_item(&self, index: usize, item: Value) {
        assert!(self.try_set(index, item), "the index is in range");
    }

    pub fn iter(&self) -> impl Iterator<Item = Value> + Clone {
        self.items.iter()
    }

    #[inline(always)]
    pub fn push_within_capacity(&self, item: Value) -> bool {
        self.items.push_within_capacity(item)
    }

    pub fn pop(&self) -> Option<Value> {
        let last = self.get(self.len().checked_sub(1)?)?;
        self.items.truncate(self.len() - 1);
        Some(last)
    }

    pub fn remove(&self, index: usize) {
        self.items.remove(index);
    }
}

impl Gc<List> {
    #[inline]
    pub fn reserve(self, heap: &Heap, additional: usize) -> Result<(), OutOfMemory> {
        if additional > self.items.capacity() - self.len() {
            let needed = self.len().saturating_add(additional);
            self.items.grow_to(
                heap,
                heap.next_capacity(self.items.capacity(), needed, size_of::<Value>()),
            )?;
            self.now_owns_memory();
        }
        Ok(())
    }

    /// Inserts before the item at `index`, which may be the length.
    pub fn insert(self, heap: &Heap, index: usize, item: Value) -> Result<(), OutOfMemory> {
        self.reserve(heap, 1)?;
        self.items.insert(index, item);
        Ok(())
    }

    #[inline]
    pub fn push(self, heap: &Heap, item: Value) -> Result<(), OutOfMemory> {
        self.reserve(heap, 1)?;
        self.push_within_capacity(item);
        Ok(())
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn an_iterator_follows_a_list_that_moves_and_shrinks() {
        let mut heap = Heap::new(1 << 20, false);
        let list = List::collect(&mut heap, 100, (0..100usize).map(Value::from)).unwrap();
        let mut items = list.iter();
        assert_eq!(items.next(), Some(0usize.into()));
        list.reserve(&heap, 100_000).unwrap();
        list.set_item(1, Value::NULL);
        assert_eq!(items.next(), Some(Value::NULL));
        while list.len() > 2 {
            list.pop();
        }
        assert_eq!(items.next(), None);
    }
}
