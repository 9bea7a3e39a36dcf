//! The growable storage of lists and maps. It starts in the tail of its object, so that a small
//! container is one allocation, and moves to the system allocator when it outgrows that.
//!
//! A buffer grows through a shared reference, so it never lends out a reference to its items. They
//! are only copied in and out.

#![allow(unsafe_code)]

use std::alloc::{self, Layout};
use std::cell::Cell;
use std::ops::Range;
use std::ptr;

use crate::runtime::heap::{Heap, OutOfMemory};

/// Must be the last field of its object.
#[repr(C)]
pub(super) struct Buffer<T: Copy> {
    len: Cell<u32>,
    capacity: Cell<u32>,
    items: Cell<*mut T>,
}

// SAFETY: the buffer owns what `items` points to.
unsafe impl<T: Copy + Send> Send for Buffer<T> {}

/// Where a buffer's fields lie in its object.
#[cfg(feature = "jit")]
#[derive(Clone, Copy)]
pub(crate) struct Offsets {
    pub len: usize,
    pub capacity: usize,
    pub items: usize,
    /// The first byte of the object's tail.
    pub tail: usize,
}

impl<T: Copy> Buffer<T> {
    /// Keeps every length within an `i32`, which compiled code relies on.
    const MAX_CAPACITY: usize = i32::MAX as usize;

    #[cfg(feature = "jit")]
    pub const fn offsets(start: usize) -> Offsets {
        Offsets {
            len: start + std::mem::offset_of!(Self, len),
            capacity: start + std::mem::offset_of!(Self, capacity),
            items: start + std::mem::offset_of!(Self, items),
            tail: start + size_of::<Self>(),
        }
    }

    pub fn new() -> Self {
        Self {
            len: Cell::new(0),
            capacity: Cell::new(0),
            items: Cell::new(ptr::dangling_mut()),
        }
    }

    /// # Safety
    /// `tail` must be the tail of the object that this empty buffer ends, with room for `capacity > 0` items.
    #[inline(always)]
    pub unsafe fn use_tail(&self, tail: *mut u8, capacity: usize) {
        debug_assert!(self.capacity() == 0 && (1..=Self::MAX_CAPACITY).contains(&capacity));
        debug_assert_eq!(tail.addr(), self.end_address());
        self.items.set(tail.cast());
        self.capacity.set(capacity as u32);
    }

    #[inline(always)]
    pub fn len(&self) -> usize {
        self.len.get() as usize
    }

    #[inline(always)]
    pub fn capacity(&self) -> usize {
        self.capacity.get() as usize
    }

    /// The address of the first item, until the buffer next grows.
    #[inline(always)]
    pub fn start(&self) -> *mut T {
        self.items.get()
    }

    #[inline(always)]
    pub fn get(&self, index: usize) -> Option<T> {
        debug_assert!(self.len() <= self.capacity());
        // SAFETY: the first `len` items are initialised.
        (index < self.len()).then(|| unsafe { self.items.get().add(index).read() })
    }

    /// Overwrites an item if there is one at `index`, and says whether there was.
    #[inline(always)]
    pub fn try_set(&self, index: usize, item: T) -> bool {
        debug_assert!(self.len() <= self.capacity());
        let exists = index < self.len();
        if exists {
            // SAFETY: the index is below the length, and no reference to an item exists.
            unsafe { self.items.get().add(index).write(item) };
        }
        exists
    }

    /// The items in order. Each is fetched by its index, so the buffer may change on the way.
    #[inline(always)]
    pub fn iter(&self) -> impl Iterator<Item = T> + Clone {
        (0..).map_while(|index| self.get(index))
    }

    /// Appends if there is room, and says whether there was.
    #[inline(always)]
    pub fn push_within_capacity(&self, item: T) -> bool {
        let has_room = self.len() < self.capacity();
        if has_room {
            // SAFETY: the slot is within the capacity.
            unsafe { self.items.get().add(self.len()).write(item) };
            self.len.set(self.len.get() + 1);
        }
        has_room
    }

    pub fn truncate(&self, len: usize) {
        self.len.set(len.min(self.len()) as u32);
    }

    /// Inserts before the item at `index`, which may be the length. There must be room.
    pub fn insert(&self, index: usize, item: T) {
        assert!(index <= self.len() && self.len() < self.capacity());
        // SAFETY: the items move up by one, which stays within the capacity.
        unsafe {
            let place = self.items.get().add(index);
            place.add(1).copy_from(place, self.len() - index);
            place.write(item);
        }
        self.len.set(self.len.get() + 1);
    }

    /// Appends the items of `other` in `range`. There must be room.
    #[inline]
    pub fn extend_from(&self, other: &Self, range: Range<usize>) {
        assert!(range.start <= range.end && range.end <= other.len());
        assert!(range.len() <= self.capacity() - self.len());
        // SAFETY: the source is initialised, and the target lies in the unused room, which is no part of it.
        unsafe {
            let source = other.items.get().add(range.start);
            self.items
                .get()
                .add(self.len())
                .copy_from_nonoverlapping(source, range.len());
        }
        self.len.set((self.len() + range.len()) as u32);
    }

    /// Removes the item at `index`, and moves the later ones down.
    pub fn remove(&self, index: usize) {
        assert!(index < self.len());
        self.truncate(self.len() - 1);
        // SAFETY: both ranges lie within the former length.
        unsafe {
            self.items
                .get()
                .add(index)
                .copy_from(self.items.get().add(index + 1), self.len() - index)
        }
    }

    /// Where the tail of the buffer's object starts.
    fn end_address(&self) -> usize {
        ptr::from_ref(self).addr() + size_of::<Self>()
    }

    pub fn owned_bytes(&self) -> usize {
        let in_tail = self.items.get().addr() == self.end_address();
        if in_tail {
            0
        } else {
            self.capacity() * size_of::<T>()
        }
    }

    /// Moves to a larger capacity. The object must be told that it owns memory.
    #[cold]
    pub fn grow_to(&self, heap: &Heap, capacity: usize) -> Result<(), OutOfMemory> {
        assert!(capacity > self.capacity());
        let layout = Layout::array::<T>(capacity)
            .ok()
            .filter(|_| capacity <= Self::MAX_CAPACITY)
            .ok_or(OutOfMemory)?;
        let growth = layout.size() - self.owned_bytes();
        heap.charge(growth)?;
        // SAFETY: the layout is not empty, and holds the items. Only an owned block is reallocated.
        let items = unsafe {
            match self.owned_layout() {
                Some(old) => {
                    alloc::realloc(self.items.get().cast(), old, layout.size()).cast::<T>()
                }
                None => {
                    let items = alloc::alloc(layout).cast::<T>();
                    if !items.is_null() {
                        items.copy_from_nonoverlapping(self.items.get(), self.len());
                    }
                    items
                }
            }
        };
        if items.is_null() {
            heap.release(growth);
            return Err(OutOfMemory);
        }
        self.items.set(items);
        self.capacity.set(capacity as u32);
        Ok(())
    }

    fn owned_layout(&self) -> Option<Layout> {
        Layout::from_size_align(self.owned_bytes(), align_of::<T>())
            .ok()
            .filter(|layout| layout.size() > 0)
    }
}

impl<T: Copy> Drop for Buffer<T> {
    fn drop(&mut self) {
        if let Some(layout) = self.owned_layout() {
            // SAFETY: `grow_to` allocated the block with this layout.
            unsafe { alloc::dealloc(self.items.get().cast(), layout) }
        }
    }
}
