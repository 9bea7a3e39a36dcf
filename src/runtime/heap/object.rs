//! An object is a [`Header`], a Rust value, and perhaps a tail of raw bytes. This file has all that needs its
//! type: pointing to it, marking what it points to, and dropping it.

use std::alloc::{self, Layout};
use std::ops::Deref;
use std::ptr::{self, NonNull};
use std::sync::Arc;

use super::header::{FROZEN, Header, MARKS, Mark, NEEDS_DROP, UNREMEMBERED};
use crate::runtime::signal::Signal;
use crate::runtime::work;

/// A type that lives on the heap. Objects are shared, so they change through `Cell`s and `RefCell`s. On a
/// heap with minor collections, a change that stores a pointer must call `Heap::note_store`.
pub(crate) trait Trace: Send + Sized + 'static {
    /// True if `trace` never marks anything.
    const IS_LEAF: bool = false;

    /// False if the value owns nothing, and needs no dropping, until [`Gc::now_owns_memory`] says so.
    const STARTS_OWNING: bool = std::mem::needs_drop::<Self>();

    /// Marks every object that this one points to. A container may also shrink here.
    fn trace(&self, tracer: &mut Tracer);

    /// The bytes that it owns outside its cell. `Heap::alloc` charges them, whoever changes their
    /// number charges or releases the difference, and they are released when the object dies.
    fn owned_bytes(&self) -> usize {
        0
    }
}

/// The alignment leaves a byte of the header for flags.
#[repr(align(256))]
struct TypeInfo {
    trace: unsafe fn(NonNull<Header>, &mut Tracer),
    /// Drops the value and returns the bytes that it owned.
    finalize: unsafe fn(NonNull<Header>) -> usize,
}

impl TypeInfo {
    /// # Safety
    /// The header must be an object's.
    #[inline(always)]
    unsafe fn of(header: Header) -> &'static Self {
        // SAFETY: `Gc::header` made it from such a reference.
        unsafe { &*header.type_info().cast() }
    }
}

/// The sweeping phase, and what it has found so far.
pub(super) struct Sweeper {
    mark: Mark,
    /// The bytes of the survivors' cells.
    pub live_bytes: usize,
    /// The bytes that the dead objects owned.
    pub owned_bytes: usize,
    /// About how many cells it has looked at.
    pub visited: usize,
}

impl Sweeper {
    pub fn new(mark: Mark) -> Self {
        Self {
            mark,
            live_bytes: 0,
            owned_bytes: 0,
            visited: 0,
        }
    }

    /// # Safety
    /// The cell must have a header.
    #[inline(always)]
    pub unsafe fn is_marked(&self, cell: *mut Header) -> bool {
        // SAFETY: the caller's promise.
        unsafe { cell.read() }.is_marked(self.mark)
    }

    /// Whether the cell is marked. If not, any object in it is finalised, and it is the caller's to reuse.
    ///
    /// # Safety
    /// The cell must have a header, and an unmarked object must not be used again.
    #[inline(always)]
    pub unsafe fn survives(&mut self, cell: *mut Header) -> bool {
        // SAFETY: the caller's promise. Only an object's header has `NEEDS_DROP`.
        unsafe {
            let header = cell.read();
            // Most objects die young and own nothing. Their headers are harmless, and are left as they are, except
            // in debug builds, so that a use of the dead object is noticed.
            if !header.has(MARKS | NEEDS_DROP) && !cfg!(debug_assertions) {
                return false;
            }
            if header.is_marked(self.mark) {
                return true;
            }
            if header.has(NEEDS_DROP) {
                self.owned_bytes += (TypeInfo::of(header).finalize)(NonNull::new_unchecked(cell));
            }
            cell.write(Header::FREE);
        }
        false
    }
}

/// A pointer to an object of any type.
#[derive(Clone, Copy)]
#[repr(transparent)]
pub(crate) struct AnyGc(NonNull<Header>);

impl<T> From<Gc<T>> for AnyGc {
    #[inline(always)]
    fn from(object: Gc<T>) -> Self {
        Self(object.0.cast())
    }
}

impl AnyGc {
    /// Turns the write barrier off for the object, and says whether it was on.
    pub(super) fn lift_barrier(self) -> bool {
        // SAFETY: the object is valid. An immortal, whose header is shared, never has the flag.
        unsafe {
            let header = self.0.read();
            debug_assert!(!header.is_free(), "an object was used after it was freed");
            if header.has(UNREMEMBERED) {
                self.0.write(header.without(UNREMEMBERED));
            }
            header.has(UNREMEMBERED)
        }
    }

    /// Turns it on again, for an object that [`lift_barrier`](Self::lift_barrier) has turned it off for.
    pub(super) fn restore_barrier(self) {
        // SAFETY: the object is valid, and no reference to a header is ever kept.
        unsafe {
            debug_assert!(self.0.read().has(MARKS));
            self.0.write(self.0.read().with(UNREMEMBERED));
        }
    }
}

#[repr(C)]
struct Object<T> {
    header: Header,
    value: T,
}

/// A pointer to an object. Two are equal if they point to the same one.
#[repr(transparent)]
pub(crate) struct Gc<T>(NonNull<Object<T>>);

// SAFETY: a pointer moves between threads only with the whole machine that owns its heap.
unsafe impl<T> Send for Gc<T> {}

impl<T: Trace> Gc<T> {
    /// The size of an object without its tail.
    pub const SIZE: usize = size_of::<Object<T>>();

    const TYPE_INFO: &'static TypeInfo = &TypeInfo {
        // SAFETY: this `TypeInfo` is only ever in the headers of `T`s.
        trace: |cell, tracer| unsafe { cell.cast::<Object<T>>().as_ref().value.trace(tracer) },
        // SAFETY: as above, and the sweep finalises an object once.
        finalize: |cell| unsafe {
            let value = &raw mut (*cell.cast::<Object<T>>().as_ptr()).value;
            let owned = (*value).owned_bytes();
            value.drop_in_place();
            owned
        },
    };

    /// The header of a new object.
    #[inline(always)]
    pub(super) fn header() -> Header {
        let flags = if T::STARTS_OWNING { NEEDS_DROP } else { 0 };
        Header::new(ptr::from_ref(Self::TYPE_INFO).cast(), flags)
    }

    /// # Safety
    /// `cell` must be unused, 8-aligned and at least `SIZE` long.
    #[inline(always)]
    pub(super) unsafe fn init(cell: NonNull<Header>, value: T) -> Self {
        const { assert!(align_of::<T>() <= 8, "cells are aligned to 8 bytes") };
        debug_assert!(cell.is_aligned());
        let object = cell.cast::<Object<T>>();
        // SAFETY: the caller's promise.
        unsafe {
            object.write(Object {
                header: Self::header(),
                value,
            })
        };
        Self(object)
    }

    /// The address of the header: the object's identity, and what a boxed value stores.
    #[inline(always)]
    pub fn address(self) -> usize {
        self.0.as_ptr().expose_provenance()
    }

    /// # Safety
    /// `address` must come from [`address`](Self::address) on a `Gc<T>` that is still valid.
    #[inline(always)]
    pub unsafe fn from_address(address: usize) -> Self {
        debug_assert!(
            address != 0 && address.is_multiple_of(8),
            "{address:#x} is no object"
        );
        // SAFETY: an object's address is not null.
        Self(unsafe { NonNull::new_unchecked(ptr::with_exposed_provenance_mut(address)) })
    }

    /// The first byte after the value, 8-aligned.
    #[inline(always)]
    pub fn tail(self) -> *mut u8 {
        self.0.as_ptr().wrapping_add(1).cast()
    }

    /// Has the object dropped when it dies; see [`Trace::STARTS_OWNING`].
    pub fn now_owns_memory(self) {
        self.set_flag(NEEDS_DROP);
    }

    pub fn freeze(self) {
        self.set_flag(FROZEN);
    }

    #[inline(always)]
    pub fn is_frozen(self) -> bool {
        self.has_flag(FROZEN)
    }

    /// Whether it has survived a collection, or is immortal. No minor collection frees it then.
    #[inline(always)]
    pub fn is_old(self) -> bool {
        self.has_flag(MARKS)
    }

    /// Whether it is old and not remembered, so that a store into it must be reported.
    #[inline(always)]
    pub fn needs_barrier(self) -> bool {
        self.has_flag(UNREMEMBERED)
    }

    #[inline(always)]
    fn has_flag(self, flag: usize) -> bool {
        self.read_header().has(flag)
    }

    #[inline(always)]
    fn read_header(self) -> Header {
        // SAFETY: the object is valid.
        let header = unsafe { (*self.0.as_ptr()).header };
        debug_assert!(!header.is_free(), "an object was used after it was freed");
        header
    }

    /// Not for an [`Immortal`], whose header is shared between threads.
    fn set_flag(self, flag: usize) {
        let header = self.read_header().with(flag);
        // SAFETY: the object is valid, and no reference to a header is ever kept.
        unsafe { (*self.0.as_ptr()).header = header };
    }
}

impl<T> Deref for Gc<T> {
    type Target = T;

    #[inline(always)]
    fn deref(&self) -> &T {
        // SAFETY: an object is valid until a collection misses it, after which it is not used.
        unsafe {
            debug_assert!(
                !(*self.0.as_ptr()).header.is_free(),
                "an object was used after it was freed"
            );
            &(*self.0.as_ptr()).value
        }
    }
}

impl<T> Clone for Gc<T> {
    fn clone(&self) -> Self {
        *self
    }
}

impl<T> Copy for Gc<T> {}

impl<T> PartialEq for Gc<T> {
    fn eq(&self, other: &Self) -> bool {
        self.0 == other.0
    }
}

impl<T> Eq for Gc<T> {}

/// How many objects or values are marked between two looks at the clock.
const MARKING_PIECE: usize = 1024;

/// How many large containers may be marked one inside another, a piece at a time.
const MAX_NESTED_DRAINS: u32 = 8;

/// The marking phase. Its work list takes the place of recursion.
pub(crate) struct Tracer {
    mark: Mark,
    pending: Vec<NonNull<Header>>,
    nested_drains: u32,
    /// If there is one, its timeout ends the marking.
    signal: Option<Arc<Signal>>,
    pub(super) was_cut: bool,
    /// About how many objects and values it has looked at.
    pub(super) visited: usize,
    /// The value of `visited` at which it next looks at the clock.
    next_look: usize,
    /// Whether it has marked anything.
    has_marked: bool,
    /// Whether it only checks the write barrier, which counts as no work.
    is_checking: bool,
    /// The bytes that objects have given up.
    pub(super) released: usize,
}

impl Tracer {
    pub(super) fn new(mark: Mark, signal: Option<Arc<Signal>>) -> Self {
        Self {
            mark,
            next_look: MARKING_PIECE,
            has_marked: false,
            is_checking: false,
            pending: Vec::new(),
            nested_drains: 0,
            signal,
            was_cut: false,
            visited: 0,
            released: 0,
        }
    }

    /// Has `mark` mark each of any number of items. Now and then it follows what they lead to, which keeps the
    /// work list short.
    #[inline(always)]
    pub fn mark_each<T>(
        &mut self,
        items: impl IntoIterator<Item = T>,
        mark: impl Fn(T, &mut Self),
    ) {
        let mut in_piece = 0;
        for item in items {
            mark(item, self);
            in_piece += 1;
            if in_piece == MARKING_PIECE {
                self.visited += std::mem::take(&mut in_piece);
                if !self.catch_up() {
                    return;
                }
            }
        }
        self.visited += in_piece;
    }

    /// Says whether marking goes on.
    #[inline(never)]
    fn catch_up(&mut self) -> bool {
        self.look_at_clock();
        if self.nested_drains < MAX_NESTED_DRAINS {
            self.nested_drains += 1;
            self.drain();
            self.nested_drains -= 1;
        }
        !self.was_cut
    }

    #[cold]
    fn look_at_clock(&mut self) {
        if !self.is_checking {
            work::note(self.visited + MARKING_PIECE - self.next_look);
        }
        self.next_look = self.visited + MARKING_PIECE;
        self.was_cut |= self.signal.as_ref().is_some_and(|it| it.has_timed_out());
    }

    /// For an object that gives up some of its [owned](Trace::owned_bytes) memory while it is traced.
    pub fn release(&mut self, bytes: usize) {
        self.released += bytes;
    }

    /// Keeps `object`, and all it leads to, alive.
    #[inline(always)]
    pub fn mark<T: Trace>(&mut self, object: Gc<T>) {
        self.mark_cell(object.0.cast(), T::IS_LEAF);
    }

    pub(super) fn mark_any(&mut self, object: AnyGc) {
        self.mark_cell(object.0, false);
    }

    #[inline(always)]
    fn mark_cell(&mut self, cell: NonNull<Header>, is_leaf: bool) {
        // SAFETY: roots and what they lead to are valid. A marked header, which may be shared between
        // threads if it is an immortal's, is only read.
        unsafe {
            let header = cell.read();
            debug_assert!(!header.is_free(), "a freed object was marked");
            if header.is_marked(self.mark) {
                return;
            }
            cell.write(header.marked(self.mark));
        }
        self.has_marked = true;
        if !is_leaf {
            self.pending.push(cell);
        }
    }

    /// Keeps what an old object points to alive.
    pub(super) fn rescan(&mut self, object: AnyGc) {
        self.pending.push(object.0);
        self.drain();
    }

    /// Panics if an old object that is not remembered points to a young one that `stored` does not lead to: a store
    /// has then missed the write barrier. It must come before the roots are marked. Returns the bytes that objects
    /// have given up.
    ///
    /// # Safety
    /// Each of `cells` must have a header.
    pub(super) unsafe fn check_barrier(
        mark: Mark,
        stored: &[AnyGc],
        cells: impl Iterator<Item = NonNull<Header>>,
    ) -> usize {
        let mut tracer = Self::new(mark, None);
        tracer.is_checking = true;
        for &object in stored {
            tracer.mark_any(object);
        }
        tracer.drain();
        tracer.has_marked = false;
        for cell in cells {
            // SAFETY: the caller's promise. A sweep leaves the flag only in objects that are alive.
            if unsafe { cell.read() }.has(UNREMEMBERED) {
                tracer.rescan(AnyGc(cell));
                assert!(
                    !tracer.has_marked,
                    "an old object points to a young one, and is not remembered"
                );
            }
        }
        tracer.released
    }

    /// Whether `object` will survive, as far as the objects marked so far show. A VM asks this, after marking
    /// its roots, of the objects that it holds weakly. In a minor collection all old objects do.
    pub fn has_reached<T: Trace>(&mut self, object: Gc<T>) -> bool {
        self.drain();
        self.visited += 1;
        self.was_cut || object.read_header().is_marked(self.mark)
    }

    pub(super) fn drain(&mut self) {
        while !self.was_cut
            && let Some(cell) = self.pending.pop()
        {
            // SAFETY: only valid objects are put on the work list.
            unsafe { (TypeInfo::of(cell.read()).trace)(cell, self) }
            self.visited += 1;
            if self.visited >= self.next_look {
                self.look_at_clock();
            }
        }
    }
}

/// An object outside any heap, such as a program's constant. It is born marked, so collectors neither
/// write to it nor look into it, and machines on several threads can share it. Its owner must outlive
/// the machines that point to it.
pub(crate) struct Immortal<T: Trace> {
    object: Gc<T>,
    layout: Layout,
}

// SAFETY: the header is never written, and the value is `Sync`.
unsafe impl<T: Trace + Sync> Sync for Immortal<T> {}

impl<T: Trace> Immortal<T> {
    pub fn new(value: T, tail: usize) -> Self {
        const { assert!(T::IS_LEAF, "an immortal cannot keep other objects alive") };
        let layout = Layout::from_size_align(Gc::<T>::SIZE.saturating_add(tail), 8)
            .expect("a constant fits in memory");
        // SAFETY: the layout is not empty, and is what `init` asks for.
        unsafe {
            let cell = NonNull::new(alloc::alloc(layout))
                .unwrap_or_else(|| alloc::handle_alloc_error(layout));
            let object = Gc::init(cell.cast(), value);
            object.set_flag(MARKS);
            Self { object, layout }
        }
    }

    #[inline(always)]
    pub fn get(&self) -> Gc<T> {
        self.object
    }
}

impl<T: Trace> Drop for Immortal<T> {
    fn drop(&mut self) {
        // SAFETY: `new` allocated and initialised the object with this layout.
        unsafe {
            self.object.0.drop_in_place();
            alloc::dealloc(self.object.0.as_ptr().cast(), self.layout);
        }
    }
}
