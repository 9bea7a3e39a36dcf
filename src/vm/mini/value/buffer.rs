//! The growable storage of lists and maps. It starts in the tail of its object, so that a small
//! container is one allocation, and moves to the system allocator when it outgrows that.
//!
//! A buffer grows through a shared reference, so it never lends out a reference to its items. They
//! are only copied in and out.
//!
//! A block from the allocator can have unused room before the items as well as behind them, so that a
//! list can change at both ends. The place just before the first item says how much:
//!
//! ```text
//! | front | n | len | capacity - len |
//!             ^ items
//! ```

#![allow(unsafe_code)]

use std::alloc::{self, Layout};
use std::cell::Cell;
use std::ops::Range;
use std::ptr;

use crate::runtime::heap::{Heap, OutOfMemory, block_size};
use crate::runtime::work;

/// One that uses a tail must be the last field of its object.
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

    /// Inserts before the item at `index`, which may be the length, and moves the later ones up. There must be room.
    pub fn insert(&self, index: usize, item: T) {
        assert!(index <= self.len() && self.len() < self.capacity());
        // SAFETY: the items move up by one, which stays within the capacity.
        unsafe {
            let place = self.items.get().add(index);
            move_items(place, place.add(1), self.len() - index);
            place.write(item);
        }
        self.len.set(self.len.get() + 1);
    }

    /// The same, but moves the earlier ones down. There must be room [in front](Self::front).
    pub fn insert_towards_front(&self, index: usize, item: T) {
        let front = self.front();
        assert!(index <= self.len() && front > 0);
        // SAFETY: the block has a place before the items, and another for the count before that.
        unsafe {
            let items = self.items.get().sub(1);
            move_items(items.add(1), items, index);
            items.add(index).write(item);
            self.settle(items, front - 1, self.capacity() + 1);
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
            let place = self.items.get().add(index);
            move_items(place.add(1), place, self.len() - index);
        }
    }

    /// The same, but moves the earlier ones up. The buffer must have left its tail.
    pub fn remove_towards_back(&self, index: usize) {
        assert!(index < self.len() && self.owns_block());
        let (front, items) = (self.front(), self.items.get());
        self.len.set(self.len.get() - 1);
        // SAFETY: both ranges lie within the former length, and the first place is then free for the count.
        unsafe {
            move_items(items, items.add(1), index);
            self.settle(items.add(1), front + 1, self.capacity() - 1);
        }
    }

    /// Where the tail of the buffer's object starts.
    fn end_address(&self) -> usize {
        ptr::from_ref(self).addr() + size_of::<Self>()
    }

    #[inline]
    fn owns_block(&self) -> bool {
        self.items.get().addr() != self.end_address() && self.items.get() != ptr::dangling_mut()
    }

    /// How many more items fit before the first.
    #[inline]
    pub fn front(&self) -> usize {
        if !self.owns_block() {
            return 0;
        }
        // SAFETY: `settle` wrote the count there.
        unsafe { self.items.get().sub(1).cast::<u32>().read() as usize }
    }

    /// Makes `items` the place of the first item.
    ///
    /// # Safety
    /// It must lie `1 + front` places into the buffer's block, which must have `capacity` more.
    unsafe fn settle(&self, items: *mut T, front: usize, capacity: usize) {
        const { assert!(size_of::<T>() >= size_of::<u32>() && align_of::<T>() >= align_of::<u32>()) };
        debug_assert!(front + capacity <= Self::MAX_CAPACITY);
        // SAFETY: the caller's promise.
        unsafe { items.sub(1).cast::<u32>().write(front as u32) };
        self.items.set(items);
        self.capacity.set(capacity as u32);
    }

    /// The layout of a block with room for `room` items in all.
    #[inline]
    fn layout(room: usize) -> Result<Layout, OutOfMemory> {
        if room > Self::MAX_CAPACITY {
            return Err(OutOfMemory);
        }
        Layout::array::<T>(room + 1).map_err(|_| OutOfMemory)
    }

    /// The start and the layout of its block, if it owns one.
    #[inline]
    fn block(&self) -> Option<(*mut T, Layout)> {
        let front = self.owns_block().then(|| self.front())?;
        let layout = Self::layout(front + self.capacity()).ok()?;
        Some((self.items.get().wrapping_sub(1 + front), layout))
    }

    /// What a block with room for `room` items is charged.
    pub fn bytes_for(room: usize) -> usize {
        block_size(room.saturating_add(1).saturating_mul(size_of::<T>()))
    }

    #[inline]
    pub fn owned_bytes(&self) -> usize {
        self.block()
            .map_or(0, |(_, layout)| block_size(layout.size()))
    }

    /// Moves to a larger capacity. The object must be told that it owns memory.
    pub fn grow_to(&self, heap: &Heap, capacity: usize) -> Result<(), OutOfMemory> {
        self.rearrange(heap, 0, capacity)
    }

    /// Gives the buffer room for `front` items before its first, and `capacity` from there on. Together that must be
    /// no less than it has. The object must be told that it owns memory.
    #[cold]
    pub fn rearrange(&self, heap: &Heap, front: usize, capacity: usize) -> Result<(), OutOfMemory> {
        let (old_front, room) = (self.front(), front.saturating_add(capacity));
        assert!(capacity >= self.len() && room >= old_front + self.capacity());
        let layout = Self::layout(room)?;
        let owned = self.owned_bytes();
        let growth = Self::bytes_for(room) - owned;
        heap.charge(growth)?;
        // SAFETY: the layout is not empty, and holds the items at their old place as well as at their new one.
        unsafe {
            let (block, source) = match self.block() {
                Some((block, old)) => {
                    let block = alloc::realloc(block.cast(), old, layout.size()).cast::<T>();
                    (block, block.wrapping_add(1 + old_front))
                }
                None => (alloc::alloc(layout).cast(), self.items.get()),
            };
            if block.is_null() {
                heap.release(growth);
                return Err(OutOfMemory);
            }
            let items = block.add(1 + front);
            move_items(source, items, self.len());
            self.settle(items, front, capacity);
        }
        heap.note_replaced(owned);
        Ok(())
    }

    /// Gives up all room but `capacity`, if it owns more. Returns the bytes that this frees.
    #[cold]
    pub fn shrink_to(&self, capacity: usize) -> usize {
        assert!(capacity >= self.len());
        let (room, owned) = (self.front() + self.capacity(), self.owned_bytes());
        let (Some((block, old)), Ok(layout)) = (self.block(), Self::layout(capacity)) else {
            return 0;
        };
        if capacity >= room {
            return 0;
        }
        // SAFETY: the items move to the start of their block, which is the part that is kept.
        unsafe {
            move_items(self.items.get(), block.add(1), self.len());
            let block = alloc::realloc(block.cast(), old, layout.size()).cast::<T>();
            if block.is_null() {
                // No allocator fails to shrink a block, and callers count on the new capacity.
                alloc::handle_alloc_error(layout);
            }
            self.settle(block.add(1), 0, capacity);
        }
        owned - self.owned_bytes()
    }

    fn free_block(&self) {
        if let Some((block, layout)) = self.block() {
            self.truncate(0);
            self.capacity.set(0);
            self.items.set(ptr::dangling_mut());
            // SAFETY: the block was allocated with this layout, and the buffer has let go of it.
            unsafe { alloc::dealloc(block.cast(), layout) }
        }
    }
}

impl Buffer<u32> {
    /// Makes it hold `len` zeros, in a new block. A large one comes from the system without being touched.
    pub fn replace_with_zeros(&self, heap: &Heap, len: usize) -> Result<(), OutOfMemory> {
        let (layout, old, new) = (Self::layout(len)?, self.owned_bytes(), Self::bytes_for(len));
        heap.charge(new.saturating_sub(old))?;
        // SAFETY: the layout is not empty.
        let block = unsafe { alloc::alloc_zeroed(layout) }.cast::<u32>();
        if block.is_null() {
            heap.release(new.saturating_sub(old));
            return Err(OutOfMemory);
        }
        heap.release(old.saturating_sub(new));
        self.free_block();
        // SAFETY: the block has a place for the count, and `len` more that are initialised.
        unsafe { self.settle(block.add(1), 0, len) };
        self.len.set(len as u32);
        heap.note_replaced(old);
        Ok(())
    }

    pub fn fill_with_zeros(&self) {
        work::note(self.len());
        // SAFETY: the buffer has `len` items, and no reference to one exists.
        unsafe { self.items.get().write_bytes(0, self.len()) }
    }
}

/// # Safety
/// As for [`ptr::copy`].
#[inline(always)]
unsafe fn move_items<T>(from: *const T, to: *mut T, count: usize) {
    if from != to {
        work::note(count);
        // SAFETY: the caller's promise.
        unsafe { to.copy_from(from, count) }
    }
}

impl<T: Copy> Drop for Buffer<T> {
    fn drop(&mut self) {
        self.free_block();
    }
}
