//! Lists.

#![allow(unsafe_code)]

use std::ops::Range;

use super::boxed::Value;
use super::buffer::Buffer;
use crate::runtime::error::RunError;
use crate::runtime::heap::{Gc, Heap, OutOfMemory, Trace, Tracer, shrunk_capacity};

/// The most items in a list's own cell. So few are simply moved when one is added or removed before them.
const MAX_IN_CELL: usize = 16;

/// An end of a list.
#[derive(Clone, Copy, PartialEq, Eq)]
enum End {
    Front,
    Back,
}

#[repr(C)]
pub(crate) struct List {
    items: Buffer<Value>,
}

impl Trace for List {
    const STARTS_OWNING: bool = false;

    fn trace(&self, tracer: &mut Tracer) {
        // Shrinking here spares every way of removing an item a check, compiled code included.
        let room = self.items.front() + self.items.capacity();
        if let Some(capacity) = shrunk_capacity::<Value>(self.len(), room) {
            tracer.release(self.items.shrink_to(capacity));
        }
        // Numbers are left out here, where that is sure to take no call.
        tracer.mark_each(
            self.iter(),
            #[inline(always)]
            |item, tracer| {
                if item.number().is_none() {
                    item.trace(tracer)
                }
            },
        );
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
        if matches!(hint, 1..=MAX_IN_CELL) {
            hint
        } else {
            4
        }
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

    /// An empty list with room for `len` items.
    #[inline(always)]
    pub fn with_room(heap: &mut Heap, len: usize) -> Result<Gc<Self>, OutOfMemory> {
        let list = Self::alloc(heap, len)?;
        list.reserve(heap, len)?;
        Ok(list)
    }

    /// A list of the first `len` of `items`, which must be few. Its memory is claimed before any item is read.
    #[inline]
    pub fn of_few(
        heap: &mut Heap,
        len: usize,
        items: impl Iterator<Item = Value>,
    ) -> Result<Gc<Self>, OutOfMemory> {
        let list = Self::with_room(heap, len)?;
        for item in items.take(len) {
            list.items.push_within_capacity(item);
        }
        Ok(list)
    }

    /// The same for any number of items.
    pub fn collect(
        heap: &mut Heap,
        len: usize,
        mut items: impl Iterator<Item = Value>,
    ) -> Result<Gc<Self>, RunError> {
        let list = Self::with_room(heap, len)?;
        for piece in heap.signal().pieces(0..len) {
            for item in items.by_ref().take(piece?.len()) {
                list.items.push_within_capacity(item);
            }
        }
        Ok(list)
    }

    /// A list of the items of each part's list that lie in its range.
    #[inline]
    pub fn concat<const N: usize>(
        heap: &mut Heap,
        parts: [(&Self, Range<usize>); N],
    ) -> Result<Gc<Self>, RunError> {
        let list = Self::with_room(heap, parts.iter().map(|(_, range)| range.len()).sum())?;
        for (part, range) in parts {
            for piece in heap.signal().pieces(range) {
                list.items.extend_from(&part.items, piece?);
            }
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

    /// As `try_set`, for one of the program's constants. Those are immortal, and need no write barrier.
    #[inline(always)]
    pub fn try_set_constant(&self, index: usize, constant: Value) -> bool {
        debug_assert!(
            constant.number().is_some()
                || constant == Value::NULL
                || constant.string().is_some_and(|it| it.is_interned())
        );
        self.items.try_set(index, constant)
    }

    /// The item at an index that must be in range.
    #[inline(always)]
    pub fn item(&self, index: usize) -> Value {
        self.get(index).expect("the index is in range")
    }

    pub fn iter(&self) -> impl Iterator<Item = Value> + Clone {
        self.items.iter()
    }

    pub fn pop(&self) -> Option<Value> {
        let last = self.get(self.len().checked_sub(1)?)?;
        self.items.truncate(self.len() - 1);
        Some(last)
    }

    /// The end whose items should move for a change at `index`.
    fn nearer_end(&self, index: usize) -> End {
        if self.len() > MAX_IN_CELL && index < self.len() / 2 {
            End::Front
        } else {
            End::Back
        }
    }

    pub fn remove(&self, index: usize) {
        match self.nearer_end(index) {
            End::Front => self.items.remove_towards_back(index),
            End::Back => self.items.remove(index),
        }
    }
}

impl Gc<List> {
    /// Overwrites an item if there is one at `index`, and says whether there was.
    #[inline(always)]
    pub fn try_set(self, heap: &Heap, index: usize, item: Value) -> bool {
        let is_set = self.items.try_set(index, item);
        if is_set {
            item.note_store_into(self, heap);
        }
        is_set
    }

    /// Overwrites the item at an index that must be in range.
    #[inline(always)]
    pub fn set_item(self, heap: &Heap, index: usize, item: Value) {
        assert!(self.try_set(heap, index, item), "the index is in range");
    }

    /// Appends if there is room, and says whether there was.
    #[inline(always)]
    pub fn push_within_capacity(self, heap: &Heap, item: Value) -> bool {
        let is_pushed = self.items.push_within_capacity(item);
        if is_pushed {
            item.note_store_into(self, heap);
        }
        is_pushed
    }

    /// Makes room to push `additional` items.
    #[inline]
    pub fn reserve(self, heap: &Heap, additional: usize) -> Result<(), OutOfMemory> {
        if additional > self.items.capacity() - self.len() {
            self.make_room(heap, End::Back, additional)?;
        }
        Ok(())
    }

    /// Most of the free room goes to the end that has run out, so moving the items is paid for by the changes that
    /// then fit.
    #[cold]
    fn make_room(self, heap: &Heap, end: End, additional: usize) -> Result<(), OutOfMemory> {
        let (front, back) = (self.items.front(), self.items.capacity() - self.len());
        let (needed, mut room) = (
            self.len().saturating_add(additional),
            front + self.len() + back,
        );
        let enough = needed.saturating_add(needed / 4);
        if room < enough {
            room = heap.next_capacity(room, needed, size_of::<Value>());
            // Room in front is made by moving the items onto fresh pages, which is slow, so there is less of it.
            if end == End::Front {
                room = room.min(enough);
            }
        }
        let free = room - needed;
        let must_move = end == End::Front || front > 0;
        if must_move && free < self.len() / 256 {
            // So near the limit, all the items would move for every few changes.
            return Err(OutOfMemory);
        }
        let front = match end {
            End::Back => front.min(free / 4),
            End::Front => additional + free - back.min(free / 4),
        };
        self.items.rearrange(heap, front, room - front)?;
        self.now_owns_memory();
        Ok(())
    }

    /// Inserts before the item at `index`, which may be the length.
    pub fn insert(self, heap: &Heap, index: usize, item: Value) -> Result<(), OutOfMemory> {
        item.note_store_into(self, heap);
        match self.nearer_end(index) {
            End::Front => {
                if self.items.front() == 0 {
                    self.make_room(heap, End::Front, 1)?;
                }
                self.items.insert_towards_front(index, item);
            }
            End::Back => {
                self.reserve(heap, 1)?;
                self.items.insert(index, item);
            }
        }
        Ok(())
    }

    #[inline]
    pub fn push(self, heap: &Heap, item: Value) -> Result<(), OutOfMemory> {
        self.reserve(heap, 1)?;
        self.push_within_capacity(heap, item);
        Ok(())
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::runtime::heap::Collection;

    #[test]
    fn changes_at_any_place_agree_with_a_vector() {
        for seed in 0..30 {
            let (mut heap, mut random) =
                (Heap::with_limit(1 << 20), fastrand::Rng::with_seed(seed));
            let (list, mut model) = (List::alloc(&mut heap, 0).unwrap(), Vec::new());
            for _ in 0..30 {
                let (adds_in_four, place) = (random.u8(..=4), random.u8(..4));
                for item in (0..random.usize(..600)).map(Value::from) {
                    let index = [0, model.len(), random.usize(..=model.len())]
                        [usize::from(place.min(random.u8(..3)))];
                    if random.u8(..4) < adds_in_four {
                        list.insert(&heap, index, item).unwrap();
                        model.insert(index, item);
                    } else if let Some(last) = model.len().checked_sub(1) {
                        list.remove(index.min(last));
                        model.remove(index.min(last));
                    }
                }
                // SAFETY: the list is the only object.
                unsafe { heap.collect(Collection::Full, |tracer| tracer.mark(list)) };
                assert!(list.iter().eq(model.iter().copied()));
                assert!((1 << 20) - heap.room() < 32 * model.len() + 1000);
            }
        }
    }

    #[test]
    fn an_iterator_follows_a_list_that_moves_and_shrinks() {
        let mut heap = Heap::with_limit(1 << 20);
        let list = List::collect(&mut heap, 100, (0..100usize).map(Value::from)).unwrap();
        let mut items = list.iter();
        assert_eq!(items.next(), Some(0usize.into()));
        list.reserve(&heap, 100_000).unwrap();
        list.set_item(&heap, 1, Value::NULL);
        assert_eq!(items.next(), Some(Value::NULL));
        while list.len() > 2 {
            list.pop();
        }
        assert_eq!(items.next(), None);
    }
}
