//! A block of memory for small objects, and how its cells are swept.
//!
//! A block holds *runs* of equal cells, with *gaps* between them. A sweep cuts long stretches of free
//! cells out of their run, so that objects of any size can use that room. A shorter stretch stays, as a
//! *hole*. A few survivors therefore keep only a little around them for their own size.

use std::ops::Range;
use std::ptr::{self, NonNull};

use super::header::Header;
use super::object::Sweeper;
use super::size_class::MIN_CELL;
use super::system::prefetch;

/// The shortest stretch of free cells that is cut out of a run.
const MIN_CUT: usize = 512;

/// The first cell of a hole.
#[repr(C)]
struct Hole {
    header: Header,
    next: *mut Hole,
}

const _: () = assert!(size_of::<Hole>() <= MIN_CELL);

/// The holes of one size class. They are linked through their own memory.
pub(super) struct Holes {
    first: *mut Hole,
    /// Their sum.
    bytes: usize,
}

impl Holes {
    pub const NONE: Self = Self {
        first: ptr::null_mut(),
        bytes: 0,
    };

    /// # Safety
    /// `cells` must be free cells of this class, at least one, that stay so until they are popped.
    #[inline(always)]
    pub unsafe fn push(&mut self, cells: Range<*mut u8>) {
        let bytes = cells.end.addr() - cells.start.addr();
        debug_assert!((MIN_CELL..MIN_CUT).contains(&bytes));
        let hole = Hole {
            header: Header::of_hole(bytes),
            next: self.first,
        };
        self.first = cells.start.cast();
        self.bytes += bytes;
        // SAFETY: the caller's promise.
        unsafe { self.first.write(hole) };
    }

    /// A hole, unless there are only `spare` bytes of them or fewer.
    #[inline(always)]
    pub fn pop(&mut self, spare: usize) -> Option<Range<*mut u8>> {
        if self.bytes <= spare {
            return None;
        }
        debug_assert!(!self.first.is_null());
        let start = self.first.cast::<u8>();
        // SAFETY: there is a hole, and `push` wrote its first cell.
        let Hole { header, next } = unsafe { self.first.read() };
        prefetch(next.cast());
        self.first = next;
        self.bytes -= header.hole_bytes();
        Some(start..start.wrapping_add(header.hole_bytes()))
    }
}

/// Sweeps cells that lie side by side, and gives `free` each stretch of those that are then free.
///
/// # Safety
/// Each cell must have a header, and no unmarked object among them may be used again.
#[inline(always)]
pub(super) unsafe fn sweep_cells(
    cells: Range<*mut u8>,
    cell_size: usize,
    sweeper: &mut Sweeper,
    mut free: impl FnMut(Range<*mut u8>),
) {
    let bytes = cells.end.addr() - cells.start.addr();
    debug_assert!(bytes.is_multiple_of(cell_size));
    let (mut at, mut live_bytes) = (cells.start, bytes);
    // SAFETY: the caller's promise. `at` is one of the cells, or their end.
    unsafe {
        while at < cells.end {
            let start = at;
            while at < cells.end && !sweeper.survives(at.cast()) {
                at = at.add(cell_size);
            }
            if start < at {
                live_bytes -= at.addr() - start.addr();
                free(start..at);
            }
            while at < cells.end && sweeper.is_marked(at.cast()) {
                at = at.add(cell_size);
            }
        }
    }
    sweeper.live_bytes += live_bytes;
}

/// Cells of one size, from one offset in a block to another. Each has a header.
#[derive(Clone, Copy)]
pub(super) struct Run {
    start: u16,
    end: u16,
    cell_size: u16,
}

impl Run {
    pub fn new(range: Range<usize>, cell_size: usize) -> Self {
        debug_assert!(range.end <= Block::MAX_SIZE && range.len().is_multiple_of(cell_size));
        debug_assert!(range.start.is_multiple_of(8) && !range.is_empty());
        Self {
            start: range.start as u16,
            end: range.end as u16,
            cell_size: cell_size as u16,
        }
    }

    fn range(self) -> Range<usize> {
        self.start.into()..self.end.into()
    }

    pub fn cell_size(self) -> usize {
        self.cell_size.into()
    }
}

pub(super) struct Block {
    pub start: NonNull<u8>,
    pub size: usize,
    /// In no order. They lie within the block, and do not overlap.
    runs: Vec<Run>,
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

    pub fn addresses(&self, offsets: Range<usize>) -> Range<*mut u8> {
        debug_assert!(offsets.start <= offsets.end && offsets.end <= self.size);
        let start = self.start.as_ptr();
        start.wrapping_add(offsets.start)..start.wrapping_add(offsets.end)
    }

    /// # Safety
    /// The run must lie in a gap, and each of its cells must have a header.
    pub unsafe fn add_run(&mut self, run: Run) {
        self.debug_assert_in_gap(run);
        self.runs.push(run);
    }

    fn debug_assert_in_gap(&self, run: Run) {
        let is_apart = |other: &Run| other.end <= run.start || run.end <= other.start;
        debug_assert!(run.range().end <= self.size && self.runs.iter().all(is_apart));
    }

    /// The unused room, if no run was added since the whole block was swept.
    pub fn gaps(&self) -> impl Iterator<Item = Range<usize>> {
        gaps_around(&self.runs, 0..self.size)
    }

    /// Every cell of its runs, whether free or an object.
    pub fn cells(&self) -> impl Iterator<Item = NonNull<Header>> {
        self.runs.iter().flat_map(|run| {
            let offsets = run.range().step_by(run.cell_size());
            // SAFETY: a run lies within its block.
            offsets.map(|offset| unsafe { self.start.add(offset).cast() })
        })
    }

    /// Frees the unmarked objects. Gives `hole` each hole, after the size of its cells.
    ///
    /// # Safety
    /// No unmarked object in the block, and none of its earlier holes and gaps, may be used again.
    pub unsafe fn sweep(
        &mut self,
        sweeper: &mut Sweeper,
        mut hole: impl FnMut(usize, Range<*mut u8>),
    ) {
        self.runs.sort_unstable_by_key(|run| run.start);
        // The runs that remain are added behind the old ones.
        let old = self.runs.len();
        for at in 0..old {
            let run = self.runs[at];
            // SAFETY: the caller's promise.
            unsafe { self.sweep_run(run, sweeper, |cells| hole(run.cell_size(), cells)) };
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

    /// Sweeps a run that was made in `gap`, and adds what remains of it. Returns what is left of the gap.
    ///
    /// # Safety
    /// As for [`add_run`](Self::add_run), and no unmarked object in the run may be used again.
    pub unsafe fn sweep_new_run(
        &mut self,
        run: Run,
        gap: Range<usize>,
        sweeper: &mut Sweeper,
        hole: impl FnMut(Range<*mut u8>),
    ) -> impl Iterator<Item = Range<usize>> {
        self.debug_assert_in_gap(run);
        let old = self.runs.len();
        // SAFETY: the caller's promise.
        unsafe { self.sweep_run(run, sweeper, hole) };
        gaps_around(&self.runs[old..], gap)
    }

    /// Appends the parts of `run` that remain, in order.
    ///
    /// # Safety
    /// The run must lie in this block, and no unmarked object in it may be used again.
    #[inline(always)]
    unsafe fn sweep_run(
        &mut self,
        run: Run,
        sweeper: &mut Sweeper,
        mut hole: impl FnMut(Range<*mut u8>),
    ) {
        let (range, cell_size) = (run.range(), run.cell_size());
        let (cells, base) = (self.addresses(range.clone()), self.start.addr().get());
        // Where the part that is being kept begins.
        let mut kept = range.start;
        let cut_or_keep = |free: Range<*mut u8>| {
            let offsets = free.start.addr() - base..free.end.addr() - base;
            if offsets.len() < MIN_CUT && offsets != range {
                return hole(free);
            }
            if kept < offsets.start {
                self.runs.push(Run::new(kept..offsets.start, cell_size));
            }
            kept = offsets.end;
        };
        // SAFETY: the caller's promise.
        unsafe { sweep_cells(cells, cell_size, sweeper, cut_or_keep) };
        if kept < range.end {
            self.runs.push(Run::new(kept..range.end, cell_size));
        }
        sweeper.visited += range.len() / cell_size;
    }
}

/// The parts of `room` that lie outside `runs`, which must be in order.
fn gaps_around(runs: &[Run], room: Range<usize>) -> impl Iterator<Item = Range<usize>> {
    let starts = runs.iter().map(|run| run.range().end);
    let ends = runs.iter().map(|run| run.range().start);
    let gaps = [room.start].into_iter().chain(starts);
    gaps.zip(ends.chain([room.end]))
        .map(|(start, end)| start..end)
}
