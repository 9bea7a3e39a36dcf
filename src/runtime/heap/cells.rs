//! Where objects are kept. Small ones lie in the cells of [blocks](super::block), and come from a free list
//! for each size. Any other object is allocated by itself.
//!
//! The runs of a size start short and double, so a small script holds little memory.

use std::alloc::{self, Layout};
use std::ops::Range;
use std::ptr::{self, NonNull};

use super::block::{Block, FreeCell, FreeList};
use super::budget::{Budget, OutOfMemory};
use super::object::{Freed, Header};
use super::shrinking::shrink;

const GRAIN: usize = 8;
const MIN_CELL: usize = size_of::<FreeCell>();
/// Up to here there is a size class for every grain. Above, there is one for every `STEP`.
const MAX_FINE_CELL: usize = 256;
const STEP: usize = 128;
/// A larger object has an allocation of its own.
pub(crate) const MAX_CELL: usize = 2048;
const CLASSES: usize = size_class(MAX_CELL) + 1;
const MIN_RUN: usize = 256;
/// A shorter gap between two runs stays unused until it has grown.
const MIN_GAP: usize = 64;
/// Gaps are sorted by the power of two that they reach. The last group fits any cell.
const GAP_GROUPS: usize = (MAX_CELL / MIN_GAP).ilog2() as usize + 1;
/// What a large object costs besides its bytes: its record here, and the system allocator's.
const LARGE_OVERHEAD: usize = size_of::<Large>() + 16;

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

/// An object with an allocation of its own.
struct Large {
    cell: NonNull<Header>,
    size: usize,
}

/// Unused room in one of the blocks.
struct Gap {
    block: usize,
    range: Range<u16>,
}

#[derive(Default)]
struct Gaps([Vec<Gap>; GAP_GROUPS]);

impl Gaps {
    fn add(&mut self, block: usize, range: Range<usize>) {
        if let Some(group) = (range.len() / MIN_GAP).checked_ilog2() {
            let range = range.start as u16..range.end as u16;
            self.0[(group as usize).min(GAP_GROUPS - 1)].push(Gap { block, range });
        }
    }

    /// One of the shortest that a cell surely fits in.
    fn take(&mut self, cell_size: usize) -> Option<(usize, Range<usize>)> {
        let first = cell_size.div_ceil(MIN_GAP).next_power_of_two().ilog2();
        let Gap { block, range } = self.0[first as usize..].iter_mut().find_map(Vec::pop)?;
        Some((block, range.start.into()..range.end.into()))
    }
}

#[derive(Default)]
struct SizeClass {
    /// Each waits to become the free list of the class.
    spares: Vec<FreeList>,
    /// The length of the run that was asked for last.
    run_size: usize,
}

pub(super) struct Cells {
    free: [*mut FreeCell; CLASSES],
    classes: Vec<SizeClass>,
    blocks: Vec<Block>,
    gaps: Gaps,
    large: Vec<Large>,
}

impl Default for Cells {
    fn default() -> Self {
        Self {
            free: [ptr::null_mut(); CLASSES],
            classes: Vec::new(),
            blocks: Vec::new(),
            gaps: Gaps::default(),
            large: Vec::new(),
        }
    }
}

/// What a sweep found.
#[derive(Default)]
pub(super) struct Swept {
    pub freed: Freed,
    /// The bytes in blocks that no object uses.
    pub unused: usize,
    /// Whether it stopped early, and so has left marks.
    pub was_cut: bool,
}

impl Cells {
    /// An unused cell of at least `size` bytes. Its header must be written before the next sweep.
    /// `alone` gives it an allocation of its own, so that each is counted, and a memory checker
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
        // SAFETY: the free lists hold free cells of live blocks.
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
            let cell = allocate(size, LARGE_OVERHEAD, budget)?.cast();
            self.large.push(Large { cell, size });
            budget.spend(size);
            return Ok(cell);
        };
        let class = size_class(size);
        if self.classes.len() <= class {
            self.classes.resize_with(class + 1, SizeClass::default);
        }
        let list = match self.classes[class].spares.pop() {
            Some(list) => list,
            None => self.add_run(cell_size, budget)?,
        };
        budget.spend(list.bytes);
        self.free[class] = list.first;
        self.pop(class).ok_or(OutOfMemory)
    }

    /// Makes free cells in a gap, or else in a new block.
    fn add_run(&mut self, cell_size: usize, budget: &Budget) -> Result<FreeList, OutOfMemory> {
        let wanted = &mut self.classes[size_class(cell_size)].run_size;
        *wanted = (*wanted * 2)
            .min(budget.room() / 2 / GRAIN * GRAIN)
            .clamp(MIN_RUN.max(cell_size), Block::MAX_SIZE);
        let wanted = *wanted;
        let (block, gap) = match self.gaps.take(cell_size) {
            Some(found) => found,
            None => {
                let start = allocate(wanted, Block::OVERHEAD, budget)?;
                self.blocks.push(Block::new(start, wanted));
                (self.blocks.len() - 1, 0..wanted)
            }
        };
        let end = gap.start + gap.len().min(wanted) / cell_size * cell_size;
        self.gaps.add(block, end..gap.end);
        // SAFETY: the run begins a gap, which nothing else refers to. All sizes are multiples of 8.
        Ok(unsafe { self.blocks[block].add_run(gap.start..end, cell_size) })
    }

    /// Frees unmarked objects, and unmarks the rest. Of the blocks that are left empty, about `keep`
    /// bytes stay for reuse. Once `must_stop` says so, the rest is left as it is.
    ///
    /// # Safety
    /// No unmarked object may be used again.
    pub unsafe fn sweep(
        &mut self,
        budget: &Budget,
        mut keep: usize,
        must_stop: impl Fn() -> bool,
    ) -> Swept {
        self.free.fill(ptr::null_mut());
        for class in &mut self.classes {
            class.spares.clear();
        }
        for group in &mut self.gaps.0 {
            group.clear();
        }
        let (mut swept, mut kept_blocks) = (Swept::default(), 0);
        self.blocks.retain_mut(|block| {
            swept.was_cut = swept.was_cut || must_stop();
            if swept.was_cut {
                return true;
            }
            // SAFETY: the caller's promise, and all free lists were just dropped.
            unsafe {
                block.sweep(&mut swept.freed, |list| {
                    swept.unused += list.bytes;
                    self.classes[size_class(list.cell_size)].spares.push(list);
                });
            }
            if block.is_empty() {
                if block.size > keep {
                    // SAFETY: `add_run` allocated it so, and it holds no object.
                    unsafe { deallocate(block.start, block.size, Block::OVERHEAD, budget) };
                    return false;
                }
                keep -= block.size;
            }
            for gap in block.gaps() {
                swept.unused += gap.len();
                self.gaps.add(kept_blocks, gap);
            }
            kept_blocks += 1;
            true
        });
        self.large.retain(|&Large { cell, size }| {
            swept.was_cut = swept.was_cut || must_stop();
            swept.freed.visited += 1;
            // SAFETY: the cell holds an object. By the caller's promise, one that is unmarked is not used
            // again, and `refill_and_take` allocated it so.
            unsafe {
                if swept.was_cut || Header::survives(cell, &mut 0, &mut swept.freed.owned_bytes) {
                    return true;
                }
                deallocate(cell.cast(), size, LARGE_OVERHEAD, budget);
            }
            swept.freed.cell_bytes += size;
            false
        });
        budget.release(swept.freed.owned_bytes);
        self.shrink_records();
        swept
    }

    /// The records of a heap that was once large are given up with it.
    fn shrink_records(&mut self) {
        shrink(&mut self.blocks);
        shrink(&mut self.large);
        for class in &mut self.classes {
            shrink(&mut class.spares);
        }
        for group in &mut self.gaps.0 {
            shrink(group);
        }
    }

    /// Takes off the marks of a collection that was cut short.
    pub fn unmark_all(&mut self) {
        let small = self.blocks.iter().flat_map(Block::cells);
        for cell in small.chain(self.large.iter().map(|large| large.cell)) {
            // SAFETY: each cell is free or an object, and no reference to a header is ever kept.
            unsafe { (*cell.as_ptr()).unmark() };
        }
    }

    #[cfg(feature = "jit")]
    pub fn free_lists(&mut self) -> *mut *mut u8 {
        self.free.as_mut_ptr().cast()
    }
}

/// Takes `size` bytes from the system, and counts `overhead` more.
fn allocate(size: usize, overhead: usize, budget: &Budget) -> Result<NonNull<u8>, OutOfMemory> {
    debug_assert!(size >= MIN_CELL && size.is_multiple_of(GRAIN));
    let layout = Layout::from_size_align(size, GRAIN).map_err(|_| OutOfMemory)?;
    budget.hold(size + overhead)?;
    // SAFETY: the layout is not empty.
    NonNull::new(unsafe { alloc::alloc(layout) }).ok_or_else(|| {
        budget.release(size + overhead);
        OutOfMemory
    })
}

/// # Safety
/// `start` must come from [`allocate`] with these sizes, and must not be used again.
unsafe fn deallocate(start: NonNull<u8>, size: usize, overhead: usize, budget: &Budget) {
    budget.release(size + overhead);
    // SAFETY: `allocate` has checked this layout, and used it.
    unsafe {
        alloc::dealloc(
            start.as_ptr(),
            Layout::from_size_align_unchecked(size, GRAIN),
        )
    }
}
