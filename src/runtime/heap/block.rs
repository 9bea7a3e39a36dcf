//! A block of memory for small objects, and how one is swept.
//!
//! A block holds *runs* of equal cells. What lies between the runs is unused. A sweep cuts long
//! stretches of free cells out of their run, so that objects of any size can use that room. A few
//! survivors therefore keep only a little around them for their own size.

use std::ops::Range;
use std::ptr::{self, NonNull};

use super::object::{Freed, Header};

/// The shortest stretch of free cells that is cut out of a run.
const MIN_CUT: usize = 512;

#[repr(C)]
pub(super) struct FreeCell {
    pub header: Header,
    pub next: *mut FreeCell,
}

/// Free cells of one size, linked in the order of their addresses.
pub(super) struct FreeList {
    pub first: *mut FreeCell,
    pub cell_size: usize,
    pub bytes: usize,
}

/// Cells of one size, from one offset in a block to another. Each is free or an object.
#[derive(Clone, Copy)]
struct Run {
    start: u16,
    end: u16,
    cell_size: u16,
}

impl Run {
    fn new(range: Range<usize>, cell_size: usize) -> Self {
        debug_assert!(range.end <= Block::MAX_SIZE && range.len().is_multiple_of(cell_size));
        Self {
            start: range.start as u16,
            end: range.end as u16,
            cell_size: cell_size as u16,
        }
    }
}

pub(super) struct Block {
    pub start: NonNull<u8>,
    pub size: usize,
    /// In no order. They lie within the block, and do not overlap.
    runs: Vec<Run>,
}

/// Builds a [`FreeList`] from its front to its end.
struct Linker {
    list: FreeList,
    last: *mut FreeCell,
}

impl Linker {
    fn new(cell_size: usize) -> Self {
        let list = FreeList {
            first: ptr::null_mut(),
            cell_size,
            bytes: 0,
        };
        Self {
            list,
            last: ptr::null_mut(),
        }
    }

    /// # Safety
    /// `cells` must be whole cells in the block at `block`, which nothing else uses.
    #[inline(always)]
    unsafe fn append(&mut self, block: NonNull<u8>, cells: Range<usize>) {
        let size = self.list.cell_size;
        debug_assert!(cells.len().is_multiple_of(size));
        if cells.is_empty() {
            return;
        }
        // SAFETY: the caller's promise. `last` is null or a cell from an earlier call.
        unsafe {
            let cell_at = |offset: usize| block.add(offset).cast::<FreeCell>().as_ptr();
            let (mut offset, mut next) = (cells.end, ptr::null_mut());
            while offset > cells.start {
                offset -= size;
                let header = Header::FREE;
                cell_at(offset).write(FreeCell { header, next });
                next = cell_at(offset);
            }
            match self.last.as_mut() {
                Some(last) => last.next = next,
                None => self.list.first = next,
            }
            self.last = cell_at(cells.end - size);
        }
        self.list.bytes += cells.len();
    }
}

impl Block {
    pub const MAX_SIZE: usize = 16 << 10;

    /// What a block costs besides its bytes: its record, its runs, and the system allocator's share.
    pub const OVERHEAD: usize = size_of::<Self>() + 48;

    pub fn new(start: NonNull<u8>, size: usize) -> Self {
        debug_assert!(size <= Self::MAX_SIZE);
        Self {
            start,
            size,
            runs: Vec::new(),
        }
    }

    pub fn is_empty(&self) -> bool {
        self.runs.is_empty()
    }

    /// Makes a run of free cells.
    ///
    /// # Safety
    /// `range` must be a whole number of cells long, 8-aligned, and lie in one of the block's [gaps](Self::gaps).
    pub unsafe fn add_run(&mut self, range: Range<usize>, cell_size: usize) -> FreeList {
        debug_assert!(range.end <= self.size && range.start.is_multiple_of(8));
        debug_assert!(self.runs.iter().all(|run| {
            usize::from(run.end) <= range.start || range.end <= usize::from(run.start)
        }));
        self.runs.push(Run::new(range.clone(), cell_size));
        let mut linker = Linker::new(cell_size);
        // SAFETY: the caller's promise.
        unsafe { linker.append(self.start, range) };
        linker.list
    }

    /// The unused room, if no run was added since the last sweep.
    pub fn gaps(&self) -> impl Iterator<Item = Range<usize>> {
        let starts = self.runs.iter().map(|run| usize::from(run.end));
        let ends = self.runs.iter().map(|run| usize::from(run.start));
        let gaps = [0].into_iter().chain(starts).zip(ends.chain([self.size]));
        gaps.map(|(start, end)| start..end)
    }

    /// Every cell, whether free or an object.
    pub fn cells(&self) -> impl Iterator<Item = NonNull<Header>> {
        self.runs.iter().flat_map(|run| {
            let offsets = (run.start..run.end).step_by(run.cell_size.into());
            // SAFETY: a run lies within its block.
            offsets.map(|offset| unsafe { self.start.add(offset.into()).cast() })
        })
    }

    /// Frees unmarked objects and unmarks the rest. Gives `keep` the free cells that stay in each run.
    ///
    /// # Safety
    /// No unmarked object in the block, and no earlier list of its free cells, may be used again.
    pub unsafe fn sweep(&mut self, freed: &mut Freed, mut keep: impl FnMut(FreeList)) {
        self.runs.sort_unstable_by_key(|run| run.start);
        // The runs that remain are added behind the old ones.
        let old = self.runs.len();
        for at in 0..old {
            // SAFETY: the caller's promise.
            let list = unsafe { self.sweep_run(self.runs[at], freed) };
            if list.bytes > 0 {
                keep(list);
            }
        }
        self.runs.drain(..old);
        self.runs.dedup_by(|next, run| {
            let are_one = run.end == next.start && run.cell_size == next.cell_size;
            if are_one {
                run.end = next.end;
            }
            are_one
        });
        self.runs.shrink_to(4.max(2 * self.runs.len()));
    }

    /// # Safety
    /// As for [`sweep`](Self::sweep).
    #[inline(always)]
    unsafe fn sweep_run(&mut self, run: Run, freed: &mut Freed) -> FreeList {
        let (start, end, size) = (run.start.into(), run.end.into(), run.cell_size.into());
        let mut linker = Linker::new(size);
        // What is kept of the run begins at `kept`, and all cells from `free` up to `offset` are free.
        let (mut kept, mut free, mut offset) = (start, start, start);
        let (mut dead, mut owned) = (0, 0);
        loop {
            while offset < end {
                // SAFETY: the cell lies in the run, so it is free or an object.
                if unsafe { Header::survives(self.start.add(offset).cast(), &mut dead, &mut owned) }
                {
                    break;
                }
                offset += size;
            }
            if offset - free >= MIN_CUT || (free == start && offset == end) {
                if kept < free {
                    self.runs.push(Run::new(kept..free, size));
                }
                kept = offset;
            } else {
                // SAFETY: these cells were just found to be free.
                unsafe { linker.append(self.start, free..offset) };
            }
            if offset == end {
                break;
            }
            offset += size;
            free = offset;
        }
        if kept < end {
            self.runs.push(Run::new(kept..end, size));
        }
        freed.cell_bytes += dead * size;
        freed.owned_bytes += owned;
        freed.visited += (end - start) / size;
        linker.list
    }
}
