//! Where objects are kept: chunks of equal cells, each chunk with a list of its free ones.
//!
//! The chunks of a size start small and double, so a small script holds little memory. An object too
//! large for any size class is a chunk of one cell.

use std::alloc::{self, Layout};
use std::ptr::{self, NonNull};

use super::budget::{Budget, OutOfMemory};
use super::object::Header;

const GRAIN: usize = 8;
const MIN_CELL: usize = size_of::<FreeCell>();
/// Up to here there is a size class for every grain. Above, there is one for every `STEP`.
const MAX_FINE_CELL: usize = 256;
const STEP: usize = 128;
const MAX_CELL: usize = 2048;
const CLASSES: usize = size_class(MAX_CELL) + 1;
const MIN_CHUNK: usize = 256;
const MAX_CHUNK: usize = 16 << 10;
/// What a chunk costs besides its cells: its record here, and the system allocator's.
const CHUNK_OVERHEAD: usize = size_of::<Chunk>() + 16;

/// The free list that serves objects of `size` bytes.
#[inline(always)]
pub(crate) const fn size_class(size: usize) -> usize {
    match size {
        ..MIN_CELL => MIN_CELL / GRAIN,
        MIN_CELL..=MAX_FINE_CELL => size.div_ceil(GRAIN),
        _ => MAX_FINE_CELL / GRAIN + (size - MAX_FINE_CELL).div_ceil(STEP),
    }
}

/// The bytes that an object of `size` bytes really gets, if it is small enough for a free list.
fn cell_size(size: usize) -> Option<usize> {
    (size <= MAX_CELL).then(|| {
        size.max(MIN_CELL)
            .next_multiple_of(if size <= MAX_FINE_CELL { GRAIN } else { STEP })
    })
}

#[repr(C)]
struct FreeCell {
    header: Header,
    next: *mut FreeCell,
}

struct Chunk {
    start: NonNull<u8>,
    layout: Layout,
    cell_size: usize,
}

/// A chunk's free cells, waiting to become the free list of their class.
struct Spare {
    first: *mut FreeCell,
    bytes: usize,
}

#[derive(Default)]
struct SizeClass {
    spares: Vec<Spare>,
    /// The size of the chunk that was made last.
    chunk_size: usize,
}

pub(super) struct Cells {
    free: [*mut FreeCell; CLASSES],
    classes: Vec<SizeClass>,
    chunks: Vec<Chunk>,
}

impl Default for Cells {
    fn default() -> Self {
        Self {
            free: [ptr::null_mut(); CLASSES],
            classes: Vec::new(),
            chunks: Vec::new(),
        }
    }
}

impl Cells {
    /// An unused cell of at least `size` bytes. Its header must be written before the next sweep.
    /// `alone` gives it a chunk of its own, so that each allocation is counted, and a memory checker
    /// sees it.
    #[inline(always)]
    pub fn take(
        &mut self,
        size: usize,
        budget: &Budget,
        alone: bool,
    ) -> Result<NonNull<Header>, OutOfMemory> {
        match self.pop(size_class(size)) {
            Some(cell) => Ok(cell),
            None => self.refill_and_take(size, budget, alone),
        }
    }

    #[inline(always)]
    fn pop(&mut self, class: usize) -> Option<NonNull<Header>> {
        let head = self.free.get_mut(class)?;
        let cell = NonNull::new(*head)?;
        // SAFETY: the free lists hold free cells of live chunks.
        let free = unsafe { cell.as_ref() };
        debug_assert!(free.header.is_free(), "an object is on a free list");
        *head = free.next;
        Some(cell.cast())
    }

    #[inline(never)]
    fn refill_and_take(
        &mut self,
        size: usize,
        budget: &Budget,
        alone: bool,
    ) -> Result<NonNull<Header>, OutOfMemory> {
        let Some(cell_size) = cell_size(size).filter(|_| !alone) else {
            let size = size
                .max(MIN_CELL)
                .checked_next_multiple_of(GRAIN)
                .ok_or(OutOfMemory)?;
            let cell = self.add_chunk(size, 1, budget)?;
            budget.spend(size);
            return Ok(cell.cast());
        };
        let class = size_class(size);
        if self.classes.len() <= class {
            self.classes.resize_with(class + 1, SizeClass::default);
        }
        let spare = match self.classes[class].spares.pop() {
            Some(spare) => spare,
            None => self.add_free_chunk(cell_size, budget)?,
        };
        budget.spend(spare.bytes);
        self.free[class] = spare.first;
        self.pop(class).ok_or(OutOfMemory)
    }

    fn add_free_chunk(&mut self, cell_size: usize, budget: &Budget) -> Result<Spare, OutOfMemory> {
        let chunk_size = &mut self.classes[size_class(cell_size)].chunk_size;
        *chunk_size = (*chunk_size * 2)
            .min(budget.room() / 2)
            .clamp(MIN_CHUNK.max(cell_size), MAX_CHUNK);
        let count = *chunk_size / cell_size;
        let start = self.add_chunk(cell_size, count, budget)?;
        let first = (0..count).rev().fold(ptr::null_mut(), |next, index| {
            // SAFETY: the cell lies in the new chunk.
            unsafe {
                let cell = start.add(index * cell_size).cast::<FreeCell>();
                cell.write(FreeCell {
                    header: Header::FREE,
                    next,
                });
                cell.as_ptr()
            }
        });
        Ok(Spare {
            first,
            bytes: count * cell_size,
        })
    }

    fn add_chunk(
        &mut self,
        cell_size: usize,
        count: usize,
        budget: &Budget,
    ) -> Result<NonNull<u8>, OutOfMemory> {
        debug_assert!(count > 0 && cell_size >= MIN_CELL && cell_size.is_multiple_of(GRAIN));
        let layout = Layout::from_size_align(cell_size * count, GRAIN).map_err(|_| OutOfMemory)?;
        budget.hold(layout.size() + CHUNK_OVERHEAD)?;
        // SAFETY: the layout is not empty.
        let Some(start) = NonNull::new(unsafe { alloc::alloc(layout) }) else {
            budget.release(layout.size() + CHUNK_OVERHEAD);
            return Err(OutOfMemory);
        };
        self.chunks.push(Chunk {
            start,
            layout,
            cell_size,
        });
        Ok(start)
    }

    /// Frees unmarked objects, and unmarks the rest. Of the chunks that are left empty, about `keep`
    /// bytes stay for reuse. Returns the bytes in the free cells that remain.
    ///
    /// # Safety
    /// No unmarked object may be used again.
    pub unsafe fn sweep(&mut self, budget: &Budget, mut keep: usize) -> usize {
        self.free.fill(ptr::null_mut());
        for class in &mut self.classes {
            class.spares.clear();
        }
        let (mut released, mut free) = (0, 0);
        self.chunks.retain(|chunk| {
            // SAFETY: the caller's promise.
            let spare = unsafe { chunk.sweep(&mut released) };
            let is_empty = spare.bytes == chunk.layout.size();
            if is_empty && spare.bytes <= keep && chunk.cell_size < spare.bytes {
                keep -= spare.bytes;
            } else if is_empty {
                released += chunk.layout.size() + CHUNK_OVERHEAD;
                // SAFETY: `add_chunk` allocated it so, and it holds no object.
                unsafe { alloc::dealloc(chunk.start.as_ptr(), chunk.layout) };
                return false;
            }
            if spare.bytes > 0 {
                free += spare.bytes;
                self.classes[size_class(chunk.cell_size)].spares.push(spare);
            }
            true
        });
        budget.release(released);
        free
    }

    #[cfg(feature = "jit")]
    pub fn free_lists(&mut self) -> *mut *mut u8 {
        self.free.as_mut_ptr().cast()
    }
}

impl Chunk {
    /// # Safety
    /// No unmarked object in the chunk may be used again.
    unsafe fn sweep(&self, released: &mut usize) -> Spare {
        let mut spare = Spare {
            first: ptr::null_mut(),
            bytes: 0,
        };
        let mut offset = self.layout.size();
        debug_assert!(offset.is_multiple_of(self.cell_size));
        while offset > 0 {
            offset -= self.cell_size;
            // SAFETY: the cell lies in the chunk, and is free or an object.
            unsafe {
                let cell = self.start.add(offset).cast::<FreeCell>();
                if !Header::survives(cell.cast(), released) {
                    (*cell.as_ptr()).next = spare.first;
                    spare = Spare {
                        first: cell.as_ptr(),
                        bytes: spare.bytes + self.cell_size,
                    };
                }
            }
        }
        spare
    }
}
