//! An object: one header word, a Rust value, and perhaps a tail of raw bytes.
//!
//! The header points to the type's [`TypeInfo`]. Its lowest bit is the mark, the next says that the
//! object must be dropped when it dies, and the third that it is frozen. A free cell's header is null.

use std::alloc::{self, Layout};
use std::ops::Deref;
use std::ptr::{self, NonNull};
use std::sync::Arc;

use crate::runtime::signal::Signal;
use crate::runtime::work;

/// The bytes before an object's value.
#[cfg(feature = "jit")]
pub(crate) const HEADER_SIZE: usize = size_of::<Header>();

const MARKED: usize = 1;
const NEEDS_DROP: usize = 2;
/// The header bit of an object that its VM no longer lets change. The collector ignores it.
pub(crate) const FROZEN: usize = 4;

/// A type that lives on the heap. Objects are shared, so they change through `Cell`s and `RefCell`s.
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

#[repr(align(8))]
struct TypeInfo {
    trace: unsafe fn(NonNull<Header>, &mut Tracer),
    /// Drops the value and returns the bytes that it owned.
    finalize: unsafe fn(NonNull<Header>) -> usize,
}

#[repr(C, align(8))]
pub(super) struct Header(*const TypeInfo);

impl Header {
    pub const FREE: Self = Self(ptr::null());

    pub fn is_free(&self) -> bool {
        self.0.is_null()
    }

    fn has(&self, flag: usize) -> bool {
        self.0.addr() & flag != 0
    }

    fn set(&mut self, flag: usize) {
        self.0 = self.0.map_addr(|address| address | flag);
    }

    fn type_info(&self) -> *const TypeInfo {
        self.0
            .map_addr(|address| address & !(MARKED | NEEDS_DROP | FROZEN))
    }

    pub fn unmark(&mut self) {
        self.0 = self.0.map_addr(|address| address & !MARKED);
    }

    /// Unmarks the cell and returns true if it is marked. Otherwise finalises any object in it, counts that
    /// in `dead`, and adds what it owned to `owned`. The cell is then the caller's to reuse.
    ///
    /// # Safety
    /// `cell` must be a free cell or an object, and an unmarked object must not be used again.
    #[inline(always)]
    pub unsafe fn survives(cell: NonNull<Self>, dead: &mut usize, owned: &mut usize) -> bool {
        // SAFETY: the header is valid, and one with a flag points to a `TypeInfo`.
        unsafe {
            let header = cell.read();
            if header.has(MARKED) {
                (*cell.as_ptr()).unmark();
                return true;
            }
            *dead += usize::from(!header.is_free());
            if header.has(NEEDS_DROP) {
                *owned += ((*header.type_info()).finalize)(cell);
            }
            if cfg!(debug_assertions) {
                // So that a use of the dead object is noticed.
                cell.write(Self::FREE);
            }
        }
        false
    }
}

/// What a sweep has freed so far.
#[derive(Default)]
pub(super) struct Freed {
    pub cell_bytes: usize,
    pub owned_bytes: usize,
    /// How many cells it has looked at.
    pub visited: usize,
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

    /// The header word of a new object.
    #[inline(always)]
    pub fn fresh_header() -> *const () {
        let flags = if T::STARTS_OWNING { NEEDS_DROP } else { 0 };
        ptr::from_ref(Self::TYPE_INFO)
            .map_addr(|address| address | flags)
            .cast()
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
                header: Header(Self::fresh_header().cast()),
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

    #[inline(always)]
    fn has_flag(self, flag: usize) -> bool {
        // SAFETY: the object is valid, and the reference ends here.
        let header = unsafe { &(*self.0.as_ptr()).header };
        debug_assert!(!header.is_free(), "an object was used after it was freed");
        header.has(flag)
    }

    /// Not for an [`Immortal`], whose header is shared between threads.
    fn set_flag(self, flag: usize) {
        // SAFETY: the object is valid, and no reference to a header is ever kept.
        let header = unsafe { &mut (*self.0.as_ptr()).header };
        debug_assert!(!header.is_free(), "an object was used after it was freed");
        header.set(flag);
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
    pending: Vec<NonNull<Header>>,
    nested_drains: u32,
    /// If there is one, its timeout ends the marking.
    signal: Option<Arc<Signal>>,
    pub(super) was_cut: bool,
    /// About how many objects and values it has looked at.
    pub(super) visited: usize,
    /// The bytes that objects have given up.
    pub(super) released: usize,
}

impl Tracer {
    pub(super) fn new(signal: Option<Arc<Signal>>) -> Self {
        Self {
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
        for (before, item) in items.into_iter().enumerate() {
            mark(item, self);
            if before % MARKING_PIECE == MARKING_PIECE - 1 && !self.catch_up() {
                return;
            }
        }
    }

    /// Says whether marking goes on.
    #[inline(never)]
    fn catch_up(&mut self) -> bool {
        self.count_piece();
        if self.nested_drains < MAX_NESTED_DRAINS {
            self.nested_drains += 1;
            self.drain();
            self.nested_drains -= 1;
        }
        !self.was_cut
    }

    fn count_piece(&mut self) {
        self.visited += MARKING_PIECE;
        work::note(MARKING_PIECE);
        self.was_cut |= self.signal.as_ref().is_some_and(|it| it.has_timed_out());
    }

    /// For an object that gives up some of its [owned](Trace::owned_bytes) memory while it is traced.
    pub fn release(&mut self, bytes: usize) {
        self.released += bytes;
    }

    /// Keeps `object`, and all it leads to, alive.
    #[inline]
    pub fn mark<T: Trace>(&mut self, object: Gc<T>) {
        let mut cell = object.0.cast::<Header>();
        // SAFETY: roots and what they lead to are valid. A marked header, which may be shared between
        // threads if it is an immortal's, is only read.
        unsafe {
            debug_assert!(!cell.as_ref().is_free(), "a freed object was marked");
            if cell.as_ref().has(MARKED) {
                return;
            }
            cell.as_mut().set(MARKED);
        }
        if !T::IS_LEAF {
            self.pending.push(cell);
        }
    }

    /// Whether the objects marked so far lead to `object`. A VM asks this, after marking its roots, of
    /// the objects that it holds weakly.
    pub fn has_reached<T: Trace>(&mut self, object: Gc<T>) -> bool {
        self.drain();
        self.was_cut || object.has_flag(MARKED)
    }

    pub(super) fn drain(&mut self) {
        while !self.was_cut {
            for _ in 0..MARKING_PIECE {
                let Some(cell) = self.pending.pop() else {
                    return;
                };
                // SAFETY: `mark` was given a valid object.
                unsafe { ((*cell.as_ref().type_info()).trace)(cell, self) }
            }
            self.count_piece();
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
            cell.cast::<Header>().as_mut().set(MARKED);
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
