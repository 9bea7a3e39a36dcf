//! The bytes of long strings.
//!
//! A backing's text lies somewhere inside its capacity, and only ever grows outwards. So no string's
//! bytes change, and `s + x` need only copy `x` if `s` ends where the text does and there is room.
//!
//! Text that is not ASCII has a table of *marks*. Its characters are numbered in order, and there is a
//! mark with that number at every [`STRIDE`]th byte. The numbers start high enough for characters to be
//! added in front.

use std::cell::Cell;
use std::mem::ManuallyDrop;
use std::ops::Range;
use std::sync::atomic::{AtomicU32, Ordering::Relaxed};

use super::utf8;
use crate::runtime::error::RunError;
use crate::runtime::heap::{Gc, Heap, MAX_CELL, OutOfMemory, Trace, Tracer, block_size};
use crate::runtime::signal::Signal;

const STRIDE: usize = 64;

/// How often a string has been copied to be added to, at its front and at its back.
#[derive(Clone, Copy, Default)]
pub(super) struct Growth {
    pub front: u8,
    pub back: u8,
}

/// One end of the text.
#[derive(Clone, Copy)]
struct Edge {
    offset: u32,
    /// The number of the character that starts there.
    number: u32,
}

pub(super) struct Backing {
    /// The object's tail if it `is_in_cell`, and otherwise the allocation of a `Vec<u8>` with this capacity.
    bytes: Cell<*mut u8>,
    is_in_cell: bool,
    capacity: u32,
    pub growth: Growth,
    start: Cell<Edge>,
    end: Cell<Edge>,
    /// Empty if it takes only ASCII. Those between the two edges are set.
    marks: Box<[Cell<u32>]>,
    /// The mark that the last search ended at. The next one usually ends there too.
    recent_mark: AtomicU32,
}

// SAFETY: it owns what `bytes` points to.
unsafe impl Send for Backing {}

// SAFETY: only the backings of constants are shared between threads. They are full, so only `recent_mark` is
// ever written.
unsafe impl Sync for Backing {}

impl Trace for Backing {
    const IS_LEAF: bool = true;

    fn trace(&self, _: &mut Tracer) {}

    fn owned_bytes(&self) -> usize {
        let bytes = if self.is_in_cell { 0 } else { self.capacity() };
        block_size(bytes) + block_size(size_of_val(&*self.marks))
    }
}

impl Drop for Backing {
    fn drop(&mut self) {
        if !self.is_in_cell {
            // SAFETY: these are the parts of the vector that `around` took apart.
            drop(unsafe { Vec::from_raw_parts(self.bytes.get(), 0, self.capacity()) });
        }
    }
}

impl Backing {
    pub const MAX_CAPACITY: usize = u32::MAX as usize;

    fn mark_count(capacity: usize, is_ascii: bool) -> usize {
        if is_ascii { 0 } else { capacity / STRIDE + 1 }
    }

    /// About how much memory one of this capacity takes.
    pub fn size(capacity: usize, is_ascii: bool) -> usize {
        let marks = Self::mark_count(capacity, is_ascii) * size_of::<u32>();
        block_size(capacity).saturating_add(block_size(marks))
    }

    /// One without text, which is to begin `front` bytes in.
    pub fn alloc(
        heap: &mut Heap,
        capacity: usize,
        front: usize,
        is_ascii: bool,
        growth: Growth,
    ) -> Result<Gc<Self>, OutOfMemory> {
        if capacity <= MAX_CELL - Gc::<Self>::SIZE {
            let backing = heap.alloc_with_tail(
                Self::without_bytes(capacity, front, is_ascii, growth)?,
                capacity,
            )?;
            backing.bytes.set(backing.tail());
            return Ok(backing);
        }
        let mut bytes = Vec::new();
        bytes.try_reserve_exact(capacity).map_err(|_| OutOfMemory)?;
        heap.alloc(Self::around(bytes, front, is_ascii, growth)?)
    }

    /// One that takes over the memory of `text`.
    pub fn of(text: String, signal: &Signal) -> Result<Self, RunError> {
        let mut is_ascii = true;
        for piece in signal.text_pieces(&text) {
            is_ascii &= piece?.is_ascii();
        }
        let (len, bytes) = (text.len(), text.into_boxed_str().into_boxed_bytes());
        let backing = Self::around(bytes.into_vec(), 0, is_ascii, Growth::default())?;
        let mut end = backing.end.get();
        for piece in signal.pieces(0..len) {
            // SAFETY: the vector had these bytes.
            end = backing.set_marks(end, unsafe { backing.slice(piece?) });
        }
        backing.end.set(end);
        Ok(backing)
    }

    fn around(
        bytes: Vec<u8>,
        front: usize,
        is_ascii: bool,
        growth: Growth,
    ) -> Result<Self, OutOfMemory> {
        let mut backing = Self::without_bytes(bytes.capacity(), front, is_ascii, growth)?;
        backing.bytes.set(ManuallyDrop::new(bytes).as_mut_ptr());
        backing.is_in_cell = false;
        Ok(backing)
    }

    fn without_bytes(
        capacity: usize,
        front: usize,
        is_ascii: bool,
        growth: Growth,
    ) -> Result<Self, OutOfMemory> {
        assert!(front <= capacity);
        let marks = bytemuck::try_zeroed_slice_box(Self::mark_count(capacity, is_ascii))
            .map_err(|()| OutOfMemory)?;
        let edge = Cell::new(Edge {
            offset: front as u32,
            number: front as u32,
        });
        Ok(Self {
            bytes: Cell::new(std::ptr::null_mut()),
            is_in_cell: true,
            capacity: capacity.try_into().map_err(|_| OutOfMemory)?,
            growth,
            start: edge.clone(),
            end: edge,
            marks,
            recent_mark: 0.into(),
        })
    }

    pub fn capacity(&self) -> usize {
        self.capacity as usize
    }

    /// Where its text lies.
    #[inline]
    pub fn used(&self) -> Range<usize> {
        self.start.get().offset as usize..self.end.get().offset as usize
    }

    /// # Safety
    /// The bytes in `range` must have been written.
    #[inline]
    unsafe fn slice(&self, range: Range<usize>) -> &[u8] {
        debug_assert!(range.start <= range.end && range.end <= self.capacity());
        // SAFETY: the caller's promise. Bytes that are in use are not written again.
        unsafe { std::slice::from_raw_parts(self.bytes.get().add(range.start), range.len()) }
    }

    /// Some of its text.
    #[inline]
    pub fn get(&self, range: Range<usize>) -> &[u8] {
        assert!(
            self.used().start <= range.start
                && range.start <= range.end
                && range.end <= self.used().end
        );
        // SAFETY: the range lies within the text.
        unsafe { self.slice(range) }
    }

    /// Where some of its text lies.
    #[inline]
    pub fn range_of(&self, part: &[u8]) -> Range<usize> {
        let start = part.as_ptr().addr() - self.bytes.get().addr();
        debug_assert!(self.used().start <= start && start + part.len() <= self.used().end);
        start..start + part.len()
    }

    #[inline]
    pub fn takes(&self, is_ascii: bool) -> bool {
        is_ascii || !self.marks.is_empty()
    }

    /// Adds bytes behind the text. There must be room, and it must [take](Self::takes) them. A failure changes nothing.
    #[inline]
    pub fn append(&self, bytes: &[u8], signal: &Signal) -> Result<(), RunError> {
        if !bytes.is_empty() {
            assert!(bytes.len() <= self.capacity() - self.used().end);
            // SAFETY: the room behind the text was just checked.
            self.end
                .set(unsafe { self.write(self.end.get(), bytes, signal)? });
        }
        Ok(())
    }

    /// The same in front of the text, for bytes that are `chars` whole characters.
    pub fn prepend(&self, bytes: &[u8], chars: usize, signal: &Signal) -> Result<(), RunError> {
        if !bytes.is_empty() {
            assert!(bytes.len() <= self.used().start);
            let Edge { offset, number } = self.start.get();
            let start = Edge {
                offset: offset - bytes.len() as u32,
                number: number - chars as u32,
            };
            // SAFETY: the room before the text was just checked.
            let end = unsafe { self.write(start, bytes, signal)? };
            debug_assert_eq!(end.number, number);
            self.start.set(start);
        }
        Ok(())
    }

    /// Copies bytes to `at`, and gives the edge behind them.
    ///
    /// # Safety
    /// They must fit in the room outside the text.
    #[inline]
    unsafe fn write(&self, mut at: Edge, bytes: &[u8], signal: &Signal) -> Result<Edge, RunError> {
        for piece in signal.pieces(0..bytes.len()) {
            let piece = &bytes[piece?];
            // SAFETY: the caller's promise. Nothing refers to that room, so the source does not lie in it.
            unsafe {
                let target = self.bytes.get().add(at.offset as usize);
                target.copy_from_nonoverlapping(piece.as_ptr(), piece.len());
            }
            at = self.set_marks(at, piece);
        }
        Ok(at)
    }

    /// Sets the marks for bytes that lie at `at`, and gives the edge behind them.
    #[inline]
    fn set_marks(&self, at: Edge, mut bytes: &[u8]) -> Edge {
        let (mut offset, mut number) = (at.offset as usize, at.number as usize);
        let end = offset + bytes.len();
        if self.marks.is_empty() {
            debug_assert!(bytes.is_ascii());
            number += bytes.len();
        } else {
            for mark in offset.div_ceil(STRIDE)..=end / STRIDE {
                let (before, after) = bytes.split_at(mark * STRIDE - offset);
                number += utf8::count(before);
                self.marks[mark].set(number as u32);
                (offset, bytes) = (mark * STRIDE, after);
            }
            number += utf8::count(bytes);
        }
        Edge {
            offset: end as u32,
            number: number as u32,
        }
    }

    /// The number of the character at an offset in the text.
    pub fn number_at(&self, offset: usize) -> usize {
        let start = self.start.get();
        let (from, number) = match self.marks.get(offset / STRIDE) {
            None => return offset,
            Some(mark) if offset / STRIDE * STRIDE >= start.offset as usize => {
                (offset / STRIDE * STRIDE, mark.get())
            }
            Some(_) => (start.offset as usize, start.number),
        };
        number as usize + utf8::count(self.get(from..offset))
    }

    /// Where the character at `index` starts in `part`, which is some of its text, is not all ASCII, and begins
    /// with the character numbered `first`.
    #[inline]
    pub fn offset_in(&self, part: &[u8], first: usize, index: usize) -> usize {
        let Range { start, end } = self.range_of(part);
        let first_mark = start.div_ceil(STRIDE);
        let marks = &self.marks[first_mark..=end / STRIDE];
        let is_passed = |mark: &Cell<u32>| mark.get() as usize <= first + index;
        let recent = (self.recent_mark.load(Relaxed) as usize).wrapping_sub(first_mark);
        let passed = match marks.get(recent..) {
            Some([mark, next, ..]) if is_passed(mark) && !is_passed(next) => recent + 1,
            _ => {
                let passed = marks.partition_point(is_passed);
                self.recent_mark
                    .store((first_mark + passed.saturating_sub(1)) as u32, Relaxed);
                passed
            }
        };
        let (from, number) = match passed.checked_sub(1) {
            Some(last) => (
                (first_mark + last) * STRIDE - start,
                marks[last].get() as usize,
            ),
            None => (0, first),
        };
        from + utf8::offset_of(&part[from..], first + index - number)
    }
}
