//! All that compiled code needs to know to allocate and to store. `heap` is the address of the [`Heap`], which
//! stays the same during a run. Objects never move.
//!
//! **Allocating** an object of `size` bytes, header and tail included, with `at = Bumping::of(size)`:
//!
//! ```text
//! cell = load [heap + at.cursor]
//! if cell == load [heap + at.limit]:
//!     cell = allocate(heap, size)         # null at the memory limit
//! else:
//!     store [heap + at.cursor], cell + at.cell_size
//! store [cell], new_header::<T>()
//! ```
//!
//! The memory is not zeroed. The header, and all that the type's `trace` reads, must be written before the next
//! collection. Only [`allocate`] can make one [due](Heap::is_due), and it never collects. Any call that may
//! allocate or collect changes the cursor and the limit.
//!
//! **The write barrier**, before or after a store of a value into `object`, with no collection between the two:
//!
//! ```text
//! if load_byte [object + FLAGS_OFFSET] & UNREMEMBERED != 0:
//!     Heap::remember(heap, object)        # extern "C"
//! ```
//!
//! [`Heap::remember`] takes any object, and clears the bit. It cannot fail, and neither collects nor makes a
//! collection due. Only a collection sets the bit. So a store needs no barrier if the object was allocated, or has
//! had this barrier, since the last collection. Nor does it if the value is no object, or is immortal.
//! [`FROZEN`](super::FROZEN) is in the same byte, so one test can look for both.

use std::mem::offset_of;
use std::ptr;

use super::cells::Bump;
use super::collector::Heap;
use super::header::Header;
pub(crate) use super::header::UNREMEMBERED;
use super::object::{Gc, Trace};
use super::size_class::{MAX_CELL, cell_size, size_class};

/// Where an object has the lowest byte of its header.
pub(crate) const FLAGS_OFFSET: usize = if cfg!(target_endian = "little") {
    0
} else {
    size_of::<usize>() - 1
};

/// How objects of one size are allocated in line.
#[derive(Clone, Copy)]
pub(crate) struct Bumping {
    /// The offsets in the heap of two pointers.
    pub cursor: usize,
    pub limit: usize,
    /// What the cursor moves by.
    pub cell_size: usize,
}

impl Bumping {
    /// `size` must be at most [`MAX_CELL`]. For a larger object there is only [`allocate`].
    pub const fn of(size: usize) -> Self {
        assert!(size <= MAX_CELL);
        let bump = offset_of!(Heap, cells.bumps) + size_class(size) * size_of::<Bump>();
        Self {
            cursor: bump + offset_of!(Bump, cursor),
            limit: bump + offset_of!(Bump, limit),
            cell_size: cell_size(size),
        }
    }
}

/// The header word of a new object.
pub(crate) fn new_header<T: Trace>() -> usize {
    Gc::<T>::header().word()
}

/// A cell for an object of `size` bytes, or null if the memory limit would be passed. A cell that is given no
/// object is garbage.
pub(crate) extern "C" fn allocate(heap: &mut Heap, size: usize) -> *mut u8 {
    let Ok(cell) = heap.take_cell(size) else {
        return ptr::null_mut();
    };
    debug_assert!(cell.is_aligned());
    // SAFETY: the cell is unused, and has room for a header.
    unsafe { cell.write(Header::FREE) };
    cell.as_ptr().cast()
}
