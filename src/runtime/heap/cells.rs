//! Where objects are kept. Small ones lie in the cells of [blocks](super::block). Any other object is
//! [allocated by itself](super::large).
//!
//! Each size class bumps a cursor through one *stretch* of free cells after another: a hole if it has many,
//! otherwise a gap, or else a new block. The stretches that were taken since the last collection hold all the young cells,
//! so a minor collection sweeps only those.
//!
//! The blocks that a class asks for start short and double, so a small script holds little memory.

use std::ops::Range;
use std::ptr::{self, NonNull};

use super::allocation::{allocate, deallocate};
use super::block::{Block, Holes, Run, sweep_cells};
use super::budget::{Budget, OutOfMemory};
use super::gaps::{Gap, Gaps};
use super::header::{Header, Mark};
use super::large::LargeObjects;
use super::log::Log;
use super::object::Sweeper;
use super::shrinking::shrink;
use super::size_class::{CLASSES, GRAIN, MAX_CELL, MAX_FINE_CELL, cell_size, size_class};

const MIN_BLOCK: usize = 256;

/// The cells of its stretch that a size class has yet to hand out. Compiled code takes them too.
#[repr(C)]
pub(super) struct Bump {
    pub cursor: *mut u8,
    /// It lies a whole number of cells after the cursor.
    pub limit: *mut u8,
}

impl Bump {
    const EMPTY: Self = Self {
        cursor: ptr::null_mut(),
        limit: ptr::null_mut(),
    };

    #[inline(always)]
    fn take(&mut self, cell_size: usize) -> Option<NonNull<Header>> {
        let cell = self.cursor;
        if cell == self.limit {
            return None;
        }
        debug_assert!(!cell.is_null() && cell.addr() + cell_size <= self.limit.addr());
        // SAFETY: a whole cell of a block lies between the cursor and the limit.
        unsafe {
            self.cursor = cell.add(cell_size);
            Some(NonNull::new_unchecked(cell).cast())
        }
    }
}

struct SizeClass {
    holes: Holes,
    /// Where the stretch that its [`Bump`] runs through begins.
    start: *mut u8,
    /// The gap that this stretch is, unless it is a hole.
    gap: Option<Gap>,
    cell_size: usize,
    /// The size of the block that it asked for last.
    block_size: usize,
}

impl SizeClass {
    const UNUSED: Self = Self {
        holes: Holes::NONE,
        start: ptr::null_mut(),
        gap: None,
        cell_size: 0,
        block_size: 0,
    };
}

/// Cells that were allocated from the start of a gap. Their block does not know of them until they are swept.
struct YoungRun {
    run: Run,
    gap: Gap,
}

/// A hole that was allocated into.
struct YoungHole {
    start: *mut u8,
    bytes: u32,
    class: u32,
}

pub(super) struct Cells {
    pub bumps: [Bump; CLASSES],
    /// A size class leaves this many bytes of holes unused, in favour of longer stretches.
    pub spare_holes: usize,
    classes: Vec<SizeClass>,
    blocks: Vec<Block>,
    gaps: Gaps,
    young_runs: Vec<YoungRun>,
    young_holes: Log<YoungHole>,
    large: LargeObjects,
    /// The bytes of the cells that survived the last collection, and of those that were allocated since.
    old_bytes: usize,
    young_bytes: usize,
}

/// What a sweep found.
#[derive(Default)]
pub(super) struct Swept {
    /// The bytes of the dead objects, and of what they owned.
    pub freed: usize,
    /// How many cells it has looked at.
    pub visited: usize,
    /// After a full sweep, the bytes in blocks that no object uses.
    pub unused: usize,
    /// Whether it stopped early.
    pub was_cut: bool,
}

impl Cells {
    /// Its record of the young holes takes at most `log_bytes`.
    pub fn new(log_bytes: usize) -> Self {
        Self {
            bumps: [Bump::EMPTY; CLASSES],
            spare_holes: 0,
            classes: Vec::new(),
            blocks: Vec::new(),
            gaps: Gaps::default(),
            young_runs: Vec::new(),
            young_holes: Log::new(log_bytes),
            large: LargeObjects::default(),
            old_bytes: 0,
            young_bytes: 0,
        }
    }

    /// An unused cell of at least `size` bytes. Its header must be written before the next collection.
    /// `alone` gives it an allocation of its own, so that each is counted, and a memory checker
    /// sees it.
    #[inline(always)]
    pub fn take(
        &mut self,
        size: usize,
        budget: &Budget,
        alone: bool,
    ) -> Result<NonNull<Header>, OutOfMemory> {
        if size <= MAX_FINE_CELL
            && let Some(cell) = self.bumps[size_class(size)].take(cell_size(size))
        {
            return Ok(cell);
        }
        self.take_slowly(size, budget, alone).ok_or(OutOfMemory)
    }

    #[inline(never)]
    fn take_slowly(
        &mut self,
        size: usize,
        budget: &Budget,
        alone: bool,
    ) -> Option<NonNull<Header>> {
        if size > MAX_CELL || alone {
            let (cell, size) = self.large.take(size, budget).ok()?;
            self.young_bytes += size;
            budget.spend(size);
            return Some(cell);
        }
        let (class, cell_size) = (size_class(size), cell_size(size));
        if let Some(cell) = self.bumps[class].take(cell_size) {
            return Some(cell);
        }
        self.end_stretch(class, budget);
        let spare = self.spare_holes;
        let hole = self
            .classes
            .get_mut(class)
            .and_then(|it| it.holes.pop(spare));
        let stretch = match hole {
            Some(hole) => hole,
            None => self.take_gap(cell_size, budget).ok()?,
        };
        self.classes[class].start = stretch.start;
        self.bumps[class] = Bump {
            cursor: stretch.start,
            limit: stretch.end,
        };
        self.bumps[class].take(cell_size)
    }

    /// Gives a size class a gap, or else a new block, and returns the cells that fit in it.
    ///
    /// The class gets all of the gap. It comes back in one piece if its objects die young, so no sweep has
    /// to join gaps again.
    #[inline(never)]
    fn take_gap(
        &mut self,
        cell_size: usize,
        budget: &Budget,
    ) -> Result<Range<*mut u8>, OutOfMemory> {
        let class = size_class(cell_size);
        if self.classes.len() <= class {
            self.classes.resize_with(class + 1, || SizeClass::UNUSED);
        }
        let class = &mut self.classes[class];
        class.cell_size = cell_size;
        let gap = match self.gaps.take(cell_size) {
            Some(gap) => gap,
            None => {
                class.block_size = (class.block_size * 2)
                    .min(budget.room() / 2 / GRAIN * GRAIN)
                    .clamp(MIN_BLOCK.max(cell_size), Block::MAX_SIZE);
                let start = allocate(class.block_size, Block::OVERHEAD, budget)?;
                self.blocks.push(Block::new(start, class.block_size));
                Gap::new(self.blocks.len() - 1, 0..class.block_size)
            }
        };
        let Range { start, end } = gap.range();
        let cells = self.blocks[gap.block()].addresses(start..end - (end - start) % cell_size);
        class.gap = Some(gap);
        Ok(cells)
    }

    /// Records what the class has allocated from its stretch, if it has one, and takes the rest away.
    ///
    /// Only now are the cells counted against the allowance. So a class that is seldom used spends little of
    /// it, however long its stretch is.
    #[inline(always)]
    fn end_stretch(&mut self, class: usize, budget: &Budget) {
        let Bump { cursor, limit } = std::mem::replace(&mut self.bumps[class], Bump::EMPTY);
        if cursor.is_null() {
            return;
        }
        let record = &mut self.classes[class];
        let used = cursor.addr() - record.start.addr();
        self.young_bytes += used;
        budget.spend(used);
        match record.gap.take() {
            Some(gap) => {
                let start = gap.range().start;
                let run = Run::new(start..start + used, record.cell_size);
                self.young_runs.push(YoungRun { run, gap });
            }
            // The cells of a hole that were not used still have their headers.
            None => self.young_holes.push(YoungHole {
                start: record.start,
                bytes: (limit.addr() - record.start.addr()) as u32,
                class: class as u32,
            }),
        }
    }

    /// Comes first in a collection.
    pub fn end_stretches(&mut self, budget: &Budget) {
        for class in 0..self.classes.len() {
            self.end_stretch(class, budget);
        }
    }

    /// Whether [`sweep_young`](Self::sweep_young) would find all young objects.
    pub fn knows_young(&self) -> bool {
        !self.young_holes.has_overflowed()
    }

    /// Frees the unmarked objects among those that were allocated since the last collection. Once `must_stop`
    /// says so, the rest is left for a full sweep.
    ///
    /// # Safety
    /// The stretches must have been ended, and no unmarked object may be used again.
    pub unsafe fn sweep_young(
        &mut self,
        budget: &Budget,
        mark: Mark,
        must_stop: impl Fn() -> bool,
    ) -> Swept {
        let mut sweeper = Sweeper::new(mark);
        // The first stretch is swept last. That makes it the first to be used again, so the same memory serves
        // for as long as the objects in it die young.
        while !must_stop()
            && let Some(YoungRun { run, gap }) = self.young_runs.pop()
        {
            let class = size_class(run.cell_size());
            let (block, holes) = (
                &mut self.blocks[gap.block()],
                &mut self.classes[class].holes,
            );
            // SAFETY: the caller's promise. Each cell of the run was given an object, and nothing else has the gap.
            let gaps = unsafe {
                block.sweep_new_run(run, gap.range(), &mut sweeper, |hole| holes.push(hole))
            };
            for range in gaps {
                self.gaps.add(gap.block(), range);
            }
        }
        for hole in self.young_holes.entries().iter().rev() {
            if must_stop() {
                break;
            }
            let class = &mut self.classes[hole.class as usize];
            let cells = hole.start..hole.start.wrapping_add(hole.bytes as usize);
            // SAFETY: the caller's promise. The hole was taken from this class, and lies in one of its runs.
            unsafe {
                sweep_cells(cells, class.cell_size, &mut sweeper, |hole| {
                    class.holes.push(hole)
                });
            }
            sweeper.visited += 1;
        }
        self.young_holes.clear();
        // SAFETY: the caller's promise.
        unsafe { self.large.sweep(budget, &mut sweeper, &must_stop) };
        self.end_sweep(budget, sweeper, must_stop())
    }

    /// Frees all unmarked objects. Of the blocks that are left empty, about `keep` bytes stay for reuse. Once
    /// `must_stop` says so, the rest is left as it is.
    ///
    /// # Safety
    /// The stretches must have been ended, and no unmarked object may be used again.
    pub unsafe fn sweep_all(
        &mut self,
        budget: &Budget,
        mark: Mark,
        mut keep: usize,
        must_stop: impl Fn() -> bool,
    ) -> Swept {
        self.forget_ages();
        for class in &mut self.classes {
            class.holes = Holes::NONE;
        }
        self.gaps.clear();
        let (mut sweeper, mut kept_blocks, mut unused) = (Sweeper::new(mark), 0, 0);
        self.blocks.retain_mut(|block| {
            if must_stop() {
                kept_blocks += 1;
                return true;
            }
            let live_before = sweeper.live_bytes;
            // SAFETY: the caller's promise, and all holes and gaps were just forgotten.
            unsafe {
                block.sweep(&mut sweeper, |cell_size, hole| {
                    self.classes[size_class(cell_size)].holes.push(hole);
                });
            }
            if block.is_empty() {
                if block.size > keep {
                    // SAFETY: `take_gap` allocated it so, and it holds no object.
                    unsafe { deallocate(block.start, block.size, Block::OVERHEAD, budget) };
                    return false;
                }
                keep -= block.size;
            }
            unused += block.size - (sweeper.live_bytes - live_before);
            for gap in block.gaps() {
                self.gaps.add(kept_blocks, gap);
            }
            kept_blocks += 1;
            true
        });
        // SAFETY: the caller's promise.
        unsafe { self.large.sweep(budget, &mut sweeper, &must_stop) };
        self.shrink_records();
        Swept {
            unused,
            ..self.end_sweep(budget, sweeper, must_stop())
        }
    }

    /// Hands the young runs to their blocks, and counts every object as not yet swept.
    fn forget_ages(&mut self) {
        debug_assert!(self.bumps.iter().all(|bump| bump.cursor.is_null()));
        for YoungRun { run, gap } in self.young_runs.drain(..) {
            // SAFETY: the run was made in that gap, and each of its cells was given an object.
            unsafe { self.blocks[gap.block()].add_run(run) };
        }
        self.young_holes.clear();
        self.large.forget_ages();
        self.young_bytes += std::mem::take(&mut self.old_bytes);
    }

    fn end_sweep(&mut self, budget: &Budget, sweeper: Sweeper, was_cut: bool) -> Swept {
        budget.release(sweeper.owned_bytes);
        let dead_bytes = self.young_bytes.saturating_sub(sweeper.live_bytes);
        if !was_cut {
            debug_assert!(sweeper.live_bytes <= self.young_bytes);
            self.young_bytes = sweeper.live_bytes;
        }
        Swept {
            freed: dead_bytes + sweeper.owned_bytes,
            visited: sweeper.visited,
            unused: 0,
            was_cut,
        }
    }

    /// Comes after a sweep, and makes its survivors old.
    pub fn promote(&mut self) {
        self.old_bytes += std::mem::take(&mut self.young_bytes);
        self.large.promote();
    }

    /// Comes after a minor sweep in place of [`promote`](Self::promote), and leaves its survivors young. They
    /// must all have been taken alone.
    pub fn keep_young(&mut self) {
        debug_assert!(self.blocks.is_empty());
        self.large.keep_young();
    }

    /// The records of a heap that was once large are given up with it.
    fn shrink_records(&mut self) {
        shrink(&mut self.blocks);
        self.large.shrink();
        shrink(&mut self.young_runs);
        self.gaps.shrink();
    }

    /// Takes off the marks of a collection that was cut short. The stretches must have been ended.
    pub fn unmark_all(&mut self) {
        self.forget_ages();
        for cell in self.all() {
            // SAFETY: the cell has a header, and no reference to one is ever kept.
            unsafe { cell.write(cell.read().unmarked()) };
        }
    }

    /// Every cell that is not in a young run, whether free or an object.
    pub fn all(&self) -> impl Iterator<Item = NonNull<Header>> {
        let small = self.blocks.iter().flat_map(Block::cells);
        small.chain(self.large.cells())
    }
}
